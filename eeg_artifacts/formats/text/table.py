"""The numbers of a text export. They are parsed once, block by block, and wait in a temporary file."""

import itertools
import math
import tempfile
import threading
import weakref
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from eeg_artifacts.errors import UnreadableError
from eeg_artifacts.formats.text.cells import CellError, NumberColumn, content, contents, is_missing, split
from eeg_artifacts.formats.text.layout import Layout
from eeg_artifacts.formats.text.lines import TextFile, without_ending
from eeg_artifacts.formats.text.stamps import ClockColumn, is_clock_time
from eeg_artifacts.utils.text import is_number, to_number

_BLOCK_CELLS = 2**16  # Cells that are parsed at once,
_BLOCK_LENGTH = 2**21  # or characters.
_READ_CELLS = 2**17  # Cells that are read back at once.
_IN_MEMORY = 2**20  # Bytes, beyond which the numbers go to disk.
_ITEM_SIZE = np.dtype(float).itemsize
_HEADSET_MESSAGE = "/muse/"  # Mind Monitor logs the headset's connections and blinks among the user's markers.


@dataclass(frozen=True)
class Roles:
    """The columns that must be known before the rows are read.

    Attributes
    ----------
    time : int or None
        The column of the time stamps.
    markers : list of int
        The columns of events.
    always_filled : list of int
        A row in which all of these are empty is no sample.
    may_miss_samples : bool
        Whether such a row is a sample after all, with its values missing, unless it has a marker.
    """

    time: int | None
    markers: list[int]
    always_filled: list[int]
    may_miss_samples: bool = False


@dataclass
class _Block:
    line_numbers: list[int] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    length: int = 0  # Characters.


def _event_code(cell: str) -> str | float:
    """One value for all the ways to write a marker, and 0 for none."""
    text = content(cell)
    if is_number(text):
        return to_number(text)
    if is_missing(text) or text.startswith(_HEADSET_MESSAGE):
        return 0
    return text


class Table:
    """Every cell of a text export's samples, as a number.

    Parameters
    ----------
    file : TextFile
        It is read from start to end.
    layout : Layout
        From its first lines.
    roles : Roles
        Which columns are times and markers.

    Attributes
    ----------
    n_rows : int
        The number of samples.
    number_columns : list of NumberColumn
        How each column's numbers are written.
    has_clock_times : bool
        Whether the time column held times of day, which are now seconds.
    errors : dict of int to str
        Why a column cannot be read. That matters only once it is asked for.
    n_values, n_nonzero : ndarray of int, shape (n_columns,)
        How many of each column's cells hold a number, and how many hold one other than zero.
    has_events : bool
        Whether any marker column ever changes.
    cut_line : int or None
        The number of the last line, if that is incomplete. It is no sample.
    """

    def __init__(self, file: TextFile, layout: Layout, roles: Roles) -> None:
        self.file = file
        self.layout = layout
        self.roles = roles
        self.n_rows = 0
        self.number_columns = [NumberColumn() for _ in range(layout.width)]
        self.errors: dict[int, str] = {}
        self.n_values = np.zeros(layout.width, int)
        self.n_nonzero = np.zeros(layout.width, int)
        self.has_events = False
        self.cut_line: int | None = None

        self._readers: list[NumberColumn | ClockColumn] = list(self.number_columns)
        self.has_clock_times = roles.time is not None and any(map(is_clock_time, layout.first_values(roles.time)))
        if roles.time is not None and self.has_clock_times:
            self._readers[roles.time] = ClockColumn()
        self._first_codes: dict[int, str | float] = {}

        # Each stored row is its cells and then its line's number, as doubles.
        self._stored_width = layout.width + 1
        self._store = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        self._lock = threading.Lock()  # Windows are read side by side.
        weakref.finalize(self, self._store.close)
        for block in self._blocks():
            self._parse(block)

    def _at_line(self, number: int, cause: object) -> str:
        return f"{self.file.path}, line {number}: {cause}."

    def _is_sample(self, cells: list[str]) -> bool:
        """A row that is none can still be an event."""
        if not self.roles.always_filled:
            return True
        for column in self.roles.always_filled:
            if column < len(cells) and content(cells[column]):
                return True
        codes = [_event_code(cells[column]) for column in self.roles.markers if column < len(cells)]
        self.has_events |= any(codes)
        return self.roles.may_miss_samples and not any(codes)

    def _min_cells(self) -> int:
        """Empty cells at a row's end may be left out, but not those that all of the first rows fill."""
        widths = []
        for row in self.layout.sample:
            filled = [column for column, text in enumerate(row) if is_number(text) or is_clock_time(text)]
            is_event = self.roles.always_filled and not set(filled).intersection(self.roles.always_filled)
            if filled and not is_event:
                widths.append(filled[-1] + 1)
        return int(np.median(widths or [1]))

    def _rows(self) -> Iterator[tuple[int, str, list[str]]]:
        """The number, the text and the cells of each line that is a sample. A wrong count would shift the columns."""
        layout = self.layout
        min_cells = self._min_cells()
        too_few = ""
        lines = enumerate(self.file.lines(), start=1)
        for number, line in itertools.islice(lines, layout.first_line - 1, None):
            text = without_ending(line)
            if not layout.is_row(text):
                continue
            cells = split(text, layout.delimiter)
            if not self._is_sample(cells):
                continue
            if self.cut_line:  # Only the last row may be cut short.
                raise UnreadableError(self._at_line(self.cut_line, too_few))
            if len(cells) > layout.width and len(contents(text, layout.delimiter)) > layout.width:
                cause = "more cells than columns. With decimal commas, separate by semicolons"
                raise UnreadableError(self._at_line(number, cause))
            if len(cells) < min_cells:
                self.cut_line = number
                too_few = f"has {len(cells)} of {layout.width} cells. Complete the row, or remove it"
            else:
                yield number, text, cells

    def _blocks(self) -> Iterator[_Block]:
        block = _Block()
        for number, text, cells in self._rows():
            block.line_numbers.append(number)
            block.rows.append(cells)
            block.length += len(text)
            if len(block.rows) * self.layout.width >= _BLOCK_CELLS or block.length >= _BLOCK_LENGTH:
                yield block
                block = _Block()
        if block.rows:
            yield block

    def _parse(self, block: _Block) -> None:
        """Turn a block's cells into numbers, and store them."""
        width = self.layout.width
        values = np.full((len(block.rows), self._stored_width), math.nan)
        values[:, width] = block.line_numbers
        columns = itertools.zip_longest(*block.rows, fillvalue="")
        for column, cells in enumerate(itertools.islice(columns, width)):
            if column in self.roles.markers:
                self._look_for_events(column, cells)
            if column in self.errors:
                continue
            try:
                values[:, column] = self._readers[column].read(cells)
            except CellError as error:
                self.errors[column] = self._at_line(block.line_numbers[error.index], error)

        is_value = np.isfinite(values[:, :width])
        self.n_values += is_value.sum(axis=0)
        self.n_nonzero += (is_value & (values[:, :width] != 0)).sum(axis=0)
        self._store.write(values.tobytes())
        self.n_rows += len(values)

    def _look_for_events(self, column: int, cells: Sequence[str]) -> None:
        first_code = self._first_codes.setdefault(column, _event_code(cells[0]))
        self.has_events |= any(_event_code(cell) != first_code for cell in set(cells))

    def check_readable(self, columns: Sequence[int]) -> None:
        """Refuse the file if any of these columns holds something other than numbers."""
        for column in columns:
            if column in self.errors:
                raise UnreadableError(self.errors[column])

    def read(self, columns: Sequence[int], start: int, stop: int) -> np.ndarray:
        """These columns from one row up to another, shaped (columns, rows), with NaN where a value is missing."""
        stop = min(stop, self.n_rows)
        values = np.empty((len(columns), max(stop - start, 0)))
        row_size = self._stored_width * _ITEM_SIZE
        step = _READ_CELLS // self._stored_width
        for first in range(start, stop, step):
            n_rows = min(step, stop - first)
            with self._lock:
                self._store.seek(first * row_size)
                stored = self._store.read(n_rows * row_size)
            rows = np.frombuffer(stored).reshape(n_rows, self._stored_width)
            values[:, first - start : first - start + n_rows] = rows[:, list(columns)].T
        return values

    def line_numbers(self, start: int, stop: int) -> np.ndarray:
        """Where these rows stand in the file. The first line is 1."""
        return self.read([self.layout.width], start, stop)[0].astype(int)
