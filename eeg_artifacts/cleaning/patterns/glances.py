"""A person's glances: steps to the left and right, after which the signal stays until the eyes move again."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy import signal as scipy_signal

from eeg_artifacts.cleaning.patterns.blink_seeds import MAX_SEEDS, MIN_SEED_HEIGHT
from eeg_artifacts.cleaning.patterns.blinks import Blinks
from eeg_artifacts.cleaning.patterns.sides import likeness
from eeg_artifacts.cleaning.patterns.tools import (
    TINY,
    calm_sd,
    largest_group,
    marked,
    minimum_variance_filters,
    running_median,
    shifted,
    smoothed,
    thinned,
    unit_columns,
    widened,
)
from eeg_artifacts.cleaning.patterns.view import LIKELY, MAX_GUARD, MIN_CHANNELS, EyeView
from eeg_artifacts.utils.masks import find_runs

MIN_SEEDS = 4
MIN_COSINE = 0.75  # Between the maps of two steps.
MIN_LIKENESS = 0.6  # Between a step's map and the one that the channels' places give,
MIN_MEAN_LIKENESS = 0.8  # and the same for the mean map. A one-sided wave reaches about 0.7.
MIN_PAIRS = 4  # With so many twin channels, the map alone shows a glance. With fewer, the network must agree.
MIN_STEP = 3.5  # In standard deviations of the background's steps.
MIN_HELD = 0.55  # The fraction of a step that is still there a third of a second later. A rhythm swings back.
MIN_SHARPNESS = 0.7  # The fraction of a step that is made within a tenth of a second. A slow wave makes less.
MAX_BLINK_COSINE = 0.8  # A pattern nearer to the blinks' is the eyes moving up and down.
GAZE_SECONDS = 20.0  # The gaze is taken to be straight ahead in the median of so much time.
MAX_HOLD = 4.0  # Seconds from a step, beyond which a held gaze cannot be told from drift.
MAX_BACKGROUND_ERROR = 1.5  # How far a step's map may be from the patterns: so many times the median distance,
MAX_RELATIVE_ERROR = 0.6  # and this fraction of its size.
MIN_SIDEWAYS = 0.25  # A step's horizontal part over its vertical one.
MIN_ASIDE = 2  # Standard deviations that a gaze must reach to be off center.
_REFIT_SDS = (2, 5)  # Between these sizes of a step, its weight in the pattern grows from nothing.
_SIDE = 5  # The frames on either side of a step that are compared.
_LONG_SIDE = 11


class Glances(NamedTuple):
    """The pattern, the frames in which the eyes look aside, and what the network's short baseline hides of that."""

    pattern: np.ndarray
    during: np.ndarray
    held: np.ndarray


def _steps(signal: np.ndarray, side: int = _SIDE) -> np.ndarray:
    """The mean of so many frames after each frame, less the mean of as many before it."""
    means = ndimage.uniform_filter1d(signal, side)
    offset = side // 2 + 1
    return shifted(means, offset) - shifted(means, -offset)


def _is_held(short_steps: np.ndarray, long_steps: np.ndarray) -> np.ndarray:
    return long_steps * short_steps > MIN_HELD * np.square(short_steps)


def _saccades(course: np.ndarray) -> np.ndarray:
    """The frames of large, sharp steps after which the signal stays."""
    short = _steps(course)
    long = _steps(course, _LONG_SIDE)
    short_sds = np.abs(short) / calm_sd(short)
    long_sds = np.abs(long) / calm_sd(long)
    is_large = np.maximum(short_sds, long_sds) > MIN_STEP

    jumps = shifted(course, 2) - shifted(course, -1)
    largest_rise = widened(jumps, seconds=0.03)
    largest_fall = widened(-jumps, seconds=0.03)
    largest_jump = np.where(short > 0, largest_rise, largest_fall)
    is_sharp = largest_jump > MIN_SHARPNESS * np.maximum(np.abs(short), np.abs(long))

    is_saccade = is_large & is_sharp & _is_held(short, long)
    peaks, _ = scipy_signal.find_peaks(np.abs(short), distance=_SIDE)
    return peaks[is_saccade[peaks]]


def _horizontal(maps: np.ndarray, blinks: Blinks) -> np.ndarray:
    """Few glances are exactly level, and many come with a blink, so the vertical part is set aside."""
    vertical = unit_columns(blinks.pattern[: len(maps)])
    return maps - np.outer(vertical, vertical @ maps)


def _likeness(view: EyeView, maps: np.ndarray, blinks: Blinks) -> np.ndarray:
    """How much each map is like a glance to the right, from -1 to 1."""
    horizontal = _horizontal(maps[view.eeg], blinks)
    return likeness(view.sides.across, view.in_microvolts(horizontal))


def _seeds(view: EyeView, maps: np.ndarray, blinks: Blinks) -> np.ndarray:
    """The steps that are surely glances, and no part of a blink."""
    if view.sides.left:
        peaks = _saccades(view.sides.across @ view.in_microvolts(view.recorded))
        peaks = peaks[np.abs(_likeness(view, maps[:, peaks], blinks)) > MIN_LIKENESS]
    else:
        sizes = np.abs(_horizontal(_steps(view.eyes), blinks)).max(axis=0)
        peaks, _ = scipy_signal.find_peaks(sizes, MIN_SEED_HEIGHT, distance=_SIDE)

    is_allowed = (view.guard < MAX_GUARD) & view.usable
    is_allowed &= ~blinks.during(view.n_frames)
    if len(view.sides.left) < MIN_PAIRS:
        is_allowed &= widened(view.probability, seconds=0.2) >= LIKELY
    return thinned(peaks[is_allowed[peaks]], MAX_SEEDS)


def _directions(view: EyeView, maps: np.ndarray, blinks: Blinks) -> np.ndarray:
    """For each seed, 1 or -1 by the way that the eyes went, or 0 if it is unlike the others."""
    if len(view.sides.left) >= MIN_PAIRS:
        return np.sign(_likeness(view, maps, blinks))
    horizontal = _horizontal(maps, blinks)
    is_alike = largest_group(horizontal, MIN_COSINE, signed=False)
    _, _, loadings = np.linalg.svd(unit_columns(horizontal) * is_alike, full_matrices=False)
    return is_alike * np.sign(loadings[0])


def _pattern(view: EyeView, maps: np.ndarray, blinks: Blinks) -> np.ndarray | None:
    """The mean of the seeds' maps that look alike, if it is one that two eyes could make."""
    if maps.shape[1] < MIN_SEEDS:
        return None
    directions = _directions(view, maps, blinks)
    if np.count_nonzero(directions) < MIN_SEEDS:
        return None
    weights = directions / np.sqrt(np.linalg.norm(maps, axis=0) + TINY)
    pattern = unit_columns(maps @ weights)
    if abs(pattern @ blinks.pattern) > MAX_BLINK_COSINE:
        return None
    if view.sides.left and abs(_likeness(view, pattern[:, None], blinks)[0]) < MIN_MEAN_LIKENESS:
        return None
    return pattern


def _looking_aside(gaze: np.ndarray, saccades: np.ndarray, noise: float) -> np.ndarray:
    """The frames next to each saccade, for as long as the gaze stays off center."""
    is_moving = widened(marked(saccades, len(gaze)), seconds=0.15)
    is_near = widened(is_moving, MAX_HOLD)
    gaze = smoothed(gaze, seconds=0.08)
    during = np.zeros(len(gaze), bool)
    for aside in (gaze, -gaze):
        for start, stop in find_runs((aside > noise) & is_near).tolist():
            if is_moving[start:stop].any() and aside[start:stop].max() > MIN_ASIDE * noise:
                during[start:stop] = True
    return during


def _gaze(view: EyeView, patterns: np.ndarray, covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The glances' course, about the long baseline and about the network's short one."""
    weights, _ = minimum_variance_filters(patterns, covariance)
    gaze = weights @ view.recorded
    straight_ahead = running_median(gaze[None], GAZE_SECONDS)[0]
    return gaze - straight_ahead, weights @ view.signal


def _is_trusted(view: EyeView, patterns: np.ndarray, maps: np.ndarray, gaze: np.ndarray) -> np.ndarray:
    """Where a step of the gaze is one. A step on one electrode passes the filter too, but its map is another."""
    sizes = np.linalg.pinv(patterns) @ maps
    errors = np.linalg.norm(maps - patterns @ sizes, axis=0)
    from_background = MAX_BACKGROUND_ERROR * np.median(errors)
    from_size = MAX_RELATIVE_ERROR * np.linalg.norm(maps, axis=0)
    fits = errors < np.hypot(from_background, from_size)

    _, vertical = sizes
    is_sideways = np.abs(_steps(gaze)) > MIN_SIDEWAYS * np.abs(vertical)
    return fits & is_sideways & (view.guard < MAX_GUARD) & view.usable


def _refitted(pattern: np.ndarray, maps: np.ndarray, gaze: np.ndarray, is_trusted: np.ndarray) -> np.ndarray:
    """The pattern from every step that stands out, the larger ones counting more. The seeds alone are few."""
    steps = _steps(gaze)
    is_counted = is_trusted & _is_held(steps, _steps(gaze, _LONG_SIDE))
    low, high = _REFIT_SDS
    sds = np.abs(steps) / calm_sd(steps)
    weights = np.clip(sds - low, 0, high - low) * is_counted * np.sign(steps)
    if not weights.any():
        return pattern
    return unit_columns(maps @ weights)


def learn_glances(view: EyeView, blinks: Blinks) -> Glances | None:
    """This person's glances, or None if too few are sure or the channels cannot show them."""
    if len(view.signal) < MIN_CHANNELS:
        return None
    maps = _steps(view.recorded)
    seeds = _seeds(view, maps, blinks)
    pattern = _pattern(view, maps[:, seeds], blinks)
    if pattern is None:
        return None

    covariance = view.covariance(view.quiet())
    patterns = np.column_stack([pattern, blinks.pattern])
    gaze, _ = _gaze(view, patterns, covariance)
    patterns[:, 0] = _refitted(pattern, maps, gaze, _is_trusted(view, patterns, maps, gaze))
    gaze, course = _gaze(view, patterns, covariance)

    saccades = _saccades(gaze)
    is_trusted = _is_trusted(view, patterns, maps, gaze)
    during = _looking_aside(gaze, saccades[is_trusted[saccades]], float(calm_sd(course)))
    held = np.zeros_like(gaze)
    if len(view.sides.left) >= MIN_PAIRS:  # On few channels, an electrode's drift would pass for a held gaze.
        fade = smoothed(widened(during, seconds=0.25), seconds=0.12)
        held = (gaze - course) * fade
    return Glances(patterns[:, 0], during, held)
