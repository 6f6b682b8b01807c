"""What every encoding does: read planned windows into a batch, and cut that into a model's inputs and targets."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from eeg_artifacts.corpus.prepared import Prepared
from eeg_artifacts.recipe import Recipe

# The columns of an array of planned windows: the index of each window's recording, and its first sample there.
RECORDING = 0
FIRST_SAMPLE = 1

# Arrays or tensors by name. It is a plain dict because it travels through `tf.data`. Each encoding lists its keys.
Batch = dict[str, Any]
# Takes inputs, targets and weights, and returns all three changed.
Augment = Callable[..., Any]


class Targets(NamedTuple):
    """The truth for some windows. `weight` has `target`'s shape without its last axis, and is 0 where it is unknown."""

    target: np.ndarray
    weight: np.ndarray


class Encoding(ABC):
    """How one task sees the windows of a corpus."""

    def __init__(self, recipe: Recipe) -> None:
        self.recipe = recipe

    @property
    def input_shape(self) -> tuple[int, int]:
        """The shape of one window as the model takes it: (steps, channels)."""
        return self.recipe.window_samples, len(self.recipe.inputs)

    def windows_per_batch(self, recordings: Sequence[Prepared], batch_size: int) -> int:
        """How many windows make a batch of this size."""
        return batch_size

    @abstractmethod
    def read(self, recordings: Sequence[Prepared], windows: np.ndarray) -> Batch:
        """Read planned windows, in NumPy."""

    @abstractmethod
    def cut(self, batch: Batch, ops: Any, augment: Augment | None) -> tuple[Any, Any, Any]:
        """Turn a batch into (inputs, targets, weights), with the operations of NumPy or of `keras.ops`."""


def concatenate_batches(batches: Sequence[Batch]) -> Batch:
    """Join batches that have the same keys along their first axis."""
    joined = {}
    for key in batches[0]:
        joined[key] = np.concatenate([batch[key] for batch in batches])
    return joined
