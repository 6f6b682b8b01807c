"""Joining a model's output for overlapping windows into pieces that follow one another."""

from typing import NamedTuple

import numpy as np

from eeg_artifacts.cleaning.detectors.detector import FINE_RATE, Piece, Signals
from eeg_artifacts.signals.conditioning import FRAME_RATE


class Window(NamedTuple):
    """Where a window lies in its segment, in seconds. It owns the time from `start` to `stop`."""

    onset: int
    start: int
    stop: int | None  # None for the last, which owns all up to its end.


class _Crossfade:
    """Cuts one output of successive windows to the time that each owns, and fades the last one's tail into it."""

    def __init__(self, rate: float, time_axis: int = 1) -> None:
        self.rate = rate
        self.time_axis = time_axis
        self.tail: np.ndarray | None = None

    def __call__(self, output: np.ndarray, window: Window) -> np.ndarray:
        output = np.moveaxis(output, self.time_axis, -1)
        offset = round(window.onset * self.rate)
        start = round(window.start * self.rate) - offset
        stop = output.shape[-1]
        if window.stop is not None:
            stop = round(window.stop * self.rate) - offset
        owned = output[..., start:stop]

        if self.tail is not None:
            length = min(self.tail.shape[-1], owned.shape[-1])
            fade_out = np.cos(np.linspace(0, np.pi / 2, length, dtype=np.float32)) ** 2
            owned[..., :length] += fade_out * (self.tail[..., :length] - owned[..., :length])
        self.tail = output[..., stop:]
        return np.moveaxis(owned, -1, self.time_axis)


class Splicer:
    """Call it with each window's piece in turn, to get the part that the window owns."""

    def __init__(self, sfreq: float) -> None:
        self.probabilities = _Crossfade(FRAME_RATE)
        self.faults = _Crossfade(FRAME_RATE)
        self.brain = _Crossfade(FRAME_RATE)
        self.artifact = _Crossfade(sfreq, time_axis=2)
        self.signals = {name: _Crossfade(FRAME_RATE) for name in Signals._fields}
        self.signals["fine"] = _Crossfade(FINE_RATE)

    def __call__(self, piece: Piece, window: Window) -> Piece:
        artifact = None
        if piece.artifact is not None:
            artifact = self.artifact(piece.artifact, window)
        signals = None
        if piece.signals is not None:
            spliced = {name: fade(getattr(piece.signals, name), window) for name, fade in self.signals.items()}
            signals = Signals(**spliced)
        return Piece(
            probabilities=self.probabilities(piece.probabilities, window),
            faults=self.faults(piece.faults, window),
            brain=self.brain(piece.brain, window),
            artifact=artifact,
            has_unit=piece.has_unit,
            signals=signals,
        )
