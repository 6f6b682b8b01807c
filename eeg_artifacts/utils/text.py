"""Text as people and spreadsheets save it, and CSV that is safe to open in one."""

import codecs
import csv
import io
import re
from collections.abc import Iterable
from pathlib import Path

from eeg_artifacts.errors import InputError

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)


def is_number(cell: str) -> bool:
    """With a decimal point or a decimal comma."""
    return bool(_NUMBER.fullmatch(cell))


def read_text(path: Path, most: int = -1) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or Windows-1252, with any line ending, from all bytes or from the `most` first."""
    try:
        with path.open("rb") as file:
            content = file.read(most)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path and its permissions.") from None
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encodings = ["utf-32"]
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif b"\0" in content[:2]:
        encodings = ["utf-16-be" if content[0] == 0 else "utf-16-le"]
    else:
        encodings = ["utf-8-sig", "cp1252"]
    for encoding in encodings:
        try:
            text = codecs.getincrementaldecoder(encoding)().decode(content, len(content) != most).removesuffix("\x1a")
        except UnicodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").replace("\xa0", " ")
    raise InputError(f"{path}: this is not a text file, or it is damaged. Save it again as UTF-8 text.")


def as_csv(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(as_cell, row) for row in rows)
    return text.getvalue()


def as_cell(value: object) -> object:
    """Keep a user's text from becoming a formula in a spreadsheet."""
    is_risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_risky and not re.fullmatch(r"-\d+\.\d+", str(value)) else value


def from_cell(cell: str) -> str:
    return re.sub(r"^'(?=\s*[=+@-])", "", cell)
