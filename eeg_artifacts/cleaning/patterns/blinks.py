"""A person's blinks: their pattern and shape from the network's sure cases, and then all that match them."""

from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy import signal as scipy_signal

from eeg_artifacts.cleaning.patterns.sides import likeness
from eeg_artifacts.cleaning.patterns.tools import (
    TINY,
    epochs_at,
    in_frames,
    largest_group,
    minimum_variance_filters,
    placed,
    robust_sd,
    shifted,
    shrunk,
    smoothed,
    unit_columns,
    widened,
)
from eeg_artifacts.cleaning.patterns.view import EyeView

LAGS = np.arange(-in_frames(0.4), in_frames(0.6) + 1)  # The frames of a blink, from its peak.
CORE = np.abs(LAGS) <= in_frames(0.12)
MIN_SEEDS = 3
ENOUGH_SEEDS = 8  # With fewer from the network, EOG leads and the channels' places are tried too.
MIN_SEED_SPAN = 10.0  # Seconds. Seeds that lie closer together may be the waves of one burst.
MAX_SEEDS = 400
MIN_SEED_HEIGHT = 2.0  # In levels of the channel on which it is largest.
MIN_NEAR_HEIGHT = 4.5  # For the mean blink, if a channel lies next to the eyes. A smaller wave there is no blink.
LARGE_HEIGHT = 8.0  # Levels, which a waking brain's waves do not reach.
LARGE_ALLOWANCE = 0.3  # How much less certain a seed of that height may be.
MIN_FAINT_HEIGHT = 3.5  # Standard deviations.
MIN_LIKENESS = 0.5  # Between the blinks' map and the one that the channels' places give.
MIN_COSINE = 0.85  # Between the maps of two blinks.
MIN_CONTRAST = 3.5  # A usual blink over the matched filter's noise, below which matches would be chance.
MIN_SEED_FRACTION = 0.15  # Of the matches. With fewer, the seeds are the odd ones among waves that the network knows.
MAX_GUARD = 0.25  # The doubt from sleep or epileptic activity above which nothing is matched.
MIN_SUSPECTED = 0.6  # The fraction of faint peaks that the network must at least suspect.
AWAKE_GUARD = 0.15  # The doubt below which seeds need not come from the network.
MIN_SUPPORT = 0.1  # The network's probability that a match needs where too few channels can confirm it.
MIN_CHANNELS = 3  # To tell one map from another.
_ROUGH_LOADING = 0.05
_FLANK = in_frames(0.28)
_APART = in_frames(0.25)


class Blinks(NamedTuple):
    """`pattern * amplitude * shape` at each peak. The shape has a peak of one."""

    pattern: np.ndarray
    shape: np.ndarray
    peaks: np.ndarray
    amplitudes: np.ndarray

    def course(self, n_frames: int) -> np.ndarray:
        """All blinks in their usual shape."""
        return placed(np.outer(self.amplitudes, self.shape), self.peaks, LAGS, n_frames)

    def during(self, n_frames: int) -> np.ndarray:
        """The frames in which a usual blink has a twentieth of its height or more."""
        lags = LAGS[self.shape >= 0.05]
        spans = np.ones((len(self.peaks), len(LAGS))) * ((lags[0] <= LAGS) & (lags[-1] >= LAGS))
        return placed(spans, self.peaks, LAGS, n_frames) > 0


def _over_flanks(signal: np.ndarray) -> np.ndarray:
    return signal - (shifted(signal, -_FLANK) + shifted(signal, _FLANK)) / 2


def _brief_peaks(size: np.ndarray, height: float) -> np.ndarray:
    widths = (in_frames(0.05), in_frames(0.6))
    return scipy_signal.find_peaks(size, height, distance=_APART, prominence=height, width=widths)[0]


def _sure_peaks(view: EyeView, min_certainty: float) -> np.ndarray:
    """The blinks that the network would repair, and in waking EEG the very large peaks that it leans towards."""
    peaks = _brief_peaks(np.abs(view.eyes).max(axis=0), MIN_SEED_HEIGHT)
    is_sure = view.probability - view.guard >= min_certainty
    is_large = np.abs(view.signal[: view.n_eeg]).max(axis=0) >= LARGE_HEIGHT
    is_likely = is_large & (view.guard < AWAKE_GUARD) & (view.probability >= min_certainty - LARGE_ALLOWANCE)
    return peaks[(is_sure | is_likely)[peaks]]


def _eog_peaks(view: EyeView) -> np.ndarray:
    """The large, brief peaks of the EOG leads while the person is awake."""
    peaks = _brief_peaks(np.abs(view.signal[view.n_eeg :]).max(axis=0, initial=0), LARGE_HEIGHT)
    return peaks[view.guard[peaks] < AWAKE_GUARD]


def _faint_peaks(view: EyeView) -> np.ndarray:
    """Far from the eyes a blink is hardly larger than the EEG, but a filter for its rough pattern brings it out.

    Blinks all point one way, so there must be over twice as many such peaks as troughs.
    """
    if not view.sides.is_placed or view.sides.is_near_the_eyes or view.n_eeg < MIN_CHANNELS:
        return np.empty(0, int)
    pattern = view.sides.upward[:, None] / view.levels[: view.n_eeg]
    covariance = view.covariance(view.quiet(np.zeros(view.n_frames, bool)))[: view.n_eeg, : view.n_eeg]
    weights = minimum_variance_filters(pattern, covariance + _ROUGH_LOADING * np.diag(np.diag(covariance)))[0]
    course = _over_flanks(smoothed(weights @ view.signal[: view.n_eeg], 0.03))
    height = MIN_FAINT_HEIGHT * robust_sd(course)
    peaks = _brief_peaks(course, height)
    troughs = _brief_peaks(-course, height)
    is_lone = ~np.isin(troughs // _FLANK, (peaks // _FLANK)[:, None] + np.arange(-2, 3))  # Not a peak's own flank.
    peaks = peaks[view.guard[peaks] < AWAKE_GUARD]
    is_suspected = widened(view.probability, 0.1)[peaks] >= MIN_SUPPORT
    if len(peaks) <= 2 * is_lone.sum() + MIN_SEEDS or is_suspected.mean() < MIN_SUSPECTED:
        return np.empty(0, int)
    return peaks


def _alike(view: EyeView, peaks: np.ndarray) -> np.ndarray:
    """The largest group of peaks that have one map, if two eyes could make it."""
    peaks = peaks[view.usable[peaks]]
    peaks = peaks[:: len(peaks) // MAX_SEEDS + 1]
    maps = _over_flanks(view.signal)[:, peaks]
    microvolts = (maps * view.levels)[: view.n_eeg]
    is_plausible = ~view.sides.is_one_sided(np.square(microvolts))
    if not is_plausible.any():
        return peaks[is_plausible]
    is_plausible[is_plausible] = largest_group(maps[:, is_plausible], MIN_COSINE, signed=True)
    mean = microvolts[:, is_plausible].mean(axis=1, keepdims=True)
    height = np.abs(mean / view.levels[: view.n_eeg]).max()
    is_plausible &= ~view.sides.is_level(mean)
    if view.sides.is_near_the_eyes:
        is_plausible &= height >= MIN_NEAR_HEIGHT
    if view.sides.is_placed and view.n_eeg >= MIN_CHANNELS:
        # Some systems invert all channels, so large blinks may point either way.
        is_large = height > LARGE_HEIGHT
        agreement = likeness(view.sides.upward, mean)
        is_plausible &= (np.abs(agreement) if is_large else agreement) > MIN_LIKENESS
    return peaks[is_plausible]


def _pattern(view: EyeView, peaks: np.ndarray) -> np.ndarray:
    """The mean map, in which a blink counts the less the more else lies on it."""
    maps = _over_flanks(view.signal)[:, peaks]
    pattern = unit_columns(np.median(unit_columns(maps), axis=1))
    heights = np.maximum(pattern @ maps, 0)
    errors = np.square(maps - np.outer(pattern, heights)).sum(axis=0)
    pattern = unit_columns(maps @ (heights / (errors + np.median(errors) + 1e-6)))
    # Far from the eyes, the mean of a few blinks is only EEG, whose variance is about one.
    variance = np.full((len(pattern), 1), 1 / (np.square(heights).sum() + TINY))
    return unit_columns(shrunk(pattern[:, None], variance, caution=1)[:, 0])


def _shape(course: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    epochs = epochs_at(course, peaks, LAGS)
    shape = np.median(epochs / np.maximum(course[peaks, None], TINY), axis=0)
    return np.clip(shape, -1, 1) * scipy_signal.windows.tukey(len(LAGS), 0.3)


def _matched(course: np.ndarray, shape: np.ndarray, quiet: np.ndarray) -> np.ndarray:
    """The amplitude of this shape at each frame, by a filter that allows for the background's spectrum."""
    background = course * quiet
    autocovariance = np.array([background[lag:] @ background[: len(course) - lag] for lag in range(len(LAGS))], float)
    autocovariance[0] = 1.1 * autocovariance[0] + TINY  # No two blinks have quite the same shape.
    weights = linalg.solve_toeplitz(autocovariance, shape)
    return epochs_at(course, np.arange(len(course)), LAGS) @ (weights / (weights @ shape + TINY))


def _fits(view: EyeView, pattern: np.ndarray, course: np.ndarray, peaks: np.ndarray, quiet: np.ndarray) -> np.ndarray:
    """Whether the map at each peak is the pattern, give or take the background and a little more."""
    heights = _over_flanks(course)
    errors = np.linalg.norm(_over_flanks(view.signal) - np.outer(pattern, heights), axis=0)
    return errors[peaks] < np.hypot(1.5 * np.median(errors[quiet]), 0.45 * heights[peaks])


def _matches(view: EyeView, seeds: np.ndarray, known: np.ndarray) -> Blinks:
    """The seeds, and whatever else has the pattern and the shape of the `known` blinks."""
    pattern = _pattern(view, known)
    busy = np.zeros(view.n_frames, bool)
    busy[known] = True
    quiet = view.quiet(widened(busy, 0.2))
    course = minimum_variance_filters(pattern[:, None], view.covariance(quiet))[0] @ view.signal
    shape = _shape(course, known)
    amplitudes = _matched(course, shape, quiet)
    noise = robust_sd(amplitudes[quiet])
    usual = np.median(amplitudes[seeds])
    alone = Blinks(pattern, shape, seeds, amplitudes[seeds])
    if usual < MIN_CONTRAST * noise:
        return alone

    # Halfway to a usual blink is best where that is near the noise. Where it is not, smaller ones are safe to take.
    height = np.clip(usual / 2, 3 * noise, max(6 * noise, usual / 5))
    peaks, _ = scipy_signal.find_peaks(amplitudes, height, distance=_APART)
    peaks = peaks[view.usable[peaks] & (course[peaks] > height / 2)]
    fits = _fits(view, pattern, course, peaks, quiet)
    is_seed = np.abs(peaks[:, None] - seeds).min(axis=1) < _APART // 2
    is_sizeable = fits & (amplitudes[peaks] > usual / 2)
    if is_seed.sum() < max(MIN_SEED_FRACTION * is_sizeable.sum(), MIN_SEEDS):
        return alone
    is_supported = widened(view.probability, 0.1)[peaks] >= MIN_SUPPORT
    is_confirmed = (len(pattern) >= MIN_CHANNELS or len(pattern) > view.n_eeg) & (amplitudes[peaks] < 3 * usual)
    peaks = peaks[is_seed | (fits & (is_supported | is_confirmed) & (view.guard[peaks] < MAX_GUARD))]
    return Blinks(pattern, shape, peaks, amplitudes[peaks])


def learn_blinks(view: EyeView, min_certainty: float) -> Blinks | None:
    """This person's blinks, or None if too few are sure. `min_certainty` is the certainty that a repair needs."""
    seeds = _alike(view, _sure_peaks(view, min_certainty))
    if len(seeds) < ENOUGH_SEEDS:
        seeds = max(seeds, _alike(view, _eog_peaks(view)), _alike(view, _faint_peaks(view)), key=len)
    if len(seeds) < MIN_SEEDS or np.ptp(seeds) < in_frames(MIN_SEED_SPAN):
        return None
    first = _matches(view, seeds, seeds)
    # The network's peaks are a frame off here and there, and it finds the large blinks first, so this is fitted again.
    blinks = _matches(view, seeds, first.peaks)
    return blinks if blinks.shape.max() > 0.5 else None
