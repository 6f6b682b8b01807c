"""Filtering a recorded source for its pool, and finding the spans of it that are fit to mix.

A level is a running RMS. Signals are at the simulator's rate, except where `isolate` takes them.
"""

import numpy as np
from scipy import fft, ndimage

from eeg_artifacts.signals.filters import band_pass, resample
from eeg_artifacts.simulation.sources.pools import drop_short_spans, one_span, span_lengths
from eeg_artifacts.simulation.units import SFREQ, TINY
from eeg_artifacts.utils.masks import find_runs

BANDS_HZ = {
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
MAINS_NOTCHES_HZ = (50, 60, 100, 120)

# Lines in a muscle's spectrum.
LINE_WIDTH_HZ = 0.5
LINE_SURROUNDINGS_HZ = 20
MAX_LINE_POWER = 2  # Times the median of its surroundings.

# Eye movements.
EYE_BASELINE_SECONDS = 4
EYE_BASELINE_SMOOTHING_SECONDS = 0.125
MIN_EYE_PEAK_OVER_BACKGROUND = 4
MIN_EYE_PEAK_OVER_LARGEST = 0.35
EYE_EDGE_FRACTION = 0.25  # A movement lasts while it is above this fraction of the smallest peak that counts.
MIN_EYE_SECONDS = 0.15
MAX_EYE_SECONDS = 3

# Quiet segments of uncleaned EEG. Levels are multiples of the channel's usual one in the same band.
QUIET_SLOW_HZ = 6  # Below this lie the eyes and movement.
QUIET_FAST_HZ = 20  # Above this lies muscle.
QUIET_USUAL_QUANTILE = 0.35
MAX_QUIET_SLOW_LEVEL = 2.8
MAX_QUIET_FAST_LEVEL = 1.9
MAX_QUIET_TENSION = 0.45  # The usual level of the fast band over that of the rest.
FLAT_LEVEL = 0.1  # Below this, a signal has dropped out.

AROUSAL_HZ = 18
MAX_SLEEP_FAST_LEVEL = 3  # Times its median.
MAX_SLEEP_AMPLITUDE = 20  # Times the median absolute value, as is the next.
MAX_CLEAN_AMPLITUDE = 12

ACTIVE_LEVEL = 0.3  # A muscle, heart or electrode is active above this fraction of the 90th percentile of its level.
RINGING_SECONDS = 0.5


def running_rms(signal: np.ndarray, seconds: float) -> np.ndarray:
    """The RMS over so many seconds around each sample, along the last axis."""
    power = ndimage.uniform_filter1d(np.square(signal), round(seconds * SFREQ))
    return np.sqrt(np.maximum(power, 0))


def widen(mask: np.ndarray, seconds: float) -> np.ndarray:
    """Lengthen each run of a mask by so many seconds, half of them on either side."""
    return ndimage.maximum_filter1d(mask, round(seconds * SFREQ))


def _spans_between(is_spoilt: np.ndarray, *, guard_seconds: float, min_seconds: float) -> np.ndarray:
    """The spans of at least `min_seconds` that are left when the spoilt samples are widened by `guard_seconds`."""
    spans = find_runs(~widen(is_spoilt, guard_seconds))
    return drop_short_spans(spans, min_seconds)


def _flatten_lines(wave: np.ndarray) -> np.ndarray:
    """Flatten narrow peaks in the spectrum. Notches would miss the side bands and aliases of strong mains."""
    spectrum = fft.rfft(wave)
    bins_per_hz = len(wave) / SFREQ
    line_bins = max(round(LINE_WIDTH_HZ * bins_per_hz), 3)
    surrounding_bins = round(LINE_SURROUNDINGS_HZ * bins_per_hz) | 1  # An odd number.
    power = ndimage.uniform_filter1d(np.square(np.abs(spectrum)), line_bins)
    usual_power = ndimage.median_filter(power, surrounding_bins, mode="reflect")
    power_gains = np.clip(MAX_LINE_POWER * usual_power / np.maximum(power, TINY), 0, 1)
    return fft.irfft(spectrum * np.sqrt(power_gains), len(wave))


def _eye_baseline(wave: np.ndarray) -> np.ndarray:
    """A running median, which follows drift without the lobes that a high-pass would put beside each blink."""
    median = ndimage.median_filter(wave, round(EYE_BASELINE_SECONDS * SFREQ) + 1, mode="reflect")
    return ndimage.uniform_filter1d(median, round(EYE_BASELINE_SMOOTHING_SECONDS * SFREQ))


def _eye_spans(wave: np.ndarray) -> np.ndarray:
    """Excursions that stand well above the background, from where they leave the baseline to where they return."""
    amplitude = np.abs(wave)
    background = np.quantile(running_rms(wave, seconds=0.5), 0.3)
    largest = np.quantile(amplitude, 0.995)
    min_peak = max(MIN_EYE_PEAK_OVER_BACKGROUND * background, MIN_EYE_PEAK_OVER_LARGEST * largest)
    is_moving = widen(amplitude > EYE_EDGE_FRACTION * min_peak, seconds=0.08)
    spans = drop_short_spans(find_runs(is_moving), MIN_EYE_SECONDS)

    keep = span_lengths(spans) <= MAX_EYE_SECONDS * SFREQ
    for index, (start, stop) in enumerate(spans):
        is_whole = start > 0 and stop < len(wave)
        keep[index] &= is_whole and amplitude[start:stop].max() > min_peak
    return spans[keep]


def _level_and_usual(band: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each channel's level in a band, and its usual value, shaped (channels, 1)."""
    level = running_rms(band, seconds=0.4)
    return level, np.quantile(level, QUIET_USUAL_QUANTILE, axis=1, keepdims=True)


def _isolate_quiet(signal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An uncleaned recording without its lasting muscle tension, and the spans in which no channel shows an event."""
    eeg = band_pass(signal, SFREQ, None, QUIET_FAST_HZ)
    slow = band_pass(eeg, SFREQ, None, QUIET_SLOW_HZ)
    fast = band_pass(signal - eeg, SFREQ, None, None, notches=MAINS_NOTCHES_HZ)
    eeg_level, usual_eeg = _level_and_usual(eeg)
    slow_level, usual_slow = _level_and_usual(slow)
    fast_level, usual_fast = _level_and_usual(fast)

    is_spoilt = slow_level > MAX_QUIET_SLOW_LEVEL * usual_slow
    is_spoilt |= fast_level > MAX_QUIET_FAST_LEVEL * usual_fast
    is_spoilt |= eeg_level < FLAT_LEVEL * usual_eeg
    spans = _spans_between(is_spoilt.any(axis=0), guard_seconds=0.7, min_seconds=1.5)

    fast_gains = np.minimum(MAX_QUIET_TENSION * usual_eeg / usual_fast, 1)
    return eeg + fast * fast_gains, spans


def _sleep_spans(wave: np.ndarray) -> np.ndarray:
    """The spans without the movement of an arousal."""
    fast_level = running_rms(band_pass(wave, SFREQ, AROUSAL_HZ, None), seconds=0.5)
    amplitude = np.abs(wave)
    is_spoilt = fast_level > MAX_SLEEP_FAST_LEVEL * np.median(fast_level)
    is_spoilt |= amplitude > MAX_SLEEP_AMPLITUDE * np.median(amplitude)
    return _spans_between(is_spoilt, guard_seconds=2, min_seconds=2)


def _clean_spans(signal: np.ndarray) -> np.ndarray:
    """The spans without the few artifacts that even curated EEG keeps, or the silence in which some of it ends."""
    amplitude = np.abs(signal)
    usual_amplitude = np.median(amplitude, axis=1, keepdims=True)
    is_spoilt = (amplitude > MAX_CLEAN_AMPLITUDE * usual_amplitude).any(axis=0)
    level = running_rms(amplitude.mean(axis=0), seconds=0.25)
    is_spoilt |= level < FLAT_LEVEL * np.median(level)
    return _spans_between(is_spoilt, guard_seconds=1, min_seconds=1)


def _active_spans(wave: np.ndarray, *, level_seconds: float, skipped_seconds: float = 0) -> np.ndarray:
    """The spans in which an artifact is going on, apart from `skipped_seconds` at either end."""
    level = running_rms(wave, level_seconds)
    is_active = level > ACTIVE_LEVEL * np.quantile(level, 0.9)
    skipped = round(skipped_seconds * SFREQ)
    if skipped:
        is_active[:skipped] = False
        is_active[-skipped:] = False
    return drop_short_spans(find_runs(is_active), min_seconds=0.5)


def isolate(pool: str, signal: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Filter a recorded signal for a pool, and find where it can be used.

    Parameters
    ----------
    pool : str
        A key of `BANDS_HZ`.
    signal : ndarray, shape (channels, samples)
        The recording. For sleep and for an artifact's pool, it has one channel.
    sfreq : float
        Its sampling rate in Hz.

    Returns
    -------
    signal : ndarray, shape (channels, samples)
        The filtered signal, at the simulator's rate.
    spans : ndarray, shape (spans, 2)
        The start and stop of each usable span, in its samples.
    """
    filtered = band_pass(signal, sfreq, *BANDS_HZ[pool])
    signal = resample(filtered, sfreq, SFREQ)
    if pool == "clean":
        spans = _clean_spans(signal)
    elif pool == "quiet":
        signal, spans = _isolate_quiet(signal)
    elif pool == "sleep":
        spans = _sleep_spans(signal[0])
    elif pool == "seizure":
        spans = one_span(signal.shape[1])
    elif pool in ("vertical", "horizontal"):
        signal = signal - _eye_baseline(signal[0])
        spans = _eye_spans(signal[0])
    elif pool == "muscle":
        signal = _flatten_lines(signal[0])[None]
        spans = _active_spans(signal[0], level_seconds=0.5, skipped_seconds=RINGING_SECONDS)
    else:
        spans = _active_spans(signal[0], level_seconds=2)
    return signal.astype(np.float32), spans
