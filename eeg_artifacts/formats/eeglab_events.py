"""Notes as EEGLAB's events and back, and the place of new events among those of a set."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from eeg_artifacts.formats.source import Note

# An event's fields are up to the user. Its values are texts, numbers, or values of a file that are passed on unread.
Event = Mapping[str, Any]
EMPTY = np.empty((0, 0))  # MATLAB's `[]`.
_OUR_FIELDS = {"type": "", "latency": 0.0, "duration": 0.0, "channel": 0.0}


def as_event(note: Note, sfreq: float, ch_names: Sequence[str]) -> Event:
    """EEGLAB counts in samples, and both samples and channels from 1."""
    channel = 0.0  # All of them.
    if note.channel:
        channel = ch_names.index(note.channel) + 1.0
    return {"type": note.text, "latency": note.onset * sfreq + 1, "duration": note.duration * sfreq, "channel": channel}


def as_notes(columns: Mapping[str, Any], sfreq: float, ch_names: Sequence[str]) -> list[Note]:
    """A set's events, if they have our fields. pymatreader gives a list for each field, or one event's values."""
    if not _OUR_FIELDS.keys() <= columns.keys():
        return []
    values = [columns[name] for name in _OUR_FIELDS]
    rows = [tuple(values)]
    if all(isinstance(column, list) for column in values):
        rows = list(zip(*values, strict=False))
    notes = []
    for text, latency, duration, number in rows:
        if not (_is_number(latency) and _is_number(duration)):
            continue
        channel = ""
        if _is_number(number) and 1 <= number <= len(ch_names):
            channel = ch_names[int(number) - 1]
        notes.append(Note((latency - 1) / sfreq, duration / sfreq, str(text), channel))
    return notes


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and bool(np.isfinite(value))


def latency_of(value: np.ndarray) -> float:
    """The number in an event's field `latency`. An event without one comes last."""
    if not np.size(value):
        return np.inf
    return float(np.ravel(value)[0])


def merge_events(old: Sequence[Event], old_latencies: Sequence[float], new: Sequence[Event]) -> list[Event]:
    """All events in the order of time, each with every field."""
    events = [*old, *new]
    latencies = [*old_latencies, *(event["latency"] for event in new)]
    blank = dict.fromkeys(events[0], EMPTY) | _OUR_FIELDS
    return [{**blank, **events[index]} for index in np.argsort(latencies, kind="stable")]
