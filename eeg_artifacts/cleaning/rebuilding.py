"""The values of rebuilt channels, block by block, which stay sound while one of their neighbours drops out."""

import math
from functools import cached_property

import numpy as np

from eeg_artifacts.cleaning.detectors.faults import MIN_FLAT_SECONDS
from eeg_artifacts.formats.source import Reader, Segment
from eeg_artifacts.formats.subtraction import BLOCK_VALUES
from eeg_artifacts.signals.dropouts import bridged, find_flat, find_missing
from eeg_artifacts.signals.splines import Spline

MIN_GOOD = 4  # Channels that a spline needs.
_LEVEL_SECONDS = 4.0  # A channel's level, which is its offset and its drift, is its mean over so long.


class Rebuilder:
    """A reader of rebuilt channels' microvolts. No value depends on the blocks in which they are asked for.

    Parameters
    ----------
    neighbours : Segment
        The good channels, as they were recorded.
    read_repaired : callable
        Gives the same channels after their repairs.
    spline : Spline
        From those to the channels that are rebuilt.
    is_reference : ndarray of bool
        For each neighbour, whether it is flat by right.
    """

    def __init__(self, neighbours: Segment, read_repaired: Reader, spline: Spline, is_reference: np.ndarray) -> None:
        self.neighbours = neighbours
        self.read_repaired = read_repaired
        self.spline = spline
        self.is_reference = is_reference
        self.level_samples = math.ceil(_LEVEL_SECONDS * neighbours.sfreq)
        self.block_samples = max(BLOCK_VALUES // len(neighbours.rows) // self.level_samples, 1) * self.level_samples

    def _find_absent(self, start: int, stop: int) -> np.ndarray:
        """Where each neighbour is missing or flat, (channels, samples)."""
        min_flat = math.ceil(MIN_FLAT_SECONDS * self.neighbours.sfreq)
        first = max(start - min_flat, 0)
        signal = self.neighbours.read(first, min(stop + min_flat, self.neighbours.n_samples))
        is_flat = find_flat(signal, min_flat)
        is_flat[self.is_reference] = False
        is_absent = is_flat | find_missing(signal)
        return is_absent[:, start - first : stop - first]

    @cached_property
    def _levels(self) -> np.ndarray:
        """Each neighbour's level every few seconds, (channels, levels), with straight lines across its absences."""
        sums = []
        counts = []
        for start in range(0, self.neighbours.n_samples, self.block_samples):
            stop = min(start + self.block_samples, self.neighbours.n_samples)
            is_present = ~self._find_absent(start, stop)
            signal = np.where(is_present, self.neighbours.read(start, stop), 0)
            edges = np.arange(0, stop - start, self.level_samples)
            sums.append(np.add.reduceat(signal, edges, axis=1))
            counts.append(np.add.reduceat(is_present, edges, axis=1, dtype=int))
        n_present = np.hstack(counts)
        return bridged(np.hstack(sums) / np.maximum(n_present, 1), n_present == 0)

    def _levels_at(self, samples: np.ndarray) -> np.ndarray:
        centres = (np.arange(self._levels.shape[1]) + 0.5) * self.level_samples
        return np.array([np.interp(samples, centres, levels) for levels in self._levels])

    def _block(self, start: int, stop: int) -> np.ndarray:
        signal = self.read_repaired(start, stop)
        signal = np.where(find_missing(signal), np.nan, signal)
        rebuilt = self.spline.weights @ signal

        # Where nearly all neighbours are absent, as in a dropout, the result stays as missing or as flat as they are.
        is_absent = self._find_absent(start, stop)
        n_absent = is_absent.sum(axis=0)
        samples = np.flatnonzero((n_absent > 0) & (len(signal) - n_absent >= MIN_GOOD))
        if not len(samples):
            return rebuilt

        # Elsewhere, the spline goes through those that are present. Only the waves around each channel's level do,
        # since offsets of millivolts would make a step at each change of weights.
        levels = self._levels_at(start + samples)
        waves = signal[:, samples] - levels
        rebuilt[:, samples] = self.spline.weights @ levels
        _, kinds = np.unique(np.packbits(is_absent[:, samples], axis=0), axis=1, return_inverse=True)
        order = np.argsort(kinds.ravel(), kind="stable")
        for alike in np.split(order, np.flatnonzero(np.diff(kinds.ravel()[order])) + 1):
            absent = is_absent[:, samples[alike[0]]]
            rebuilt[:, samples[alike]] += self.spline.weights_without(absent) @ waves[np.ix_(~absent, alike)]
        return rebuilt

    def __call__(self, start: int, stop: int) -> np.ndarray:
        """The (channels, samples) from one sample up to another."""
        starts = range(start, stop, self.block_samples)
        return np.hstack([self._block(first, min(first + self.block_samples, stop)) for first in starts])
