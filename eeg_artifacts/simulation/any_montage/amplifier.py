"""What the equipment does to a recording: its filters, and the noise, drift and mains that it adds.

A response is a gain at each frequency of the recording's real FFT. Sizes are in standard deviations of the background.
"""

import numpy as np
from scipy import fft

from eeg_artifacts.simulation.any_montage import shapes
from eeg_artifacts.simulation.any_montage.draws import FULL_TURN, log_uniform, one_of, random_phase
from eeg_artifacts.simulation.any_montage.shapes import Rng, sample_times
from eeg_artifacts.simulation.units import SFREQ

MAINS_WEIGHTS_BY_HZ = {50: 1, 60: 1}

UNFILTERED_CHANCE = 0.3  # The chances below are of the other recordings.
HIGH_PASS_CHANCE = 0.65
HIGH_PASS_HZ = (0.15, 1.1)
HIGH_PASS_CHANCES_BY_ORDER = {1: 0.45, 2: 0.25, 3: 0.15, 4: 0.15}
CAUSAL_CHANCE = 0.65  # Otherwise the high-pass runs forwards and backwards.
LOW_PASS_CHANCE = 0.4
LOW_PASS_HZ = (28, 90)
MAX_LOW_PASS_ORDER = 8
LOWER_RATE_CHANCE = 0.55  # That the recording was sampled at less than the simulator's rate.
NYQUIST_CHANCES_BY_HZ = {50: 0.15, 64: 0.3, 80: 0.15, 100: 0.4}
NOTCH_CHANCE = 0.3
NOTCH_WIDTH_HZ = (0.5, 4)

WHITE_NOISE_CHANCE = 0.5
WHITE_NOISE_SIZE = (0.005, 0.35)
DRIFT_CHANCE = 0.5
DRIFT_SIZE = (0.2, 5)
DRIFT_RADIANS_PER_SECOND = (0.05, 0.9)  # Periods of 7 s to 2 min.
DRIFT_OUT_OF_PHASE_CHANCE = 0.7  # Otherwise every channel's drift starts from zero.
HUM_CHANCE = 0.3
HUM_SIZE = (0.05, 8)
HUM_SD_HZ = 0.04  # How far the mains is from its nominal frequency.
HUM_HARMONIC_HEIGHT = (0.005, 0.2)
CHANNEL_SCATTER = 0.6  # Of the size of drift and hum.

# Only `any_recording` has what follows: a steep filter, as for evoked responses, and a line at any frequency.
STEEP_LOW_PASS_CHANCE = 0.16
STEEP_LOW_PASS_HZ = (13, 32)
STEEP_LOW_PASS_CHANCES_BY_ORDER = {2: 0.2, 4: 0.4, 10: 0.4}
LINE_CHANCE = 0.2
LINE_ANYWHERE_CHANCE = 0.6
LINE_HZ = (3, 110)
LINE_CHANCES_BY_HZ = {16.7: 0.1, 50.0: 0.15, 60.0: 0.15}  # The other lines: electric railways, and the mains.
LINE_SIZE = (0.2, 100)
SLOW_LINE_HZ = 6
SLOW_LINE_SIZE = (0.2, 3)
LINE_HARMONIC_HEIGHT = (0.002, 0.3)
LINE_CHANNEL_SCATTER = 0.5


def apply_response(signal: np.ndarray, response: np.ndarray | None) -> np.ndarray:
    """Filter along the last axis. None stands for no filter."""
    if response is None:
        return signal
    return fft.irfft(fft.rfft(signal) * response, signal.shape[-1])


def _high_pass(frequencies: np.ndarray, rng: Rng) -> np.ndarray:
    """Draw the response of a Butterworth high-pass. A steep one rings after each blink."""
    order = one_of(rng, HIGH_PASS_CHANCES_BY_ORDER)
    cutoff_hz = log_uniform(rng, *HIGH_PASS_HZ)
    # The analogue filter is the product of s / (s - pole), with its poles spread over the left half of the unit circle.
    s = 1j * frequencies / cutoff_hz
    odd_steps = 2 * np.arange(order) + order + 1
    poles = np.exp(1j * np.pi * odd_steps / (2 * order)).astype(np.complex64)
    response = np.prod(s / (s - poles[:, None]), axis=0)
    if rng.random() < CAUSAL_CHANCE:
        return response
    return np.square(np.abs(response))


def random_response(length: int, rng: Rng) -> np.ndarray | None:
    """Draw an amplifier's filters, and those that were applied before the file was saved."""
    if rng.random() < UNFILTERED_CHANCE:
        return None
    frequencies = fft.rfftfreq(length, 1 / SFREQ)
    frequencies = np.maximum(frequencies, 1e-6).astype(np.float32)
    response = np.ones(len(frequencies), np.complex64)

    if rng.random() < HIGH_PASS_CHANCE:
        response *= _high_pass(frequencies, rng)
    if rng.random() < LOW_PASS_CHANCE:
        # The gain of a Butterworth filter, without its delay.
        cutoff_hz = log_uniform(rng, *LOW_PASS_HZ)
        order = int(rng.integers(1, MAX_LOW_PASS_ORDER + 1))
        response /= np.sqrt(1 + (frequencies / cutoff_hz) ** (2 * order))
    if rng.random() < LOWER_RATE_CHANCE:
        nyquist_hz = one_of(rng, NYQUIST_CHANCES_BY_HZ)
        response *= frequencies < nyquist_hz
    if rng.random() < NOTCH_CHANCE:
        mains_hz = one_of(rng, MAINS_WEIGHTS_BY_HZ)
        width_hz = log_uniform(rng, *NOTCH_WIDTH_HZ)
        distances = (frequencies - mains_hz) / width_hz
        response *= 1 - np.exp(-np.square(distances))
    return response


def random_steep_low_pass(length: int, rng: Rng) -> np.ndarray | None:
    """Draw, for a few recordings, the response of a Butterworth low-pass that runs forwards and backwards."""
    if rng.random() > STEEP_LOW_PASS_CHANCE:
        return None
    frequencies = fft.rfftfreq(length, 1 / SFREQ).astype(np.float32)
    cutoff_hz = log_uniform(rng, *STEEP_LOW_PASS_HZ)
    order = one_of(rng, STEEP_LOW_PASS_CHANCES_BY_ORDER)
    ratios = np.minimum(frequencies / cutoff_hz, 8)  # Three octaves up, next to nothing is left.
    return 1 / (1 + ratios ** (2 * order))


def _channel_sizes(size: float, scatter: float, n_channels: int, rng: Rng) -> np.ndarray:
    """Draw a size for each channel around a common one, shaped (channels, 1)."""
    sizes = size * rng.lognormal(0, scatter, (n_channels, 1))
    return sizes.astype(np.float32)


def _drift(n_channels: int, length: int, rng: Rng) -> np.ndarray:
    """Draw a slow sine for each channel."""
    phases = rng.uniform(0, FULL_TURN, (n_channels, 1)).astype(np.float32)
    if rng.random() >= DRIFT_OUT_OF_PHASE_CHANCE:
        phases[:] = 0
    rates = rng.uniform(*DRIFT_RADIANS_PER_SECOND, (n_channels, 1)).astype(np.float32)
    waves = np.sin(sample_times(length) * rates + phases)
    size = log_uniform(rng, *DRIFT_SIZE)
    return waves * _channel_sizes(size, CHANNEL_SCATTER, n_channels, rng)


def _hum(n_channels: int, length: int, rng: Rng) -> np.ndarray:
    """Draw the mains with its second harmonic, swelling a little."""
    frequency = one_of(rng, MAINS_WEIGHTS_BY_HZ) + rng.normal(0, HUM_SD_HZ)
    phase = sample_times(length) * (2 * np.pi * frequency)
    fundamental = np.sin(phase + random_phase(rng))
    harmonic = log_uniform(rng, *HUM_HARMONIC_HEIGHT) * np.sin(2 * phase)
    swell = 0.05 * shapes.wobble(rng, length, rate_hz=0.5)
    wave = (fundamental + harmonic) * (1 + swell)
    size = log_uniform(rng, *HUM_SIZE)
    return wave * _channel_sizes(size, CHANNEL_SCATTER, n_channels, rng)


def _line(n_channels: int, length: int, rng: Rng) -> np.ndarray:
    """Draw a steady sine with its third harmonic, whose phase wavers a little."""
    any_hz = log_uniform(rng, *LINE_HZ)
    frequency = one_of(rng, {any_hz: LINE_ANYWHERE_CHANCE, **LINE_CHANCES_BY_HZ})
    size_range = SLOW_LINE_SIZE if frequency < SLOW_LINE_HZ else LINE_SIZE
    size = log_uniform(rng, *size_range)
    waver = 0.05 * shapes.wobble(rng, length, rate_hz=0.2)  # Radians.
    phase = 2 * np.pi * frequency * sample_times(length) + waver
    fundamental = np.sin(phase + random_phase(rng))
    harmonic = log_uniform(rng, *LINE_HARMONIC_HEIGHT) * np.sin(3 * phase)
    return (fundamental + harmonic) * _channel_sizes(size, LINE_CHANNEL_SCATTER, n_channels, rng)


def steady_noise(n_channels: int, length: int, rng: Rng) -> np.ndarray:
    """Draw white noise, drift and mains. They last throughout and are not ours to remove, so they count as clean."""
    white = rng.standard_normal((n_channels, length), np.float32)
    white_size = log_uniform(rng, *WHITE_NOISE_SIZE)
    if rng.random() >= WHITE_NOISE_CHANCE:
        white_size = 0.0
    signal = white * np.float32(white_size)
    if rng.random() < DRIFT_CHANCE:
        signal += _drift(n_channels, length, rng)
    if rng.random() < HUM_CHANCE:
        signal += _hum(n_channels, length, rng)
    return signal


def steady_noise_with_lines(n_channels: int, length: int, rng: Rng) -> np.ndarray:
    """Draw `steady_noise`, and for some recordings a line at any frequency."""
    signal = steady_noise(n_channels, length, rng)
    if rng.random() < LINE_CHANCE:
        signal += _line(n_channels, length, rng)
    return signal
