"""ArtifactNet's fixed filters, which split a signal into frequency bands that add up to it again.

They work on frames of `FRAME` samples, (rows, frames, FRAME), since a convolution over frames is far faster on a CPU
than one over the samples of a single channel.
"""

from typing import NamedTuple

import numpy as np
from keras import ops

from architectures.network import Tensor

SFREQ = 256  # Hz. The band edges hold only at this rate.
FRAME = 8  # Samples.
N_BANDS = 4  # On each side of the split.

_SLOW_EDGES = (1.5, 3.5, 7.0)  # Hz
_SPLIT_EDGE = 13.0  # Hz. What lies below it can be held by one value for each frame.
_FAST_EDGES = (22.0, 36.0, 60.0)  # Hz

# The taps on each side of a filter's centre.
_SLOW_HALF_LENGTH = 20  # Frames.
_SPLIT_HALF_LENGTH = 5 * FRAME  # Samples.
_FAST_HALF_LENGTH = 3 * FRAME  # Samples.

_MIDDLE = FRAME // 2  # The sample that stands for its frame.
# Which band each column of `Bands.fast_bands` belongs to, and which sample of the frame.
_BAND_OF_COLUMN = np.repeat(np.eye(N_BANDS, dtype=np.float32), FRAME, axis=0)
_SAMPLE_OF_COLUMN = np.tile(np.eye(FRAME, dtype=np.float32), (N_BANDS, 1))


class Bands(NamedTuple):
    """A signal's parts. Each is (rows, frames, width)."""

    slow: Tensor  # Below the split: one value for each frame.
    fast: Tensor  # Above the split: the frame's samples.
    slow_bands: Tensor  # One value for each slow band.
    fast_bands: Tensor  # The frame's samples for each fast band, one band after the other.


def _low_pass_taps(edge: float, sfreq: float, half_length: int) -> np.ndarray:
    """A low-pass filter by the window method: a sinc under a Hann window, scaled to pass a constant unchanged."""
    lags = np.arange(-half_length, half_length + 1)
    hann = np.hanning(len(lags) + 2)[1:-1]  # Without its two zeros.
    taps = np.sinc(2 * edge / sfreq * lags) * hann
    return taps / taps.sum()


def _band_taps(edges: tuple[float, ...], sfreq: float, half_length: int) -> np.ndarray:
    """Filters (bands, taps) for neighbouring bands. As differences of low-passes, they add up to the signal."""
    passes_nothing = np.zeros(2 * half_length + 1)
    passes_everything = passes_nothing.copy()
    passes_everything[half_length] = 1
    low_passes = [_low_pass_taps(edge, sfreq, half_length) for edge in edges]
    return np.diff([passes_nothing, *low_passes, passes_everything], axis=0)


def _frame_kernel(taps: np.ndarray) -> np.ndarray:
    """A filter over samples as a kernel over frames, (frame's lag, input's sample, output's sample)."""
    half_length = len(taps) // 2
    max_frame_lag = half_length // FRAME
    frame_lags = np.arange(-max_frame_lag, max_frame_lag + 1)
    samples = np.arange(FRAME)
    lags = FRAME * frame_lags[:, None, None] + samples[:, None] - samples
    tap_indices = np.clip(lags + half_length, 0, len(taps) - 1)
    return np.where(np.abs(lags) <= half_length, taps[tap_indices], 0)


def _split_kernel() -> np.ndarray:
    return _frame_kernel(_low_pass_taps(_SPLIT_EDGE, SFREQ, _SPLIT_HALF_LENGTH))


def _convolve(signal: Tensor, kernel: np.ndarray) -> Tensor:
    return ops.conv(signal, kernel.astype(np.float32), padding="same")


def _decimate(frames: Tensor) -> Tensor:
    """The slow part at each frame's middle sample."""
    return _convolve(frames, _split_kernel()[..., _MIDDLE, None])


def interpolate(slow: Tensor) -> Tensor:
    """A slow signal at every sample, (rows, frames, FRAME), from one value for each frame, (rows, frames, 1)."""
    return _convolve(slow, FRAME * _split_kernel()[:, _MIDDLE, None])


def split_into_bands(frames: Tensor) -> Bands:
    """Split a signal, (rows, frames, FRAME), into a slow and a fast part, and each of those into `N_BANDS` bands."""
    slow = _decimate(frames)
    fast = frames - interpolate(slow)

    slow_taps = _band_taps(_SLOW_EDGES, SFREQ / FRAME, _SLOW_HALF_LENGTH)
    slow_bands = _convolve(slow, slow_taps.T[:, None])

    fast_taps = _band_taps(_FAST_EDGES, SFREQ, _FAST_HALF_LENGTH)
    fast_kernel = np.concatenate([_frame_kernel(taps) for taps in fast_taps], axis=-1)
    fast_bands = _convolve(fast, fast_kernel)
    return Bands(slow, fast, slow_bands, fast_bands)


def band_powers(bands: Bands) -> Tensor:
    """The mean square of each slow and then each fast band, (rows, frames, 2 * N_BANDS)."""
    slow_powers = ops.square(bands.slow_bands)
    fast_powers = ops.matmul(ops.square(bands.fast_bands), _BAND_OF_COLUMN / FRAME)
    return ops.concatenate([slow_powers, fast_powers], axis=-1)


def mix_slow_bands(bands: Bands, gains: Tensor) -> Tensor:
    """The sum of the slow bands, each times its gain (rows, frames, N_BANDS), as (rows, frames, 1)."""
    return ops.sum(gains * bands.slow_bands, axis=-1, keepdims=True)


def mix_fast_bands(bands: Bands, gains: Tensor) -> Tensor:
    """The sum of the fast bands, each times its gain (rows, frames, N_BANDS), as (rows, frames, FRAME)."""
    gain_of_column = ops.matmul(gains, _BAND_OF_COLUMN.T)
    return ops.matmul(gain_of_column * bands.fast_bands, _SAMPLE_OF_COLUMN)
