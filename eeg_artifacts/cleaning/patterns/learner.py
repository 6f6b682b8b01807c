"""Learning from a recording as it is scanned, a few minutes at a time.

Memory stays flat, and patterns that change during a night are followed.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from eeg_artifacts.cleaning.detectors.detector import FINE_RATE, Piece, Signals
from eeg_artifacts.cleaning.frames import Frames
from eeg_artifacts.cleaning.patterns.eyes import fit_eyes
from eeg_artifacts.cleaning.patterns.guides import Guides
from eeg_artifacts.cleaning.patterns.heart import fit_heart, locked_to_beats
from eeg_artifacts.cleaning.patterns.view import EyeView, sound_rows
from eeg_artifacts.cleaning.remainder import mark_too_large
from eeg_artifacts.signals.conditioning import FRAME_RATE

BLOCK = 300 * FRAME_RATE  # The frames that one set of patterns is used on,
MARGIN = 30 * FRAME_RATE  # and those on either side that it is also learnt from.
MIN_LAST_BLOCK = 120 * FRAME_RATE  # A shorter rest is added to the block before it.
MIN_FRAMES = 3 * FRAME_RATE  # Less has nothing to learn from.
_FINE_PER_FRAME = FINE_RATE // FRAME_RATE


def _in_fine_samples(frames: slice) -> slice:
    return slice(_FINE_PER_FRAME * frames.start, _FINE_PER_FRAME * frames.stop)


@dataclass
class Scanned:
    """The network's frames for some time, with the signals of that time."""

    frames: Frames
    signals: Signals

    @classmethod
    def from_piece(cls, piece: Piece) -> Self:
        """From a piece that has signals."""
        assert piece.signals is not None
        return cls(Frames.from_piece(piece), piece.signals)

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        """A copy of the parts, one after another."""
        frames = Frames.concatenate([part.frames for part in parts])
        signals = {}
        for name in Signals._fields:
            signals[name] = np.hstack([getattr(part.signals, name) for part in parts])
        return cls(frames, Signals(**signals))

    def __len__(self) -> int:
        return len(self.frames)

    def __getitem__(self, span: slice) -> Self:
        signals = Signals(*(signal[:, span] for signal in self.signals))
        fine = self.signals.fine[:, _in_fine_samples(span)]
        return type(self)(self.frames[span], signals._replace(fine=fine))


class Learnt(NamedTuple):
    """The result for one block."""

    frames: Frames  # Corrected by the patterns.
    eyes: np.ndarray  # What the eyes' patterns add to the slow estimate, by frame.
    heart: np.ndarray  # What is locked to the heartbeat, at `FINE_RATE`.
    coarse: np.ndarray  # The recording, by frame.
    faint_heart: np.ndarray | None  # Like `heart`, on those of `Learner.pulse_rows` that it leaves out.


def _excerpt(parts: Sequence[Scanned], start: int, stop: int) -> Scanned:
    """A copy of these frames of consecutive parts."""
    wanted = []
    onset = 0
    for part in parts:
        low = max(start - onset, 0)
        high = min(stop - onset, len(part))
        if low < high:
            wanted.append(part[low:high])
        onset += len(part)
    return Scanned.concatenate(wanted)


@dataclass
class Learner:
    """Corrects the network's view of one segment."""

    classes: Sequence[str]
    sites: Sequence[str]
    eog: Guides
    ecg: Guides
    min_certainty: float  # That a repair needs.
    pulse_rows: Sequence[int] = ()  # The channels on which a label file has a heartbeat.

    def _learn(self, scanned: Scanned, first_frame: int, block: slice) -> Learnt:
        """Learn from all that was scanned, which starts at `first_frame`, and return the result for a block of it."""
        frames = scanned.frames
        signals = scanned.signals
        classes = list(self.classes)
        mark_too_large(signals, frames, classes)

        eyes = np.zeros(frames.size.shape, np.float32)
        heart = np.zeros(signals.fine.shape, np.float32)
        start = first_frame / FRAME_RATE
        stop = (first_frame + len(frames)) / FRAME_RATE
        can_learn = len(frames) >= MIN_FRAMES and len(sound_rows(frames)) > 0
        if can_learn and "eyem" in classes:
            eog = self.eog.read(start, stop, FRAME_RATE)
            view = EyeView(frames, signals, classes, self.sites, eog)
            eyes = fit_eyes(view, frames, classes, self.min_certainty)
        if can_learn and "pulse" in classes:
            heart = fit_heart(signals.fine, frames, classes, self.ecg.read(start, stop, FINE_RATE))

        fine_block = _in_fine_samples(block)
        faint_heart = None
        if self.pulse_rows:
            wanted = [row for row in self.pulse_rows if not heart[row].any()]
            faint_heart = np.zeros_like(heart[:, fine_block])
            if can_learn and wanted:
                locked = locked_to_beats(signals.fine, frames, self.ecg.read(start, stop, FINE_RATE))
                faint_heart[wanted] = locked[wanted, fine_block]
        return Learnt(frames[block], eyes[:, block], heart[:, fine_block], signals.coarse[:, block], faint_heart)

    def __call__(self, scanned: Iterable[Scanned]) -> Iterator[Learnt]:
        """The segment's blocks, in order and without overlap."""
        parts: list[Scanned] = []
        n_frames = 0  # In `parts`.
        first_frame = 0  # Where they begin in the segment.
        start = 0  # Where the next block begins in them.
        for part in scanned:
            parts.append(part)
            n_frames += len(part)
            stop = start + BLOCK
            if n_frames < stop + MIN_LAST_BLOCK:
                continue
            # The pieces are freed before the learning, which is when memory peaks.
            n_dropped = stop - MARGIN
            parts = [_excerpt(parts, 0, stop + MARGIN), _excerpt(parts, n_dropped, n_frames)]
            yield self._learn(parts.pop(0), first_frame, slice(start, stop))

            n_frames -= n_dropped
            first_frame += n_dropped
            start = MARGIN
        parts = [Scanned.concatenate(parts)]  # This frees the pieces.
        yield self._learn(parts[0], first_frame, slice(start, n_frames))
