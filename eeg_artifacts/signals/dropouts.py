"""Spans in which a channel is missing or holds one value. Signals are (channels, samples)."""

import numpy as np

from eeg_artifacts.utils.masks import find_row_runs

_MAX_SAMPLE = 1e15  # A larger value is no measurement, and its square would overflow in single precision.


def find_missing(signal: np.ndarray) -> np.ndarray:
    """Where a sample is NaN, infinite or absurdly large."""
    return ~(np.abs(signal) < _MAX_SAMPLE)


def long_runs(mask: np.ndarray, min_samples: float) -> np.ndarray:
    """The mask without its runs of fewer than so many samples."""
    result = np.zeros(mask.shape, bool)
    if np.count_nonzero(mask, axis=1).max() < min_samples:
        return result
    spans = find_row_runs(mask)
    _, starts, stops = spans.T
    for row, start, stop in spans[stops - starts >= min_samples]:
        result[row, start:stop] = True
    return result


def find_flat(signal: np.ndarray, min_samples: float) -> np.ndarray:
    """Where a channel holds one value for so many samples, or from end to end."""
    is_repeat = np.zeros(signal.shape, bool)
    is_repeat[:, 1:] = signal[:, 1:] == signal[:, :-1]
    min_repeats = min(min_samples, signal.shape[1]) - 1
    flat = long_runs(is_repeat, min_repeats)
    flat[:, :-1] |= flat[:, 1:]  # The first sample of each run is no repeat.
    return flat


def bridged(signal: np.ndarray, empty: np.ndarray) -> np.ndarray:
    """The signal with straight lines across the `empty` samples, so that filters do not spread them."""
    if not empty.any():
        return signal
    signal = np.where(empty, 0, signal)
    for channel, is_gap in zip(signal, empty, strict=True):
        if is_gap.any() and not is_gap.all():
            gaps = np.flatnonzero(is_gap)
            known = np.flatnonzero(~is_gap)
            channel[gaps] = np.interp(gaps, known, channel[known])
    return signal
