"""Real eye movements and muscle, shown on another person's cap, in standard deviations of the background."""

import numpy as np

from eeg_artifacts.simulation.any_montage import artifacts, shapes
from eeg_artifacts.simulation.any_montage.caps import Cap
from eeg_artifacts.simulation.any_montage.shapes import Rng, add_at, log_uniform, samples
from eeg_artifacts.simulation.scalp import MIN_PLACED, is_cap
from eeg_artifacts.simulation.sources import waveforms
from eeg_artifacts.simulation.sources.lifting import HEADBAND
from eeg_artifacts.simulation.sources.pools import SourcePools, Trace

REAL_EYES = 0.65  # The fraction of recordings whose eyes are lifted ones. The others get those of `any_montage`.
REAL_MUSCLE = 0.35
_TRIES = 12


def _seen_by(cap: Cap, trace: Trace, source: str) -> np.ndarray | None:
    """The matrix from a trace's channels to the cap's, if the trace tells what the cap would see."""
    if cap.is_headband and set(trace.ch_names) == set(HEADBAND):
        return np.eye(len(HEADBAND), dtype=np.float32)[[trace.ch_names.index(name) for name in cap.channels]]
    if len(trace.ch_names) > MIN_PLACED and is_cap(trace.ch_names) and not cap.is_headband:
        return cap.projection(trace.ch_names, source)
    return None


def _eye_gains(sources: SourcePools, cap: Cap, direction: str, rng: Rng) -> np.ndarray:
    """Someone's real pattern, as a column. Far from the eyes it stays as small as it really is."""
    for _ in range(_TRIES):
        trace = sources.pick(f"lifted_{direction}", rng)
        matrix = _seen_by(cap, trace, sources.name)
        if matrix is not None and trace.pattern is not None:
            gains = matrix @ (trace.pattern * rng.lognormal(0, 0.08, len(trace.ch_names)))
            if not cap.named and rng.random() < 0.5:
                gains = shapes.peaked(gains)
            return gains.astype(np.float32)[:, None] / max(np.abs(gains).max(), 1e-3) ** 0.25
    return artifacts.eye_gains(cap, direction, rng)


def _eye_course(sources: SourcePools, direction: str, length: int, rng: Rng, *, busy: bool) -> np.ndarray:
    """One person's movements as they came, or dealt out anew. A usual one has a peak of one."""
    trace = sources.pick(f"lifted_{direction}", rng)
    events = [trace.signal[0, start:stop] for start, stop in trace.spans]
    usual = np.median([np.abs(event).max() for event in events])
    speed = log_uniform(rng, 0.75, 1.35)
    course = np.zeros(length, np.float32)
    if rng.random() < 0.5 and not busy:
        recorded = waveforms.around_event(trace, round(length * speed), rng)
        add_at(course, shapes.at_speed(recorded, speed), 0)
    else:
        for start in artifacts.onsets(rng, length, log_uniform(rng, 3, 30), busy=busy):
            event = waveforms.faded(events[rng.integers(len(events))][: samples(4)], 0.08)
            add_at(course, shapes.at_speed(event, speed) * rng.lognormal(0, 0.15), start - len(event) // 4)
    return course / np.float32(usual)


def eyes(sources: SourcePools, cap: Cap, length: int, rng: Rng, *, busy: bool) -> np.ndarray:
    """Blinks, and mostly glances too, each with one person's course and another's pattern."""
    has_pools = sources.pools["lifted_vertical"] and sources.pools["lifted_horizontal"]
    if not has_pools or rng.random() > REAL_EYES:
        return artifacts.eyes(sources, cap, length, rng, busy=busy)
    size = log_uniform(rng, 5, 45)
    sizes = {"vertical": size * (rng.random() < 0.9), "horizontal": log_uniform(rng, 3, 14) * (rng.random() < 0.5)}
    signal = np.zeros((len(cap), length), np.float32)
    for direction, own_size in sizes.items():
        course = _eye_course(sources, direction, length, rng, busy=busy and direction == "vertical")
        course *= own_size * shapes.sign(rng, 1 if direction == "vertical" else 0.5)
        gains = _eye_gains(sources, cap, direction, rng)
        signal += gains * course
        # The lid and the eyeball are two sources, so a blink's shape differs a little from place to place.
        lag = np.roll(course, rng.integers(2, 10)) - course
        signal += (_eye_gains(sources, cap, direction, rng) - gains) * lag
    return signal


def muscles(sources: SourcePools, cap: Cap, length: int, rng: Rng, *, busy: bool) -> np.ndarray:
    """Recorded contractions, each channel with the motor units of its own."""
    if busy or not sources.pools["lifted_muscle"] or rng.random() > REAL_MUSCLE:
        return artifacts.muscles(sources, cap, length, rng, busy=busy)
    signal = np.zeros((len(cap), length), np.float32)
    trace = sources.pick("lifted_muscle", rng)
    matrix = _seen_by(cap, trace, sources.name)
    if matrix is None and len(cap) > len(trace.signal):
        return artifacts.muscles(sources, cap, length, rng, busy=busy)
    if matrix is None:
        matrix = np.eye(len(trace.signal), dtype=np.float32)[rng.permutation(len(trace.signal))[: len(cap)]]
    for start in artifacts.onsets(rng, length, 5, busy=False):
        first, stop = trace.spans[rng.integers(len(trace.spans))]
        burst = waveforms.faded(matrix @ trace.signal[:, first : min(stop, first + samples(10))], 0.06)
        burst *= log_uniform(rng, 0.8, 10) / (burst.std(axis=1).max() + 1e-30)
        add_at(signal, burst.astype(np.float32), start - burst.shape[1] // 4)
    return signal
