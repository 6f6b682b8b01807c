"""Synthetic people: a 1/f background with alpha and beta, and their eye, muscle, heart and electrode signals.

Only the background is in volts. An artifact may have any size, since mixing sets it.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, special

from eeg_artifacts.signals.channels import TEN_TWENTY, electrode_positions
from eeg_artifacts.simulation.settings import RECIPES, Simulation
from eeg_artifacts.simulation.sources.pools import SourcePools, Trace, one_span
from eeg_artifacts.simulation.units import SFREQ

SECONDS = 64  # Of each signal.
LENGTH = round(SECONDS * SFREQ)
TIMES = np.arange(LENGTH) / SFREQ
FREQUENCIES = fft.rfftfreq(LENGTH, 1 / SFREQ)
PEOPLE_PER_RECIPE = 1000  # The most that the settings allow.
PEOPLE_PER_SEED = 10_000

# The background. Each pair is the range from which a person's value is drawn.
BACKGROUND_VOLTS = (7e-6, 20e-6)  # The standard deviation of its 1/f part. The rhythms' sizes are relative to that.
SPECTRAL_EXPONENT = (0.6, 1.0)  # Of the amplitude, so half that of the power.
SPREAD_METRES = 0.065  # Over this distance, the source under an electrode falls to 1/e.
ALPHA_HZ = (8.5, 12)
ALPHA_WIDTH_HZ = 0.8
ALPHA_SIZE = (0.3, 1.6)
ALPHA_BORDER_METRES = 0.035  # Alpha has half its size this far behind the middle of the head.
ALPHA_BORDER_WIDTH_METRES = 0.025
BETA_HZ = (17, 26)
BETA_WIDTH_HZ = 4
BETA_SIZE = (0.3, 1.2)
BETA_THRESHOLD = 0.5  # A burst lasts while a slow noise is more than so many standard deviations above zero.
BETA_SPREAD_METRES = 0.11  # Around FCz.

# The eyes.
EYE_INTERVAL_SECONDS = 2.5
EYE_SLOWNESS = (0.8, 1.3)  # A person's factor on the durations.
EYE_HEIGHT = (0.6, 1.4)
BLINK_SECONDS = (0.25, 0.5)
BLINK_SKEW = (0.55, 0.8)  # An exponent on time. Below one, the lid closes faster than it opens.
GAZE_SECONDS = (0.5, 1.4)
SACCADE_SECONDS = 0.06
GAZE_SAG = (0, 0.6)  # The time constants that pass during one fixation.

# The heart.
BEAT_INTERVAL_SECONDS = (0.6, 1.1)
BEAT_INTERVAL_SD = 0.03  # As a fraction of the interval.
BEAT_LEAD_SECONDS = 0.25  # A beat's waves begin this long before its R peak.
ECG_HEIGHT_FACTOR = (0.7, 1.3)


class EcgWave(NamedTuple):
    """One Gaussian of a heartbeat. Its time is counted from the R peak, and its width is a standard deviation."""

    seconds: float
    width_seconds: float
    height: float


ECG_WAVES = {
    "P": EcgWave(-0.17, 0.025, 0.12),
    "Q": EcgWave(-0.025, 0.01, -0.15),
    "R": EcgWave(0, 0.012, 1),
    "S": EcgWave(0.03, 0.012, -0.25),
    "T": EcgWave(0.23, 0.05, 0.3),
}


def _noise(rng: np.random.Generator, spectrum: np.ndarray, rows: int = 1) -> np.ndarray:
    """Draw Gaussian noise with this amplitude spectrum, shaped (rows, samples), with a standard deviation of one."""
    white = rng.standard_normal((rows, LENGTH), np.float32)
    noise = fft.irfft(fft.rfft(white) * spectrum.astype(np.float32))
    return noise / noise.std(axis=1, keepdims=True)


def _band(low_hz: float, high_hz: float, order: int = 2) -> np.ndarray:
    """The amplitude spectrum of a Butterworth high-pass and low-pass."""
    high_pass = FREQUENCIES**order / np.hypot(FREQUENCIES**order, low_hz**order)
    return high_pass / np.hypot(1, (FREQUENCIES / high_hz) ** order)


def _bell(offsets: np.ndarray, width: float) -> np.ndarray:
    """A Gaussian that is one at zero, and 1/e at `width`."""
    return np.exp(-np.square(offsets / width))


def _waxing(rng: np.random.Generator, low_hz: float, high_hz: float, *, log_sd: float) -> np.ndarray:
    """Draw a factor that waxes and wanes around one, at rates within a band."""
    return np.exp(log_sd * _noise(rng, _band(low_hz, high_hz)))


def _alpha(rng: np.random.Generator, positions: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """Draw an alpha rhythm that waxes and wanes over the back of the head."""
    spectrum = _bell(FREQUENCIES - rng.uniform(*ALPHA_HZ), ALPHA_WIDTH_HZ)
    waves = _noise(rng, spectrum, len(positions))
    waxing = _waxing(rng, low_hz=0.05, high_hz=0.3, log_sd=0.4)
    towards_nose = positions[:, 1:2]
    behind_border = -(towards_nose + ALPHA_BORDER_METRES) / ALPHA_BORDER_WIDTH_METRES
    gains = special.expit(behind_border) * rng.uniform(*ALPHA_SIZE)
    return gains * waxing * (spread @ waves)


def _beta(rng: np.random.Generator, positions: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """Draw bursts of beta over the front and centre: the brain's own fast activity, which is not muscle."""
    spectrum = _bell(FREQUENCIES - rng.uniform(*BETA_HZ), BETA_WIDTH_HZ)
    waves = _noise(rng, spectrum, len(positions))
    slow = _noise(rng, _band(low_hz=0.1, high_hz=0.6, order=4))
    bursts = np.clip(slow - BETA_THRESHOLD, 0, 1) * rng.uniform(*BETA_SIZE)
    distances = np.linalg.norm(positions - electrode_positions()["FCz"], axis=1, keepdims=True)
    gains = _bell(distances, BETA_SPREAD_METRES)
    return gains * bursts * (spread @ waves)


def _background(rng: np.random.Generator) -> np.ndarray:
    """Draw waking EEG on the 10-20 electrodes, in volts."""
    # Under each electrode lies an independent source, which its neighbours see too.
    positions = np.array([electrode_positions()[name] for name in TEN_TWENTY])
    distances = np.linalg.norm(positions[:, None] - positions, axis=-1)
    spread = _bell(distances, SPREAD_METRES)
    spread = (spread / np.linalg.norm(spread, axis=1, keepdims=True)).astype(np.float32)

    exponent = rng.uniform(*SPECTRAL_EXPONENT)
    spectrum = _band(low_hz=0.5, high_hz=70) / (1 + FREQUENCIES) ** exponent
    rhythms = _alpha(rng, positions, spread) + _beta(rng, positions, spread)
    aperiodic = spread @ _noise(rng, spectrum, len(positions))
    return (aperiodic + rhythms) * rng.uniform(*BACKGROUND_VOLTS)


def _blink(rng: np.random.Generator, slowness: float) -> np.ndarray:
    """Draw a squared sine whose peak comes early."""
    length = round(SFREQ * slowness * rng.uniform(*BLINK_SECONDS))
    progress = np.linspace(0, 1, length) ** rng.uniform(*BLINK_SKEW)
    return np.sin(np.pi * progress) ** 2


def _gaze_shift(rng: np.random.Generator, slowness: float) -> np.ndarray:
    """Draw a saccade, a fixation that the amplifier lets sag, and the saccade back."""
    length = round(SFREQ * slowness * rng.uniform(*GAZE_SECONDS))
    progress = np.linspace(0, 1, length)
    samples_from_end = np.minimum(progress, 1 - progress) * length
    edge = np.clip(samples_from_end / (SACCADE_SECONDS * SFREQ), 0, 1)
    plateau = rng.choice([-1, 1]) * np.sin(edge * np.pi / 2) ** 2
    sag = np.exp(-progress * rng.uniform(*GAZE_SAG))
    return plateau * sag


def _eye_trace(rng: np.random.Generator, person: str, direction: str) -> Trace:
    """Draw evenly spaced blinks for the "vertical" pool, or gaze shifts for the "horizontal" one."""
    draw_movement = {"vertical": _blink, "horizontal": _gaze_shift}[direction]
    slowness = rng.uniform(*EYE_SLOWNESS)
    signal = np.zeros((1, LENGTH), np.float32)
    spans = []
    for seconds in np.arange(1, SECONDS - 2, EYE_INTERVAL_SECONDS):
        movement = draw_movement(rng, slowness)
        start = round(seconds * SFREQ)
        stop = start + len(movement)
        signal[0, start:stop] = movement * rng.uniform(*EYE_HEIGHT)
        spans.append((start, stop))
    return Trace(direction, "synthetic", person, signal, np.array(spans))


def _muscle(rng: np.random.Generator, tension: np.ndarray) -> np.ndarray:
    """Draw fast noise whose size follows the tension."""
    low_hz = rng.uniform(15, 35)
    high_hz = rng.uniform(60, 110)
    return _noise(rng, _band(low_hz, high_hz)) * tension


def _ecg(rng: np.random.Generator) -> np.ndarray:
    """Draw a slightly irregular heartbeat as a sum of Gaussians, shaped (1, samples)."""
    mean_interval = rng.uniform(*BEAT_INTERVAL_SECONDS)
    n_beats = 2 * SECONDS  # More than the fastest heart needs.
    intervals = mean_interval * rng.normal(1, BEAT_INTERVAL_SD, n_beats)
    beat_times = np.cumsum(intervals) - 1  # The first falls at about the start.
    # Each sample belongs to the last beat that has begun.
    ahead = TIMES + BEAT_LEAD_SECONDS
    own_beat_times = beat_times[np.searchsorted(beat_times, ahead) - 1]
    since_r_peak = ahead - own_beat_times - BEAT_LEAD_SECONDS

    signal = np.zeros(LENGTH)
    for wave in ECG_WAVES.values():
        height = wave.height * rng.uniform(*ECG_HEIGHT_FACTOR)
        widths = (since_r_peak - wave.seconds) / wave.width_seconds
        signal += height * np.exp(-0.5 * widths**2)
    return np.atleast_2d(signal - np.mean(signal))


def _motion(rng: np.random.Generator) -> np.ndarray:
    """Draw the slow, uneven swings of a moving electrode."""
    high_hz = rng.uniform(1.5, 5)
    swings = _noise(rng, _band(low_hz=0.7, high_hz=high_hz))
    return swings * _waxing(rng, low_hz=0.2, high_hz=1, log_sd=0.5)


def _wander(rng: np.random.Generator) -> np.ndarray:
    """Draw a wandering baseline."""
    return _noise(rng, _band(low_hz=0.15, high_hz=0.7))


def _steady_trace(pool: str, person: str, signal: np.ndarray, ch_names: tuple[str, ...] = ()) -> Trace:
    """A trace that is usable throughout."""
    return Trace(pool, "synthetic", person, signal.astype(np.float32), one_span(LENGTH), ch_names)


def _person_traces(rng: np.random.Generator, person: str) -> list[Trace]:
    """Draw one person's clean EEG and artifacts."""
    tension = _waxing(rng, low_hz=0.3, high_hz=3, log_sd=0.35)
    return [
        _steady_trace("clean", person, _background(rng), TEN_TWENTY),
        _eye_trace(rng, person, "vertical"),
        _eye_trace(rng, person, "horizontal"),
        _steady_trace("muscle", person, _muscle(rng, tension)),
        _steady_trace("ecg", person, _ecg(rng)),
        _steady_trace("motion", person, _motion(rng)),
        _steady_trace("wander", person, _wander(rng)),
    ]


def synthetic_sources(seed: int, settings: Simulation) -> SourcePools:
    """Make `settings.people` synthetic people, from whom every kind of artifact can be mixed.

    Each seed and recipe has people of its own, so a model can be transferred to people it has not seen.
    """
    first = PEOPLE_PER_RECIPE * RECIPES.index(settings.recipe)
    traces = []
    for index in range(first, first + settings.people):
        rng = np.random.default_rng([seed, index])
        number = PEOPLE_PER_SEED * seed + index + 1
        traces += _person_traces(rng, f"synthetic{number:03d}")
    return SourcePools(traces, "synthetic", "The synthetic sources")
