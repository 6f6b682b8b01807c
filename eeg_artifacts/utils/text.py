"""Text as people and spreadsheets save it, and CSV that is safe to open in one."""

import codecs
import csv
import io
import re
from collections.abc import Iterable
from pathlib import Path

from eeg_artifacts.errors import InputError

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_NEGATIVE_DECIMAL = re.compile(r"-\d+\.\d+")
_FORMULA_STARTS = ("=", "+", "-", "@")
_ESCAPE = re.compile(r"^'(?=\s*[=+@-])")  # What `as_cell` puts before one of those.
_END_OF_FILE = "\x1a"  # As DOS programs mark it.
_BYTE_ORDER_MARK = "\ufeff"
_NO_BREAK_SPACE = "\xa0"


def is_number(cell: str) -> bool:
    """Whether a cell is a number, with a decimal point or a decimal comma."""
    return bool(_NUMBER.fullmatch(cell))


def to_number(cell: str) -> float:
    """The value of a cell that `is_number`."""
    return float(cell.replace(",", "."))


def _likely_encodings(start: bytes) -> list[str]:
    """The encodings to try for a file that starts with these bytes."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return ["utf-32"]
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return ["utf-16"]
    # Without a mark, UTF-16 shows in the zero byte of its first letter.
    if start[:1] == b"\0":
        return ["utf-16-be"]
    if start[1:2] == b"\0":
        return ["utf-16-le"]
    return ["utf-8-sig", "cp1252"]


def read_text(path: Path, max_bytes: int = -1) -> str:
    """Read a file in UTF-8, UTF-16, UTF-32 or Windows-1252.

    Parameters
    ----------
    path : Path
        The file.
    max_bytes : int
        How much of it to read. By default, all.

    Returns
    -------
    str
        The text, with a line feed for each line ending, with plain spaces, and without byte-order marks.
    """
    try:
        with path.open("rb") as file:
            content = file.read(max_bytes)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path and its permissions.") from None

    is_whole = len(content) != max_bytes
    for encoding in _likely_encodings(content):
        decoder = codecs.getincrementaldecoder(encoding)()
        try:
            text = decoder.decode(content, final=is_whole)
        except UnicodeError:
            continue
        if "\0" in text:
            continue
        text = text.removesuffix(_END_OF_FILE)
        text = text.replace("\r\n", "\n").replace("\r", "\n")
        return text.replace(_BYTE_ORDER_MARK, "").replace(_NO_BREAK_SPACE, " ")
    raise InputError(f"{path}: this is not a text file, or it is damaged. Save it again as UTF-8 text.")


def as_csv(rows: Iterable[Iterable[object]]) -> str:
    """Rows as CSV in which no cell is a formula."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in rows:
        writer.writerow(map(as_cell, row))
    return text.getvalue()


def as_cell(value: object) -> object:
    """Keep a user's text from becoming a formula in a spreadsheet, by putting an apostrophe before it."""
    if not isinstance(value, str) or _NEGATIVE_DECIMAL.fullmatch(value):
        return value
    if value.lstrip().startswith(_FORMULA_STARTS):
        return f"'{value}"
    return value


def from_cell(cell: str) -> str:
    """Undo `as_cell`."""
    return _ESCAPE.sub("", cell)
