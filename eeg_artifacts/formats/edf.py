"""An EDF or BDF file as a source: its channels, its gaps and its annotations, read without MNE."""

import contextlib
import tempfile
from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cached_property, partial
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from eeg_artifacts.errors import UnreadableError, listing
from eeg_artifacts.formats import events
from eeg_artifacts.formats.edf_annotations import read_notes, time_stamps
from eeg_artifacts.formats.edf_copy import EdfCopy
from eeg_artifacts.formats.edf_header import BDF_WIDTH, EDF_WIDTH, Header, text_of
from eeg_artifacts.formats.edf_records import Records, Scaling, Signal, decode
from eeg_artifacts.formats.limits import SECONDS_PER_DAY, check_fits, check_limit
from eeg_artifacts.formats.source import Changes, Note, Segment, Source, is_unclear_unit, unique

if TYPE_CHECKING:
    import mne

_UNKNOWN_COUNT = -1  # The record count of a file that is still being recorded.
_LOGARITHMIC_UNIT = "Filtered"  # How EDF+ marks a signal whose integers are logarithms.
_MAX_MICROVOLTS = 1e30  # More would overflow single precision.
_MIN_GAP = 1e-3  # Seconds. Less than this, or than half a sample, is the rounding of the time stamps.
_MAX_OVERLAP = 0.1  # The fraction of a record by which the next may seem to start early.


class _Part(NamedTuple):
    """Records that follow each other without a gap."""

    first: int
    stop: int
    onset: float  # Seconds after the first record starts.


class Edf(Source):
    """An EDF, EDF+, BDF or BDF+ file.

    Attributes
    ----------
    records : Records
        Its bytes.
    start : Decimal
        The seconds from the header's time to the first sample.
    """

    path: Path

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.header = Header.read(path)
        self.records = Records(self.header)
        self._check_layout()

        self.suffix = f".{self.header.format_name.lower()}"
        if path.suffix.lower() == self.suffix:
            self.suffix = path.suffix
        channels = self.records.channels
        self.sites = [signal.label for signal in channels]
        self.ch_names = unique(self.sites)
        self.rates = [self.records.rate(signal) for signal in channels]
        self.types = [self._type_of(signal) for signal in channels]
        units = [text_of(signal.fields["unit"]) for signal in channels]
        self.unclear_units = {name for name, unit in zip(self.ch_names, units, strict=True) if is_unclear_unit(unit)}

        stamps = self._time_stamps()
        self.start = stamps[0]
        self.parts = self._find_parts(stamps)
        self.joints = [(part.onset, part.first * self.records.duration) for part in self.parts]
        last = self.parts[-1]
        self.duration = last.onset + (last.stop - last.first) * self.records.duration

    def _type_of(self, signal: Signal) -> str:
        if signal.microvolts and self.records.rate(signal):
            return "eeg"
        return "misc"

    def _check_layout(self) -> None:
        """Hold the fields that say where the samples lie against each other, and against the size of the file."""
        header = self.header
        claimed = header.number(header.main, "record count")
        check_limit(self, claimed * self.records.duration / SECONDS_PER_DAY, "days")
        data_size = self.path.stat().st_size - header.size
        size_fits = data_size == claimed * self.records.size

        # A wrong header size does no harm if the size of the file shows where the samples start.
        if not size_fits and header.number(header.main, "header size") != header.size:
            raise header.damaged(header.main, "header size")
        other_width = EDF_WIDTH + BDF_WIDTH - header.width
        if not size_fits and claimed > 0 and data_size * header.width == claimed * self.records.size * other_width:
            says_24_bits = header.main["reserved"].startswith((b"24BIT", b"BDF+"))
            if says_24_bits != (header.width == BDF_WIDTH) and header.main["reserved"].strip():
                raise UnreadableError(
                    f"{self}: starts like {header.format_name}, but its samples have {8 * other_width} bits. "
                    "Export it again."
                )

        count = self.records.count
        if not count:
            raise UnreadableError(f"{self}: holds a header, but not one whole data record. Copy or export it again.")
        if claimed not in (_UNKNOWN_COUNT, count):
            cause = "is truncated" if count < claimed else "is longer than its header says"
            self.warn(f"{cause}: it has {count} data records, not {claimed:.0f}. Read as far as it goes.")

    def _time_stamps(self) -> list[Decimal]:
        """When each record of EDF+D starts. Of any other file, only the first."""
        if not self.header.may_have_gaps:
            return [next(time_stamps(self.records), None) or Decimal(0)]
        stamps = [stamp for stamp in time_stamps(self.records) if stamp is not None]
        if len(stamps) < self.records.count:
            raise UnreadableError(f"{self}: is EDF+D, but a data record does not say when it starts. Export it again.")
        return stamps

    def _find_parts(self, stamps: list[Decimal]) -> list[_Part]:
        """Split the records wherever one starts later than the one before it ends."""
        duration = self.records.duration
        onsets = [float(stamp - stamps[0]) for stamp in stamps]
        gaps = np.diff(onsets) - duration
        half_sample = 0.5 / max([*self.rates, 1])
        tolerance = max(half_sample, _MIN_GAP)
        if duration and (-gaps > max(tolerance, _MAX_OVERLAP * duration)).any():
            raise UnreadableError(f"{self}: its data records overlap or run backwards in time. Export it again.")
        after_gaps = np.flatnonzero(gaps > tolerance) + 1
        edges = [0, *after_gaps.tolist(), self.records.count]
        return [_Part(first, stop, onsets[first]) for first, stop in pairwise(edges)]

    def _scalings(self, signals: list[Signal]) -> list[Scaling]:
        """The scaling of channels that are to be examined, unless their fields mean something that we do not read."""
        scalings = [self.records.scaling(signal) for signal in signals]
        without_range = []
        for signal, scaling in zip(signals, scalings, strict=True):
            if text_of(signal.fields["unit"]) == _LOGARITHMIC_UNIT:
                raise UnreadableError(f"{self}: holds {signal.label} as logarithms. Export it in microvolts.")
            if not (0 < abs(scaling.gain) < _MAX_MICROVOLTS and abs(scaling.offset) < _MAX_MICROVOLTS):
                raise self.header.damaged(signal.fields, "physical maximum")
            if self.records.is_unsigned(signal):
                raise UnreadableError(
                    f"{self}: holds {signal.label} as unsigned integers, which the format lacks. Export it again."
                )
            if not self.records.has_ranges(signal):
                without_range.append(signal.label)
        if without_range:
            self.warn(f"its header gives no range for {listing(without_range)}, whose size is therefore unknown.")
        return scalings

    def _read(self, signals: list[Signal], scalings: list[Scaling], before: int, start: int, stop: int) -> np.ndarray:
        """Microvolts, (channels, samples), of a segment that has `before` samples before it."""
        gains = np.array([scaling.gain for scaling in scalings])
        offsets = np.array([scaling.offset for scaling in scalings])
        digital = self.records.digital(signals, before + start, before + stop)
        return digital * gains[:, None] + offsets[:, None]

    def segments(self, rows: Sequence[int]) -> list[Segment]:
        """One segment for each rate among these channels, in each part between gaps, joints and pauses."""
        rows_by_count: dict[int, list[int]] = {}
        for row in rows:
            rows_by_count.setdefault(self.records.channels[row].n_samples, []).append(row)

        segments = []
        for per_record, group in rows_by_count.items():
            signals = [self.records.channels[row] for row in group]
            scalings = self._scalings(signals)
            sfreq = self.rates[group[0]]
            for part in self.parts:
                first = part.first * per_record
                n_samples = (part.stop - part.first) * per_record
                read = partial(self._read, signals, scalings, first)
                segments.append(Segment(group, sfreq, n_samples, read, part.onset, first))
        return events.split_at_breaks(self, segments, self._breaks)

    @cached_property
    def _notes(self) -> list[Note]:
        return read_notes(self.records, self.start, set(self.ch_names))

    def own_notes(self) -> list[Note]:
        """The file's annotations. MNE would drop those that lie beyond its end once the gaps are closed."""
        return list(self._notes)

    def _biosemi_restarts(self) -> list[float]:
        """When saving went on after a pause, in seconds with the gaps closed."""
        restarts = []
        for signal in self.records.channels:
            sfreq = self.records.rate(signal)
            if self.header.width == BDF_WIDTH and sfreq and events.is_status_name(signal.label):
                restarts += [sample / sfreq for sample in events.biosemi_restarts(self._codes(signal))]
        return restarts

    def unmarked_joints(self) -> list[float]:
        """The joints for which MNE makes no annotation, in seconds on its clock, on which the gaps are closed."""
        return [closed for _, closed in self.joints[1:]] + self._biosemi_restarts()

    @cached_property
    def _breaks(self) -> list[tuple[float, float]]:
        """From when to when each marked pause lasts, on the file's own clock. A joint is a pause of no length."""
        breaks = events.marked_breaks(self._notes)
        own_onsets, closed_onsets = np.array(self.joints).T
        for restart in self._biosemi_restarts():
            part = np.searchsorted(closed_onsets, restart, side="right") - 1
            onset = restart + own_onsets[part] - closed_onsets[part]
            breaks.append((onset, onset))
        return breaks

    def _codes(self, signal: Signal) -> Iterator[np.ndarray]:
        """The integers of a trigger channel, block by block."""
        for _, block in self.records.blocks():
            codes = decode(block[:, signal.columns], self.header.width)
            yield codes.ravel().astype(np.int32)

    @cached_property
    def has_events(self) -> bool:
        """Whether the recording has events of its own, in its annotations or on a trigger channel."""
        if any(map(events.is_event, self.own_notes())):
            return True
        for signal in self.records.channels:
            is_trigger = signal.n_samples and events.is_trigger_name(signal.label)
            if is_trigger and events.has_triggers(signal.label, self._codes(signal)):
                return True
        return False

    def write(self, path: Path, changes: Changes) -> None:
        """Write the copy, in which every byte that need not change is the same."""
        copy = EdfCopy(self.records, self.start, changes)
        copy.write(path)
        for name in copy.shortened_fields:
            self.warn(f"the copy lacks the end of its header's {name} text, to make room for the words of EDF+.")

    def _open_in_mne(self, path: Path, *, preload: bool) -> "mne.io.BaseRaw":
        import mne

        from eeg_artifacts.formats.mne_readers import reading

        if preload:
            n_values = len(self.ch_names) * self.records.count * self.records.duration * max(self.rates, default=0)
            check_fits(self, np.dtype(float).itemsize * n_values, "as a Raw")
        read = mne.io.read_raw_edf
        if self.header.width == BDF_WIDTH:
            read = mne.io.read_raw_bdf
        with contextlib.suppress(Exception):  # MNE's error for annotations that are not UTF-8 has no type.
            return read(path, preload=preload, verbose="error")
        with reading(self):
            return read(path, preload=preload, encoding="latin1", verbose="error")

    def to_raw(self, changes: Changes) -> "mne.io.BaseRaw":
        """What MNE reads from the copy, with each gap closed and marked as a boundary."""
        from eeg_artifacts.formats.mne_source import MneSource

        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder, f"copy{self.suffix}")
            self.write(copy, changes.of_samples())
            raw = self._open_in_mne(copy, preload=True)
        raw.filenames = [self.path]
        notes = list(changes.notes)
        if len(self.parts) > 1:
            raw.set_annotations(None)
            notes += self.own_notes()
            notes += self.boundaries()
        return MneSource(raw).marked(raw, self.without_gaps(notes), changes.bads)

    def in_mne(self) -> "mne.io.BaseRaw":
        """The recording as it came, with its gaps closed."""
        if self.suffix != self.path.suffix:  # MNE goes by the suffix.
            return super().in_mne()
        return self._open_in_mne(self.path, preload=False)

    def annotations(self, notes: Sequence[Note]) -> "mne.Annotations":
        """The notes as they can be added to the annotations of this recording in MNE."""
        from eeg_artifacts.formats.mne_source import MneSource

        return MneSource(self.in_mne()).annotations(self.without_gaps(notes))
