"""Intervals in the compact form that windows are cut from: samples and indices in place of seconds and names."""

from collections.abc import Sequence

import numpy as np

from eeg_artifacts.labels.intervals import ALL_CHANNELS, Interval
from eeg_artifacts.labels.vocabulary import CLEAN, UNKNOWN
from eeg_artifacts.signals.channels import affected

# The columns of an array of marks.
START = 0
STOP = 1
KIND = 2
CHANNEL = 3
RATER = 4
_N_COLUMNS = 5

# A kind is a class's index or one of these, which also index the last two planes of a raster.
OTHER = -2  # An artifact that is none of the classes.
UNSURE = -1  # Nobody has said whether there is an artifact.
_N_EXTRA_KINDS = 2

# A channel is an input's index or one of these.
ELSEWHERE = -2  # A channel that is not among the inputs.
EVERY = -1  # All channels. As a rater, all raters.


def _to_sample(seconds: float, sfreq: float, n_samples: int) -> int:
    """The nearest sample, held within the recording."""
    return round(min(max(seconds * sfreq, 0), n_samples))


def to_marks(
    intervals: Sequence[Interval], classes: Sequence[str], channels: Sequence[str], sfreq: float, n_samples: int
) -> tuple[np.ndarray, int]:
    """Turn one recording's intervals into marks. Clean and empty intervals give none.

    Parameters
    ----------
    intervals : sequence of Interval
        The recording's labels.
    classes : sequence of str
        The types that a model tells apart.
    channels : sequence of str
        The model's inputs. An interval gives one mark for each input that it applies to.
    sfreq : float
        The rate in Hz at which samples are counted.
    n_samples : int
        The recording's length at that rate.

    Returns
    -------
    marks : ndarray of int, shape (n_marks, 5)
        Its columns are `START`, `STOP`, `KIND`, `CHANNEL` and `RATER`.
    n_raters : int
        At least 1.
    """
    raters = sorted({interval.rater for interval in intervals if interval.rater})
    rater_indices = {name: index for index, name in enumerate(raters)}
    kinds = {name: index for index, name in enumerate(classes)}
    kinds[UNKNOWN] = UNSURE

    inputs_of = {ALL_CHANNELS: [EVERY]}
    marks = []
    for interval in intervals:
        start = _to_sample(interval.start, sfreq, n_samples)
        stop = _to_sample(interval.stop, sfreq, n_samples)
        if interval.label == CLEAN or stop <= start:
            continue
        if interval.channel not in inputs_of:
            inputs_of[interval.channel] = affected(interval.channel, channels) or [ELSEWHERE]
        kind = kinds.get(interval.label, OTHER)
        rater = rater_indices.get(interval.rater, EVERY)
        for channel in inputs_of[interval.channel]:
            marks.append((start, stop, kind, channel, rater))
    return np.array(marks, np.int64).reshape(-1, _N_COLUMNS), max(len(raters), 1)


def _as_index(code: int) -> int | slice:
    """Where a mark's channel or rater lies along its axis of a raster."""
    if code == EVERY:
        return slice(None)
    return code


def rasterise(
    marks: np.ndarray, n_raters: int, start: int, stop: int, n_classes: int, n_channels: int | None = None
) -> np.ndarray:
    """Spell marks out sample by sample.

    Parameters
    ----------
    marks : ndarray, shape (n_marks, 5)
        From `to_marks`.
    n_raters : int
        From `to_marks`.
    start, stop : int
        The samples that are wanted.
    n_classes : int
        The number of classes. Two planes follow theirs, for `OTHER` and `UNSURE`.
    n_channels : int or None
        The number of inputs. With None there is one row, on which a mark on any channel counts.

    Returns
    -------
    ndarray of bool, shape (n_raters, n_channels or 1, n_classes + 2, stop - start)
    """
    shape = (n_raters, n_channels or 1, n_classes + _N_EXTRA_KINDS, stop - start)
    raster = np.zeros(shape, bool)
    is_inside = (marks[:, START] < stop) & (marks[:, STOP] > start)
    for mark_start, mark_stop, kind, channel, rater in marks[is_inside].tolist():
        if n_channels is None:
            channel = EVERY
        if channel == ELSEWHERE:
            continue
        samples = slice(max(mark_start - start, 0), mark_stop - start)
        raster[_as_index(rater), _as_index(channel), kind, samples] = True
    return raster


def overlaps(marks: np.ndarray, starts: np.ndarray, length: int) -> np.ndarray:
    """Whether each window, of `length` samples from one of `starts`, holds any of the marks.

    It does if more marks have begun before its end than have ended by its start.
    """
    n_begun = np.searchsorted(np.sort(marks[:, START]), starts + length)
    n_ended = np.searchsorted(np.sort(marks[:, STOP]), starts, side="right")
    return n_begun > n_ended
