"""Stretches that hold no EEG to repair: missing, flat or clipped. Rules find these better than a model."""

import numpy as np

from eeg_artifacts.labels.intervals import row_runs
from eeg_artifacts.signals.conditioning import FRAME_RATE
from eeg_artifacts.signals.dropouts import bridged, find_flat, long_runs

CAUSES = ("missing", "flat", "clipped")
_SHORTEST_FLAT = 0.5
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


def find_faults(signal: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """The signal with its missing and flat stretches bridged, and each fault by frame, (channels, frames, causes)."""
    missing = ~(np.abs(signal) < 1e15)
    flat = find_flat(signal, _SHORTEST_FLAT * sfreq) & ~missing
    signal = bridged(signal, empty := missing | flat)
    count = int(np.ceil(signal.shape[1] / sfreq * FRAME_RATE - 1e-6))
    faults = np.zeros((len(signal), count, len(CAUSES)), np.float32)
    for column, mask in enumerate((missing, flat, _clipped(signal, sfreq) & ~empty)):
        for row, start, stop in row_runs(mask) if mask.any() else ():
            faults[row, int(start / sfreq * FRAME_RATE) : int(np.ceil(stop / sfreq * FRAME_RATE)), column] = 1
    return signal, faults
