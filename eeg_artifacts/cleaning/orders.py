"""What is done to each channel of a segment, and so which part of its signal is removed where."""

import bisect
from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from eeg_artifacts.cleaning.decisions import Action
from eeg_artifacts.cleaning.runs import is_class, is_fault
from eeg_artifacts.utils.masks import find_runs

ORDER = np.dtype(
    [
        ("row", "i8"),  # A channel of the segment.
        ("start", "i8"),  # The frames that it touches,
        ("stop", "i8"),
        ("first", "f8"),  # and its exact edges, which in a label file may lie within a frame.
        ("last", "f8"),
        ("part", "i1"),
        ("action", "i1"),
        ("is_fault", "?"),
        ("is_narrow", "?"),  # Whether a repair keeps to its own part.
    ]
)
Span = tuple[float, float]  # Frames.


class Part(IntEnum):
    """What can be removed on its own."""

    SLOW = 0
    FAST = 1
    HEART = 2


_PARTS = {"musc": Part.FAST, "pulse": Part.HEART}


def part_of(label: str) -> Part:
    """The part that a type of artifact mainly lies in."""
    return _PARTS.get(label, Part.SLOW)


def as_orders(findings: np.ndarray, classes: Sequence[str]) -> np.ndarray:
    """The model's findings as `ORDER`."""
    orders = np.zeros(len(findings), ORDER)
    for name in ("row", "start", "stop", "action"):
        orders[name] = findings[name]
    for name, part in _PARTS.items():
        orders["part"][is_class(findings, classes, name)] = part
    orders["first"] = orders["start"]
    orders["last"] = orders["stop"]
    orders["is_fault"] = is_fault(findings, classes)
    return orders


def frame_mask(orders: np.ndarray, n_frames: int) -> np.ndarray:
    """The frames that any of these orders covers."""
    mask = np.zeros(n_frames, bool)
    for start, stop in orders[["start", "stop"]].tolist():
        mask[start:stop] = True
    return mask


def cut_to(spans: Sequence[Span], orders: np.ndarray) -> list[Span]:
    """The parts of some spans, which rise and do not overlap, that lie within the orders' exact edges."""
    covered: list[Span] = []
    for first, last in sorted(orders[["first", "last"]].tolist()):
        if covered and first <= covered[-1][1]:
            covered[-1] = (covered[-1][0], max(last, covered[-1][1]))
        else:
            covered.append((first, last))
    lasts = [last for _, last in covered]
    parts = []
    for start, stop in spans:
        index = bisect.bisect_right(lasts, start)
        while index < len(covered) and covered[index][0] < stop:
            first, last = covered[index]
            parts.append((max(start, first), min(stop, last)))
            index += 1
    return parts


def removed_spans(orders: np.ndarray, untouched: np.ndarray | None) -> dict[Part, list[Span]]:
    """For one channel: where the slow band, the fast band and the heartbeat are removed.

    Where a repaired interval overlaps one that is not, muscle keeps to the fast band and the others to the slow one.
    """
    n_frames = orders["stop"].max()

    def mask(chosen: np.ndarray) -> np.ndarray:
        return frame_mask(orders[chosen], n_frames)

    is_repaired = orders["action"] == Action.REPAIR
    is_wide = is_repaired & ~orders["is_narrow"]
    is_pulse = orders["part"] == Part.HEART
    is_fast = orders["part"] == Part.FAST
    is_slow = ~(orders["is_fault"] | is_pulse | is_fast)

    kept_slow = mask((is_slow | is_pulse) & ~is_repaired)
    kept_fast = mask(is_fast & ~is_repaired)
    slow = mask(is_slow & is_repaired) | (mask(is_fast & is_wide) & ~kept_slow)
    fast = mask(is_fast & is_repaired) | (mask(is_slow & is_wide) & ~kept_fast)
    heart = mask(is_pulse & is_repaired) & ~mask(orders["action"] == Action.REJECT)

    is_free = ~mask(orders["is_fault"])
    if untouched is not None:
        is_free &= ~untouched[:n_frames]
    return {
        Part.SLOW: cut_to(find_runs(slow & is_free).tolist(), orders[is_repaired & ~is_pulse]),
        Part.FAST: cut_to(find_runs(fast & is_free).tolist(), orders[is_repaired & ~is_pulse]),
        Part.HEART: cut_to(find_runs(heart & is_free).tolist(), orders[is_repaired & is_pulse]),
    }
