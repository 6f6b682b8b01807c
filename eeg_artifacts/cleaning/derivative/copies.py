"""The cleaned recording in a format that BIDS allows and MNE opens: its own, or else BrainVision."""

from pathlib import Path
from typing import NamedTuple

import mne

from eeg_artifacts.errors import UnreadableError, first_line
from eeg_artifacts.formats.brainvision import BrainVision
from eeg_artifacts.formats.brainvision_export import export_brainvision
from eeg_artifacts.formats.edf_header import Header, is_annotations, text_of
from eeg_artifacts.formats.source import Changes, Source

_READERS = {
    ".edf": mne.io.read_raw_edf,
    ".bdf": mne.io.read_raw_bdf,
    ".vhdr": mne.io.read_raw_brainvision,
    ".set": mne.io.read_raw_eeglab,
}
_CONVERTED = ".vhdr"


class Channel(NamedTuple):
    """A channel as the copy has it."""

    name: str  # MNE-BIDS refuses a table with any other spelling than MNE's.
    unit: str  # Empty if the copy does not say.


class Copy(NamedTuple):
    """A copy that has been written, and opened again."""

    channels: dict[int, Channel]  # By the row of the source, in the order of the copy.
    sfreq: float
    duration: float  # Seconds, without any gaps.
    is_converted: bool


def copy_suffix(source: Source) -> str:
    """The suffix of a recording's copy in a derivative, unless MNE turns out not to open that."""
    suffix = source.suffix.lower()
    return suffix if suffix in _READERS else _CONVERTED


def _own_units(source: Source, path: Path) -> list[str]:
    """The unit of each channel of a copy in the source's own format."""
    if isinstance(source, BrainVision):
        return [channel.unit for channel in source.header.channels()]
    if path.suffix == ".set":
        return ["µV" if channel_type == "eeg" else "" for channel_type in source.types]
    units = [text_of(signal["unit"]) for signal in Header.read(path).signals if not is_annotations(signal)]
    return [unit.replace("uV", "µV") if unit.isprintable() else "" for unit in units]


def _reopen(path: Path, units: dict[int, str], *, is_converted: bool) -> Copy:
    raw = _READERS[path.suffix](path, verbose="error")
    channels = {row: Channel(name, unit) for (row, unit), name in zip(units.items(), raw.ch_names, strict=True)}
    sfreq = float(raw.info["sfreq"])
    return Copy(channels, sfreq, int(raw.n_times) / sfreq, is_converted)


def write_copy(source: Source, changes: Changes, path: Path) -> Copy:
    """Write a copy into an empty folder. `path` has the `copy_suffix`."""
    cause = "BIDS does not allow its format"
    if source.suffix.lower() in _READERS:
        source.write(path, changes)
        try:
            return _reopen(path, dict(enumerate(_own_units(source, path))), is_converted=False)
        except Exception as error:  # We read files on which MNE fails, and it does so in every way.
            cause = f"MNE-BIDS could not open it as it is ({first_line(error).replace(str(path.parent), '')})"
        for file in path.parent.iterdir():
            file.unlink()

    source.warn(f"{cause}, so the copy is a BrainVision file, in single precision.")
    path = path.with_suffix(_CONVERTED)
    units = export_brainvision(source, changes, path)
    try:
        return _reopen(path, units, is_converted=True)
    except Exception as error:
        raise UnreadableError(
            f"{source}: cannot be saved as BrainVision ({first_line(error)}). Export it as EDF, and clean that."
        ) from None
