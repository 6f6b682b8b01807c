"""Where a repair would leave far more than the EEG, as with scanner gradients or stimulation."""

import numpy as np
from scipy import ndimage

from eeg_artifacts.cleaning.detectors.detector import Signals
from eeg_artifacts.cleaning.frames import Frames
from eeg_artifacts.signals.conditioning import FRAME_RATE

MAX_REMAINDER = 6.0  # Times the RMS that the channel has in its quiet time.
MAX_OVER_SLOW = 12.0  # Times the slow EEG under it, for an artifact that never pauses.
_SPAN = FRAME_RATE // 2


def is_too_large(signals: Signals, frames: Frames) -> np.ndarray:
    """For each channel and frame, whether what the network leaves is far larger than that channel's EEG."""
    remainder = np.sqrt(np.maximum(ndimage.uniform_filter1d(np.square(signals.remainder), _SPAN), 0))
    is_sound = ~frames.faults.any(axis=-1)
    limits = np.full(len(remainder), np.inf)
    for row in np.flatnonzero(is_sound.any(axis=1)):
        usual = np.quantile(remainder[row, is_sound[row]][::4], 0.3)
        limits[row] = MAX_REMAINDER * usual
    return remainder > limits[:, None]
