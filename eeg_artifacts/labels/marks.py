"""Intervals in the compact form that windows are cut from: samples and indices in place of seconds and names."""

from collections.abc import Sequence

import numpy as np

from eeg_artifacts.labels.intervals import ALL_CHANNELS, Interval
from eeg_artifacts.labels.vocabulary import CLEAN, UNKNOWN
from eeg_artifacts.signals.channels import affected

# The columns of an array of marks.
START, STOP, KIND, CHANNEL, RATER = range(5)
# A kind is a class's index or one of these, which also index the last two planes of a raster.
OTHER, UNSURE = -2, -1
# A channel is an input's index or one of these. EVERY also stands for all raters.
ELSEWHERE, EVERY = -2, -1


def to_marks(
    intervals: Sequence[Interval], classes: Sequence[str], channels: Sequence[str], sfreq: float, n_samples: int
) -> tuple[np.ndarray, int]:
    """The marks, and the number of raters."""
    raters = sorted({interval.rater for interval in intervals} - {""})
    kinds = {name: index for index, name in enumerate(classes)} | {UNKNOWN: UNSURE}
    targets = {name: affected(name, channels) or [ELSEWHERE] for name in {interval.channel for interval in intervals}}
    targets[ALL_CHANNELS] = [EVERY]
    marks = []
    for channel, start, stop, label, rater in intervals:
        first, last = (round(min(max(time * sfreq, 0), n_samples)) for time in (start, stop))
        if label != CLEAN and last > first:
            who = raters.index(rater) if rater else EVERY
            marks += [(first, last, kinds.get(label, OTHER), target, who) for target in targets[channel]]
    return np.array(marks, np.int64).reshape(-1, 5), max(len(raters), 1)


def rasterise(
    marks: np.ndarray, n_raters: int, start: int, stop: int, n_classes: int, n_channels: int | None = None
) -> np.ndarray:
    """Whether each (rater, channel, kind, sample) is marked. Without `n_channels`, any channel counts."""
    raster = np.zeros((n_raters, n_channels or 1, n_classes + 2, stop - start), bool)
    for first, last, kind, channel, rater in marks[(marks[:, START] < stop) & (marks[:, STOP] > start)].tolist():
        if n_channels is None or channel != ELSEWHERE:
            rows = slice(None) if n_channels is None or channel == EVERY else channel
            raster[slice(None) if rater == EVERY else rater, rows, kind, max(first - start, 0) : last - start] = True
    return raster


def overlaps(marks: np.ndarray, starts: np.ndarray, length: int) -> np.ndarray:
    """Whether each window holds any of the marks."""
    begun = np.searchsorted(np.sort(marks[:, START]), starts + length)
    ended = np.searchsorted(np.sort(marks[:, STOP]), starts, side="right")
    return begun > ended
