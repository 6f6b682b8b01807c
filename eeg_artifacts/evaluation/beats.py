"""Finding heartbeats by a plain rule, which knows nothing of any cleaner.

On an ECG lead, beats are the peaks that stand out. In the EEG, they must also come at a steady pace and be as brief
as a QRS complex, since brain waves can stand out too.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from eeg_artifacts.evaluation.spectrum import Passband, cut, median

BAND = Passband(5, 40, 128)
WITH_SLOW_WAVES = Passband(0.5, 40, BAND.rate)
MIN_BEATS = 8  # In a block.
QRS_REACH = 8  # Samples on either side of a beat, which is 62 ms.

_INTERVALS = (0.3, 1.5)  # Seconds: from 200 down to 40 beats a minute.
_REFRACTORY = 0.28  # Seconds on either side of a beat, in which there is no other.
_MIN_PEAK = 0.55  # Of the typical peak.
_MIN_HEIGHT_IN_ECG = 5.0  # The typical peak, in standard deviations of the time between beats.
_MIN_HEIGHT_IN_EEG = 4.0
_MAX_JITTER = 0.12  # Of the median interval. An interval within this counts as steady.
_MIN_STEADY_AT_FIRST = 0.35  # The fraction of intervals that are steady, on a lead that is worth sharpening,
_MIN_STEADY = 0.7  # and on the sharpened one.
_N_COMPONENTS = 3
_LOADING = 0.02  # Of the channels' mean variance. It keeps a covariance of low rank from being inverted to noise.
_WAVE_REACH = 0.25  # Seconds on either side of a peak, which hold the slow wave of an epileptic discharge.
_MIN_FREQUENCY = 8.0  # Hz: the average beat's mean frequency in `BAND`.
_MIN_FRACTION = 0.7  # Of its whole power, that lies in the QRS complex.
_MIN_SHARP_FREQUENCY = 12.0  # Hz. So sharp a peak may have more of a slow wave beside it,
_MIN_FRACTION_IF_SHARP = 0.45
_SEIZURE_INTERVAL = 0.5  # unless it repeats within so many seconds, as the spikes of a seizure do.
_DEVIATIONS_PER_MEDIAN = 1.4826  # Of the absolute values of normally distributed noise.


class _Train(NamedTuple):
    """The peaks of one lead."""

    samples: np.ndarray
    height: float  # Of the typical one, in standard deviations.
    steadiness: float  # The fraction of intervals that are near the median one, if that can be a heart's.


def _sharpened(signal: np.ndarray) -> np.ndarray:
    """Each sample less the mean of those 16 ms before and after it, which favours a QRS complex over brain waves."""
    sharp = np.zeros_like(signal)
    sharp[..., 2:-2] = signal[..., 2:-2] - 0.5 * (signal[..., :-4] + signal[..., 4:])
    return sharp


def _trains(leads: np.ndarray) -> list[_Train]:
    """The peaks of each lead, on the side on which they are larger."""
    shortest, longest = _INTERVALS
    length = round(longest * BAND.rate)  # Any window of this length holds a beat.
    windows = leads[:, : leads.shape[1] // length * length].reshape(len(leads), -1, length)
    up = median(windows.max(axis=2))
    down = median(-windows.min(axis=2))
    typical = np.maximum(up, down)
    leads = leads * np.where(up >= down, 1, -1).astype(leads.dtype)[:, None]
    deviations = _DEVIATIONS_PER_MEDIAN * median(np.abs(leads[:, ::5]))
    is_peak = leads == ndimage.maximum_filter1d(leads, 2 * round(_REFRACTORY * BAND.rate) + 1)
    is_peak &= leads > _MIN_PEAK * typical[:, None]

    trains = []
    for row, peak, deviation in zip(is_peak, typical, deviations, strict=True):
        samples = np.flatnonzero(row)
        if len(samples) < MIN_BEATS:
            continue
        intervals = np.diff(samples) / BAND.rate
        pace = median(intervals)
        if shortest <= pace <= longest:
            steadiness = np.mean(np.abs(intervals - pace) <= _MAX_JITTER * pace)
            trains.append(_Train(samples, float(peak / max(deviation, peak / 1000)), float(steadiness)))
    return trains


def _is_long_enough(signal: np.ndarray) -> bool:
    shortest, _ = _INTERVALS
    return signal.shape[1] >= MIN_BEATS * shortest * BAND.rate


def beats_in_ecg(ecg: np.ndarray) -> np.ndarray | None:
    """The samples of the beats on the clearest of these (leads, samples) in `BAND`, or None if none shows any."""
    if not _is_long_enough(ecg):
        return None
    clear = [train for train in _trains(_sharpened(ecg)) if train.height >= _MIN_HEIGHT_IN_ECG]
    if not clear:
        return None
    return max(clear, key=lambda train: train.height).samples


def _is_brief(eeg: np.ndarray, wide: np.ndarray, samples: np.ndarray) -> bool:
    """Whether the average at these samples is as brief as a QRS complex. A wave's slope grows with its frequency."""
    complex_ = cut(eeg, samples, QRS_REACH).mean(axis=0, dtype=float)
    frequency = np.linalg.norm(np.diff(complex_)) * BAND.rate / (2 * np.pi * np.linalg.norm(complex_))
    reach = round(_WAVE_REACH * BAND.rate)
    wave = cut(wide, samples, reach).mean(axis=0, dtype=float)
    power = np.square(wave - median(wave)[:, None]).sum(axis=0)
    fraction = power[reach - QRS_REACH : reach + QRS_REACH + 1].sum() / power.sum()
    if frequency >= _MIN_SHARP_FREQUENCY and median(np.diff(samples)) >= _SEIZURE_INTERVAL * BAND.rate:
        return bool(fraction >= _MIN_FRACTION_IF_SHARP)
    return bool(frequency >= _MIN_FREQUENCY and fraction >= _MIN_FRACTION)


def _in_step(samples: np.ndarray) -> np.ndarray:
    """The peaks that have another one beat before or after them. Others may be the background's own."""
    pace = median(np.diff(samples))
    is_beat_apart = np.abs(np.abs(samples[:, None] - samples) - pace) <= _MAX_JITTER * pace
    return samples[is_beat_apart.any(axis=1)]


def beats_in_eeg(eeg: np.ndarray, with_slow_waves: Callable[[], np.ndarray]) -> np.ndarray | None:
    """The samples of the beats in the EEG, or None if no heartbeat stands out.

    `eeg` is (channels, samples) in `BAND`, and `with_slow_waves` gives it in that wider band, which is seldom needed.

    Beats are first sought in the mean of the channels, since the heart often enters by the reference, and in the
    largest principal components. The steadiest of those gives the beat's pattern over the channels. They are then
    sought again on the weighted sum of the channels that has that pattern and the least of all else.
    """
    if not _is_long_enough(eeg):
        return None
    sharp = _sharpened(eeg)
    covariance = (sharp @ sharp.T).astype(float)
    if not 0 < covariance.trace() < np.inf:
        return None
    covariance /= covariance.trace() / len(eeg)
    variances, components = np.linalg.eigh(covariance)
    weights = np.vstack([np.ones(len(eeg)), components.T[-_N_COMPONENTS:]]).astype(np.float32)
    first = max(_trains(weights @ sharp), key=lambda train: train.steadiness, default=None)
    if first is None or first.steadiness < _MIN_STEADY_AT_FIRST:
        return None

    pattern = median(sharp[:, first.samples])
    best_weights = components @ (pattern @ components / (variances + _LOADING))
    for train in _trains(best_weights[None].astype(np.float32) @ sharp):
        is_clear = train.steadiness >= _MIN_STEADY and train.height >= _MIN_HEIGHT_IN_EEG
        if is_clear and _is_brief(eeg, with_slow_waves(), train.samples):
            return _in_step(train.samples)
    return None
