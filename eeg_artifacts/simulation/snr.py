"""Signal-to-noise ratios under both conventions.

`power` is 10 log10 of the ratio of powers. `rms` is 10 log10 of the ratio of RMS amplitudes, as in EEGdenoiseNet, so
its figures are half as large.
"""

import numpy as np

from eeg_artifacts.simulation.sources.waveforms import rms

_DECIBELS_PER_DECADE = {"power": 20, "rms": 10}


def scaled(artifact: np.ndarray, clean: np.ndarray, snr: float, convention: str) -> np.ndarray:
    """The artifact at the size that gives this SNR against the clean signal."""
    return artifact * rms(clean) / rms(artifact) * 10 ** (-snr / _DECIBELS_PER_DECADE[convention])
