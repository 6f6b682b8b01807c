"""Zero-phase filtering and resampling along the last axis."""

from fractions import Fraction
from functools import cache

import numpy as np
from scipy import signal as scipy_signal


def resample(signal: np.ndarray, sfreq: float, target: float) -> np.ndarray:
    if sfreq == target:
        return signal
    ratio = Fraction(target / sfreq).limit_denominator(2000)
    length = round(signal.shape[-1] * target / sfreq)
    # The polyphase filter's phases differ slightly in gain, which would turn a large offset into a ripple.
    offset = signal.mean(axis=-1, keepdims=True)
    result = scipy_signal.resample_poly(signal - offset, ratio.numerator, ratio.denominator, axis=-1, padtype="edge")
    if abs(result.shape[-1] - length) > 1:
        # An odd rate has no small ratio, and the error would add up to a shift against the labels.
        times = np.arange(length) * sfreq / target * float(ratio)
        result = np.apply_along_axis(lambda row: np.interp(times, np.arange(len(row)), row), -1, result)
    return result[..., :length] + offset


@cache
def _sections(
    sfreq: float, low: float | None, high: float | None, notches: tuple[float, ...], order: int
) -> np.ndarray:
    sections = [np.empty((0, 6))]
    if low:
        sections.append(scipy_signal.butter(order, low, "highpass", fs=sfreq, output="sos"))
    if high and high < sfreq / 2:
        sections.append(scipy_signal.butter(order, high, "lowpass", fs=sfreq, output="sos"))
    sections += [scipy_signal.tf2sos(*scipy_signal.iirnotch(f, 30, fs=sfreq)) for f in notches if f < sfreq / 2]
    return np.concatenate(sections)


def band_pass(
    signal: np.ndarray,
    sfreq: float,
    low: float | None,
    high: float | None,
    *,
    notches: tuple[float, ...] = (),
    order: int = 4,
) -> np.ndarray:
    """Butterworth filters run forwards and backwards. Edges above the Nyquist frequency are left out."""
    sections = _sections(sfreq, low, high, notches, order)
    if not len(sections):
        return signal
    padding = min(signal.shape[-1] - 1, round(sfreq * max(0.5, 1.5 / low if low else 0)))
    return scipy_signal.sosfiltfilt(sections, signal, padtype="even", padlen=padding)


def band_power(windows: np.ndarray, sfreq: float, bands: list[tuple[float, float]], axis: int) -> np.ndarray:
    """Power in each band, on a new last axis that replaces the time axis."""
    frequencies, density = scipy_signal.periodogram(np.moveaxis(windows, axis, -1), sfreq, window="hann")
    return np.stack([density[..., (frequencies >= low) & (frequencies < high)].sum(-1) for low, high in bands], -1)
