"""FIF files: whether one is whole, and writing one block by block with exactly the values that it is given."""

import contextlib
import gzip
import re
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path, PureWindowsPath

import mne
import numpy as np
from mne.io.constants import FIFF

from eeg_artifacts.errors import InputError, UnreadableError, first_line, listing
from eeg_artifacts.formats.source import Reader, Source
from eeg_artifacts.formats.subtraction import BLOCK_VALUES

_TAG = struct.Struct(">iiii")  # A tag's kind, its type, the size of its content, and where the next one is.
_OTHER_CONTENT = {FIFF.FIFFB_MNE_EPOCHS: "epochs", FIFF.FIFFB_EVOKED: "averaged epochs", FIFF.FIFFB_MNE_ICA: "an ICA"}
_MAX_SHORT = 4096  # Bytes. We need the content only of short tags, such as names.


def _tags(path: Path) -> Iterator[tuple[int, bytes]]:
    """The kind and the start of the content of each tag, as far as the file is sound."""
    open_file = gzip.open if path.suffix.lower() == ".gz" else open
    with contextlib.suppress(OSError, EOFError, zlib.error, struct.error), open_file(path, "rb") as file:
        position = 0
        while True:
            file.seek(position)
            kind, _, size, next_position = _TAG.unpack(file.read(_TAG.size))
            if size < 0:
                return
            yield kind, file.read(min(size, _MAX_SHORT))
            if next_position == FIFF.FIFFV_NEXT_SEQ:
                next_position = position + _TAG.size + size
            if next_position <= position:
                return
            position = next_position


def _earlier_name(path: Path) -> str | None:
    """The name that a later part of a split file gives for the part before it."""
    is_about_earlier = False
    for kind, content in _tags(path):
        if kind == FIFF.FIFF_DATA_BUFFER:
            break
        if kind == FIFF.FIFF_REF_ROLE:
            is_about_earlier = int.from_bytes(content, "big") == FIFF.FIFFV_ROLE_PREV_FILE
        elif kind == FIFF.FIFF_REF_FILE_NAME and is_about_earlier:
            # The name may come with the folders of the computer that wrote it, divided by either slash.
            return PureWindowsPath(content.decode("latin1")).name
    return None


def earlier_part(path: Path) -> Path | None:
    """For a later part of a split file, the part before it, if that lies beside it."""
    name = _earlier_name(path)
    if name is None:
        return None
    # MNE gives the first part its BIDS name only after it has written the old one into the second.
    number = re.search(r"(?<=split-)\d+", path.name)
    if number:
        previous = str(int(number[0]) - 1).zfill(len(number[0]))
        name = path.name[: number.start()] + previous + path.name[number.end() :]
    earlier = path.parent / name
    with contextlib.suppress(OSError):
        if earlier != path and earlier.is_file():
            return earlier
    return None


def other_content(path: Path) -> str | None:
    """What a file holds in place of a recording. MNE keeps all its results in this format."""
    for kind, content in _tags(path):
        if kind == FIFF.FIFF_DATA_BUFFER:
            break
        block = int.from_bytes(content[:4], "big")
        if kind == FIFF.FIFF_BLOCK_START and block in _OTHER_CONTENT:
            return _OTHER_CONTENT[block]
    return None


def is_truncated(path: Path) -> bool:
    """Whether a file ends before each of its blocks has."""
    n_open = 0
    for kind, _ in _tags(path):
        if kind == FIFF.FIFF_BLOCK_START:
            n_open += 1
        elif kind == FIFF.FIFF_BLOCK_END:
            n_open -= 1
    return n_open > 0


class _ReadAhead:
    """Serves MNE's short buffers from longer blocks, which cost less to read and repair."""

    def __init__(self, read: Reader, raw: mne.io.BaseRaw) -> None:
        self.read = read
        self.n_times = raw.n_times
        self.block_length = BLOCK_VALUES // len(raw.ch_names)
        self.first = 0
        self.block = np.empty((0, 0))

    def __call__(self, start: int, stop: int) -> np.ndarray:
        if start < self.first or stop > self.first + self.block.shape[1]:
            self.first = start
            self.block = self.read(start, min(max(stop, start + self.block_length), self.n_times))
        return self.block[:, start - self.first : stop - self.first]


def _buffer_seconds(raw: mne.io.BaseRaw) -> float:
    """A length of buffer that no pause fits exactly. MNE would drop the samples of one that does."""
    sfreq = raw.info["sfreq"]
    own = raw.annotations
    is_skip = np.array([text.lower().startswith("bad_acq_skip") for text in own.description], bool)
    if not is_skip.any():
        return raw.buffer_size_sec
    starts = own.onset[is_skip] - raw.first_time
    edges = np.rint(np.append(starts, starts + own.duration[is_skip]) * sfreq)
    edges = edges[(edges > 0) & (edges < raw.n_times)]
    n_samples = int(np.ceil(sfreq))
    while len(edges) and not (edges % n_samples).any():
        n_samples += 1
    return (n_samples - 0.5) / sfreq  # MNE rounds up.


class StreamedRaw(mne.io.BaseRaw):
    """A Raw like `original`, whose values come from a function only when they are written.

    Parameters
    ----------
    original : mne.io.Raw
        Gives the info, the times and the annotations.
    read : callable
        Gives all channels in MNE's units, (channels, samples), from one sample up to another.
    keeps_single : bool
        Whether `original` was read from a FIF file, whose single precision can then be kept.
    """

    def __init__(self, original: mne.io.BaseRaw, read: Reader, *, keeps_single: bool = False) -> None:
        info = original.info.copy()
        has_no_range = all(channel["range"] == 1 for channel in info["chs"])
        self.precision = "double"
        if keeps_single and original.orig_format == "single" and has_no_range:
            self.precision = "single"
        elif not info["comps"]:  # The compensation of MEG channels is stored relative to their calibration.
            # FIF divides samples by a calibration, and keeps that in single precision. Only 1 changes no value.
            for channel in info["chs"]:
                channel["cal"] = 1.0
                channel["range"] = 1.0
        super().__init__(
            info,
            first_samps=[original.first_samp],
            last_samps=[original.last_samp],
            raw_extras=[{"read": _ReadAhead(read, original), "first_samp": original.first_samp}],
            buffer_size_sec=_buffer_seconds(original),
            verbose="error",
        )
        annotations = self.annotations
        annotations += original.annotations

    def _read_segment_file(
        self, data: np.ndarray, idx: slice, fi: int, start: int, stop: int, cals: object, mult: object
    ) -> None:
        """What MNE calls to fill `data` with the channels `idx`. Our values need no calibration."""
        extras = self._raw_extras[fi]
        first_samp = extras["first_samp"]
        data[:] = extras["read"](start - first_samp, stop - first_samp)[idx]


def _warn_of_escapes(source: Source, raw: mne.io.BaseRaw) -> None:
    """FIF's texts are Latin-1. MNE writes any other letter as in HTML, and does not read it back."""
    texts = [text for text in dict.fromkeys(raw.annotations.description) if re.search(r"[^\x00-\xff]", text)]
    if texts:
        source.warn(
            f"FIF lacks the letters of the annotations {listing(texts)}, so MNE gives them other names and codes in "
            "the copy. html.unescape restores a name."
        )


def write_fif(source: Source, raw: StreamedRaw, path: Path) -> mne.io.BaseRaw:
    """Write a FIF file, in parts if it exceeds 2 GB, and return it as MNE opens it."""
    _warn_of_escapes(source, raw)
    try:
        raw.save(path, fmt=raw.precision, verbose="error")
        return mne.io.read_raw_fif(path, allow_maxshield="yes", verbose="error")
    except (InputError, OSError):
        raise
    except UnicodeEncodeError as error:
        names = [name for name in raw.ch_names if not name.isascii()] or [repr(error.object[:40])]
        raise UnreadableError(
            f"{source}: cannot be saved as FIF, which lacks the letters of {listing(names)}. Use ASCII letters there."
        ) from None
    except Exception as error:  # MNE refuses in many ways what FIF cannot hold.
        raise UnreadableError(f"{source}: cannot be saved as FIF ({first_line(error)}). Correct that in MNE.") from None
