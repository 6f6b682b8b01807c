"""Text exports: OpenBCI's, Muse's, and any table with one column for each channel."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from eeg_artifacts.errors import InputError, UnreadableError
from eeg_artifacts.formats.limits import check_limit
from eeg_artifacts.formats.source import Changes, Note, Segment, Source, microvolts_in, unique
from eeg_artifacts.formats.text.table import TextTable, bare
from eeg_artifacts.formats.text.times import pieces_and_rate, read_times, time_column
from eeg_artifacts.labels.table import is_label_header
from eeg_artifacts.signals.channels import electrodes
from eeg_artifacts.utils.text import is_number, read_text

if TYPE_CHECKING:
    import mne

SUFFIXES = (".csv", ".tsv", ".txt")
_WITH_UNIT = re.compile(r"(.*?)[ _]*[(\[_ ]([munµμ]?V)[)\]]?")
_BOOKKEEPING = re.compile(
    r"^$|^unnamed|index|^(id|n|no|nr|#)$|sample|count|time|date|label|class|target|epoch|trial|condition|subject|batter"
    r"|quality|imped|valid|packet|other|not used|digital|analog",
    re.IGNORECASE,
)
_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _]?(?:rate|freq\w*)|sfreq|srate)[ \"]*[=:][ \"]*(\d+(?:[.,]\d+)?)", re.IGNORECASE
)


def _site(name: str) -> str:
    return re.sub(r"^RAW_", "", found[1] if (found := _WITH_UNIT.fullmatch(name)) else name)


def looks_like_recording(path: Path) -> bool:
    """Folders hold many other tables: labels, events, positions, questionnaires."""
    try:
        table = TextTable(path, read_text(path, 2**17))
    except InputError:
        return False
    if is_label_header(table.names) or not table.rows:
        return False
    if "OpenBCI" in table.preamble or any(electrodes(_site(name)) for name in table.names if "_" not in name[4:]):
        return True
    rows = [table.cells(index) for index in table.rows[:-1]]
    is_numeric = all(is_number(cell) or ":" in cell for row in rows[:20] for cell in row if cell)
    is_long = len(rows) >= 100 or path.stat().st_size > 2**17
    return is_numeric and is_long and len({cell for row in rows for cell in row[len(row) > 1 :]}) > 20


class Text(Source):
    path: Path

    def __init__(self, path: Path, sfreq: float | None) -> None:
        super().__init__(path)
        check_limit(path, path.stat().st_size, "bytes of text")
        self.table = table = TextTable(path, read_text(path))
        self.suffix = path.suffix
        if is_label_header(table.names) or (
            not table.rows and any(map(is_label_header, map(table.split, table.lines)))
        ):
            raise UnreadableError(f"{path}: is a label file. Give the recording that it belongs to.")
        self._drop_cut_row()
        if len(table.rows) < 2:
            raise UnreadableError(f"{path}: holds no table of samples. Give one with a column for each channel.")
        self.ch_names, self.sites = unique(names := self._names()), [_site(name) for name in names]
        self.types = self._types(names)
        self.values: dict[int, np.ndarray] = {}
        self.scales: dict[int, float] = {}  # Microvolts in each column's unit.
        self.pieces, self.sfreq, onsets = self._timing(sfreq)
        self.rates = [self.sfreq] * len(names)
        self.joints = [(onset, first / self.sfreq) for onset, (first, _) in zip(onsets, self.pieces, strict=True)]
        self.duration = onsets[-1] + (self.pieces[-1][1] - self.pieces[-1][0]) / self.sfreq

    def _drop_cut_row(self) -> None:
        table = self.table
        widths = [len(table.split(table.lines[index])) for index in table.rows[-20:]]
        if len(widths) > 1 and widths[-1] < min(widths[:-1]):
            self.warn(f"line {table.rows.pop() + 1} is incomplete, so the file may be truncated. That line is left.")

    def _names(self) -> list[str]:
        table = self.table
        names = table.names or [""] * table.width
        if "OpenBCI" in table.preamble and not table.names:
            said = re.search(r"Number of channels = (\d{1,3})", table.preamble)
            count = int(said[1]) if said else next((count for count in (16, 8) if table.width > count), 4)
            names = ["Sample Index", *(f"EXG Channel {number}" for number in range(count)), *names][: table.width]
            return [name or f"Other {column}" for column, name in enumerate(names)]
        return [name or f"{'Unnamed' if table.names else 'Channel'} {i + 1}" for i, name in enumerate(names)]

    def _types(self, names: Sequence[str]) -> list[str]:
        table = self.table
        for prefix in ("EXG Channel", "RAW_"):
            if own := [column for column, name in enumerate(names) if name.startswith(prefix)]:
                if prefix == "RAW_":  # Mind Monitor gives each event a row without samples.
                    table.rows = [index for index in table.rows if any(table.cells(index)[own[0] : own[-1] + 1])]
                self.knows_types = True
                return ["eeg" if column in own else "misc" for column in range(len(names))]
        rows, types = [table.cells(index) for index in table.rows[:200]], []
        for column, name in enumerate(names):
            cells = [row[column] for row in rows if column < len(row) and row[column]]
            values = [float(cell.replace(",", ".")) for cell in cells if is_number(cell)]
            is_rising = len(values) > 50 and (np.diff(values) >= 0).all() and values[-1] > values[0]
            is_signal = len(values) > len(cells) / 2 and not is_rising and not _BOOKKEEPING.search(name)
            is_signal = is_signal and column != time_column(names)
            types.append("eeg" if is_signal or electrodes(self.sites[column]) else "misc")
        return types

    def _timing(self, given: float | None) -> tuple[list[tuple[int, int]], float, list[float]]:
        """The rows between gaps, the rate, and when each of those pieces starts."""
        table, column = self.table, time_column(self.table.names)
        times = read_times(table, column) if column is not None and len(table.rows) > 1 else None
        pieces, rate = ([(0, len(table.rows))], 0.0) if times is None else pieces_and_rate(times)
        if any(name.startswith("RAW_") for name in table.names) and rate < 50:
            raise UnreadableError(
                f"{self}: has about {rate:.2g} rows a second, which is no waveform. In Mind Monitor, set the recording "
                "interval to Constant, and record again."
            )
        if said := _RATE.search(table.preamble):
            rate = float(said[1].replace(",", "."))
        if rate and given and abs(given / rate - 1) > 0.01:
            self.warn(f"gives its own rate, {rate:g} Hz, which is used in place of {given:g} Hz.")
        if not (rate := rate or given or 0):
            raise UnreadableError(
                f"{self}: does not say its rate. Add a column 'time' in seconds, or give the rate with --sfreq."
            )
        onsets = [0.0]
        for first, stop in pieces[:-1] if times is not None else ():
            assert times is not None
            onsets.append(onsets[-1] + max(float(times[stop] - times[first]), (stop - first) / rate))
        return pieces, rate, onsets

    def _load(self, rows: Sequence[int]) -> None:
        if not (rows := [row for row in rows if row not in self.values]):
            return
        self.values |= dict(zip(rows, map(self.table.numbers, self.table.texts(rows)), strict=True))
        steps = np.abs(np.diff([np.where(np.abs(self.values[row]) < 1e15, self.values[row], 0) for row in rows]))
        in_volts = steps.any() and np.median(steps[steps > 0]) < 1e-3
        for row in rows:
            found = _WITH_UNIT.fullmatch(self.ch_names[row])
            self.scales[row] = (microvolts_in(found[2]) if found else 1e6 if in_volts else None) or 1.0

    def _read(self, rows: Sequence[int], before: int, start: int, stop: int) -> np.ndarray:
        with np.errstate(over="ignore"):
            return np.array([self.values[row][before + start : before + stop] * self.scales[row] for row in rows])

    def segments(self, rows: Sequence[int]) -> list[Segment]:
        self._load(rows)
        return [
            Segment(rows, self.sfreq, stop - first, partial(self._read, rows, first), onset, first)
            for (first, stop), (onset, _) in zip(self.pieces, self.joints, strict=True)
        ]

    def _written(self, values: np.ndarray, cells: Sequence[str]) -> list[str]:
        """With as many decimals as their column has, and with its decimal mark."""
        sample = " ".join(map(bare, cells))
        decimals = max(map(len, re.findall(r"[.,](\d*)", sample)), default=0)
        form = ".9g" if re.search(r"\d[eE]", sample) or decimals > 12 else f".{decimals}f"
        return [format(value, form).replace(".", "," if "," in sample else ".") for value in values]

    def write(self, path: Path, changes: Changes) -> None:
        table, lines = self.table, list(self.table.lines)
        rows = sorted({row for segment in changes.removed for row in segment.rows})
        cells = dict(zip(rows, table.texts(rows), strict=True)) if rows else {}
        for segment, removed in changes.removed.items():
            for row, microvolts in zip(segment.rows, removed(0, segment.n_samples), strict=True):
                places = segment.first + np.flatnonzero(microvolts)
                places = places[np.isfinite(self.values[row][places])]
                values = self.values[row][places] - microvolts[places - segment.first] / self.scales[row]
                texts = self._written(values, cells[row][:: len(table.rows) // 2000 + 1])
                for place, text in zip(places.tolist(), texts, strict=True):
                    lines[table.rows[place]] = table.with_cell(lines[table.rows[place]], row, text)
        with self.path.open("rb") as file:
            start = file.read(2**16)
        # Excel takes a file without the mark to be in the system's own code page.
        encoding = "utf-8-sig" if start[:2] in (b"\xef\xbb", b"\xff\xfe", b"\xfe\xff") else "utf-8"
        path.write_text("\n".join(lines), encoding, newline="\r\n" if b"\r" in start else "\n")

    def to_raw(self, changes: Changes) -> "mne.io.BaseRaw":
        """The EEG, and every other column that holds only numbers."""
        import mne

        from eeg_artifacts.formats.mne_source import MneSource

        eeg = list(self.values) or [row for row, kind in enumerate(self.types) if kind == "eeg"]
        self._load(eeg)
        columns = {row: 1e-6 * self.scales[row] * self.values[row] for row in eeg}
        for segment, removed in changes.removed.items():
            for row, microvolts in zip(segment.rows, removed(0, segment.n_samples), strict=True):
                columns[row][segment.first : segment.first + segment.n_samples] -= 1e-6 * microvolts.astype(float)
        split = [self.table.cells(index) for index in self.table.rows]
        for row in set(range(len(self.ch_names))) - set(eeg):
            try:
                columns[row] = self.table.numbers([cells[row] if row < len(cells) else "" for cells in split])
            except UnreadableError:
                continue
        rows = sorted(columns)
        info = mne.create_info(
            [self.ch_names[r] for r in rows], self.sfreq, ["eeg" if r in eeg else "misc" for r in rows]
        )
        raw = mne.io.RawArray(np.array([columns[row] for row in rows]), info, verbose="error")
        return MneSource(raw).marked(raw, self.without_gaps([*changes.notes, *self.boundaries()]), changes.bads)

    def annotations(self, notes: Sequence[Note]) -> "mne.Annotations":
        from eeg_artifacts.formats.mne_source import as_annotations

        return as_annotations(self.without_gaps(notes), self.ch_names)
