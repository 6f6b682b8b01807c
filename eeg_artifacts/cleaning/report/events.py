"""Intervals as events: what a person would call one blink, on however many channels."""

import numpy as np

from eeg_artifacts.cleaning.decisions import Action, Reason

MOST_ROWS = 8  # Channels that are named, and drawn, for an event.
# `focus`, `confidence` and `reason` are those of its largest interval. `rows` is filled up with -1.
EVENT = np.dtype(
    [
        *((name, "f8") for name in ("start", "stop", "focus", "confidence", "size")),
        *((name, "i4") for name in ("label", "action", "reason", "count")),
        ("rows", "i4", MOST_ROWS),
    ]
)
_LONGEST = 10.0  # Seconds. Intervals that start further apart are events of their own, even if others link them.


def as_events(intervals: np.ndarray) -> np.ndarray:
    intervals = intervals[np.lexsort((intervals["start"], intervals["action"], intervals["label"]))]
    firsts, key, begun, reached = [], None, 0.0, 0.0
    for index, (label, action, start, stop) in enumerate(intervals[["label", "action", "start", "stop"]].tolist()):
        if (label, action) != key or start > reached or start > begun + _LONGEST:
            firsts.append(index)
            key, begun, reached = (label, action), start, stop
        reached = max(reached, stop)
    events = np.zeros(len(firsts), EVENT)
    if not firsts:
        return events
    owner = np.repeat(np.arange(len(firsts)), np.diff([*firsts, len(intervals)]))
    events["start"], events["stop"] = intervals["start"][firsts], np.maximum.reduceat(intervals["stop"], firsts)
    intervals = intervals[np.lexsort((-intervals["size"], owner))]
    for name in ("confidence", "size", "label", "action", "reason"):
        events[name] = intervals[name][firsts]
    largest = intervals[firsts]
    events["focus"] = largest["start"] + np.minimum(largest["stop"] - largest["start"], _LONGEST / 2) / 2
    once = np.sort(np.unique(owner * 2**16 + intervals["row"], return_index=True)[1])
    owner, rows = owner[once], intervals["row"][once]
    rank = np.arange(len(owner)) - np.searchsorted(owner, owner)
    events["count"], events["rows"] = np.bincount(owner), -1
    events["rows"][owner[rank < MOST_ROWS], rank[rank < MOST_ROWS]] = rows[rank < MOST_ROWS]
    return events[np.argsort(events["start"], kind="stable")]


def worth_a_look(events: np.ndarray) -> dict[str, np.ndarray]:
    """Indices under each heading, the most pressing first."""
    by_size = np.argsort(-events["size"], kind="stable")
    repairs = by_size[events["action"][by_size] == Action.REPAIR]
    sizeable = repairs[: max(len(repairs) // 2, 10)]  # Doubt about a tiny repair matters little.
    return {
        "Largest repairs": repairs,
        "Least certain repairs": sizeable[np.argsort(events["confidence"][sizeable], kind="stable")],
        "Kept: may be brain activity": by_size[events["reason"][by_size] == Reason.MAY_BE_BRAIN],
    }


def by_urgency(events: np.ndarray) -> np.ndarray:
    """All indices: the lists above in turn with a scatter over the whole recording."""
    scatter = np.argsort(np.arange(len(events)) * (np.sqrt(5) - 1) / 2 % 1)
    ranks = np.full(len(events), len(events))
    for order in (*worth_a_look(events).values(), scatter):
        ranks[order] = np.minimum(ranks[order], np.arange(len(order)))
    return np.argsort(ranks, kind="stable")
