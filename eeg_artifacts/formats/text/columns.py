"""What each column of a text export is: EEG, a time stamp, a marker or something else, and in which unit."""

import re
from collections.abc import Sequence

import numpy as np

from eeg_artifacts.formats.source import microvolts_in
from eeg_artifacts.formats.text.brainflow import Board
from eeg_artifacts.formats.text.layout import Layout
from eeg_artifacts.formats.text.programs import MIND_MONITOR_PREFIX, Program
from eeg_artifacts.formats.text.stamps import is_clock_time, is_time_name, is_unix_time
from eeg_artifacts.formats.text.table import Roles, Table
from eeg_artifacts.signals.channels import electrodes
from eeg_artifacts.utils.text import is_number, to_number

LEAD_NAMES = {"eog": re.compile("EOG", re.IGNORECASE), "ecg": re.compile("E[CK]G", re.IGNORECASE)}

_VOLTAGE = r"[munµμ]?V|(?i:(?:micro|milli|nano)?volts?)"
_UNIT_IN_NAME = re.compile(rf"(?:[(\[](?P<bracketed>(?i:{_VOLTAGE}))[)\]]|[_ /](?P<bare>{_VOLTAGE}))$")
_UNIT_IN_NOTES = re.compile(rf"\b(?i:units?)[ \"]{{0,3}}[=:,;\t][ \"]{{0,3}}({_VOLTAGE})\b")
_MARKER = re.compile(r"marker|event|trigger|annotation|^(stim|trig|mark|elements$|status$|sti ?\d)", re.IGNORECASE)
_BOOKKEEPING = re.compile(
    r"^unnamed|index|^(id|n|no|nr|#)$|sampl|count|time|date|label|class|target|epoch|trial|condition|subject|batter"
    r"|quality|imped|valid|packet|other|not used|digital|analog|interpolated",
    re.IGNORECASE,
)
_MIN_RISING_ROWS = 50  # No EEG rises for so many samples without ever falling.
_MIN_COUNTING_FRACTION = 0.9  # Of a counter's steps, so many are the same. The rest is where it starts again.
_MAX_MARKED_FRACTION = 0.05  # Of the rows, for a column without a name to be taken for markers.
_MAX_FALLING_FRACTION = 0.1  # Of the steps between time stamps.
_MAX_STEP_IN_VOLTS = 1e-3  # From one sample to the next, EEG moves by less than this in volts, and by more in µV.
_MAX_VALUE = 1e15  # Anything larger stands for a missing value.
_N_EXCERPTS = 8  # The unit is told from so many excerpts,
_EXCERPT_ROWS = 1024  # each of this length.


def site_of(name: str) -> str:
    """The part of a column's name that may be an electrode: `Fp1` in `Fp1 (mV)` and in `RAW_Fp1`."""
    site = _UNIT_IN_NAME.sub("", name).rstrip(" _")
    return MIND_MONITOR_PREFIX.sub("", site)


def _holds_stamps(layout: Layout, column: int) -> bool:
    """Whether the first rows show that a column is times of day or Unix times."""
    texts = layout.first_values(column)
    if not texts:
        return False
    if all(map(is_unix_time, texts)):
        # A converter's counts can be as large, but they fall as often as they rise.
        steps = np.diff([to_number(text) for text in texts])
        return bool(np.count_nonzero(steps < 0) <= _MAX_FALLING_FRACTION * len(steps))
    return all(map(is_clock_time, texts))


def _time_column(layout: Layout) -> int | None:
    """The first column that is named like a time, or else the first that holds times."""
    for column, name in enumerate(layout.names):
        if is_time_name(name):
            return column
    for column in range(layout.width):
        if _holds_stamps(layout, column):
            return column
    return None


def find_roles(layout: Layout, program: Program | None, boards: Sequence[Board]) -> Roles:
    """Find the time stamps and the markers. `boards` are those of BrainFlow that the file may come from."""
    if boards:
        stamp = boards[0].stamp
        return Roles(time=stamp, markers=list(range(stamp + 1, layout.width)), always_filled=[])

    time = _time_column(layout)
    markers = [column for column, name in enumerate(layout.names) if _MARKER.search(name)]
    if program and program.has_rows_without_eeg:
        return Roles(time, markers, always_filled=program.eeg_columns)
    if markers and time is not None:
        others = [column for column in range(layout.width) if column != time and column not in markers]
        return Roles(time, markers, always_filled=others, may_miss_samples=True)
    return Roles(time, markers, always_filled=[])


def _counts_or_rises(values: np.ndarray) -> bool:
    """Whether a column's first values are those of a time, an index or a packet counter."""
    if len(values) <= _MIN_RISING_ROWS or not (np.abs(values) < _MAX_VALUE).all():
        return False
    steps = np.diff(values)
    if (steps >= 0).all() and steps.any():
        return True
    return any((steps == step).mean() > _MIN_COUNTING_FRACTION for step in (1, 2))


def _is_sparse(table: Table, column: int) -> bool:
    """Whether a column is zero but for a few rows, as markers are."""
    return bool(0 < table.n_nonzero[column] < _MAX_MARKED_FRACTION * table.n_values[column])


def _guess_type(table: Table, column: int, name: str) -> str:
    """A column is EEG if it is named after an electrode, or holds numbers and nothing speaks against it."""
    layout = table.layout
    if electrodes(site_of(name)):
        return "eeg"
    if _BOOKKEEPING.search(name) or is_time_name(name) or _holds_stamps(layout, column):
        return "misc"
    if not layout.names and _is_sparse(table, column):
        return "stim"

    texts = layout.first_values(column)
    values = np.array([to_number(text) for text in texts if is_number(text)])
    # A few damaged cells among numbers must be reported, and not passed over with their column.
    holds_words = column in table.errors and len(values) <= len(texts) / 2
    is_empty = column not in table.errors and not table.n_values[column]
    if holds_words or is_empty or _counts_or_rises(values):
        return "misc"
    for kind, pattern in LEAD_NAMES.items():
        if pattern.search(name):
            return kind
    return "eeg"


def column_types(table: Table, names: Sequence[str], program: Program | None, board: Board | None) -> list[str]:
    """Each column's type in MNE's words: from the board or the program if that is known, and else by a guess."""
    types = ["misc"] * len(names)
    if board:
        columns_by_type: dict[str, Sequence[int]] = {"eeg": board.eeg, "eog": board.eog, "ecg": board.ecg}
    elif program:
        columns_by_type = {"eeg": program.eeg_columns}
    else:
        columns_by_type = {}
        types = [_guess_type(table, column, name) for column, name in enumerate(names)]
    columns_by_type["stim"] = table.roles.markers
    for kind, columns in columns_by_type.items():
        for column in columns:
            types[column] = kind
    return types


def _seems_in_volts(table: Table, columns: Sequence[int]) -> bool:
    """Judged by the median step between samples, which no offset sways."""
    spacing = max(table.n_rows // _N_EXCERPTS, _EXCERPT_ROWS)
    steps = []
    for start in range(0, table.n_rows, spacing):
        excerpt = table.read(columns, start, start + _EXCERPT_ROWS)
        excerpt[~(np.abs(excerpt) < _MAX_VALUE)] = np.nan
        sizes = np.abs(np.diff(excerpt))
        steps.append(sizes[sizes > 0])
    all_steps = np.concatenate(steps)
    return bool(len(all_steps) and np.median(all_steps) < _MAX_STEP_IN_VOLTS)


def microvolts_per_unit(table: Table, names: Sequence[str], columns: Sequence[int]) -> np.ndarray:
    """The unit of these columns: from each one's name, or from the notes, or else from the size of their values."""
    stated = _UNIT_IN_NOTES.search(table.layout.notes)
    if stated:
        default = stated[1]
    elif _seems_in_volts(table, columns):
        default = "V"
    else:
        default = "uV"

    units = []
    for column in columns:
        match = _UNIT_IN_NAME.search(names[column])
        if match:
            units.append(match["bracketed"] or match["bare"])
        else:
            units.append(default)
    return np.array([microvolts_in(unit) or 1.0 for unit in units])
