"""The copy of a text export: its own lines, with new numbers in the cells that were repaired."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eeg_artifacts.formats.text.cells import with_values
from eeg_artifacts.formats.text.lines import without_ending
from eeg_artifacts.formats.text.table import Table


class Repair(NamedTuple):
    """What to subtract from some `columns`, from the row `start` on. `removed` is (columns, rows), in their units."""

    columns: list[int]
    start: int
    removed: np.ndarray
    rebuilt: Mapping[int, np.ndarray] = {}  # The values that take the place of other columns in these rows.


def _new_cells(table: Table, repairs: Iterable[Repair]) -> Iterator[tuple[int, dict[int, str]]]:
    """The number of each line that changes, in order, and the new text of its cells by column."""
    for repair in repairs:
        stop = repair.start + repair.removed.shape[1]
        values = table.read(repair.columns, repair.start, stop)
        line_numbers = table.line_numbers(repair.start, stop)
        cells: dict[int, dict[int, str]] = defaultdict(dict)
        for column, before, removed in zip(repair.columns, values, repair.removed, strict=True):
            is_changed = (removed != 0) & np.isfinite(before)
            texts = table.number_columns[column].format(before[is_changed] - removed[is_changed])
            for number, text in zip(line_numbers[is_changed].tolist(), texts, strict=True):
                cells[number][column] = text
        for column, rebuilt in repair.rebuilt.items():
            # A dead channel's own cells may be a bare 0, so its new ones are written as its neighbours' are.
            style = max((table.number_columns[other] for other in repair.columns), key=lambda style: style.decimals)
            for number, text in zip(line_numbers.tolist(), style.format(rebuilt), strict=True):
                cells[number][column] = text
        yield from sorted(cells.items())


def write_copy(table: Table, path: Path, repairs: Iterable[Repair]) -> None:
    """Write the copy in UTF-8, line by line. The repairs come in the order of their rows."""
    table.file.check_unchanged()
    encoding = "utf-8"
    if table.file.has_byte_order_mark:  # Excel takes a file without the mark to be in the system's own code page.
        encoding = "utf-8-sig"

    changes = _new_cells(table, repairs)
    no_more: tuple[int, dict[int, str]] = (0, {})
    next_number, cells = next(changes, no_more)
    with path.open("w", encoding=encoding, newline="") as copy:
        for number, line in enumerate(table.file.lines(), start=1):
            if number == next_number:
                text = without_ending(line)
                line = with_values(text, table.layout.delimiter, cells) + line[len(text) :]
                next_number, cells = next(changes, no_more)
            copy.write(line)
    table.file.check_unchanged()
