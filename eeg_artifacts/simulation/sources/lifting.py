"""Lifting real blinks, glances and muscle out of uncleaned recordings, with their patterns over the head.

Rules find the clearest events, so the sources do not depend on any trained model. Signals are (channels, samples) at
the simulator's rate. A lead is one wave that shows a movement well, and a level is a running RMS.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy import signal as scipy_signal

from eeg_artifacts.signals.conditioning import baseline
from eeg_artifacts.signals.filters import band_pass
from eeg_artifacts.simulation.scalp import HEADBAND
from eeg_artifacts.simulation.sources.activity import MAINS_NOTCHES_HZ, running_rms, widen
from eeg_artifacts.simulation.sources.pools import drop_short_spans
from eeg_artifacts.simulation.units import SFREQ, TINY
from eeg_artifacts.utils.masks import find_runs

# Finding eye movements.
EYE_LOW_PASS_HZ = 14.0
MAD_TO_SD = 1.48  # The standard deviation of a Gaussian over its median absolute value.
MIN_BLINK_HEIGHT = 5.0  # In robust standard deviations of the lead, as is a glance's.
MIN_BLINK_INTERVAL_SECONDS = 0.3
BLINK_WIDTH_SECONDS = (0.05, 0.5)
MIN_GLANCE_HEIGHT = 3.0
MIN_GLANCE_INTERVAL_SECONDS = 0.5
MAX_ASYMMETRY = 0.5  # What the two sides may fail to match by, as a fraction of the lead.
MIN_EVENTS = 4  # Fewer give no trustworthy pattern.
MAX_POSTERIOR_GAIN = 0.2  # The mean on parietal and occipital channels, over the largest gain.

# Separating them from the EEG.
DIAGONAL_LOADING = 0.02  # Added to the covariance's diagonal, as a fraction of it.
NOISE_OVER_BACKGROUND = 2  # A level counts as noise up to this multiple of its 30th percentile.
MIN_PEAK_OVER_NOISE = 2.5
MAX_RESIDUAL_OVER_PEAK = 1.2
GAIN_SMOOTHING_SECONDS = 0.15

# Muscle. Levels are multiples of the channel's usual one above the high-pass, which is its lower quartile.
MUSCLE_HIGH_PASS_HZ = 16.0
MUSCLE_LEVEL_SECONDS = 0.3
MUSCLE_NOISE_LEVEL = 1.3
MIN_BURST_LEVEL = 3.0
MIN_BURST_CHANNELS = 2
MIN_BURST_SECONDS = 0.5
MAX_CREST_FACTOR = 5.5  # A burst's peak over its RMS.

# Patients' EEG.
PATIENT_HIGH_PASS_HZ = 0.4
PATIENT_FAST_HZ = 25
MAX_PATIENT_FAST_LEVEL = 0.2  # Over the level of the slower EEG.


class LiftedEyes(NamedTuple):
    """One direction of a person's eye movements: `pattern[:, None] * course` is what the channels saw.

    Attributes
    ----------
    pattern : ndarray, shape (channels,)
        The gains, the largest being 1 or -1.
    course : ndarray, shape (samples,)
        The time course, which is zero between the movements.
    spans : ndarray, shape (movements, 2)
        The start and stop of each movement, in samples.
    """

    pattern: np.ndarray
    course: np.ndarray
    spans: np.ndarray


def _robust_sd(wave: np.ndarray) -> float:
    """The standard deviation of a wave's background, which its events hardly raise."""
    return MAD_TO_SD * float(np.median(np.abs(wave)))


def _wiener_gain(level: np.ndarray, noise: np.ndarray | float) -> np.ndarray:
    """The fraction of the power at each sample that is not noise."""
    return np.clip(1 - np.square(noise / (level + TINY)), 0, 1)


def _pattern_course(signal: np.ndarray, lead: np.ndarray, pattern: np.ndarray) -> np.ndarray:
    """The time course of a pattern, by the spatial filter that passes it whole and the least of the quiet EEG."""
    lead_level = running_rms(lead, seconds=0.5)
    amplitude = np.abs(signal).max(axis=0)
    is_quiet = lead_level < np.median(lead_level)
    is_quiet &= amplitude < np.quantile(amplitude, 0.9)
    covariance = np.cov(signal[:, is_quiet])
    loaded = covariance + DIAGONAL_LOADING * np.diag(np.diag(covariance))
    weights = np.linalg.solve(loaded, pattern)
    return weights @ signal / (weights @ pattern)


def _lift(signal: np.ndarray, lead: np.ndarray, peaks: np.ndarray) -> LiftedEyes | None:
    """Lift the movements that have the median pattern of these peaks, if there are enough."""
    if len(peaks) < MIN_EVENTS:
        return None
    pattern = np.median(signal[:, peaks] / lead[peaks], axis=1)
    pattern /= np.abs(pattern).max()
    course = _pattern_course(signal, lead, pattern)

    # A Wiener gain silences the EEG that leaks into the course between the movements.
    level = running_rms(course, seconds=0.4)
    noise = NOISE_OVER_BACKGROUND * np.quantile(level, 0.3)
    gain = _wiener_gain(level, noise)
    spans = find_runs(widen(gain > 0, seconds=0.2))

    # What moves other channels more than the pattern explains is the head or an electrode.
    residual = signal - np.outer(pattern, course)
    movements = []
    for start, stop in spans:
        peak = np.abs(course[start:stop]).max()
        residual_peak = np.abs(residual[:, start:stop]).max()
        if peak > MIN_PEAK_OVER_NOISE * noise and residual_peak < MAX_RESIDUAL_OVER_PEAK * peak:
            movements.append((start, stop))
        else:
            gain[start:stop] = 0
    if len(movements) < MIN_EVENTS:
        return None
    course *= ndimage.uniform_filter1d(gain, round(GAIN_SMOOTHING_SECONDS * SFREQ))
    return LiftedEyes(pattern.astype(np.float32), course.astype(np.float32), np.array(movements))


def _lift_blinks(signal: np.ndarray, left: np.ndarray, right: np.ndarray) -> LiftedEyes | None:
    """A blink is a brief peak of about the same height over both eyes."""
    lead = (left + right) / 2
    min_width, max_width = BLINK_WIDTH_SECONDS
    peaks, _ = scipy_signal.find_peaks(
        lead,
        height=MIN_BLINK_HEIGHT * _robust_sd(lead),
        distance=MIN_BLINK_INTERVAL_SECONDS * SFREQ,
        width=(min_width * SFREQ, max_width * SFREQ),
    )
    asymmetry = np.abs(left - right)
    is_blink = asymmetry[peaks] < MAX_ASYMMETRY * lead[peaks]
    return _lift(signal, lead, peaks[is_blink])


def _lift_glances(signal: np.ndarray, left: np.ndarray, right: np.ndarray) -> LiftedEyes | None:
    """A glance moves the two temples in opposite directions."""
    lead = left - right
    amplitude = np.abs(lead)
    peaks, _ = scipy_signal.find_peaks(
        amplitude,
        height=MIN_GLANCE_HEIGHT * _robust_sd(lead),
        distance=MIN_GLANCE_INTERVAL_SECONDS * SFREQ,
    )
    asymmetry = np.abs(left + right)
    is_glance = asymmetry[peaks] < MAX_ASYMMETRY * amplitude[peaks]
    return _lift(signal, lead, peaks[is_glance])


def _fades_backwards(pattern: np.ndarray, ch_names: Sequence[str]) -> bool:
    """Whether a pattern is small at the back of the head. It is not where the reference or the head moved."""
    is_posterior = [name.startswith(("P", "O")) for name in ch_names]
    if not any(is_posterior):
        return True
    return bool(np.abs(pattern[is_posterior]).mean() <= MAX_POSTERIOR_GAIN)


def lift_eyes(signal: np.ndarray, ch_names: Sequence[str]) -> dict[str, LiftedEyes]:
    """Lift the "vertical" and "horizontal" eye movements, each where it has enough clear events.

    The recording must be a headband's, or have Fp1, Fp2, F7 and F8. It is cut to whole seconds.
    """
    length = int(signal.shape[1] // SFREQ * SFREQ)
    slow = np.ascontiguousarray(band_pass(signal[:, :length], SFREQ, None, EYE_LOW_PASS_HZ))
    slow = slow - baseline(slow)
    channels = dict(zip(ch_names, slow, strict=True))

    if channels.keys() >= {"Fp1", "Fp2", "F7", "F8"}:
        average = slow.mean(axis=0)
        blinks = _lift_blinks(slow, channels["Fp1"] - average, channels["Fp2"] - average)
        glances = _lift_glances(slow, channels["F7"] - average, channels["F8"] - average)
    elif channels.keys() == set(HEADBAND):
        # Its reference is on the forehead, so blinks point down, and are largest behind the ears.
        blinks = _lift_blinks(slow, -channels["TP9"], -channels["TP10"])
        glances = _lift_glances(slow, channels["AF7"], channels["AF8"])
    else:
        return {}

    found = {}
    for direction, lifted in (("vertical", blinks), ("horizontal", glances)):
        if lifted and _fades_backwards(lifted.pattern, ch_names):
            found[direction] = lifted
    return found


def lift_muscle(signal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The bursts of fast activity on every channel, without the level that lies between them, and their spans."""
    fast = band_pass(signal, SFREQ, MUSCLE_HIGH_PASS_HZ, None, notches=MAINS_NOTCHES_HZ)
    level = running_rms(fast, MUSCLE_LEVEL_SECONDS)
    usual_level = np.quantile(level, 0.25, axis=1, keepdims=True)
    bursts = fast * _wiener_gain(level, MUSCLE_NOISE_LEVEL * usual_level)

    is_strong = level > MIN_BURST_LEVEL * usual_level
    is_widespread = is_strong.sum(axis=0) >= MIN_BURST_CHANNELS
    # A pop or a clipped sample rings in this band too, but it is far sharper than a contraction.
    peaks = ndimage.maximum_filter1d(np.abs(fast), round(MUSCLE_LEVEL_SECONDS * SFREQ))
    is_sharp = peaks / (level + TINY) > MAX_CREST_FACTOR
    has_pop = (is_strong & is_sharp).any(axis=0)
    spans = drop_short_spans(find_runs(is_widespread & ~has_pop), MIN_BURST_SECONDS)
    return bursts.astype(np.float32), spans


def patient_eeg(signal: np.ndarray) -> np.ndarray:
    """Hospital or newborn EEG without its mains and drift, and with its muscle turned down."""
    notches_twice = MAINS_NOTCHES_HZ + MAINS_NOTCHES_HZ
    signal = band_pass(signal, SFREQ, PATIENT_HIGH_PASS_HZ, None, notches=notches_twice)
    slow = band_pass(signal, SFREQ, None, PATIENT_FAST_HZ)
    fast = signal - slow
    # A spike's own fast part is a small fraction of the wave that it rides on, so it stays.
    slow_level = running_rms(slow - slow.mean(axis=0), seconds=0.5)
    fast_level = running_rms(fast, seconds=0.5)
    fast_gain = np.minimum(MAX_PATIENT_FAST_LEVEL * slow_level / (fast_level + TINY), 1)
    return (slow + fast * fast_gain).astype(np.float32)
