"""Learning from a recording as it is scanned, a few minutes at a time.

Memory stays flat, and patterns that change during a night are followed.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from eeg_artifacts.cleaning.detectors.detector import FINE_RATE, Signals
from eeg_artifacts.cleaning.frames import Frames
from eeg_artifacts.cleaning.patterns.eyes import fit_eyes
from eeg_artifacts.cleaning.patterns.guides import Guides
from eeg_artifacts.cleaning.patterns.heart import fit_heart
from eeg_artifacts.cleaning.patterns.view import EyeView, sound_rows
from eeg_artifacts.cleaning.remainder import mark_too_large
from eeg_artifacts.signals.conditioning import FRAME_RATE

BLOCK = 300 * FRAME_RATE  # The frames that one set of patterns is used on,
MARGIN = 30 * FRAME_RATE  # and those on either side that it is also learnt from.
MIN_LAST_BLOCK = 120 * FRAME_RATE  # A shorter rest is added to the block before it.
MIN_FRAMES = 3 * FRAME_RATE  # Less has nothing to learn from.
_FINE = FINE_RATE // FRAME_RATE


class Learnt(NamedTuple):
    """One block: its corrected frames, what the eyes add to the slow estimate, the heart's part, and the recording."""

    frames: Frames
    eyes: np.ndarray
    heart: np.ndarray
    coarse: np.ndarray


def _cut(signals: Signals, start: int, stop: int) -> Signals:
    by_frame = Signals(*(each[:, start:stop] for each in signals))
    return by_frame._replace(fine=signals.fine[:, _FINE * start : _FINE * stop])


def _joined(parts: Sequence[tuple[Frames, Signals]]) -> tuple[Frames, Signals]:
    frames, signals = zip(*parts, strict=True)
    return Frames.concatenate(frames), Signals(*(np.hstack(each) for each in zip(*signals, strict=True)))


class Learner:
    """Corrects the network's view of one stretch. `needed` is the certainty that a repair needs."""

    def __init__(self, classes: Sequence[str], sites: Sequence[str], eog: Guides, ecg: Guides, needed: float) -> None:
        self.classes = list(classes)
        self.sites = sites
        self.eog = eog
        self.ecg = ecg
        self.needed = needed

    def _learn(self, parts: Sequence[tuple[Frames, Signals]], first: int, own: slice) -> Learnt:
        """Learn from all of these parts, which begin at frame `first`, and return the result for `own`."""
        frames, signals = _joined(parts)
        mark_too_large(signals, frames, self.classes)
        eyes = np.zeros(frames.size.shape, np.float32)
        heart = np.zeros(signals.fine.shape, np.float32)
        start = first / FRAME_RATE
        stop = (first + len(frames)) / FRAME_RATE
        if len(frames) >= MIN_FRAMES and len(sound_rows(frames)):
            if "eyem" in self.classes:
                view = EyeView(frames, signals, self.classes, self.sites, self.eog.read(start, stop, FRAME_RATE))
                eyes = fit_eyes(view, frames, self.classes, self.needed)
            if "pulse" in self.classes:
                heart = fit_heart(signals.fine, frames, self.classes, self.ecg.read(start, stop, FINE_RATE))
        fine = slice(_FINE * own.start, _FINE * own.stop)
        return Learnt(frames[own], eyes[:, own], heart[:, fine], signals.coarse[:, own])

    def __call__(self, scanned: Iterable[tuple[Frames, Signals]]) -> Iterator[Learnt]:
        """The stretch's blocks, in order and without overlap."""
        parts: list[tuple[Frames, Signals]] = []
        first = 0  # The frame at which `parts` begin,
        done = 0  # and how many of theirs were already given out.
        count = 0
        for part in scanned:
            parts.append(part)
            count += len(part[0])
            if count < done + BLOCK + MIN_LAST_BLOCK:
                continue
            frames, signals = _joined(parts)
            end = done + BLOCK
            context = (frames[: end + MARGIN], _cut(signals, 0, end + MARGIN))
            yield self._learn([context], first, slice(done, end))
            parts = [_joined([(frames[end - MARGIN :], _cut(signals, end - MARGIN, count))])]
            first += end - MARGIN
            count -= end - MARGIN
            done = MARGIN
        yield self._learn(parts, first, slice(done, count))
