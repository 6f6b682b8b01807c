"""Reasons to doubt the network's `eyem`. Each gives, by frame, what is taken from the certainty of a repair."""

import numpy as np
from scipy import ndimage

from eeg_artifacts.cleaning.patterns.eye_estimate import Eyes
from eeg_artifacts.cleaning.patterns.glances import MIN_LIKENESS
from eeg_artifacts.cleaning.patterns.sides import likeness
from eeg_artifacts.cleaning.patterns.tools import in_frames, smoothed, widened
from eeg_artifacts.cleaning.patterns.view import LIKELY, MANY_CHANNELS, MIN_CHANNELS, EyeView

MISFIT_DOUBT = 0.2  # For an `eyem` that has not the person's own pattern,
IMPLAUSIBLE_DOUBT = 0.5  # and for one that no two eyes could make.
STATE_DOUBT = 1.5  # Times the probability of sleep or disease, on a full cap.
MAX_MISFIT_HEIGHT = 12.0  # Levels. A larger wave is a movement or a wink, whatever its map.
MAX_IMPLAUSIBLE_HEIGHT = 24.0
RESTLESS_SECONDS = 20.0  # Or all of a shorter recording,
MIN_RESTLESS_SECONDS = 3.0  # unless one blink and its tail could fill that.
MAX_MOVING = 0.92  # The fraction of that time for which eyes move at most.
MAX_AWAKE_STATE = 0.03  # The probability of sleep or disease below which several channels show a waking brain.
_MAP_SMOOTHING = 0.15  # Seconds over which a map is judged.


def _height(view: EyeView) -> np.ndarray:
    """The peak of the network's `eyem` around each frame, in levels."""
    return widened(np.abs(view.eyes).max(axis=0), seconds=0.5)


def _is_implausible(view: EyeView) -> np.ndarray:
    """Where the network's `eyem` lies on one side, or is as large far from the eyes as next to them."""
    microvolts = view.in_microvolts(view.eyes)
    is_one_sided = view.sides.is_one_sided(smoothed(np.square(microvolts), _MAP_SMOOTHING))

    power = np.square(view.eyes).sum(axis=0)
    level_power = power * view.sides.is_level(microvolts)
    is_level = smoothed(level_power, _MAP_SMOOTHING) > smoothed(power, _MAP_SMOOTHING) / 2
    return (is_one_sided | is_level) & (_height(view) < MAX_IMPLAUSIBLE_HEIGHT)


def unlearnt_doubt(view: EyeView) -> np.ndarray:
    """The doubt that needs no knowledge of this person's eyes, and that a match with their patterns lifts."""
    doubt = IMPLAUSIBLE_DOUBT * _is_implausible(view)
    if view.n_eeg < MANY_CHANNELS:
        return doubt
    # A full cap tells waking EEG clearly, so any sign of disease speaks against an `eyem` without a known pattern.
    of_disease = np.minimum(STATE_DOUBT * view.state, MISFIT_DOUBT)
    return np.maximum(doubt, of_disease)


def restless_doubt(view: EyeView) -> np.ndarray:
    """Where `eyem` goes on without a pause. Eyes do pause, and few channels cannot tell this from discharges."""
    if view.n_eeg >= MANY_CHANNELS or view.n_frames < in_frames(MIN_RESTLESS_SECONDS):
        return np.zeros(view.n_frames)
    is_moving = view.probability >= LIKELY
    moving_fraction = ndimage.uniform_filter1d(is_moving.astype(float), in_frames(RESTLESS_SECONDS))
    never_rests = widened(moving_fraction > MAX_MOVING, RESTLESS_SECONDS / 2)
    if view.n_eeg >= MIN_CHANNELS:
        never_rests &= view.state > MAX_AWAKE_STATE
    return IMPLAUSIBLE_DOUBT * never_rests


def misfit_doubt(view: EyeView, eyes: Eyes, fits: np.ndarray) -> np.ndarray:
    """Where the network's `eyem` is not of this person's eyes, whose patterns fit in the frames `fits`."""
    is_misfit = ~fits & view.usable & (_height(view) < MAX_MISFIT_HEIGHT)
    if not eyes.glances and view.sides.left:  # It may be one of too few glances to learn from.
        like_a_glance = np.abs(likeness(view.sides.across, view.in_microvolts(view.eyes)))
        is_misfit &= smoothed(like_a_glance, _MAP_SMOOTHING) < MIN_LIKENESS
    return MISFIT_DOUBT * is_misfit
