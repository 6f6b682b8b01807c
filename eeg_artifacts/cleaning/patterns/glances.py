"""A person's glances: steps to the left and right, after which the signal stays until the eyes move again."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy import signal as scipy_signal

from eeg_artifacts.cleaning.patterns.blinks import MAX_GUARD, MAX_SEEDS, MIN_CHANNELS, MIN_SEED_HEIGHT, Blinks
from eeg_artifacts.cleaning.patterns.sides import likeness
from eeg_artifacts.cleaning.patterns.tools import (
    TINY,
    calm_sd,
    largest_group,
    minimum_variance_filters,
    running_median,
    shifted,
    smoothed,
    unit_columns,
    widened,
)
from eeg_artifacts.cleaning.patterns.view import LIKELY, EyeView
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
_SIDE = 5  # The frames on either side of a step that are compared.
_LONG_SIDE = 11


class Glances(NamedTuple):
    """The pattern, the frames in which the eyes look aside, and what the network's short baseline hides of that."""

    pattern: np.ndarray
    during: np.ndarray
    held: np.ndarray


def _steps(signal: np.ndarray, side: int = _SIDE) -> np.ndarray:
    means = ndimage.uniform_filter1d(signal, side)
    return shifted(means, side // 2 + 1) - shifted(means, -(side // 2 + 1))


def _saccades(course: np.ndarray) -> np.ndarray:
    """The frames of large, sharp steps after which the signal stays."""
    short = _steps(course)
    long = _steps(course, _LONG_SIDE)
    jumps = shifted(course, 2) - shifted(course, -1)
    height = np.maximum(np.abs(short) / calm_sd(short), np.abs(long) / calm_sd(long))
    peaks, _ = scipy_signal.find_peaks(np.abs(short), distance=_SIDE)
    sharpest = np.where(short > 0, widened(jumps, 0.03), widened(-jumps, 0.03))
    is_sharp = sharpest > MIN_SHARPNESS * np.maximum(np.abs(short), np.abs(long))
    is_held = long * short > MIN_HELD * np.square(short)
    return peaks[((height > MIN_STEP) & is_sharp & is_held)[peaks]]


def _without(maps: np.ndarray, blinks: Blinks) -> np.ndarray:
    """Few glances are exactly level, and many come with a blink, so the vertical part is set aside."""
    vertical = unit_columns(blinks.pattern[: len(maps)])
    return maps - np.outer(vertical, vertical @ maps)


def _likeness(view: EyeView, maps: np.ndarray, blinks: Blinks) -> np.ndarray:
    return likeness(view.sides.across, _without(maps[: view.n_eeg], blinks) * view.levels[: view.n_eeg])


def _seeds(view: EyeView, maps: np.ndarray, blinks: Blinks) -> np.ndarray:
    """The steps that are surely glances, and no part of a blink."""
    is_seed = (view.guard < MAX_GUARD) & view.usable
    is_seed &= ~blinks.during(view.n_frames)
    if len(view.sides.left) < MIN_PAIRS:
        is_seed &= widened(view.probability, 0.2) >= LIKELY
    if view.sides.left:
        peaks = _saccades(view.sides.across @ (view.recorded * view.levels)[: view.n_eeg])
        peaks = peaks[np.abs(_likeness(view, maps[:, peaks], blinks)) > MIN_LIKENESS]
    else:
        sizes = np.abs(_without(_steps(view.eyes), blinks)).max(axis=0)
        peaks, _ = scipy_signal.find_peaks(sizes, MIN_SEED_HEIGHT, distance=_SIDE)
    peaks = peaks[is_seed[peaks]]
    return peaks[:: len(peaks) // MAX_SEEDS + 1]


def _pattern(view: EyeView, maps: np.ndarray, blinks: Blinks) -> np.ndarray | None:
    """The mean of the seeds' maps that look alike, if it is one that two eyes could make."""
    if maps.shape[1] < MIN_SEEDS:
        return None
    across = _without(maps, blinks)
    if len(view.sides.left) >= MIN_PAIRS:
        signs = np.sign(_likeness(view, maps, blinks))
    else:
        is_alike = largest_group(across, MIN_COSINE, signed=False)
        signs = is_alike * np.sign(np.linalg.svd(unit_columns(across) * is_alike, full_matrices=False)[2][0])
    if np.count_nonzero(signs) < MIN_SEEDS:
        return None
    pattern = unit_columns(maps @ (signs / np.sqrt(np.linalg.norm(maps, axis=0) + TINY)))
    if abs(pattern @ blinks.pattern) > MAX_BLINK_COSINE:
        return None
    if view.sides.left and abs(_likeness(view, pattern[:, None], blinks)[0]) < MIN_MEAN_LIKENESS:
        return None
    return pattern


def _looking_aside(gaze: np.ndarray, saccades: np.ndarray, noise: float) -> np.ndarray:
    """The frames next to each saccade, for as long as the gaze stays off center."""
    moves = np.zeros(len(gaze), bool)
    moves[saccades] = True
    moves = widened(moves, 0.15)
    near = widened(moves, MAX_HOLD)
    during = np.zeros(len(gaze), bool)
    level = smoothed(gaze, 0.08)
    for sign in (1, -1):
        for start, stop in find_runs((sign * level > noise) & near).tolist():
            if moves[start:stop].any() and (sign * level[start:stop]).max() > 2 * noise:
                during[start:stop] = True
    return during


def _gaze(view: EyeView, patterns: np.ndarray, covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first pattern's course, about the long baseline and about the network's short one."""
    weights = minimum_variance_filters(patterns, covariance)[0]
    gaze = weights @ view.recorded
    return gaze - running_median(gaze[None], GAZE_SECONDS)[0], weights @ view.signal


def _is_trusted(view: EyeView, patterns: np.ndarray, maps: np.ndarray, gaze: np.ndarray) -> np.ndarray:
    """Where a step of the gaze is one. A step on one electrode passes the filter too, but its map is another."""
    sizes = np.linalg.pinv(patterns) @ maps
    errors = np.linalg.norm(maps - patterns @ sizes, axis=0)
    allowed = np.hypot(1.5 * np.median(errors), 0.6 * np.linalg.norm(maps, axis=0))
    is_level = np.abs(_steps(gaze)) > 0.25 * np.abs(sizes[1:]).sum(axis=0)
    return (errors < allowed) & is_level & (view.guard < MAX_GUARD) & view.usable


def _refitted(patterns: np.ndarray, maps: np.ndarray, gaze: np.ndarray, is_trusted: np.ndarray) -> np.ndarray:
    """The pattern from every step that stands out, the larger ones counting more. The seeds alone are few."""
    steps = _steps(gaze)
    is_held = _steps(gaze, _LONG_SIDE) * steps > MIN_HELD * np.square(steps)
    weights = np.clip(np.abs(steps) / calm_sd(steps) - 2, 0, 3) * (is_trusted & is_held) * np.sign(steps)
    return unit_columns(maps @ weights) if weights.any() else patterns[:, 0]


def learn_glances(view: EyeView, blinks: Blinks) -> Glances | None:
    """This person's glances, or None if too few are sure or the channels cannot show them."""
    has_pairs = len(view.sides.left) >= MIN_PAIRS
    if len(view.signal) < MIN_CHANNELS:
        return None
    maps = _steps(view.recorded)
    pattern = _pattern(view, maps[:, _seeds(view, maps, blinks)], blinks)
    if pattern is None:
        return None
    patterns = np.column_stack([pattern, blinks.pattern])
    covariance = view.covariance(view.quiet(np.zeros(view.n_frames, bool)))
    gaze, _ = _gaze(view, patterns, covariance)
    patterns[:, 0] = _refitted(patterns, maps, gaze, _is_trusted(view, patterns, maps, gaze))
    gaze, course = _gaze(view, patterns, covariance)

    saccades = _saccades(gaze)
    saccades = saccades[_is_trusted(view, patterns, maps, gaze)[saccades]]
    during = _looking_aside(gaze, saccades, float(calm_sd(course)))
    held = (gaze - course) * smoothed(widened(during, 0.25), 0.12)
    # On few channels, an electrode's drift would pass for a held gaze.
    return Glances(patterns[:, 0], during, held * has_pairs)
