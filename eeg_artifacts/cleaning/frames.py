"""What is known about each channel and frame, from which the intervals are cut."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from eeg_artifacts.cleaning.detectors.detector import Piece


@dataclass
class Frames:
    """Consecutive frames of a segment. Every array starts with (channels, frames)."""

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
            n_frames = shape[1]
            n_samples = piece.artifact.shape[-1]
            middles = ((np.arange(n_frames) + 0.5) * n_samples / n_frames).astype(int)
            size = np.abs(piece.artifact[:, :, middles].sum(axis=1))
        return cls(
            probabilities=piece.probabilities,
            faults=piece.faults,
            brain=piece.brain,
            size=size,
            misfit=np.zeros(shape, np.float32),
            too_large=np.zeros(shape, bool),
            beats=np.zeros(shape, bool),
        )

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        """A copy of the parts, one after another."""
        arrays = {}
        for field in fields(cls):
            arrays[field.name] = np.concatenate([getattr(part, field.name) for part in parts], axis=1)
        return cls(**arrays)

    def __len__(self) -> int:
        return self.brain.shape[1]

    def __getitem__(self, span: slice) -> Self:
        arrays = {field.name: getattr(self, field.name)[:, span] for field in fields(self)}
        return type(self)(**arrays)
