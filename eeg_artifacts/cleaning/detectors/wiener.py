"""Sharpening the network's estimate with what the other channels show.

The network can only turn a channel's own bands down. But a blink has one pattern over the head, and the EEG under a
loose electrode shows in its neighbours. A multichannel Wiener filter uses both: in each band and half-second it takes
the artifact's covariance from the network's estimate, and the brain's from what the network left of the window.
"""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from eeg_artifacts.signals.conditioning import FRAME, SFREQ

_HOP = SFREQ // 4
_TAPER = np.sin(np.pi * (np.arange(2 * _HOP) + 0.5) / (2 * _HOP)).astype(np.float32)
_EDGES, _FIRST_FAST = (0, 2, 4, 7, 11, 23, _HOP + 1), 7  # In bins of 2 Hz.
_LEAST_PROBABILITY = 0.15  # Below this on every channel, the estimate is left as it is.
# Added to the diagonals: EEG is never quite as predictable, nor an artifact's pattern as exact, as they seem.
_BRAIN_LOADING, _ARTIFACT_LOADING = 0.05, 0.05


def _spectra(signal: np.ndarray) -> np.ndarray:
    """(frames, channels, bins)"""
    padded = np.pad(signal, ((0, 0), (_HOP, _HOP)), mode="symmetric")
    return fft.rfft(sliding_window_view(padded, 2 * _HOP, axis=1)[:, ::_HOP].transpose(1, 0, 2) * _TAPER)


def _power(band: np.ndarray) -> np.ndarray:
    return np.einsum("tcb,tcb->tc", band, band)


def _wiener(signal: np.ndarray, artifact: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """A better estimate at these frames of one band, whose bins are pairs of real numbers."""
    brain, diagonal = signal - artifact, np.arange(signal.shape[1])
    spoilt = (_power(artifact) / (np.median(_power(brain), axis=0) + 1e-9)).max(axis=1)
    weights = 1 / (1 + 10 * spoilt)
    brain = (brain * np.sqrt(weights / weights.sum())[:, None, None]).transpose(1, 0, 2).reshape(len(diagonal), -1)
    of_brain = brain @ brain.T
    of_brain[diagonal, diagonal] = (1 + _BRAIN_LOADING) * of_brain[diagonal, diagonal] + 1e-6
    shares = {-1: 1 / 6, 0: 4 / 6, 1: 1 / 6}
    near = [share**0.5 * artifact[np.clip(frames + step, 0, len(signal) - 1)] for step, share in shares.items()]
    stacked = np.concatenate(near, axis=-1)
    of_artifact = stacked @ stacked.transpose(0, 2, 1)
    of_artifact[:, diagonal, diagonal] *= 1 + _ARTIFACT_LOADING
    return of_artifact @ np.linalg.solve(of_artifact + of_brain, signal[frames])


def refine(signal: np.ndarray, parts: np.ndarray, probabilities: np.ndarray) -> None:
    """Correct the slow and the fast part of a window's estimate, (channels, 2, samples), in place."""
    is_likely = np.pad(probabilities.sum(axis=-1).max(axis=0) > _LEAST_PROBABILITY, _HOP // FRAME)
    frames = np.flatnonzero(sliding_window_view(is_likely, 2 * _HOP // FRAME)[:: _HOP // FRAME].any(axis=1))
    if len(signal) < 2 or not len(frames):
        return
    recorded, estimated = (_spectra(each).view(np.float32) for each in (signal, parts[:, 0] + parts[:, 1]))
    change = np.zeros((len(frames), len(signal), 2, recorded.shape[-1]), np.float32)
    for low, high in pairwise(_EDGES):
        band = slice(2 * low, 2 * high)
        better = _wiener(recorded[..., band], estimated[..., band], frames)
        change[:, :, int(low >= _FIRST_FAST), band] = better - estimated[frames, :, band]
    for frame, wave in zip(frames.tolist(), fft.irfft(change.view(np.complex64)) * _TAPER, strict=True):
        start, stop = max((frame - 1) * _HOP, 0), min((frame + 1) * _HOP, signal.shape[1])
        parts[..., start:stop] += wave[..., start - (frame - 1) * _HOP :][..., : stop - start]
