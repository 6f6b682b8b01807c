"""Sharpening the network's estimate with what the other channels show.

The network can only turn a channel's own bands down. But a blink has one pattern over the head, and the EEG under a
loose electrode shows in its neighbours. A multichannel Wiener filter uses both: in each band and half-second it takes
the artifact's covariance from the network's estimate, and the brain's from what the network left of the window.
"""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from eeg_artifacts.cleaning.detectors.detector import Band
from eeg_artifacts.signals.conditioning import FRAME, SFREQ

MIN_PROBABILITY = 0.15  # Below this on every channel, the estimate is left as it is.
# Added to the diagonals: EEG is never quite as predictable, nor an artifact's pattern as exact, as they seem.
BRAIN_LOADING = 0.05
ARTIFACT_LOADING = 0.05
SPOILT_PENALTY = 10  # How fast a step's weight in the brain's covariance falls with the artifact in it.

# The short-time spectra are taken in steps of a quarter of a second, each over half a second.
_HOP = SFREQ // 4
_TAPER = np.sin(np.pi * (np.arange(2 * _HOP) + 0.5) / (2 * _HOP)).astype(np.float32)
_BAND_EDGES = (0, 2, 4, 7, 11, 23, _HOP + 1)  # In bins of 2 Hz.
_FIRST_FAST_BIN = 7
_NEIGHBOUR_WEIGHTS = {-1: 1 / 6, 0: 4 / 6, 1: 1 / 6}  # Of the steps that give the artifact's covariance.


def _spectra(signal: np.ndarray) -> np.ndarray:
    """Short-time spectra, (steps, channels, values), with each bin as its real and its imaginary part."""
    padded = np.pad(signal, ((0, 0), (_HOP, _HOP)), mode="symmetric")
    windows = sliding_window_view(padded, 2 * _HOP, axis=1)[:, ::_HOP]
    spectra = fft.rfft(windows.transpose(1, 0, 2) * _TAPER)
    return spectra.view(np.float32)


def _power(spectra: np.ndarray) -> np.ndarray:
    """By step and channel."""
    return np.einsum("tcb,tcb->tc", spectra, spectra)


def _brain_covariance(recorded: np.ndarray, artifact: np.ndarray) -> np.ndarray:
    """Of what the network left, (channels, channels). Steps count the less, the larger their artifact is."""
    n_channels = recorded.shape[1]
    brain = recorded - artifact
    typical_power = np.median(_power(brain), axis=0) + 1e-9
    spoilt = (_power(artifact) / typical_power).max(axis=1)
    weights = 1 / (1 + SPOILT_PENALTY * spoilt)
    brain *= np.sqrt(weights / weights.sum())[:, None, None]
    brain = brain.transpose(1, 0, 2).reshape(n_channels, -1)

    covariance = brain @ brain.T
    diagonal = np.diag_indices(n_channels)
    covariance[diagonal] = (1 + BRAIN_LOADING) * covariance[diagonal] + 1e-6
    return covariance


def _artifact_covariances(artifact: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Of the network's estimate around each of these steps, (steps, channels, channels)."""
    neighbours = []
    for offset, weight in _NEIGHBOUR_WEIGHTS.items():
        neighbour = artifact.take(steps + offset, axis=0, mode="clip")
        neighbours.append(weight**0.5 * neighbour)
    stacked = np.concatenate(neighbours, axis=-1)

    covariances = stacked @ stacked.transpose(0, 2, 1)
    diagonal = np.arange(artifact.shape[1])
    covariances[:, diagonal, diagonal] *= 1 + ARTIFACT_LOADING
    return covariances


def _wiener(recorded: np.ndarray, artifact: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """A better estimate of the artifact at these steps of one band's spectra."""
    of_brain = _brain_covariance(recorded, artifact)
    of_artifact = _artifact_covariances(artifact, steps)
    return of_artifact @ np.linalg.solve(of_artifact + of_brain, recorded[steps])


def _likely_steps(probabilities: np.ndarray) -> np.ndarray:
    """The steps in which the network suspects an artifact on any channel."""
    frames_per_step = _HOP // FRAME
    is_likely = probabilities.sum(axis=-1).max(axis=0) > MIN_PROBABILITY
    is_likely = np.pad(is_likely, frames_per_step)
    by_step = sliding_window_view(is_likely, 2 * frames_per_step)[::frames_per_step]
    return np.flatnonzero(by_step.any(axis=1))


def refine(signal: np.ndarray, estimate: np.ndarray, probabilities: np.ndarray) -> None:
    """Correct a window's estimate in place.

    Parameters
    ----------
    signal : ndarray, shape (channels, samples)
        The network's input.
    estimate : ndarray, shape (channels, bands, samples)
        Its estimate of the artifact.
    probabilities : ndarray, shape (channels, frames, classes)
        Its probabilities.
    """
    n_channels, n_samples = signal.shape
    steps = _likely_steps(probabilities)
    if n_channels < 2 or not len(steps):
        return

    recorded = _spectra(signal)
    artifact = _spectra(estimate[:, Band.SLOW] + estimate[:, Band.FAST])
    change = np.zeros((len(steps), n_channels, len(Band), recorded.shape[-1]), np.float32)
    for low, high in pairwise(_BAND_EDGES):
        values = slice(2 * low, 2 * high)
        band = Band.FAST if low >= _FIRST_FAST_BIN else Band.SLOW
        better = _wiener(recorded[..., values], artifact[..., values], steps)
        change[:, :, band, values] = better - artifact[steps, :, values]

    waves = fft.irfft(change.view(np.complex64)) * _TAPER
    for step, wave in zip(steps.tolist(), waves, strict=True):
        onset = (step - 1) * _HOP
        start = max(onset, 0)
        stop = min(onset + 2 * _HOP, n_samples)
        estimate[..., start:stop] += wave[..., start - onset : stop - onset]
