"""What the cleaner needs of a model."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from eeg_artifacts.formats.source import Source, Stretch


class Piece(NamedTuple):
    """A model's output for the next part of a stretch. All arrays start with the channels."""

    probabilities: np.ndarray  # By frame and class.
    faults: np.ndarray  # By frame and cause.
    brain: np.ndarray  # By frame: the probability of sleep or epileptic activity.
    artifact: np.ndarray | None  # The slow part and the fast part, each by sample, in microvolts.
    has_unit: bool = True


class Detector(Protocol):
    name: str
    classes: Sequence[str]
    thresholds: Sequence[float]  # What an interval must reach,
    edges: Sequence[float]  # and where it ends.
    repairs: bool

    def scan(self, stretch: Stretch, ch_names: Sequence[str], source: Source, threads: int) -> Iterator[Piece]: ...
