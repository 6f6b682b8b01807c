"""What the cleaner needs of a model."""

from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple, Protocol

import numpy as np

from eeg_artifacts.formats.source import Segment, Source
from eeg_artifacts.signals.conditioning import FRAME_RATE

FINE_RATE = 4 * FRAME_RATE  # Hz. Enough for a QRS complex.


class Band(IntEnum):
    """The two parts of an estimate, below and above about 14 Hz."""

    SLOW = 0
    FAST = 1


class Signals(NamedTuple):
    """What a recording's own patterns are learnt from. Each is (channels, time), in microvolts."""

    fine: np.ndarray  # The recording without steady lines, at `FINE_RATE`.
    coarse: np.ndarray  # The same by frame.
    slow_estimate: np.ndarray  # The slow part of the model's estimate, by frame.
    remainder: np.ndarray  # The RMS that the whole estimate leaves, by frame.
    lines: np.ndarray  # The RMS of the steady lines, which that leaves out, by frame.


class Piece(NamedTuple):
    """A model's output for the next part of a segment. All arrays start with the channels."""

    probabilities: np.ndarray  # By frame and class.
    faults: np.ndarray  # By frame and cause.
    brain: np.ndarray  # By frame: the probability of sleep or epileptic activity.
    artifact: np.ndarray | None  # By band and sample, in microvolts.
    has_unit: bool = True
    signals: Signals | None = None


class Detector(Protocol):
    """A model that gives each channel's artifacts, piece by piece."""

    name: str
    classes: Sequence[str]
    thresholds: Sequence[float]  # What an interval must reach,
    edges: Sequence[float]  # and where it ends.
    repairs: bool

    def scan(self, segment: Segment, ch_names: Sequence[str], source: Source, threads: int) -> Iterator[Piece]:
        """The pieces of a segment, in order and without overlap."""
