"""Zero-phase filtering and resampling along the last axis."""

from fractions import Fraction
from functools import cache

import numpy as np
from scipy import signal as scipy_signal

MAX_DOWNSAMPLING = 2000  # The polyphase filter's length grows with the terms of the ratio of rates.
NOTCH_QUALITY = 30  # A notch's frequency over its width.
# A filter settles within the mirrored signal that is added at each end.
MIN_PADDING = 0.5  # Seconds.
PADDING_CYCLES = 1.5  # Of the high-pass's frequency.


def resample(signal: np.ndarray, sfreq: float, target: float) -> np.ndarray:
    """Go from `sfreq` to `target` Hz with a polyphase filter, keeping every sample's time."""
    if sfreq == target:
        return signal
    ratio = Fraction(target / sfreq).limit_denominator(MAX_DOWNSAMPLING)
    length = round(signal.shape[-1] * target / sfreq)
    # The polyphase filter's phases differ slightly in gain, which would turn a large offset into a ripple.
    offset = signal.mean(axis=-1, keepdims=True)
    result = scipy_signal.resample_poly(signal - offset, ratio.numerator, ratio.denominator, axis=-1, padtype="edge")
    if abs(result.shape[-1] - length) > 1:
        # An odd rate has no small ratio, and the error would add up to a shift against the labels.
        wanted = np.arange(length) * sfreq / target * float(ratio)
        present = np.arange(result.shape[-1])
        result = np.apply_along_axis(lambda row: np.interp(wanted, present, row), -1, result)
    return result[..., :length] + offset


@cache
def _sections(
    sfreq: float, low: float | None, high: float | None, notches: tuple[float, ...], order: int
) -> np.ndarray:
    """All of `band_pass`'s filters as one cascade of second-order sections."""
    nyquist = sfreq / 2
    sections = [np.empty((0, 6))]
    if low:
        sections.append(scipy_signal.butter(order, low, "highpass", fs=sfreq, output="sos"))
    if high and high < nyquist:
        sections.append(scipy_signal.butter(order, high, "lowpass", fs=sfreq, output="sos"))
    for frequency in notches:
        if frequency < nyquist:
            numerator, denominator = scipy_signal.iirnotch(frequency, NOTCH_QUALITY, fs=sfreq)
            sections.append(scipy_signal.tf2sos(numerator, denominator))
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
    """Run Butterworth filters forwards and backwards.

    Parameters
    ----------
    signal : ndarray, shape (..., samples)
    sfreq : float
        In Hz.
    low, high : float or None
        The edges of the high-pass and the low-pass in Hz. A low-pass above the Nyquist frequency is left out.
    notches : tuple of float
        Frequencies in Hz to take out. Those above the Nyquist frequency are left out too.
    order : int
        Of each Butterworth filter, in one direction.

    Returns
    -------
    ndarray, shape (..., samples)
    """
    sections = _sections(sfreq, low, high, notches, order)
    if not len(sections):
        return signal
    seconds = MIN_PADDING
    if low:
        seconds = max(seconds, PADDING_CYCLES / low)
    padding = min(signal.shape[-1] - 1, round(sfreq * seconds))
    return scipy_signal.sosfiltfilt(sections, signal, padtype="even", padlen=padding)


def band_power(windows: np.ndarray, sfreq: float, bands: list[tuple[float, float]], axis: int) -> np.ndarray:
    """The sum of a periodogram over each (low, high) band in Hz, on a new last axis that replaces the time `axis`."""
    time_last = np.moveaxis(windows, axis, -1)
    frequencies, density = scipy_signal.periodogram(time_last, sfreq, window="hann")
    powers = []
    for low, high in bands:
        in_band = (frequencies >= low) & (frequencies < high)
        powers.append(density[..., in_band].sum(-1))
    return np.stack(powers, -1)
