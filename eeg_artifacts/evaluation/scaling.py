"""Whether a copy has another unit or another reference. Both change it all the time, which repairs do not."""

import math

import numpy as np

from eeg_artifacts.evaluation.spectrum import Passband, Spectrum
from eeg_artifacts.signals.dropouts import bridged, find_flat, find_missing

_BAND = Passband(0.01, 14, 64)  # Its slopes are used, since a high-pass would ring on after each repair.
_FRAME = 8  # Samples of that band. The quieter of such frames hold no repair, which comes and goes.
_MIN_COMMON_CHANGE = 0.1  # Of the channels' mean, for a new reference,
_COMMON_OVER_OTHER = 2.0  # and so many times the relative change of the rest.
_MIN_COMMON = 0.3  # Of the rest. A mean that is smaller, as with an average reference, is taken to be this.
_VANISHED = 0.02  # Of the rest: the mean of the channels after an average reference.
_MIN_FLAT = 0.25  # Seconds.
_UNIT_STEP = 1000.0  # As from microvolts to millivolts.
_MAX_OFF_UNIT = 10.0  # The factor by which a gain may miss such a step, and still be taken for it.


def frames(signal: np.ndarray, sfreq: float) -> np.ndarray:
    """The slopes of (channels, samples) in short frames, (channels, frames, samples).

    A frame is left out if a channel is missing in it, or flat though it is not so throughout.
    """
    is_missing = find_missing(signal)
    is_flat = find_flat(signal, _MIN_FLAT * sfreq)
    is_empty = is_missing | (is_flat & ~is_flat.all(axis=1, keepdims=True))
    slopes = np.diff(Spectrum(bridged(signal, is_missing), sfreq).filtered(_BAND))
    n_frames = slopes.shape[1] // _FRAME
    middles = (np.arange(n_frames) + 0.5) * _FRAME * sfreq / _BAND.rate
    is_whole = ~is_empty[:, middles.astype(int)].any(axis=0)
    return slopes[:, : n_frames * _FRAME].reshape(len(signal), n_frames, _FRAME)[:, is_whole].astype(float)


def _size(frames: np.ndarray) -> float:
    """The root mean square of (channels, frames, samples) in the frame at the lower quartile."""
    if not frames.size:
        return 0.0
    return float(np.sqrt(np.quantile(np.square(frames).mean(axis=(0, 2)), 0.25)))


def _has_differences(frames: np.ndarray) -> bool:
    """Whether the channels hold more than what they all share."""
    common = frames.mean(axis=0, keepdims=True)
    return _size(frames - common) > _VANISHED * _size(common)


def gain(before: np.ndarray, after: np.ndarray) -> float:
    """The size of the copy's `frames` over the original's: the median over the frames and the channels.

    Each is taken against the median of its channels where that leaves anything, so that a new reference is no gain.
    """
    if _has_differences(before):
        before = before - np.median(before, axis=0)
        after = after - np.median(after, axis=0)
    sizes_before = np.linalg.norm(before, axis=2)
    sizes_after = np.linalg.norm(after, axis=2)
    is_alive = (sizes_before > 0) & (sizes_after > 0)
    if not is_alive.any():
        return 1.0
    return float(np.median(sizes_after[is_alive] / sizes_before[is_alive]))


def unit_of(gain: float) -> float:
    """The power of a thousand that explains a gain, or else 1."""
    unit = _UNIT_STEP ** round(math.log(gain, _UNIT_STEP))
    if 1 / _MAX_OFF_UNIT <= gain / unit <= _MAX_OFF_UNIT:
        return unit
    return 1.0


def differs_throughout(before: np.ndarray, after: np.ndarray) -> bool:
    """Whether even the quieter `frames` have changed."""
    return _size(after - before) > _MIN_COMMON_CHANGE * _size(before)


def is_rereferenced(before: np.ndarray, after: np.ndarray) -> bool:
    """A new reference changes all channels alike, all the time."""
    if not _has_differences(before):
        return False
    common_before = before.mean(axis=0, keepdims=True)
    common_after = after.mean(axis=0, keepdims=True)
    rest_before = before - common_before
    rest_after = after - common_after
    common_change = _size(common_after - common_before) / max(_size(common_before), _MIN_COMMON * _size(rest_before))
    other_change = _size(rest_after - rest_before) / _size(rest_before)
    has_vanished = _size(common_after) < _VANISHED * _size(rest_after)
    return common_change >= _MIN_COMMON_CHANGE and (has_vanished or common_change >= _COMMON_OVER_OTHER * other_change)
