"""Random sizes, noises and envelopes, of which brain events and artifacts are made."""

import math
from collections.abc import Mapping
from typing import TypeVar

import numpy as np
from scipy import fft

from eeg_artifacts.simulation.kinds import SFREQ

Rng = np.random.Generator
Option = TypeVar("Option")


def log_uniform(rng: Rng, low: float, high: float) -> float:
    """Evenly on a log scale."""
    return low * math.exp(rng.random() * math.log(high / low))


def one_of(rng: Rng, chances: Mapping[Option, float]) -> Option:
    left = rng.random() * sum(chances.values())
    for option, chance in chances.items():
        if (left := left - chance) < 0:
            return option
    return option


def sign(rng: Rng, positive: float = 0.5) -> int:
    return 1 if rng.random() < positive else -1


def samples(seconds: float) -> int:
    return max(round(seconds * SFREQ), 4)


def times(length: int) -> np.ndarray:
    return np.arange(length, dtype=np.float32) / np.float32(SFREQ)


def unit(wave: np.ndarray) -> np.ndarray:
    """With an RMS of one."""
    return wave / np.sqrt(np.square(wave).mean() + 1e-30)


def peaked(wave: np.ndarray) -> np.ndarray:
    """With a largest excursion of one."""
    return wave / (np.abs(wave).max() + 1e-30)


def noise(rng: Rng, length: int, low: float, high: float, *, order: float = 2, rows: int = 1) -> np.ndarray:
    """Noise in a band, (rows, length). `order` says how steeply it falls off above."""
    size = 1 << max(length - 1, 255).bit_length()
    frequencies = np.arange(size // 2 + 1, dtype=np.float32) * np.float32(SFREQ / size)
    rising = np.square(frequencies / np.float32(low))
    shape = rising / (1 + rising) / np.sqrt(1 + (frequencies / np.float32(high)) ** np.float32(2 * order))
    spectrum = rng.standard_normal((rows, 2 * len(shape)), np.float32).view(np.complex64) * shape
    return unit(fft.irfft(spectrum)[:, :length])


def wobble(rng: Rng, length: int, rate: float) -> np.ndarray:
    """A curve of about unit deviation that takes a new value so many times a second."""
    knots = rng.standard_normal(int(length / SFREQ * rate) + 3)
    return np.interp(times(length) * rate + rng.random(), np.arange(len(knots)), knots).astype(np.float32)


def envelope(length: int, rise: float, fall: float) -> np.ndarray:
    """From zero to one and back, over so many seconds."""
    since = times(length)
    return np.square(np.sin(np.float32(np.pi / 2) * np.minimum(np.minimum(since / rise, since[::-1] / fall), 1)))


def bump(since: np.ndarray, at: float, before: float, after: float) -> np.ndarray:
    """A bell with a width of its own on either side."""
    lag = since - at
    return np.exp(-0.5 * np.minimum(np.square(lag / np.where(lag < 0, np.float32(before), np.float32(after))), 60))


def at_speed(wave: np.ndarray, speed: float) -> np.ndarray:
    return np.interp(np.arange(0, len(wave) - 1, speed), np.arange(len(wave)), wave).astype(np.float32)


def add_at(signal: np.ndarray, piece: np.ndarray, start: int) -> None:
    """Add a piece along the last axis. What overhangs either end is lost."""
    first, stop = max(start, 0), min(start + piece.shape[-1], signal.shape[-1])
    if stop > first:
        signal[..., first:stop] += piece[..., first - start : stop - start]
