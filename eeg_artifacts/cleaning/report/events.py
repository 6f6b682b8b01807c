"""Intervals as events: what a person would call one blink, on however many channels."""

import numpy as np

from eeg_artifacts.cleaning.decisions import Action, Reason
from eeg_artifacts.labels.review import Decider

MAX_ROWS = 8  # Channels that are named, and drawn, for an event.
NO_ROW = -1
# `confidence`, `size` and `reason` are those of the event's largest interval.
EVENT = np.dtype(
    [
        ("start", "f8"),  # Seconds.
        ("stop", "f8"),
        ("focus", "f8"),  # The time on which its traces are centred.
        ("confidence", "f8"),
        ("size", "f8"),  # Microvolts.
        ("label", "i4"),
        ("action", "i4"),
        ("reason", "i4"),
        ("decider", "i4"),
        ("count", "i4"),  # Of its channels.
        ("rows", "i4", MAX_ROWS),  # Its channels from the largest down, filled up with NO_ROW.
    ]
)
_MAX_SPREAD = 10.0  # Seconds. Intervals that start further apart are events of their own, even if others link them.
_FRINGE_MARGIN = 0.1  # Seconds by which a fringe may stick out of the repairs.
_MAX_FOCUS_DELAY = 2.5  # Seconds after its start, so that the onset of a long interval is in view.
_MIN_SIZEABLE = 10  # Repairs among which the least certain are sought.
_GOLDEN_FRACTION = (np.sqrt(5) - 1) / 2


def _first_of_each_event(intervals: np.ndarray, actions: np.ndarray) -> list[int]:
    """Where each event begins among intervals that are sorted by label, action, decider and start."""
    firsts = []
    event_key = None
    event_start = 0.0
    event_stop = 0.0
    fields = intervals[["label", "decider", "start", "stop"]].tolist()
    for index, (action, (label, decider, start, stop)) in enumerate(zip(actions.tolist(), fields, strict=True)):
        key = (label, action, decider)
        if key != event_key or start > event_stop or start > event_start + _MAX_SPREAD:
            firsts.append(index)
            event_key = key
            event_start = start
            event_stop = stop
        event_stop = max(event_stop, stop)
    return firsts


def _fill_channels(events: np.ndarray, event_indices: np.ndarray, rows: np.ndarray) -> None:
    """Set `count` and `rows` from the event and the channel of each interval, sorted by event and falling size."""
    # A channel may have several intervals in one event, and only its first counts.
    pairs = event_indices * (int(rows.max()) + 1) + rows
    _, firsts = np.unique(pairs, return_index=True)
    firsts.sort()
    event_indices = event_indices[firsts]
    rows = rows[firsts]

    ranks = np.arange(len(rows)) - np.searchsorted(event_indices, event_indices)
    is_named = ranks < MAX_ROWS
    events["count"] = np.bincount(event_indices)
    events["rows"] = NO_ROW
    events["rows"][event_indices[is_named], ranks[is_named]] = rows[is_named]


def _is_fringe(intervals: np.ndarray) -> np.ndarray:
    """Which intervals were too faint to repair, but lie within a repaired event of their type."""
    is_fringe = np.zeros(len(intervals), bool)
    is_unsure = (intervals["action"] == Action.KEEP) & (intervals["reason"] == Reason.UNSURE)
    for label, decider in np.unique(intervals[["label", "decider"]][is_unsure]).tolist():
        is_alike = (intervals["label"] == label) & (intervals["decider"] == decider)
        repairs = intervals[is_alike & (intervals["action"] == Action.REPAIR)]
        repairs = repairs[np.argsort(repairs["start"])]
        if not len(repairs):
            continue
        # How far the repairs reach that have begun by each unsure interval's start.
        reach = np.append(-np.inf, np.maximum.accumulate(repairs["stop"]))
        unsure = intervals[is_alike & is_unsure]
        n_begun = np.searchsorted(repairs["start"], unsure["start"] + _FRINGE_MARGIN, side="right")
        is_fringe[is_alike & is_unsure] = reach[n_begun] >= unsure["stop"] - _FRINGE_MARGIN
    return is_fringe


def as_events(intervals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Join the intervals that overlap in time and share their label, their action and who decided that.

    A repaired event also takes in its fringe, such as the far channels of a blink, although that is kept.

    Parameters
    ----------
    intervals : ndarray of `analysis.INTERVAL`, shape (intervals,)

    Returns
    -------
    events : ndarray of `EVENT`, shape (events,)
        In the order of their starts.
    event_of_interval : ndarray of int, shape (intervals,)
    """
    actions = np.where(_is_fringe(intervals), Action.REPAIR, intervals["action"])
    order = np.lexsort((intervals["start"], intervals["decider"], actions, intervals["label"]))
    intervals = intervals[order]
    event_of_interval = np.zeros(len(intervals), int)
    firsts = _first_of_each_event(intervals, actions[order])
    events = np.zeros(len(firsts), EVENT)
    if not firsts:
        return events, event_of_interval
    events["start"] = intervals["start"][firsts]
    events["stop"] = np.maximum.reduceat(intervals["stop"], firsts)

    n_intervals = np.diff([*firsts, len(intervals)])
    event_indices = np.repeat(np.arange(len(events)), n_intervals)
    intervals = intervals[np.lexsort((-intervals["size"], intervals["action"], event_indices))]
    largest = intervals[firsts]
    for name in ("confidence", "size", "label", "action", "reason", "decider"):
        events[name] = largest[name]
    half_durations = (largest["stop"] - largest["start"]) / 2
    events["focus"] = largest["start"] + np.minimum(half_durations, _MAX_FOCUS_DELAY)
    _fill_channels(events, event_indices, intervals["row"])

    by_start = np.argsort(events["start"], kind="stable")
    event_of_interval[order] = np.argsort(by_start)[event_indices]
    return events[by_start], event_of_interval


def rows_of(event: np.void) -> list[int]:
    """The channels that are named for an event, from the largest down."""
    return [row for row in event["rows"].tolist() if row != NO_ROW]


def worth_a_look(events: np.ndarray) -> dict[str, np.ndarray]:
    """Indices of events under each heading, the most pressing first."""
    by_size = np.argsort(-events["size"], kind="stable")
    repairs = by_size[events["action"][by_size] == Action.REPAIR]
    sizeable = repairs[: max(len(repairs) // 2, _MIN_SIZEABLE)]  # Doubt about a tiny repair matters little.
    return {
        "Largest repairs": repairs,
        "Least certain of the larger repairs": sizeable[np.argsort(events["confidence"][sizeable], kind="stable")],
        "Kept: may be brain activity": by_size[events["reason"][by_size] == Reason.MAY_BE_BRAIN],
    }


def by_urgency(events: np.ndarray) -> np.ndarray:
    """The indices of all events: the lists of `worth_a_look` in turn with a scatter over the whole recording."""
    # However few are taken from the start of this order, they are spread evenly.
    scatter = np.argsort(np.arange(len(events)) * _GOLDEN_FRACTION % 1)
    ranks = np.full(len(events), len(events))
    persons = np.flatnonzero(events["decider"] == Decider.PERSON)  # So that they can see what came of their review.
    for order in (*worth_a_look(events).values(), persons, scatter):
        ranks[order] = np.minimum(ranks[order], np.arange(len(order)))
    return np.argsort(ranks, kind="stable")
