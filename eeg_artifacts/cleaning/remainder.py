"""Where a repair would leave far more than the EEG, as with scanner gradients or stimulation."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from eeg_artifacts.cleaning.detectors.detector import Signals
from eeg_artifacts.cleaning.frames import Frames
from eeg_artifacts.signals.conditioning import FRAME_RATE

MAX_REMAINDER = 10.0  # Times the RMS that the channel has in its quiet time, steady mains included.
MAX_OVER_SLOW = 12.0  # Times its slow EEG, for an artifact that never pauses. Mains is not included.
MIN_MICROVOLTS = 100.0  # A smaller RMS is within what a brain makes.
MIN_FAST = 3.0  # Times the slow activity under it. A seizure is as large, but it is mostly slow.
_QUIET_QUANTILE = 0.3
_QUIET_STRIDE = 4  # A running RMS changes slowly, so every fourth frame is enough.
_RMS_FRAMES = FRAME_RATE // 2


def _running_rms(signal: np.ndarray) -> np.ndarray:
    power = ndimage.uniform_filter1d(np.square(signal, dtype=float), _RMS_FRAMES)
    np.maximum(power, 0, out=power)
    return np.sqrt(power, out=power)


def _limit(rms: np.ndarray, is_sound: np.ndarray, factor: float) -> np.ndarray:
    """For each channel, so many times its RMS in quiet time, but no less than a brain can make."""
    levels = np.full((len(rms), 1), np.inf)
    for row in np.flatnonzero(is_sound.any(axis=1)):
        sound_rms = rms[row, is_sound[row]]
        levels[row] = np.quantile(sound_rms[::_QUIET_STRIDE], _QUIET_QUANTILE)
    return np.maximum(factor * levels, MIN_MICROVOLTS)


def mark_too_large(signals: Signals, frames: Frames, classes: Sequence[str]) -> None:
    """Mark in `frames` where the network leaves far more than each channel's EEG."""
    is_sound = frames.faults.sum(axis=-1) == 0
    remainder = _running_rms(signals.remainder)
    with_lines = np.hypot(remainder, _running_rms(signals.lines))
    drift = ndimage.uniform_filter1d(signals.coarse, FRAME_RATE)
    slow = _running_rms(signals.coarse - drift)
    stands_out = with_lines > _limit(with_lines, is_sound, MAX_REMAINDER)
    is_endless = remainder > _limit(slow, is_sound, MAX_OVER_SLOW)
    frames.too_large = stands_out | is_endless

    # An artifact that fills the network's window looks like the background to it, so this rule reports it.
    is_certain = frames.too_large & is_sound & (with_lines > MIN_FAST * slow)
    frames.brain[is_certain] = 0
    if "elec" in classes:
        is_missed = is_certain & (frames.probabilities.max(axis=-1) < 0.5)
        frames.probabilities[is_missed, classes.index("elec")] = 1
