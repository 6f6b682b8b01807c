"""Drawing a segment of clean EEG, or the time course of one artifact, from the sources."""

from collections.abc import Callable

import numpy as np
from scipy import signal as scipy_signal

from eeg_artifacts.simulation.kinds import KINDS
from eeg_artifacts.simulation.sources.pools import SourcePools, Trace
from eeg_artifacts.simulation.units import SFREQ

CROSS_FADE_SECONDS = 0.06
VERTICAL_CHANCE = 0.65  # That an artifact of the kind `eye` is a vertical movement.

MIN_BEAT_SLOPE = 0.4  # A heartbeat is at least this steep, as a fraction of the steepest.
MIN_BEAT_INTERVAL_SECONDS = 0.4
PULSE_SECONDS = 1.2  # How long the wave of one beat is followed.
PULSE_TIME_CONSTANT_SECONDS = (0.06, 0.11)  # The wave peaks after two of these.

MAX_POP_SECONDS = 1.3  # A longer artifact is several pops.
POP_INTERVAL_SECONDS = (0.3, 1.0)
POP_HEIGHT = (0.6, 1.4)
POP_TIME_CONSTANTS = 3.5  # So many pass before the next pop, or the end.

MAINS_HZ = (50, 60)
PERIODIC_HZ = (1, 20)  # Of square and sawtooth waves.


def rms(signal: np.ndarray) -> float:
    """The root mean square of all the samples."""
    return float(np.sqrt(np.mean(np.square(signal, dtype=float))))


def fade(wave: np.ndarray, seconds: float = 0.04) -> np.ndarray:
    """A copy that rises from zero over so many seconds and returns to it, along the last axis."""
    length = wave.shape[-1]
    edge = min(round(seconds * SFREQ), length // 2)
    angles = np.pi / 2 * (np.arange(edge) + 1) / (edge + 1)
    ramp = np.sin(angles) ** 2
    faded = wave.astype(float)
    faded[..., :edge] *= ramp
    faded[..., length - edge :] *= ramp[::-1]
    return faded


def _weighted_span(trace: Trace, weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw the start and stop of a span, with a chance in proportion to its whole-numbered weight."""
    cumulative = np.cumsum(weights)
    index = np.searchsorted(cumulative, rng.integers(cumulative[-1]), side="right")
    return trace.spans[index]


def _cross_faded_spans(trace: Trace, length: int, rng: np.random.Generator, rows: slice) -> np.ndarray:
    """Join random spans until they fill `length`. A sine fades each in and a cosine the last out, to keep the power."""
    overlap = round(CROSS_FADE_SECONDS * SFREQ)
    rise = np.sin(np.linspace(0, np.pi / 2, overlap))
    signal = trace.signal[rows]
    weights = trace.span_lengths
    joined = np.zeros((len(signal), length + weights.max()))

    filled = 0
    start, stop = _weighted_span(trace, weights, rng)
    while filled < length:
        piece = signal[:, start:stop].astype(float)
        if filled:
            piece[:, :overlap] *= rise
            joined[:, filled : filled + overlap] *= rise[::-1]
        joined[:, filled : filled + piece.shape[1]] += piece
        filled += piece.shape[1] - overlap
        start, stop = _weighted_span(trace, weights, rng)
    return joined[:, :length]


def random_segment(trace: Trace, length: int, rng: np.random.Generator, rows: slice = slice(None)) -> np.ndarray:
    """Draw usable signal, shaped (rows, length). Where no span is long enough, several are cross-faded."""
    n_places = np.maximum(trace.span_lengths - length + 1, 0)
    if not n_places.any():
        return _cross_faded_spans(trace, length, rng, rows)
    start, stop = _weighted_span(trace, n_places, rng)
    start += rng.integers(stop - start - length + 1)
    return trace.signal[rows, start : start + length].astype(float)


def random_channel_segment(trace: Trace, length: int, rng: np.random.Generator) -> np.ndarray:
    """Draw usable signal from any one of a trace's channels, shaped (length,)."""
    row = int(rng.integers(len(trace.signal)))
    return random_segment(trace, length, rng, slice(row, row + 1))[0]


def eye_direction(sources: SourcePools, kind: str, rng: np.random.Generator) -> str:
    """Draw "vertical" or "horizontal", of those that the kind allows and the sources have."""
    directions = [pool for pool in KINDS[kind].pools if sources.pools[pool]]
    if rng.random() < VERTICAL_CHANCE:
        return directions[0]
    return directions[-1]


def eye_movements(trace: Trace, length: int, rng: np.random.Generator) -> np.ndarray:
    """Draw whole eye movements of one person, one after the other, until they last at least `length`."""
    movements = []
    filled = 0
    while filled < length:
        start, stop = trace.random_span(rng)
        movement = fade(trace.signal[0, start:stop])
        movements.append(movement)
        filled += len(movement)
    return np.concatenate(movements)


def around_event(trace: Trace, length: int, rng: np.random.Generator) -> np.ndarray:
    """Draw `length` samples of an eye recording that hold a whole movement, or lie inside a longer one."""
    recorded = trace.signal[0]
    event_start, event_stop = trace.random_span(rng)
    earliest, latest = sorted((event_start, event_stop - length))
    start = rng.integers(earliest, latest + 1)

    spare = len(recorded) - length
    if spare >= 0:
        start = np.clip(start, 0, spare)
        return recorded[start : start + length].astype(float)
    # The whole recording is too short, so it is put between zeros.
    padding = -np.clip(start, spare, 0)
    wave = np.zeros(length)
    wave[padding : padding + len(recorded)] = fade(recorded)
    return wave


def _pulse(trace: Trace, length: int, rng: np.random.Generator) -> np.ndarray:
    """Draw the slow wave of an electrode that lies on an artery, in the rhythm of a recorded heart."""
    # The ECG begins early, so that the wave of an earlier beat is already under way.
    pulse_length = round(PULSE_SECONDS * SFREQ)
    ecg = random_segment(trace, length + pulse_length, rng)[0]
    slope = np.abs(np.gradient(ecg))
    peaks, _ = scipy_signal.find_peaks(
        slope,
        height=MIN_BEAT_SLOPE * slope.max(),
        distance=MIN_BEAT_INTERVAL_SECONDS * SFREQ,
    )
    beats = np.zeros(len(ecg))
    beats[peaks] = 1
    beats[slope.argmax()] = 1  # The steepest sample is no peak if it lies at an end.

    # Each beat sets off a gamma function, which rises quickly and ebbs slowly.
    time_constant = rng.uniform(*PULSE_TIME_CONSTANT_SECONDS)
    elapsed = np.arange(pulse_length) / SFREQ / time_constant
    one_pulse = elapsed**2 * np.exp(-elapsed)
    wave = scipy_signal.fftconvolve(beats, one_pulse)[pulse_length : len(ecg)]
    return wave - wave.mean()


def _pops(times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw a sudden jump that decays. Beyond a second or so, it happens again."""
    sign = rng.choice([-1, 1])
    wave = np.zeros(len(times))
    start = 0
    while start < len(times):
        remaining = len(times) - start
        length = remaining
        if remaining >= MAX_POP_SECONDS * SFREQ:
            length = round(rng.uniform(*POP_INTERVAL_SECONDS) * SFREQ)
        height = rng.uniform(*POP_HEIGHT)
        decay = np.exp(-times[:remaining] * SFREQ / length * POP_TIME_CONSTANTS)
        wave[start:] += sign * height * decay
        start += length
    return wave


def _phase(frequency: float, times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The phase in radians of a periodic wave that starts anywhere in its cycle."""
    return 2 * np.pi * (frequency * times + rng.random())


def _periodic_frequency(rng: np.random.Generator) -> float:
    """Draw the frequency of a square or sawtooth wave, evenly on a logarithmic scale."""
    low, high = PERIODIC_HZ
    return np.exp(rng.uniform(np.log(low), np.log(high)))


def _mains(times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return np.sin(_phase(rng.choice(MAINS_HZ), times, rng))


def _white(times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return rng.standard_normal(len(times))


def _square(times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return scipy_signal.square(_phase(_periodic_frequency(rng), times, rng))


def _sawtooth(times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return scipy_signal.sawtooth(_phase(_periodic_frequency(rng), times, rng))


# The kinds that need no source. Each takes the times of its samples in seconds.
_FORMULAS: dict[str, Callable[[np.ndarray, np.random.Generator], np.ndarray]] = {
    "pop": _pops,
    "mains": _mains,
    "white": _white,
    "square": _square,
    "sawtooth": _sawtooth,
}


def waveform(sources: SourcePools, kind: str, length: int, rng: np.random.Generator) -> np.ndarray:
    """Draw exactly `length` samples of one kind of artifact, with an RMS of one."""
    if kind in _FORMULAS:
        times = np.arange(length) / SFREQ
        wave = _FORMULAS[kind](times, rng)
    elif KINDS[kind].label == "eyem":
        direction = eye_direction(sources, kind, rng)
        wave = around_event(sources.pick(direction, rng), length, rng)
    elif kind == "pulse":
        wave = _pulse(sources.pick("ecg", rng), length, rng)
    else:
        trace = sources.pick(KINDS[kind].pools[0], rng)
        wave = random_segment(trace, length, rng)[0]
    return wave / rms(wave)
