"""Our notes as EEGLAB's events, and their place among those of a set."""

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
    return {
        "type": note.text,
        "latency": note.onset * sfreq + 1,
        "duration": note.duration * sfreq,
        "channel": ch_names.index(note.channel) + 1.0,
    }


def latency_of(value: np.ndarray) -> float:
    """The number in an event's field `latency`. An event without one comes last."""
    if not np.size(value):
        return np.inf
    return float(np.ravel(value)[0])


def merge_events(old: Sequence[Event], old_latencies: Sequence[float], new: Sequence[Event]) -> dict[str, list[Any]]:
    """Each field's values for all events, in the order of time."""
    events = [*old, *new]
    latencies = [*old_latencies, *(event["latency"] for event in new)]
    in_order = [events[index] for index in np.argsort(latencies, kind="stable")]
    columns = {}
    for name in dict.fromkeys([*events[0], *_OUR_FIELDS]):
        default = _OUR_FIELDS.get(name, EMPTY)
        columns[name] = [event.get(name, default) for event in in_order]
    return columns
