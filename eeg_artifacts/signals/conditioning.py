"""A window as ArtifactNet sees it. Training and cleaning share these lines, and no window depends on another.

The bundled weights were trained with these numbers, so changing one needs a new training.
"""

from collections.abc import Sequence
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from eeg_artifacts.signals import units
from eeg_artifacts.signals.channels import electrode_positions, electrodes

SFREQ = 256  # Hz
FRAME = 8  # Samples for which the network gives one probability.
FRAME_RATE = SFREQ // FRAME

BASELINE_SECONDS = 4
_BASELINE_RATE = 8  # Hz. The running median is taken of block means at this rate.
_MAINS = (50, 60, 100, 120)  # Hz
_MAINS_REACH = 3  # Hz on either side of a line, which are compared in steps of half a hertz.
_MAINS_REFERENCE_RANK = 4  # Of those twelve steps, sorted by power, the one that gives the level without mains.
_MAX_MAINS_POWER = 3  # Times that level.
_TYPICAL_LEVEL = 10  # Microvolts.
_HEAD_RADIUS = 0.1  # Metres.
_MAX_INPUT = 3000  # In quiet levels.


class Context(IntEnum):
    """The columns of what the network is told about each channel. Lengths are in head radii."""

    X = 0  # The electrode, or the midpoint of a pair.
    Y = 1
    Z = 2
    STEP_X = 3  # From a pair's second electrode to its first.
    STEP_Y = 4
    STEP_Z = 5
    HAS_POSITION = 6
    IS_PAIR = 7
    LOG_LEVEL = 8  # Zero without a unit.
    HAS_UNIT = 9
    LOG_RELATIVE_LEVEL = 10  # Against the median channel.


class Conditioned(NamedTuple):
    """The network's inputs for one window, and what it takes to bring its output back to microvolts."""

    signal: np.ndarray  # (channels, samples), in each channel's quiet level.
    context: np.ndarray  # (channels, `Context`)
    levels: np.ndarray  # (channels,), in microvolts.


def block_means(signal: np.ndarray, size: int) -> np.ndarray:
    """The mean of every `size` samples. A product is several times faster than NumPy's mean over a short axis."""
    weights = np.full(size, 1 / size, signal.dtype)
    means = signal.reshape(-1, size) @ weights
    return means.reshape(*signal.shape[:-1], -1)


def baseline(signal: np.ndarray) -> np.ndarray:
    """A running median of (channels, samples), which follows drift without the lobes that a high-pass gives a blink.

    The median is taken once a second, and those knots are joined by straight lines.
    """
    reach = BASELINE_SECONDS * _BASELINE_RATE // 2
    coarse = block_means(signal, SFREQ // _BASELINE_RATE)
    coarse = np.pad(coarse, ((0, 0), (reach, reach + 1)), mode="symmetric")
    windows = sliding_window_view(coarse, 2 * reach + 1, axis=1)[:, ::_BASELINE_RATE]
    knots = np.sort(windows)[..., reach]
    ramp = np.arange(SFREQ, dtype=signal.dtype) / SFREQ
    seconds = knots[:, :-1, None] + np.diff(knots)[..., None] * ramp
    return seconds.reshape(signal.shape)


def without_mains(signal: np.ndarray) -> np.ndarray:
    """Lower each mains line of the cosine spectrum to the level beside it. Where there is none, nothing is lost."""
    spectrum = fft.dct(signal)
    bins_per_hertz = 2 * signal.shape[1] // SFREQ
    step = bins_per_hertz // 2
    for line in _MAINS:
        low = (line - _MAINS_REACH) * bins_per_hertz
        high = (line + _MAINS_REACH) * bins_per_hertz
        around = spectrum[:, low:high]
        power = block_means(np.square(around), step)
        ceiling = _MAX_MAINS_POWER * np.sort(power)[:, [_MAINS_REFERENCE_RANK]]
        gains = np.sqrt(ceiling / np.maximum(power, ceiling + 1e-30))
        around *= np.repeat(gains, step, axis=1)
    return fft.idct(spectrum, overwrite_x=True)


@lru_cache(4096)
def _place_context(name: str) -> np.ndarray:
    """The columns of the context that a channel's name gives. They are zero if its place is unknown."""
    context = np.zeros(len(Context))
    ends = [electrode_positions()[electrode] / _HEAD_RADIUS for electrode in electrodes(name)]
    if ends:
        context[[Context.X, Context.Y, Context.Z]] = (ends[0] + ends[-1]) / 2
        context[[Context.STEP_X, Context.STEP_Y, Context.STEP_Z]] = ends[0] - ends[-1]
        context[Context.HAS_POSITION] = 1
        context[Context.IS_PAIR] = len(ends) == 2
    return context


def condition(signal: np.ndarray, ch_names: Sequence[str]) -> Conditioned:
    """Take the drift and mains out of a window, and scale each channel by its quiet level.

    Parameters
    ----------
    signal : ndarray, shape (channels, samples)
        Whole seconds of microvolts at `SFREQ`.
    ch_names : sequence of str
        Names that give the channels' places, where those are known.
    """
    signal = signal - signal[:, :1]  # An offset would cost precision.
    signal = signal.astype(np.float32, copy=False)
    signal = without_mains(signal - baseline(signal))
    levels = units.quiet_levels(block_means(signal, FRAME))
    median_level = np.median(levels)
    has_unit = units.is_plausible(median_level)

    context = np.array([_place_context(name) for name in ch_names], np.float32)
    context[:, Context.LOG_LEVEL] = np.log(levels / _TYPICAL_LEVEL) * has_unit
    context[:, Context.HAS_UNIT] = has_unit
    context[:, Context.LOG_RELATIVE_LEVEL] = np.log(levels / median_level)
    scaled = np.clip(signal / levels[:, None], -_MAX_INPUT, _MAX_INPUT)
    return Conditioned(scaled, context, levels)
