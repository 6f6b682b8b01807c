"""The first pass, over the original alone: which channels hold EEG, and when the person blinks."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from eeg_artifacts.evaluation import blinks, triggers
from eeg_artifacts.evaluation.erp import BASELINE, DEFAULT_WINDOW, Erps, Trials
from eeg_artifacts.evaluation.original import Block, Original, spread, without_missing
from eeg_artifacts.evaluation.spectrum import Spectrum, median
from eeg_artifacts.signals.dropouts import find_flat, long_runs
from eeg_artifacts.utils.masks import find_runs

_MARGIN = 2.0  # Seconds on either side of a block, in which the filters settle.
_MAX_KEPT_BYTES = 2**24  # Of readings that wait for the second pass. The others are made again.
_SURVEYED_BLOCKS = 5
_LEVELS = (0.02, 10.0)  # Times the median channel's. Outside these, a channel is dead or holds no EEG.
_MAX_MISSING = 0.5  # The fraction of the fullest channel's samples that another may lack.
_MIN_FOR_MEDIAN = 3  # Channels.
_MAX_BRIDGED = 0.02  # Seconds. A straight line stands in for missing samples up to this length.
_MIN_FLAT = 1.0  # Seconds.
_MAX_STEPS = 1e5  # Times the typical step of the EEG. A larger sample would drown the rest in rounding errors.
_EDGE = 0.3  # Seconds. A peak this near to a break may be half of something else.
CLEARANCE = 0.5  # Seconds from missing samples, within which a filter's output is not trusted.


class Reading(NamedTuple):
    """What is needed of one block of the original, on all its channels."""

    spectrum: Spectrum
    slow: np.ndarray  # The signal in the blinks' band.
    is_missing: np.ndarray | None  # (channels, samples)
    trials: Trials
    amplitudes: np.ndarray  # (trials, channels)


def missing_spans(is_missing: np.ndarray | None, channels: Sequence[int] | slice, sfreq: float) -> np.ndarray:
    """From which second to which any of these channels is missing, (spans, 2), unless that is too short to matter."""
    if is_missing is None:
        return np.empty((0, 2))
    return find_runs(np.logical_or.reduce(long_runs(is_missing[channels], _MAX_BRIDGED * sfreq + 1))) / sfreq


def _blanked(signal: np.ndarray, sfreq: float) -> np.ndarray:
    """The signal with NaN where all its channels are flat, and at samples that no amplifier could give.

    Both are rare, so they are first looked for in a few samples.
    """
    few = np.nan_to_num(signal[:, :: max(int(_MIN_FLAT * sfreq / 2), 1)], posinf=0, neginf=0)
    steps = np.abs(np.diff(few))
    if not steps.any(axis=0).all():
        signal = np.where(find_flat(signal, _MIN_FLAT * sfreq).all(axis=0), np.nan, signal)
    limit = _MAX_STEPS * median(steps.ravel())
    if 0 < limit < np.fmax.reduce(signal, axis=None) - np.fmin.reduce(signal, axis=None):
        signal = np.where(np.abs(signal - median(few)[:, None]) > limit, np.nan, signal)
    return signal


class Readings:
    """Reads blocks, and keeps the first ones, so that a short recording is read only once.

    `window` is the ERP's, and a recording longer than `max_seconds` is only sampled.
    """

    def __init__(
        self, original: Original, *, window: tuple[float, float] = DEFAULT_WINDOW, max_seconds: float = math.inf
    ) -> None:
        self.original = original
        self.blocks = original.blocks(max(_MARGIN, window[1] + BASELINE), max_seconds)
        self.erps = Erps(triggers.event_times(original.source), window, original.sfreq)
        self._kept: dict[Block, Reading] = {}
        self._kept_bytes = 0

    def of(self, block: Block) -> Reading:
        """The reading of a block. Do not change its arrays."""
        if block in self._kept:
            return self._kept[block]
        signal, is_missing = without_missing(_blanked(block.read(), self.original.sfreq))
        spectrum = Spectrum(signal, self.original.sfreq)
        trials = self.erps.trials_in(block)
        slow = spectrum.filtered(blinks.BAND)
        reading = Reading(spectrum, slow, is_missing, trials, self.erps.amplitudes(trials, signal))
        self._kept_bytes += spectrum.coefficients.nbytes + slow.nbytes + getattr(is_missing, "nbytes", 0)
        if self._kept_bytes <= _MAX_KEPT_BYTES:
            self._kept[block] = reading
        return reading

    @cached_property
    def levels(self) -> np.ndarray:
        """Each channel's median absolute microvolts in the blinks' band, or 0 if it is marked bad or mostly missing."""
        sizes = []
        missing = np.zeros(len(self.original.rows))
        for block in spread(self.blocks, _SURVEYED_BLOCKS):
            reading = self.of(block)
            sizes.append(np.abs(reading.slow[:, ::8]))
            if reading.is_missing is not None:
                missing += reading.is_missing.mean(axis=1)
                samples = np.linspace(0, reading.is_missing.shape[1] - 1, sizes[-1].shape[1]).astype(int)
                sizes[-1] = sizes[-1][:, ~reading.is_missing[:, samples].all(axis=0)]
        if not any(each.size for each in sizes):
            return np.zeros(len(self.original.rows))
        present = len(sizes) - missing
        is_usable = present >= (1 - _MAX_MISSING) * present.max()
        is_usable &= [name not in self.original.source.bads for name in self.original.names]
        return np.where(is_usable, median(np.concatenate(sizes, axis=1)), 0)

    @property
    def live_channels(self) -> list[int]:
        """The channels that are not marked bad, and are neither flat, nor mostly missing, nor far too large."""
        levels = self.levels
        is_live = levels > 0
        if is_live.sum() >= _MIN_FOR_MEDIAN:
            lowest, highest = median(levels[is_live]) * np.array(_LEVELS)
            is_live &= (levels >= lowest) & (levels <= highest)
        return np.flatnonzero(is_live).tolist()

    def find_blinks(self, channels: list[int]) -> blinks.Peaks | None:
        """The blinks that these channels and any EOG leads show."""
        rate = blinks.BAND.rate
        finder = blinks.BlinkFinder([self.original.sites[channel] for channel in channels])
        for number, block in enumerate(self.blocks):
            reading = self.of(block)
            is_usable = np.zeros(reading.slow.shape[1], bool)
            is_usable[block.own_part(rate)] = True
            is_usable[: round(_EDGE * rate)] = False
            is_usable[-round(_EDGE * rate) :] = False
            for start, stop in missing_spans(reading.is_missing, channels, self.original.sfreq):
                is_usable[max(round((start - CLEARANCE) * rate), 0) : round((stop + CLEARANCE) * rate)] = False
            eog = None
            if leads := self.original.leads("eog", block):
                eog = leads.filtered(blinks.BAND)
            finder.add(number, reading.slow[channels], eog, is_usable)
        return finder.blinks()
