"""Between boolean masks and the spans that they cover."""

from collections.abc import Iterable

import numpy as np


def find_runs(mask: np.ndarray) -> np.ndarray:
    """The start and stop index of each run of true values in a 1-D mask, shaped (runs, 2)."""
    # With a zero at either end, the changes alternate between a start and a stop.
    zero = np.int8(0)
    changes = np.diff(mask.astype(np.int8), prepend=zero, append=zero)
    return np.flatnonzero(changes).reshape(-1, 2)


def find_row_runs(mask: np.ndarray) -> np.ndarray:
    """The row, start and stop of each run of true values along the rows of a 2-D mask, shaped (runs, 3)."""
    # A false value after each row keeps the runs apart when the rows are laid end to end.
    padded = np.pad(mask, ((0, 0), (0, 1)))
    rows, edges = np.divmod(find_runs(padded.ravel()), padded.shape[1])
    return np.column_stack([rows[:, 0], edges])


def covered_length(starts: np.ndarray, stops: np.ndarray) -> float:
    """The length of the union of intervals."""
    # In the order of their starts, each interval adds what lies beyond all those before it.
    order = np.argsort(starts, kind="stable")
    starts = starts[order]
    reached = np.maximum.accumulate(stops[order])
    reached_before = np.concatenate([starts[:1], reached[:-1]])
    added = reached - np.maximum(starts, reached_before)
    return float(added.sum())


def find_gaps(spans: Iterable[tuple[float, float]], end: float) -> list[tuple[float, float]]:
    """The parts of 0 to `end` that no (start, stop) span covers."""
    gaps = []
    reached = 0.0
    for start, stop in [*sorted(spans), (end, end)]:
        gap_stop = min(start, end)
        if gap_stop > reached:
            gaps.append((reached, gap_stop))
        reached = max(reached, stop)
    return gaps
