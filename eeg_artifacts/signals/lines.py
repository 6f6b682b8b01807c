"""Steady lines, such as mains or a railway's 16.7 Hz, taken out of the signal that a detector sees.

The recording itself keeps them. Signals are (channels, samples).
"""

from functools import lru_cache

import numpy as np
from scipy import fft, ndimage

LOWEST_LINE = 5.0  # Hz. Below this, a regular run of blinks or of discharges makes lines of its own.
MIN_PROMINENCE = 40.0  # A line's power over that of the bins beside it. Alpha and seizures are broader.
MIN_POWER_FRACTION = 0.05  # Of the power in the EEG's band. A weaker line hides nothing.
MAX_LINES = 8
KNOT_SECONDS = 2.0  # A line's amplitude and phase may change this fast.
MIN_SECONDS = 1.0
_PEAK_BINS = 5  # The main lobe of a Hann window.
_FLANK_BINS = 17  # The peak and the bins that it is compared with.
_EEG_BAND = (1, 30)  # Hz
_RIDGE = 1e-3


@lru_cache(8)
def _hann(n_samples: int) -> np.ndarray:
    return np.hanning(n_samples).astype(np.float32)


@lru_cache(8)
def _linear_splines(n_samples: int, n_knots: int) -> np.ndarray:
    """Triangles, (knots, samples), that peak at evenly spaced knots and sum to one."""
    places = np.linspace(0, n_knots - 1, n_samples, dtype=np.float32)
    knots = np.arange(n_knots, dtype=np.float32)
    return np.maximum(1 - np.abs(places - knots[:, None]), 0)


def _mean_spectrum(signal: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """The channels' mean power in each bin, as a fraction of their power in the EEG's band."""
    centered = signal - signal.mean(axis=1, keepdims=True)
    amplitudes = np.abs(fft.rfft(centered * _hann(signal.shape[1])))
    spectra = np.square(amplitudes, dtype=float)
    low, high = _EEG_BAND
    is_eeg = (frequencies >= low) & (frequencies <= high)
    eeg_power = spectra[:, is_eeg].sum(axis=1)
    weights = 1 / (eeg_power + 1e-30) / len(signal)
    return weights @ spectra


def _power_beside(power: np.ndarray) -> np.ndarray:
    """For each bin, the mean power of the bins on either side of a peak there."""
    flanks = np.ones(_FLANK_BINS)
    width = (_FLANK_BINS - _PEAK_BINS) // 2
    flanks[width:-width] = 0
    return ndimage.convolve1d(power, flanks / flanks.sum())


def find_lines(signal: np.ndarray, sfreq: float) -> np.ndarray:
    """The frequencies in Hz of the narrow peaks that the channels' spectra share, the strongest first."""
    n_samples = signal.shape[1]
    frequencies = fft.rfftfreq(n_samples, 1 / sfreq)
    power = _mean_spectrum(signal, frequencies)

    is_line = power == ndimage.maximum_filter1d(power, _PEAK_BINS)
    is_line &= power > MIN_PROMINENCE * _power_beside(power)
    is_line &= power > MIN_POWER_FRACTION
    is_line &= frequencies >= LOWEST_LINE
    bins = np.flatnonzero(is_line[:-1])
    strongest_first = np.argsort(-power[bins])
    bins = bins[strongest_first[:MAX_LINES]]

    # A parabola through the logarithms of three bins places each peak between them.
    before = np.log(power[bins - 1] + 1e-30)
    peak = np.log(power[bins] + 1e-30)
    after = np.log(power[bins + 1] + 1e-30)
    offsets = 0.5 * (before - after) / (before - 2 * peak + after - 1e-12)
    return (bins + offsets) * sfreq / n_samples


def without_lines(signal: np.ndarray, sfreq: float) -> np.ndarray:
    """Subtract each line as a sinusoid whose amplitude and phase vary slowly, fitted by least squares.

    Unlike a notch filter, this does not ring at the ends of a window, however large the line is.
    """
    n_samples = signal.shape[1]
    if n_samples < MIN_SECONDS * sfreq:
        return signal
    n_knots = round(n_samples / sfreq / KNOT_SECONDS + 0.5) + 1
    splines = _linear_splines(n_samples, n_knots)
    for frequency in find_lines(signal, sfreq):
        cycles = frequency / sfreq * np.arange(n_samples)
        phase = (2 * np.pi * (cycles % 1)).astype(np.float32)
        basis = np.concatenate([splines * np.cos(phase), splines * np.sin(phase)])
        gram = basis @ basis.T + _RIDGE * np.eye(len(basis), dtype=np.float32)
        centered = signal - signal.mean(axis=1, keepdims=True)
        weights = np.linalg.solve(gram, basis @ centered.T)
        signal = signal - weights.T @ basis
    return signal
