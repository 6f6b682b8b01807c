"""A window as ArtifactNet sees it. Training and cleaning share these lines, and no window depends on another."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from eeg_artifacts.signals.channels import electrode_positions, electrodes

SFREQ = 256
FRAME = 8  # Samples for which the network gives one probability.
FRAME_RATE = SFREQ // FRAME
PLAUSIBLE = (0.3, 400.0)  # Microvolts. A quiet level outside these means that the unit is missing or wrong.
HAS_UNIT = 9  # The column of the context that says so.
_MAINS = (50, 60, 100, 120)


def block_means(signal: np.ndarray, size: int) -> np.ndarray:
    """The mean of every `size` samples. A product is several times faster than NumPy's mean over a short axis."""
    return (signal.reshape(-1, size) @ np.full(size, 1 / size, signal.dtype)).reshape(*signal.shape[:-1], -1)


def baseline(signal: np.ndarray) -> np.ndarray:
    """A running median over 4 s, which follows drift without the lobes that a high-pass puts beside each blink."""
    coarse = np.pad(block_means(signal, SFREQ // 8), ((0, 0), (16, 17)), mode="symmetric")
    knots = np.sort(sliding_window_view(coarse, 33, axis=1)[:, ::8])[..., 16]
    ramp = np.arange(SFREQ, dtype=signal.dtype) / SFREQ
    return (knots[:, :-1, None] + np.diff(knots)[..., None] * ramp).reshape(signal.shape)


def without_mains(signal: np.ndarray) -> np.ndarray:
    """Lower each mains line to the level beside it. Where there is none, nothing is lost."""
    spectrum, per_hertz = fft.dct(signal), 2 * signal.shape[1] // SFREQ
    for line in _MAINS:
        around = spectrum[:, (line - 3) * per_hertz : (line + 3) * per_hertz]
        power = block_means(np.square(around), per_hertz // 2)
        usual = 3 * np.sort(power)[:, 4:5]
        around *= np.repeat(np.sqrt(usual / np.maximum(power, usual + 1e-30)), per_hertz // 2, axis=1)
    return fft.idct(spectrum, overwrite_x=True)


def quiet_levels(signal: np.ndarray) -> np.ndarray:
    """Each channel's deviation below about 14 Hz in its quieter half-seconds, flat ones aside."""
    deviations = np.sort(block_means(signal, FRAME).reshape(len(signal), -1, FRAME_RATE // 2).std(axis=-1))
    flat = (deviations < 1e-3 * deviations[:, -1:]).sum(axis=1)
    levels = deviations[np.arange(len(signal)), flat + (deviations.shape[1] - flat) // 4]
    # A nearly dead channel must not have its noise blown up to the size of EEG.
    return np.maximum(levels, max(0.1 * np.median(levels), 1e-12))


@lru_cache(4096)
def _place(name: str) -> np.ndarray:
    """A channel's midpoint, the step between its electrodes, whether these are known, and whether it is a pair."""
    if not (ends := [electrode_positions()[part] / 0.1 for part in electrodes(name)]):
        return np.zeros(8)
    return np.concatenate([(ends[0] + ends[-1]) / 2, ends[0] - ends[-1], [1, len(ends) == 2]])


def condition(signal: np.ndarray, ch_names: Sequence[str]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """From whole seconds of microvolts at 256 Hz: the network's signal and context, and each channel's unit."""
    signal = (signal - signal[:, :1]).astype(np.float32, copy=False)  # An offset would cost precision.
    signal = without_mains(signal - baseline(signal))
    levels = quiet_levels(signal)
    usual = np.median(levels)
    has_unit = PLAUSIBLE[0] <= usual <= PLAUSIBLE[1]
    sizes = [np.log(levels / 10) * has_unit, np.full(len(levels), has_unit), np.log(levels / usual)]
    context = np.column_stack([[_place(name) for name in ch_names], *sizes]).astype(np.float32)
    return np.clip(signal / levels[:, None], -3000, 3000), context, levels
