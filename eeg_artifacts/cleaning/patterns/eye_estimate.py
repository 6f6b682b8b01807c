"""The eyes' part of each channel: their patterns times the courses that a minimum-variance filter gives."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from eeg_artifacts.cleaning.patterns.blinks import LAGS, TAPER, Blinks
from eeg_artifacts.cleaning.patterns.glances import Glances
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
from eeg_artifacts.cleaning.patterns.view import MANY_CHANNELS, EyeView

MIN_STANDING = 2.0  # Standard deviations of a course's background.
MAX_BACKGROUND = 2.5  # The power that patterns which fit may leave: so many times the usual,
MAX_LEFT = 0.12  # and this fraction of what they remove.
_BAND_EDGES = (0.025, 0.06, 0.15)  # Seconds of smoothing, which split a course at about 7, 3 and 1 Hz.
_BAND_SPANS = (0.08, 0.1, 0.15, 0.25)  # Seconds over which each band's power is taken.
_PRIOR_ERROR = 0.1  # How far the first guess of a course is taken to be off, as a fraction of it: at least,
_MAX_PRIOR_ERROR = 0.4  # and on few channels at most.
_NOISE_MARGIN = 2  # Times the background's power, above which a band counts as the eyes'.
_LOCKED_CAUTION = 1.5
_FOLLOWING_LAGS = (-5, -2, 0, 2, 5)  # Frames.
_RIDGE = 0.01


class EyeFit(NamedTuple):
    """The patterns, fitted to every frame."""

    estimate: np.ndarray  # The eyes' part of each EEG channel, in levels.
    stands_out: np.ndarray  # The frames in which a course is far more than the EEG that leaks into it,
    fits: np.ndarray  # and those in which the patterns leave little more than the background.


class Eyes(NamedTuple):
    """What was learnt of a person's eyes. Glances are learnt only of someone who blinks, and so has open eyes."""

    blinks: Blinks
    glances: Glances | None

    @property
    def patterns(self) -> np.ndarray:
        """(channels, patterns), the blinks' first."""
        if not self.glances:
            return self.blinks.pattern[:, None]
        return np.column_stack([self.blinks.pattern, self.glances.pattern])

    def during(self, n_frames: int) -> np.ndarray:
        """The frames of the blinks and glances that were found."""
        during = self.blinks.during(n_frames)
        if self.glances:
            during |= self.glances.during
        return during


def _bands(signal: np.ndarray) -> list[np.ndarray]:
    """Four bands that sum to the signal, the fastest first."""
    low_passed = [smoothed(signal, seconds) for seconds in _BAND_EDGES]
    ever_narrower = [signal, *low_passed, np.zeros_like(signal)]
    return [wider - narrower for wider, narrower in pairwise(ever_narrower)]


def _denoised(courses: np.ndarray, prior: np.ndarray, quiet: np.ndarray, *, wary: bool) -> np.ndarray:
    """The prior, and by a Wiener gain as much of the rest as stands out from the EEG that leaks into the courses."""
    result = prior.copy()
    for measured, guess, seconds in zip(_bands(courses), _bands(prior), _BAND_SPANS, strict=True):
        noise = np.square(robust_sd(measured[:, quiet]))[:, None]
        rest = measured - guess
        rest_power = smoothed(np.square(rest), seconds)
        guess_power = smoothed(np.square(guess), seconds)
        excess = np.maximum(rest_power - _NOISE_MARGIN * noise, 0)
        if wary:  # Few channels let a burst of theta through, so the prior limits what is believed.
            excess = np.minimum(excess, _MAX_PRIOR_ERROR**2 * guess_power)
        excess += _PRIOR_ERROR**2 * guess_power
        result += rest * excess / (excess + noise)
    return result


def _following(rest: np.ndarray, course: np.ndarray, during: np.ndarray) -> np.ndarray:
    """The part of each channel's rest that follows the blinks' course, a little earlier or later.

    The lid and the eyeball are two sources, so a blink's shape differs from place to place. This is a ridge regression,
    in which blinks with something else on them count less.
    """
    regressors = np.array([shifted(course, lag) for lag in _FOLLOWING_LAGS])
    power = smoothed(np.square(rest).mean(axis=0), seconds=0.15)[during]
    weights = 1 / (power + np.median(power) + TINY)
    known = regressors[:, during].astype(float)
    weighted = known * weights

    gram = weighted @ known.T
    ridge = _RIDGE * np.trace(gram) / len(gram) + TINY
    gram += ridge * np.eye(len(gram))
    coefficients = np.linalg.solve(gram, weighted @ rest[:, during].T)
    return coefficients.T.astype(np.float32) @ regressors


def _locked_rest(rest: np.ndarray, blinks: Blinks) -> np.ndarray:
    """What the mean blink still leaves, where too few channels cancel the EEG and each estimate falls short.

    The rest is regressed on the blinks' amplitudes, and blinks with something else on them count less.
    """
    epochs = epochs_at(rest, blinks.peaks, LAGS)  # (channels, blinks, lags)
    amplitudes = blinks.amplitudes[:, None]
    power = np.square(epochs).mean(axis=-1, keepdims=True)
    weights = 1 / (power + 2 * np.median(power, axis=1, keepdims=True) + TINY)
    total = (weights * np.square(amplitudes)).sum(axis=1, keepdims=True)
    weights *= amplitudes / (total + TINY)

    mean = (weights * epochs).sum(axis=1)
    residuals = epochs - amplitudes * mean[:, None]
    variance = np.square(weights * residuals).sum(axis=1)
    wave = shrunk(mean * TAPER, variance * TAPER**2, _LOCKED_CAUTION)
    return placed(wave[:, None] * amplitudes, blinks.peaks, LAGS, rest.shape[1])


def _prior(patterns: np.ndarray, estimate: np.ndarray, blinks: Blinks) -> np.ndarray:
    """A first guess of the patterns' courses, from the network's estimate of the eyes."""
    prior = np.linalg.pinv(patterns) @ estimate
    # Where the network saw only a part of a blink, or none of it, the usual shape makes up the rest.
    blink_course = prior[0]
    seen = epochs_at(blink_course, blinks.peaks, LAGS) @ blinks.shape / (blinks.shape @ blinks.shape)
    unseen = blinks._replace(amplitudes=np.maximum(blinks.amplitudes - seen, 0))
    blink_course += unseen.course(estimate.shape[1])
    return prior


def _fits(signal: np.ndarray, estimate: np.ndarray) -> np.ndarray:
    """The frames in which an estimate leaves little more than the background."""
    left = smoothed(np.square(signal - estimate).sum(axis=0), seconds=0.2)
    removed = smoothed(np.square(estimate).sum(axis=0), seconds=0.2)
    return left < MAX_BACKGROUND * np.median(left) + MAX_LEFT * removed


def estimate_eyes(view: EyeView, eyes: Eyes, other: np.ndarray) -> EyeFit:
    """Fit the patterns to every frame. `other` is the network's estimate of the other artifacts."""
    blinks, glances = eyes
    signal = view.signal.copy()
    signal[view.eeg] -= other
    if glances:
        signal += np.outer(glances.pattern, glances.held)
    quiet = view.quiet(eyes.during(view.n_frames))
    courses = minimum_variance_filters(eyes.patterns, view.covariance(quiet)) @ signal

    eeg_patterns = eyes.patterns[view.eeg].astype(np.float32)
    prior = _prior(eeg_patterns, view.estimate - other, blinks)
    denoised = _denoised(courses, prior, quiet, wary=len(signal) < MANY_CHANNELS)
    estimate = eeg_patterns @ denoised
    rest = signal[view.eeg] - estimate
    if view.n_eeg >= MANY_CHANNELS:
        during = widened(blinks.during(view.n_frames), seconds=0.1)
        estimate += _following(rest, denoised[0], during)
    else:
        estimate += _locked_rest(rest, blinks)

    min_power = np.square(MIN_STANDING * robust_sd(courses[:, quiet]))
    stands_out = smoothed(np.square(denoised), seconds=0.08) > min_power[:, None]
    return EyeFit(estimate, stands_out.any(axis=0), _fits(signal[view.eeg], estimate))
