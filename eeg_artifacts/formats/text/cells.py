"""The cells of a line, and the numbers in them."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from eeg_artifacts.utils.text import NO_BREAK_SPACE, is_number, to_number

SPACES = " "  # As a delimiter, this stands for any run of white space.

_MISSING = ("", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "inf", "-inf", "infinity", "-infinity", "-")
_MINUS_SIGN = "\u2212"
_NOT_IN_PLAIN_NUMBER = re.compile(r"[^-+.0-9eE \n]")
_VALUE = re.compile(r"""[^\s"']+""")  # A cell without its quotes and spaces.
_PADDING = re.compile(r"""[\s"']""")
_DECIMALS = re.compile(r"[.,](\d*)")
_EXPONENT = re.compile(r"\d[eE]")
_MAX_FIXED_DECIMALS = 12  # A column with more was written with all of a float's digits.
_FLOAT_FORMAT = ".9g"
_STYLE_SAMPLE = 64  # Cells of each block from which a column's style is told.
_HUNDREDS = re.compile(r"[+-]?[1-9]\d\d")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


class CellError(Exception):
    """One of a column's cells cannot be read. `index` says which, and the message gives the cause and the remedy."""

    def __init__(self, index: int, message: str) -> None:
        super().__init__(message)
        self.index = index


@cache
def _cell_pattern(delimiter: str) -> re.Pattern[str]:
    """Matches one cell, in whose quotes the delimiter may stand, and the delimiter before it."""
    if delimiter == SPACES:
        return re.compile(r'\s*(?:(?:"[^"]*")+|\S+)')
    mark = re.escape(delimiter)
    return re.compile(rf'{mark}( *(?:"[^"]*")*[^{mark}]*)')


def split(line: str, delimiter: str) -> list[str]:
    """A line's cells as they were written, with their quotes and spaces."""
    if delimiter == SPACES:
        return _cell_pattern(delimiter).findall(line.rstrip())
    if '"' in line:
        return _cell_pattern(delimiter).findall(delimiter + line)
    return line.split(delimiter)


def with_values(line: str, delimiter: str, values: dict[int, str]) -> str:
    """A line with new text in the cells of some columns. Quotes, spaces and all other cells stay as they are."""
    cells = split(line, delimiter)
    has_padding = _PADDING.search(line.replace(delimiter, "")) or delimiter == SPACES
    cells += [""] * (max(values) + 1 - len(cells))  # A line may end before its last cells, if those are empty.
    for column, text in values.items():
        if has_padding and _VALUE.search(cells[column]):
            text = _VALUE.sub(text, cells[column], count=1)
        cells[column] = text
    if delimiter == SPACES:
        trailing_spaces = line[len(line.rstrip()) :]
        return "".join(cells) + trailing_spaces
    return delimiter.join(cells)


def content(cell: str) -> str:
    """What a cell says, without CSV's quotes, or the apostrophe with which a spreadsheet marks text."""
    text = cell.strip()
    if len(text) > 1 and text[0] == text[-1] == '"':
        text = text[1:-1].replace('""', '"').strip()
    if len(text) > 1 and text[0] == text[-1] == "'":
        text = text[:-1]
    return text.removeprefix("'").replace(_MINUS_SIGN, "-").replace(NO_BREAK_SPACE, " ")


def contents(line: str, delimiter: str) -> list[str]:
    """What a line's cells say, without the empty ones at its end."""
    cells = [content(cell) for cell in split(line, delimiter)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_missing(text: str) -> bool:
    """Whether a cell's content stands for no value."""
    return text.lower() in _MISSING


@dataclass
class NumberColumn:
    """Reads one column block by block, and learns how its numbers are written, so that a copy can do likewise.

    Attributes
    ----------
    decimal_mark : str
        A point or a comma, or empty while all numbers have been whole.
    decimals : int
        The most digits after it.
    has_exponent : bool
        Whether any number is written like `1e-05`.
    """

    decimal_mark: str = ""
    decimals: int = 0
    has_exponent: bool = False

    def read(self, cells: Sequence[str]) -> np.ndarray:
        """The values of the next cells, with NaN where one is missing. Raises `CellError`."""
        joined = "\n".join(cells)
        values = self._read_plain(joined)
        if values is None:
            values = self._read_each(cells)
        if "." in joined:
            self._take_decimal_mark(".", cells)
        if "," in joined:
            self._take_decimal_mark(",", cells)
        self._take_style(cells)
        return values

    @staticmethod
    def _read_plain(joined: str) -> np.ndarray | None:
        """The quick way, for cells that hold a number or nothing at all."""
        text = joined.replace(",", ".").replace('"', "")
        if _NOT_IN_PLAIN_NUMBER.search(text):
            return None
        cells = text.split("\n")
        if "" in cells:
            cells = [cell or "nan" for cell in cells]
        try:
            return np.fromiter(map(float, cells), float, len(cells))
        except ValueError:
            return None

    @staticmethod
    def _read_each(cells: Sequence[str]) -> np.ndarray:
        values = np.full(len(cells), math.nan)
        for index, cell in enumerate(cells):
            text = content(cell)
            if is_number(text):
                values[index] = to_number(text)
            elif not is_missing(text):
                raise CellError(index, f"'{text[:40]}' is not a number. Correct it, or leave the cell empty")
        return values

    def _take_decimal_mark(self, mark: str, cells: Sequence[str]) -> None:
        if self.decimal_mark and self.decimal_mark != mark:
            index = next(index for index, cell in enumerate(cells) if mark in cell)
            raise CellError(index, "a column uses both '.' and ','. Use one decimal mark and no other")
        self.decimal_mark = mark

    def _take_style(self, cells: Sequence[str]) -> None:
        sample = cells[:: len(cells) // _STYLE_SAMPLE + 1]
        text = " ".join(sample)
        self.has_exponent |= bool(_EXPONENT.search(text))
        lengths = set(map(len, _DECIMALS.findall(text)))
        self.decimals = max(lengths | {self.decimals})
        if lengths == {3} and self.decimals == 3 and text.count(self.decimal_mark) < len(sample):
            _check_no_thousands(cells)

    def format(self, values: np.ndarray) -> list[str]:
        """New values, with as many decimals as the column has, and with its decimal mark."""
        if self.has_exponent or self.decimals > _MAX_FIXED_DECIMALS:
            number_format = _FLOAT_FORMAT
        else:
            number_format = f".{self.decimals}f"
        mark = self.decimal_mark or "."
        return [format(value, number_format).replace(".", mark) for value in values.tolist()]


def _check_no_thousands(cells: Sequence[str]) -> None:
    """Among whole numbers such as 987, a mark that is always followed by three digits groups thousands: 1,012."""
    texts = [content(cell) for cell in cells]
    marked = [index for index, text in enumerate(texts) if "." in text or "," in text]
    if all(_MAYBE_THOUSANDS.fullmatch(texts[index]) for index in marked) and any(map(_HUNDREDS.fullmatch, texts)):
        example = texts[marked[0]]
        raise CellError(marked[0], f"'{example}' seems to have a thousands mark. Save the numbers without one")
