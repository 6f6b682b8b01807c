"""Drawing a stretch of clean EEG or of one artifact from the sources."""

from collections.abc import Callable

import numpy as np
from scipy import signal as scipy_signal

from eeg_artifacts.simulation.kinds import KINDS, SFREQ
from eeg_artifacts.simulation.sources.pools import SourcePools, Trace

_JOINT = round(0.06 * SFREQ)


def rms(signal: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(signal, dtype=float))))


def faded(wave: np.ndarray, seconds: float = 0.04) -> np.ndarray:
    """A copy that rises from zero and returns to it."""
    length = min(round(seconds * SFREQ), wave.shape[-1] // 2)
    ramp = np.sin(np.pi / 2 * (np.arange(length) + 1) / (length + 1)) ** 2
    wave = wave.astype(float)
    wave[..., :length] *= ramp
    wave[..., wave.shape[-1] - length :] *= ramp[::-1]
    return wave


def stretch(trace: Trace, length: int, rng: np.random.Generator, rows: slice = slice(None)) -> np.ndarray:
    """Usable signal, (rows, length). Where no span is long enough, several are cross-faded."""
    sizes = trace.spans[:, 1] - trace.spans[:, 0]
    room = np.cumsum(np.maximum(sizes - length + 1, 0) if sizes.max() >= length else sizes)
    start, stop = trace.spans[np.searchsorted(room, rng.integers(room[-1]), side="right")]
    if stop - start >= length:
        start += rng.integers(stop - start - length + 1)
        return trace.signal[rows, start : start + length].astype(float)
    result = np.zeros((len(trace.signal[rows]), length + sizes.max()))
    filled, rise = 0, np.sin(np.linspace(0, np.pi / 2, _JOINT))
    while filled < length:
        piece = trace.signal[rows, start:stop].astype(float)
        if filled:
            piece[:, :_JOINT] *= rise
            result[:, filled : filled + _JOINT] *= rise[::-1]
        result[:, filled : filled + piece.shape[1]] += piece
        filled += piece.shape[1] - _JOINT
        start, stop = trace.spans[np.searchsorted(room, rng.integers(room[-1]), side="right")]
    return result[:, :length]


def eye_pool(sources: SourcePools, kind: str, rng: np.random.Generator) -> str:
    pools = [pool for pool in KINDS[kind].pools if sources.pools[pool]]
    return pools[0] if rng.random() < 0.65 else pools[-1]


def eye_movements(trace: Trace, length: int, rng: np.random.Generator) -> np.ndarray:
    """Whole eye movements of one person, one after the other, until they last at least `length`."""
    events: list[np.ndarray] = []
    while sum(map(len, events)) < length:
        start, stop = trace.spans[rng.integers(len(trace.spans))]
        events.append(faded(trace.signal[0, start:stop]))
    return np.concatenate(events)


def around_event(trace: Trace, length: int, rng: np.random.Generator) -> np.ndarray:
    """A stretch of an eye recording that holds a movement, or lies inside a longer one."""
    start, stop = trace.spans[rng.integers(len(trace.spans))]
    first = rng.integers(min(start, stop - length), max(start, stop - length) + 1)
    wave = np.zeros(length)
    first = int(np.clip(first, min(0, trace.signal.shape[1] - length), max(0, trace.signal.shape[1] - length)))
    piece = trace.signal[0, max(first, 0) : first + length]
    wave[max(-first, 0) : max(-first, 0) + len(piece)] = faded(piece) if len(piece) < length else piece
    return wave


def _pulse(ecg: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The slow wave of an electrode that lies on an artery, in the rhythm of a recorded heart."""
    size = np.abs(np.gradient(ecg))
    beats = np.zeros(len(ecg))
    beats[scipy_signal.find_peaks(size, height=0.4 * size.max(), distance=0.4 * SFREQ)[0]] = 1
    beats[size.argmax()] = 1
    since = np.arange(round(1.2 * SFREQ)) / SFREQ / rng.uniform(0.06, 0.11)
    wave = scipy_signal.fftconvolve(beats, since**2 * np.exp(-since))[len(since) : len(ecg)]
    return wave - wave.mean()


def _pops(times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A sudden jump that decays. Beyond a second or so, it happens again."""
    wave, start, sign = np.zeros(len(times)), 0, rng.choice([-1, 1])
    while start < len(times):
        length = len(times) - start if len(times) - start < 1.3 * SFREQ else round(rng.uniform(0.3, 1.0) * SFREQ)
        wave[start:] += sign * rng.uniform(0.6, 1.4) * np.exp(-times[: len(times) - start] * SFREQ / length * 3.5)
        start += length
    return wave


def _phase(times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return 2 * np.pi * (np.exp(rng.uniform(np.log(1), np.log(20))) * times + rng.random())


_FORMULAS: dict[str, Callable[[np.ndarray, np.random.Generator], np.ndarray]] = {
    "pop": _pops,
    "mains": lambda times, rng: np.sin(2 * np.pi * (rng.choice([50, 60]) * times + rng.random())),
    "white": lambda times, rng: rng.standard_normal(len(times)),
    "square": lambda times, rng: scipy_signal.square(_phase(times, rng)),
    "sawtooth": lambda times, rng: scipy_signal.sawtooth(_phase(times, rng)),
}


def waveform(sources: SourcePools, kind: str, length: int, rng: np.random.Generator) -> np.ndarray:
    """Exactly `length` samples of one kind of artifact, with an RMS of one."""
    if kind in _FORMULAS:
        wave = _FORMULAS[kind](np.arange(length) / SFREQ, rng)
    elif KINDS[kind].label == "eyem":
        wave = around_event(sources.pick(eye_pool(sources, kind, rng), rng), length, rng)
    elif kind == "pulse":
        wave = _pulse(stretch(sources.pick("ecg", rng), length + round(1.2 * SFREQ), rng)[0], rng)
    else:
        wave = stretch(sources.pick(KINDS[kind].pools[0], rng), length, rng)[0]
    return wave / rms(wave)
