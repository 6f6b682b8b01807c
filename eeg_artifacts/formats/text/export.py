"""Text exports as recordings: those of headsets' programs, and any table with one column for each channel."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from eeg_artifacts.errors import InputError, UnreadableError
from eeg_artifacts.formats.limits import SECONDS_PER_DAY, check_fits, check_limit
from eeg_artifacts.formats.source import MICROVOLTS_PER_VOLT, Changes, Note, Reader, Segment, Source, unique
from eeg_artifacts.formats.text import brainflow, stamps
from eeg_artifacts.formats.text.clock import MAX_DELAY, Clock, fit_clock
from eeg_artifacts.formats.text.columns import LEAD_NAMES, column_types, find_roles, microvolts_per_unit, site_of
from eeg_artifacts.formats.text.layout import DamagedExportError, is_value, no_table, read_layout
from eeg_artifacts.formats.text.lines import TextFile
from eeg_artifacts.formats.text.programs import MIND_MONITOR, Program, column_names, find_program
from eeg_artifacts.formats.text.rate import choose_rate, stated_rates
from eeg_artifacts.formats.text.table import Table
from eeg_artifacts.formats.text.timeline import Timeline
from eeg_artifacts.formats.text.writing import Repair, write_copy
from eeg_artifacts.signals.channels import electrodes

if TYPE_CHECKING:
    import mne

SUFFIXES = (".csv", ".tsv", ".txt")

_BLOCK_CELLS = 2**16  # Cells that are repaired at once.
_UNIT_ROWS = 2**17  # Rows from which the unit of the time stamps is told.
_MIN_WAVEFORM_RATE = 50  # Hz. Mind Monitor's other settings give at most a few rows a second.
# A table whose columns do not say that it is EEG must have so many rows or bytes, and so many different values.
_MIN_ROWS = 100
_MIN_BYTES = 2**17
_MIN_DIFFERENT_VALUES = 20
_CHECKED_ROWS = 20


def looks_like_recording(path: Path) -> bool:
    """Whether a file's first lines are those of a recording. Folders also hold labels, events and questionnaires."""
    try:
        layout = read_layout(TextFile(path, only_start=True))
    except DamagedExportError:
        return True
    except InputError:
        return False
    if find_program(column_names(layout)) or any(electrodes(site_of(name)) for name in layout.names):
        return True
    if brainflow.possible_boards(layout):
        return True

    # One damaged row must not hide a recording, since opening it will name that row.
    rows = layout.sample[:_CHECKED_ROWS]
    if sum(not all(map(is_value, row)) for row in rows) > 1:
        return False
    if len(layout.sample) < _MIN_ROWS and path.stat().st_size < _MIN_BYTES:
        return False
    values = set()
    for row in layout.sample:
        values.update(row[1:] or row)  # The first column may only count the rows.
    return len(values) > _MIN_DIFFERENT_VALUES


class Text(Source):
    """A text export. Each of its columns is a channel.

    Parameters
    ----------
    path : Path
        The file.
    sfreq : float or None
        The rate in Hz, in place of any that the file gives.
    """

    def __init__(self, path: Path, sfreq: float | None) -> None:
        super().__init__(path)
        check_limit(path, path.stat().st_size, "bytes of text")
        self.suffix = path.suffix
        file = TextFile(path)
        layout = read_layout(file)
        self._names = column_names(layout)
        self.ch_names = unique(self._names)
        self.sites = [site_of(name) for name in self._names]
        program = find_program(self._names)
        boards = []
        if not program:
            boards = brainflow.possible_boards(layout)

        self.table = Table(file, layout, find_roles(layout, program, boards))
        if self.table.n_rows < 2:
            raise no_table(file)
        if self.table.cut_line:
            self.warn(f"line {self.table.cut_line} is incomplete, so the file may be truncated. That line is left.")

        self._settle_timing(sfreq, program, boards)
        self.rates = [self.sfreq] * layout.width
        board = self._choose_board(boards)
        self.types = column_types(self.table, self._names, program, board)
        self.knows_types = bool(program or board)
        self._gains: dict[int, float] = {}  # Microvolts in the unit of each column that has been asked for.

    @property
    def has_events(self) -> bool:
        """Whether a column of markers holds any."""
        has_unnamed_markers = "stim" in self.types and not self.table.roles.markers
        return self.table.has_events or has_unnamed_markers

    def _fit_clock(self, expected_sfreq: float) -> Clock | None:
        """What the time stamps say, if there are any."""
        table = self.table
        column = table.roles.time
        if column is None:
            return None
        if column in table.errors and table.layout.names and not stamps.is_time_name(self._names[column]):
            return None  # It only began like a column of times.
        table.check_readable([column])
        unit: float | None = 1.0
        if not table.has_clock_times:
            (first_stamps,) = table.read([column], 0, _UNIT_ROWS)
            unit = stamps.seconds_per_unit(self._names[column], first_stamps, expected_sfreq)
        if unit is None:
            return None
        return fit_clock(lambda start, stop: unit * table.read([column], start, stop)[0], table.n_rows)

    def _settle_timing(self, given: float | None, program: Program | None, boards: list[brainflow.Board]) -> None:
        """Set the rate, and the place of each row in time."""
        stated = stated_rates(self.table.layout.notes)
        stated += filter(None, map(stamps.rate_in_name, self._names))
        clock = self._fit_clock(given or next(iter(stated), 0.0))
        usual_rates = [board.sfreq for board in boards]
        if program:
            usual_rates = list(program.usual_rates)
        if program and program.name == MIND_MONITOR and clock and clock.sfreq < _MIN_WAVEFORM_RATE:
            raise UnreadableError(
                f"{self}: has about {clock.sfreq:.2g} rows a second, which is no waveform. In Mind Monitor, set the "
                "recording interval to Constant, and record again."
            )

        rate = choose_rate(given, stated, usual_rates, clock, self.table.n_rows)
        if not rate.sfreq:
            raise UnreadableError(
                f"{self}: does not say its rate. Add a column 'time' in seconds, or give the rate with --sfreq."
            )
        check_limit(self, rate.sfreq, "samples a second")
        if rate.warning:
            self.warn(rate.warning)
        self.sfreq = float(rate.sfreq)

        clock = rate.clock or Clock(self.sfreq)
        self.timeline = Timeline(self.table.n_rows, self.sfreq, clock)
        self.joints = self.timeline.joints
        self.duration = self.timeline.duration
        check_limit(self, self.duration / SECONDS_PER_DAY, "days")
        if clock.max_error > MAX_DELAY:
            self.warn(
                f"its time stamps keep no steady rate, so times may be off by {clock.max_error:.1f} s. "
                "If it was joined from several recordings, give each by itself."
            )
        if self.timeline.n_dropouts:
            self.warn(
                f"its time stamps show that {self.timeline.n_bridged:,} samples were lost, in "
                f"{self.timeline.n_dropouts:,} short dropouts. Times allow for them, and the copy has no new rows."
            )

    def _choose_board(self, boards: list[brainflow.Board]) -> brainflow.Board | None:
        """The BrainFlow board that wrote the file, if one did. A headset's electrodes become the sites."""
        if not boards:
            if brainflow.is_of_any_board(self.table.layout):
                self.warn(
                    "looks like BrainFlow's, but of no board that we know, so other sensors may be taken for EEG. "
                    "Name the EEG with --picks."
                )
            return None
        board, *others = brainflow.likely_boards(boards, self.table.layout, self.sfreq)
        for other in others:
            for column in set(other.ecg).intersection(board.eeg):
                self.warn(
                    f"{self.ch_names[column]} is taken for EEG, as on a {board.name}. On a {other.name} it is ECG: "
                    "then name the EEG with --picks."
                )
        if brainflow.has_rate(board, self.sfreq):
            for column, site in zip(board.eeg, board.sites.split(), strict=False):
                self.sites[column] = site
        return board

    def _gains_of(self, columns: Sequence[int]) -> np.ndarray:
        """The microvolts in each column's unit, shaped (columns, 1)."""
        new_columns = [column for column in columns if column not in self._gains]
        if new_columns:
            self.table.check_readable(new_columns)
            judged = new_columns
            if all(self.ch_names[column] in self.bads for column in new_columns):
                judged = [*new_columns, *self._gains]  # The size of a bad channel says nothing of its unit.
            gains = microvolts_per_unit(self.table, self._names, judged)[: len(new_columns)]
            self._gains.update(zip(new_columns, gains.tolist(), strict=True))
        return np.array([self._gains[column] for column in columns]).reshape(-1, 1)

    def _read(self, columns: Sequence[int], gains: np.ndarray, first: int, start: int, stop: int) -> np.ndarray:
        values = self.timeline.read(partial(self.table.read, columns), first + start, first + stop)
        with np.errstate(over="ignore"):
            return values * gains

    def segments(self, rows: Sequence[int]) -> list[Segment]:
        """These channels from start to end. A source's rows are the table's columns."""
        gains = self._gains_of(rows)
        segments = []
        for part in self.timeline.parts:
            first = self.timeline.sample_of(part.start)
            n_samples = self.timeline.sample_of(part.stop - 1) + 1 - first
            read = partial(self._read, rows, gains, first)
            segments.append(Segment(rows, self.sfreq, n_samples, read, part.onset, first))
        return segments

    def _by_column(self, readers: Mapping[Segment, Reader], first: int, samples: np.ndarray) -> dict[int, np.ndarray]:
        """In each column's unit, what the readers of the part that starts at `first` give for some of its samples."""
        values: dict[int, np.ndarray] = {}
        for segment, read in readers.items():
            if segment.first == first:
                microvolts = read(int(samples[0]), int(samples[-1]) + 1)
                in_units = microvolts[:, samples - samples[0]] / self._gains_of(segment.rows)
                values.update(zip(segment.rows, in_units, strict=True))
        return values

    def _repairs(self, changes: Changes) -> Iterator[Repair]:
        """What changes, block by block in the order of the rows."""
        if not changes.removed and not changes.rebuilt:
            return
        rebuilt_columns = changes.rebuilt_rows
        columns = [column for column in self._gains if column not in rebuilt_columns]
        block_rows = _BLOCK_CELLS // len(self._gains)
        for part in self.timeline.parts:
            first = self.timeline.sample_of(part.start)
            for start in range(part.start, part.stop, block_rows):
                rows = np.arange(start, min(start + block_rows, part.stop))
                samples = self.timeline.samples_of(rows) - first
                by_column = self._by_column(changes.removed, first, samples)
                removed = np.array([by_column.get(column, np.zeros(len(rows))) for column in columns])
                yield Repair(columns, start, removed, self._by_column(changes.rebuilt, first, samples))

    def write(self, path: Path, changes: Changes) -> None:
        """Write the file again, with new numbers in the repaired cells."""
        write_copy(self.table, path, self._repairs(changes))

    def boundaries(self) -> list[Note]:
        """Only gaps are marked. Nearly every epoch may hold a dropout, and MNE would leave all of those out."""
        gap_ends = {part.onset for part in self.timeline.parts}
        return [note for note in super().boundaries() if note.onset in gap_ends]

    def _voltage_types(self) -> dict[int, str]:
        """The columns that MNE gets in volts, with their types: the EEG that was examined, and any EOG and ECG."""
        leads = {}
        for column, kind in enumerate(self.types):
            if kind in LEAD_NAMES and column not in self.table.errors:
                leads[column] = kind
        eeg = [column for column in self._gains if column not in leads]
        if not eeg:
            eeg = [column for column, kind in enumerate(self.types) if kind == "eeg"]
        return dict.fromkeys(eeg, "eeg") | leads

    def to_raw(self, changes: Changes) -> "mne.io.BaseRaw":
        """The EEG in volts, and every other column that holds only numbers, with one sample for each row."""
        import mne

        from eeg_artifacts.formats.mne_source import MneSource

        table = self.table
        voltages = self._voltage_types()
        gains = self._gains_of(list(voltages))
        columns = [column for column in range(len(self.ch_names)) if column not in table.errors]
        if table.has_clock_times:
            columns = [column for column in columns if column != table.roles.time]
        if not columns:
            raise no_table(table.file)
        channels = {column: channel for channel, column in enumerate(columns)}

        check_fits(self, len(columns) * table.n_rows * np.dtype(float).itemsize, "as a Raw")
        signal = table.read(columns, 0, table.n_rows)
        for repair in self._repairs(changes):
            samples = slice(repair.start, repair.start + repair.removed.shape[1])
            signal[[channels[column] for column in repair.columns], samples] -= repair.removed
            for column, rebuilt in repair.rebuilt.items():
                signal[channels[column], samples] = rebuilt
        for column, gain in zip(voltages, gains, strict=True):
            signal[channels[column]] *= gain / MICROVOLTS_PER_VOLT

        types = [voltages.get(column, "misc") for column in columns]
        info = mne.create_info([self.ch_names[column] for column in columns], self.sfreq, types)
        raw = mne.io.RawArray(signal, info, verbose="error")
        notes = self.without_gaps([*changes.notes, *self.boundaries()])
        return MneSource(raw).marked(raw, notes, changes.bads)

    def annotations(self, notes: Sequence[Note]) -> "mne.Annotations":
        """The notes on the clock of `to_raw`, which has no gaps."""
        from eeg_artifacts.formats.mne_source import as_annotations

        return as_annotations(self.without_gaps(notes), self.ch_names)
