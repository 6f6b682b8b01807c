"""What is known about each channel and frame, from which the intervals are cut."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from eeg_artifacts.cleaning.detectors.detector import Piece


@dataclass
class Frames:
    """Consecutive frames of a stretch. Every array starts with (channels, frames)."""

    probabilities: np.ndarray  # By class.
    faults: np.ndarray  # By cause.
    brain: np.ndarray  # The probability of sleep or epileptic activity.
    size: np.ndarray  # Microvolts that a repair would remove.
    misfit: np.ndarray  # From 0 to 1: how unlike eyes an `eyem` is here.
    too_large: np.ndarray  # Whether a repair would leave far more than the EEG.
    beats: np.ndarray  # Whether a `pulse` here is locked to beats that were found.

    @classmethod
    def from_piece(cls, piece: Piece) -> Self:
        """The model's own view, before anything is learnt from the recording."""
        shape = piece.brain.shape
        size = np.zeros(shape, np.float32)
        if piece.artifact is not None and piece.artifact.shape[-1]:
            samples = ((np.arange(shape[1]) + 0.5) * piece.artifact.shape[-1] / shape[1]).astype(int)
            size = np.abs(piece.artifact[:, :, samples].sum(axis=1))
        misfit = np.zeros(shape, np.float32)
        return cls(piece.probabilities, piece.faults, piece.brain, size, misfit, misfit > 0, misfit > 0)

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        """A copy of the parts, one after another."""
        return cls(*(np.concatenate([getattr(part, each.name) for part in parts], axis=1) for each in fields(cls)))

    def __len__(self) -> int:
        return self.brain.shape[1]

    def __getitem__(self, span: slice) -> Self:
        return type(self)(*(getattr(self, each.name)[:, span] for each in fields(self)))
