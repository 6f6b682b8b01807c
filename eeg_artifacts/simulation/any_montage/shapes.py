"""The noises, bells and envelopes of which brain events and artifacts are made."""

import numpy as np
from scipy import fft

from eeg_artifacts.simulation.units import SFREQ, TINY

Rng = np.random.Generator

MIN_SAMPLES = 4  # Of any wave, however brief.
MIN_FFT_SAMPLES = 256  # So that even a brief noise is shaped in steps of 1 Hz.
MAX_SQUARED_WIDTHS = 60  # A bell is level from here outwards, so that it does not underflow in float32.


def samples(seconds: float) -> int:
    """The length of a wave that lasts so long."""
    return max(round(seconds * SFREQ), MIN_SAMPLES)


def sample_times(length: int) -> np.ndarray:
    """The time of each sample in seconds."""
    return np.arange(length, dtype=np.float32) / np.float32(SFREQ)


def unit_rms(wave: np.ndarray) -> np.ndarray:
    """Scale to a root mean square (RMS) of one."""
    return wave / np.sqrt(np.square(wave).mean() + TINY)


def unit_peak(wave: np.ndarray) -> np.ndarray:
    """Scale to a largest absolute value of one."""
    return wave / (np.abs(wave).max() + TINY)


def unit_median_rms(signal: np.ndarray) -> np.ndarray:
    """Scale all channels alike, so that the median channel has an RMS of one."""
    powers = np.square(signal).mean(axis=1)
    return signal / np.float32(np.sqrt(np.median(powers)) + TINY)


def band_noise(rng: Rng, length: int, low_hz: float, high_hz: float, *, order: float = 2, rows: int = 1) -> np.ndarray:
    """Draw Gaussian noise in a band.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    length : int
        The number of samples.
    low_hz, high_hz : float
        The corners of the band. Below it, the amplitude falls with the square of the frequency.
    order : float
        How steeply the amplitude falls above the band, as the order of a Butterworth filter.
    rows : int
        The number of independent waves.

    Returns
    -------
    ndarray, shape (rows, length)
        The waves, which together have an RMS of one.
    """
    # A white spectrum is drawn directly, at a power of two, and weighted by the two filters' gains.
    n_fft = max(1 << (length - 1).bit_length(), MIN_FFT_SAMPLES)
    frequencies = np.arange(n_fft // 2 + 1, dtype=np.float32) * np.float32(SFREQ / n_fft)
    rising = np.square(frequencies / np.float32(low_hz))
    falling = (frequencies / np.float32(high_hz)) ** np.float32(2 * order)
    gains = rising / (1 + rising) / np.sqrt(1 + falling)
    white = rng.standard_normal((rows, 2 * len(gains)), np.float32).view(np.complex64)
    waves = fft.irfft(white * gains)
    return unit_rms(waves[:, :length])


def wobble(rng: Rng, length: int, rate_hz: float) -> np.ndarray:
    """Draw straight lines between standard normal values, `rate_hz` of them in a second."""
    n_knots = int(length / SFREQ * rate_hz) + 3
    knots = rng.standard_normal(n_knots)
    positions = sample_times(length) * rate_hz + rng.random()
    return np.interp(positions, np.arange(n_knots), knots).astype(np.float32)


def waxing(rng: Rng, length: int, *, scatter: float, rate_hz: float) -> np.ndarray:
    """Draw a factor that waxes and wanes around one, and takes a new value `rate_hz` times a second."""
    return np.exp(scatter * wobble(rng, length, rate_hz))


def envelope(length: int, rise_seconds: float, fall_seconds: float) -> np.ndarray:
    """A window that goes from zero to one and back, with squared sines as its edges."""
    times = sample_times(length)
    progress = np.minimum(times / rise_seconds, times[::-1] / fall_seconds)
    angle = np.float32(np.pi / 2) * np.minimum(progress, 1)
    return np.square(np.sin(angle))


def bell(times: np.ndarray, peak_time: float, width_before: float, width_after: float) -> np.ndarray:
    """A Gaussian of height one, with a standard deviation of its own on either side. All arguments are in seconds."""
    lags = times - peak_time
    widths = np.where(lags < 0, np.float32(width_before), np.float32(width_after))
    squared_widths = np.minimum(np.square(lags / widths), MAX_SQUARED_WIDTHS)
    return np.exp(-0.5 * squared_widths)


def at_speed(wave: np.ndarray, speed: float) -> np.ndarray:
    """Play a wave `speed` times as fast, by linear interpolation."""
    positions = np.arange(0, len(wave) - 1, speed)
    return np.interp(positions, np.arange(len(wave)), wave).astype(np.float32)


def add_at(signal: np.ndarray, piece: np.ndarray, start: int) -> None:
    """Add a piece to a signal in place, from sample `start` on. What overhangs either end is lost."""
    first = max(start, 0)
    stop = min(start + piece.shape[-1], signal.shape[-1])
    if stop > first:
        signal[..., first:stop] += piece[..., first - start : stop - start]


def add_straddling(signal: np.ndarray, piece: np.ndarray, sample: int) -> None:
    """Add a piece with its first quarter before `sample`, so that some recordings begin within an artifact."""
    add_at(signal, piece, sample - piece.shape[-1] // 4)
