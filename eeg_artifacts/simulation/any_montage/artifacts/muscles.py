"""Bursts of scalp muscle, and chewing, from noise and from recorded muscle."""

import numpy as np

from eeg_artifacts.simulation.any_montage import shapes
from eeg_artifacts.simulation.any_montage.caps import Cap
from eeg_artifacts.simulation.any_montage.draws import busy_onsets, log_uniform, sporadic_onsets
from eeg_artifacts.simulation.any_montage.shapes import Rng, samples
from eeg_artifacts.simulation.scalp import MOTOR_UNIT_SD, MUSCLES
from eeg_artifacts.simulation.sources import waveforms
from eeg_artifacts.simulation.sources.pools import SourcePools

SIZE = (0.7, 12)  # The RMS on the strongest channel, in standard deviations of the background.

# The waves. Each electrode lies over other motor units, so each channel has its own blend of a few.
MAX_WAVES = 5
COMMON_WEIGHT = (0, 2)  # Of the wave that all channels share.
RECORDED_CHANCE = 0.7
LOW_BAND_CHANCE = 0.3  # Scalp muscle reaches lower than the filtered sources do.
LOW_BAND_RMS = (0.1, 0.4)  # Relative to the recorded wave.
LOW_BAND_FROM_HZ = (4, 12)
LOW_BAND_TO_HZ = 20
NOISE_FROM_HZ = (12, 45)
NOISE_TO_HZ = (45, 130)

# The field.
REACH = (0.03, 0.13)  # Metres.
LOCAL_CHANCE = 0.3  # That it lies under any electrode, with half the reach, and not at one of the usual muscles.
BILATERAL_CHANCE = 0.6
WEAKER_SIDE_STRENGTH = (0.4, 1)
SITE_SCATTER = 0.2

# Sporadic bursts.
BURSTS_PER_MINUTE = 3
BRIEF_CHANCE = 0.92
BRIEF_SECONDS = (0.3, 6)
LONG_SECONDS = (6, 20)
EDGE_SECONDS = (0.02, 0.3)
OTHER_MUSCLE_CHANCE = 0.6  # That the next burst has another place and size.

# Chewing or clenching, on top of some lasting tension.
TENSION_CHANCE = 0.4
TENSION = (0.1, 1)  # Relative to a bite.
BITE_SECONDS = (0.2, 1)
BITE_SCATTER = 0.3


def _recorded_waves(sources: SourcePools, length: int, n_waves: int, rng: Rng) -> np.ndarray:
    """Draw segments of one recorded muscle, each with an RMS of about one."""
    trace = sources.pick("muscle", rng)
    waves = np.empty((n_waves, length), np.float32)
    for row in range(n_waves):
        segment = waveforms.random_segment(trace, length, rng)[0]
        waves[row] = shapes.unit_rms(segment)
    if rng.random() < LOW_BAND_CHANCE:
        rms = log_uniform(rng, *LOW_BAND_RMS)
        low_hz = log_uniform(rng, *LOW_BAND_FROM_HZ)
        waves += rms * shapes.band_noise(rng, length, low_hz, LOW_BAND_TO_HZ, rows=n_waves)
    return waves


def _noise_waves(length: int, n_waves: int, rng: Rng) -> np.ndarray:
    """Draw noise in the band of muscle, with an RMS of one."""
    low_hz = log_uniform(rng, *NOISE_FROM_HZ)
    high_hz = log_uniform(rng, *NOISE_TO_HZ)
    waves = shapes.band_noise(rng, length, low_hz, high_hz, rows=n_waves)
    # Single motor units stand out of a weak contraction.
    scatter = rng.uniform(0, 0.9)
    firing_hz = log_uniform(rng, 10, 60)
    return shapes.unit_rms(waves * shapes.waxing(rng, length, scatter=scatter, rate_hz=firing_hz))


def _random_blend(cap: Cap, rng: Rng) -> np.ndarray:
    """Draw each channel's weights on a few waves, shaped (channels, waves), such that they keep the waves' RMS."""
    n_waves = min(len(cap), MAX_WAVES)
    common_weight = rng.uniform(*COMMON_WEIGHT)
    blend = rng.normal(0, MOTOR_UNIT_SD, (len(cap), n_waves))
    blend[:, 0] += common_weight
    blend /= np.linalg.norm(blend, axis=1, keepdims=True)
    return blend.astype(np.float32)


def _activity(sources: SourcePools, blend: np.ndarray, length: int, rng: Rng) -> np.ndarray:
    """Draw a steady contraction on every channel, with an RMS of about one."""
    n_waves = blend.shape[1]
    if sources.pools["muscle"] and rng.random() < RECORDED_CHANCE:
        return blend @ _recorded_waves(sources, length, n_waves, rng)
    return blend @ _noise_waves(length, n_waves, rng)


def _muscle_gains(cap: Cap, rng: Rng) -> np.ndarray:
    """Draw where a muscle lies, and return its RMS on each channel, shaped (channels, 1), the largest being one."""
    reach = log_uniform(rng, *REACH)
    if rng.random() < LOCAL_CHANCE:
        field = cap.field(cap.random_electrode(rng), reach / 2)
    else:
        weaker_strength = rng.uniform(*WEAKER_SIDE_STRENGTH)
        if rng.random() >= BILATERAL_CHANCE:
            weaker_strength = 0.0
        left_strength, right_strength = rng.permutation([1, weaker_strength])
        left, right = MUSCLES[rng.integers(len(MUSCLES))]
        field = left_strength * cap.field(left, reach) + right_strength * cap.field(right, reach)
    field = field * rng.lognormal(0, SITE_SCATTER, len(field))
    # A channel's two electrodes see different motor units, so their powers add, and do not cancel.
    gains = np.sqrt(np.square(cap.matrix) @ np.square(field))
    return shapes.unit_peak(gains).astype(np.float32)[:, None]


def _chewing_envelope(length: int, rng: Rng) -> np.ndarray:
    """Draw the strength over time of one bite after another."""
    tension = rng.uniform(*TENSION)
    if rng.random() >= TENSION_CHANCE:
        tension = 0.0
    envelope = np.full(length, tension, np.float32)
    for start in busy_onsets(rng, length):
        strength = rng.lognormal(0, BITE_SCATTER)
        bite_length = samples(log_uniform(rng, *BITE_SECONDS))
        bite = shapes.envelope(bite_length, rise_seconds=0.08, fall_seconds=0.1)
        shapes.add_at(envelope, strength * bite, start)
    return envelope


def _burst_envelope(rng: Rng) -> np.ndarray:
    """Draw the strength over time of one contraction."""
    if rng.random() < BRIEF_CHANCE:
        length = samples(log_uniform(rng, *BRIEF_SECONDS))
    else:
        length = samples(rng.uniform(*LONG_SECONDS))
    rise_seconds = log_uniform(rng, *EDGE_SECONDS)
    fall_seconds = log_uniform(rng, *EDGE_SECONDS)
    envelope = shapes.envelope(length, rise_seconds, fall_seconds)
    scatter = rng.uniform(0, 0.4)
    waxing_hz = log_uniform(rng, 1, 5)
    return envelope * shapes.waxing(rng, length, scatter=scatter, rate_hz=waxing_hz)


def muscle_artifacts(sources: SourcePools, cap: Cap, length: int, rng: Rng, *, busy: bool) -> np.ndarray:
    """Draw sporadic contractions, or if busy, chewing."""
    gains = _muscle_gains(cap, rng)
    size = log_uniform(rng, *SIZE)
    blend = _random_blend(cap, rng)
    if busy:
        envelope = _chewing_envelope(length, rng)
        return size * gains * _activity(sources, blend, length, rng) * envelope

    signal = np.zeros((len(cap), length), np.float32)
    for start in sporadic_onsets(rng, length, BURSTS_PER_MINUTE):
        envelope = _burst_envelope(rng)
        activity = _activity(sources, blend, len(envelope), rng)
        shapes.add_straddling(signal, size * gains * activity * envelope, start)
        if rng.random() < OTHER_MUSCLE_CHANCE:
            gains = _muscle_gains(cap, rng)
            size = log_uniform(rng, *SIZE)
    return signal
