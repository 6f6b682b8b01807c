"""Text as people and spreadsheets save it, and CSV that is safe to open in one."""

import codecs
import csv
import io
import re
from collections.abc import Iterable
from pathlib import Path

from eeg_artifacts.errors import InputError

_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_NEGATIVE_DECIMAL = re.compile(r"-\d+\.\d+")
_FORMULA = re.compile(r"[\s']*[=+@-]")
_ESCAPE = re.compile(r"^'(?=[\s']*[=+@-])")  # What `as_cell` puts before a formula.

MAX_NAME_LENGTH = 256  # Characters. A longer cell is no channel's name.
END_OF_FILE = "\x1a"  # As DOS programs mark it.
BYTE_ORDER_MARK = "\ufeff"
NO_BREAK_SPACE = "\xa0"
NOT_TEXT = "this is not a text file, or it is damaged. Save it again as UTF-8 text."


def is_number(cell: str) -> bool:
    """Whether a cell is a number, with a decimal point or a decimal comma."""
    return bool(_NUMBER.fullmatch(cell))


def to_number(cell: str) -> float:
    """The value of a cell that `is_number`."""
    return float(cell.replace(",", "."))


def likely_encodings(start: bytes) -> list[str]:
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


def read_text(path: Path) -> str:
    """Read a whole file in UTF-8, UTF-16, UTF-32 or Windows-1252.

    The text has a line feed for each line ending, plain spaces, and no byte-order marks.
    """
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path and its permissions.") from None

    for encoding in likely_encodings(content):
        try:
            text = content.decode(encoding)
        except UnicodeError:
            continue
        if "\0" in text:
            continue
        text = text.removesuffix(END_OF_FILE)
        text = text.replace("\r\n", "\n").replace("\r", "\n")
        return text.replace(BYTE_ORDER_MARK, "").replace(NO_BREAK_SPACE, " ")
    raise InputError(f"{path}: {NOT_TEXT}")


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
    if _FORMULA.match(value):
        return f"'{value}"
    return value


def from_cell(cell: str) -> str:
    """Undo `as_cell`."""
    return _ESCAPE.sub("", cell)
