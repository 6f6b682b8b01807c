"""Each type of artifact over a whole recording, (channels, samples), in deviations of the background."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from eeg_artifacts.simulation.any_montage import shapes
from eeg_artifacts.simulation.any_montage.caps import Cap
from eeg_artifacts.simulation.any_montage.shapes import Rng, add_at, log_uniform, one_of, samples, times
from eeg_artifacts.simulation.kinds import SFREQ
from eeg_artifacts.simulation.scalp import EYES, MUSCLES
from eeg_artifacts.simulation.sources import waveforms
from eeg_artifacts.simulation.sources.pools import SourcePools


def onsets(rng: Rng, length: int, per_minute: float, *, busy: bool) -> np.ndarray:
    """Now and then, or one after the other for most of the time."""
    if not busy:
        return rng.integers(-samples(0.5), length, 1 + rng.poisson(per_minute * length / SFREQ / 60))
    pause = log_uniform(rng, 0.45, 1.6) * SFREQ
    starts = np.cumsum(pause * rng.lognormal(0, log_uniform(rng, 0.03, 0.35), int(length / pause) + 2)) - pause
    first, last = np.sort(rng.uniform(-0.7, 1.7, 2)) * length if rng.random() < 0.5 else (-length, length)
    return starts[(starts >= min(first, length / 2)) & (starts < max(last, length / 2 + 2 * pause))].astype(int)


def _blink(rng: Rng, pace: float) -> np.ndarray:
    """The lid closes faster than it opens."""
    closing, opening = pace * rng.uniform(0.03, 0.06), pace * rng.uniform(0.05, 0.11)
    since = times(samples(3.5 * closing + 6 * opening))
    wave = shapes.bump(since, 3.5 * closing, closing, opening)
    tail = shapes.bump(since, 3.5 * closing + 1.5 * opening, opening, 1.5 * opening)
    return wave + rng.uniform(-0.15, 0.25) * tail


def _plateau(rng: Rng, edge: float, longest: float) -> np.ndarray:
    """A look away and back, or closed eyes."""
    length = samples(log_uniform(rng, min(0.3, longest / 2), longest) + 2 * edge)
    sag = np.exp(-times(length) * rng.uniform(0, 1.2) * (rng.random() < 0.6))
    return shapes.envelope(length, edge, edge * rng.uniform(0.8, 2.5)) * sag


def _eye_wave(sources: SourcePools, pool: str, pace: float, rng: Rng, *, busy: bool) -> np.ndarray:
    has_pool = bool(sources.pools[pool])
    chances = {"event": 0.35 * has_pool, "stretch": 0.2 * has_pool * (not busy), "plateau": 0.12 + 0.25 * busy}
    kind = one_of(rng, chances | {"blink": (0.4 + 0.5 * busy) * (pool == "vertical")})
    if kind == "blink":
        return _blink(rng, pace)
    if kind == "plateau":
        longest = 0.8 if busy and rng.random() < 0.8 else 2.2
        if pool == "vertical" and rng.random() < 0.5:
            return _plateau(rng, rng.uniform(0.08, 0.25), longest)
        return _plateau(rng, rng.uniform(0.03, 0.12), longest) * shapes.sign(rng)
    trace = sources.pick(pool, rng)
    if kind == "event":
        start, stop = trace.spans[rng.integers(len(trace.spans))]
        wave = waveforms.faded(trace.signal[0, max(start - 16, 0) : stop + 16], 0.08)
    else:
        wave = waveforms.faded(
            waveforms.around_event(trace, samples(rng.uniform(1, 4)), rng), log_uniform(rng, 0.08, 0.4)
        )
    return shapes.peaked(shapes.at_speed(wave, log_uniform(rng, 0.8, 1.3))) * shapes.sign(
        rng, 0.9 if pool == "vertical" else 0.5
    )


def eye_gains(cap: Cap, pool: str, rng: Rng) -> np.ndarray:
    reach = rng.uniform(0.045, 0.09)
    left, right = (cap.near(eye, reach) for eye in EYES * [1 if pool == "vertical" else rng.uniform(1.5, 2.1), 1, 1])
    balance = rng.lognormal(0, 0.1 if rng.random() < 0.92 else 1.2)  # A wink, now and then.
    field = shapes.peaked(left + (balance if pool == "vertical" else -balance) * right)
    gains = cap.gains(field - rng.uniform(0, 0.12) * (pool == "vertical"), rng, 0.12)
    # A channel without a name may lie anywhere, and so may the reference of one with a name.
    if rng.random() < (0.3 if cap.named else 0.8):
        return shapes.peaked(gains) * shapes.sign(rng, 0.85)
    return gains / max(np.abs(gains).max(), 1e-3) ** 0.4


def eyes(sources: SourcePools, cap: Cap, length: int, rng: Rng, *, busy: bool) -> np.ndarray:
    waves = {"vertical": np.zeros(length, np.float32), "horizontal": np.zeros(length, np.float32)}
    size, pace, vertical = log_uniform(rng, 4, 45), log_uniform(rng, 0.7, 1.6), rng.uniform(0.45, 1)
    # Someone who reads, follows a cue or flutters makes the same movement many times, as regularly as a heart beats.
    repeats = rng.uniform(0.85, 1) * (busy and rng.random() < 0.6)
    scatter, turn = rng.uniform(0.1, 0.35 if repeats else 0.6), shapes.sign(rng, 0.75)
    pool, wave = "", np.zeros(0)
    for start in onsets(rng, length, log_uniform(rng, 3, 20), busy=busy):
        if pool and rng.random() < repeats:
            wave = wave * (turn if pool == "horizontal" else 1)
        else:
            pool = "vertical" if rng.random() < vertical else "horizontal"
            wave = _eye_wave(sources, pool, pace, rng, busy=busy) * (1 if pool == "vertical" else 0.6)
        add_at(waves[pool], shapes.at_speed(wave, rng.lognormal(0, 0.1)) * size * rng.lognormal(0, scatter), start)
    return np.hstack([eye_gains(cap, pool, rng) for pool in waves]) @ np.array(list(waves.values()))


def _muscle_waves(sources: SourcePools, length: int, rows: int, rng: Rng) -> np.ndarray:
    if sources.pools["muscle"] and rng.random() < 0.7:
        trace = sources.pick("muscle", rng)
        waves = np.array([shapes.unit(waveforms.stretch(trace, length, rng)[0]) for _ in range(rows)], np.float32)
        if rng.random() < 0.3:  # Scalp muscle reaches lower than the filtered sources do.
            waves += log_uniform(rng, 0.1, 0.4) * shapes.noise(rng, length, log_uniform(rng, 4, 12), 20, rows=rows)
        return waves
    waves = shapes.noise(rng, length, log_uniform(rng, 12, 45), log_uniform(rng, 45, 130), rows=rows)
    # Single motor units stand out of a weak contraction.
    return shapes.unit(waves * np.exp(rng.uniform(0, 0.9) * shapes.wobble(rng, length, log_uniform(rng, 10, 60))))


def _muscle_gains(cap: Cap, rng: Rng) -> np.ndarray:
    reach = log_uniform(rng, 0.03, 0.13)
    if rng.random() < 0.3:
        field = cap.near(cap.any_electrode(rng), reach / 2)
    else:
        strengths = rng.permutation([1, rng.uniform(0.4, 1) * (rng.random() < 0.6)])
        sides = MUSCLES[rng.integers(len(MUSCLES))]
        field = strengths[0] * cap.near(sides[0], reach) + strengths[1] * cap.near(sides[1], reach)
    gains = np.sqrt(np.square(cap.matrix) @ np.square(field * rng.lognormal(0, 0.2, len(field))))
    return shapes.peaked(gains).astype(np.float32)[:, None]


def muscles(sources: SourcePools, cap: Cap, length: int, rng: Rng, *, busy: bool) -> np.ndarray:
    signal, gains, size = np.zeros((len(cap), length), np.float32), _muscle_gains(cap, rng), log_uniform(rng, 0.7, 12)
    rows = min(len(cap), 5)
    # Each electrode lies over other motor units, so channels are only partly alike.
    blend = np.eye(rows)[0] * rng.uniform(0, 2) + rng.normal(0, 0.7, (len(cap), rows))
    blend = (blend / np.linalg.norm(blend, axis=1, keepdims=True)).astype(np.float32)
    if busy:  # Chewing or clenching, on top of some lasting tension.
        course = np.full(length, rng.uniform(0.1, 1) * (rng.random() < 0.4), np.float32)
        for start in onsets(rng, length, 0, busy=True):
            add_at(course, rng.lognormal(0, 0.3) * shapes.envelope(samples(log_uniform(rng, 0.2, 1)), 0.08, 0.1), start)
        return size * gains * (blend @ _muscle_waves(sources, length, rows, rng)) * course
    for start in onsets(rng, length, 3, busy=False):
        span = samples(log_uniform(rng, 0.3, 6) if rng.random() < 0.92 else rng.uniform(6, 20))
        course = shapes.envelope(span, log_uniform(rng, 0.02, 0.3), log_uniform(rng, 0.02, 0.3))
        course *= np.exp(rng.uniform(0, 0.4) * shapes.wobble(rng, span, log_uniform(rng, 1, 5)))
        add_at(signal, size * gains * (blend @ _muscle_waves(sources, span, rows, rng)) * course, start - span // 4)
        if rng.random() < 0.6:
            gains, size = _muscle_gains(cap, rng), log_uniform(rng, 0.7, 12)
    return signal


def _pop(rng: Rng) -> np.ndarray:
    """A jump that decays, or a step that lasts until the contact returns."""
    decay = log_uniform(rng, 0.02, 0.9)
    since = times(samples(5 * decay))
    wave = np.exp(-since / decay) - np.exp(-since / log_uniform(rng, 0.001, min(0.02, decay / 4)))
    if rng.random() < 0.15:
        return np.exp(-times(samples(log_uniform(rng, 0.15, 1.8))) * rng.uniform(0, 2))
    return shapes.peaked(wave) * shapes.envelope(len(wave), 1e-3, decay)


def _electrode_wave(sources: SourcePools, rng: Rng) -> tuple[np.ndarray, bool]:
    """An artifact of unit size, and whether it comes from movement, which can shake other electrodes too."""
    chances = {"motion": 0.5 * sources.has("motion"), "wander": 0.08 * sources.has("wander"), "pop": 0.3}
    kind = one_of(rng, chances | {"rattle": 0.07, "white": 0.015, "mains": 0.015, "square": 0.01, "sawtooth": 0.01})
    if kind == "pop":
        wave = _pop(rng)
        return wave * rng.uniform(1.8, 3), False
    span = samples(log_uniform(rng, 0.5, 6) * (1 + (kind == "wander")))
    if kind == "rattle":  # A contact that comes and goes.
        wave, pop = np.zeros(span + samples(1), np.float32), _pop(rng)
        for start in rng.integers(span, size=2 + rng.poisson(span / SFREQ * log_uniform(rng, 0.7, 5))):
            add_at(wave, pop * rng.normal(0.3, 1), start)
    else:
        speed = log_uniform(rng, 0.7, 1.5) if kind in ("motion", "wander") and rng.random() < 0.5 else 1
        wave = shapes.at_speed(waveforms.waveform(sources, kind, span, rng), speed)
    if kind == "motion" and sources.has("wander") and rng.random() < 0.25:
        wave += rng.uniform(0.2, 1) * waveforms.waveform(sources, "wander", len(wave), rng)
    if kind == "motion" and rng.random() < 0.5:  # What the source's low-pass took away.
        wave += log_uniform(rng, 0.01, 0.12) * shapes.noise(rng, len(wave), 15, log_uniform(rng, 25, 80))[0]
    rise = 1e-3 if kind == "rattle" else log_uniform(rng, 0.02, 0.4)
    wave = shapes.unit(wave * shapes.envelope(len(wave), rise, log_uniform(rng, 0.03, 0.4)))
    return wave, kind in ("motion", "wander")


def electrodes(sources: SourcePools, cap: Cap, length: int, rng: Rng, *, busy: bool) -> np.ndarray:
    signal, place = np.zeros((len(cap), length), np.float32), cap.any_electrode(rng)
    for start in onsets(rng, length, 25 if busy else 2 * np.sqrt(len(cap)), busy=False):
        wave, shakes = _electrode_wave(sources, rng)
        place = place if busy else cap.any_electrode(rng)
        reach = log_uniform(rng, 0.02, 0.15) if shakes and rng.random() < 0.3 else 1e-5
        gains = shapes.peaked(cap.gains(cap.near(place, reach), rng, 0.6))
        size = log_uniform(rng, 1.6, 18) if rng.random() < 0.9 else log_uniform(rng, 18, 80)
        add_at(signal, gains * wave * (size * shapes.sign(rng)), start - len(wave) // 4)
    if len(cap) >= 4 and rng.random() < 0.07:  # An electrode that has come off.
        wave = shapes.noise(rng, length, log_uniform(rng, 0.3, 2), log_uniform(rng, 2, 60), order=rng.uniform(0.5, 1.5))
        signal += shapes.peaked(cap.gains(cap.near(cap.any_electrode(rng), 1e-5), rng)) * wave * log_uniform(rng, 5, 30)
    return signal


def pulses(sources: SourcePools, cap: Cap, length: int, rng: Rng, *, busy: bool) -> np.ndarray:
    signal = np.zeros((len(cap), length), np.float32)
    span = length + samples(2) if rng.random() < 0.7 else samples(rng.uniform(7, 14))
    kind, speed = one_of(rng, {"ecg": 0.55, "pulse": 0.45}), log_uniform(rng, 0.8, 1.3)
    wave = shapes.at_speed(waveforms.waveform(sources, kind, int(span * speed), rng), speed)
    if kind == "ecg":  # The heart's field crosses the head from one side to the other.
        field, size = cap.positions @ (np.array([1, 0.4, 0.3]) + rng.normal(0, 0.25, 3)), log_uniform(rng, 0.6, 2.5)
    else:  # An artery swells and ebbs through the whole beat, where a blink leaves a pause.
        wave = shapes.unit(ndimage.gaussian_filter1d(wave, rng.uniform(0.02, 0.09) * SFREQ))
        field, size = cap.near(cap.any_electrode(rng), 1e-5), log_uniform(rng, 1, 4)
    wave *= shapes.envelope(len(wave), 0.2, 0.2) * size * shapes.sign(rng)
    start = -samples(1) if span > length else int(rng.integers(-span // 3, max(length - 2 * span // 3, 1)))
    add_at(signal, shapes.peaked(cap.gains(field, rng)) * wave, start)
    return signal


MAKERS: dict[str, Callable[..., np.ndarray]] = {"eyem": eyes, "musc": muscles, "elec": electrodes, "pulse": pulses}
