"""Filtering a source for its kind, and finding where it is active."""

import numpy as np
from scipy import fft, ndimage

from eeg_artifacts.signals.filters import band_pass, resample
from eeg_artifacts.simulation.kinds import SFREQ
from eeg_artifacts.utils.masks import find_runs

_BANDS = {
    "clean": (0.5, None),
    "vertical": (None, 12.0),
    "horizontal": (None, 12.0),
    "muscle": (15.0, None),
    "ecg": (0.7, 45.0),
    "motion": (0.5, 20.0),
    "wander": (0.1, 1.5),
    "quiet": (0.5, None),
    "sleep": (0.3, None),
    "seizure": (0.5, 16.0),  # Above this lies the muscle that comes with it.
}


def envelope(signal: np.ndarray, seconds: float) -> np.ndarray:
    return np.sqrt(np.maximum(ndimage.uniform_filter1d(np.square(signal), round(seconds * SFREQ)), 0))


def longer_than(spans: np.ndarray, seconds: float) -> np.ndarray:
    return spans[spans[:, 1] - spans[:, 0] >= seconds * SFREQ]


def _without_lines(signal: np.ndarray) -> np.ndarray:
    """Flatten narrow peaks in the spectrum. Notches would miss the side bands and aliases of strong mains."""
    spectrum = fft.rfft(signal)
    per_hertz = len(signal) / SFREQ
    power = ndimage.uniform_filter1d(np.square(np.abs(spectrum)), max(round(per_hertz / 2), 3))
    usual = ndimage.median_filter(power, round(20 * per_hertz) | 1, mode="reflect")
    return fft.irfft(spectrum * np.sqrt(np.clip(2 * usual / np.maximum(power, 1e-30), 0, 1)), len(signal))


def _eye_events(signal: np.ndarray) -> np.ndarray:
    """Excursions that stand well above the background, from where they leave the baseline to where they return."""
    size = np.abs(signal)
    high = max(4 * np.quantile(envelope(signal, 0.5), 0.3), 0.35 * np.quantile(size, 0.995))
    moving = ndimage.maximum_filter1d(size > high / 4, round(0.08 * SFREQ))
    spans = longer_than(find_runs(moving), 0.15)
    keep = [start > 0 and stop < len(signal) and size[start:stop].max() > high for start, stop in spans]
    spans = spans[np.array(keep, bool)]
    return spans[spans[:, 1] - spans[:, 0] <= 3 * SFREQ]


def _quiet(signal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An uncleaned recording without its lasting muscle tension, and the spans in which no channel shows an event."""
    slow = band_pass(signal, SFREQ, None, 20)
    fast = band_pass(signal - slow, SFREQ, None, None, notches=(50, 60, 100, 120))
    levels = [envelope(band, 0.4) for band in (band_pass(slow, SFREQ, None, 6), fast, slow)]
    usual = [np.quantile(level, 0.35, axis=1, keepdims=True) for level in levels]
    spoilt = ((levels[0] > 2.8 * usual[0]) | (levels[1] > 1.9 * usual[1]) | (levels[2] < 0.1 * usual[2])).any(axis=0)
    spans = longer_than(find_runs(~ndimage.maximum_filter1d(spoilt, round(0.7 * SFREQ))), 1.5)
    return slow + fast * np.minimum(0.45 * usual[2] / usual[1], 1), spans


def _sleep(signal: np.ndarray) -> np.ndarray:
    """The spans without the movement of an arousal."""
    fast = envelope(band_pass(signal, SFREQ, 18, None), 0.5)
    spoilt = (fast > 3 * np.median(fast)) | (np.abs(signal) > 20 * np.median(np.abs(signal)))
    return longer_than(find_runs(~ndimage.maximum_filter1d(spoilt, round(2 * SFREQ))), 2)


def isolate(pool: str, signal: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """The signal (channels, samples), filtered and at the simulator's rate, and the spans to use."""
    signal = resample(band_pass(signal, sfreq, *_BANDS[pool]), sfreq, SFREQ)
    if pool == "muscle":
        signal = _without_lines(signal[0])[None]
    if pool in ("vertical", "horizontal"):
        # A running median removes drift without the lobes that a high-pass would put beside each blink.
        baseline = ndimage.median_filter(signal[0], round(4 * SFREQ) + 1, mode="reflect")
        signal = signal - ndimage.uniform_filter1d(baseline, round(SFREQ / 8))
        spans = _eye_events(signal[0])
    elif pool == "quiet":
        signal, spans = _quiet(signal)
    elif pool == "sleep":
        spans = _sleep(signal[0])
    elif pool == "seizure":
        spans = np.array([[0, signal.shape[1]]])
    elif pool == "clean":
        # Even curated EEG keeps a few artifacts, and some recordings end in silence.
        size = np.abs(signal)
        spoilt = (size > 12 * np.median(size, axis=1, keepdims=True)).any(axis=0)
        level = envelope(size.mean(axis=0), 0.25)
        spoilt |= level < 0.1 * np.median(level)
        spans = longer_than(find_runs(~ndimage.maximum_filter1d(spoilt, round(SFREQ))), 1)
    else:
        level = envelope(signal[0], 0.5 if pool == "muscle" else 2)
        active = level > 0.3 * np.quantile(level, 0.9)
        if pool == "muscle":  # Filters ring at both ends.
            active[: round(SFREQ / 2)] = active[-round(SFREQ / 2) :] = False
        spans = longer_than(find_runs(active), 0.5)
    return signal.astype(np.float32), spans
