"""What an epoch holds beyond the EEG around it: a multichannel Wiener filter that needs no model.

In each band, the channels are whitened by their covariance in quiet epochs. The epoch's principal components are then
compared with those of the quiet epochs, first with first and second with second, and the more one exceeds them,
the more of it is artifact. So a blink leaves with its own pattern on the head, and the EEG under a loose electrode is
kept as far as its neighbours show it.

Epochs are measured from the line between their edges, and split into sines, which are zero there too.
"""

from itertools import pairwise

import numpy as np
from scipy import fft, linalg

BAND_EDGES = (0.0, 4.0, 8.0, 14.0, 30.0, 60.0, 120.0, np.inf)  # Hz
LOADING = 0.05  # Added to the diagonal: EEG is never quite as predictable from other channels as it seems.
MARGIN = 3.0  # Times its usual power at which half of a component is removed. At that power itself, a tenth is.
_MIN_POWER = 1e-6  # Of the mean channel's, for a flat one.


def _whitening(quiet: np.ndarray) -> np.ndarray:
    """A square root of the covariance of (epochs, channels, sines). Loud ones may hold an artifact, and count less."""
    power = np.square(quiet).sum(axis=2)
    relative_power = (power / (np.median(power, axis=0) + np.finfo(float).tiny ** 0.25)).mean(axis=1)
    loudness = np.maximum(relative_power / max(np.median(relative_power), _MIN_POWER), 1)
    weighted = np.hstack(list(quiet / loudness[:, None, None]))
    covariance = weighted @ weighted.T
    variances = np.diag(covariance)
    covariance += np.diag(LOADING * variances + _MIN_POWER * (variances.mean() or 1))
    return np.linalg.cholesky(covariance)


def _band_excess(epochs: np.ndarray, quiet: np.ndarray) -> np.ndarray:
    """The artifact in one band of each epoch. Both arrays are (epochs, channels, sines)."""
    root = _whitening(quiet)
    whiten = linalg.solve_triangular(root, np.eye(len(root)), lower=True)
    usual_power = np.median(np.square(np.linalg.svd(whiten @ quiet, compute_uv=False)), axis=0)
    patterns, sizes, courses = np.linalg.svd(whiten @ epochs, full_matrices=False)
    ratios = np.square(sizes) / (MARGIN * usual_power + _MIN_POWER**2)
    gains = np.square(ratios) / (1 + np.square(ratios))
    return root @ (patterns * (gains * sizes)[:, None]) @ courses


def excess(epochs: np.ndarray, quiet: np.ndarray, sfreq: float, band: tuple[float, float]) -> np.ndarray:
    """Estimate the artifact in some epochs.

    Parameters
    ----------
    epochs, quiet : ndarray, shape (epochs, channels, samples)
        Those with the artifact, and some without one.
    sfreq : float
        The rate in Hz.
    band : (float, float)
        The two of `BAND_EDGES` between which the artifact lies.

    Returns
    -------
    ndarray, like `epochs`
    """
    n_samples = epochs.shape[-1]
    frequencies = np.arange(1, n_samples + 1) * sfreq / (2 * n_samples)
    sines = fft.dst(epochs, norm="ortho")
    quiet_sines = fft.dst(quiet, norm="ortho")
    artifact = np.zeros_like(sines)
    for low, high in pairwise(BAND_EDGES):
        in_band = slice(*np.searchsorted(frequencies, (low, high)))
        if band[0] <= low and high <= band[1] and in_band.stop > in_band.start:
            artifact[..., in_band] = _band_excess(sines[..., in_band], quiet_sines[..., in_band])
    return fft.idst(artifact, norm="ortho")
