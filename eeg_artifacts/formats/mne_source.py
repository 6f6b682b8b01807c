"""A recording that MNE holds or reads, as a source. Its copy is a FIF file."""

import contextlib
from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import cached_property, partial
from pathlib import Path

import mne
import numpy as np

from eeg_artifacts.errors import InputError, UnreadableError, collecting_warnings, first_line
from eeg_artifacts.formats import events, vendors
from eeg_artifacts.formats.edf import Edf
from eeg_artifacts.formats.fif import StreamedRaw, write_fif
from eeg_artifacts.formats.limits import check_fits
from eeg_artifacts.formats.mne_events import notes_for_fif, warn_if_events_differ
from eeg_artifacts.formats.mne_readers import reading, side_files
from eeg_artifacts.formats.source import MICROVOLTS_PER_VOLT, Changes, Note, Segment, Source
from eeg_artifacts.formats.subtraction import subtract

_BLOCK = 2**16  # Samples of a trigger channel that are read at once.
_BYTES_PER_VALUE = 8
# MNE resamples the slower channels of these formats as it reads, which comes out right only for the whole recording.
_MIXED_RATES = (".edf", ".bdf", ".gdf")


def _positions(info: mne.Info) -> dict[str, np.ndarray]:
    """Where the channels lie, for those that have a position. MNE gives the others zeros or NaN."""
    positions = {}
    for channel in info["chs"]:
        position = channel["loc"][:3]
        if np.nan_to_num(position).any():
            positions[channel["ch_name"]] = position
    return positions


def _unmarked_joints(file: Path | None) -> list[float]:
    """The joints of a file for which MNE makes no annotation, in seconds.

    MNE closes the gaps of EDF+D and Persyst without a mark, and BioSemi's Status channel may have been dropped since.
    """
    if not file:
        return []
    file = Path(file)
    # The Raw is what counts, so it does not matter if the file has gone or is damaged.
    with contextlib.suppress(InputError, OSError), collecting_warnings():
        if file.suffix.lower() in (".edf", ".bdf"):
            return Edf(file).unmarked_joints()
        if file.suffix.lower() in (".dat", ".lay"):
            return vendors.persyst_joints(file.with_suffix(".lay"))
    return []


def as_annotations(
    notes: Sequence[Note], ch_names: Sequence[str], shift: float = 0, date: datetime | None = None
) -> mne.Annotations:
    """Notes as MNE's annotations, `shift` seconds later and counted from `date`.

    A note on a channel that is not among `ch_names` is about all channels.
    """
    return mne.Annotations(
        [note.onset + shift for note in notes],
        [note.duration for note in notes],
        [note.text for note in notes],
        orig_time=date,
        ch_names=[[note.channel] if note.channel in ch_names else [] for note in notes],
    )


class MneSource(Source):
    """A Raw, which the caller gave or which was read from `path`."""

    suffix = ".fif"

    def __init__(self, raw: mne.io.BaseRaw, path: Path | None = None) -> None:
        super().__init__(path)
        self.raw = raw
        self.sfreq = raw.info["sfreq"]
        self.ch_names = list(raw.ch_names)
        self.types = vendors.channel_types(raw, is_ours=path is not None)
        self.bads = list(raw.info["bads"])
        self.sites = list(raw.ch_names)
        self.positions = _positions(raw.info)
        self.rates = [self.sfreq] * len(self.ch_names)
        self.duration = raw.n_times / self.sfreq
        self.add_files(Path(file) for file in raw.filenames if file)
        if path:
            self.add_files(side_files(path))
        if not raw.preload and vendors.must_be_read_whole(raw):
            self.raw = self._loaded()

    def _get_data(self, rows: Sequence[int], start: int, stop: int) -> np.ndarray:
        """Values in MNE's units, (channels, samples)."""
        try:
            return self.raw.get_data(list(rows), start=start, stop=stop, verbose="error")
        except Exception as error:  # MNE's readers fail in every way on damaged files.
            raise UnreadableError(f"{self}: cannot be read ({first_line(error)}). Copy or export it again.") from None

    def _microvolts(self, rows: Sequence[int], start: int, stop: int) -> np.ndarray:
        return MICROVOLTS_PER_VOLT * self._get_data(rows, start, stop)

    def _joints_in_files(self) -> list[float]:
        """The joints that only the Raw's files know of, in seconds after its first sample."""
        files = self.raw.filenames
        if self.path and self.path.suffix.lower() == ".lay":  # Its samples may lie in a file of another stem.
            files = [self.path]
        joints = []
        n_before = 0
        # MNE has no public way to tell which samples of a concatenated Raw come from which file.
        for file, first, last in zip(files, self.raw._first_samps, self.raw._last_samps, strict=False):
            for onset in _unmarked_joints(file):
                sample = onset * self.sfreq
                if first < sample <= last:
                    joints.append((n_before + sample - first) / self.sfreq)
            n_before += last - first + 1
        return joints

    def breaks(self) -> list[tuple[float, float]]:
        """From when to when each pause lasts, in seconds. A joint is a pause of no length."""
        joints = self._joints_in_files()
        # EDF has 16 bits, and MNE sets the 17th for each negative code.
        is_from_edf = any(file.suffix.lower() == ".edf" for file in self.files)
        for row, name in enumerate(self.ch_names):
            if events.is_status_name(name) and not is_from_edf:
                joints += [sample / self.sfreq for sample in events.biosemi_restarts(self._codes(row))]
        return events.marked_breaks(self.own_notes()) + [(joint, joint) for joint in joints]

    @cached_property
    def _breaks(self) -> list[tuple[float, float]]:
        return self.breaks()

    def segments(self, rows: Sequence[int]) -> list[Segment]:
        """These channels from start to end, cut at every joint, and without the pauses."""
        whole = Segment(rows, self.sfreq, int(self.raw.n_times), partial(self._microvolts, rows))
        return events.split_at_breaks(self, [whole], self._breaks)

    def own_notes(self) -> list[Note]:
        """The recording's annotations, one for each channel that they name."""
        annotations = self.raw.annotations
        onsets = annotations.onset - self.raw.first_time
        notes = []
        for index, text in enumerate(annotations.description):
            for channel in annotations.ch_names[index] or [""]:
                notes.append(Note(onsets[index], annotations.duration[index], str(text), channel))
        return notes

    def _codes(self, row: int) -> Iterator[np.ndarray]:
        """The integers of a trigger channel, block by block."""
        limits = np.iinfo(np.int32)
        for start in range(0, self.raw.n_times, _BLOCK):
            values = np.nan_to_num(self._get_data([row], start, start + _BLOCK)[0])
            yield np.rint(values).clip(limits.min, limits.max).astype(np.int32)

    @cached_property
    def has_events(self) -> bool:
        """Whether the recording has events of its own, in its annotations or on a trigger channel."""
        if any(map(events.is_event, self.own_notes())):
            return True
        for row, name in enumerate(self.ch_names):
            is_trigger = self.types[row] == "stim" or events.is_trigger_name(name)
            if is_trigger and events.has_triggers(name, self._codes(row)):
                return True
        return False

    def in_mne(self) -> mne.io.BaseRaw:
        """The Raw itself."""
        return self.raw

    def annotations(self, notes: Sequence[Note]) -> mne.Annotations:
        """With a date, MNE counts from it. Without one, `set_annotations` counts from the first sample."""
        date = self.raw.info["meas_date"]
        if date is None:
            return as_annotations(notes, self.ch_names)
        return as_annotations(notes, self.ch_names, self.raw.first_time, date)

    def marked(self, raw: mne.io.BaseRaw, notes: Sequence[Note], bads: Sequence[str]) -> mne.io.BaseRaw:
        """Add notes and bad channels to a Raw in place, and return it."""
        if notes:
            # The annotations of a Raw count from the start of the acquisition, with a date or without.
            added = as_annotations(notes, self.ch_names, raw.first_time)
            raw.annotations.append(added.onset, added.duration, added.description, added.ch_names)
        all_bads = dict.fromkeys([*raw.info["bads"], *bads])
        raw.info["bads"] = [name for name in all_bads if name in raw.ch_names]
        return raw

    def with_marks(self, raw: mne.io.BaseRaw, notes: Sequence[Note], changes: Changes) -> mne.io.BaseRaw:
        """Like `marked`, with the bad channels of these changes. One that is rebuilt is no longer bad."""
        rebuilt = [self.ch_names[row] for row in changes.rebuilt_rows]
        raw.info["bads"] = [name for name in raw.info["bads"] if name not in rebuilt]
        return self.marked(raw, notes, changes.bads)

    def _loaded(self) -> mne.io.BaseRaw:
        """A copy of the Raw, in memory."""
        check_fits(self, _BYTES_PER_VALUE * len(self.ch_names) * int(self.raw.n_times), "as a Raw")
        with reading(self):
            return self.raw.copy().load_data(verbose="error")

    def to_raw(self, changes: Changes) -> mne.io.BaseRaw:
        """A loaded copy of the Raw, with the changes."""
        n_channels = len(self.ch_names)

        def repair(volts: np.ndarray) -> np.ndarray:
            subtract(volts, changes, [MICROVOLTS_PER_VOLT] * n_channels)
            return volts

        raw = self._loaded()
        raw.apply_function(repair, picks=np.arange(n_channels), channel_wise=False, verbose="error")
        notes = changes.notes
        if isinstance(raw, mne.io.Raw | mne.io.RawArray):
            notes = notes_for_fif(self, raw, notes)
        return self.with_marks(raw, notes, changes)

    def streamed(self, changes: Changes) -> StreamedRaw:
        """A Raw with the changed samples, which are worked out only when they are read."""
        n_channels = len(self.ch_names)
        original = self.raw
        if not original.preload and any(file.suffix.lower() in _MIXED_RATES for file in self.files):
            original = self._loaded()

        def read(start: int, stop: int) -> np.ndarray:
            with reading(self):
                volts = original.get_data(np.arange(n_channels), start=start, stop=stop, verbose="error")
            subtract(volts, changes, [MICROVOLTS_PER_VOLT] * n_channels, start)
            return volts

        is_fif_file = self.path is not None and isinstance(original, mne.io.Raw)
        return StreamedRaw(original, read, keeps_single=is_fif_file)

    def write_fif(self, path: Path, changes: Changes) -> None:
        """Write the copy as a FIF file, without holding it in memory."""
        copy = self.streamed(changes)
        self.with_marks(copy, notes_for_fif(self, self.raw, changes.notes), changes)
        warn_if_events_differ(self, self.raw, write_fif(self, copy, path), ".fif")

    def write(self, path: Path, changes: Changes) -> None:
        """Write the copy as a FIF file."""
        if self.path and not isinstance(self.raw, mne.io.Raw):
            self.warn("no maintained library writes its format, so the copy is a FIF file.")
        self.write_fif(path, changes)
