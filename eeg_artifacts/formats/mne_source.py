"""A recording that MNE holds or reads, as a source. Its copy is a FIF file."""

import math
import re
from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import cached_property, partial
from itertools import pairwise
from pathlib import Path

import mne
import numpy as np

from eeg_artifacts.errors import UnreadableError, first_line
from eeg_artifacts.formats import events
from eeg_artifacts.formats.caps import nearest_electrode
from eeg_artifacts.formats.source import MICROVOLTS_PER_VOLT, Changes, Note, Segment, Source
from eeg_artifacts.signals.channels import electrodes

_BLOCK = 2**16  # Samples that are changed at once.
_JOINT = re.compile(r"(EDGE )?boundary$|New Segment/")


def _sites(info: mne.Info) -> list[str]:
    """A channel whose name gives no position takes the name of the standard electrode nearest to where it lies."""
    sites = []
    for channel in info["chs"]:
        name = channel["ch_name"]
        if not electrodes(name):
            name = nearest_electrode(channel["loc"][:3]) or name
        sites.append(name)
    return sites


def _positions(info: mne.Info) -> dict[str, np.ndarray]:
    """Where the channels lie, for those that have a position. MNE gives the others zeros or NaN."""
    positions = {}
    for channel in info["chs"]:
        position = channel["loc"][:3]
        if np.nan_to_num(position).any():
            positions[channel["ch_name"]] = position
    return positions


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


def subtract(samples: np.ndarray, changes: Changes, gains: Sequence[float]) -> None:
    """Repair samples in place. Those with nothing to subtract are not touched, and integers never wrap.

    Parameters
    ----------
    samples : ndarray, shape (channels, samples)
        The whole recording, perhaps mapped from a file.
    changes : Changes
        What to subtract.
    gains : sequence of float
        The microvolts in one unit of each channel.
    """
    for segment, removed in changes.removed.items():
        for start in range(0, segment.n_samples, _BLOCK):
            block = removed(start, min(start + _BLOCK, segment.n_samples))
            for row, microvolts in zip(segment.rows, block, strict=True):
                changed = np.flatnonzero(microvolts)
                places = segment.first + start + changed
                values = samples[row, places] - microvolts[changed].astype(float) / gains[row]
                if np.issubdtype(samples.dtype, np.integer):
                    limits = np.iinfo(samples.dtype)
                    values = np.clip(np.rint(values), limits.min, limits.max)
                samples[row, places] = values


class MneSource(Source):
    """A Raw, which the caller gave or which was read from `path`."""

    suffix = ".fif"

    def __init__(self, raw: mne.io.BaseRaw, path: Path | None = None) -> None:
        super().__init__(path)
        self.raw = raw
        self.sfreq = raw.info["sfreq"]
        self.ch_names = list(raw.ch_names)
        self.types = raw.get_channel_types()
        self.bads = list(raw.info["bads"])
        self.sites = _sites(raw.info)
        self.positions = _positions(raw.info)
        self.rates = [self.sfreq] * len(self.ch_names)
        self.duration = raw.n_times / self.sfreq
        self.files += [Path(file) for file in raw.filenames if file]

    def _get_data(self, rows: Sequence[int], start: int, stop: int) -> np.ndarray:
        """Values in MNE's units, (channels, samples)."""
        try:
            return self.raw.get_data(list(rows), start=start, stop=stop, verbose="error")
        except Exception as error:  # MNE's readers fail in every way on damaged files.
            raise UnreadableError(f"{self}: cannot be read ({first_line(error)}). Copy or export it again.") from None

    def _read(self, rows: Sequence[int], before: int, start: int, stop: int) -> np.ndarray:
        """Microvolts, (channels, samples), of a segment that has `before` samples before it."""
        return MICROVOLTS_PER_VOLT * self._get_data(rows, before + start, before + stop)

    def segments(self, rows: Sequence[int]) -> list[Segment]:
        """The step where two recordings were joined is no artifact, so each is looked at alone."""
        n_times = int(self.raw.n_times)
        edges = [0]
        for note in self.own_notes():
            if _JOINT.match(note.text):
                joint = math.ceil(note.onset * self.sfreq - 0.01)
                if edges[-1] + self.sfreq <= joint <= n_times - self.sfreq:
                    edges.append(joint)
        segments = []
        for first, stop in pairwise([*edges, n_times]):
            read = partial(self._read, rows, first)
            segments.append(Segment(rows, self.sfreq, stop - first, read, first / self.sfreq, first))
        return segments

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

    def to_raw(self, changes: Changes) -> mne.io.BaseRaw:
        """A loaded copy of the Raw, with the changes."""
        n_channels = len(self.ch_names)

        def repair(volts: np.ndarray) -> np.ndarray:
            subtract(volts, changes, [MICROVOLTS_PER_VOLT] * n_channels)
            return volts

        raw = self.raw.copy().load_data(verbose="error")
        raw.apply_function(repair, picks=np.arange(n_channels), channel_wise=False, verbose="error")
        return self.marked(raw, changes.notes, changes.bads)

    def _is_single_precision(self) -> bool:
        """Single precision would round the samples of any file that did not already have it."""
        is_fif = self.path is not None and isinstance(self.raw, mne.io.Raw)
        has_no_range = all(channel["range"] == 1 for channel in self.raw.info["chs"])
        return is_fif and self.raw.orig_format == "single" and has_no_range

    def write(self, path: Path, changes: Changes) -> None:
        """Write the copy as a FIF file."""
        raw = self.to_raw(changes)
        if self.path and not isinstance(raw, mne.io.Raw):
            self.warn("no maintained library writes its format, so the copy is a FIF file.")
        precision = "single" if self._is_single_precision() else "double"
        raw.save(path, fmt=precision, verbose="error")
