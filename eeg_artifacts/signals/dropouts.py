"""Stretches in which a channel is missing or holds one value. Signals are (channels, samples)."""

import numpy as np

from eeg_artifacts.utils.masks import find_row_runs


def long_runs(mask: np.ndarray, least: float) -> np.ndarray:
    """The mask without its runs of fewer than `least` samples."""
    result = np.zeros(mask.shape, bool)
    if np.count_nonzero(mask, axis=1).max() >= least:
        spans = find_row_runs(mask)
        for row, start, stop in spans[spans[:, 2] - spans[:, 1] >= least]:
            result[row, start:stop] = True
    return result


def find_flat(signal: np.ndarray, least: float) -> np.ndarray:
    """Where a channel holds one value for so many samples, or from end to end."""
    same = np.zeros(signal.shape, bool)
    same[:, 1:] = signal[:, 1:] == signal[:, :-1]
    flat = long_runs(same, min(least, signal.shape[1]) - 1)
    flat[:, :-1] |= flat[:, 1:]
    return flat


def bridged(signal: np.ndarray, empty: np.ndarray) -> np.ndarray:
    """With straight lines across the `empty` samples, so that filters do not spread them."""
    if not empty.any():
        return signal
    signal = np.where(empty, 0, signal)
    for row, gaps in zip(signal, empty, strict=True):
        if gaps.any() and not gaps.all():
            row[gaps] = np.interp(np.flatnonzero(gaps), np.flatnonzero(~gaps), row[~gaps])
    return signal
