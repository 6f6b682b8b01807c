"""Spans that hold no EEG to repair: missing, flat or clipped. Rules find these better than a model."""

import math

import numpy as np

from eeg_artifacts.signals.conditioning import FRAME_RATE
from eeg_artifacts.signals.dropouts import bridged, find_flat, find_missing, long_runs
from eeg_artifacts.utils.masks import find_row_runs

CAUSES = ("missing", "flat", "clipped")
MIN_FLAT_SECONDS = 0.5
MAX_FAINT_RANGE = 1e-3  # Of the median channel's range: below any amplifier's own noise.
MIN_RAIL_SECONDS = 0.04  # In all, at the very same extreme value, which no crest of EEG reaches by chance,
MIN_RAIL_SAMPLES = 5
MIN_CLIPPED_SECONDS = 0.01  # and in one run.
MIN_CLIPPED_SAMPLES = 3
MIN_LEVELS = 40  # With coarse steps a small signal rests at its extremes too, but it has few values between them.


def _find_clipped(signal: np.ndarray, sfreq: float) -> np.ndarray:
    """Where a channel rests at its largest or its smallest value."""
    min_at_rail = max(MIN_RAIL_SECONDS * sfreq, MIN_RAIL_SAMPLES)
    min_run = max(round(MIN_CLIPPED_SECONDS * sfreq, 9), MIN_CLIPPED_SAMPLES)
    clipped = np.zeros(signal.shape, bool)
    for rail in (signal.max(axis=1, keepdims=True), signal.min(axis=1, keepdims=True)):
        at_rail = signal == rail
        counts = np.count_nonzero(at_rail, axis=1)
        for row in np.flatnonzero(counts >= min_at_rail):
            if len(np.unique(signal[row])) > MIN_LEVELS:
                clipped[row] |= long_runs(at_rail[[row]], min_run)[0]
    return clipped


def _find_faint(signal: np.ndarray, sfreq: float) -> np.ndarray:
    """Where a channel is far fainter than the others, as one that was railed and then filtered."""
    n_channels, n_samples = signal.shape
    block_size = int(MIN_FLAT_SECONDS * sfreq)
    n_blocks = n_samples // block_size
    if not n_blocks or n_channels == 1:
        return np.zeros(signal.shape, bool)

    blocks = signal[:, : n_blocks * block_size].reshape(n_channels, n_blocks, block_size)
    ranges = np.ptp(blocks, axis=-1)
    typical_range = np.quantile(np.median(ranges, axis=1), 0.5, method="higher")
    is_faint = (ranges < MAX_FAINT_RANGE * typical_range) & (ranges > 0)
    if not is_faint.any():
        return np.zeros(signal.shape, bool)
    block_of_sample = np.minimum(np.arange(n_samples) // block_size, n_blocks - 1)
    return is_faint[:, block_of_sample]


def is_empty(faults: np.ndarray) -> np.ndarray:
    """The frames that are missing or flat."""
    missing = faults[..., CAUSES.index("missing")]
    flat = faults[..., CAUSES.index("flat")]
    return missing + flat > 0


def find_faults(signal: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Find the faults of a (channels, samples) signal.

    Returns
    -------
    signal : ndarray
        With straight lines across what is missing or flat.
    faults : ndarray, shape (channels, frames, causes)
        One in each frame that a fault touches.
    """
    missing = find_missing(signal)
    flat = find_flat(signal, MIN_FLAT_SECONDS * sfreq) & ~missing
    signal = bridged(signal, missing | flat)
    flat |= _find_faint(signal, sfreq) & ~missing
    clipped = _find_clipped(signal, sfreq) & ~(missing | flat)

    n_frames = math.ceil(signal.shape[1] / sfreq * FRAME_RATE - 1e-6)
    faults = np.zeros((len(signal), n_frames, len(CAUSES)), np.float32)
    for cause, mask in enumerate((missing, flat, clipped)):
        if not mask.any():
            continue
        for row, start, stop in find_row_runs(mask):
            first_frame = int(start / sfreq * FRAME_RATE)
            stop_frame = math.ceil(stop / sfreq * FRAME_RATE)
            faults[row, first_frame:stop_frame, cause] = 1
    return signal, faults
