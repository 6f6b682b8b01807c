"""Small steps that the eyes and the heart share. Time is the last axis."""

import numpy as np
from scipy import ndimage

from eeg_artifacts.signals.conditioning import FRAME_RATE

MAD_TO_SD = 1.4826
_CALM_TO_SD = 1.25  # For steady EEG, from the lower quartile of its RMS in one second.
TINY = 1e-12
LOADING = 0.01  # Added to a covariance's diagonal, as a fraction of it, since no pattern is known exactly.
_BASELINE_STEP = 4  # Frames that are averaged before the running median.


def in_frames(seconds: float) -> int:
    """The nearest whole number of frames."""
    return round(seconds * FRAME_RATE)


def robust_sd(signal: np.ndarray) -> np.ndarray:
    """The standard deviation about zero that the median gives, which rare events do not move."""
    return MAD_TO_SD * np.median(np.abs(signal), axis=-1) + TINY


def smoothed(signal: np.ndarray, seconds: float) -> np.ndarray:
    """A signal by frame, under a Gaussian with this standard deviation."""
    return ndimage.gaussian_filter1d(signal.astype(np.float32, copy=False), seconds * FRAME_RATE, truncate=3)


def calm_sd(signal: np.ndarray) -> np.ndarray:
    """The standard deviation in the calmer seconds, since some people's eyes hardly ever rest."""
    power = ndimage.uniform_filter1d(np.square(signal), FRAME_RATE)[..., ::4]
    return _CALM_TO_SD * np.sqrt(np.maximum(np.quantile(power, 0.25, axis=-1), 0)) + TINY


def widened(values: np.ndarray, seconds: float) -> np.ndarray:
    """The largest value within so many seconds of each frame."""
    return ndimage.maximum_filter1d(values, 2 * in_frames(seconds) + 1)


def running_median(signal: np.ndarray, seconds: float) -> np.ndarray:
    """A baseline for (channels, frames), which follows drift without the lobes that a high-pass puts beside a blink."""
    n_frames = signal.shape[1]
    coarse = ndimage.uniform_filter1d(signal, _BASELINE_STEP)[:, ::_BASELINE_STEP]
    size = in_frames(seconds) // _BASELINE_STEP | 1
    knots = np.arange(0, n_frames, _BASELINE_STEP)
    medians = smoothed(np.array([ndimage.median_filter(row, size) for row in coarse]), 0.25 / _BASELINE_STEP)
    return np.array([np.interp(np.arange(n_frames), knots, row) for row in medians], np.float32)


def shifted(signal: np.ndarray, count: int) -> np.ndarray:
    """The value so many samples later. Beyond its ends, the signal keeps its end values."""
    return signal.take(np.arange(signal.shape[-1]) + count, axis=-1, mode="clip")


def epochs_at(signal: np.ndarray, centers: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """The signal around each center, (..., centers, lags)."""
    return signal.take(centers[:, None] + lags, axis=-1, mode="clip")


def placed(waves: np.ndarray, centers: np.ndarray, lags: np.ndarray, length: int) -> np.ndarray:
    """The sum of (..., centers, lags) waves, each put at its center: the reverse of `epochs_at`."""
    signal = np.zeros((*waves.shape[:-2], length), np.float32)
    for index, lag in enumerate(lags):
        inside = (centers + lag >= 0) & (centers + lag < length)
        signal[..., centers[inside] + lag] += waves[..., inside, index]
    return signal


def unit_columns(matrix: np.ndarray) -> np.ndarray:
    """Each column divided by its length."""
    return matrix / (np.linalg.norm(matrix, axis=0) + TINY)


def largest_group(maps: np.ndarray, min_cosine: float, *, signed: bool) -> np.ndarray:
    """Which of the (channels, events) maps belong to the largest group that look alike, large ones counting more."""
    directions = unit_columns(maps)
    cosines = directions.T @ directions
    is_alike = (cosines if signed else np.abs(cosines)) > min_cosine
    return is_alike[np.argmax(is_alike @ np.sqrt(np.linalg.norm(maps, axis=0)))]


def minimum_variance_filters(patterns: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """The (patterns, channels) weights that pass each pattern whole, and as little else as they can."""
    diagonal = np.diag(covariance)
    loaded = covariance + np.diag(LOADING * diagonal + 1e-6 * diagonal.mean() + TINY)
    weighted = np.linalg.solve(loaded, patterns)
    return (np.linalg.pinv(patterns.T @ weighted) @ weighted.T).astype(np.float32)


def shrunk(mean: np.ndarray, variance: np.ndarray, caution: float) -> np.ndarray:
    """Mean waves, each turned down by the fraction of its power that the variance of that mean would explain."""
    power = np.square(mean).sum(axis=-1, keepdims=True)
    noise = variance.sum(axis=-1, keepdims=True)
    return mean * np.clip(1 - caution * noise / (power + TINY), 0, 1)
