"""The rows of a label table, however a person or a spreadsheet saved it."""

import csv
import math
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from eeg_artifacts.errors import InputError
from eeg_artifacts.labels.columns import MIN_CELLS, by_channel, columns_in_header, columns_in_row
from eeg_artifacts.utils.text import from_cell, is_number, read_text, to_number

_TIME_COLUMNS = ("start", "stop", "duration")
_NOTE = re.compile(r"#?\s*(?P<key>\w+)\s*=\s*(?P<value>.*)")
_SPREADSHEET_ERROR = re.compile(r'#(N/A|DIV/0!|[A-Z]+[!?]|#{2,})"?[,;\t|]')  # In a row's first cell.
_IN_SECONDS = re.compile(r"[(\[]?(s|secs?|seconds|-)[)\]]?", re.IGNORECASE)  # In a row of units.
_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")
_OPENS_QUOTE = re.compile(r'(^|[,;\t|]) ?"')
_MNE_TITLE = "# MNE-Annotations"  # The first line that `mne.Annotations.save` writes into a text file.
_MAX_CELL_LINES = 20
_DELIMITERS = (";", "\t", "|", ",", " ")  # In the order in which they are tried.
_PADDING = ' \t,;|"'  # What a spreadsheet puts around a line that has one cell or none.
_EXPECTED = "Expected the columns channel,start_time,stop_time,label, in seconds."


@dataclass(slots=True)
class LabelRow:
    """One row of a label table.

    Attributes
    ----------
    place : str
        The file and the line, for messages.
    cells : dict of str to str
        The cells under our names for their columns, such as `start` and `label`. Any may be missing.
    may_be_comment : bool
        Whether the line starts with `#`. It is then a row only if the recording has a channel of that name.
    other_cells : tuple of str
        Those of the columns that we do not know.
    """

    place: str
    cells: dict[str, str]
    may_be_comment: bool = False
    other_cells: tuple[str, ...] = ()

    def seconds(self, column: str) -> float:
        """The time in one of the cells."""
        cell = self.cells.get(column, "")
        if not is_number(cell) or not math.isfinite(to_number(cell)):
            raise InputError(f"{self.place}: the {column} '{cell}' is not a number. Give seconds, such as 12.5.")
        return to_number(cell)


@dataclass
class Table:
    """A label file's rows, its `# key = value` notes, whether it names its columns, and whether MNE wrote it."""

    rows: list[LabelRow] = field(default_factory=list)
    notes: dict[str, str] = field(default_factory=dict)
    has_header: bool = False
    is_from_mne: bool = False


def _split(line: str, delimiter: str, place: str) -> list[str]:
    """A line's cells, without quotes, and without the empty ones at its end."""
    if delimiter == " ":
        cells = line.split()
    else:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"{place}: {error}. {_EXPECTED}") from None
    cells = [sys.intern(from_cell(cell.strip())) for cell in cells]  # A night has many rows, and few words.
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_row_of_units(cells: dict[str, str]) -> bool:
    """Whether a row says only that the times are in seconds."""
    times = [cells[column] for column in _TIME_COLUMNS if column in cells]
    return bool(times) and all(map(_IN_SECONDS.fullmatch, times)) and cells.get("label", "") in ("", "-")


class _Parser:
    """Takes a label file line by line. The first header or row settles the delimiter and the columns."""

    def __init__(self, suffix: str) -> None:
        self.suffix = suffix
        self.table = Table()
        self.delimiter = ","
        self.columns: list[str] = []
        self.commented_columns: list[str] = []
        # The lines above the table, by their places.
        self.titles: dict[str, str] = {}
        self.comments: dict[str, str] = {}

    def take(self, line: str, place: str) -> None:
        """Take the next line, which is a note, a comment, a title, a header or a row."""
        text = line.strip(_PADDING)
        if not text:
            return
        is_comment = text.startswith("#") and not _SPREADSHEET_ERROR.match(text)
        if is_comment or _NOTE.fullmatch(text):
            self._take_comment(line, place)
        elif self.columns or self._find_columns(line, place):
            self._take_cells(_split(line, self.delimiter, place), place)
        else:
            self.titles[place] = line

    def _take_comment(self, line: str, place: str) -> None:
        """Take a line that looks like a comment or a note. So does a row whose channel is named `#1` or `A=1`."""
        text = line.strip(_PADDING)
        is_marked = text.startswith("#")
        self.table.is_from_mne |= text == _MNE_TITLE
        if not self.columns:
            self.comments[place] = line
        elif self._is_row(line, place):
            may_be_comment = is_marked and self.columns[0] == "channel"
            self._take_cells(_split(line, self.delimiter, place), place, may_be_comment)
            return

        note = _NOTE.fullmatch(text)
        if note:
            self.table.notes[note["key"].lower()] = note["value"]
        elif not self.columns:
            self._take_commented_header(text)

    def _take_commented_header(self, text: str) -> None:
        """TUAR 2 and NumPy write the header as a comment. And a header's first column may be named `#`."""
        first, *others = re.split("[,;\t|]", text)
        columns = columns_in_header([first, *others])
        if columns:
            self.table.has_header = True
            self.commented_columns = columns
            self.titles.clear()
        if columns and first.strip(' "') == "#":
            self.columns = columns
            self.delimiter = text[len(first)]

    def _is_row(self, line: str, place: str) -> bool:
        """Whether a line that looks like a comment or a note has the cells of a row."""
        cells = _split(line, self.delimiter, place)
        if not line.strip(_PADDING).startswith("#"):
            return len(cells) >= MIN_CELLS and self.delimiter != " "
        if self.columns[0] not in ("", "channel", "stem", "rater") or len(cells) > len(self.columns):
            return False
        return is_number(dict(zip(self.columns, cells, strict=False)).get("start", ""))

    def _find_columns(self, line: str, place: str) -> bool:
        """Try each delimiter, and say whether one makes the line a header or a row."""
        for delimiter in _DELIMITERS:
            cells = _split(line, delimiter, place)
            self.columns = columns_in_header(cells) or self._columns_of_first_row(cells)
            if self.columns:
                self.delimiter = delimiter
                return True
        return False

    def _columns_of_first_row(self, cells: list[str]) -> list[str]:
        """Those of a header in a comment if the row fits them, and else TUAR's."""
        named_cells = dict(zip(self.commented_columns, cells, strict=False))
        n_times = sum(is_number(named_cells.get(column, "")) for column in _TIME_COLUMNS)
        if n_times > 1 and len(cells) <= len(self.commented_columns):
            return self.commented_columns
        return columns_in_row(cells, self.suffix)

    def _take_cells(self, cells: list[str], place: str, may_be_comment: bool = False) -> None:
        """Take a row, or a header, of which there are several where files were joined."""
        columns = columns_in_header(cells)
        if columns:
            self.table.has_header = True
            self.columns = columns
            if not self.table.rows:  # Nothing above the first header is a row.
                self.comments.clear()
                self.titles.clear()
        elif len(cells) > len(self.columns):
            raise InputError(f"{place}: more cells than columns. With decimal commas, separate by semicolons.")
        else:
            pairs = list(zip(self.columns, cells, strict=False))
            named_cells = {column: cell for column, cell in pairs if column}
            other_cells = tuple(cell for column, cell in pairs if not column)
            if self.table.rows or not _is_row_of_units(named_cells):
                for cells_of_channel in by_channel(named_cells):
                    self.table.rows.append(LabelRow(place, cells_of_channel, may_be_comment, other_cells))

    def finish(self) -> Table:
        """Look again at the lines that came before the columns were known."""
        if self.columns:
            for place, line in self.comments.items():
                self._take_comment(line, place)
        self._check_titles()
        rows = [row for row in self.table.rows if not row.may_be_comment]
        _check_decimal_marks(rows)
        if self.delimiter == ",":
            _check_no_thousands(rows)
        return self.table

    def _check_titles(self) -> None:
        """A line of cells that is above no header is a damaged row, or a header that we do not know."""
        for place, line in self.titles.items():
            if not self.columns or len(_split(line, self.delimiter, place)) >= MIN_CELLS:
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


def _check_no_thousands(rows: list[LabelRow]) -> None:
    """Between commas, a quoted `1,200` among whole numbers is how an English spreadsheet writes 1200."""
    places = {}
    for row in rows:
        for column in _TIME_COLUMNS:
            places[row.cells.get(column, "")] = row.place
    marked = [time for time in places if "," in time]
    if marked and all(map(_THOUSANDS.fullmatch, marked)) and any(map(str.isdecimal, places)):
        raise InputError(f"{places[marked[0]]}: '{marked[0]}' seems to have a thousands mark. Write it without one.")


def _records(text: str) -> Iterator[tuple[int, str]]:
    """Each line's number and text. A quoted cell with line breaks, such as a remark, is put on its first line."""
    lines = text.split("\n")
    index = 0
    while index < len(lines):
        n_lines = 1
        if lines[index].count('"') % 2 and _OPENS_QUOTE.search(lines[index]):
            n_lines = _lines_to_closing_quote(lines[index : index + _MAX_CELL_LINES])
        yield index + 1, " ".join(lines[index : index + n_lines])
        index += n_lines


def _lines_to_closing_quote(lines: list[str]) -> int:
    """How many lines a quoted cell takes, or 1 if its quote is a stray one, which must not swallow the next rows."""
    for count, line in enumerate(lines[1:], start=2):
        inside, closing_quote, _ = line.replace('""', "").partition('"')
        if sum(map(is_number, re.split("[,;\t|]", inside))) > 1:  # A start and a stop.
            break
        if closing_quote:
            return count
    return 1


def read_table(path: Path) -> Table:
    """Read a label file's rows and notes. Empty rows and a title above the table are passed over."""
    parser = _Parser(path.suffix.lower())
    for number, line in _records(read_text(path)):
        parser.take(line, f"{path}, line {number}")
    return parser.finish()
