"""The original project's calls: its dicts of hyperparameters as models, and its arrays and datasets as a corpus."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import tensorflow as tf
from tensorboard.plugins.hparams import api as hp

from eeg_artifacts.corpus import legacy
from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.corpus.datasets import origin
from eeg_artifacts.errors import InputError
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.utils.settings import choose
from experiments.config.schema import Training
from experiments.registry import ARCHITECTURES, find_architecture

_RENAMED = {"increase_units_per_lstm_layer": "increase", "dropout_rate": "dropout", "lr": "learning_rate"}


def as_models(hparams: Mapping[Any, Any]) -> list[dict[str, Any]]:
    """A config's `models`. Each architecture takes the keys that it has, since the original lists those of both."""
    arguments = {name for architecture in ARCHITECTURES.values() for name in architecture.parameters()}
    values = {}
    for key, value in hparams.items():
        name = str(getattr(key, "name", key)).lower().removeprefix("hp_")
        name = choose(_RENAMED.get(name, name), ["architecture", *sorted(arguments), *Training.model_fields], "key")
        if isinstance(value, hp.HParam):
            if not isinstance(value.domain, hp.Discrete):
                raise InputError(f"{key}: a grid needs discrete values. Use hp.Discrete([...]).")
            value = list(value.domain.values)
        values[name] = value
    if "architecture" not in values:
        raise InputError("HP_ARCHITECTURE is missing. Add it, with 'CNNAttention' or 'LSTM'.")
    names, models = values.pop("architecture"), []
    for architecture in map(find_architecture, names if isinstance(names, list | tuple) else [names]):
        own = {key: value for key, value in values.items() if key in architecture.parameters() or key not in arguments}
        models.append({"architecture": architecture.__name__, **own})
    return models


def batching(data: Any) -> dict[str, int]:
    """A dataset's batch size, as a training setting."""
    if not isinstance(data, tf.data.Dataset) or not _is_batched(data):
        return {}
    return {"batch_size": max((len(first[0]) for first in data.take(1)), default=1)}


def _is_batched(data: tf.data.Dataset) -> bool:
    shape = data.element_spec[0].shape
    return bool(shape.rank > 3 or (shape.rank == 3 and (shape[0] is None or shape[-1] != 1)))


def _gather(data: Any) -> list[np.ndarray]:
    if not isinstance(data, tf.data.Dataset):
        return [np.asarray(array) for array in data]
    if data.cardinality() == tf.data.INFINITE_CARDINALITY:
        raise InputError("The dataset never ends. Remove its `repeat`.")
    join = np.concatenate if _is_batched(data) else np.stack
    columns = zip(*(tf.nest.flatten(element) for element in data.as_numpy_iterator()), strict=True)
    return [join(column) for column in columns]


def as_corpus(data: Any, recipe: Recipe | None = None) -> tuple[Corpus, bool]:
    """A corpus, and whether to undersample it, from what `prepare` or `prepare_data` gives or from the like."""
    if known := origin(data):
        return known
    if isinstance(data, np.ndarray):
        data = legacy.separate(data, len(legacy.CLASSES))
    arrays = _gather(data)
    if len(arrays) < 2:
        raise InputError("There are no labels, or no windows. Give what `prepare` or `prepare_data` returns.")
    inputs, labels, *rest = arrays
    inputs, weights = inputs[..., 0] if inputs.ndim == 4 else inputs, None
    if rest and labels.ndim == 2:
        labels = np.stack([rest[0], labels], axis=-1)  # The `transformer` layout has eye first.
    elif rest:
        weights = rest[0]
    labels = labels[..., None] if labels.ndim == 2 else labels
    if inputs.ndim != 3 or labels.shape[:2] != inputs.shape[:2] or not len(inputs):
        raise InputError(
            f"Inputs {inputs.shape} and labels {labels.shape} do not match. Expected (windows, steps, channels) and "
            "(windows, steps, classes); for other tasks, pass the dataset from `Data.prepare` unchanged."
        )
    count = labels.shape[-1]
    classes = legacy.CLASSES if count == 2 else ("artf",) if count == 1 else tuple(f"class{i}" for i in range(count))
    own = legacy.recipe_for(inputs, classes)
    if recipe is not None:
        expected = (recipe.window_samples, len(recipe.inputs), len(recipe.classes))
        if (*inputs.shape[1:], count) != expected or recipe.encoding != "step":
            raise InputError(
                f"The model takes {expected[0]} steps of {expected[1]} channels and gives {', '.join(recipe.outputs)}, "
                f"but the inputs are shaped {inputs.shape} and the labels {labels.shape}. Prepare them as in training."
            )
        own = recipe.replace(normalisation="none", step=None)
    return legacy.corpus_of(inputs, labels, own, weights), False
