"""Some channels of a recording as one long signal, and a coarse sketch of it by which two can be matched."""

import math
from collections.abc import Sequence

import numpy as np

from eeg_artifacts.evaluation.spectrum import Passband, Spectrum
from eeg_artifacts.formats.source import Source
from eeg_artifacts.signals.dropouts import bridged, find_missing
from eeg_artifacts.signals.interpolation import interpolated, resampled_to

SKETCH_BAND = Passband(2, 14, 64)  # What nearly every tool and filter leaves of the EEG.
_SKETCHED_SECONDS = 28  # At once.
_SKETCH_MARGIN = 2  # Seconds.
_RESAMPLING_MARGIN = 64  # Samples.
_FLAT = 1e-4  # Of a channel's mean slope. A smaller one is the rounding in a flat stretch.


class Timeline:
    """Channels that share a rate, on a clock without gaps. Pauses, and the time beyond either end, read as NaN."""

    def __init__(self, source: Source, rows: Sequence[int]) -> None:
        self.n_channels = len(rows)
        self.sfreq = source.rates[rows[0]]
        self._segments = source.segments(rows)
        self.n_samples = max(segment.first + segment.n_samples for segment in self._segments)

    @property
    def duration(self) -> float:
        """The length in seconds."""
        return self.n_samples / self.sfreq

    def read(self, start: int, stop: int) -> np.ndarray:
        """Microvolts, (channels, samples)."""
        signal = np.full((self.n_channels, stop - start), np.nan)
        for segment in self._segments:
            first = max(start, segment.first)
            last = min(stop, segment.first + segment.n_samples)
            if first < last:
                signal[:, first - start : last - start] = segment.read(first - segment.first, last - segment.first)
        signal[find_missing(signal)] = np.nan
        return signal

    def at(self, start: float, count: int, sfreq: float) -> np.ndarray:
        """So many samples at any rate, from a time in seconds on. At the timeline's own rate, they are its own."""
        if sfreq == self.sfreq:
            first = round(start * sfreq)
            return self.read(first, first + count)
        positions = (start + np.arange(count) / sfreq) * self.sfreq
        first = math.floor(positions[0]) - _RESAMPLING_MARGIN
        signal = self.read(first, math.ceil(positions[-1]) + _RESAMPLING_MARGIN)
        positions -= first
        is_missing = np.isnan(signal)
        signal = bridged(signal, is_missing)
        offsets = signal[:, :1]
        # This takes out what the new rate cannot hold. At twice that rate, interpolation loses nothing of the rest.
        length = max(round(signal.shape[1] * sfreq / self.sfreq), 1)
        fine = resampled_to(resampled_to(signal - offsets, length), 2 * length)
        values = interpolated(fine, (positions + 0.5) * 2 * length / signal.shape[1] - 0.5) + offsets
        values[is_missing[:, np.rint(positions).astype(int)]] = np.nan
        return values

    def sketch(self, weights: np.ndarray, start: float = 0, stop: float = math.inf) -> np.ndarray:
        """Whether each of these sums of the channels rises (1) or falls (-1), at the rate of `SKETCH_BAND`.

        Artifacts count for no more in this than the EEG does, and units do not matter. It is 0 where samples are
        missing or flat. `weights` are (sums, channels), and the result is (sums, samples) from `start` to `stop`.
        """
        rate = SKETCH_BAND.rate
        length = max(math.floor((min(stop, self.duration) - start) * rate), 0)
        pieces = [np.empty((len(weights), 0), np.int8)]
        for first in range(0, length, _SKETCHED_SECONDS * rate):
            first_sample = round((start + first / rate - _SKETCH_MARGIN) * self.sfreq)
            seconds = _SKETCHED_SECONDS + 2 * _SKETCH_MARGIN
            signal = self.read(first_sample, first_sample + math.floor(seconds * self.sfreq))
            is_missing = np.isnan(signal)
            slopes = np.diff(Spectrum(weights @ bridged(signal, is_missing), self.sfreq).filtered(SKETCH_BAND))
            slopes[np.abs(slopes) < _FLAT * np.abs(slopes).mean(axis=1, keepdims=True)] = 0
            kept = _SKETCH_MARGIN * rate + np.arange(_SKETCHED_SECONDS * rate)
            is_present = ~is_missing.all(axis=0)[(kept * self.sfreq / rate).astype(int)]
            pieces.append((np.sign(slopes[:, kept]) * is_present).astype(np.int8))
        return np.concatenate(pieces, axis=1)[:, :length]
