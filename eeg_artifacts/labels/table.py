"""The rows of a label table, however a person or a spreadsheet saved it."""

import csv
import math
import re
from dataclasses import dataclass, field
from pathlib import Path

from eeg_artifacts.errors import InputError
from eeg_artifacts.utils.text import from_cell, is_number, read_text, to_number

# Our name for each column, and its spellings in a header, the most usual first.
_SPELLINGS = {
    "channel": ("channel", "channels", "channellabel", "chname", "ch", "electrode"),
    "start": ("starttime", "start", "onset", "begin"),
    "stop": ("stoptime", "stop", "endtime", "end", "offset"),
    "duration": ("duration",),
    "label": ("label", "type", "description", "artifact", "artifactlabel", "class"),
    "stem": ("key", "stem", "file", "filename"),
    "rater": ("rater", "annotator", "reviewer"),
    "confidence": ("confidence", "probability"),
}
_TIME_COLUMNS = ("start", "stop", "duration")
_SECONDS_OR_PUNCTUATION = re.compile(r"[(\[_ ](s|secs?|seconds)[)\]]?$|[^a-z]")
_NOTE = re.compile(r"#?\s*(?P<key>\w+)\s*=\s*(?P<value>.*)")
_DELIMITERS = (";", "\t", "|", ",", " ")  # In the order in which they are tried.
_PADDING = ' \t,;|"'  # What a spreadsheet puts around a line that has one cell or none.
_MIN_CELLS = 3  # A start, a stop and a label.
_EXPECTED = "Expected the columns channel,start_time,stop_time,label, in seconds."


@dataclass
class LabelRow:
    """One row of a label table.

    Attributes
    ----------
    place : str
        The file and the line, for messages.
    cells : dict of str to str
        The cells under our names for their columns, such as `start` and `label`. Any may be missing.
    """

    place: str
    cells: dict[str, str]

    def seconds(self, column: str) -> float:
        """The time in one of the cells."""
        cell = self.cells.get(column, "")
        if not is_number(cell) or not math.isfinite(to_number(cell)):
            raise InputError(f"{self.place}: the {column} '{cell}' is not a number. Give seconds, such as 12.5.")
        return to_number(cell)


@dataclass
class Table:
    """A label file's rows, its `# key = value` notes, and whether it names its columns."""

    rows: list[LabelRow] = field(default_factory=list)
    notes: dict[str, str] = field(default_factory=dict)
    has_header: bool = False


def _split(line: str, delimiter: str, place: str) -> list[str]:
    """A line's cells, without quotes, and without the empty ones at its end."""
    if delimiter == " ":
        cells = line.split()
    else:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"{place}: {error}. {_EXPECTED}") from None
    cells = [from_cell(cell.strip()) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _columns_in_header(cells: list[str]) -> list[str]:
    """Our name for each column, or "" for one that we do not use. There are none if the cells are no header."""
    words = [_SECONDS_OR_PUNCTUATION.sub("", cell.lower()) for cell in cells]
    columns = [""] * len(cells)
    for column, spellings in _SPELLINGS.items():
        for spelling in spellings:
            if spelling in words:
                columns[words.index(spelling)] = column
                break
    has_end = "stop" in columns or "duration" in columns
    if "start" in columns and "label" in columns and has_end:
        return columns
    return []


def is_label_header(cells: list[str]) -> bool:
    """Whether these cells name the columns of a label table."""
    return bool(_columns_in_header(cells))


def _columns_in_row(cells: list[str], suffix: str) -> list[str]:
    """The columns of a TUAR file that has no header, told by where the two times stand."""
    if suffix == ".rec":
        columns = ["channel", "start", "stop", "label"]
        if len(cells) >= len(columns):
            return columns
        return []
    for leading in (["stem", "channel"], ["channel"], []):
        rest = cells[len(leading) :]
        if len(rest) < _MIN_CELLS:
            continue
        start, stop, label = rest[:_MIN_CELLS]
        if is_number(start) and is_number(stop) and not is_number(label):
            return [*leading, "start", "stop", "label", "confidence"]
    return []


class _Parser:
    """Takes a label file line by line. The first header or row settles the delimiter and the columns."""

    def __init__(self, suffix: str) -> None:
        self.suffix = suffix
        self.table = Table()
        self.delimiter = ","
        self.columns: list[str] = []
        self.titles: dict[str, str] = {}  # The lines above the table, by their places.

    def take(self, line: str, place: str) -> None:
        """Take the next line, which is a note, a comment, a title, a header or a row."""
        text = line.strip(_PADDING)
        if not text:
            return
        note = _NOTE.fullmatch(text)
        if note:
            self.table.notes[note["key"].lower()] = note["value"]
        elif text.startswith("#") and not self._is_row(line, place):
            self.table.has_header |= is_label_header(re.split("[,;\t]", text))
        elif self.columns or self._find_columns(line, place):
            self._take_cells(_split(line, self.delimiter, place), place)
        else:
            self.titles[place] = line

    def _is_row(self, line: str, place: str) -> bool:
        """Whether a line that starts with `#` is a row whose first column is not one of ours."""
        if not self.columns:
            return False
        cells = dict(zip(self.columns, _split(line, self.delimiter, place), strict=False))
        return not self.columns[0] and is_number(cells.get("start", ""))

    def _find_columns(self, line: str, place: str) -> bool:
        """Try each delimiter, and say whether one makes the line a header or a row."""
        for delimiter in _DELIMITERS:
            cells = _split(line, delimiter, place)
            self.columns = _columns_in_header(cells) or _columns_in_row(cells, self.suffix)
            if self.columns:
                self.delimiter = delimiter
                return True
        return False

    def _take_cells(self, cells: list[str], place: str) -> None:
        """Take a row, or a header, of which there are several where files were joined."""
        columns = _columns_in_header(cells)
        if columns:
            self.table.has_header = True
            self.columns = columns
        elif len(cells) > len(self.columns):
            raise InputError(f"{place}: more cells than columns. With decimal commas, separate by semicolons.")
        else:
            self.table.rows.append(LabelRow(place, dict(zip(self.columns, cells, strict=False))))

    def check_titles(self) -> None:
        """Above a header, anything is a title. Without one, a line of cells is a damaged row or an unknown header."""
        if self.columns and self.table.has_header:
            return
        for place, line in self.titles.items():
            if not self.columns or len(_split(line, self.delimiter, place)) >= _MIN_CELLS:
                raise InputError(f"{place}: '{line[:60]}' is neither a row nor a header that we know. {_EXPECTED}")


def _check_decimal_marks(rows: list[LabelRow]) -> None:
    """Where times use both marks, one of them groups thousands, and nothing says which."""
    marks = set()
    for row in rows:
        for column in _TIME_COLUMNS:
            marks |= set(row.cells.get(column, "")) & {".", ","}
        if len(marks) > 1:
            raise InputError(
                f"{row.place}: the times use both '.' and ','. Use one decimal mark and no thousands mark."
            )


def read_table(path: Path) -> Table:
    """Read a label file's rows and notes. Empty rows and a title above the table are passed over."""
    parser = _Parser(path.suffix.lower())
    for number, line in enumerate(read_text(path).split("\n"), start=1):
        parser.take(line, f"{path}, line {number}")
    parser.check_titles()
    _check_decimal_marks(parser.table.rows)
    return parser.table
