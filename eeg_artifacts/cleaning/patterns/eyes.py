"""Where a person's own eye patterns take the place of the network's estimate."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from eeg_artifacts.cleaning.frames import Frames
from eeg_artifacts.cleaning.patterns.blinks import learn_blinks
from eeg_artifacts.cleaning.patterns.eye_doubts import misfit_doubt, restless_doubt, unlearnt_doubt
from eeg_artifacts.cleaning.patterns.eye_estimate import EyeFit, Eyes, estimate_eyes
from eeg_artifacts.cleaning.patterns.glances import learn_glances
from eeg_artifacts.cleaning.patterns.tools import TINY, in_frames, smoothed, widened
from eeg_artifacts.cleaning.patterns.view import LIKELY, MIN_CHANNELS, MIN_SUPPORT, EyeView

MIN_EXPLAINED = 0.75  # The fraction of the network's `eyem` that the patterns must explain,
MIN_RECLAIMED = 0.875  # and of its `elec` for that to be the eyes' too.
MIN_VISIBLE = 0.7  # In levels. A channel on which an event stays below this is not touched.
MIN_TAIL = 0.7  # On each channel, an event ends where it falls below so many levels,
TAIL_FRACTIONS = (0.08, 0.7)  # but between these fractions of its peak.
MAX_GAP = 0.2  # Seconds. A blink and the dip after it are one interval.
PEAK_REACH = 0.5  # Seconds within which an event's peak is looked for.
EVENT_MARGIN = 0.12  # Seconds by which an event may reach beyond the time in which it stands out.
MATCH_PROBABILITY = 0.98  # What an event is given that has the person's own pattern.
_NETWORK_ERROR = 1.6  # In levels, for its estimate on the worst channel,
_NETWORK_FRACTION = 0.2  # and as a fraction of that estimate.


def _basis(patterns: np.ndarray, n_eeg: int) -> np.ndarray:
    """Orthonormal columns that span the patterns on the EEG channels."""
    basis, _ = np.linalg.qr(patterns[:n_eeg])
    return basis


def _explained(estimate: np.ndarray, patterns: np.ndarray) -> np.ndarray:
    """Around each frame, the fraction of an estimate's power that lies in the patterns."""
    basis = _basis(patterns, len(estimate))
    inside = smoothed(np.square(basis.T @ estimate).sum(axis=0), seconds=0.15)
    total = smoothed(np.square(estimate).sum(axis=0), seconds=0.15)
    return inside / (total + TINY)


def _beyond(estimate: np.ndarray, patterns: np.ndarray) -> np.ndarray:
    """The part of the network's estimate that lies outside the patterns, where it is too large to be its error."""
    basis = _basis(patterns, len(estimate))
    outside = estimate - basis @ (basis.T @ estimate)
    outside_power = smoothed(np.square(outside).max(axis=0), seconds=0.1)
    total_power = smoothed(np.square(estimate).max(axis=0), seconds=0.1)
    error_power = _NETWORK_ERROR**2 + _NETWORK_FRACTION**2 * total_power
    gain = 1 - error_power / (outside_power + TINY)
    return outside * np.clip(gain, 0, 1)


def _other_artifacts(view: EyeView, patterns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What is not the eyes' in the network's estimate, and the frames of each channel in which all of it is."""
    is_eyes = view.eye_fraction >= 0.5
    if view.n_eeg >= MIN_CHANNELS:  # The network takes a blink's flanks, or a blink from afar, for a loose electrode.
        is_eyes |= _explained(view.estimate, patterns) >= MIN_RECLAIMED
    is_other = ~is_eyes & (view.of_slow >= LIKELY)
    other = view.estimate * smoothed(is_other, seconds=0.05)
    return other + _beyond(view.estimate - other, patterns), is_eyes


def _events(view: EyeView, eyes: Eyes, fit: EyeFit, fits: np.ndarray, min_certainty: float) -> np.ndarray:
    """The frames of each blink, glance or sure movement that fits, for as long as its course stands out."""
    network_is_sure = view.probability - view.guard >= min_certainty
    is_sure = eyes.during(view.n_frames) | (fits & network_is_sure)
    goes_on = view.probability >= LIKELY
    if view.n_eeg >= MIN_CHANNELS:  # Without a map, a slow wave beside a blink would stand out as well.
        goes_on |= fit.stands_out
    events = ndimage.binary_propagation(is_sure, mask=is_sure | (fits & goes_on))
    return widened(events, EVENT_MARGIN) & view.usable


def _without_gaps(mask: np.ndarray) -> np.ndarray:
    """The mask with its short gaps filled."""
    return ndimage.minimum_filter1d(widened(mask, MAX_GAP / 2), 2 * in_frames(MAX_GAP / 2) + 1)


def _visible(estimate: np.ndarray, events: np.ndarray) -> np.ndarray:
    """The frames of each channel in which an event is large enough to be worth removing."""
    size = np.abs(estimate) * events
    peak = widened(size, PEAK_REACH)
    min_fraction, max_fraction = TAIL_FRACTIONS
    tail = np.clip(MIN_TAIL, min_fraction * peak, max_fraction * peak)
    is_large = (peak > MIN_VISIBLE) & (size > tail)
    return widened(_without_gaps(is_large), seconds=0.04) & events


def _relabel(
    frames: Frames, classes: Sequence[str], rows: np.ndarray, visible: np.ndarray, is_eyes: np.ndarray
) -> None:
    """Where the patterns show there is `eyem`, and `elec` only if they do not explain it."""
    is_unexplained = ~(is_eyes & visible)
    probabilities = frames.probabilities[rows]
    of_eyes = probabilities[..., classes.index("eyem")]
    np.maximum(of_eyes, MATCH_PROBABILITY * visible, out=of_eyes, casting="unsafe")
    if "elec" in classes:
        probabilities[..., classes.index("elec")] *= is_unexplained
    frames.probabilities[rows] = probabilities
    frames.brain[rows] *= ~visible
    frames.too_large[rows] &= is_unexplained


def fit_eyes(view: EyeView, frames: Frames, classes: Sequence[str], min_certainty: float) -> np.ndarray:
    """Learn the eyes' patterns, and correct `frames` in place. `min_certainty` is what a repair needs.

    Returns
    -------
    ndarray
        The microvolts to add to the network's slow estimate, (channels, frames).
    """
    correction = np.zeros(frames.size.shape, np.float32)
    doubt = unlearnt_doubt(view)
    restless = restless_doubt(view)
    blinks = learn_blinks(view, min_certainty)
    if blinks is None:
        frames.misfit[view.rows] = np.maximum(doubt, restless)
        return correction

    eyes = Eyes(blinks, learn_glances(view, blinks))
    other, is_eyes = _other_artifacts(view, eyes.patterns)
    fit = estimate_eyes(view, eyes, other)
    is_explained = _explained(view.eyes, eyes.patterns) >= MIN_EXPLAINED
    fits = fit.fits & (is_explained | (view.probability < MIN_SUPPORT))
    events = _events(view, eyes, fit, fits, min_certainty)

    slow = view.in_microvolts(fit.estimate + other)
    fade = smoothed(widened(events, seconds=0.06), seconds=0.04)
    correction[view.rows] = fade * (slow - view.in_microvolts(view.estimate))

    visible = _visible(fit.estimate, events)
    _relabel(frames, classes, view.rows, visible, is_eyes)
    frames.size[view.rows] = np.where(visible, np.abs(slow), frames.size[view.rows])
    doubt = np.maximum(doubt, misfit_doubt(view, eyes, fits)) * ~events
    frames.misfit[view.rows] = np.maximum(doubt, restless)
    return correction
