"""Removing what is locked to the heartbeat, and nothing else."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import signal as scipy_signal

from eeg_artifacts.cleaning.detectors.detector import FINE_RATE
from eeg_artifacts.cleaning.frames import Frames
from eeg_artifacts.cleaning.patterns.beats import MAX_INTERVAL, MIN_BEATS, above, beats_in_ecg, beats_in_eeg, in_band
from eeg_artifacts.cleaning.patterns.tools import STRIDE, TINY, marked, placed, robust_sd, shrunk, widened
from eeg_artifacts.cleaning.patterns.view import sound_rows
from eeg_artifacts.signals.conditioning import FRAME_RATE
from eeg_artifacts.signals.interpolation import interpolated

QRS_REACH = 0.14  # Seconds either side of a beat.
QRS_LOWEST = 7.0  # Hz. Below this, the mean of a few beats holds too much of a patient's slow waves.
VISIBLE_BAND = (5.0, 40.0)  # Hz
MIN_VISIBLE = 2.0  # A beat's peak over the standard deviation in that band, from which a reader would see it.
MIN_OF_LARGEST = 0.25  # Then channels with this fraction of the largest peak are repaired too.
MAX_SLOW_FRACTION = 0.5  # Of a complex's power,
MAX_SLOW_HERTZ = 8  # below this. A periodic discharge has its slow wave there.
MIN_CYCLES = 100  # From so many beats on, a tenth of the EEG is left in their mean, and the slow part is taken too.
MIN_CYCLE_CONTRAST = 10.0  # Its power over that which so many beats would leave by chance.
MIN_CYCLE_PROBABILITY = 0.25  # The network's mean for `pulse`, on a channel where only the slow part shows.
CYCLE_BEFORE = 0.25  # The fraction of a cycle that lies before its beat.
BEAT_PROBABILITY = 0.98
_MAP_CAUTIONS = np.array([1, 4])  # For each map of a complex. The second was chosen for its size, which may be chance.
_QRS_LAGS = np.arange(-round(QRS_REACH * FINE_RATE), round(QRS_REACH * FINE_RATE) + 1)
_CYCLE_EDGE = 4  # Samples at either end of a cycle, whose mean is its baseline.


def _taper(length: int, fraction: float) -> np.ndarray:
    return scipy_signal.windows.tukey(length, fraction).astype(np.float32)


def _mean_and_variance(epochs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean of (channels, beats, lags), in which disturbed beats count less, and the variance of that mean."""
    disturbance = np.square(epochs - epochs.mean(axis=1, keepdims=True)).mean(axis=-1, keepdims=True)
    usual = np.median(disturbance, axis=1, keepdims=True)
    weights = 1 / (np.maximum(disturbance, usual) + TINY)
    weights /= weights.sum(axis=1, keepdims=True)
    mean = (weights * epochs).sum(axis=1)
    variance = np.square(weights * (epochs - mean[:, None])).sum(axis=1)
    return mean, variance


def _main_maps(waves: np.ndarray, count: int) -> np.ndarray:
    """The (channels, count) maps that hold most of the power of (channels, lags)."""
    maps, _, _ = np.linalg.svd(waves, full_matrices=False)
    return maps[:, :count]


def _complex(signal: np.ndarray, beats: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """The fast part of each channel's mean QRS complex. The heart is far away, so few maps make up all of them."""
    epochs = interpolated(above(signal, QRS_LOWEST), beats[:, None] + lags)
    epochs *= _taper(len(lags), 0.5)
    mean, variance = _mean_and_variance(epochs)
    errors = np.sqrt(variance.mean(axis=1, keepdims=True)) + TINY
    maps = _main_maps(mean / errors, len(_MAP_CAUTIONS))

    on_maps = np.tensordot(maps.T, epochs / errors[..., None], 1)
    courses, variance = _mean_and_variance(on_maps)
    cautions = _MAP_CAUTIONS[: len(courses), None]
    return errors * (maps @ shrunk(courses, variance * cautions, caution=1))


def _cycle(signal: np.ndarray, beats: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """The mean of a whole cycle, on the channels where it is far more than chance."""
    epochs = interpolated(signal, beats[:, None] + lags)
    at_start = epochs[..., :_CYCLE_EDGE].mean(axis=-1, keepdims=True)
    at_end = epochs[..., -_CYCLE_EDGE:].mean(axis=-1, keepdims=True)
    epochs -= (at_start + at_end) / 2
    mean, variance = _mean_and_variance(epochs * _taper(len(lags), 0.15))
    is_locked = np.square(mean).sum(axis=1) > MIN_CYCLE_CONTRAST * variance.sum(axis=1)
    return mean * is_locked[:, None]


def _cycle_lags(beats: np.ndarray) -> np.ndarray:
    """The samples of a cycle that is short enough to fit between most beats."""
    interval = np.quantile(np.diff(beats), 0.25)
    return np.arange(-round(CYCLE_BEFORE * interval), round((1 - CYCLE_BEFORE) * interval))


def _train(wave: np.ndarray, beats: np.ndarray, lags: np.ndarray, length: int) -> np.ndarray:
    """The (channels, lags) wave at every beat, which may lie between two samples."""
    nearest = np.rint(beats).astype(int)
    positions = nearest[:, None] + lags - beats[:, None] - lags[0]
    return placed(interpolated(wave, positions), nearest, lags, length)


def _is_discharge(signal: np.ndarray, beats: np.ndarray, wave: np.ndarray) -> bool:
    """Whether the mean event is too slow for a QRS complex, on the map on which it is largest."""
    lead = _main_maps(wave, 1)[:, 0] @ signal
    lags = np.arange(-FINE_RATE // 8, FINE_RATE // 8)
    mean = interpolated(lead, beats[:, None] + lags).mean(axis=0)
    tapered = scipy_signal.detrend(mean) * np.hanning(len(lags))
    power_by_hertz = np.square(np.abs(np.fft.rfft(tapered, FINE_RATE)))
    return bool(power_by_hertz[:MAX_SLOW_HERTZ].sum() > MAX_SLOW_FRACTION * power_by_hertz.sum())


def _is_visible(signal: np.ndarray, wave: np.ndarray) -> np.ndarray:
    """The channels on which a complex is worth removing: none, unless a reader would see it on one."""
    peaks = np.abs(wave).max(axis=1)
    heights = peaks / robust_sd(in_band(signal, VISIBLE_BAND)[:, ::STRIDE])
    clearest = heights.argmax()
    return (heights[clearest] >= MIN_VISIBLE) & (peaks >= MIN_OF_LARGEST * peaks[clearest])


def _beats_in_leads(ecg: np.ndarray) -> np.ndarray | None:
    """The beats of the first lead that shows any."""
    for lead in ecg:
        beats = beats_in_ecg(lead)
        if beats is not None:
            return beats
    return None


def _mark_beats(frames: Frames, classes: Sequence[str], rows: np.ndarray, beats: np.ndarray) -> None:
    """Make these channels `pulse` around the beats. The network's guesses on the others then add nothing."""
    beat_frames = np.minimum(beats * FRAME_RATE / FINE_RATE, len(frames) - 1).astype(int)
    frames.beats[rows] = widened(marked(beat_frames, len(frames)), MAX_INTERVAL)
    frames.probabilities[..., classes.index("pulse")] = BEAT_PROBABILITY * frames.beats


class _Found(NamedTuple):
    """The beats of a block, and the channels that can show them."""

    rows: np.ndarray
    signal: np.ndarray  # Of those channels, each starting at zero.
    beats: np.ndarray
    has_ecg: bool


def _find_beats(signal: np.ndarray, frames: Frames, ecg: np.ndarray) -> _Found | None:
    """From an ECG lead if one works, or else from the EEG. None if the block is too short or shows no beats."""
    if signal.shape[1] < MIN_BEATS * FINE_RATE / 2:
        return None
    rows = sound_rows(frames)
    signal = signal[rows] - signal[rows, :1]
    beats = _beats_in_leads(ecg)
    has_ecg = beats is not None
    if beats is None:
        beats = beats_in_eeg(signal)
    if beats is None:
        return None
    return _Found(rows, signal, beats, has_ecg)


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
    length = signal.shape[1]
    found = _find_beats(signal, frames, ecg)
    if found is None:
        return locked
    rows, signal, beats, has_ecg = found

    lags = _QRS_LAGS
    wave = _complex(signal, beats, lags)
    if not has_ecg and _is_discharge(signal, beats, wave):
        return locked
    train = _train(wave, beats, lags, length)
    shows = _is_visible(signal, wave)
    if len(beats) >= MIN_CYCLES:
        lags = _cycle_lags(beats)
        cycle = _cycle(signal - train, beats, lags)
        of_pulse = frames.probabilities[rows, :, classes.index("pulse")].mean(axis=1)
        shows |= cycle.any(axis=1) & (of_pulse > MIN_CYCLE_PROBABILITY)
        if shows.any():
            train += _train(cycle, beats, lags, length)

    if shows.any():
        locked[rows[shows]] = train[shows]
        _mark_beats(frames, classes, rows[shows], beats)
    return locked


def locked_to_beats(signal: np.ndarray, frames: Frames, ecg: np.ndarray) -> np.ndarray:
    """Like `fit_heart` for someone who is sure of the heartbeat: on every channel, however faint or slow it is."""
    locked = np.zeros(signal.shape, np.float32)
    length = signal.shape[1]
    found = _find_beats(signal, frames, ecg)
    if found is None:
        return locked
    rows, signal, beats, _ = found

    train = _train(_complex(signal, beats, _QRS_LAGS), beats, _QRS_LAGS, length)
    lags = _cycle_lags(beats)
    locked[rows] = train + _train(_cycle(signal - train, beats, lags), beats, lags, length)
    return locked
