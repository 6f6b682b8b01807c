"""ArtifactNet over a stretch of any rate and length, in overlapping windows on a fixed grid."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import fft

from eeg_artifacts.cleaning.detectors.detector import Piece
from eeg_artifacts.cleaning.detectors.faults import find_faults
from eeg_artifacts.cleaning.detectors.wiener import refine
from eeg_artifacts.formats.source import Source, Stretch
from eeg_artifacts.signals.conditioning import FRAME_RATE, HAS_UNIT, SFREQ, condition
from eeg_artifacts.signals.lines import without_lines

_OVERLAP = 2  # Seconds over which one window fades into the next.


def _stretched(signal: np.ndarray, length: int) -> np.ndarray:
    """Resample by the cosine transform, which needs no ratio of rates and leaves no step at either end."""
    if signal.shape[-1] == length:
        return signal
    return fft.idct(fft.dct(signal, norm="forward")[..., :length], n=length, norm="forward")


def _in_order(function: Callable[[Any], Piece], items: Iterator[Any], threads: int) -> Iterator[Piece]:
    """Like `map` on several threads, but only a few items ahead, so that memory stays flat."""
    with ThreadPoolExecutor(threads) as pool:
        pending: deque[Future[Piece]] = deque()
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def _faded(earlier: np.ndarray, later: np.ndarray, axis: int) -> None:
    """Let `later` start as `earlier` ends, in place."""
    earlier, later = np.moveaxis(earlier, axis, -1), np.moveaxis(later, axis, -1)
    count = min(earlier.shape[-1], later.shape[-1])
    fall = np.cos(np.linspace(0, np.pi / 2, count, dtype=np.float32)) ** 2
    later[..., :count] += fall * (earlier[..., :count] - later[..., :count])


@dataclass
class Scanner:
    name: str
    classes: Sequence[str]
    edges: Sequence[float]  # The checkpoint's thresholds.
    repairs: bool
    window: int
    network: Callable[[dict[str, np.ndarray]], dict[str, np.ndarray]]
    thresholds: Sequence[float] = field(init=False)

    def __post_init__(self) -> None:
        # What only grazes its edge is more often a false alarm than not. Blinks and spikes can mimic a pulse.
        margins = [0.7 if name == "pulse" else 0.3 for name in self.classes]
        self.thresholds = [edge + margin * (1 - edge) for edge, margin in zip(self.edges, margins, strict=True)]

    def _look(self, signal: np.ndarray, sfreq: float, ch_names: Sequence[str]) -> Piece:
        """One window. Where the recording ends before it does, the recording is mirrored."""
        signal, faults = find_faults(signal, sfreq)
        faults = faults[:, : self.window * FRAME_RATE]  # At some rates a window is a part of a sample too long.
        (count, samples), length = signal.shape, round(self.window * sfreq)
        frames, empty = faults.shape[1], faults[..., 0] + faults[..., 1] > 0
        probabilities = np.zeros((count, frames, len(self.classes)), np.float32)
        brain, artifact = np.zeros((count, frames), np.float32), np.zeros((count, 2, samples), np.float32)
        if not len(alive := np.flatnonzero(~empty.all(axis=1))):
            return Piece(probabilities, faults, brain, artifact if self.repairs else None)
        signal = without_lines((signal[alive] - signal[alive, :1]).astype(np.float32), sfreq)
        signal = np.pad(signal, ((0, 0), (0, length - samples)), mode="symmetric") if samples < length else signal
        resampled = _stretched(signal, self.window * SFREQ)
        inputs, context, levels = condition(resampled, [ch_names[row] for row in alive.tolist()])
        window = np.zeros((len(alive), 1), np.float32)
        output = self.network({"signal": inputs[..., None], "context": context, "window": window})
        probabilities[alive] = output["frames"][:, :frames] * ~empty[alive, :, None]
        brain[alive] = output["brain"][:, :frames, 0]
        parts = np.stack([output["slow"][..., 0], output["fast"][..., 0]], axis=1)
        refine(inputs, parts, output["frames"])
        parts = _stretched(parts, length)
        parts *= levels[:, None, None]
        if sfreq > SFREQ:  # What the network cannot see goes the way of its highest band.
            gains = output["top_gain"][:, np.arange(length) * self.window * FRAME_RATE // length, 0]
            parts[:, 1] += gains * (signal - _stretched(resampled, length))
        artifact[alive] = parts[..., :samples]
        return Piece(probabilities, faults, brain, artifact if self.repairs else None, bool(context[0, HAS_UNIT]))

    def scan(self, stretch: Stretch, ch_names: Sequence[str], source: Source, threads: int) -> Iterator[Piece]:
        sfreq, hop = stretch.sfreq, max(self.window - _OVERLAP, self.window // 2)
        last = max(math.ceil(stretch.duration - 1e-9) - self.window, 0)
        seconds = range(0, last + hop, hop)

        def read(second: int) -> np.ndarray:
            start = round(min(second, last) * sfreq)  # The last window reaches back, so that it is as full as any.
            return stretch.read(start, min(start + round(self.window * sfreq), stretch.n_samples))

        rest: list[np.ndarray] = []
        pieces = _in_order(lambda signal: self._look(signal, sfreq, ch_names), map(read, seconds), threads)
        for second, piece in zip(seconds, pieces, strict=True):
            begun, arrays, tails = min(second, last), [], []
            for index, array in enumerate(each for each in piece[:4] if each is not None):
                rate, axis = (sfreq, 2) if index == 3 else (FRAME_RATE, 1)
                cuts = [round(time * rate) - round(begun * rate) for time in (second, second + hop)]
                _, own, tail = np.split(array, [cuts[0], array.shape[axis] if second >= last else cuts[1]], axis)
                if rest:
                    _faded(rest[index], own, axis)
                arrays.append(own)
                tails.append(tail)
            rest = tails
            yield Piece(arrays[0], arrays[1], arrays[2], arrays[3] if self.repairs else None, piece.has_unit)
