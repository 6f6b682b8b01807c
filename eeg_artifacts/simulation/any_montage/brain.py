"""Brain activity that looks like an artifact and must be kept. Sizes are in deviations of the background."""

from collections.abc import Callable, Iterator

import numpy as np

from eeg_artifacts.simulation.any_montage import backgrounds, shapes
from eeg_artifacts.simulation.any_montage.caps import Cap
from eeg_artifacts.simulation.any_montage.shapes import Rng, bump, log_uniform, samples, times
from eeg_artifacts.simulation.kinds import SFREQ
from eeg_artifacts.simulation.sources.pools import SourcePools

Event = tuple[np.ndarray, int]  # A signal on every channel, and where it starts.


def spike(rng: Rng) -> np.ndarray:
    """A spike, a sharp wave or a run of spikes, mostly with a slow wave after it."""
    since, width = times(samples(1.2)), log_uniform(rng, 0.008, 0.05)
    wave, at = np.zeros_like(since), 0.2
    for _ in range(1 if width > 0.02 or rng.random() < 0.7 else rng.integers(2, 6)):
        size = rng.uniform(0.6, 1)
        wave -= size * bump(since, at, width, width * rng.uniform(1, 1.6))
        wave += size * rng.uniform(0, 0.4) * bump(since, at - 2.2 * width, width, width)
        wave += size * rng.uniform(0.1, 0.9) * bump(since, at + 3 * width, width, 2 * width)
        at += rng.uniform(4, 6) * width
    slow = rng.uniform(0.04, 0.11)
    wave -= (
        shapes.sign(rng, 0.7) * rng.uniform(0, 1.1) * bump(since, at + 1.3 * slow, slow, slow * rng.uniform(0.7, 1.3))
    )
    return shapes.peaked(wave)


def k_complex(rng: Rng) -> np.ndarray:
    """A negative wave and a slower positive one. The briefest are vertex waves."""
    since, width = times(samples(3)), log_uniform(rng, 0.05, 0.22)
    wave = -bump(since, 0.9, width * rng.uniform(0.8, 1.4), width)
    wave += rng.uniform(0, 0.45) * bump(since, 0.9 - 2.3 * width, 0.7 * width, 0.7 * width)
    wave += rng.uniform(0.3, 1.1) * bump(since, 0.9 + rng.uniform(1.8, 3) * width, width, width * rng.uniform(1, 2.2))
    wave -= rng.uniform(0, 0.4) * bump(since, 0.9 + 6 * width, 1.3 * width, 1.5 * width)
    return shapes.peaked(wave * (1 + 0.12 * shapes.wobble(rng, len(wave), 7)))


def _cycles(rng: Rng, length: int, first: float, last: float, jitter: float) -> np.ndarray:
    """The running count of cycles of a rhythm that glides from one frequency to another."""
    rate = np.geomspace(first, last, length) * np.exp(jitter * shapes.wobble(rng, length, first / 2))
    return (np.cumsum(rate) / SFREQ + rng.random()).astype(np.float32)


def rhythm(rng: Rng, length: int, frequency: float) -> np.ndarray:
    """A spindle, or a burst of theta, alpha, mu or beta."""
    phase = np.float32(2 * np.pi) * _cycles(rng, length, frequency, frequency * rng.uniform(0.92, 1.05), 0.05)
    wave = np.sin(phase) + rng.uniform(0, 0.3) * np.cos(2 * phase)
    edge = min(length / SFREQ / 2, 1.0)
    return wave * np.exp(0.25 * shapes.wobble(rng, length, 2)) * shapes.envelope(length, edge, edge)


def _harmonic(rng: Rng, length: int, frequency: float) -> np.ndarray:
    cycles = _cycles(rng, length, frequency, frequency * log_uniform(rng, 0.4, 1.5), log_uniform(rng, 0.04, 0.3))
    orders = np.arange(1, np.clip(int(45 / frequency), 1, 7) + 1, dtype=np.float32)[:, None]
    shifts = rng.uniform(0, 6.3) + rng.normal(0, log_uniform(rng, 0.1, 2), orders.shape).astype(np.float32)
    wave = (np.cos(np.float32(2 * np.pi) * orders * cycles + shifts) / orders ** rng.uniform(0.7, 2.5)).sum(axis=0)
    return wave * np.exp(rng.uniform(0.1, 0.5) * shapes.wobble(rng, length, frequency * log_uniform(rng, 0.2, 1)))


def _discharges(rng: Rng, length: int, frequency: float) -> np.ndarray:
    """Spike-waves or periodic discharges, no two quite alike."""
    cycles = _cycles(rng, length, frequency, frequency * log_uniform(rng, 0.55, 1.2), log_uniform(rng, 0.04, 0.45))
    speed = max(frequency / 3, 1)
    one, other = (shapes.at_speed(spike(rng), speed) for _ in range(2))
    wave, variety, scatter = np.zeros(length, np.float32), rng.uniform(0, 0.5), rng.uniform(0.1, 0.5)
    for start in np.flatnonzero(np.diff(cycles.astype(int))).tolist():
        shapes.add_at(wave, rng.lognormal(0, scatter) * (one + rng.normal(0, variety) * other), start - len(one) // 6)
    return wave - rng.uniform(0.5, 1) * wave.mean()


def seizure(sources: SourcePools, rng: Rng, length: int) -> np.ndarray:
    """One or two patterns, the second of which takes over from the first or rides on it."""

    def pattern() -> np.ndarray:
        chances = {
            "harmonic": 0.35,
            "discharges": 0.35,
            "ragged": 0.1,
            "recorded": 0.25 * bool(sources.pools["seizure"]),
        }
        kind = shapes.one_of(rng, chances)
        if kind == "recorded":
            return backgrounds.recorded(sources, "seizure", length, rng, log_uniform(rng, 0.6, 3))
        if kind == "ragged":
            middle = log_uniform(rng, 2, 12)
            return shapes.noise(rng, length, middle, middle * 1.3, order=rng.uniform(2, 4))[0]
        if kind == "harmonic":
            return shapes.unit(_harmonic(rng, length, log_uniform(rng, 1.3, 28)))
        return shapes.unit(_discharges(rng, length, log_uniform(rng, 0.8, 7))) * shapes.sign(rng)

    wave = pattern()
    if rng.random() < 0.55:
        share = np.clip(rng.uniform(0.1, 0.6) + 0.35 * shapes.wobble(rng, length, 0.25), 0, 1)
        wave = (1 - share) * wave + share * pattern()
    ragged = (
        log_uniform(rng, 0.03, 0.5)
        * shapes.noise(rng, length, 1.5, log_uniform(rng, 3, 18), order=rng.uniform(1.5, 3))[0]
    )
    growth = np.exp(rng.uniform(0, 0.5) * shapes.wobble(rng, length, 0.3))
    return shapes.unit((wave + ragged) * growth) * shapes.envelope(
        length, log_uniform(rng, 0.03, 3), log_uniform(rng, 0.03, 1)
    )


def _field(cap: Cap, rng: Rng, focal: float) -> np.ndarray:
    """A patch of cortex under any electrode, or the wide field over the front and centre."""
    if rng.random() < focal:
        place, reach = cap.any_electrode(rng) + rng.normal(0, 0.012, 3), rng.uniform(0.04, 0.1)
        field = cap.near(place, reach) - rng.uniform(0, 0.5) * cap.near(place + rng.normal(0, 0.05, 3), 1.3 * reach)
    else:
        field = cap.near(
            shapes.one_of(rng, {"Fz": 0.45, "FCz": 0.2, "Cz": 0.2, "AFz": 0.1, "POz": 0.05}), rng.uniform(0.08, 0.18)
        )
    return shapes.peaked(cap.gains(field, rng))


def _travelling(cap: Cap, field: np.ndarray, wave: np.ndarray, rng: Rng) -> np.ndarray:
    """Unlike the eyes' field, the brain's does not rise and fall at once everywhere."""
    if len(cap) == 1:
        return field * wave
    lagging = np.pad(wave, (int(rng.integers(3, 20)), 0))[: len(wave)]
    return field * wave + rng.uniform(0.1, 0.5) * _field(cap, rng, 0.8) * (lagging - rng.random() * wave)


def _count(rng: Rng, length: int, per_minute: float) -> int:
    return int(rng.poisson(per_minute * length / SFREQ / 60))


def _anywhere(rng: Rng, length: int, signal: np.ndarray) -> Event:
    return signal, int(rng.integers(length)) - signal.shape[1] // 2


def _swings(cap: Cap, length: int, rng: Rng) -> np.ndarray:
    """The slow potentials of cortex and skin, which the sources' high-pass took away and many recordings keep."""
    high, rows = log_uniform(rng, 0.15, 1), min(len(cap) + 1, 4)
    waves = shapes.noise(rng, length, 0.1, high, order=rng.uniform(1, 1.8), rows=rows + len(cap))
    waves *= np.exp(rng.uniform(0, 0.5) * shapes.wobble(rng, length, 0.5))
    return backgrounds.spread(cap, waves[:rows], rng) + np.float32(rng.uniform(0, 0.7)) * waves[rows:]


def _delta_burst(rng: Rng) -> np.ndarray:
    """Intermittent rhythmic delta, as in drowsiness, overbreathing and encephalopathy."""
    length, frequency = samples(log_uniform(rng, 1.2, 12)), log_uniform(rng, 1.3, 3.5)
    phase = np.float32(2 * np.pi) * _cycles(rng, length, frequency, frequency, rng.uniform(0.05, 0.25))
    wave = np.sin(phase) + rng.uniform(0, 0.35) * np.cos(2 * phase + rng.uniform(0, 6.3))
    return wave * np.exp(0.35 * shapes.wobble(rng, length, frequency)) * shapes.envelope(length, 0.4, 0.5)


def waking(sources: SourcePools, cap: Cap, length: int, rng: Rng) -> Iterator[Event]:
    if rng.random() < 0.4:
        yield _swings(cap, length, rng) * log_uniform(rng, 0.4, 1.8), 0
    if rng.random() < 0.18:
        field, size = _field(cap, rng, 0.5), log_uniform(rng, 1.3, 4.5)
        for _ in range(1 + _count(rng, length, 5)):
            yield _anywhere(rng, length, _travelling(cap, field, size * _delta_burst(rng), rng))
    for _ in range(_count(rng, length, 2)):
        frequency = shapes.one_of(rng, {rng.uniform(8, 13): 0.55, rng.uniform(4, 8): 0.25, rng.uniform(14, 28): 0.2})
        wave = (
            rhythm(rng, samples(log_uniform(rng, 0.6, 8)), frequency)
            * log_uniform(rng, 1.5, 7)
            * min(12 / frequency, 1)
        )
        yield _anywhere(rng, length, _travelling(cap, _field(cap, rng, 0.8), wave, rng))


def sleeping(sources: SourcePools, cap: Cap, length: int, rng: Rng) -> Iterator[Event]:
    field, polarity = _field(cap, rng, 0.15), shapes.sign(rng, 0.7)
    for _ in range(_count(rng, length, log_uniform(rng, 2, 16))):
        yield _anywhere(
            rng, length, _travelling(cap, field, polarity * log_uniform(rng, 2.5, 13) * k_complex(rng), rng)
        )
    for _ in range(_count(rng, length, 6)):
        wave = rhythm(rng, samples(log_uniform(rng, 0.5, 2.5)), rng.uniform(11, 16)) * log_uniform(rng, 0.4, 3)
        yield _anywhere(rng, length, _travelling(cap, _field(cap, rng, 0.3), wave, rng))
    for _ in range(_count(rng, length, 2.5)):
        size = samples(log_uniform(rng, 1.5, 7))
        wave = shapes.noise(rng, size, log_uniform(rng, 0.7, 2), log_uniform(rng, 1, 3), order=3)[0] * log_uniform(
            rng, 1.2, 4
        )
        yield _anywhere(rng, length, _travelling(cap, field, wave * shapes.envelope(size, 0.5, 0.6), rng))


def between_seizures(sources: SourcePools, cap: Cap, length: int, rng: Rng) -> Iterator[Event]:
    field, usual, size = _field(cap, rng, 0.75) * shapes.sign(rng, 0.7), spike(rng), log_uniform(rng, 3, 16)
    for _ in range(1 + _count(rng, length, log_uniform(rng, 2, 40))):
        wave = (usual if rng.random() < 0.6 else spike(rng)) * size * rng.lognormal(0, 0.3)
        yield _anywhere(rng, length, _travelling(cap, field, wave, rng))
    for _ in range(_count(rng, length, 3)):
        wave = seizure(sources, rng, samples(log_uniform(rng, 1, 5))) * log_uniform(rng, 1.2, 6)
        yield _anywhere(rng, length, _travelling(cap, field, wave, rng))


def seizing(sources: SourcePools, cap: Cap, length: int, rng: Rng) -> Iterator[Event]:
    """The onset of a seizure, its end, or its middle."""
    part = shapes.one_of(rng, {"onset": 0.35, "end": 0.1, "middle": 0.4, "brief": 0.15})
    span = samples(log_uniform(rng, 3, 10)) if part == "brief" else length + samples(4)
    start = {"onset": rng.uniform(0, 0.92), "end": -rng.uniform(0.3, 1), "middle": -0.18, "brief": rng.uniform(0, 0.6)}
    size = log_uniform(rng, 1.5, 14)
    for share in (1, rng.uniform(0.1, 0.7))[: min(len(cap), 2)]:
        wave = share * size * seizure(sources, rng, span)
        yield _travelling(cap, _field(cap, rng, 0.6), wave, rng), round(start[part] * length)


EVENTS: dict[str, Callable[[SourcePools, Cap, int, Rng], Iterator[Event]]] = {
    "awake": waking,
    "asleep": sleeping,
    "interictal": between_seizures,
    "ictal": seizing,
}
