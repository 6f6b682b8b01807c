"""Removing what fits a person's own eye patterns, in place of the network's channel-by-channel estimate."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy import signal as scipy_signal

from eeg_artifacts.cleaning.frames import Frames
from eeg_artifacts.cleaning.patterns.blinks import LAGS, MIN_CHANNELS, MIN_SUPPORT, Blinks, learn_blinks
from eeg_artifacts.cleaning.patterns.glances import MIN_LIKENESS, Glances, learn_glances
from eeg_artifacts.cleaning.patterns.sides import likeness
from eeg_artifacts.cleaning.patterns.tools import (
    TINY,
    epochs_at,
    minimum_variance_filters,
    placed,
    robust_sd,
    shifted,
    shrunk,
    smoothed,
    widened,
)
from eeg_artifacts.cleaning.patterns.view import LIKELY, EyeView
from eeg_artifacts.labels.intervals import runs

MIN_EXPLAINED = 0.75  # The fraction of the network's estimate that the patterns must explain.
MAX_BACKGROUND = 2.5  # The power that they may leave of the recording: so many times the usual,
MAX_LEFT = 0.12  # and this fraction of what they remove.
MIN_STANDING = 1.5  # Standard deviations of a course's background.
MANY_CHANNELS = 10
MIN_VISIBLE = 0.8  # In levels. A channel on which an event stays below this is not touched.
MIN_TAIL = 0.5  # On each channel, an event ends where it falls below so many levels,
MIN_OF_PEAK = 0.04  # or below this fraction of its peak.
MATCH_PROBABILITY = 0.95  # What an event is given that has the person's own pattern.
MISFIT_DOUBT = 0.2  # What is taken from the certainty of an `eyem` that has not.
MAX_BRAIN_HEIGHT = 12.0  # Levels. Beside waking EEG, a larger wave is a movement even if it does not fit.
IMPLAUSIBLE_DOUBT = 0.5  # And of one that no two eyes could make.
_BAND_EDGES = (0.025, 0.06, 0.15)  # Seconds of smoothing, which split a course at about 7, 3 and 1 Hz.
_FOLLOWING_LAGS = (-5, -2, 0, 2, 5)  # Frames.
_NETWORK_ERROR = 1.2  # In levels, for its estimate on the worst channel,
_NETWORK_FRACTION = 0.15  # and as a fraction of that estimate.
_RIDGE = 0.01
_MAX_PRIOR_ERROR = 0.4
_PRIOR_ERROR = 0.1  # How far the first guess of a course is taken to be off, as a fraction of it.


class _Fit(NamedTuple):
    estimate: np.ndarray  # The eyes' part of each EEG channel, in levels.
    stands_out: np.ndarray  # The frames in which a course is far more than the EEG that leaks into it,
    fits: np.ndarray  # and those in which the patterns leave little more than the background.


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


def _denoised(courses: np.ndarray, prior: np.ndarray, quiet: np.ndarray, *, wary: bool) -> np.ndarray:
    """The prior, and in each band as much of the rest as stands out from the EEG that leaks into the courses."""

    def bands(signal: np.ndarray) -> list[np.ndarray]:
        lows = [signal, *(smoothed(signal, seconds) for seconds in _BAND_EDGES), np.zeros_like(signal)]
        return [wider - narrower for wider, narrower in pairwise(lows)]

    result = prior.copy()
    for whole, guess, seconds in zip(bands(courses), bands(prior), (0.08, 0.1, 0.15, 0.25), strict=True):
        noise = np.square(robust_sd(whole[:, quiet]))[:, None]
        rest = whole - guess
        excess = np.maximum(smoothed(np.square(rest), seconds) - 2 * noise, 0)
        expected = smoothed(np.square(guess), seconds)
        if wary:  # Few channels let a burst of theta through, so the prior limits what is believed.
            excess = np.minimum(excess, _MAX_PRIOR_ERROR**2 * expected)
        excess += _PRIOR_ERROR**2 * expected
        result += rest * excess / (excess + noise)
    return result


def _following(rest: np.ndarray, course: np.ndarray, during: np.ndarray) -> np.ndarray:
    """The part of each channel's rest that follows the blinks' course, a little earlier or later.

    The lid and the eyeball are two sources, so a blink's shape differs from place to place.
    """
    regressors = np.array([shifted(course, lag) for lag in _FOLLOWING_LAGS])
    power = smoothed(np.square(rest).mean(axis=0), 0.15)[during]
    weights = 1 / (power + np.median(power) + TINY)  # Blinks with something else on them count less.
    known = regressors[:, during].astype(float)
    gram = (known * weights) @ known.T
    gram += (_RIDGE * np.trace(gram) / len(gram) + TINY) * np.eye(len(gram))
    coefficients = np.linalg.solve(gram, (known * weights) @ rest[:, during].T)
    return coefficients.T.astype(np.float32) @ regressors


def _locked_rest(rest: np.ndarray, blinks: Blinks) -> np.ndarray:
    """What the mean blink still leaves, where too few channels cancel the EEG and each estimate falls short."""
    epochs = epochs_at(rest, blinks.peaks, LAGS)
    amplitudes = blinks.amplitudes[:, None]
    power = np.square(epochs).mean(axis=-1, keepdims=True)
    weights = 1 / (power + 2 * np.median(power, axis=1, keepdims=True) + TINY)
    weights *= amplitudes / ((weights * np.square(amplitudes)).sum(axis=1, keepdims=True) + TINY)
    mean = (weights * epochs).sum(axis=1)
    variance = np.square(weights * (epochs - amplitudes * mean[:, None])).sum(axis=1)
    taper = scipy_signal.windows.tukey(len(LAGS), 0.3)
    wave = shrunk(mean * taper, variance * taper**2, caution=1.5)
    return placed(wave[:, None] * amplitudes, blinks.peaks, LAGS, rest.shape[1])


def _estimate(
    view: EyeView, patterns: np.ndarray, blinks: Blinks | None, glances: Glances | None, other: np.ndarray
) -> _Fit:
    """Fit the patterns to every frame. `other` is the network's estimate of the other artifacts."""
    signal = view.signal.copy()
    signal[: view.n_eeg] -= other
    busy = np.zeros(view.n_frames, bool)
    if blinks:
        busy |= blinks.during(view.n_frames)
    if glances:
        busy |= glances.during
        signal += np.outer(glances.pattern, glances.held)
    quiet = view.quiet(busy)
    courses = minimum_variance_filters(patterns, view.covariance(quiet)) @ signal

    on_eeg = patterns[: view.n_eeg]
    prior = np.linalg.lstsq(on_eeg, view.estimate - other, rcond=None)[0].astype(np.float32)
    if blinks:
        # Where the network saw only a part of a blink, or none of it, the usual shape makes up the rest.
        seen = epochs_at(prior[0], blinks.peaks, LAGS) @ blinks.shape / (blinks.shape @ blinks.shape)
        prior[0] += blinks._replace(amplitudes=np.maximum(blinks.amplitudes - seen, 0)).course(view.n_frames)
    denoised = _denoised(courses, prior, quiet, wary=len(signal) < MANY_CHANNELS)
    estimate = on_eeg @ denoised
    if blinks:
        rest = signal[: view.n_eeg] - estimate
        if view.n_eeg >= MANY_CHANNELS:
            estimate += _following(rest, denoised[0], widened(blinks.during(view.n_frames), 0.1))
        else:
            estimate += _locked_rest(rest, blinks)
    stands_out = smoothed(np.square(denoised), 0.08) > np.square(MIN_STANDING * robust_sd(courses[:, quiet]))[:, None]

    left = smoothed(np.square(signal[: view.n_eeg] - estimate).sum(axis=0), 0.2)
    removed = smoothed(np.square(estimate).sum(axis=0), 0.2)
    fits = left < MAX_BACKGROUND * np.median(left) + MAX_LEFT * removed
    return _Fit(estimate, stands_out.any(axis=0), fits)


def _events(view: EyeView, fit: _Fit, found: np.ndarray, fits: np.ndarray, needed: float) -> np.ndarray:
    """The frames of each blink, glance or sure movement that fits, for as long as its course stands out."""
    is_sure = found | (fits & (view.probability - view.guard >= needed))
    goes_on = fits & (fit.stands_out | (view.probability >= LIKELY))
    if view.n_eeg < MIN_CHANNELS:  # Without a map, a slow wave beside a blink would stand out as well.
        goes_on &= view.probability >= LIKELY
    events = ndimage.binary_propagation(is_sure, mask=goes_on | is_sure)
    return widened(events, 0.12) & view.usable


def _visible(estimate: np.ndarray, events: np.ndarray) -> np.ndarray:
    """The frames of each channel in which an event is large enough to be worth removing."""
    size = np.abs(estimate) * events
    peak = widened(size, 0.5)
    is_large = (peak > MIN_VISIBLE) & (size > np.maximum(MIN_TAIL, MIN_OF_PEAK * peak))
    return widened(is_large, 0.04) & events


def _relabel(
    frames: Frames,
    classes: Sequence[str],
    rows: np.ndarray,
    events: np.ndarray,
    visible: np.ndarray,
    is_eyes: np.ndarray,
) -> None:
    """Inside the events, `eyem` is where the patterns show, and `elec` only where they do not explain it."""
    probabilities = frames.probabilities[rows]
    eyes = probabilities[..., classes.index("eyem")]
    eyes[:, events] = (np.maximum(eyes, MATCH_PROBABILITY) * visible)[:, events]
    if "elec" in classes:
        probabilities[..., classes.index("elec")] *= ~(is_eyes & events)
    frames.probabilities[rows] = probabilities
    frames.brain[rows] *= ~visible
    frames.too_large[rows] &= ~(is_eyes & events)


def fit_eyes(view: EyeView, frames: Frames, classes: Sequence[str], needed: float) -> np.ndarray:
    """Learn the eyes' patterns, and correct `frames` in place.

    Returns
    -------
    ndarray
        The microvolts to add to the network's slow estimate, (channels, frames).
    """
    correction = np.zeros(frames.size.shape, np.float32)
    microvolts = view.levels[: view.n_eeg]
    is_one_sided = view.sides.is_one_sided(smoothed(np.square(view.eyes * microvolts), 0.15))
    weights = np.square(view.eyes).sum(axis=0)
    is_level = smoothed(weights * view.sides.is_level(view.eyes * microvolts), 0.15) > smoothed(weights, 0.15) / 2
    height = widened(np.abs(view.eyes).max(axis=0), 0.5)
    is_implausible = (is_one_sided | is_level) & (height < 2 * MAX_BRAIN_HEIGHT)
    frames.misfit[view.rows] = IMPLAUSIBLE_DOUBT * is_implausible
    blinks = learn_blinks(view, needed)
    glances = learn_glances(view, blinks)
    if not blinks and not glances:
        return correction

    patterns = np.column_stack([each.pattern for each in (blinks, glances) if each])
    # The network takes a blink's flanks, or a blink that it sees from afar, for a loose electrode.
    is_eyes = view.eye_share >= 0.5
    if view.n_eeg >= MIN_CHANNELS:
        is_eyes |= _explained(view.estimate, patterns) >= (1 + MIN_EXPLAINED) / 2
    other = view.estimate * smoothed(~is_eyes & (view.of_slow >= LIKELY), 0.05)
    other += _beyond(view.estimate - other, patterns)
    found = np.zeros(view.n_frames, bool)
    for during in (blinks and blinks.during(view.n_frames), glances and glances.during):
        if during is not None:
            found |= during
    fit = _estimate(view, patterns, blinks, glances, other)
    estimate = fit.estimate
    fits = fit.fits & ((_explained(view.eyes, patterns) >= MIN_EXPLAINED) | (view.probability < MIN_SUPPORT))
    events = _events(view, fit, found, fits, needed)

    weight = smoothed(widened(events, 0.06), 0.04)
    correction[view.rows] = weight * (estimate + other - view.estimate) * microvolts
    visible = _visible(estimate, events)
    _relabel(frames, classes, view.rows, events, visible, is_eyes)
    frames.size[view.rows] = np.where(visible, np.abs(estimate + other) * microvolts, frames.size[view.rows])
    is_misfit = ~fits & view.usable & (height < MAX_BRAIN_HEIGHT) & bool(blinks)
    if not glances and view.sides.left:  # It may be one of too few glances to learn from.
        is_misfit &= smoothed(np.abs(likeness(view.sides.across, view.eyes * microvolts)), 0.15) < MIN_LIKENESS
    doubt = np.maximum(IMPLAUSIBLE_DOUBT * is_implausible, MISFIT_DOUBT * is_misfit)
    frames.misfit[view.rows] = doubt * ~events
    return correction
