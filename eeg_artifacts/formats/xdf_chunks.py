"""Sorting out the damaged chunks of an XDF file, since pyxdf allocates whatever a damaged count asks for.

A chunk is its length, a tag of two bytes, and its content. That of a stream starts with the stream's number.
"""

import gzip
import zlib
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from eeg_artifacts.errors import UnreadableError
from eeg_artifacts.formats.limits import LOADED_BYTES_PER_BYTE, check_fits, check_loadable

_SIGNATURE = b"XDF:"
_GZIP_SIGNATURE = b"\x1f\x8b"
_BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")  # Recorders write this now and then, to recover from.
_STREAM_HEADER = 2
_SAMPLES = 3
_CLOCK_OFFSET = 4
_STREAM_FOOTER = 6
_STREAM_NUMBER = slice(2, 6)
_CLOCK_OFFSET_SIZE = 22  # Bytes: the tag, the stream's number and two doubles.
_STAMP_SIZE = 8
_VALUE_SIZES = {"int8": 1, "int16": 2, "int32": 4, "int64": 8, "float32": 4, "double64": 8}
_MIN_TEXT_SIZE = 2  # An empty text still has its length.
_MAX_CHANNELS = 2**20  # Of any stream, such as one of video.
_READ_SIZE = 2**20


class _Layout(NamedTuple):
    """What a stream's header says about its samples."""

    n_channels: int
    value_format: str


def _read_content(path: Path) -> tuple[bytes | bytearray, bool]:
    """The file's bytes, decompressed if need be, and whether that went on to their end."""
    check_loadable(path)
    with path.open("rb") as file:
        is_compressed = file.read(len(_GZIP_SIGNATURE)) == _GZIP_SIGNATURE
    if not is_compressed:
        return path.read_bytes(), True
    content = bytearray()
    try:
        with gzip.open(path) as compressed:
            while block := compressed.read1(_READ_SIZE):
                content += block
                check_fits(path, LOADED_BYTES_PER_BYTE * len(content), "to be read")
    except (EOFError, zlib.error, gzip.BadGzipFile):
        return content, False
    return content, True


def _count(content: memoryview, start: int) -> tuple[int, int]:
    """A number that starts with its own size in bytes, and where it ends. It is -1 if there is none."""
    if start >= len(content) or content[start] not in (1, 4, 8):
        return -1, start
    stop = start + 1 + content[start]
    return int.from_bytes(content[start + 1 : stop], "little"), stop


def _has_its_samples(chunk: memoryview, layout: _Layout) -> bool:
    """Whether a chunk is as long as its samples make it. Each has a flag, perhaps a time stamp, and its values."""
    n_samples, start = _count(chunk, _STREAM_NUMBER.stop)
    if n_samples < 0 or not 0 < layout.n_channels <= _MAX_CHANNELS:
        return False
    value_size = _VALUE_SIZES.get(layout.value_format, _MIN_TEXT_SIZE)
    rest = len(chunk) - start - n_samples * (1 + layout.n_channels * value_size)
    if layout.value_format in _VALUE_SIZES:
        return rest % _STAMP_SIZE == 0 and 0 <= rest <= n_samples * _STAMP_SIZE
    return rest >= 0


def _is_sound(chunk: memoryview, layouts: dict[bytes, _Layout]) -> bool:
    """Judge a chunk from its tag on. A stream's header is added to `layouts`."""
    tag = int.from_bytes(chunk[:2], "little")
    if tag not in (_STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET, _STREAM_FOOTER):
        return True
    stream = bytes(chunk[_STREAM_NUMBER])
    if tag == _STREAM_HEADER:
        info = ElementTree.fromstring(bytes(chunk[_STREAM_NUMBER.stop :]).decode(errors="replace"))
        layouts[stream] = _Layout(int(info.findtext("channel_count", "")), info.findtext("channel_format", ""))
    if stream not in layouts:
        return False
    if tag == _SAMPLES:
        return _has_its_samples(chunk, layouts[stream])
    return tag != _CLOCK_OFFSET or len(chunk) == _CLOCK_OFFSET_SIZE


def sound_chunks(path: Path) -> tuple[bytes, bool]:
    """The file without its damaged chunks, and whether it had none."""
    content, is_whole = _read_content(path)
    if not content.startswith(_SIGNATURE):
        raise UnreadableError(f"{path}: does not start like an XDF file. Give it its right ending, or export it again.")
    view = memoryview(content)
    kept = [view[: len(_SIGNATURE)]]
    layouts: dict[bytes, _Layout] = {}
    position = len(_SIGNATURE)
    while position < len(view):
        length, start = _count(view, position)
        stop = start + length
        if length >= 2 and stop <= len(view) and _is_sound(view[start:stop], layouts):
            kept.append(view[position:stop])
            position = stop
            continue
        is_whole = False
        boundary = content.find(_BOUNDARY, position)
        if boundary < 0:
            break
        position = boundary + len(_BOUNDARY)
    return b"".join(kept), is_whole
