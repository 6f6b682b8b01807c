"""ArtifactNet over a stretch of any rate and length, in overlapping windows on a fixed grid."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from eeg_artifacts.cleaning.detectors.detector import FINE_RATE, Band, Piece, Signals
from eeg_artifacts.cleaning.detectors.faults import find_faults, is_empty
from eeg_artifacts.cleaning.detectors.wiener import refine
from eeg_artifacts.formats.source import Segment, Source
from eeg_artifacts.signals.conditioning import FRAME, FRAME_RATE, HAS_UNIT, SFREQ, block_means, condition
from eeg_artifacts.signals.interpolation import stretched
from eeg_artifacts.signals.lines import without_lines

_OVERLAP = 2  # Seconds over which one window fades into the next.
# Enough windows to keep the threads busy while patterns are learnt from the ones before.
_MAX_AHEAD = 16
_AHEAD_BYTES = 2**24


def _rms_by_frame(signal: np.ndarray, sfreq: float, n_frames: int) -> np.ndarray:
    starts = np.minimum(np.arange(n_frames) * sfreq / FRAME_RATE, signal.shape[1] - 1).astype(int)
    return np.sqrt(np.add.reduceat(np.square(signal), starts, axis=1) * np.float32(FRAME_RATE / sfreq))


def _in_order(function: Callable[[Any], Piece], items: Iterator[Any], threads: int) -> Iterator[Piece]:
    """Like `map` over arrays on several threads, but only a few ahead, so that memory stays flat."""
    with ThreadPoolExecutor(threads) as pool:
        pending: deque[Future[Piece]] = deque()
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > np.clip(_AHEAD_BYTES // item.nbytes, threads, _MAX_AHEAD):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


class _Splicer:
    """Cuts one output of successive windows to the time that each owns, and fades the last one's tail into it."""

    def __init__(self, rate: float, axis: int) -> None:
        self.rate = rate
        self.axis = axis
        self.tail: np.ndarray | None = None

    def __call__(self, array: np.ndarray, begun: int, start: int, stop: int | None) -> np.ndarray:
        """The part from `start` to `stop` of a window that began at `begun`, all in seconds."""
        array = np.moveaxis(array, self.axis, -1)
        offset = round(begun * self.rate)
        end = array.shape[-1] if stop is None else round(stop * self.rate) - offset
        own = array[..., round(start * self.rate) - offset : end]
        if self.tail is not None:
            count = min(self.tail.shape[-1], own.shape[-1])
            fall = np.cos(np.linspace(0, np.pi / 2, count, dtype=np.float32)) ** 2
            own[..., :count] += fall * (self.tail[..., :count] - own[..., :count])
        self.tail = array[..., end:]
        return np.moveaxis(own, -1, self.axis)


@dataclass
class Scanner:
    """ArtifactNet as a `Detector`. `window` is in seconds."""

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

    def _blank(self, faults: np.ndarray, n_samples: int) -> Piece:
        n_channels, n_frames, _ = faults.shape

        def zeros(*shape: int) -> np.ndarray:
            return np.zeros((n_channels, *shape), np.float32)

        signals = Signals(zeros(n_frames * FINE_RATE // FRAME_RATE), *(zeros(n_frames) for _ in Signals._fields[1:]))
        probabilities = zeros(n_frames, len(self.classes))
        return Piece(probabilities, faults, zeros(n_frames), zeros(len(Band), n_samples), signals=signals)

    def _look(self, signal: np.ndarray, sfreq: float, ch_names: Sequence[str]) -> Piece:
        """One window. Where the recording ends before it does, the recording is mirrored."""
        signal, faults = find_faults(signal, sfreq)
        faults = faults[:, : self.window * FRAME_RATE]  # At some rates a window is a part of a sample too long.
        n_samples = signal.shape[1]
        n_frames = faults.shape[1]
        piece = self._blank(faults, n_samples)
        empty = is_empty(faults)
        alive = np.flatnonzero(~empty.all(axis=1))
        if not len(alive):
            return piece

        offsets = signal[alive, :1]
        recorded = (signal[alive] - offsets).astype(np.float32)
        signal = without_lines(recorded, sfreq)
        length = round(self.window * sfreq)
        if n_samples < length:
            signal = np.pad(signal, ((0, 0), (0, length - n_samples)), mode="symmetric")
        resampled = stretched(signal, self.window * SFREQ)
        inputs, context, levels = condition(resampled, [ch_names[row] for row in alive.tolist()])
        window = np.zeros((len(alive), 1), np.float32)
        output = self.network({"signal": inputs[..., None], "context": context, "window": window})
        piece.probabilities[alive] = output["frames"][:, :n_frames] * ~empty[alive, :, None]
        piece.brain[alive] = output["brain"][:, :n_frames, 0]

        parts = np.stack([output["slow"][..., 0], output["fast"][..., 0]], axis=1)
        refine(inputs, parts, output["frames"])
        remainder = np.sqrt(block_means(np.square(inputs - parts[:, Band.SLOW] - parts[:, Band.FAST]), FRAME))
        parts *= levels[:, None, None]
        fine = stretched(resampled, self.window * FINE_RATE)
        seen = Signals(
            fine=fine + offsets,
            coarse=stretched(fine, self.window * FRAME_RATE) + offsets,
            slow_estimate=stretched(parts[:, Band.SLOW], self.window * FRAME_RATE),
            remainder=remainder * levels[:, None],
            lines=_rms_by_frame(recorded - signal[:, :n_samples], sfreq, n_frames),
        )
        assert piece.signals is not None
        assert piece.artifact is not None
        for target, values in zip(piece.signals, seen, strict=True):
            target[alive] = values[:, : target.shape[1]]

        parts = stretched(parts, length)
        if sfreq > SFREQ:  # What the network cannot see goes the way of its highest band.
            gains = output["top_gain"][:, np.arange(length) * self.window * FRAME_RATE // length, 0]
            parts[:, Band.FAST] += gains * (signal - stretched(resampled, length))
        piece.artifact[alive] = parts[..., :n_samples]
        return piece._replace(has_unit=bool(context[0, HAS_UNIT]))

    def scan(self, segment: Segment, ch_names: Sequence[str], source: Source, threads: int) -> Iterator[Piece]:
        """The pieces of a stretch, in order and without overlap."""
        sfreq = segment.sfreq
        hop = max(self.window - _OVERLAP, self.window // 2)
        last = max(math.ceil(segment.duration - 1e-9) - self.window, 0)
        seconds = range(0, last + hop, hop)

        def read(second: int) -> np.ndarray:
            start = round(min(second, last) * sfreq)  # The last window reaches back, so that it is as full as any.
            return segment.read(start, min(start + round(self.window * sfreq), segment.n_samples))

        splicers = {name: _Splicer(FRAME_RATE, 1) for name in ("probabilities", "faults", "brain", *Signals._fields)}
        splicers["fine"] = _Splicer(FINE_RATE, 1)
        splicers["artifact"] = _Splicer(sfreq, 2)
        windows = _in_order(lambda signal: self._look(signal, sfreq, ch_names), map(read, seconds), threads)
        for second, window in zip(seconds, windows, strict=True):
            assert window.signals is not None
            arrays = window._asdict() | window.signals._asdict()
            stop = second + hop if second < last else None
            own = {name: splice(arrays[name], min(second, last), second, stop) for name, splice in splicers.items()}
            piece = Piece(own["probabilities"], own["faults"], own["brain"], None, window.has_unit)
            if self.repairs:
                signals = Signals(*(own[name] for name in Signals._fields))
                piece = piece._replace(artifact=own["artifact"], signals=signals)
            yield piece
