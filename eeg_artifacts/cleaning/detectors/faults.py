"""Stretches that hold no EEG to repair: missing, flat or clipped. Rules find these better than a model."""

import numpy as np

from eeg_artifacts.signals.conditioning import FRAME_RATE
from eeg_artifacts.signals.dropouts import bridged, find_flat, long_runs
from eeg_artifacts.utils.masks import find_row_runs

CAUSES = ("missing", "flat", "clipped")
_SHORTEST_FLAT = 0.5  # Seconds.
_FAINT = 1e-3  # Of the usual channel's range: below any amplifier's own noise.
_LEAST_CLIPPED = 0.04  # Seconds at the very same extreme value, which no crest of EEG reaches by chance.


def _clipped(signal: np.ndarray, sfreq: float) -> np.ndarray:
    clipped = np.zeros(signal.shape, bool)
    for extreme in (signal.max(axis=1, keepdims=True), signal.min(axis=1, keepdims=True)):
        at_rail = signal == extreme
        for row in np.flatnonzero(np.count_nonzero(at_rail, axis=1) >= max(_LEAST_CLIPPED * sfreq, 5)):
            # With coarse steps a small signal rests at its extremes too, but it has few levels between them.
            if len(np.unique(signal[row])) > 40:
                clipped[row] |= long_runs(at_rail[[row]], max(sfreq / 100, 3))[0]
    return clipped


def _nearly_flat(signal: np.ndarray, sfreq: float) -> np.ndarray:
    """Where a channel is far fainter than the others, as one that was railed and then filtered."""
    n_channels, n_samples = signal.shape
    size = int(_SHORTEST_FLAT * sfreq)
    count = n_samples // size
    faint = np.zeros(signal.shape, bool)
    if count and n_channels > 1:
        ranges = np.ptp(signal[:, : count * size].reshape(n_channels, count, size), axis=-1)
        usual = np.quantile(np.median(ranges, axis=1), 0.5, method="higher")
        is_faint = (ranges < _FAINT * usual) & (ranges > 0)
        if is_faint.any():
            faint = is_faint[:, np.minimum(np.arange(n_samples) // size, count - 1)]
    return faint


def is_empty(faults: np.ndarray) -> np.ndarray:
    """The frames that are missing or flat."""
    return faults[..., CAUSES.index("missing")] + faults[..., CAUSES.index("flat")] > 0


def find_faults(signal: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """The signal with its missing and flat stretches bridged, and each fault by frame, (channels, frames, causes)."""
    missing = ~(np.abs(signal) < 1e15)
    flat = find_flat(signal, _SHORTEST_FLAT * sfreq) & ~missing
    signal = bridged(signal, missing | flat)
    faint = _nearly_flat(signal, sfreq) & ~missing
    flat |= faint
    empty = missing | flat
    count = int(np.ceil(signal.shape[1] / sfreq * FRAME_RATE - 1e-6))
    faults = np.zeros((len(signal), count, len(CAUSES)), np.float32)
    for column, mask in enumerate((missing, flat, _clipped(signal, sfreq) & ~empty)):
        for row, start, stop in find_row_runs(mask) if mask.any() else ():
            faults[row, int(start / sfreq * FRAME_RATE) : int(np.ceil(stop / sfreq * FRAME_RATE)), column] = 1
    return signal, faults
