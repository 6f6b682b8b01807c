"""Labelled intervals, and the step between intervals and masks."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

ALL_CHANNELS = ""


class Interval(NamedTuple):
    """One label from `start` up to `stop`, in seconds from the recording's first sample."""

    channel: str
    start: float
    stop: float
    label: str
    rater: str = ""


def runs(mask: np.ndarray) -> np.ndarray:
    """The (start, stop) index pairs of each run of true values."""
    return np.flatnonzero(np.diff(mask.astype(np.int8), prepend=np.int8(0), append=np.int8(0))).reshape(-1, 2)


def gaps(spans: Iterable[tuple[float, float]], end: float) -> list[tuple[float, float]]:
    """The parts of 0 to `end` that no span covers."""
    found, reached = [], 0.0
    for start, stop in [*sorted(spans), (end, end)]:
        if min(start, end) > reached:
            found.append((reached, min(start, end)))
        reached = max(reached, stop)
    return found
