"""Real eye movements and muscle, lifted out of uncleaned recordings and shown on another person's cap.

The `any_recording` recipe uses these for some recordings, and the makers of `any_montage` for the rest.
"""

import numpy as np

from eeg_artifacts.simulation.any_montage import shapes
from eeg_artifacts.simulation.any_montage.artifacts.eyes import (
    EVENT_FADE_SECONDS,
    boost_weak_gains,
    eye_artifacts,
    eye_gains,
)
from eeg_artifacts.simulation.any_montage.artifacts.muscles import muscle_artifacts
from eeg_artifacts.simulation.any_montage.caps import Cap
from eeg_artifacts.simulation.any_montage.draws import log_uniform, onsets, random_sign, sporadic_onsets
from eeg_artifacts.simulation.any_montage.shapes import Rng, samples
from eeg_artifacts.simulation.scalp import HEADBAND, MIN_PLACED, is_cap
from eeg_artifacts.simulation.sources import waveforms
from eeg_artifacts.simulation.sources.pools import SourcePools, Trace
from eeg_artifacts.simulation.units import TINY

LIFTED_EYES_CHANCE = 0.65
BLINK_CHANCE = 0.9  # That such a recording has vertical movements.
BLINK_SIZE = (5, 45)  # The peak of a usual one, in standard deviations of the background.
GLANCE_CHANCE = 0.5
GLANCE_SIZE = (3, 14)
UPRIGHT_CHANCES = {"vertical": 1, "horizontal": 0.5}
SPEED = (0.75, 1.35)
AS_RECORDED_CHANCE = 0.5  # That the movements keep their recorded order and timing.
MOVEMENTS_PER_MINUTE = (3, 30)  # Otherwise.
MAX_MOVEMENT_SECONDS = 4
MOVEMENT_SIZE_SCATTER = 0.15
LID_LAG_SAMPLES = (2, 9)  # 8 to 35 ms.

PATTERN_TRIES = 12  # To find a pattern that the cap can show.
PATTERN_SCATTER = 0.08
FULL_SIZE_CHANCE_IF_UNNAMED = 0.5
BOOST_EXPONENT = 0.25  # Small, so that far from the eyes a blink stays nearly as small as it really is.

LIFTED_MUSCLE_CHANCE = 0.35
BURSTS_PER_MINUTE = 5
MAX_BURST_SECONDS = 10
BURST_FADE_SECONDS = 0.06
BURST_SIZE = (0.8, 10)  # The standard deviation on the strongest channel, over the background's.


def _selection(rows: list[int] | np.ndarray, n_channels: int) -> np.ndarray:
    """The matrix that takes these rows of a signal."""
    return np.eye(n_channels, dtype=np.float32)[rows]


def _projection(cap: Cap, trace: Trace, source: str) -> np.ndarray | None:
    """The matrix from a trace's channels to the cap's, if the trace tells what the cap would see."""
    if cap.is_headband:
        if set(trace.ch_names) == set(HEADBAND):
            rows = [trace.ch_names.index(name) for name in cap.channels]
            return _selection(rows, len(HEADBAND))
    elif len(trace.ch_names) > MIN_PLACED and is_cap(trace.ch_names):
        return cap.projection(trace.ch_names, source)
    return None


def _lifted_gains(sources: SourcePools, cap: Cap, direction: str, rng: Rng) -> np.ndarray:
    """Draw someone's real pattern, shaped (channels, 1), or a modelled one if none suits the cap."""
    for _ in range(PATTERN_TRIES):
        trace = sources.pick(f"lifted_{direction}", rng)
        matrix = _projection(cap, trace, sources.name)
        if matrix is None or trace.pattern is None:
            continue
        pattern = trace.pattern * rng.lognormal(0, PATTERN_SCATTER, len(trace.ch_names))
        gains = matrix @ pattern
        if not cap.named and rng.random() < FULL_SIZE_CHANCE_IF_UNNAMED:
            gains = shapes.unit_peak(gains)
        column = gains.astype(np.float32)[:, None]
        return boost_weak_gains(column, np.abs(gains).max(), BOOST_EXPONENT)
    return eye_gains(cap, direction, rng)


def _lifted_wave(sources: SourcePools, direction: str, length: int, rng: Rng, *, busy: bool) -> np.ndarray:
    """Draw one person's movements as they came, or dealt out anew. A usual one has a peak of one."""
    trace = sources.pick(f"lifted_{direction}", rng)
    events = [trace.signal[0, start:stop] for start, stop in trace.spans]
    usual_peak = np.median([np.abs(event).max() for event in events])
    speed = log_uniform(rng, *SPEED)

    wave = np.zeros(length, np.float32)
    if rng.random() < AS_RECORDED_CHANCE and not busy:
        recorded = waveforms.around_event(trace, round(length * speed), rng)
        shapes.add_at(wave, shapes.at_speed(recorded, speed), 0)
    else:
        per_minute = log_uniform(rng, *MOVEMENTS_PER_MINUTE)
        for start in onsets(rng, length, per_minute, busy=busy):
            event = events[rng.integers(len(events))]
            event = waveforms.fade(event[: samples(MAX_MOVEMENT_SECONDS)], EVENT_FADE_SECONDS)
            movement = shapes.at_speed(event, speed) * rng.lognormal(0, MOVEMENT_SIZE_SCATTER)
            shapes.add_at(wave, movement, start - len(event) // 4)
    return wave / np.float32(usual_peak)


def lifted_eye_artifacts(sources: SourcePools, cap: Cap, length: int, rng: Rng, *, busy: bool) -> np.ndarray:
    """Draw blinks, and often glances too, each with one person's time course and another's pattern."""
    has_pools = sources.pools["lifted_vertical"] and sources.pools["lifted_horizontal"]
    if not has_pools or rng.random() > LIFTED_EYES_CHANCE:
        return eye_artifacts(sources, cap, length, rng, busy=busy)

    sizes = {}
    sizes["vertical"] = log_uniform(rng, *BLINK_SIZE)
    if rng.random() >= BLINK_CHANCE:
        sizes["vertical"] = 0.0
    sizes["horizontal"] = log_uniform(rng, *GLANCE_SIZE)
    if rng.random() >= GLANCE_CHANCE:
        sizes["horizontal"] = 0.0

    signal = np.zeros((len(cap), length), np.float32)
    for direction, size in sizes.items():
        is_busy = busy and direction == "vertical"
        wave = _lifted_wave(sources, direction, length, rng, busy=is_busy)
        wave *= size * random_sign(rng, UPRIGHT_CHANCES[direction])
        gains = _lifted_gains(sources, cap, direction, rng)
        signal += gains * wave
        # The lid and the eyeball are two sources, so a blink's shape differs a little from place to place.
        lag = rng.integers(*LID_LAG_SAMPLES, endpoint=True)
        change = np.roll(wave, lag) - wave
        lid_gains = _lifted_gains(sources, cap, direction, rng)
        signal += (lid_gains - gains) * change
    return signal


def lifted_muscle_artifacts(sources: SourcePools, cap: Cap, length: int, rng: Rng, *, busy: bool) -> np.ndarray:
    """Draw one person's recorded contractions, in which each channel has motor units of its own."""
    if busy or not sources.pools["lifted_muscle"] or rng.random() > LIFTED_MUSCLE_CHANCE:
        return muscle_artifacts(sources, cap, length, rng, busy=busy)

    trace = sources.pick("lifted_muscle", rng)
    matrix = _projection(cap, trace, sources.name)
    if matrix is None:
        # Without positions the recorded channels are dealt out at random, if there are enough.
        n_recorded = len(trace.signal)
        if len(cap) > n_recorded:
            return muscle_artifacts(sources, cap, length, rng, busy=busy)
        rows = rng.permutation(n_recorded)[: len(cap)]
        matrix = _selection(rows, n_recorded)

    signal = np.zeros((len(cap), length), np.float32)
    for onset in sporadic_onsets(rng, length, BURSTS_PER_MINUTE):
        start, stop = trace.random_span(rng)
        stop = min(stop, start + samples(MAX_BURST_SECONDS))
        burst = waveforms.fade(matrix @ trace.signal[:, start:stop], BURST_FADE_SECONDS)
        size = log_uniform(rng, *BURST_SIZE)
        burst *= size / (burst.std(axis=1).max() + TINY)
        shapes.add_straddling(signal, burst.astype(np.float32), onset)
    return signal
