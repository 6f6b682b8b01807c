"""The table in a text export, however it was saved. Its lines are kept, so that a copy differs only where it must."""

import math
import re
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from eeg_artifacts.errors import UnreadableError
from eeg_artifacts.formats.limits import check_limit
from eeg_artifacts.utils.text import is_number

_MISSING = ("", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "inf", "-inf", "-")
_UNIT = re.compile(r"[(\[]?([munµμ]?[vs]|sec|hz|g|-|)[)\]]?", re.IGNORECASE)
_COMMENT = re.compile(r'[\s"]*(%|#(?!N/A|[A-Z/0]+[!?]|#+[",;\t])|sep=)')  # Not a spreadsheet's #DIV/0! or ####.
_SAMPLE = 300  # Lines from which the layout is told.


def bare(cell: str) -> str:
    return cell.strip().strip('"').strip().removeprefix("'").replace("\u2212", "-")


class TextTable:
    """`rows` are indices into `lines`, and `names` is empty where there is no header."""

    def __init__(self, path: Path, text: str) -> None:
        self.path, self.lines = path, text.split("\n")
        filled = [index for index, line in enumerate(self.lines) if line.strip(' \t,;|"')]
        body = [index for index in filled if not _COMMENT.match(self.lines[index])]
        sample = [self.lines[index] for index in body[:_SAMPLE]]
        self.delimiter = next((mark for mark in ";\t|," if sum(mark in line for line in sample) > len(sample) / 2), " ")
        first = next((place for place, index in enumerate(body[:_SAMPLE]) if self._is_data(index)), len(body))
        above = [index for index in filled[: 2 * _SAMPLE] if first < len(body) and index < body[first]]
        self.preamble = "\n".join(self.lines[index] for index in above)
        self.names, self.rows = self._header(above, body[:first], body[first:]), body[first:]
        repeated = {self.lines[index] for index in above}  # Where files were joined.
        self.rows = [index for index in self.rows if self.lines[index] not in repeated]
        self.width = len(self.names) or max((len(self.cells(index)) for index in self.rows[:_SAMPLE]), default=0)
        check_limit(path, self.width, "channels")

    @cached_property
    def _cell(self) -> re.Pattern[str]:
        mark = re.escape(self.delimiter)
        return re.compile(
            r'\s*(?:"[^"]*"|\S+)' if self.delimiter == " " else rf'(?:^|{mark})( *(?:"[^"]*")*[^{mark}]*)'
        )

    def split(self, line: str) -> list[str]:
        """The cells as they were written, with their quotes and spaces."""
        if self.delimiter != " " and '"' not in line:
            return line.split(self.delimiter)
        return self._cell.findall(self.delimiter * line.startswith(self.delimiter) * (self.delimiter != " ") + line)

    def cells(self, index: int) -> list[str]:
        cells = [bare(cell) for cell in self.split(self.lines[index])]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def _is_data(self, index: int) -> bool:
        cells = [cell for cell in self.cells(index) if cell]
        if len(cells) > 1 and cells == [str(number) for number in range(len(cells))]:  # pandas's own header.
            return False
        if set(cells) == {"-"}:  # A row of units, where nothing has one.
            return False
        values = sum(is_number(cell) or cell.lower() in _MISSING or bool(re.search(r"\d:\d\d", cell)) for cell in cells)
        return values > len(cells) / 2

    def _header(self, above: Sequence[int], titles: Sequence[int], rows: Sequence[int]) -> list[str]:
        if not rows:
            return []
        width = len(self.cells(rows[0]))
        lines = [self.cells(index) for index in titles]
        if not lines and above and len(cells := self.cells(above[-1])) == width > 1:  # As NumPy writes one.
            lines = [[cells[0].lstrip("#% "), *cells[1:]]] if "=" not in self.lines[above[-1]] else []
        if len(lines) > 1 and all(_UNIT.fullmatch(cell) for cell in lines[-1]):
            units = [unit.strip("()[]-") for unit in lines.pop()] + [""] * len(lines[-1])
            return [f"{name} ({unit})" if unit else name for name, unit in zip(lines[-1], units, strict=False)]
        if lines and len(lines[-1]) == 1 and width > 2:
            return []  # A title.
        return lines[-1] if lines else []

    def refuse(self, index: int, cause: str) -> UnreadableError:
        return UnreadableError(f"{self.path}, line {index + 1}: {cause}.")

    def texts(self, columns: Sequence[int]) -> list[list[str]]:
        """The cells of these columns, by column. A row with too many or too few cells would shift them."""
        result: list[list[str]] = [[] for _ in columns]
        for index in self.rows:
            cells = self.split(self.lines[index])
            if len(cells) > self.width and len(self.cells(index)) > self.width:
                raise self.refuse(index, "more cells than columns. With decimal commas, separate by semicolons")
            if len(cells) <= max(columns):
                raise self.refuse(index, f"has {len(cells)} of {self.width} cells. Complete the row, or remove it")
            for own, column in zip(result, columns, strict=True):
                own.append(cells[column])
        return result

    def numbers(self, cells: Sequence[str]) -> np.ndarray:
        """One column's values, with NaN where one is missing."""
        joined = "".join(cells)
        if not re.search(r"[^-+.\deE ]", joined, re.ASCII):
            try:
                return np.array(cells, float)
            except ValueError:
                pass
        values, marks = np.empty(len(cells)), set()
        for place, cell in enumerate(map(bare, cells)):
            if not is_number(cell) and cell.lower() not in _MISSING:
                raise self.refuse(
                    self.rows[place], f"'{cell[:40]}' is not a number. Correct it, or leave the cell empty"
                )
            marks |= set(cell) & set(".,")
            if len(marks) == 2:
                raise self.refuse(self.rows[place], "a column uses both '.' and ','. Use one decimal mark and no other")
            values[place] = float(cell.replace(",", ".")) if is_number(cell) else math.nan
        return values

    def with_cell(self, line: str, column: int, text: str) -> str:
        cells = self.split(line)
        cells[column] = re.sub(r"""[^\s"']+""", text, cells[column], count=1)
        return self.delimiter.strip(" ").join(cells)
