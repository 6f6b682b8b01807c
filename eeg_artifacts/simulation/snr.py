"""Scaling an artifact to a signal-to-noise ratio (SNR), under either convention.

`power` is 10 log10 of the ratio of powers. `rms` is 10 log10 of the ratio of RMS amplitudes, as in EEGdenoiseNet, so
its figures are half as large.
"""

import numpy as np

from eeg_artifacts.simulation.sources.waveforms import rms

DECIBELS_PER_DECADE = {"power": 20, "rms": 10}  # For a tenfold amplitude.


def scale_to_snr(artifact: np.ndarray, clean: np.ndarray, snr: float, convention: str) -> np.ndarray:
    """The artifact at the size that gives this SNR, in dB, against the clean signal."""
    as_large_as_clean = artifact * rms(clean) / rms(artifact)
    decades = -snr / DECIBELS_PER_DECADE[convention]
    return as_large_as_clean * 10**decades
