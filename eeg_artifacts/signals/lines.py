"""Steady lines, such as mains or a railway's 16.7 Hz, taken out of the signal that a detector sees.

The recording itself keeps them. Signals are (channels, samples).
"""

from functools import lru_cache

import numpy as np
from scipy import fft, ndimage

LOWEST_LINE = 5.0  # Hz. Below this, a regular run of blinks or of discharges makes lines of its own.
MIN_PROMINENCE = 40.0  # A line's power over that of the bins beside it. Alpha and seizures are broader.
MIN_POWER_FRACTION = 0.05  # Of the power at 1-30 Hz. A weaker line hides nothing.
MAX_LINES = 8
KNOT_SECONDS = 2.0  # A line's amplitude and phase may change this fast.
MIN_SECONDS = 1.0
_PEAK_BINS = 5  # The main lobe of a Hann window.
_FLANK_BINS = 17


@lru_cache(8)
def _hann(n_samples: int) -> np.ndarray:
    return np.hanning(n_samples).astype(np.float32)


@lru_cache(8)
def _linear_splines(n_samples: int, n_knots: int) -> np.ndarray:
    places = np.linspace(0, n_knots - 1, n_samples, dtype=np.float32)
    knots = np.arange(n_knots, dtype=np.float32)
    return np.maximum(1 - np.abs(places - knots[:, None]), 0)


def find_lines(signal: np.ndarray, sfreq: float) -> np.ndarray:
    """The frequencies in Hz of the narrow peaks that the channels' spectra share, the strongest first."""
    n_samples = signal.shape[1]
    frequencies = fft.rfftfreq(n_samples, 1 / sfreq)
    centered = signal - signal.mean(axis=1, keepdims=True)
    spectra = np.square(np.abs(fft.rfft(centered * _hann(n_samples))), dtype=float)
    eeg_power = spectra[:, (frequencies >= 1) & (frequencies <= 30)].sum(axis=1)
    power = (1 / (eeg_power + 1e-30) / len(signal)) @ spectra

    flanks = np.ones(_FLANK_BINS)
    margin = (_FLANK_BINS - _PEAK_BINS) // 2
    flanks[margin:-margin] = 0
    beside = ndimage.convolve1d(power, flanks / flanks.sum())
    is_line = power == ndimage.maximum_filter1d(power, _PEAK_BINS)
    is_line &= (power > MIN_PROMINENCE * beside) & (power > MIN_POWER_FRACTION) & (frequencies >= LOWEST_LINE)
    bins = np.flatnonzero(is_line[:-1])
    bins = bins[np.argsort(-power[bins])][:MAX_LINES]

    # A parabola through the logarithms of three bins places each peak between them.
    before, peak, after = (np.log(power[bins + step] + 1e-30) for step in (-1, 0, 1))
    offsets = 0.5 * (before - after) / (before - 2 * peak + after - 1e-12)
    return (bins + offsets) * sfreq / n_samples


def without_lines(signal: np.ndarray, sfreq: float) -> np.ndarray:
    """Subtract each line as a sinusoid whose amplitude and phase vary slowly, fitted by least squares.

    Unlike a notch filter, this does not ring at the ends of a window, however large the line is.
    """
    n_samples = signal.shape[1]
    if n_samples < MIN_SECONDS * sfreq:
        return signal
    splines = _linear_splines(n_samples, round(n_samples / sfreq / KNOT_SECONDS + 0.5) + 1)
    for frequency in find_lines(signal, sfreq):
        phase = (2 * np.pi * (frequency / sfreq * np.arange(n_samples) % 1)).astype(np.float32)
        basis = np.concatenate([splines * np.cos(phase), splines * np.sin(phase)])
        gram = basis @ basis.T + 1e-3 * np.eye(len(basis), dtype=np.float32)
        centered = signal - signal.mean(axis=1, keepdims=True)
        weights = np.linalg.solve(gram, basis @ centered.T)
        signal = signal - weights.T @ basis
    return signal
