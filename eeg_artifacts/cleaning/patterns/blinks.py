"""A person's blinks: their pattern and shape from the sure cases, and then all that match them."""

from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy import signal as scipy_signal

from eeg_artifacts.cleaning.patterns.blink_seeds import MIN_APART, MIN_SEEDS, find_seeds
from eeg_artifacts.cleaning.patterns.tools import (
    TINY,
    epochs_at,
    in_frames,
    marked,
    minimum_variance_filter,
    placed,
    robust_sd,
    shrunk,
    unit_columns,
    widened,
)
from eeg_artifacts.cleaning.patterns.view import MAX_GUARD, MIN_CHANNELS, EyeView, over_flanks

LAGS = np.arange(-in_frames(0.4), in_frames(0.6) + 1)  # The frames of a blink, from its peak.
TAPER = scipy_signal.windows.tukey(len(LAGS), 0.3)
MIN_CONTRAST = 3.5  # A usual blink over the matched filter's noise, below which matches would be chance.
MIN_MATCH_SDS = 3  # A match must be so far above that noise,
SAFE_MATCH_SDS = 6  # and from this far it may be small,
MIN_RELATIVE_SIZE = 1 / 5  # down to this fraction of a usual blink.
MAX_RELATIVE_SIZE = 3  # A larger match needs the network's support.
MIN_SEED_FRACTION = 0.15  # Of the matches. With fewer, the seeds are the odd ones among waves that the network knows.
MAX_BACKGROUND_ERROR = 1.5  # How far a match's map may be from the pattern: so many times the background's distance,
MAX_RELATIVE_ERROR = 0.45  # and this fraction of its height.
MIN_SHAPE_PEAK = 0.5  # A lower median means that the matches have no shape in common.
_SHAPE_LOADING = 1.1  # No two blinks have quite the same shape.
_MIN_DURING = 0.05  # Of a blink's height.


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
        """The frames in which a usual blink has begun and not yet ended."""
        high_lags = LAGS[self.shape >= _MIN_DURING]
        frames = self.peaks[:, None] + np.arange(high_lags[0], high_lags[-1] + 1)
        return marked(frames[(frames >= 0) & (frames < n_frames)], n_frames)


def _pattern(view: EyeView, peaks: np.ndarray) -> np.ndarray:
    """The mean map, in which a blink counts the less the more else lies on it."""
    maps = view.heights[:, peaks]
    rough_pattern = unit_columns(np.median(unit_columns(maps), axis=1))
    heights = np.maximum(rough_pattern @ maps, 0)
    errors = np.square(maps - np.outer(rough_pattern, heights)).sum(axis=0)
    weights = heights / (errors + np.median(errors) + 1e-6)
    pattern = unit_columns(maps @ weights)

    # Far from the eyes, the mean of a few blinks is only EEG, whose variance is about one.
    variance = np.full((len(pattern), 1), 1 / (np.square(heights).sum() + TINY))
    pattern = shrunk(pattern[:, None], variance, caution=1)[:, 0]
    return unit_columns(pattern)


def _shape(course: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """The median blink, once each has been scaled to a peak of one."""
    heights = np.maximum(course[peaks, None], TINY)
    shape = np.median(epochs_at(course, peaks, LAGS) / heights, axis=0)
    return np.clip(shape, -1, 1) * TAPER


def _matched_filter(course: np.ndarray, shape: np.ndarray, quiet: np.ndarray) -> np.ndarray:
    """The amplitude of this shape at each frame, by a filter that allows for the background's spectrum."""
    background = course * quiet
    autocovariance = np.zeros(len(LAGS))
    for lag in range(len(LAGS)):
        autocovariance[lag] = background[lag:] @ background[: len(course) - lag]
    autocovariance[0] = _SHAPE_LOADING * autocovariance[0] + TINY
    weights = linalg.solve_toeplitz(autocovariance, shape)
    weights /= weights @ shape + TINY
    return epochs_at(course, np.arange(len(course)), LAGS) @ weights


def _fits(view: EyeView, pattern: np.ndarray, course: np.ndarray, peaks: np.ndarray, quiet: np.ndarray) -> np.ndarray:
    """Whether the map at each peak is the pattern, give or take the background and a little more."""
    heights = over_flanks(course)
    errors = np.linalg.norm(view.heights - np.outer(pattern, heights), axis=0)
    from_background = MAX_BACKGROUND_ERROR * np.median(errors[quiet])
    return errors[peaks] < np.hypot(from_background, MAX_RELATIVE_ERROR * heights[peaks])


def _min_match_height(usual: float, noise: float) -> float:
    """Halfway to a usual blink is best where that is near the noise. Where it is not, smaller ones are safe to take."""
    safe = max(SAFE_MATCH_SDS * noise, MIN_RELATIVE_SIZE * usual)
    return np.clip(usual / 2, MIN_MATCH_SDS * noise, safe)


def _matches(view: EyeView, seeds: np.ndarray, known: np.ndarray) -> Blinks:
    """The seeds, and whatever else has the pattern and the shape of the `known` blinks."""
    pattern = _pattern(view, known)
    quiet = view.quiet(widened(marked(known, view.n_frames), seconds=0.2))
    course = minimum_variance_filter(pattern, view.covariance(quiet)) @ view.signal
    shape = _shape(course, known)
    amplitudes = _matched_filter(course, shape, quiet)
    noise = robust_sd(amplitudes[quiet])
    usual = np.median(amplitudes[seeds])
    seeds_alone = Blinks(pattern, shape, seeds, amplitudes[seeds])
    if usual < MIN_CONTRAST * noise:
        return seeds_alone

    height = _min_match_height(usual, float(noise))
    peaks, _ = scipy_signal.find_peaks(amplitudes, height, distance=MIN_APART)
    peaks = peaks[view.usable[peaks] & (course[peaks] > height / 2)]
    fits = _fits(view, pattern, course, peaks, quiet)
    is_seed = np.abs(peaks[:, None] - seeds).min(axis=1) < MIN_APART // 2
    n_sizeable = np.count_nonzero(fits & (amplitudes[peaks] > usual / 2))
    if is_seed.sum() < max(MIN_SEED_FRACTION * n_sizeable, MIN_SEEDS):
        return seeds_alone

    # Where too few channels can confirm a match by its map, it needs the network's support.
    has_eog = len(pattern) > view.n_eeg
    is_credible = view.is_suspected(peaks)
    if has_eog or len(pattern) >= MIN_CHANNELS:
        is_credible |= amplitudes[peaks] < MAX_RELATIVE_SIZE * usual
    is_match = fits & is_credible & (view.guard[peaks] < MAX_GUARD)
    peaks = peaks[is_seed | is_match]
    return Blinks(pattern, shape, peaks, amplitudes[peaks])


def learn_blinks(view: EyeView, min_certainty: float) -> Blinks | None:
    """This person's blinks, or None if too few are as sure as a repair needs."""
    seeds = find_seeds(view, min_certainty)
    if not len(seeds):
        return None
    first = _matches(view, seeds, seeds)
    # The network's peaks are a frame off here and there, and it finds the large blinks first, so this is fitted again.
    blinks = _matches(view, seeds, first.peaks)
    if blinks.shape.max() <= MIN_SHAPE_PEAK:
        return None
    return blinks
