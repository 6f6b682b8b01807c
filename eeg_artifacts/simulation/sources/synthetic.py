"""Synthetic people: 1/f background with alpha and beta, and their eye, muscle, heart and electrode signals."""

import numpy as np
from scipy import fft, special

from eeg_artifacts.signals.channels import TEN_TWENTY, electrode_positions
from eeg_artifacts.simulation.kinds import SFREQ
from eeg_artifacts.simulation.settings import RECIPES, Simulation
from eeg_artifacts.simulation.sources.pools import SourcePools, Trace

_SECONDS = 64
_LENGTH = round(_SECONDS * SFREQ)
_TIMES = np.arange(_LENGTH) / SFREQ
_FREQUENCIES = fft.rfftfreq(_LENGTH, 1 / SFREQ)


def _noise(rng: np.random.Generator, spectrum: np.ndarray, rows: int = 1) -> np.ndarray:
    """Gaussian noise of unit deviation with the given amplitude spectrum."""
    noise = fft.irfft(fft.rfft(rng.standard_normal((rows, _LENGTH), np.float32)) * spectrum.astype(np.float32))
    return noise / noise.std(axis=1, keepdims=True)


def _band(low: float, high: float, order: int = 2) -> np.ndarray:
    return _FREQUENCIES**order / np.hypot(_FREQUENCIES**order, low**order) / np.hypot(1, (_FREQUENCIES / high) ** order)


def _background(rng: np.random.Generator) -> np.ndarray:
    positions = np.array([electrode_positions()[name] for name in TEN_TWENTY])
    spread = np.exp(-np.square(np.linalg.norm(positions[:, None] - positions, axis=-1) / 0.065))
    spread = (spread / np.linalg.norm(spread, axis=1, keepdims=True)).astype(np.float32)
    slope = _band(0.5, 70) / (1 + _FREQUENCIES) ** rng.uniform(0.6, 1.0)
    alpha = _noise(rng, np.exp(-np.square((_FREQUENCIES - rng.uniform(8.5, 12)) / 0.8)), len(positions))
    waxing = np.exp(0.4 * _noise(rng, _band(0.05, 0.3)))
    back = special.expit(-(positions[:, 1:2] + 0.035) / 0.025) * rng.uniform(0.3, 1.6)
    # Bursts of beta over the front and centre are the brain's own fast activity, which is not muscle.
    beta = _noise(rng, np.exp(-np.square((_FREQUENCIES - rng.uniform(17, 26)) / 4)), len(positions))
    bursts = np.clip(_noise(rng, _band(0.1, 0.6, order=4)) - 0.5, 0, 1) * rng.uniform(0.3, 1.2)
    front = np.exp(-np.square(np.linalg.norm(positions - electrode_positions()["FCz"], axis=1, keepdims=True) / 0.11))
    rhythms = back * waxing * (spread @ alpha) + front * bursts * (spread @ beta)
    return (spread @ _noise(rng, slope, len(positions)) + rhythms) * rng.uniform(7e-6, 20e-6)


def _eye(rng: np.random.Generator, *, blinks: bool) -> tuple[np.ndarray, np.ndarray]:
    signal, spans, pace = np.zeros(_LENGTH), [], rng.uniform(0.8, 1.3)
    for start in range(round(SFREQ), _LENGTH - round(2 * SFREQ), round(2.5 * SFREQ)):
        length = round(SFREQ * pace * (rng.uniform(0.25, 0.5) if blinks else rng.uniform(0.5, 1.4)))
        phase = np.linspace(0, 1, length)
        if blinks:  # The lid closes faster than it opens.
            shape = np.sin(np.pi * phase ** rng.uniform(0.55, 0.8)) ** 2
        else:  # A saccade, a fixation that the amplifier lets sag, and the saccade back.
            edge = np.clip(np.minimum(phase, 1 - phase) * length / (0.06 * SFREQ), 0, 1)
            shape = rng.choice([-1, 1]) * np.sin(edge * np.pi / 2) ** 2 * np.exp(-phase * rng.uniform(0, 0.6))
        signal[start : start + length] = shape * rng.uniform(0.6, 1.4)
        spans.append((start, start + length))
    return signal[None], np.array(spans)


def _ecg(rng: np.random.Generator) -> np.ndarray:
    beats = np.cumsum(rng.uniform(0.6, 1.1) * rng.normal(1, 0.03, 2 * _SECONDS)) - 1
    since = _TIMES + 0.25 - beats[np.searchsorted(beats, _TIMES + 0.25) - 1] - 0.25
    waves = ((-0.17, 0.025, 0.12), (-0.025, 0.01, -0.15), (0, 0.012, 1), (0.03, 0.012, -0.25), (0.23, 0.05, 0.3))
    signal = sum(size * rng.uniform(0.7, 1.3) * np.exp(-0.5 * ((since - at) / width) ** 2) for at, width, size in waves)
    return np.atleast_2d(signal - np.mean(signal))


def synthetic_sources(seed: int, settings: Simulation) -> SourcePools:
    """Each seed and recipe has people of its own, so a model can be transferred to people it has not seen."""
    first = 1000 * RECIPES.index(settings.recipe)
    traces, everything = [], np.array([[0, _LENGTH]])
    for index in range(first, first + settings.people):
        rng, person = np.random.default_rng([seed, index]), f"synthetic{10_000 * seed + index + 1:03d}"
        tension = np.exp(0.35 * _noise(rng, _band(0.3, 3)))
        signals = {
            "clean": (_background(rng), everything),
            "vertical": _eye(rng, blinks=True),
            "horizontal": _eye(rng, blinks=False),
            "muscle": (_noise(rng, _band(rng.uniform(15, 35), rng.uniform(60, 110))) * tension, everything),
            "ecg": (_ecg(rng), everything),
            "motion": (
                _noise(rng, _band(0.7, rng.uniform(1.5, 5))) * np.exp(0.5 * _noise(rng, _band(0.2, 1))),
                everything,
            ),
            "wander": (_noise(rng, _band(0.15, 0.7)), everything),
        }
        traces += [
            Trace(pool, "synthetic", person, signal.astype(np.float32), spans, TEN_TWENTY if pool == "clean" else ())
            for pool, (signal, spans) in signals.items()
        ]
    return SourcePools(traces, "synthetic", "The synthetic sources")
