"""Where a person's own eye patterns take the place of the network's estimate, and where eyes are in doubt."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from eeg_artifacts.cleaning.frames import Frames
from eeg_artifacts.cleaning.patterns.blinks import MIN_CHANNELS, MIN_SUPPORT, learn_blinks
from eeg_artifacts.cleaning.patterns.eye_estimate import MANY_CHANNELS, EyeFit, Eyes, estimate_eyes
from eeg_artifacts.cleaning.patterns.glances import MIN_LIKENESS, learn_glances
from eeg_artifacts.cleaning.patterns.sides import likeness
from eeg_artifacts.cleaning.patterns.tools import TINY, in_frames, smoothed, widened
from eeg_artifacts.cleaning.patterns.view import LIKELY, EyeView

MIN_EXPLAINED = 0.75  # The fraction of the network's `eyem` that the patterns must explain,
MIN_RECLAIMED = 0.875  # and of its `elec` for that to be the eyes' too.
MIN_VISIBLE = 0.7  # In levels. A channel on which an event stays below this is not touched.
MIN_TAIL = 0.7  # On each channel, an event ends where it falls below so many levels,
TAIL_FRACTIONS = (0.08, 0.7)  # but between these fractions of its peak.
MAX_GAP = 0.2  # Seconds.
MATCH_PROBABILITY = 0.98  # What an event is given that has the person's own pattern.
MISFIT_DOUBT = 0.2  # What is taken from the certainty of an `eyem` that has not,
IMPLAUSIBLE_DOUBT = 0.5  # and of one that no two eyes could make.
STATE_DOUBT = 1.5  # Times the probability of sleep or disease, on a full cap.
MAX_MISFIT_HEIGHT = 12.0  # Levels. A larger wave is a movement or a wink, whatever its map.
MAX_IMPLAUSIBLE_HEIGHT = 24.0
RESTLESS_SECONDS = 20.0
MAX_MOVING = 0.92  # The fraction of that time.
_NETWORK_ERROR = 1.6  # In levels, for its estimate on the worst channel,
_NETWORK_FRACTION = 0.2  # and as a fraction of that estimate.


def _explained(estimate: np.ndarray, patterns: np.ndarray) -> np.ndarray:
    """Around each frame, the fraction of an estimate's power that lies in the patterns."""
    basis, _ = np.linalg.qr(patterns[: len(estimate)])
    inside = smoothed(np.square(basis.T @ estimate).sum(axis=0), 0.15)
    return inside / (smoothed(np.square(estimate).sum(axis=0), 0.15) + TINY)


def _beyond(estimate: np.ndarray, patterns: np.ndarray) -> np.ndarray:
    """The part of the network's estimate that lies outside the patterns, where it is too large to be its error."""
    basis, _ = np.linalg.qr(patterns[: len(estimate)])
    outside = estimate - basis @ (basis.T @ estimate)
    power = smoothed(np.square(outside).max(axis=0), 0.1)
    error = _NETWORK_ERROR**2 + _NETWORK_FRACTION**2 * smoothed(np.square(estimate).max(axis=0), 0.1)
    return outside * np.clip(1 - error / (power + TINY), 0, 1)


def _events(view: EyeView, fit: EyeFit, found: np.ndarray, fits: np.ndarray, min_certainty: float) -> np.ndarray:
    """The frames of each blink, glance or sure movement that fits, for as long as its course stands out."""
    is_sure = found | (fits & (view.probability - view.guard >= min_certainty))
    goes_on = fits & (fit.stands_out | (view.probability >= LIKELY))
    if view.n_eeg < MIN_CHANNELS:  # Without a map, a slow wave beside a blink would stand out as well.
        goes_on &= view.probability >= LIKELY
    events = ndimage.binary_propagation(is_sure, mask=goes_on | is_sure)
    return widened(events, 0.12) & view.usable


def _visible(estimate: np.ndarray, events: np.ndarray) -> np.ndarray:
    """The frames of each channel in which an event is large enough to be worth removing."""
    size = np.abs(estimate) * events
    peak = widened(size, 0.5)
    least, most = TAIL_FRACTIONS
    is_large = (peak > MIN_VISIBLE) & (size > np.clip(MIN_TAIL, least * peak, most * peak))
    # A blink and the dip after it are one interval.
    is_large = ndimage.minimum_filter1d(widened(is_large, MAX_GAP / 2), 2 * in_frames(MAX_GAP / 2) + 1)
    return widened(is_large, 0.04) & events


def _relabel(
    frames: Frames, classes: Sequence[str], rows: np.ndarray, visible: np.ndarray, is_eyes: np.ndarray
) -> None:
    """Where the patterns show there is `eyem`, and `elec` only if they do not explain it."""
    probabilities = frames.probabilities[rows]
    eyes = probabilities[..., classes.index("eyem")]
    np.maximum(eyes, MATCH_PROBABILITY * visible, out=eyes, casting="unsafe")
    if "elec" in classes:
        probabilities[..., classes.index("elec")] *= ~(is_eyes & visible)
    frames.probabilities[rows] = probabilities
    frames.brain[rows] *= ~visible
    frames.too_large[rows] &= ~(is_eyes & visible)


def _height(view: EyeView) -> np.ndarray:
    return widened(np.abs(view.eyes).max(axis=0), 0.5)


def _is_implausible(view: EyeView) -> np.ndarray:
    """Where the network's `eyem` lies on one side, or is as large far from the eyes as next to them."""
    microvolts = view.eyes * view.levels[: view.n_eeg]
    is_one_sided = view.sides.is_one_sided(smoothed(np.square(microvolts), 0.15))
    weights = np.square(view.eyes).sum(axis=0)
    is_level = smoothed(weights * view.sides.is_level(microvolts), 0.15) > smoothed(weights, 0.15) / 2
    return (is_one_sided | is_level) & (_height(view) < MAX_IMPLAUSIBLE_HEIGHT)


def _never_rests(view: EyeView) -> np.ndarray:
    """Where `eyem` goes on without a pause. Eyes do pause, and few channels cannot tell this from discharges."""
    if view.n_eeg >= MANY_CHANNELS or view.n_frames < in_frames(RESTLESS_SECONDS / 2):
        return np.zeros(view.n_frames, bool)
    fraction = ndimage.uniform_filter1d((view.probability >= LIKELY).astype(float), in_frames(RESTLESS_SECONDS))
    return widened(fraction > MAX_MOVING, RESTLESS_SECONDS / 2)


def _is_misfit(view: EyeView, eyes: Eyes, fits: np.ndarray) -> np.ndarray:
    """Where the network's `eyem` is not of this person's eyes."""
    is_misfit = ~fits & view.usable & (_height(view) < MAX_MISFIT_HEIGHT)
    if not eyes.glances and view.sides.left:  # It may be one of too few glances to learn from.
        across = likeness(view.sides.across, view.eyes * view.levels[: view.n_eeg])
        is_misfit &= smoothed(np.abs(across), 0.15) < MIN_LIKENESS
    return is_misfit


def _other_artifacts(view: EyeView, patterns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What is not the eyes' in the network's estimate, and the frames of each channel in which all of it is."""
    is_eyes = view.eye_share >= 0.5
    if view.n_eeg >= MIN_CHANNELS:  # The network takes a blink's flanks, or a blink from afar, for a loose electrode.
        is_eyes |= _explained(view.estimate, patterns) >= MIN_RECLAIMED
    other = view.estimate * smoothed(~is_eyes & (view.of_slow >= LIKELY), 0.05)
    return other + _beyond(view.estimate - other, patterns), is_eyes


def fit_eyes(view: EyeView, frames: Frames, classes: Sequence[str], min_certainty: float) -> np.ndarray:
    """Learn the eyes' patterns, and correct `frames` in place. `min_certainty` is the certainty that a repair needs.

    Returns
    -------
    ndarray
        The microvolts to add to the network's slow estimate, (channels, frames).
    """
    correction = np.zeros(frames.size.shape, np.float32)
    doubt = IMPLAUSIBLE_DOUBT * _is_implausible(view)
    if view.n_eeg >= MANY_CHANNELS:
        # A full cap tells waking EEG clearly, so any sign of disease speaks against an `eyem` without a known pattern.
        doubt = np.maximum(doubt, np.minimum(STATE_DOUBT * view.state, MISFIT_DOUBT))
    restless = IMPLAUSIBLE_DOUBT * _never_rests(view)
    frames.misfit[view.rows] = np.maximum(doubt, restless)
    blinks = learn_blinks(view, min_certainty)
    if blinks is None:
        return correction
    eyes = Eyes(blinks, learn_glances(view, blinks))

    other, is_eyes = _other_artifacts(view, eyes.patterns)
    fit = estimate_eyes(view, eyes, other)
    is_explained = _explained(view.eyes, eyes.patterns) >= MIN_EXPLAINED
    fits = fit.fits & (is_explained | (view.probability < MIN_SUPPORT))
    events = _events(view, fit, eyes.during(view.n_frames), fits, min_certainty)

    levels = view.levels[: view.n_eeg]
    slow = (fit.estimate + other) * levels
    correction[view.rows] = smoothed(widened(events, 0.06), 0.04) * (slow - view.estimate * levels)
    visible = _visible(fit.estimate, events)
    _relabel(frames, classes, view.rows, visible, is_eyes)
    frames.size[view.rows] = np.where(visible, np.abs(slow), frames.size[view.rows])
    doubt = np.maximum(doubt, MISFIT_DOUBT * _is_misfit(view, eyes, fits)) * ~events
    frames.misfit[view.rows] = np.maximum(doubt, restless)
    return correction
