"""The centre and scale of a recording, and the paper's outlier smoothing. Signals are (channels, samples)."""

import numpy as np
from scipy import ndimage

COMPRESSION_KNEE = 4.0


def quiet_level(signal: np.ndarray, valid: np.ndarray, sfreq: float) -> np.ndarray:
    """Each channel's deviation in its quieter seconds, which even frequent artifacts do not inflate."""
    length = min(signal.shape[1], max(2, round(sfreq)))
    shape = (len(signal), -1, length)
    end = signal.shape[1] // length * length
    deviations, whole = signal[:, :end].reshape(shape).std(-1), np.asarray(valid[:, :end].reshape(shape).all(-1))
    levels = np.array(
        [np.quantile(row[keep] if keep.any() else row, 0.2) for row, keep in zip(deviations, whole, strict=True)]
    )
    if not levels.any():
        return np.ones(len(signal))
    # A nearly dead channel must not have its noise blown up to the size of EEG.
    return np.maximum(levels, 0.2 * np.median(levels[levels > 0]))


def center_and_scale(signal: np.ndarray, valid: np.ndarray, sfreq: float, method: str) -> tuple[np.ndarray, np.ndarray]:
    ones = np.ones(len(signal))
    if method == "robust":
        center = [np.median(row[keep]) if keep.any() else 0 for row, keep in zip(signal, valid, strict=True)]
        return np.array(center), quiet_level(signal, valid, sfreq)
    if method == "zscore" and valid.any():
        return ones * signal.mean(where=valid), ones * (signal.std(where=valid) or 1)
    return 0 * ones, ones


def smooth_outliers(signal: np.ndarray) -> np.ndarray:
    """Replace samples beyond three deviations of the recording by the mean of the 40 around them."""
    outliers = np.abs(signal - signal.mean()) > 3 * signal.std()
    return np.where(outliers, ndimage.uniform_filter1d(signal, 40, axis=-1), signal)
