"""A recording's events and `BAD_` marks, in seconds on a clock without gaps."""

import csv
import math
from collections import defaultdict

import numpy as np

from eeg_artifacts.formats import bids, events
from eeg_artifacts.formats.edf import Edf
from eeg_artifacts.formats.source import MICROVOLTS_PER_VOLT, Note, Source
from eeg_artifacts.utils.text import read_text

_BLOCK = 2**18  # Samples of a trigger channel that are read at once.
_MAX_CODES = 1000  # A channel with more values holds a signal, whatever its name.


def spans_of(source: Source, notes: list[Note]) -> np.ndarray:
    """The start and stop of each of these notes, (notes, 2)."""
    spans = [(note.onset, note.onset + np.nan_to_num(note.duration)) for note in source.without_gaps(notes)]
    return np.array(spans, float).reshape(-1, 2)


def bad_spans(source: Source) -> np.ndarray:
    """The start and stop of each `BAD_` mark, (marks, 2). As in MNE, a mark on one channel counts for all."""
    return spans_of(source, [note for note in source.own_notes() if note.text.lower().startswith("bad")])


def _triggers(source: Source, row: int) -> list[Note]:
    """An event wherever a channel's code rises, as `mne.find_events` has it."""
    unit = MICROVOLTS_PER_VOLT
    if isinstance(source, Edf):
        unit = source.records.channels[row].microvolts or unit
    notes = []
    for segment in source.segments([row]):
        for start in range(0, segment.n_samples, _BLOCK):
            first = max(start - 1, 0)
            values = segment.read(first, min(start + _BLOCK, segment.n_samples))[0] / unit
            codes = np.rint(np.nan_to_num(values).clip(-(2**31), 2**31)).astype(np.int64)
            if events.is_status_name(source.ch_names[row]):
                codes &= events.TRIGGER_BITS
            rises = np.flatnonzero((np.diff(codes) > 0) & (codes[1:] > 0)) + 1
            if len(np.unique(codes[rises])) > _MAX_CODES:
                return []
            onsets = (segment.first + first + rises) / segment.sfreq
            notes += [Note(onset, 0, str(code), "") for onset, code in zip(onsets, codes[rises], strict=True)]
    return notes


def _from_trigger_channels(source: Source) -> list[Note]:
    """Those of the channel with the most codes. Some systems also store each of its bits as a channel."""
    best: list[Note] = []
    for row, name in enumerate(source.ch_names):
        if source.rates[row] and (source.types[row] == "stim" or events.is_trigger_name(name)):
            best = max(best, _triggers(source, row), key=lambda notes: (len({note.text for note in notes}), len(notes)))
    return best


def _from_bids_table(source: Source) -> list[Note]:
    """The rows of the recording's `events.tsv`. One without an onset is no event."""
    if source.path is None:
        return []
    tables = [file for file in bids.sidecars(source.path) if file.name.endswith("events.tsv")]
    if not tables:
        return []
    notes = []
    for row in csv.DictReader(read_text(tables[0]).splitlines(), delimiter="\t", quoting=csv.QUOTE_NONE):
        try:
            onset = float(row.get("onset") or "")
        except ValueError:
            continue
        names = [row.get(column) for column in ("trial_type", "value")]
        name = next((name for name in names if name and name != "n/a"), "event")
        if math.isfinite(onset):
            notes.append(Note(onset, 0, name, ""))
    return list(filter(events.is_event, notes))


def event_times(source: Source) -> dict[str, np.ndarray]:
    """The rising times of each type of event, from the annotations, a trigger channel or a BIDS table.

    They often say the same, so only the one with the most events counts.
    """
    annotations = source.without_gaps(list(filter(events.is_event, source.own_notes())))
    notes = max(annotations, _from_trigger_channels(source), _from_bids_table(source), key=len)
    times = defaultdict(list)
    for note in notes:
        times[note.text].append(note.onset)
    return {name: np.unique(times[name]) for name in sorted(times)}
