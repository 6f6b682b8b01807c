"""A stretch of signal as its cosine transform, from which any band can be had at a low rate."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

MAX_RATE = 128  # Hz. Nothing is measured above 45 Hz.
_STEEPNESS = 8  # A Butterworth filter of order 4, run forwards and backwards, falls with this power of the frequency.


class Passband(NamedTuple):
    """The edges of a filter, and the rate of its output, all in Hz."""

    low: float
    high: float
    rate: int


@lru_cache(32)
def _gains(band: Passband, seconds: int) -> np.ndarray:
    frequencies = np.arange(seconds * band.rate) / (2 * seconds)
    rising = (frequencies / band.low) ** _STEEPNESS
    falling = (frequencies / band.high) ** _STEEPNESS
    return (rising / (1 + rising) / (1 + falling)).astype(np.float32)


class Spectrum:
    """The slow part of a (channels, samples) signal. Its ends count as mirrored, so filters leave no step there."""

    def __init__(self, signal: np.ndarray, sfreq: float) -> None:
        n_channels, n_samples = signal.shape
        self.duration = n_samples / sfreq
        # Whole seconds are a whole number of samples at every output rate.
        self.seconds = fft.next_fast_len(math.ceil(self.duration), real=True)
        padded = np.empty((n_channels, max(round(self.seconds * sfreq), n_samples)), np.float32)
        np.subtract(signal, signal[:, :1], out=padded[:, :n_samples], casting="same_kind")  # An offset costs precision.
        mirrored = np.arange(padded.shape[1] - n_samples) % n_samples
        padded[:, n_samples:] = padded[:, n_samples - 1 - mirrored]
        self.coefficients = fft.dct(padded, norm="forward", overwrite_x=True)[:, : self.seconds * MAX_RATE].copy()

    def filtered(self, band: Passband) -> np.ndarray:
        """The signal in a band, (channels, samples) at the band's rate, without any delay."""
        gains = _gains(band, self.seconds)
        kept = self.coefficients[:, : len(gains)]
        signal = fft.idct(kept * gains[: kept.shape[1]], n=len(gains), norm="forward", overwrite_x=True)
        return signal[:, : round(self.duration * band.rate)]


def cut(signal: np.ndarray, centres: np.ndarray, reach: int) -> np.ndarray:
    """The samples within `reach` of each centre, (events, channels, samples). The signal's end values continue."""
    samples = centres[:, None] + np.arange(-reach, reach + 1)
    return signal.take(samples, axis=1, mode="clip").transpose(1, 0, 2)


def median(values: np.ndarray) -> np.ndarray:
    """The middle value along the last axis, or the upper of two. On short arrays, NumPy's takes ten times as long."""
    return np.sort(values)[..., values.shape[-1] // 2]
