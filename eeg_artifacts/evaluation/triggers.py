"""A recording's events and `BAD_` marks, in seconds on a clock without gaps."""

import contextlib
import math
import re
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from eeg_artifacts.errors import UnreadableError
from eeg_artifacts.evaluation.erp import MIN_EVENTS
from eeg_artifacts.formats import bids, events
from eeg_artifacts.formats.edf import Edf
from eeg_artifacts.formats.source import MICROVOLTS_PER_VOLT, Note, Source
from eeg_artifacts.utils.text import is_number, to_number

_BLOCK = 2**18  # Samples of a trigger channel that are read at once.
_MAX_CODES = 1000  # A channel with more values holds a signal, whatever its name.
# MNE's rule, and what becomes of such a mark when MNE exports it to BrainVision.
_BAD = re.compile(r"bad|comment/bad[_ ]", re.IGNORECASE)


def _is_bad(note: Note) -> bool:
    return bool(_BAD.match(note.text))


def _is_event(note: Note) -> bool:
    return events.is_event(note) and not _is_bad(note)


def _seconds(cell: str) -> float:
    """The number in a cell of a table, or NaN."""
    if not is_number(cell):
        return math.nan
    return to_number(cell)


def _from_bids_table(source: Source) -> list[Note]:
    """The rows of the recording's `events.tsv`. One without an onset is no event."""
    rows = []
    if source.path and (tables := bids.sidecars_ending(source.path, "events.tsv")):
        with contextlib.suppress(UnreadableError):  # The recording's own events then stand in.
            rows = bids.read_table(tables[0], ("onset",))
    notes = []
    for row in rows:
        onset = _seconds(row.get("onset", ""))
        names = [row.get(column) for column in ("trial_type", "value")]
        name = next((name for name in names if name and name != "n/a"), "event")
        if math.isfinite(onset):
            notes.append(Note(onset, _seconds(row.get("duration", "")), name, ""))
    return notes


def _spans(notes: Iterable[Note]) -> np.ndarray:
    spans = [(note.onset, note.onset + max(np.nan_to_num(note.duration), 0)) for note in notes]
    return np.array(spans, float).reshape(-1, 2)


def spans_of(source: Source, notes: list[Note]) -> np.ndarray:
    """The start and stop, (notes, 2), of each of these notes, which are on the recording's own clock."""
    return _spans(source.without_gaps(notes))


def bad_spans(source: Source) -> np.ndarray:
    """The start and stop of each `BAD_` mark in the recording or its BIDS table, (marks, 2).

    As in MNE, a mark on one channel counts for all.
    """
    own = spans_of(source, list(filter(_is_bad, source.own_notes())))
    return np.concatenate([own, _spans(filter(_is_bad, _from_bids_table(source)))])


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


def event_times(source: Source) -> dict[str, np.ndarray]:
    """The rising times of each type of event, from a BIDS table, the annotations or a trigger channel.

    They often say the same, so only one counts: the table, as in MNE-BIDS, or else the one with more events.
    """
    notes = list(filter(_is_event, _from_bids_table(source)))
    if len(notes) < MIN_EVENTS:
        annotations = source.without_gaps(list(filter(_is_event, source.own_notes())))
        notes = max(annotations, _from_trigger_channels(source), key=len)
    times = defaultdict(list)
    for note in notes:
        times[note.text].append(note.onset)
    return {name: np.unique(times[name]) for name in sorted(times)}
