"""Brain events that look like artifacts and must be kept: how often each state has them, how large, and where.

Sizes are in standard deviations of the background, and reaches in metres. `brain_waves.py` has the time courses.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from eeg_artifacts.simulation.any_montage import backgrounds, brain_waves, shapes
from eeg_artifacts.simulation.any_montage.caps import Cap
from eeg_artifacts.simulation.any_montage.draws import event_count, log_uniform, one_of, random_sign
from eeg_artifacts.simulation.any_montage.shapes import Rng, samples
from eeg_artifacts.simulation.sources.pools import SourcePools

# Fields. A focal one is a source with a weaker, wider one of the opposite sign beside it.
FOCAL_OFFSET_SD = 0.012  # Metres from the electrode, along each axis.
FOCAL_REACH = (0.04, 0.1)
OPPOSITE_STRENGTH = (0, 0.5)
OPPOSITE_OFFSET_SD = 0.05  # Metres from the source.
OPPOSITE_WIDENING = 1.3
MIDLINE_CHANCES = {"Fz": 0.45, "FCz": 0.2, "Cz": 0.2, "AFz": 0.1, "POz": 0.05}
MIDLINE_REACH = (0.08, 0.18)
LAG_SAMPLES = (3, 19)  # How much later an event reaches a second patch of cortex: 12 to 74 ms.
LAGGING_STRENGTH = (0.1, 0.5)

# Awake.
SLOW_POTENTIAL_CHANCE = 0.4
SLOW_POTENTIAL_SIZE = (0.4, 1.8)
MAX_SLOW_POTENTIAL_SOURCES = 4
DELTA_BURST_CHANCE = 0.18
DELTA_BURSTS_PER_MINUTE = 5
DELTA_BURST_SIZE = (1.3, 4.5)
RHYTHMS_PER_MINUTE = 2
RHYTHM_CHANCES_BY_HZ = {(8, 13): 0.55, (4, 8): 0.25, (14, 28): 0.2}  # Alpha, theta and beta.
RHYTHM_SECONDS = (0.6, 8)
RHYTHM_SIZE = (1.5, 7)
FULL_SIZE_RHYTHM_HZ = 12  # A faster rhythm is smaller in proportion.

# Asleep.
UPRIGHT_CHANCE = 0.7  # That K-complexes or spikes keep their polarity, which depends on the montage.
K_COMPLEXES_PER_MINUTE = (2, 16)
K_COMPLEX_SIZE = (2.5, 13)
SPINDLES_PER_MINUTE = 6
SPINDLE_SECONDS = (0.5, 2.5)
SPINDLE_HZ = (11, 16)
SPINDLE_SIZE = (0.4, 3)
SLOW_WAVE_RUNS_PER_MINUTE = 2.5
SLOW_WAVE_RUN_SECONDS = (1.5, 7)
SLOW_WAVE_RUN_SIZE = (1.2, 4)

# Between seizures.
SPIKES_PER_MINUTE = (2, 40)
SPIKE_SIZE = (3, 16)
SPIKE_SIZE_SCATTER = 0.3
USUAL_SPIKE_CHANCE = 0.6  # That a spike has the patient's usual shape.
ICTAL_RUNS_PER_MINUTE = 3
ICTAL_RUN_SECONDS = (1, 5)
ICTAL_RUN_SIZE = (1.2, 6)

# In a seizure.
SEIZURE_PART_CHANCES = {"onset": 0.35, "end": 0.1, "middle": 0.4, "brief": 0.15}  # Which part the recording holds.
BRIEF_SEIZURE_SECONDS = (3, 10)
SEIZURE_EXTRA_SECONDS = 4  # Any other seizure is this much longer than the recording.
SEIZURE_SIZE = (1.5, 14)
SECOND_FOCUS_STRENGTH = (0.1, 0.7)


class Event(NamedTuple):
    """A signal shaped (channels, samples), and the sample of the recording at which it starts."""

    signal: np.ndarray
    start: int


def _cortical_gains(cap: Cap, rng: Rng, *, focal_chance: float) -> np.ndarray:
    """Draw the gains of a patch of cortex under any electrode, or of a wide field around the midline."""
    if rng.random() < focal_chance:
        place = cap.random_electrode(rng) + rng.normal(0, FOCAL_OFFSET_SD, 3)
        reach = rng.uniform(*FOCAL_REACH)
        opposite_strength = rng.uniform(*OPPOSITE_STRENGTH)
        opposite_place = place + rng.normal(0, OPPOSITE_OFFSET_SD, 3)
        opposite = cap.field(opposite_place, OPPOSITE_WIDENING * reach)
        field = cap.field(place, reach) - opposite_strength * opposite
    else:
        site = one_of(rng, MIDLINE_CHANCES)
        field = cap.field(site, rng.uniform(*MIDLINE_REACH))
    return shapes.unit_peak(cap.gains(field, rng))


def _propagate(cap: Cap, gains: np.ndarray, wave: np.ndarray, rng: Rng) -> np.ndarray:
    """Put a wave on the channels, and a later copy of it on a second patch of cortex.

    Unlike the eyes' field, the brain's does not rise and fall at once everywhere.
    """
    if len(cap) == 1:
        return gains * wave
    lag = int(rng.integers(*LAG_SAMPLES, endpoint=True))
    lagging = np.pad(wave, (lag, 0))[: len(wave)]
    strength = rng.uniform(*LAGGING_STRENGTH)
    lagging_gains = strength * _cortical_gains(cap, rng, focal_chance=0.8)
    return gains * wave + lagging_gains * (lagging - rng.random() * wave)


def _event_anywhere(cap: Cap, gains: np.ndarray, wave: np.ndarray, length: int, rng: Rng) -> Event:
    """Put a wave on the channels, with its middle at any of the recording's `length` samples."""
    signal = _propagate(cap, gains, wave, rng)
    middle = int(rng.integers(length))
    return Event(signal, middle - signal.shape[1] // 2)


def _slow_potentials(cap: Cap, length: int, rng: Rng) -> np.ndarray:
    """Draw the slow potentials of cortex and skin, which the sources' high-pass took away and many recordings keep."""
    high_hz = log_uniform(rng, 0.15, 1)
    order = rng.uniform(1, 1.8)
    # The first waves are the cortex's, which neighbours share. Then each channel has one for its skin.
    n_shared = min(len(cap) + 1, MAX_SLOW_POTENTIAL_SOURCES)
    waves = shapes.band_noise(rng, length, low_hz=0.1, high_hz=high_hz, order=order, rows=n_shared + len(cap))
    scatter = rng.uniform(0, 0.5)
    waves *= shapes.waxing(rng, length, scatter=scatter, rate_hz=0.5)

    cortex = backgrounds.spread_over_scalp(cap, waves[:n_shared], rng)
    skin_size = np.float32(rng.uniform(0, 0.7))
    return cortex + skin_size * waves[n_shared:]


def _waking_rhythm(rng: Rng) -> np.ndarray:
    """Draw a burst of alpha, theta or beta, at its size."""
    chances = {rng.uniform(*band): chance for band, chance in RHYTHM_CHANCES_BY_HZ.items()}
    frequency = one_of(rng, chances)
    length = samples(log_uniform(rng, *RHYTHM_SECONDS))
    wave = brain_waves.rhythm(rng, length, frequency)
    size = log_uniform(rng, *RHYTHM_SIZE)
    return wave * size * min(FULL_SIZE_RHYTHM_HZ / frequency, 1)


def waking_events(sources: SourcePools, cap: Cap, length: int, rng: Rng) -> Iterator[Event]:
    """Draw slow potentials, bursts of delta, and bursts of faster rhythms."""
    if rng.random() < SLOW_POTENTIAL_CHANCE:
        signal = _slow_potentials(cap, length, rng)
        yield Event(signal * log_uniform(rng, *SLOW_POTENTIAL_SIZE), start=0)

    if rng.random() < DELTA_BURST_CHANCE:
        gains = _cortical_gains(cap, rng, focal_chance=0.5)
        size = log_uniform(rng, *DELTA_BURST_SIZE)
        for _ in range(1 + event_count(rng, length, DELTA_BURSTS_PER_MINUTE)):
            wave = size * brain_waves.delta_burst(rng)
            yield _event_anywhere(cap, gains, wave, length, rng)

    for _ in range(event_count(rng, length, RHYTHMS_PER_MINUTE)):
        wave = _waking_rhythm(rng)
        gains = _cortical_gains(cap, rng, focal_chance=0.8)
        yield _event_anywhere(cap, gains, wave, length, rng)


def _spindle(rng: Rng) -> np.ndarray:
    """Draw a sleep spindle, at its size."""
    length = samples(log_uniform(rng, *SPINDLE_SECONDS))
    frequency = rng.uniform(*SPINDLE_HZ)
    wave = brain_waves.rhythm(rng, length, frequency)
    return wave * log_uniform(rng, *SPINDLE_SIZE)


def _slow_wave_run(rng: Rng) -> np.ndarray:
    """Draw a few seconds of large slow waves, at their size."""
    length = samples(log_uniform(rng, *SLOW_WAVE_RUN_SECONDS))
    low_hz = log_uniform(rng, 0.7, 2)
    high_hz = log_uniform(rng, 1, 3)
    wave = shapes.band_noise(rng, length, low_hz, high_hz, order=3)[0]
    wave = wave * log_uniform(rng, *SLOW_WAVE_RUN_SIZE)
    return wave * shapes.envelope(length, rise_seconds=0.5, fall_seconds=0.6)


def sleep_events(sources: SourcePools, cap: Cap, length: int, rng: Rng) -> Iterator[Event]:
    """Draw K-complexes and runs of slow waves, which share a field, and spindles."""
    slow_gains = _cortical_gains(cap, rng, focal_chance=0.15)
    polarity = random_sign(rng, UPRIGHT_CHANCE)
    per_minute = log_uniform(rng, *K_COMPLEXES_PER_MINUTE)
    for _ in range(event_count(rng, length, per_minute)):
        size = log_uniform(rng, *K_COMPLEX_SIZE)
        wave = polarity * size * brain_waves.k_complex(rng)
        yield _event_anywhere(cap, slow_gains, wave, length, rng)

    for _ in range(event_count(rng, length, SPINDLES_PER_MINUTE)):
        wave = _spindle(rng)
        gains = _cortical_gains(cap, rng, focal_chance=0.3)
        yield _event_anywhere(cap, gains, wave, length, rng)

    for _ in range(event_count(rng, length, SLOW_WAVE_RUNS_PER_MINUTE)):
        wave = _slow_wave_run(rng)
        yield _event_anywhere(cap, slow_gains, wave, length, rng)


def interictal_events(sources: SourcePools, cap: Cap, length: int, rng: Rng) -> Iterator[Event]:
    """Draw at least one spike, and perhaps brief runs of an ictal pattern, all from one focus."""
    gains = _cortical_gains(cap, rng, focal_chance=0.75)
    gains = gains * random_sign(rng, UPRIGHT_CHANCE)
    usual_spike = brain_waves.spike(rng)
    size = log_uniform(rng, *SPIKE_SIZE)
    per_minute = log_uniform(rng, *SPIKES_PER_MINUTE)
    for _ in range(1 + event_count(rng, length, per_minute)):
        wave = usual_spike
        if rng.random() >= USUAL_SPIKE_CHANCE:
            wave = brain_waves.spike(rng)
        wave = wave * size * rng.lognormal(0, SPIKE_SIZE_SCATTER)
        yield _event_anywhere(cap, gains, wave, length, rng)

    for _ in range(event_count(rng, length, ICTAL_RUNS_PER_MINUTE)):
        run_length = samples(log_uniform(rng, *ICTAL_RUN_SECONDS))
        wave = brain_waves.seizure(sources, rng, run_length)
        wave = wave * log_uniform(rng, *ICTAL_RUN_SIZE)
        yield _event_anywhere(cap, gains, wave, length, rng)


def ictal_events(sources: SourcePools, cap: Cap, length: int, rng: Rng) -> Iterator[Event]:
    """Draw the onset, the end or the middle of a seizure, or the whole of a brief one."""
    part = one_of(rng, SEIZURE_PART_CHANCES)
    if part == "brief":
        seizure_length = samples(log_uniform(rng, *BRIEF_SEIZURE_SECONDS))
    else:
        seizure_length = length + samples(SEIZURE_EXTRA_SECONDS)
    # Where the seizure starts, in lengths of the recording.
    starts = {
        "onset": rng.uniform(0, 0.92),
        "end": -rng.uniform(0.3, 1),
        "middle": -0.18,
        "brief": rng.uniform(0, 0.6),
    }
    start = round(starts[part] * length)

    # A second, weaker focus has a pattern of its own, if there is a second channel to show it.
    size = log_uniform(rng, *SEIZURE_SIZE)
    strengths = (1, rng.uniform(*SECOND_FOCUS_STRENGTH))
    for strength in strengths[: len(cap)]:
        wave = strength * size * brain_waves.seizure(sources, rng, seizure_length)
        gains = _cortical_gains(cap, rng, focal_chance=0.6)
        yield Event(_propagate(cap, gains, wave, rng), start)


EVENTS: dict[str, Callable[[SourcePools, Cap, int, Rng], Iterator[Event]]] = {
    "awake": waking_events,
    "asleep": sleep_events,
    "interictal": interictal_events,
    "ictal": ictal_events,
}


def brain_events(sources: SourcePools, state: str, cap: Cap, length: int, rng: Rng) -> Iterator[Event]:
    """Draw the events of a recording of `length` samples. Patients and the anaesthetised have only their background."""
    if state in EVENTS:
        yield from EVENTS[state](sources, cap, length, rng)
