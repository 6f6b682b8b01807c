"""When the heart beats: from an ECG lead, or else from the EEG. Signals are at `FINE_RATE`."""

from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy import ndimage
from scipy import signal as scipy_signal

from eeg_artifacts.cleaning.detectors.detector import FINE_RATE
from eeg_artifacts.cleaning.patterns.tools import TINY, epochs_at, minimum_variance_filters, robust_sd, unit_columns

QRS_BAND = (8.0, 35.0)  # Hz
QRS_LAGS = np.arange(-8, 9)  # About 60 ms either side.
SHORTEST_BEAT = 0.3  # Seconds: 200 a minute, as in a newborn.
LONGEST_BEAT = 1.6
MIN_BEATS = 7
MIN_HEIGHT = 3.3  # In standard deviations of the lead. The crests of a rhythm reach about 2.
MIN_REGULAR = 0.7  # The fraction of intervals that are within `MAX_JITTER` of their neighbours.
MAX_JITTER = 0.15
MIN_COVERED = 0.5  # The fraction of the time that regular beats fill. A heart does not pause, as discharges do.
MAX_SPREAD = 0.35  # Of the beats' heights, over their median.
N_COMPONENTS = 3
N_SKEW_STEPS = 3
_SEARCH = 60 * FINE_RATE
MIN_ECG_HEIGHT = 5.0
MIN_IRREGULAR_HEIGHT = 10.0  # A lead that is off shows the EEG, so irregular beats must be unmistakable.


@cache
def _band_filter(low: float, high: float) -> np.ndarray:
    return scipy_signal.butter(2, (low, high), "band", fs=FINE_RATE, output="sos").astype(np.float32)


def in_band(signal: np.ndarray, band: tuple[float, float]) -> np.ndarray:
    """A zero-phase band-pass."""
    return scipy_signal.sosfiltfilt(_band_filter(*band), signal - signal[..., :1])


def above(signal: np.ndarray, frequency: float) -> np.ndarray:
    """A zero-phase high-pass."""
    sections = scipy_signal.butter(4, frequency, "highpass", fs=FINE_RATE, output="sos").astype(np.float32)
    return scipy_signal.sosfiltfilt(sections, signal)


def _peaks(lead: np.ndarray) -> np.ndarray:
    """The peaks that have a good part of the height that the lead reaches in most seconds."""
    usual = np.median(ndimage.maximum_filter1d(lead, round(1.2 * FINE_RATE))[:: FINE_RATE // 4])
    peaks, _ = scipy_signal.find_peaks(lead, 0.55 * usual, distance=SHORTEST_BEAT * FINE_RATE)
    if len(peaks) < MIN_BEATS:
        return peaks
    interval = np.median(np.diff(peaks))
    return scipy_signal.find_peaks(lead, 0.45 * np.median(lead[peaks]), distance=0.6 * interval)[0]


def _is_regular(peaks: np.ndarray) -> np.ndarray:
    """For each interval between peaks, whether it is like those around it and as long as a heartbeat."""
    intervals = np.diff(peaks) / FINE_RATE
    usual = ndimage.median_filter(intervals, 7, mode="reflect")
    return (np.abs(intervals - usual) < MAX_JITTER * usual) & (usual > 1.2 * SHORTEST_BEAT) & (usual < LONGEST_BEAT)


def _matched(lead: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    shape = np.median(epochs_at(lead, peaks, QRS_LAGS), axis=0)
    return ndimage.correlate1d(lead, shape / (shape @ shape + TINY))


def _between_samples(lead: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """The top of a parabola through each peak and its neighbours."""
    before, top, after = epochs_at(lead, peaks, np.arange(-1, 2)).T
    return peaks + np.clip(0.5 * (before - after) / np.minimum(before - 2 * top + after, -TINY), -0.5, 0.5)


def beats_in_ecg(ecg: np.ndarray) -> np.ndarray | None:
    """The beats' positions in samples, however irregular, or None if the lead shows no heart."""
    lead = in_band(ecg, QRS_BAND)
    peaks = _peaks(np.abs(lead))
    if len(peaks) < MIN_BEATS:
        return None
    if np.median(lead[peaks]) < 0:
        lead = -lead
    lead = _matched(lead, peaks[lead[peaks] >= np.median(lead[peaks])])
    peaks = _peaks(lead)
    if len(peaks) < MIN_BEATS:
        return None
    is_regular = _quality(lead, peaks) >= MIN_COVERED
    if np.median(lead[peaks]) < (MIN_ECG_HEIGHT if is_regular else MIN_IRREGULAR_HEIGHT) * robust_sd(lead):
        return None
    return _between_samples(lead, peaks)


def _leads(band: np.ndarray, covariance: np.ndarray, common: np.ndarray) -> Iterator[np.ndarray]:
    """Mixtures of the channels in which a heartbeat may stand out, with either sign.

    `common` is the pattern of the reference, which is where the heart most often enters.
    """
    _, vectors = np.linalg.eigh(covariance)
    mixtures = list(vectors.T[::-1][:N_COMPONENTS].astype(np.float32))
    if len(band) > 1:
        # Beats all point one way, so the map that the lead's square picks out is ever more nearly theirs.
        for start in (mixtures[0], minimum_variance_filters(common, covariance)[0]):
            weights = start
            mixtures.append(start)
            for _ in range(N_SKEW_STEPS):
                lead = weights @ band
                pattern = band @ np.square(np.clip(lead, *np.quantile(lead[::4], (0.002, 0.998))))
                weights = minimum_variance_filters(unit_columns(pattern[:, None]), covariance)[0]
            mixtures.append(weights)
    for weights in mixtures:
        lead = weights @ band
        yield lead
        yield -lead


def _quality(lead: np.ndarray, peaks: np.ndarray) -> float:
    """The fraction of the time that regular beats fill, or zero if the peaks are too low or uneven for beats."""
    if len(peaks) < MIN_BEATS:
        return 0.0
    heights = lead[peaks]
    usual = np.median(heights)
    if robust_sd(heights - usual) > MAX_SPREAD * usual:
        return 0.0
    is_regular = _is_regular(peaks)
    return float(np.diff(peaks)[is_regular].sum() / len(lead) * is_regular.mean())


def _evened(signal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The QRS band in each channel's own level, and those levels.

    Seconds with muscle or a pop are turned down, so that they neither make peaks nor shape the filter.
    """
    band = in_band(signal, QRS_BAND)
    levels = robust_sd(band[:, ::4])[:, None]
    band /= levels
    loudness = np.sqrt(np.maximum(ndimage.uniform_filter1d(np.square(band), round(1.5 * FINE_RATE)), 0))
    band /= np.maximum(loudness / (1.5 * np.median(loudness[:, ::16], axis=1, keepdims=True) + TINY), 1)
    return band, levels


def _sharpened(band: np.ndarray, peaks: np.ndarray, covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lead that is matched to these peaks' map and shape, and its weights."""
    pattern = unit_columns(band[:, peaks].mean(axis=1, keepdims=True))
    weights = minimum_variance_filters(pattern, covariance)[0]
    return _matched(weights @ band, peaks), weights


def beats_in_eeg(signal: np.ndarray) -> np.ndarray | None:
    """The positions of regular, sharp and even peaks, in samples, or None if the EEG has none."""
    # Most recordings show no heart, which a minute is enough to tell.
    middle = signal.shape[1] // 2
    sample, levels = _evened(signal[:, max(middle - _SEARCH // 2, 0) : middle + _SEARCH // 2])
    covariance = (sample @ sample.T).astype(float)
    candidates = [(lead, _peaks(lead)) for lead in _leads(sample, covariance, unit_columns(1 / levels))]
    lead, peaks = max(candidates, key=lambda candidate: _quality(*candidate))
    if not _quality(lead, peaks):
        return None
    lead, weights = _sharpened(sample, peaks, covariance)
    if _quality(lead, _peaks(lead)) < MIN_COVERED * MIN_REGULAR / 2:
        return None

    band, whole_levels = _evened(signal)
    lead = (weights * whole_levels[:, 0] / levels[:, 0]) @ band
    peaks = _peaks(lead)
    if len(peaks) < MIN_BEATS:
        return None
    lead, _ = _sharpened(band, peaks, (band @ band.T).astype(float))
    peaks = _peaks(lead)
    if _quality(lead, peaks) < MIN_COVERED * MIN_REGULAR or _is_regular(peaks).mean() < MIN_REGULAR:
        return None
    if np.median(lead[peaks]) < MIN_HEIGHT * robust_sd(lead):
        return None
    return _between_samples(lead, peaks)
