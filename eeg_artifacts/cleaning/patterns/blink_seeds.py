"""The blinks from which a person's pattern is learnt. A false seed would spread, so only sure ones are taken."""

import numpy as np
from scipy import signal as scipy_signal

from eeg_artifacts.cleaning.patterns.sides import likeness
from eeg_artifacts.cleaning.patterns.tools import (
    in_frames,
    largest_group,
    minimum_variance_filter,
    robust_sd,
    smoothed,
    thinned,
)
from eeg_artifacts.cleaning.patterns.view import FLANK, MIN_CHANNELS, EyeView, over_flanks

MIN_SEEDS = 3
ENOUGH_SEEDS = 8  # With fewer from the network, EOG leads and the channels' places are tried too.
MAX_SEEDS = 400
MIN_SEED_SPAN = 10.0  # Seconds. Seeds that lie closer together may be the waves of one burst.
MIN_SEED_HEIGHT = 2.0  # In levels of the channel on which it is largest.
MIN_NEAR_HEIGHT = 4.5  # For the mean blink, if a channel lies next to the eyes. A smaller wave there is no blink.
LARGE_HEIGHT = 8.0  # Levels, which a waking brain's waves do not reach.
LARGE_ALLOWANCE = 0.3  # How much less certain a seed of that height may be.
MIN_FAINT_HEIGHT = 3.5  # Standard deviations.
MIN_SUSPECTED = 0.6  # The fraction of faint peaks that the network must at least suspect.
MIN_LIKENESS = 0.5  # Between the blinks' map and the one that the channels' places give.
MIN_COSINE = 0.85  # Between the maps of two blinks.
AWAKE_GUARD = 0.15  # The doubt below which seeds need not come from the network.
MIN_APART = in_frames(0.25)  # Between two blinks.
_WIDTHS = (in_frames(0.05), in_frames(0.6))  # Of a blink, at half its height.
_ROUGH_LOADING = 0.05  # A pattern from the channels' places is less exact than a learnt one.
_NONE = np.empty(0, int)


def _brief_peaks(size: np.ndarray, height: float) -> np.ndarray:
    peaks, _ = scipy_signal.find_peaks(size, height, distance=MIN_APART, prominence=height, width=_WIDTHS)
    return peaks


def _sure_peaks(view: EyeView, min_certainty: float) -> np.ndarray:
    """The blinks that the network would repair, and in waking EEG the very large peaks that it leans towards."""
    peaks = _brief_peaks(np.abs(view.eyes).max(axis=0), MIN_SEED_HEIGHT)
    probability = view.probability[peaks]
    guard = view.guard[peaks]
    is_sure = probability - guard >= min_certainty

    is_large = np.abs(view.signal[view.eeg, peaks]).max(axis=0) >= LARGE_HEIGHT
    is_likely = (guard < AWAKE_GUARD) & (probability >= min_certainty - LARGE_ALLOWANCE)
    return peaks[is_sure | (is_large & is_likely)]


def _eog_peaks(view: EyeView) -> np.ndarray:
    """The large, brief peaks of the EOG leads while the person is awake."""
    eog = view.signal[view.n_eeg :]
    peaks = _brief_peaks(np.abs(eog).max(axis=0, initial=0), LARGE_HEIGHT)
    return peaks[view.guard[peaks] < AWAKE_GUARD]


def _count_lone_troughs(troughs: np.ndarray, peaks: np.ndarray) -> int:
    """The troughs that are not a peak's own flank."""
    near_peaks = (peaks // FLANK)[:, None] + np.arange(-2, 3)
    is_flank = np.isin(troughs // FLANK, near_peaks)
    return int((~is_flank).sum())


def _faint_peaks(view: EyeView) -> np.ndarray:
    """Far from the eyes a blink is hardly larger than the EEG, but a filter for its rough pattern brings it out.

    Blinks all point one way, so there must be over twice as many such peaks as troughs.
    """
    if not view.sides.is_placed or view.sides.is_near_the_eyes or view.n_eeg < MIN_CHANNELS:
        return _NONE
    pattern = view.sides.upward / view.levels[view.eeg, 0]
    covariance = view.covariance(view.quiet())[view.eeg, view.eeg]
    covariance = covariance + _ROUGH_LOADING * np.diag(np.diag(covariance))
    course = minimum_variance_filter(pattern, covariance) @ view.signal[view.eeg]
    course = over_flanks(smoothed(course, seconds=0.03))

    height = MIN_FAINT_HEIGHT * robust_sd(course)
    peaks = _brief_peaks(course, height)
    n_troughs = _count_lone_troughs(_brief_peaks(-course, height), peaks)
    peaks = peaks[view.guard[peaks] < AWAKE_GUARD]
    if len(peaks) <= 2 * n_troughs + MIN_SEEDS:
        return _NONE
    if view.is_suspected(peaks).mean() < MIN_SUSPECTED:
        return _NONE
    return peaks


def _could_be_blinks(view: EyeView, mean_map: np.ndarray) -> bool:
    """Whether a (channels, 1) map in microvolts has the size and the slope that blinks would have."""
    sides = view.sides
    height = np.abs(mean_map / view.levels[view.eeg]).max()
    if sides.is_level(mean_map).any():
        return False
    if sides.is_near_the_eyes and height < MIN_NEAR_HEIGHT:
        return False
    if not sides.is_placed or view.n_eeg < MIN_CHANNELS:
        return True
    agreement = likeness(sides.upward, mean_map)[0]
    if height > LARGE_HEIGHT:  # Some systems invert all channels, so large blinks may point either way.
        agreement = abs(agreement)
    return bool(agreement > MIN_LIKENESS)


def _alike(view: EyeView, peaks: np.ndarray) -> np.ndarray:
    """The largest group of peaks that have one map, if two eyes could make it."""
    peaks = thinned(peaks[view.usable[peaks]], MAX_SEEDS)
    if not len(peaks):
        return _NONE
    maps = view.heights[:, peaks]
    microvolts = view.in_microvolts(maps)
    chosen = np.flatnonzero(~view.sides.is_one_sided(np.square(microvolts)))
    if not len(chosen):
        return _NONE
    chosen = chosen[largest_group(maps[:, chosen], MIN_COSINE, signed=True)]
    if not _could_be_blinks(view, microvolts[:, chosen].mean(axis=1, keepdims=True)):
        return _NONE
    return peaks[chosen]


def find_seeds(view: EyeView, min_certainty: float) -> np.ndarray:
    """The frames of the surest blinks' peaks, or none if they are too few to learn from."""
    seeds = _alike(view, _sure_peaks(view, min_certainty))
    if len(seeds) < ENOUGH_SEEDS:
        from_eog = _alike(view, _eog_peaks(view))
        from_places = _alike(view, _faint_peaks(view))
        seeds = max(seeds, from_eog, from_places, key=len)
    if len(seeds) < MIN_SEEDS or np.ptp(seeds) < in_frames(MIN_SEED_SPAN):
        return _NONE
    return seeds
