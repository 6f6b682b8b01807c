"""Abnormal ongoing EEG on a cap, with a standard deviation of about one: recorded patients, and anaesthesia."""

import re
from functools import cache

import numpy as np

from eeg_artifacts.signals.channels import mirrored
from eeg_artifacts.simulation.any_montage import backgrounds, brain, shapes
from eeg_artifacts.simulation.any_montage.caps import Cap
from eeg_artifacts.simulation.any_montage.shapes import Rng, log_uniform, samples
from eeg_artifacts.simulation.sources.pools import SourcePools, Trace
from eeg_artifacts.simulation.sources.waveforms import stretch

_FRONT_AND_BACK = {"Fp": "O", "O": "Fp", "F": "P", "P": "F"}
_FOREHEAD = ("Fp1", "Fp2", "Fpz", "AFz", "F7", "F8", "AF3", "AF4")


@cache
def _turned(names: tuple[str, ...], sideways: bool, lengthways: bool) -> tuple[str, ...]:
    """The 10-20 names of a mirrored head. It brings a discharge from the back to where the eyes' artifacts are."""
    if sideways:
        names = tuple(map(mirrored, names))
    if lengthways:
        names = tuple(re.sub(r"^(Fp|F|P|O)(?=[\dz])", lambda part: _FRONT_AND_BACK[part[0]], name) for name in names)
    return names


def _with_suppressions(signal: np.ndarray, rng: Rng) -> np.ndarray:
    """Bursts between nearly flat segments."""
    gate = np.full(signal.shape[1], log_uniform(rng, 0.03, 0.3), np.float32)
    burst_seconds = log_uniform(rng, 0.6, 4)
    pause_seconds = log_uniform(rng, 1, 8)
    start = -samples(rng.uniform(0, burst_seconds)) + samples(rng.uniform(0, pause_seconds))
    while start < len(gate):
        length = samples(burst_seconds * rng.lognormal(0, 0.4))
        shapes.add_at(gate, shapes.envelope(length, log_uniform(rng, 0.03, 0.3), length / samples(2)), start)
        start += length + samples(pause_seconds * rng.lognormal(0, 0.5))
    return backgrounds.to_unit(signal * gate)


def _on_the_forehead(cap: Cap, recorded: np.ndarray, rng: Rng) -> np.ndarray:
    """A few of the channels as sources in the frontal lobes, the largest over one eye or both."""
    waves = recorded[rng.permutation(len(recorded))[:3]]
    waves = waves / (waves.std(axis=1, keepdims=True) + 1e-30)
    field = cap.near(_FOREHEAD[rng.integers(len(_FOREHEAD))], rng.uniform(0.06, 0.15))
    focus = shapes.peaked(cap.gains(field, rng)) * waves[0]
    return focus + np.float32(log_uniform(rng, 0.15, 0.7)) * backgrounds.spread(cap, waves[1:], rng)


def _recorded(trace: Trace, source: str, cap: Cap, length: int, rng: Rng) -> np.ndarray:
    taken = round(length * rng.integers(11, 23) / 16)
    recorded = stretch(trace, taken, rng).astype(np.float32) * shapes.sign(rng, 0.6)
    if rng.random() < 0.6:  # Many hospital references carry the heart, or more than the scalp itself does.
        recorded -= np.float32(rng.uniform(0.7, 1)) * recorded.mean(axis=0)
    if rng.random() < 0.25:
        signal = _on_the_forehead(cap, recorded, rng)
    elif len(cap) == 1 and rng.random() < 0.5:
        signal = recorded[[rng.integers(len(recorded))]]
    else:
        has_front = "Fp1" in trace.ch_names
        names = _turned(trace.ch_names, rng.random() < 0.5, rng.random() < (0.3 if has_front else 0.8))
        signal = cap.projection(names, source) @ recorded
    return backgrounds.to_unit(backgrounds.retuned(signal, length, rng, rng.uniform(0.2, 1)))


def patient(sources: SourcePools, person: str, cap: Cap, length: int, rng: Rng) -> np.ndarray:
    """A hospital or newborn recording, mirrored, inverted, and played at another speed."""
    if not sources.pools["patient"]:
        return backgrounds.asleep(sources, person, cap, length, rng)
    signal = _recorded(sources.pick("patient", rng), sources.name, cap, length, rng)
    if rng.random() < 0.1:
        signal = _with_suppressions(signal, rng)
    waking = backgrounds.awake(sources, person, cap, length, rng)
    return signal + np.float32(log_uniform(rng, 0.02, 0.4)) * waking


def anaesthetised(sources: SourcePools, person: str, cap: Cap, length: int, rng: Rng) -> np.ndarray:
    """Slow waves under a steady frontal alpha, or at depth, bursts and suppressions."""
    slow = backgrounds.asleep(sources, person, cap, length, rng)
    frequency = rng.uniform(7, 14)
    rows = min(len(cap), 3)
    alpha = shapes.noise(rng, length, frequency, frequency, order=rng.uniform(3, 7), rows=rows)
    alpha *= np.exp(rng.uniform(0.1, 0.6) * shapes.wobble(rng, length, log_uniform(rng, 0.5, 2)))
    signal = slow + np.float32(log_uniform(rng, 0.15, 1.5)) * backgrounds.spread(cap, alpha, rng)
    field = shapes.peaked(cap.gains(cap.near("AFz", rng.uniform(0.08, 0.16)), rng)) * shapes.sign(rng)
    for start in rng.integers(length, size=rng.poisson(log_uniform(rng, 0.3, 5))):
        shapes.add_at(signal, field * brain.k_complex(rng) * log_uniform(rng, 2, 7), int(start))
    if rng.random() < 0.45:
        signal = _with_suppressions(signal, rng)
    return backgrounds.to_unit(signal)
