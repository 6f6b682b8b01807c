"""The eyes' part of each channel: their patterns times the courses that a minimum-variance filter gives."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import signal as scipy_signal

from eeg_artifacts.cleaning.patterns.blinks import LAGS, Blinks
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
from eeg_artifacts.cleaning.patterns.view import EyeView

MANY_CHANNELS = 10  # From so many on, a filter cancels most of the EEG.
MIN_STANDING = 2.0  # Standard deviations of a course's background.
MAX_BACKGROUND = 2.5  # The power that patterns which fit may leave: so many times the usual,
MAX_LEFT = 0.12  # and this fraction of what they remove.
_BAND_EDGES = (0.025, 0.06, 0.15)  # Seconds of smoothing, which split a course at about 7, 3 and 1 Hz.
_BAND_SPANS = (0.08, 0.1, 0.15, 0.25)  # Seconds over which each band's power is taken.
_PRIOR_ERROR = 0.1  # How far the first guess of a course is taken to be off, as a fraction of it: at least,
_MAX_PRIOR_ERROR = 0.4  # and on few channels at most.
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
        return np.column_stack([each.pattern for each in self if each])

    def during(self, n_frames: int) -> np.ndarray:
        """The frames of the blinks and glances that were found."""
        during = self.blinks.during(n_frames)
        if self.glances:
            during |= self.glances.during
        return during


def _denoised(courses: np.ndarray, prior: np.ndarray, quiet: np.ndarray, *, wary: bool) -> np.ndarray:
    """The prior, and in each band as much of the rest as stands out from the EEG that leaks into the courses."""

    def bands(signal: np.ndarray) -> list[np.ndarray]:
        lows = [signal, *(smoothed(signal, seconds) for seconds in _BAND_EDGES), np.zeros_like(signal)]
        return [wider - narrower for wider, narrower in pairwise(lows)]

    result = prior.copy()
    for whole, guess, seconds in zip(bands(courses), bands(prior), _BAND_SPANS, strict=True):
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


def estimate_eyes(view: EyeView, eyes: Eyes, other: np.ndarray) -> EyeFit:
    """Fit the patterns to every frame. `other` is the network's estimate of the other artifacts."""
    blinks, glances = eyes
    signal = view.signal.copy()
    signal[: view.n_eeg] -= other
    if glances:
        signal += np.outer(glances.pattern, glances.held)
    quiet = view.quiet(eyes.during(view.n_frames))
    courses = minimum_variance_filters(eyes.patterns, view.covariance(quiet)) @ signal

    on_eeg = eyes.patterns[: view.n_eeg].astype(np.float32)
    prior = np.linalg.pinv(on_eeg) @ (view.estimate - other)
    # Where the network saw only a part of a blink, or none of it, the usual shape makes up the rest.
    seen = epochs_at(prior[0], blinks.peaks, LAGS) @ blinks.shape / (blinks.shape @ blinks.shape)
    prior[0] += blinks._replace(amplitudes=np.maximum(blinks.amplitudes - seen, 0)).course(view.n_frames)
    denoised = _denoised(courses, prior, quiet, wary=len(signal) < MANY_CHANNELS)
    estimate = on_eeg @ denoised
    rest = signal[: view.n_eeg] - estimate
    if view.n_eeg >= MANY_CHANNELS:
        estimate += _following(rest, denoised[0], widened(blinks.during(view.n_frames), 0.1))
    else:
        estimate += _locked_rest(rest, blinks)
    stands_out = smoothed(np.square(denoised), 0.08) > np.square(MIN_STANDING * robust_sd(courses[:, quiet]))[:, None]

    left = smoothed(np.square(signal[: view.n_eeg] - estimate).sum(axis=0), 0.2)
    removed = smoothed(np.square(estimate).sum(axis=0), 0.2)
    fits = left < MAX_BACKGROUND * np.median(left) + MAX_LEFT * removed
    return EyeFit(estimate, stands_out.any(axis=0), fits)
