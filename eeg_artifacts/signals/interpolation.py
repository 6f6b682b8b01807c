"""A signal's values at another rate, or between its samples. Time is the last axis."""

import numpy as np
from scipy import fft

SINC_REACH = 4  # Samples on either side. The result is accurate up to three quarters of the Nyquist frequency.
_PHASES = 256  # A position between two samples is rounded to one of so many steps.


def _lanczos_table() -> np.ndarray:
    """The weights of a windowed sinc, (neighbours, phases)."""
    fractions = np.arange(_PHASES + 1) / _PHASES
    distances = np.arange(1 - SINC_REACH, SINC_REACH + 1)[:, None] - fractions
    weights = np.sinc(distances) * np.sinc(distances / SINC_REACH)
    return (weights / weights.sum(axis=0)).astype(np.float32)


_WEIGHTS = _lanczos_table()


def resampled_to(signal: np.ndarray, length: int) -> np.ndarray:
    """Resample by the cosine transform, which needs no ratio of rates and leaves no step at either end."""
    if signal.shape[-1] == length:
        return signal
    spectrum = fft.dct(signal, norm="forward")
    return fft.idct(spectrum[..., :length], n=length, norm="forward")


def interpolated(signal: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """The values at fractional sample positions of any shape. Beyond its ends, the signal keeps its end values."""
    before = np.floor(positions).astype(np.intp)
    phases = np.rint((positions - before) * _PHASES).astype(np.intp)
    values = np.zeros((*signal.shape[:-1], *positions.shape), np.float32)
    for step, weights in enumerate(_WEIGHTS, start=1 - SINC_REACH):
        values += signal.take(before + step, axis=-1, mode="clip") * weights[phases]
    return values
