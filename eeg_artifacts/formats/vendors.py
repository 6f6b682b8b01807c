"""What MNE's readers pass over, guess or fail on in the files of ANT, BCI2000, Nihon Kohden and Persyst."""

import os
import re
from itertools import pairwise
from pathlib import Path
from urllib.parse import unquote

import mne

from eeg_artifacts.errors import UnreadableError
from eeg_artifacts.signals.channels import electrodes

_MAX_HEADER_BYTES = 2**24
_ANT_SIZE_BYTES = {b"RIFF": 4, b"RF64": 8}  # By the file's first bytes: the width of a chunk's length.
_ANT_MAX_CHUNKS = 100  # A file has about five.
_BCI2000_NAMES = re.compile(r"list ChannelNames= *(\d{1,6}) (.*)")
_PERSYST_STAMP = re.compile(r"^\s*(\d{1,15})\s*=\s*(\d{1,15}(?:\.\d*)?)\s*$", re.MULTILINE)
_PERSYST_MIN_GAP = 1.0  # Seconds. Less is taken for the rounding or the drift of the clock.
_PERSYST_SUPPORTED = {"FileType": "Interleaved", "HeaderLength": "0"}


def _header_text(path: Path) -> str:
    with path.open("rb") as file:
        return file.read(_MAX_HEADER_BYTES).decode("latin1")


def _is_from(raw: mne.io.BaseRaw, suffix: str) -> bool:
    return any(file and Path(file).suffix.lower() == suffix for file in raw.filenames)


def _is_nihon_kohden(raw: mne.io.BaseRaw) -> bool:
    """BrainVision's samples have the same suffix, and MNE does not export this class."""
    return type(raw).__name__ == "RawNihon"


def channel_types(raw: mne.io.BaseRaw, *, is_ours: bool) -> list[str]:
    """The type of each channel, without MNE's guesses for Nihon Kohden, by which FZ, CZ and PZ are no EEG.

    Unless we opened the Raw ourselves (`is_ours`), any other type may have been set by the user, and stays.
    """
    types = raw.get_channel_types()
    if not _is_nihon_kohden(raw):
        return types
    for row, name in enumerate(raw.ch_names):
        is_midline = "Z" in name and bool(electrodes(name))
        if types[row] in ("misc", "bio") and (is_ours or is_midline):
            types[row] = "eeg"
    return types


def must_be_read_whole(raw: mne.io.BaseRaw) -> bool:
    """Whether MNE fails on a piece that starts within a Neuroelectrics record, or spans two Nihon Kohden blocks."""
    has_blocks = _is_nihon_kohden(raw) and "EDGE boundary" in raw.annotations.description
    return has_blocks or _is_from(raw, ".nedf")


def check_ant(path: Path) -> None:
    """Refuse a file without the chunk `info`, on which antio would crash the whole process."""
    with path.open("rb") as file:
        size_bytes = _ANT_SIZE_BYTES[file.read(4)]
        file.seek(size_bytes + len(b"CNT "), os.SEEK_CUR)
        for _ in range(_ANT_MAX_CHUNKS):
            if file.read(4) == b"info":
                return
            size = int.from_bytes(file.read(size_bytes), "little")
            if size > path.stat().st_size:
                break
            file.seek(size + size % 2, os.SEEK_CUR)
    raise UnreadableError(
        f"{path}: lacks the recording's details, which antio needs, so it may be truncated or from an old program. "
        "Copy it again, or export it as BrainVision or EDF."
    )


def bci2000_names(path: Path) -> list[str]:
    """The names in a BCI2000 header, if it has any. MNE calls the channels EEG1, EEG2 and so on."""
    match = _BCI2000_NAMES.search(_header_text(path))
    if not match:
        return []
    return [unquote(name) for name in match[2].split()[: int(match[1])]]


def _section(text: str, name: str) -> str:
    """The lines of one section of a Persyst `.lay` file."""
    match = re.search(rf"^\[{name}\](.*?)(?=^\[|\Z)", text, re.IGNORECASE | re.MULTILINE | re.DOTALL)
    if not match:
        return ""
    return match[1]


def check_persyst(path: Path) -> None:
    """Refuse a `.lay` file whose samples MNE would read from the wrong place, or under the wrong names."""
    text = _header_text(path)
    for key, supported in _PERSYST_SUPPORTED.items():
        match = re.search(rf"^{key}=(.*)", _section(text, "FileInfo"), re.IGNORECASE | re.MULTILINE)
        if match and match[1].strip().lower() != supported.lower():
            raise UnreadableError(f"{path}: has {key}={match[1].strip()[:40]}, which we do not read. Export it as EDF.")
    numbers = [int(number) for number in re.findall(r"=\s*(\d{1,6})\s*$", _section(text, "ChannelMap"), re.MULTILINE)]
    if numbers != sorted(numbers):
        raise UnreadableError(f"{path}: its ChannelMap is out of order, which MNE misreads. Sort its lines by number.")


def persyst_joints(path: Path) -> list[float]:
    """Where the clock of a `.lay` file jumps, in seconds after the first sample with the gaps closed."""
    text = _header_text(path)
    rate = re.search(r"^SamplingRate=\s*([1-9]\d*(?:\.\d*)?)", text, re.IGNORECASE | re.MULTILINE)
    if not rate:
        return []
    sfreq = float(rate[1])
    # Each line of this section gives a sample and the time of day at which it was taken.
    stamps = _PERSYST_STAMP.findall(_section(text, "SampleTimes"))
    joints = []
    for (earlier_sample, earlier_time), (sample, time) in pairwise(stamps):
        recorded = (int(sample) - int(earlier_sample)) / sfreq
        if abs(float(time) - float(earlier_time) - recorded) >= _PERSYST_MIN_GAP:
            joints.append(int(sample) / sfreq)
    return joints
