"""Weights that make clean time and each class count the same in the loss, however rare they are."""

from collections.abc import Sequence
from typing import Any

import keras
import numpy as np

from architectures.network import Tensor
from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.corpus.windows import sample_windows
from eeg_artifacts.recipe import Recipe
from experiments.scoring.predictions import mask_of

_MIN_FREQUENCY = 1e-3  # It bounds the weight of a very rare class.


def _with_clean(labels: Any, recipe: Recipe, ops: Any) -> Any:
    """Labels (..., classes) with clean as their first class. `ops` is NumPy or `keras.ops`."""
    if recipe.targets.exclusive:  # These have it already.
        return labels
    clean = 1 - ops.max(labels, axis=-1, keepdims=True)
    return ops.concatenate([clean, labels], axis=-1)


def inverse_frequencies(corpus: Corpus, keep_clean: float) -> list[float]:
    """A weight for clean and for each class, in a training that keeps this fraction of the clean windows."""
    _, target, weight = sample_windows(corpus, keep_clean=keep_clean)
    labels = _with_clean(mask_of(target)[weight > 0], corpus.recipe, np)
    frequencies = labels.mean(axis=0)
    # Dividing by the number of classes that occur keeps the mean weight of a target near 1.
    weights = 1 / np.maximum(frequencies, _MIN_FREQUENCY) / np.count_nonzero(frequencies)
    return weights.tolist()


def weigh_targets(target: Any, recipe: Recipe, class_weights: Sequence[float]) -> Tensor:
    """Each target's weight, (windows, targets): the sum of the weights of its classes, from `inverse_frequencies`."""
    labels = _with_clean(mask_of(target), recipe, keras.ops)
    return keras.ops.sum(labels * keras.ops.convert_to_tensor(list(class_weights)), axis=-1)
