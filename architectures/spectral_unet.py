"""A denoiser that is cheap on a CPU: a U-Net over short-time spectra, which scales and corrects each of them.

Where the artifact and the EEG differ in frequency, the best estimate is a gain for each bin, as in a Wiener filter.
Where they differ only in shape, as a blink and a slow wave do, it is a wave of its own. The network gives both.
"""

import numpy as np
from keras import layers, ops

from architectures.network import Tensor, crop_to, to_patches

_OVERLAP = 4  # The frames that hold each sample.
_POWER_FLOOR = 1e-3  # Added to a bin's power, so that an empty band has a finite logarithm.
_LOG_POWER_GAIN = 0.25  # It brings the logarithms to about the size of the other features.
_KERNEL_SIZE = 3


def _fourier_basis(length: int) -> np.ndarray:
    """Tapered cosines and then sines, (length, 2 * bins). Frames that overlap are restored by its transpose."""
    times = np.arange(length) + 0.5
    # Bins lie between the usual ones, so that all have both a cosine and a sine, and the same weight.
    frequencies = (np.arange(length // 2) + 0.5) / length
    phases = 2 * np.pi * np.outer(times - length / 2, frequencies)
    taper = np.sin(np.pi * times / length)
    basis = taper[:, None] * np.hstack([np.cos(phases), np.sin(phases)])
    return (basis * np.sqrt(4 / length / _OVERLAP)).astype(np.float32)


def to_spectra(signal: Tensor, hop: int) -> Tensor:
    """The short-time Fourier transform, from (windows, steps, channels) to (windows, frames, channels * 4 * hop)."""
    n_channels = signal.shape[2]
    patches = layers.ZeroPadding1D(_OVERLAP - 1)(to_patches(signal, hop))
    n_frames = patches.shape[1] - _OVERLAP + 1
    frames = ops.concatenate([patches[:, shift : shift + n_frames] for shift in range(_OVERLAP)], axis=-1)
    basis = np.kron(_fourier_basis(_OVERLAP * hop), np.eye(n_channels, dtype=np.float32))
    return ops.matmul(frames, basis)


def from_spectra(spectra: Tensor, hop: int, n_steps: int) -> Tensor:
    """The inverse of `to_spectra`, by adding up the frames where they overlap."""
    n_channels = spectra.shape[2] // (_OVERLAP * hop)
    basis = np.kron(_fourier_basis(_OVERLAP * hop), np.eye(n_channels, dtype=np.float32))
    quarters = ops.split(ops.matmul(spectra, basis.T), _OVERLAP, axis=-1)
    n_patches = spectra.shape[1] - _OVERLAP + 1
    aligned = []
    for shift, quarter in enumerate(quarters):
        first = _OVERLAP - 1 - shift
        aligned.append(quarter[:, first : first + n_patches])
    signal = layers.Reshape((-1, n_channels))(layers.Add()(aligned))
    return crop_to(signal, n_steps)


def _gated_block(features: Tensor) -> Tensor:
    """A residual convolution, half of whose filters gate the others. It starts as the identity, and needs no norm."""
    width = features.shape[-1]
    both = layers.Conv1D(2 * width, _KERNEL_SIZE, padding="same")(features)
    values, gates = ops.split(both, 2, axis=-1)
    return features + layers.Dense(width, kernel_initializer="zeros")(values * ops.sigmoid(gates))


def _unet(features: Tensor, n_levels: int) -> Tensor:
    """A block on the way down and on the way up at each level. Each level has half the frames of the one above."""
    width = features.shape[-1]
    skips = []
    for _ in range(n_levels - 1):
        features = _gated_block(features)
        skips.append(features)
        features = layers.Dense(width)(to_patches(features, 2))
    features = _gated_block(features)
    for skip in reversed(skips):
        features = layers.Reshape((-1, width))(layers.Dense(2 * width)(features))
        features = _gated_block(skip + crop_to(features, skip.shape[1]))
    return features


def estimate_artifact(inputs: Tensor, *, hop: int, width: int, n_levels: int, dropout: float) -> Tensor:
    """Lay out the denoiser. Before training, its estimate is zero.

    Parameters
    ----------
    inputs : tensor, shape (windows, steps, channels)
        Normalised EEG.
    hop : int
        The steps from one frame to the next. A frame is four times as long.
    width, n_levels : int
        The U-Net's number of features, and of resolutions.
    dropout : float
        The fraction of its last features that are dropped in training.

    Returns
    -------
    tensor, shape (windows, steps, channels)
    """
    spectra = to_spectra(inputs, hop)
    cosines, sines = ops.split(spectra, 2, axis=-1)
    log_power = ops.log(ops.square(cosines) + ops.square(sines) + _POWER_FLOOR)
    features = layers.Concatenate()([spectra, _LOG_POWER_GAIN * log_power])
    features = _unet(layers.Dense(width)(features), n_levels)
    features = layers.Dropout(dropout)(features)

    gains = layers.Dense(cosines.shape[-1], kernel_initializer="zeros")(features)
    free_estimate = layers.Dense(spectra.shape[-1], kernel_initializer="zeros")(features)
    artifact = free_estimate + layers.Concatenate()([gains, gains]) * spectra
    return from_spectra(artifact, hop, inputs.shape[1])
