"""A recording that MNE holds or reads. Its copy is a FIF file."""

import math
import re
import warnings
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import mne
import numpy as np

from eeg_artifacts.errors import UnreadableError, first_line
from eeg_artifacts.formats import events
from eeg_artifacts.formats.caps import nearest_electrode
from eeg_artifacts.formats.source import Changes, Note, Segment, Source
from eeg_artifacts.signals.channels import electrodes

_BLOCK = 2**16  # Samples that are changed at once.
_JOINT = re.compile(r"(EDGE )?boundary$|New Segment/")


def _sites(info: mne.Info) -> list[str]:
    """A channel whose name gives no position takes the name of the standard electrode nearest to where it lies."""
    return [
        name if electrodes(name) else nearest_electrode(channel["loc"][:3]) or name
        for name, channel in zip(info["ch_names"], info["chs"], strict=True)
    ]


def read_with_mne(path: Path, **options: Any) -> mne.io.BaseRaw:
    """Open a recording without loading its samples."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return mne.io.read_raw(path, verbose="error", **options)
    except Exception as error:  # MNE's readers fail in every way on damaged files.
        cause = first_line(error)
        if "Unsupported file type" in cause:
            problem = "its ending is that of no format that we read. Give it its right one, or export it as EDF"
        elif "number of trials" in cause:
            problem = "holds epochs. Give the continuous recording"
        elif isinstance(error, FileNotFoundError):
            problem = f"a side file is missing ({cause}). Put it beside this one"
        elif isinstance(error, ImportError) or "pip install" in str(error):
            problem = f"MNE needs another package to read it ({cause}). Install that"
        else:
            problem = f"cannot be read ({cause}). Check its ending, or copy or export it again"
        raise UnreadableError(f"{path}: {problem}.") from None


def as_annotations(
    notes: Sequence[Note], ch_names: Sequence[str], shift: float = 0, date: Any = None
) -> mne.Annotations:
    return mne.Annotations(
        [note.onset + shift for note in notes],
        [note.duration for note in notes],
        [note.text for note in notes],
        orig_time=date,
        ch_names=[[note.channel] if note.channel in ch_names else [] for note in notes],
    )


class MneSource(Source):
    suffix = ".fif"

    def __init__(self, raw: mne.io.BaseRaw, path: Path | None = None) -> None:
        super().__init__(path)
        self.raw, self.sfreq = raw, raw.info["sfreq"]
        self.ch_names, self.types, self.bads = list(raw.ch_names), raw.get_channel_types(), list(raw.info["bads"])
        self.sites, self.rates = _sites(raw.info), [self.sfreq] * len(self.ch_names)
        self.duration = raw.n_times / self.sfreq
        self.files += [Path(file) for file in raw.filenames if file]

    def _read(self, rows: Sequence[int], before: int, start: int, stop: int) -> np.ndarray:
        try:
            return 1e6 * self.raw.get_data(list(rows), start=before + start, stop=before + stop, verbose="error")
        except Exception as error:  # MNE's readers fail in every way on damaged files.
            raise UnreadableError(f"{self}: cannot be read ({first_line(error)}). Copy or export it again.") from None

    def segments(self, rows: Sequence[int]) -> list[Segment]:
        """The step where two recordings were joined is no artifact, so each is looked at alone."""
        edges, total, annotations = [0], int(self.raw.n_times), self.raw.annotations
        for onset, text in zip(annotations.onset - self.raw.first_time, annotations.description, strict=True):
            if (
                _JOINT.match(text)
                and edges[-1] + self.sfreq <= (at := math.ceil(onset * self.sfreq - 0.01)) <= total - self.sfreq
            ):
                edges.append(at)
        return [
            Segment(rows, self.sfreq, stop - first, partial(self._read, rows, first), first / self.sfreq, first)
            for first, stop in pairwise([*edges, total])
        ]

    def own_notes(self) -> list[Note]:
        annotations = self.raw.annotations
        onsets = annotations.onset - self.raw.first_time
        notes = []
        for index, text in enumerate(annotations.description):
            for channel in annotations.ch_names[index] or [""]:
                notes.append(Note(onsets[index], annotations.duration[index], str(text), channel))
        return notes

    def _code_blocks(self, row: int) -> Iterator[np.ndarray]:
        for start in range(0, self.raw.n_times, _BLOCK):
            values = self._read([row], 0, start, start + _BLOCK)[0] / 1e6
            yield np.rint(np.nan_to_num(values).clip(-(2**31), 2**31)).astype(np.int64)

    @cached_property
    def has_events(self) -> bool:
        if any(map(events.is_event, self.own_notes())):
            return True
        for row, name in enumerate(self.ch_names):
            is_trigger = self.types[row] == "stim" or events.is_trigger_name(name)
            if is_trigger and events.has_triggers(name, self._code_blocks(row)):
                return True
        return False

    def in_mne(self) -> mne.io.BaseRaw:
        return self.raw

    def annotations(self, notes: Sequence[Note]) -> mne.Annotations:
        # With a date, MNE counts from it. Without one, `set_annotations` counts from the first sample.
        date = self.raw.info["meas_date"]
        return as_annotations(notes, self.ch_names, self.raw.first_time if date else 0, date)

    def marked(self, raw: mne.io.BaseRaw, notes: Sequence[Note], bads: Sequence[str]) -> mne.io.BaseRaw:
        """Add to a Raw in place. Its own annotations already count from the start of the acquisition."""
        if notes:
            added = self.annotations(notes)
            onsets = added.onset + (0 if added.orig_time else raw.first_time)
            raw.annotations.append(onsets, added.duration, added.description, added.ch_names)
        raw.info["bads"] = [name for name in dict.fromkeys([*raw.info["bads"], *bads]) if name in raw.ch_names]
        return raw

    def subtract(self, samples: np.ndarray, changes: Changes, steps: Sequence[float]) -> None:
        """Repair (channels, samples) in place. `steps` are the microvolts in one unit of each channel."""
        limits = np.iinfo(samples.dtype) if samples.dtype.kind in "iu" else None
        for segment, removed in changes.removed.items():
            for start in range(0, segment.n_samples, _BLOCK):
                block = removed(start, min(start + _BLOCK, segment.n_samples))
                for row, microvolts in zip(segment.rows, block, strict=True):
                    changed = np.flatnonzero(microvolts)
                    places = segment.first + start + changed
                    values = samples[row, places] - microvolts[changed].astype(float) / steps[row]
                    samples[row, places] = np.clip(np.rint(values), limits.min, limits.max) if limits else values

    def to_raw(self, changes: Changes) -> mne.io.BaseRaw:
        def repair(samples: np.ndarray) -> np.ndarray:
            self.subtract(samples, changes, [1e6] * len(samples))
            return samples

        raw = self.raw.copy().load_data(verbose="error")
        raw.apply_function(repair, picks=np.arange(len(self.ch_names)), channel_wise=False, verbose="error")
        return self.marked(raw, changes.notes, changes.bads)

    def write(self, path: Path, changes: Changes) -> None:
        raw = self.to_raw(changes)
        if self.path and not isinstance(raw, mne.io.Raw):
            self.warn("no maintained library writes its format, so the copy is a FIF file.")
        # Single precision would round the samples of any file that did not already have it.
        is_single = isinstance(raw, mne.io.Raw) and raw.orig_format == "single" and self.path is not None
        is_single = is_single and all(channel["range"] == 1 for channel in raw.info["chs"])
        raw.save(path, fmt="single" if is_single else "double", verbose="error")
