"""Lifting real blinks, glances and muscle out of uncleaned recordings, with their patterns over the head.

Rules find the clearest events, so the sources do not depend on any trained model. Signals are (channels, samples) at
the simulator's rate.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy import signal as scipy_signal

from eeg_artifacts.signals.conditioning import baseline
from eeg_artifacts.signals.filters import band_pass
from eeg_artifacts.simulation.kinds import SFREQ
from eeg_artifacts.simulation.sources.activity import envelope, longer_than
from eeg_artifacts.utils.masks import find_runs

HEADBAND = ("TP9", "AF7", "AF8", "TP10")  # A Muse, whose reference is Fpz.
MAINS = (50, 60, 100, 120)
EYE_LOW_PASS = 14.0  # Hz
MUSCLE_HIGH_PASS = 16.0  # Hz
MIN_EVENTS = 4  # Fewer give no trustworthy pattern.
BLINK_HEIGHT = 5.0  # In robust standard deviations of the lead that shows it.
GLANCE_HEIGHT = 3.0
MAX_BEHIND = 0.2  # The mean gain on parietal and occipital channels, over the largest gain.
MUSCLE_HEIGHT = 3.0  # Times the channel's usual level above the high-pass.
_LOADING = 0.02  # Added to the covariance's diagonal, as a fraction of it.
_MAD_TO_SD = 1.48


class LiftedEyes(NamedTuple):
    """One direction of a person's eye movements: `pattern[:, None] * course` is what the channels saw."""

    pattern: np.ndarray
    course: np.ndarray
    spans: np.ndarray


def _robust_sd(signal: np.ndarray) -> float:
    return _MAD_TO_SD * float(np.median(np.abs(signal)))


def _lift(slow: np.ndarray, lead: np.ndarray, peaks: np.ndarray) -> LiftedEyes | None:
    """The pattern is the median over the peaks. A minimum-variance filter then gives the course."""
    if len(peaks) < MIN_EVENTS:
        return None
    pattern = np.median(slow[:, peaks] / lead[peaks], axis=1)
    pattern /= np.abs(pattern).max()

    size = np.abs(slow).max(axis=0)
    is_quiet = envelope(lead, 0.5) < np.median(envelope(lead, 0.5))
    is_quiet &= size < np.quantile(size, 0.9)
    covariance = np.cov(slow[:, is_quiet])
    weights = np.linalg.solve(covariance + _LOADING * np.diag(np.diag(covariance)), pattern)
    course = weights @ slow / (weights @ pattern)

    # A Wiener gain silences the EEG that leaks into the course between the movements.
    level = envelope(course, 0.4)
    noise = 2 * np.quantile(level, 0.3)
    gain = np.clip(1 - np.square(noise / (level + 1e-30)), 0, 1)
    spans = find_runs(ndimage.maximum_filter1d(gain > 0, round(0.2 * SFREQ)))
    # What moves other channels more than the pattern explains is the head or an electrode.
    residual = slow - np.outer(pattern, course)
    keep = np.zeros(len(spans), bool)
    for index, (start, stop) in enumerate(spans):
        peak = np.abs(course[start:stop]).max()
        keep[index] = peak > 2.5 * noise and np.abs(residual[:, start:stop]).max() < 1.2 * peak
        gain[start:stop] *= keep[index]
    if keep.sum() < MIN_EVENTS:
        return None
    course *= ndimage.uniform_filter1d(gain, round(0.15 * SFREQ))
    return LiftedEyes(pattern.astype(np.float32), course.astype(np.float32), spans[keep])


def _blinks(slow: np.ndarray, left: np.ndarray, right: np.ndarray) -> LiftedEyes | None:
    """A blink is a brief peak of about the same height over both eyes."""
    lead = (left + right) / 2
    widths = (0.05 * SFREQ, 0.5 * SFREQ)
    peaks, _ = scipy_signal.find_peaks(lead, BLINK_HEIGHT * _robust_sd(lead), distance=0.3 * SFREQ, width=widths)
    peaks = peaks[np.abs(left - right)[peaks] < 0.5 * lead[peaks]]
    return _lift(slow, lead, peaks)


def _glances(slow: np.ndarray, left: np.ndarray, right: np.ndarray) -> LiftedEyes | None:
    """A glance moves the two temples in opposite directions."""
    lead = left - right
    peaks, _ = scipy_signal.find_peaks(np.abs(lead), GLANCE_HEIGHT * _robust_sd(lead), distance=0.5 * SFREQ)
    peaks = peaks[np.abs(left + right)[peaks] < 0.5 * np.abs(lead[peaks])]
    return _lift(slow, lead, peaks)


def lift_eyes(signal: np.ndarray, ch_names: Sequence[str]) -> dict[str, LiftedEyes]:
    """The `vertical` and `horizontal` eye movements, where the recording has the channels and enough clear events."""
    slow = band_pass(signal[:, : int(signal.shape[1] // SFREQ * SFREQ)], SFREQ, None, EYE_LOW_PASS)
    slow = np.ascontiguousarray(slow) - baseline(np.ascontiguousarray(slow))
    rows = dict(zip(ch_names, slow, strict=True))
    if rows.keys() >= {"Fp1", "Fp2", "F7", "F8"}:
        average = slow.mean(axis=0)
        found = {
            "vertical": _blinks(slow, rows["Fp1"] - average, rows["Fp2"] - average),
            "horizontal": _glances(slow, rows["F7"] - average, rows["F8"] - average),
        }
        # Where the reference or the head moved instead, the pattern does not fade towards the back.
        behind = [name.startswith(("P", "O")) for name in ch_names]
        for direction, lifted in found.items():
            if lifted and np.abs(lifted.pattern[behind]).mean() > MAX_BEHIND:
                found[direction] = None
    elif rows.keys() == set(HEADBAND):
        found = {
            "vertical": _blinks(slow, -rows["TP9"], -rows["TP10"]),
            "horizontal": _glances(slow, rows["AF7"], rows["AF8"]),
        }
    else:
        found = {}
    return {direction: lifted for direction, lifted in found.items() if lifted}


def lift_muscle(signal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The bursts of fast activity on every channel, without the level that lies between them, and their spans."""
    fast = band_pass(signal, SFREQ, MUSCLE_HIGH_PASS, None, notches=MAINS)
    level = envelope(fast, 0.3)
    usual = np.quantile(level, 0.25, axis=1, keepdims=True)
    gain = np.clip(1 - np.square(1.3 * usual / (level + 1e-30)), 0, 1)
    # A pop or a clipped sample rings in this band too, but it is far sharper than a contraction.
    crest = ndimage.maximum_filter1d(np.abs(fast), round(0.3 * SFREQ)) / (level + 1e-30)
    is_strong = level > MUSCLE_HEIGHT * usual
    is_active = (is_strong.sum(axis=0) >= 2) & ~(is_strong & (crest > 5.5)).any(axis=0)
    return (fast * gain).astype(np.float32), longer_than(find_runs(is_active), 0.5)


def patient_eeg(signal: np.ndarray) -> np.ndarray:
    """Hospital or newborn EEG without its mains and drift, and with its muscle turned down."""
    signal = band_pass(signal, SFREQ, 0.4, None, notches=MAINS + MAINS)
    slow = band_pass(signal, SFREQ, None, 25)
    fast = signal - slow
    # A spike's own fast part is a small fraction of the wave that it rides on, so it stays.
    allowed = 0.2 * envelope(slow - slow.mean(axis=0), 0.5)
    return (slow + fast * np.minimum(allowed / (envelope(fast, 0.5) + 1e-30), 1)).astype(np.float32)
