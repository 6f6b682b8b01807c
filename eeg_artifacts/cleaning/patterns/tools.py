"""Small steps that the eyes and the heart share. Time is the last axis."""

import numpy as np
from scipy import ndimage

from eeg_artifacts.signals.conditioning import FRAME_RATE

MAD_TO_SD = 1.4826
_CALM_TO_SD = 1.25  # For steady EEG, from the lower quartile of its RMS in one second.
TINY = 1e-12
LOADING = 0.01  # Added to a covariance's diagonal, as a fraction of it, since no pattern is known exactly.
STRIDE = 4  # For a median or a quantile of something that changes slowly, every fourth value is enough.
_BASELINE_STEP = 4  # Frames that are averaged before the running median.
_BASELINE_SMOOTHING = 0.25  # Seconds.


def in_frames(seconds: float) -> int:
    """The nearest whole number of frames."""
    return round(seconds * FRAME_RATE)


def robust_sd(signal: np.ndarray) -> np.ndarray:
    """The standard deviation about zero that the median gives, which rare events do not move."""
    return MAD_TO_SD * np.median(np.abs(signal), axis=-1) + TINY


def smoothed(signal: np.ndarray, seconds: float) -> np.ndarray:
    """A signal by frame, under a Gaussian with this standard deviation."""
    signal = signal.astype(np.float32, copy=False)
    return ndimage.gaussian_filter1d(signal, seconds * FRAME_RATE, truncate=3)


def calm_sd(signal: np.ndarray) -> np.ndarray:
    """The standard deviation in the calmer seconds, since some people's eyes hardly ever rest."""
    power = ndimage.uniform_filter1d(np.square(signal), FRAME_RATE)
    calm_power = np.quantile(power[..., ::STRIDE], 0.25, axis=-1)
    return _CALM_TO_SD * np.sqrt(np.maximum(calm_power, 0)) + TINY


def widened(values: np.ndarray, seconds: float) -> np.ndarray:
    """The largest value within so many seconds of each frame."""
    return ndimage.maximum_filter1d(values, 2 * in_frames(seconds) + 1)


def running_median(signal: np.ndarray, seconds: float) -> np.ndarray:
    """A baseline for (channels, frames), which follows drift without the lobes that a high-pass puts beside a blink."""
    frames = np.arange(signal.shape[1])
    knots = frames[::_BASELINE_STEP]
    means = ndimage.uniform_filter1d(signal, _BASELINE_STEP)[:, ::_BASELINE_STEP]
    odd_size = in_frames(seconds) // _BASELINE_STEP | 1
    medians = np.array([ndimage.median_filter(channel, odd_size) for channel in means])
    medians = smoothed(medians, _BASELINE_SMOOTHING / _BASELINE_STEP)
    return np.array([np.interp(frames, knots, channel) for channel in medians], np.float32)


def marked(frames: np.ndarray, n_frames: int) -> np.ndarray:
    """A mask that is true at these frames."""
    mask = np.zeros(n_frames, bool)
    mask[frames] = True
    return mask


def thinned(events: np.ndarray, max_count: int) -> np.ndarray:
    """At most so many of the events, evenly spread."""
    step = len(events) // max_count + 1
    return events[::step]


def shifted(signal: np.ndarray, count: int) -> np.ndarray:
    """The value so many samples later. Beyond its ends, the signal keeps its end values."""
    samples = np.arange(signal.shape[-1]) + count
    return signal.take(samples, axis=-1, mode="clip")


def epochs_at(signal: np.ndarray, centers: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """The signal around each center, (..., centers, lags)."""
    return signal.take(centers[:, None] + lags, axis=-1, mode="clip")


def placed(waves: np.ndarray, centers: np.ndarray, lags: np.ndarray, length: int) -> np.ndarray:
    """The sum of (..., centers, lags) waves, each put at its center: the reverse of `epochs_at`."""
    signal = np.zeros((*waves.shape[:-2], length), np.float32)
    for index, lag in enumerate(lags):
        samples = centers + lag
        inside = (samples >= 0) & (samples < length)
        signal[..., samples[inside]] += waves[..., inside, index]
    return signal


def unit_columns(matrix: np.ndarray) -> np.ndarray:
    """Each column divided by its length."""
    return matrix / (np.linalg.norm(matrix, axis=0) + TINY)


def largest_group(maps: np.ndarray, min_cosine: float, *, signed: bool) -> np.ndarray:
    """Which of the (channels, events) maps belong to the largest group that look alike, large ones counting more."""
    directions = unit_columns(maps)
    cosines = directions.T @ directions
    if not signed:
        cosines = np.abs(cosines)
    is_alike = cosines > min_cosine
    group_weights = is_alike @ np.sqrt(np.linalg.norm(maps, axis=0))
    return is_alike[np.argmax(group_weights)]


def minimum_variance_filters(patterns: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """The (patterns, channels) weights that pass each pattern whole, and as little else as they can.

    For patterns A and a covariance C, this is the beamformer (A' C^-1 A)^-1 A' C^-1.
    """
    variances = np.diag(covariance)
    loading = LOADING * variances + 1e-6 * variances.mean() + TINY
    whitened = np.linalg.solve(covariance + np.diag(loading), patterns)
    weights = np.linalg.pinv(patterns.T @ whitened) @ whitened.T
    return weights.astype(np.float32)


def minimum_variance_filter(pattern: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """The channels' weights for a single pattern."""
    return minimum_variance_filters(pattern.reshape(-1, 1), covariance)[0]


def shrunk(mean: np.ndarray, variance: np.ndarray, caution: float) -> np.ndarray:
    """Mean waves, each turned down by the fraction of its power that the variance of that mean would explain."""
    power = np.square(mean).sum(axis=-1, keepdims=True)
    noise = variance.sum(axis=-1, keepdims=True)
    gain = 1 - caution * noise / (power + TINY)
    return mean * np.clip(gain, 0, 1)
