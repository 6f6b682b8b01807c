"""The original project's calls: its dicts of hyperparameters as models, and its arrays and datasets as a corpus."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import tensorflow as tf
from tensorboard.plugins.hparams import api as hp

from eeg_artifacts.corpus import legacy
from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.corpus.tracing import origin, with_traced_classes
from eeg_artifacts.errors import InputError
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.utils.settings import choose
from experiments.config.schema import Training
from experiments.own.code import is_own
from experiments.registry import ARCHITECTURES, find_architecture

_RENAMED_KEYS = {
    "increase_units_per_lstm_layer": "increase",
    "dropout_rate": "dropout",
    "lr": "learning_rate",
}


class _Windows(NamedTuple):
    """Ready-made windows in one layout, whichever of the original's they came in."""

    inputs: np.ndarray  # (windows, steps, channels)
    labels: np.ndarray  # (windows, steps, classes)
    weights: np.ndarray | None


def as_models(hparams: Mapping[Any, Any]) -> list[dict[str, Any]]:
    """Turn the original's hyperparameters into a config's `models`.

    The original lists the keys of both its architectures together, so each takes only those that it has.
    """
    all_arguments: set[str] = set()
    for architecture in ARCHITECTURES.values():
        all_arguments.update(architecture.parameters())
    valid_keys = ["architecture", *sorted(all_arguments), *Training.model_fields]

    values = {plain_key(key): config_value(key, value) for key, value in hparams.items()}
    if not any(map(_is_users, _architectures(values))):  # The keys of a user's model are its own to judge.
        values = {choose(key, valid_keys, "key"): value for key, value in values.items()}
    if "architecture" not in values:
        raise InputError("HP_ARCHITECTURE is missing. Add it, with 'CNNAttention' or 'LSTM'.")

    models = []
    for name in _architectures(values):
        if _is_users(name):
            models.append({**values, "architecture": name})
            continue
        architecture = find_architecture(name)
        foreign_arguments = all_arguments.difference(architecture.parameters())
        kept = {key: value for key, value in values.items() if key not in foreign_arguments}
        models.append({**kept, "architecture": architecture.__name__})
    return models


def _architectures(values: Mapping[str, Any]) -> Sequence[Any]:
    names = values.get("architecture", [])
    if isinstance(names, list | tuple):
        return names
    return [names]


def _is_users(architecture: Any) -> bool:
    return callable(architecture) or is_own(architecture)


def plain_key(key: Any) -> str:
    """Spell a key such as "HP_NUM_UNITS", or an `hp.HParam` used as one, as a config does."""
    name = str(getattr(key, "name", key))
    name = name.lower().removeprefix("hp_")
    return _RENAMED_KEYS.get(name, name)


def config_value(key: Any, value: Any) -> Any:
    """Turn an `hp.HParam` into the list of its values."""
    if not isinstance(value, hp.HParam):
        return value
    if not isinstance(value.domain, hp.Discrete):
        raise InputError(f"{key}: a grid needs discrete values. Use hp.Discrete([...]).")
    return list(value.domain.values)


def as_keras_metrics(metrics: Sequence[Any] | None) -> list[Any]:
    """Keep those of the original's metrics that Keras can compute. An `hp.Metric` only names a column."""
    kept = []
    for metric in metrics or ():
        if metric == "accuracy":
            kept.append("binary_accuracy")  # On two columns, Keras would ask only which of them is larger.
        elif not isinstance(metric, hp.Metric):
            kept.append(metric)
    return kept


def training_as_prepared(train: Any, *, balance: bool) -> dict[str, Any]:
    """Give the training keys that keep to how the training data was prepared."""
    training: dict[str, Any] = {}
    if balance:
        training["keep_clean"] = 0.0
    batch_size = batch_size_of(train)
    if batch_size is not None:
        training["batch_size"] = batch_size
    return training


def batch_size_of(data: Any) -> int | None:
    """Give the size of a dataset's first batch, or None for arrays and for a dataset of single windows."""
    if not isinstance(data, tf.data.Dataset) or not _is_batched(data):
        return None
    for inputs, *_ in data.take(1):
        return len(inputs)
    return 1


def _is_batched(data: tf.data.Dataset) -> bool:
    """Tell (windows, steps, channels) from one window in the `ccn` layout, which is (steps, channels, 1)."""
    shape = data.element_spec[0].shape
    if shape.rank == 3:
        return shape[0] is None or shape[-1] != 1
    return shape.rank > 3


def as_corpus(data: Any, recipe: Recipe | None = None) -> tuple[Corpus, bool]:
    """Turn the data of one of the original's calls into a corpus.

    Parameters
    ----------
    data : dataset, tuple of arrays, or array
        What `Data.prepare` or `Data.prepare_data` gives or the like, or the windows of the original pickle.
    recipe : Recipe, optional
        That of the model which ready-made windows must fit.

    Returns
    -------
    corpus : Corpus
    balance : bool
        Whether training should leave out the windows without an artifact.
    """
    known = origin(data)
    if known:
        return known
    given = data
    if isinstance(data, np.ndarray):
        data = legacy.separate(data, len(legacy.CLASSES))
    windows = _as_windows(_as_arrays(data))
    n_classes = windows.labels.shape[-1]
    windows_recipe = legacy.recipe_for(windows.inputs, _class_names(n_classes))
    if recipe is not None:
        _check_fit(windows, windows_recipe, recipe)
        windows_recipe = recipe.replace(normalisation="none", step=None)
    corpus = legacy.corpus_of(windows.inputs, windows.labels, windows_recipe, windows.weights)
    return with_traced_classes(corpus, given, keep_order=recipe is not None), False


def _as_arrays(data: Any) -> list[np.ndarray]:
    """Read a dataset to its end, into one array for each of the tensors in its elements."""
    if not isinstance(data, tf.data.Dataset):
        return [np.asarray(array) for array in data]
    if data.cardinality() == tf.data.INFINITE_CARDINALITY:
        raise InputError("The dataset never ends. Remove its `repeat`.")
    is_batched = _is_batched(data)
    elements = [tf.nest.flatten(element) for element in data.as_numpy_iterator()]
    columns = zip(*elements, strict=True)
    if is_batched:
        return [np.concatenate(column) for column in columns]
    return [np.stack(column) for column in columns]


def _as_windows(arrays: list[np.ndarray]) -> _Windows:
    """Take (inputs, labels), (inputs, labels, weights), or the `transformer` layout's (inputs, eye, muscle)."""
    if len(arrays) < 2:
        raise InputError("There are no labels, or no windows. Give what `prepare` or `prepare_data` returns.")
    inputs, labels, *rest = arrays
    weights = None
    if inputs.ndim == 4:  # The `ccn` layout's last axis carries nothing.
        inputs = inputs[..., 0]
    if rest and labels.ndim == 2:
        eye = labels
        muscle = rest[0]
        labels = np.stack([muscle, eye], axis=-1)
    elif rest:
        weights = rest[0]
    if labels.ndim == 2:
        labels = labels[..., np.newaxis]
    if inputs.ndim != 3 or labels.shape[:2] != inputs.shape[:2] or not len(inputs):
        raise InputError(
            f"Inputs {inputs.shape} and labels {labels.shape} do not match. Expected (windows, steps, channels) and "
            "(windows, steps, classes); for other tasks, pass the dataset from `Data.prepare` unchanged."
        )
    return _Windows(inputs, labels, weights)


def _class_names(n_classes: int) -> tuple[str, ...]:
    """Name the columns of bare labels. Two are the original's muscle and eye, and one is any artifact."""
    if n_classes == len(legacy.CLASSES):
        return legacy.CLASSES
    if n_classes == 1:
        return ("artf",)
    return tuple(f"class{index}" for index in range(n_classes))


def _check_fit(windows: _Windows, windows_recipe: Recipe, model_recipe: Recipe) -> None:
    """Refuse windows that have another shape or other labels than a model was trained on."""
    n_steps = model_recipe.window_samples
    n_channels = len(model_recipe.inputs)
    fits = (
        windows.inputs.shape[1:] == (n_steps, n_channels)
        and windows.labels.shape[-1] == len(model_recipe.classes)
        and windows_recipe.targets == model_recipe.targets
    )
    if not fits:
        raise InputError(
            f"The model takes {n_steps} steps of {n_channels} channels and gives {', '.join(model_recipe.outputs)}, "
            f"but the inputs are shaped {windows.inputs.shape} and the labels {windows.labels.shape}. "
            "Prepare them as in training."
        )
