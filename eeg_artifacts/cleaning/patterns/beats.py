"""When the heart beats: from an ECG lead, or else from the EEG. Signals are at `FINE_RATE`."""

from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy import ndimage
from scipy import signal as scipy_signal

from eeg_artifacts.cleaning.detectors.detector import FINE_RATE
from eeg_artifacts.cleaning.patterns.tools import (
    STRIDE,
    TINY,
    epochs_at,
    minimum_variance_filter,
    robust_sd,
    unit_columns,
)

QRS_BAND = (8.0, 35.0)  # Hz
QRS_LAGS = np.arange(-8, 9)  # About 60 ms either side.
MIN_INTERVAL = 0.3  # Seconds: 200 a minute, as in a newborn.
MAX_INTERVAL = 1.6
MIN_BEATS = 7
MIN_HEIGHT = 3.3  # In standard deviations of the lead. The crests of a rhythm reach about 2.
MIN_REGULAR = 0.7  # The fraction of intervals that are within `MAX_JITTER` of their neighbours.
MAX_JITTER = 0.15
MIN_COVERED = 0.5  # The fraction of the time that regular beats fill. A heart does not pause, as discharges do.
MAX_SPREAD = 0.35  # Of the beats' heights, over their median.
MIN_QUALITY = MIN_COVERED * MIN_REGULAR
MIN_ECG_HEIGHT = 5.0
MIN_IRREGULAR_HEIGHT = 10.0  # A lead that is off shows the EEG, so irregular beats must be unmistakable.

_USUAL_INTERVAL = round(1.2 * FINE_RATE)  # Samples that nearly always hold a beat.
_MIN_USUAL_INTERVAL = 1.2 * MIN_INTERVAL  # Peaks of noise follow each other as fast as they may.
_FIRST_HEIGHT = 0.55  # Of the usual peak, in a first search for peaks,
_SECOND_HEIGHT = 0.45  # and in the second,
_REFRACTORY = 0.6  # where they lie this fraction of the usual interval apart.
_SEARCH_SAMPLES = 60 * FINE_RATE
_N_COMPONENTS = 3
_N_SKEW_STEPS = 3
_SKEW_QUANTILES = (0.002, 0.998)  # A lead is clipped to these, so that one pop does not decide its skew.
_LOUDNESS_SAMPLES = round(1.5 * FINE_RATE)
_MAX_LOUDNESS = 1.5  # Times a channel's median RMS.


@cache
def _butterworth(order: int, edges: float | tuple[float, float], kind: str) -> np.ndarray:
    """In single precision, unlike `signals.filters`: it is enough for these bands, and halves the memory."""
    return scipy_signal.butter(order, edges, kind, fs=FINE_RATE, output="sos").astype(np.float32)


def in_band(signal: np.ndarray, band: tuple[float, float]) -> np.ndarray:
    """A zero-phase band-pass, channel by channel, since SciPy makes several copies of what it filters."""
    if signal.ndim > 1 and len(signal):
        return np.array([in_band(row, band) for row in signal])
    return scipy_signal.sosfiltfilt(_butterworth(2, band, "band"), signal - signal[..., :1])


def above(signal: np.ndarray, frequency: float) -> np.ndarray:
    """A zero-phase high-pass."""
    return scipy_signal.sosfiltfilt(_butterworth(4, frequency, "highpass"), signal)


def _peaks(lead: np.ndarray) -> np.ndarray:
    """The peaks that have a good part of the height that the lead reaches in most seconds."""
    running_max = ndimage.maximum_filter1d(lead, _USUAL_INTERVAL)
    usual_height = np.median(running_max[:: FINE_RATE // 4])
    peaks, _ = scipy_signal.find_peaks(lead, _FIRST_HEIGHT * usual_height, distance=MIN_INTERVAL * FINE_RATE)
    if len(peaks) < MIN_BEATS:
        return peaks
    # With the rate known, lower peaks can be taken without taking T waves.
    min_height = _SECOND_HEIGHT * np.median(lead[peaks])
    min_distance = _REFRACTORY * np.median(np.diff(peaks))
    peaks, _ = scipy_signal.find_peaks(lead, min_height, distance=min_distance)
    return peaks


def _is_regular(peaks: np.ndarray) -> np.ndarray:
    """For each interval between peaks, whether it is like those around it and as long as a heartbeat."""
    intervals = np.diff(peaks) / FINE_RATE
    usual = ndimage.median_filter(intervals, MIN_BEATS, mode="reflect")
    is_steady = np.abs(intervals - usual) < MAX_JITTER * usual
    return is_steady & (usual > _MIN_USUAL_INTERVAL) & (usual < MAX_INTERVAL)


def _quality(lead: np.ndarray, peaks: np.ndarray) -> float:
    """The fraction of the time that regular beats fill, or zero if the peaks are too few or uneven for beats."""
    if len(peaks) < MIN_BEATS:
        return 0.0
    heights = lead[peaks]
    usual = np.median(heights)
    if robust_sd(heights - usual) > MAX_SPREAD * usual:
        return 0.0
    is_regular = _is_regular(peaks)
    covered = np.diff(peaks)[is_regular].sum() / len(lead)
    return float(covered * is_regular.mean())


def _matched(lead: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """The amplitude, at each sample, of the median shape at these peaks."""
    shape = np.median(epochs_at(lead, peaks, QRS_LAGS), axis=0)
    return ndimage.correlate1d(lead, shape / (shape @ shape + TINY))


def _between_samples(lead: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """The top of a parabola through each peak and its neighbours."""
    before, top, after = epochs_at(lead, peaks, np.arange(-1, 2)).T
    curvature = np.minimum(before - 2 * top + after, -TINY)
    offsets = 0.5 * (before - after) / curvature
    return peaks + np.clip(offsets, -0.5, 0.5)


def beats_in_ecg(ecg: np.ndarray) -> np.ndarray | None:
    """The beats' positions in samples, however irregular, or None if the lead shows no heart."""
    lead = in_band(ecg, QRS_BAND)
    peaks = _peaks(np.abs(lead))
    if len(peaks) < MIN_BEATS:
        return None
    if np.median(lead[peaks]) < 0:
        lead = -lead
    is_tall = lead[peaks] >= np.median(lead[peaks])
    lead = _matched(lead, peaks[is_tall])
    peaks = _peaks(lead)
    if len(peaks) < MIN_BEATS:
        return None

    min_height = MIN_IRREGULAR_HEIGHT
    if _quality(lead, peaks) >= MIN_COVERED:
        min_height = MIN_ECG_HEIGHT
    if np.median(lead[peaks]) < min_height * robust_sd(lead):
        return None
    return _between_samples(lead, peaks)


def _most_skewed(band: np.ndarray, covariance: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Improve a lead's weights. Beats all point one way, so the map that its square picks out is ever more theirs."""
    for _ in range(_N_SKEW_STEPS):
        lead = weights @ band
        low, high = np.quantile(lead[::STRIDE], _SKEW_QUANTILES)
        pattern = band @ np.square(np.clip(lead, low, high))
        weights = minimum_variance_filter(unit_columns(pattern[:, None]), covariance)
    return weights


def _leads(band: np.ndarray, covariance: np.ndarray, common: np.ndarray) -> Iterator[np.ndarray]:
    """Mixtures of the channels in which a heartbeat may stand out, with either sign.

    `common` is the pattern of the reference, which is where the heart most often enters.
    """
    _, vectors = np.linalg.eigh(covariance)
    largest_first = vectors.T[::-1]
    mixtures = list(largest_first[:_N_COMPONENTS].astype(np.float32))
    if len(band) > 1:
        reference = minimum_variance_filter(common, covariance)
        mixtures.append(_most_skewed(band, covariance, mixtures[0]))
        mixtures.append(reference)
        mixtures.append(_most_skewed(band, covariance, reference))
    for weights in mixtures:
        lead = weights @ band
        yield lead
        yield -lead


def _evened(signal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The QRS band in each channel's own level, and those levels.

    Seconds with muscle or a pop are turned down, so that they neither make peaks nor shape the filter.
    """
    band = in_band(signal, QRS_BAND)
    levels = robust_sd(band[:, ::STRIDE])[:, None]
    band /= levels
    for channel in band:
        power = ndimage.uniform_filter1d(np.square(channel), _LOUDNESS_SAMPLES)
        loudness = np.sqrt(np.maximum(power, 0))
        max_loudness = _MAX_LOUDNESS * np.median(loudness[:: 4 * STRIDE]) + TINY
        channel /= np.maximum(loudness / max_loudness, 1)
    return band, levels


def _sharpened(band: np.ndarray, peaks: np.ndarray, covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lead that is matched to these peaks' map and shape, and its weights."""
    pattern = unit_columns(band[:, peaks].mean(axis=1, keepdims=True))
    weights = minimum_variance_filter(pattern, covariance)
    return _matched(weights @ band, peaks), weights


def _search(band: np.ndarray, levels: np.ndarray) -> np.ndarray | None:
    """The weights of the lead that shows a heart best, or None if none shows one."""
    covariance = (band @ band.T).astype(float)
    best_quality = 0.0
    best_peaks = None
    for lead in _leads(band, covariance, unit_columns(1 / levels)):
        peaks = _peaks(lead)
        quality = _quality(lead, peaks)
        if quality > best_quality:
            best_quality = quality
            best_peaks = peaks
    if best_peaks is None:
        return None
    lead, weights = _sharpened(band, best_peaks, covariance)
    if _quality(lead, _peaks(lead)) < MIN_QUALITY / 2:
        return None
    return weights


def beats_in_eeg(signal: np.ndarray) -> np.ndarray | None:
    """The positions of regular, sharp and even peaks, in samples, or None if the EEG has none."""
    # Most recordings show no heart, which a minute is enough to tell.
    middle = signal.shape[1] // 2
    start = max(middle - _SEARCH_SAMPLES // 2, 0)
    stop = middle + _SEARCH_SAMPLES // 2
    excerpt, excerpt_levels = _evened(signal[:, start:stop])
    weights = _search(excerpt, excerpt_levels)
    if weights is None:
        return None

    band, levels = _evened(signal)
    weights = weights * levels[:, 0] / excerpt_levels[:, 0]
    peaks = _peaks(weights @ band)
    if len(peaks) < MIN_BEATS:
        return None
    lead, _ = _sharpened(band, peaks, (band @ band.T).astype(float))
    peaks = _peaks(lead)
    if _quality(lead, peaks) < MIN_QUALITY or _is_regular(peaks).mean() < MIN_REGULAR:
        return None
    if np.median(lead[peaks]) < MIN_HEIGHT * robust_sd(lead):
        return None
    return _between_samples(lead, peaks)
