"""The centre and scale of a recording, and two ways to tame its outliers. Signals are (channels, samples)."""

from typing import Any

import numpy as np
from scipy import ndimage

QUIET_QUANTILE = 0.2  # Of a channel's seconds, ranked by their standard deviation.
MIN_RELATIVE_LEVEL = (
    0.2  # Of the median channel's, so that a nearly dead channel's noise is not blown up to EEG's size.
)
COMPRESSION_KNEE = 4.0  # In quiet levels.
# Ackermann and Maiwald's smoothing.
OUTLIER_LIMIT = 3  # Standard deviations.
SMOOTHING_SAMPLES = 40


def _robust_scale(signal: np.ndarray, valid: np.ndarray, sfreq: float) -> np.ndarray:
    """Each channel's standard deviation in its quieter seconds, which even frequent artifacts do not inflate."""
    n_channels, n_samples = signal.shape
    length = min(n_samples, max(2, round(sfreq)))
    stop = n_samples // length * length
    by_second = (n_channels, -1, length)
    sizes = signal[:, :stop].reshape(by_second).std(-1)
    is_whole = np.asarray(valid[:, :stop].reshape(by_second).all(-1))

    quantiles = []
    for row, is_kept in zip(sizes, is_whole, strict=True):
        if is_kept.any():
            row = row[is_kept]
        quantiles.append(np.quantile(row, QUIET_QUANTILE))
    levels = np.array(quantiles)
    if not levels.any():
        return np.ones(n_channels)
    return np.maximum(levels, MIN_RELATIVE_LEVEL * np.median(levels[levels > 0]))


def center_and_scale(signal: np.ndarray, valid: np.ndarray, sfreq: float, method: str) -> tuple[np.ndarray, np.ndarray]:
    """What normalising subtracts from each channel, and what it then divides by.

    Parameters
    ----------
    signal : ndarray, shape (channels, samples)
    valid : ndarray of bool, shape (channels, samples)
        The samples to measure.
    sfreq : float
        In Hz.
    method : str
        A recipe's `normalisation`. Only "robust" and "zscore" depend on the recording; the others give 0 and 1.

    Returns
    -------
    center, scale : ndarray, shape (channels,)
        In the signal's unit.
    """
    center = np.zeros(len(signal))
    scale = np.ones(len(signal))
    if method == "robust":
        for index in np.flatnonzero(valid.any(axis=1)):
            center[index] = np.median(signal[index, valid[index]])
        scale = _robust_scale(signal, valid, sfreq)
    elif method == "zscore" and valid.any():
        center[:] = signal.mean(where=valid)
        scale[:] = signal.std(where=valid) or 1
    return center, scale


def compress(signal: Any, ops: Any) -> Any:
    """Linear for EEG and logarithmic far beyond it, so that people with huge artifacts look like the others.

    This is arcsinh, written out because TensorFlow's own is several times slower on a CPU. `ops` is NumPy or
    `keras.ops`, and the signal may have any shape.
    """
    size = ops.abs(signal) * (1 / COMPRESSION_KNEE)
    arcsinh = ops.log(size + ops.sqrt(size * size + 1))
    return arcsinh * ops.sign(signal) * COMPRESSION_KNEE


def smooth_outliers(signal: np.ndarray) -> np.ndarray:
    """Replace samples that lie far from the recording's mean by the mean of those around them."""
    is_outlier = np.abs(signal - signal.mean()) > OUTLIER_LIMIT * signal.std()
    smoothed = ndimage.uniform_filter1d(signal, SMOOTHING_SAMPLES, axis=-1)
    return np.where(is_outlier, smoothed, signal)
