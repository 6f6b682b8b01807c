"""The time courses of brain events: spikes, K-complexes, rhythms and seizures. `brain.py` puts them on the head.

Times and widths are in seconds. A width is the standard deviation of a bell, so about 0.4 times its full width at half
height. Heights are relative to the wave's main peak, which is negative.
"""

import numpy as np

from eeg_artifacts.simulation.any_montage import backgrounds, shapes
from eeg_artifacts.simulation.any_montage.draws import log_uniform, one_of, random_phase, random_sign
from eeg_artifacts.simulation.any_montage.shapes import Rng, bell, sample_times, samples
from eeg_artifacts.simulation.sources.pools import SourcePools
from eeg_artifacts.simulation.units import SFREQ

TWO_PI = np.float32(2 * np.pi)

SPIKE_SECONDS = 1.2  # With the slow wave.
SPIKE_PEAK_SECONDS = 0.2
SPIKE_WIDTH_SECONDS = (0.008, 0.05)
SHARP_WAVE_WIDTH_SECONDS = 0.02  # A wider one is a sharp wave, which never comes in a run.
SINGLE_SPIKE_CHANCE = 0.7
MAX_SPIKES_IN_A_RUN = 5
SLOW_WAVE_WIDTH_SECONDS = (0.04, 0.11)
NEGATIVE_SLOW_WAVE_CHANCE = 0.7

K_COMPLEX_SECONDS = 3
K_COMPLEX_PEAK_SECONDS = 0.9
K_COMPLEX_WIDTH_SECONDS = (0.05, 0.22)

MAX_RHYTHM_EDGE_SECONDS = 1.0
DELTA_BURST_SECONDS = (1.2, 12)
DELTA_BURST_HZ = (1.3, 3.5)

SEIZURE_PATTERN_WEIGHTS = {"harmonic": 0.35, "discharges": 0.35, "ragged": 0.1, "recorded": 0.25}
HARMONIC_HZ = (1.3, 28)  # Of the fundamental, at the seizure's start.
MAX_HARMONICS = 7
MAX_HARMONIC_HZ = 45
DISCHARGE_HZ = (0.8, 7)
FULL_WIDTH_DISCHARGE_HZ = 3  # Faster discharges are made briefer in proportion.
RAGGED_HZ = (2, 12)
RAGGED_BANDWIDTH = 1.3  # The band's upper corner over its lower one.
RECORDED_SEIZURE_SPEED = (0.6, 3)
SECOND_PATTERN_CHANCE = 0.55


def _add_spike(wave: np.ndarray, times: np.ndarray, peak_time: float, width: float, rng: Rng) -> None:
    """Add a negative peak between two smaller positive ones, in place."""
    height = rng.uniform(0.6, 1)
    fall_width = width * rng.uniform(1, 1.6)
    wave -= height * bell(times, peak_time, width, fall_width)

    leading_height = height * rng.uniform(0, 0.4)
    leading_time = peak_time - 2.2 * width
    wave += leading_height * bell(times, leading_time, width, width)

    trailing_height = height * rng.uniform(0.1, 0.9)
    trailing_time = peak_time + 3 * width
    wave += trailing_height * bell(times, trailing_time, width, 2 * width)


def spike(rng: Rng) -> np.ndarray:
    """Draw a spike, a sharp wave or a run of spikes, mostly with a slow wave after it. Its peak is one."""
    times = sample_times(samples(SPIKE_SECONDS))
    width = log_uniform(rng, *SPIKE_WIDTH_SECONDS)
    if width > SHARP_WAVE_WIDTH_SECONDS or rng.random() < SINGLE_SPIKE_CHANCE:
        n_spikes = 1
    else:
        n_spikes = int(rng.integers(2, MAX_SPIKES_IN_A_RUN + 1))

    wave = np.zeros_like(times)
    peak_time = SPIKE_PEAK_SECONDS
    for _ in range(n_spikes):
        _add_spike(wave, times, peak_time, width, rng)
        widths_apart = rng.uniform(4, 6)
        peak_time += widths_apart * width

    slow_width = rng.uniform(*SLOW_WAVE_WIDTH_SECONDS)
    slow_sign = random_sign(rng, NEGATIVE_SLOW_WAVE_CHANCE)
    slow_height = rng.uniform(0, 1.1)
    slow_fall_width = slow_width * rng.uniform(0.7, 1.3)
    slow_time = peak_time + 1.3 * slow_width
    wave -= slow_sign * slow_height * bell(times, slow_time, slow_width, slow_fall_width)
    return shapes.unit_peak(wave)


def k_complex(rng: Rng) -> np.ndarray:
    """Draw a negative wave and a slower positive one, with a peak of one. The briefest are vertex waves."""
    times = sample_times(samples(K_COMPLEX_SECONDS))
    width = log_uniform(rng, *K_COMPLEX_WIDTH_SECONDS)
    rise_width = width * rng.uniform(0.8, 1.4)
    wave = -bell(times, K_COMPLEX_PEAK_SECONDS, rise_width, width)

    leading_height = rng.uniform(0, 0.45)
    leading_time = K_COMPLEX_PEAK_SECONDS - 2.3 * width
    leading_width = 0.7 * width
    wave += leading_height * bell(times, leading_time, leading_width, leading_width)

    positive_height = rng.uniform(0.3, 1.1)
    positive_time = K_COMPLEX_PEAK_SECONDS + rng.uniform(1.8, 3) * width
    positive_fall_width = width * rng.uniform(1, 2.2)
    wave += positive_height * bell(times, positive_time, width, positive_fall_width)

    rebound_height = rng.uniform(0, 0.4)
    rebound_time = K_COMPLEX_PEAK_SECONDS + 6 * width
    wave -= rebound_height * bell(times, rebound_time, 1.3 * width, 1.5 * width)

    roughness = 0.12 * shapes.wobble(rng, len(wave), rate_hz=7)
    return shapes.unit_peak(wave * (1 + roughness))


def _cycles(rng: Rng, length: int, first_hz: float, last_hz: float, *, scatter: float) -> np.ndarray:
    """Draw the running count of cycles of a rhythm that glides from one frequency to another, and wavers on the way."""
    glide = np.geomspace(first_hz, last_hz, length)
    frequencies = glide * shapes.waxing(rng, length, scatter=scatter, rate_hz=first_hz / 2)
    cycles = np.cumsum(frequencies) / SFREQ + rng.random()
    return cycles.astype(np.float32)


def rhythm(rng: Rng, length: int, frequency: float) -> np.ndarray:
    """Draw a spindle, or a burst of theta, alpha, mu or beta, with an amplitude of about one."""
    last_hz = frequency * rng.uniform(0.92, 1.05)
    phase = TWO_PI * _cycles(rng, length, frequency, last_hz, scatter=0.05)
    # A second harmonic gives the arches of a mu rhythm.
    harmonic_height = rng.uniform(0, 0.3)
    wave = np.sin(phase) + harmonic_height * np.cos(2 * phase)
    wave = wave * shapes.waxing(rng, length, scatter=0.25, rate_hz=2)
    edge_seconds = min(length / SFREQ / 2, MAX_RHYTHM_EDGE_SECONDS)
    return wave * shapes.envelope(length, edge_seconds, edge_seconds)


def delta_burst(rng: Rng) -> np.ndarray:
    """Draw intermittent rhythmic delta, as in drowsiness, overbreathing and encephalopathy."""
    length = samples(log_uniform(rng, *DELTA_BURST_SECONDS))
    frequency = log_uniform(rng, *DELTA_BURST_HZ)
    frequency_scatter = rng.uniform(0.05, 0.25)
    phase = TWO_PI * _cycles(rng, length, frequency, frequency, scatter=frequency_scatter)
    harmonic_height = rng.uniform(0, 0.35)
    harmonic = np.cos(2 * phase + random_phase(rng))
    wave = np.sin(phase) + harmonic_height * harmonic
    wave = wave * shapes.waxing(rng, length, scatter=0.35, rate_hz=frequency)
    return wave * shapes.envelope(length, rise_seconds=0.4, fall_seconds=0.5)


def _harmonic_pattern(rng: Rng, length: int) -> np.ndarray:
    """Draw a rhythm that slows down or speeds up, and whose harmonics make it sharp."""
    first_hz = log_uniform(rng, *HARMONIC_HZ)
    last_hz = first_hz * log_uniform(rng, 0.4, 1.5)
    frequency_scatter = log_uniform(rng, 0.04, 0.3)
    cycles = _cycles(rng, length, first_hz, last_hz, scatter=frequency_scatter)

    # The closer together the harmonics' phases are, and the more slowly their heights fall, the sharper is the wave.
    n_harmonics = np.clip(int(MAX_HARMONIC_HZ / first_hz), 1, MAX_HARMONICS)
    orders = np.arange(1, n_harmonics + 1, dtype=np.float32)[:, None]
    common_phase = random_phase(rng)
    phase_sd = log_uniform(rng, 0.1, 2)  # Radians.
    phases = common_phase + rng.normal(0, phase_sd, orders.shape).astype(np.float32)
    falloff_exponent = rng.uniform(0.7, 2.5)
    harmonics = np.cos(TWO_PI * orders * cycles + phases) / orders**falloff_exponent

    scatter = rng.uniform(0.1, 0.5)
    waxing_hz = first_hz * log_uniform(rng, 0.2, 1)
    return harmonics.sum(axis=0) * shapes.waxing(rng, length, scatter=scatter, rate_hz=waxing_hz)


def _discharge_pattern(rng: Rng, length: int) -> np.ndarray:
    """Draw spike-waves or periodic discharges, no two quite alike."""
    first_hz = log_uniform(rng, *DISCHARGE_HZ)
    last_hz = first_hz * log_uniform(rng, 0.55, 1.2)
    frequency_scatter = log_uniform(rng, 0.04, 0.45)
    cycles = _cycles(rng, length, first_hz, last_hz, scatter=frequency_scatter)

    # Each cycle has the usual spike, plus a random amount of another one.
    speed = max(first_hz / FULL_WIDTH_DISCHARGE_HZ, 1)
    usual = shapes.at_speed(spike(rng), speed)
    other = shapes.at_speed(spike(rng), speed)
    other_sd = rng.uniform(0, 0.5)
    height_scatter = rng.uniform(0.1, 0.5)
    peak_offset = len(usual) // 6  # A spike peaks a sixth of the way into its wave.

    wave = np.zeros(length, np.float32)
    cycle_ends = np.flatnonzero(np.diff(cycles.astype(int)))
    for peak in cycle_ends.tolist():
        height = rng.lognormal(0, height_scatter)
        discharge = usual + rng.normal(0, other_sd) * other
        shapes.add_at(wave, height * discharge, peak - peak_offset)
    centred_fraction = rng.uniform(0.5, 1)
    return wave - centred_fraction * wave.mean()


def _seizure_pattern(sources: SourcePools, rng: Rng, length: int) -> np.ndarray:
    """Draw one ictal pattern, with an RMS of one."""
    weights = dict(SEIZURE_PATTERN_WEIGHTS)
    if not sources.pools["seizure"]:
        weights["recorded"] = 0
    pattern = one_of(rng, weights)

    if pattern == "recorded":
        speed = log_uniform(rng, *RECORDED_SEIZURE_SPEED)
        return backgrounds.recorded_wave(sources, "seizure", length, rng, speed)
    if pattern == "ragged":
        low_hz = log_uniform(rng, *RAGGED_HZ)
        order = rng.uniform(2, 4)
        return shapes.band_noise(rng, length, low_hz, low_hz * RAGGED_BANDWIDTH, order=order)[0]
    if pattern == "harmonic":
        return shapes.unit_rms(_harmonic_pattern(rng, length))
    return shapes.unit_rms(_discharge_pattern(rng, length)) * random_sign(rng)


def seizure(sources: SourcePools, rng: Rng, length: int) -> np.ndarray:
    """Draw one or two patterns, the second of which takes over from the first or rides on it. The RMS is about one."""
    wave = _seizure_pattern(sources, rng, length)
    if rng.random() < SECOND_PATTERN_CHANCE:
        mean_fraction = rng.uniform(0.1, 0.6)
        swing = 0.35 * shapes.wobble(rng, length, rate_hz=0.25)
        fraction = np.clip(mean_fraction + swing, 0, 1)
        second = _seizure_pattern(sources, rng, length)
        wave = (1 - fraction) * wave + fraction * second

    # No seizure is quite regular, so noise is added, and the whole waxes and wanes slowly.
    noise_rms = log_uniform(rng, 0.03, 0.5)
    high_hz = log_uniform(rng, 3, 18)
    order = rng.uniform(1.5, 3)
    noise = shapes.band_noise(rng, length, low_hz=1.5, high_hz=high_hz, order=order)[0]
    scatter = rng.uniform(0, 0.5)
    growth = shapes.waxing(rng, length, scatter=scatter, rate_hz=0.3)
    wave = shapes.unit_rms((wave + noise_rms * noise) * growth)

    rise_seconds = log_uniform(rng, 0.03, 3)
    fall_seconds = log_uniform(rng, 0.03, 1)
    return wave * shapes.envelope(length, rise_seconds, fall_seconds)
