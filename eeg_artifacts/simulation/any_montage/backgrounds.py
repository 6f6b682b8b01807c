"""Ongoing EEG on a cap, awake or asleep, with a deviation of about one."""

import numpy as np
from scipy import fft

from eeg_artifacts.simulation.any_montage import shapes
from eeg_artifacts.simulation.any_montage.caps import Cap
from eeg_artifacts.simulation.any_montage.shapes import Rng, log_uniform
from eeg_artifacts.simulation.kinds import SFREQ
from eeg_artifacts.simulation.sources.pools import SourcePools, Trace
from eeg_artifacts.simulation.sources.waveforms import stretch

_KNOTS = np.log([0.25, 1, 2.5, 5, 8, 10, 13, 20, 35, 70, 128])


def to_unit(signal: np.ndarray) -> np.ndarray:
    return signal / np.float32(np.sqrt(np.median(np.square(signal).mean(axis=1))) + 1e-30)


def retuned(signal: np.ndarray, length: int, rng: Rng, strength: float) -> np.ndarray:
    """Play the signal in `length` samples, through a random equaliser: two dozen people do not cover all spectra."""
    spectrum = fft.rfft(signal.astype(np.float32))
    tilt = rng.normal(0, 0.22) * (_KNOTS - np.log(8)) + rng.normal(0, 0.2, len(_KNOTS))
    tilt[4:7] += rng.normal(0, 0.4) * np.array([0.6, 1, 0.6])
    frequencies = np.log(np.arange(spectrum.shape[1]) * SFREQ / length + 1e-3)
    return fft.irfft(spectrum * np.exp(strength * np.interp(frequencies, _KNOTS, tilt)).astype(np.float32), length)


def awake(sources: SourcePools, person: str, cap: Cap, length: int, rng: Rng) -> np.ndarray:
    trace = sources.pick("clean", rng, person)
    if sources.pools["quiet"] and rng.random() < 0.4:
        other = sources.pick("quiet", rng)
        trace = other if len(other.signal) >= min(len(cap), 8) else trace
    return shown(trace, sources.name, cap, length, rng)


def shown(trace: Trace, source: str, cap: Cap, length: int, rng: Rng, max_unplaced: int = 7) -> np.ndarray:
    """A trace on the cap. One of `max_unplaced` channels or fewer is dealt out, and a larger one interpolated."""
    taken = length if rng.random() < 0.5 else round(length * rng.integers(13, 21) / 16)
    recorded = stretch(trace, taken, rng).astype(np.float32)
    if len(cap) <= len(recorded) <= max_unplaced:
        signal = recorded[rng.permutation(len(recorded))[: len(cap)]]
    else:
        signal = cap.projection(trace.ch_names, source) @ recorded
        # Interpolated and ICA-cleaned channels are more alike than real ones, so each gets a part of its own.
        if len(cap) > 20 or rng.random() < 0.5:
            own = [np.roll(recorded[rng.integers(len(recorded)), ::-1], rng.integers(taken)) for _ in signal]
            signal = to_unit(signal) + np.float32(log_uniform(rng, 0.1, 0.4)) * to_unit(np.array(own))
    return to_unit(retuned(signal, length, rng, 0.3 if rng.random() < 0.4 else 1.0))


def recorded(sources: SourcePools, pool: str, length: int, rng: Rng, speed: float) -> np.ndarray:
    """One channel of recorded sleep or seizure, played faster or slower."""
    trace = sources.pick(pool, rng)
    row = int(rng.integers(len(trace.signal)))
    wave = stretch(trace, int(length * speed) + 3, rng, slice(row, row + 1))[0]
    return shapes.unit(shapes.at_speed(wave, speed)[:length]) * shapes.sign(rng)


def spread(cap: Cap, waves: np.ndarray, rng: Rng) -> np.ndarray:
    """Each wave over a wide patch of the scalp."""
    fields = [cap.near(cap.any_electrode(rng), rng.uniform(0.07, 0.16)) for _ in waves]
    return to_unit(np.hstack([cap.gains(field, rng) for field in fields]) @ waves)


def _slow_waves(length: int, rng: Rng) -> np.ndarray:
    wave = shapes.noise(
        rng, length, log_uniform(rng, 0.3, 1.0), log_uniform(rng, 0.8, 3.5), order=rng.uniform(1.1, 2.2)
    )[0]
    wave *= np.exp(rng.uniform(0.1, 0.55) * shapes.wobble(rng, length, log_uniform(rng, 0.3, 1.2)))
    return shapes.unit(wave + rng.normal(0, 0.08) * (np.square(wave) - 1))  # Troughs are sharper than crests.


def asleep(sources: SourcePools, person: str, cap: Cap, length: int, rng: Rng) -> np.ndarray:
    """From light to deep sleep. Slowing from disease or anaesthesia looks much the same."""
    is_recorded = bool(sources.pools["sleep"]) and rng.random() < 0.5
    waves = [
        recorded(sources, "sleep", length, rng, log_uniform(rng, 0.7, 1.4)) if is_recorded else _slow_waves(length, rng)
        for _ in range(min(len(cap), 5))
    ]
    waking = log_uniform(rng, 0.03, 0.4) if is_recorded else log_uniform(rng, 0.12, 0.7)
    return to_unit(spread(cap, np.array(waves), rng) + np.float32(waking) * awake(sources, person, cap, length, rng))
