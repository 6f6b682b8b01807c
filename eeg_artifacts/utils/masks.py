"""Between boolean masks and the spans that they cover."""

from collections.abc import Iterable

import numpy as np


def find_runs(mask: np.ndarray) -> np.ndarray:
    """The (start, stop) index pairs of each run of true values."""
    return np.flatnonzero(np.diff(mask.astype(np.int8), prepend=np.int8(0), append=np.int8(0))).reshape(-1, 2)


def find_row_runs(mask: np.ndarray) -> np.ndarray:
    """The (row, start, stop) of each run of true values along the rows."""
    rows, edges = np.divmod(find_runs(np.pad(mask, ((0, 0), (0, 1))).ravel()), mask.shape[1] + 1)
    return np.column_stack([rows[:, 0], edges])


def covered_length(starts: np.ndarray, stops: np.ndarray) -> float:
    """The length of the union of intervals."""
    order = np.argsort(starts, kind="stable")
    starts, reached = starts[order], np.maximum.accumulate(stops[order])
    return float((reached - np.maximum(starts, np.concatenate([starts[:1], reached[:-1]]))).sum())


def find_gaps(spans: Iterable[tuple[float, float]], end: float) -> list[tuple[float, float]]:
    """The parts of 0 to `end` that no span covers."""
    found, reached = [], 0.0
    for start, stop in [*sorted(spans), (end, end)]:
        if min(start, end) > reached:
            found.append((reached, min(start, end)))
        reached = max(reached, stop)
    return found
