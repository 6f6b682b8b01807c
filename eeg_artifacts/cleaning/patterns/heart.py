"""Removing what is locked to the heartbeat, and nothing else."""

from collections.abc import Sequence

import numpy as np
from scipy import signal as scipy_signal

from eeg_artifacts.cleaning.detectors.detector import FINE_RATE
from eeg_artifacts.cleaning.frames import Frames
from eeg_artifacts.cleaning.patterns.beats import LONGEST_BEAT, MIN_BEATS, above, beats_in_ecg, beats_in_eeg, in_band
from eeg_artifacts.cleaning.patterns.tools import TINY, robust_sd, shrunk, widened
from eeg_artifacts.cleaning.patterns.view import sound_rows
from eeg_artifacts.signals.conditioning import FRAME_RATE
from eeg_artifacts.signals.interpolation import interpolated

QRS_REACH = 0.14  # Seconds either side of a beat.
QRS_LOWEST = 7.0  # Hz. Below this, the mean of a few beats holds too much of a patient's slow waves.
VISIBLE_BAND = (5.0, 40.0)  # Hz
MIN_VISIBLE = 2.0  # A beat's peak over the standard deviation in that band, from which a reader would see it.
MIN_OF_LARGEST = 0.25  # Then channels with this fraction of the largest peak are repaired too.
MAX_SLOW_FRACTION = 0.5  # Of a complex's power, below 8 Hz. A periodic discharge has its slow wave there.
MIN_CYCLES = 100  # From so many beats on, a tenth of the EEG is left in their mean, and the slow part is taken too.
MIN_CYCLE_CONTRAST = 10.0  # Its power over that which so many beats would leave by chance.
BEAT_PROBABILITY = 0.98
_RANK = 2


def _mean_and_variance(epochs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean of (channels, beats, lags), in which disturbed beats count less, and the variance of that mean."""
    power = np.square(epochs - epochs.mean(axis=1, keepdims=True)).mean(axis=-1, keepdims=True)
    weights = 1 / (np.maximum(power, np.median(power, axis=1, keepdims=True)) + TINY)
    weights /= weights.sum(axis=1, keepdims=True)
    mean = (weights * epochs).sum(axis=1)
    return mean, np.square(weights * (epochs - mean[:, None])).sum(axis=1)


def _complex(signal: np.ndarray, beats: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """The fast part of each channel's mean QRS complex. The heart is far away, so few maps make up all of them."""
    epochs = interpolated(above(signal, QRS_LOWEST), beats[:, None] + lags)
    epochs *= scipy_signal.windows.tukey(len(lags), 0.5).astype(np.float32)
    mean, variance = _mean_and_variance(epochs)
    scales = np.sqrt(variance.mean(axis=1, keepdims=True)) + TINY
    maps = np.linalg.svd(mean / scales, full_matrices=False)[0][:, :_RANK]
    courses, variance = _mean_and_variance(np.tensordot(maps.T, epochs / scales[..., None], 1))
    caution = np.array([1, 4])[: len(courses), None]  # The second map was chosen for its size, which may be chance.
    return scales * (maps @ shrunk(courses, variance * caution, 1))


def _cycle(signal: np.ndarray, beats: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """The mean of a whole cycle, on the channels where it is far more than chance."""
    epochs = interpolated(signal, beats[:, None] + lags)
    epochs -= (epochs[..., :4].mean(axis=-1, keepdims=True) + epochs[..., -4:].mean(axis=-1, keepdims=True)) / 2
    mean, variance = _mean_and_variance(epochs * scipy_signal.windows.tukey(len(lags), 0.15).astype(np.float32))
    is_locked = np.square(mean).sum(axis=1) > MIN_CYCLE_CONTRAST * variance.sum(axis=1)
    return mean * is_locked[:, None]


def _train(wave: np.ndarray, beats: np.ndarray, lags: np.ndarray, length: int) -> np.ndarray:
    """The (channels, lags) wave at every beat."""
    samples = np.rint(beats).astype(int)[:, None] + lags
    waves = interpolated(wave, samples - beats[:, None] - lags[0])
    train = np.zeros((len(wave), length), np.float32)
    for own, shape in zip(samples.T, waves.transpose(2, 0, 1), strict=True):
        inside = (own >= 0) & (own < length)
        train[:, own[inside]] += shape[:, inside]
    return train


def _is_discharge(signal: np.ndarray, beats: np.ndarray, wave: np.ndarray) -> bool:
    """Whether the mean event is too slow for a QRS complex, on the map on which it is largest."""
    weights = np.linalg.svd(wave, full_matrices=False)[0][:, 0]
    lags = np.arange(-FINE_RATE // 8, FINE_RATE // 8)
    mean = scipy_signal.detrend(interpolated(weights @ signal, beats[:, None] + lags).mean(axis=0))
    power = np.square(np.abs(np.fft.rfft(mean * np.hanning(len(lags)), FINE_RATE)))
    return bool(power[:8].sum() > MAX_SLOW_FRACTION * power.sum())


def fit_heart(signal: np.ndarray, frames: Frames, classes: Sequence[str], ecg: np.ndarray) -> np.ndarray:
    """Find the beats, and mark in `frames` the channels that show them.

    Parameters
    ----------
    signal, ecg : ndarray
        The EEG and any ECG leads, (channels, samples) at `FINE_RATE`.

    Returns
    -------
    ndarray
        The microvolts that are locked to the beats, like `signal`.
    """
    locked = np.zeros(signal.shape, np.float32)
    rows = sound_rows(frames)
    length = signal.shape[1]
    if length < MIN_BEATS * FINE_RATE / 2:
        return locked
    signal = signal[rows] - signal[rows, :1]
    of_pulse = frames.probabilities[..., classes.index("pulse")]
    beats = next((found for found in map(beats_in_ecg, ecg) if found is not None), None)
    has_ecg = beats is not None
    if beats is None:
        beats = beats_in_eeg(signal)
    if beats is None:
        return locked

    reach = round(QRS_REACH * FINE_RATE)
    lags = np.arange(-reach, reach + 1)
    wave = _complex(signal, beats, lags)
    if not has_ecg and _is_discharge(signal, beats, wave):
        return locked
    train = _train(wave, beats, lags, length)
    peaks = np.abs(wave).max(axis=1)
    heights = peaks / robust_sd(in_band(signal, VISIBLE_BAND)[:, ::4])
    shows = (heights.max() >= MIN_VISIBLE) & (peaks >= MIN_OF_LARGEST * peaks[heights.argmax()])
    if len(beats) >= MIN_CYCLES:
        interval = np.quantile(np.diff(beats), 0.25)
        lags = np.arange(-round(0.25 * interval), round(0.75 * interval))
        cycle = _cycle(signal - train, beats, lags)
        shows |= cycle.any(axis=1) & (of_pulse[rows].mean(axis=1) > 0.25)
        if shows.any():
            train += _train(cycle, beats, lags, length)
    locked[rows[shows]] = train[shows]

    is_beating = np.zeros(len(frames), bool)
    is_beating[np.minimum(beats * FRAME_RATE / FINE_RATE, len(frames) - 1).astype(int)] = True
    is_marked = np.zeros(frames.beats.shape, bool)
    is_marked[rows[shows]] = widened(is_beating, LONGEST_BEAT)
    frames.beats |= is_marked
    # Once the beats are known, the network's guesses on the other channels add nothing.
    if shows.any():
        of_pulse[:] = BEAT_PROBABILITY * is_marked
    return locked
