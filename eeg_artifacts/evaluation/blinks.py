"""Finding blinks by a plain rule, which knows nothing of any cleaner.

A blink is a lone peak of the right width that stands far above the background. Such peaks are sought on several leads,
and the lead that shows them best decides. Peaks that are unlike the others, in size or over the head, are dropped.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from eeg_artifacts.evaluation.spectrum import Passband, median
from eeg_artifacts.signals.channels import electrode_positions, electrodes
from eeg_artifacts.signals.units import is_plausible

BAND = Passband(0.5, 12, 64)
MIN_BLINKS = 3

_FALL_OFF = 0.06  # Metres from the forehead, over which a blink falls to 1/e of its size.
_MIN_CONTRAST = 0.15  # Of a blink's size on the forehead: the least by which a lead's two ends must differ.
_MAX_ENDS = 4  # Electrodes at either end of a lead that are tried one by one.

_REACH = 0.35  # Seconds on either side of a peak, in which it returns to the baseline.
_WIDTHS = (0.06, 0.4)  # Seconds, at half the height.
_MAX_DIP_BEFORE = 0.65  # Of the height. An amplifier's high-pass leaves a dip after a blink, but not before it.
_SURROUNDINGS = 1.5  # Seconds on either side. On each, the peak exceeds the median absolute value
_MIN_LONENESS = 2.5  # so many times, which not even the first wave of a rhythm does.
_MIN_MICROVOLTS = 25.0
# Heights are in units of the background, which is the standard deviation of the lead in its quieter seconds.
_MIN_HEIGHT = 5.0
_MAX_WEIGHT = 20.0  # No one peak counts for more than this height.
_SIZES = (0.35, 3.0)  # Times the typical blink's.
_MIN_LIKENESS = 0.8  # The cosine between a blink's pattern and the median one.
_MIN_FRONTAL = 0.8  # The correlation of the median pattern with the one that the electrodes' places predict.
_MIN_SHARED = 0.25  # Of the largest channel's peak, on the second largest. An electrode's pop is on one channel alone.
_MIN_FOR_PATTERN = 4  # Channels.


class _Evidence(NamedTuple):
    """How high a lead's peaks must be to be taken for blinks."""

    median: float
    total: float


_WITH_PLACES = _Evidence(6.5, 24.0)  # Where their pattern over the head can be checked.
_WITHOUT_PLACES = _Evidence(8.0, 60.0)


class Peaks(NamedTuple):
    """Peaks that have a blink's shape."""

    blocks: np.ndarray  # The number of the block that each lies in,
    samples: np.ndarray  # and where in it, at the rate of `BAND`.
    leads: np.ndarray  # Twice the lead's number, plus one if the peak points down.
    sizes: np.ndarray  # Microvolts.
    heights: np.ndarray  # Times the background.
    patterns: np.ndarray  # (peaks, channels), in microvolts.

    def select(self, which: np.ndarray) -> "Peaks":
        """Some of the peaks."""
        return Peaks(*(field[which] for field in self))


@cache
def _nearness(electrode: str) -> float:
    """Roughly the size of a blink at an electrode: 1 on the forehead, 0.3 at Fz and 0.1 at Cz."""
    positions = electrode_positions()
    forehead = np.array([positions[name] for name in ("Fp1", "Fpz", "Fp2")])
    distance = np.linalg.norm(forehead - positions[electrode], axis=1).min()
    return float(np.exp(-distance / _FALL_OFF))


def _expected_size(site: str) -> float:
    """The size of a blink on a channel or a bipolar pair, or NaN if its place is unknown."""
    ends = electrodes(site)
    if not ends:
        return np.nan
    return _nearness(ends[0]) - sum(map(_nearness, ends[1:]))


def _largest(values: np.ndarray, among: np.ndarray) -> np.ndarray:
    return among[np.argsort(-values[among], kind="stable")[:_MAX_ENDS]]


def _placed_leads(expected: np.ndarray, is_pair: np.ndarray) -> list[np.ndarray]:
    """The weights of leads that show a blink well: the front of the head against the back."""
    alone = np.eye(len(expected), dtype=np.float32)
    steep_pairs = np.flatnonzero(is_pair & (np.abs(expected) >= _MIN_CONTRAST))
    leads = list(alone[_largest(np.abs(expected), steep_pairs)])

    placed = np.flatnonzero(~is_pair & np.isfinite(expected))
    if not len(placed) or np.ptp(expected[placed]) < _MIN_CONTRAST:
        return leads
    forwardness = (expected - expected[placed].min()) / np.ptp(expected[placed])
    front = _largest(expected, placed[forwardness[placed] > 0.7])
    back = placed[forwardness[placed] < 0.2]
    references = [alone[back].mean(axis=0)]
    if 1 < len(back) <= _MAX_ENDS:  # One noisy electrode would spoil a mean of so few.
        references += list(alone[back])
    return leads + [alone[channel] - reference for channel in front for reference in references]


def _around(leads: np.ndarray, rows: np.ndarray, samples: np.ndarray, seconds: float) -> np.ndarray:
    """Each of these rows for so long on either side of its sample, (rows, samples). Its end values continue."""
    reach = round(seconds * BAND.rate)
    columns = samples[:, None] + np.arange(-reach, reach + 1)
    return leads[rows[:, None], np.clip(columns, 0, leads.shape[1] - 1)]


def _has_shape(around: np.ndarray) -> np.ndarray:
    """Which of these (peaks, samples), each with a height of 1 in its middle, have the shape of a blink."""
    middle = around.shape[1] // 2
    reach = round(_REACH * BAND.rate)
    before = around[:, middle - reach : middle + 1][:, ::-1]
    after = around[:, middle : middle + reach + 1]
    returns = (before.min(axis=1) < 0.5) & (after.min(axis=1) < 0.5)
    width = (np.argmax(before < 0.5, axis=1) + np.argmax(after < 0.5, axis=1) - 1) / BAND.rate
    narrowest, widest = _WIDTHS
    surroundings = np.maximum(median(np.abs(around[:, :middle:3])), median(np.abs(around[:, :middle:-3])))
    is_lone = (before.min(axis=1) >= -_MAX_DIP_BEFORE) & (_MIN_LONENESS * surroundings <= 1)
    return returns & (width >= narrowest) & (width <= widest) & is_lone


def _weights(peaks: Peaks) -> np.ndarray:
    return np.minimum(peaks.heights, _MAX_WEIGHT)


def _of_typical_size(peaks: Peaks) -> Peaks:
    """The typical size is a median in which high peaks count for more, since small eye movements can outnumber them."""
    order = np.argsort(peaks.sizes)
    cumulative = np.cumsum(_weights(peaks)[order] ** 2)
    typical = peaks.sizes[order[np.searchsorted(cumulative, cumulative[-1] / 2)]]
    smallest, largest = _SIZES
    return peaks.select((peaks.sizes >= smallest * typical) & (peaks.sizes <= largest * typical))


class BlinkFinder:
    """Collects peaks block by block, and then says which are blinks. `sites` give the places of the channels."""

    def __init__(self, sites: Sequence[str]) -> None:
        self.expected = np.array([_expected_size(site) for site in sites])
        is_pair = np.array([len(electrodes(site)) == 2 for site in sites])
        self.weights = np.array(_placed_leads(self.expected, is_pair), np.float32)
        self.n_eeg_leads = len(self.weights) or len(sites)
        self.has_places = len(self.weights) > 0 and np.isfinite(self.expected).sum() >= _MIN_FOR_PATTERN
        self.found: list[Peaks] = []

    def _leads(self, eeg: np.ndarray, eog: np.ndarray | None) -> np.ndarray:
        """Where the channels have no front and back, each is a lead."""
        leads = eeg
        if len(self.weights):
            leads = self.weights @ eeg
        if eog is not None:
            leads = np.concatenate([leads, eog.take(np.arange(eeg.shape[1]), axis=1, mode="clip")])
        return leads

    def add(self, block: int, eeg: np.ndarray, eog: np.ndarray | None, is_usable: np.ndarray) -> None:
        """Search a block's signals, (channels, samples) in `BAND`, at the samples that are usable."""
        leads = self._leads(eeg, eog)
        n_seconds = leads.shape[1] // BAND.rate
        seconds = leads[:, : n_seconds * BAND.rate].reshape(len(leads), n_seconds, BAND.rate)
        is_whole = is_usable[: n_seconds * BAND.rate].reshape(n_seconds, BAND.rate).all(axis=1)
        if is_whole.any():
            seconds = seconds[:, is_whole]
        background = np.sort(seconds.std(axis=2))[:, seconds.shape[1] // 4]
        floor = _MIN_HEIGHT * background
        if is_plausible(background.max()):  # Otherwise the unit is missing or wrong.
            floor = np.maximum(floor, _MIN_MICROVOLTS)

        # Some systems store the signal upside down, so peaks count in both directions.
        rows, samples = np.nonzero((np.abs(leads) > floor[:, None]) & is_usable)
        values = leads[rows, samples]
        is_peak = (_around(leads, rows, samples, _REACH / 2) / values[:, None]).max(axis=1) <= 1
        peaks = np.flatnonzero(is_peak)
        around = _around(leads, rows[peaks], samples[peaks], _SURROUNDINGS)
        peaks = peaks[_has_shape(around / values[peaks, None])]

        sizes = np.abs(values[peaks])
        heights = sizes / np.maximum(background[rows[peaks]], sizes / 1000)
        signed_leads = 2 * rows[peaks] + (values[peaks] < 0)
        patterns = eeg[:, samples[peaks]].T
        self.found.append(Peaks(np.full(len(peaks), block), samples[peaks], signed_leads, sizes, heights, patterns))

    def _is_from_eyes(self, pattern: np.ndarray) -> bool:
        """Whether a pattern over the channels can be a blink's, as far as their places tell."""
        if len(pattern) < _MIN_FOR_PATTERN:
            return True
        second, largest = np.sort(np.abs(pattern))[-2:]
        if second < _MIN_SHARED * largest:
            return False
        if not self.has_places:
            return True
        is_placed = np.isfinite(self.expected)
        placed = pattern[is_placed] - pattern[is_placed].mean()
        expected = self.expected[is_placed] - self.expected[is_placed].mean()
        return bool(abs(placed @ expected) >= _MIN_FRONTAL * np.linalg.norm(placed) * np.linalg.norm(expected))

    def _blinks_among(self, peaks: Peaks) -> Peaks | None:
        """Those of one lead's peaks that are alike, if they are enough and can be blinks."""
        peaks = _of_typical_size(peaks)
        needed = _WITHOUT_PLACES
        is_on_eog = peaks.leads[0] // 2 >= self.n_eeg_leads
        if not is_on_eog:
            pattern = median(peaks.patterns.T)
            if not self._is_from_eyes(pattern):
                return None
            lengths = np.linalg.norm(peaks.patterns, axis=1) * np.linalg.norm(pattern)
            peaks = peaks.select(peaks.patterns @ pattern >= _MIN_LIKENESS * lengths)
            if self.has_places:
                needed = _WITH_PLACES
        if len(peaks.sizes) < MIN_BLINKS:
            return None
        if median(peaks.heights) < needed.median or _weights(peaks).sum() < needed.total:
            return None
        return peaks

    def blinks(self) -> Peaks | None:
        """The blinks of all the blocks, or None if there are too few to average."""
        peaks = Peaks(*map(np.concatenate, zip(*self.found, strict=True)))
        leads = np.flatnonzero(np.bincount(peaks.leads) >= MIN_BLINKS)
        by_lead = [self._blinks_among(peaks.select(peaks.leads == lead)) for lead in leads]
        candidates = [blinks for blinks in by_lead if blinks is not None]
        return max(candidates, key=lambda blinks: _weights(blinks).sum(), default=None)
