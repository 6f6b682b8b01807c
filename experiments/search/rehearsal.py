"""Trying a user's model, loss, callbacks and metrics on a few windows, so that a mistake shows before any training."""

from collections.abc import Iterator, Sequence
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from architectures.network import Network
from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.corpus.windows import input_shape, sample_windows
from eeg_artifacts.errors import InputError, warn
from eeg_artifacts.recipe import Recipe
from experiments.config.schema import Range, Training
from experiments.config.space import Hparams, Space, training_of
from experiments.own.code import describe_error
from experiments.own.graphs import GraphModel, trace
from experiments.own.network import OwnNetwork, UnfitCodeError
from experiments.registry import build_network
from experiments.training.extras import create_callbacks, create_metrics
from experiments.training.trainer import Trainer

_N_WINDOWS = 3
_TOLERANCE = 1e-3  # Between a model and its graph, which may add in another order, and of a sum of probabilities.
# Weights are shaken by so much and inputs scaled by so much, to see whether the output can leave 0 to 1.
_SHAKE = 0.5
_GAINS = (1, 100, -100)
_UNUSED_METHODS = ("train_step", "test_step", "compute_loss")


def rehearse_spaces(spaces: Sequence[Space], corpus: Corpus) -> None:
    """Refuse a space with the user's code if none of its first few trials would work. Single trials may still fail."""
    for space in spaces:
        errors = []
        for hparams in _first_trials(space):
            try:
                rehearse(hparams, corpus)
            except UnfitCodeError as error:
                errors.append(error)
            else:
                break
        else:
            raise InputError(str(errors[0])) from errors[0].__cause__


def _first_trials(space: Space) -> Iterator[Hparams]:
    """Give the trial with every key's first value, and then those in which one argument has another."""
    first = {}
    for key, values in space.options.items():
        first[key] = values.min if isinstance(values, Range) else values[0]
    yield space.complete(first)
    for key, values in space.options.items():
        if key not in Training.model_fields and isinstance(values, list):
            for value in values[1:]:
                yield space.complete(first | {key: value})


def rehearse(hparams: Hparams, corpus: Corpus) -> None:
    """Raise an `UnfitCodeError` if a trial's own code could not be trained, scored or saved."""
    training = training_of(hparams)
    has_own_model = "encoding" in hparams
    if not (has_own_model or training.loss or training.callbacks or training.metrics):
        return
    recipe = corpus.recipe
    n_samples = _N_WINDOWS * corpus.recordings[0].n_channels * recipe.window_samples
    batch = keras.tree.map_structure(np.float32, sample_windows(corpus, max_samples=n_samples))
    inputs, target, _ = batch

    step = f"cannot take windows of shape {input_shape(recipe)}"
    try:
        network = build_network(hparams, recipe)
        if isinstance(network, OwnNetwork):
            _check_new_model(network, build_network(hparams, recipe))
            _check_shapes(network.body(inputs, training=False), target, recipe)
            step = "cannot be traced by TensorFlow"
            _check_graph(network, inputs, recipe)
        step = "cannot be trained with this loss, these callbacks and these metrics"
        _check_training(network, batch, recipe, training)
        if isinstance(network, OwnNetwork):
            _check_probabilities(network, inputs, recipe)
    except UnfitCodeError as error:
        raise UnfitCodeError(f"{hparams['architecture']}: {error}") from None
    except Exception as error:  # The user's code can fail in any way.
        raise UnfitCodeError(f"{hparams['architecture']}: {step}: {describe_error(error)}. Mend that.") from error


def _check_new_model(network: OwnNetwork, second: Network) -> None:
    """Refuse weights that two calls share, and warn of what our own training loop passes over."""
    if {id(weight) for weight in network.trainable_weights} & {id(weight) for weight in second.trainable_weights}:
        raise UnfitCodeError(
            "gives the same weights at each call, so one fold would learn from another's patients. "
            "Make the layers inside the function."
        )
    model = network.body
    name = type(network).__name__
    if model.compiled:
        warn(f"{name}: its `compile` is not used. Give the loss, the optimizer and the metrics under `training`.")
    for method in _UNUSED_METHODS:
        if getattr(type(model), method) is not getattr(keras.Model, method):
            raise UnfitCodeError(f"its `{method}` would not be used. Give a `loss` under `training`, or use add_loss.")


def _shapes(value: Any) -> Any:
    return tf.nest.map_structure(lambda tensor: tuple(tensor.shape[1:]), value)


def _check_shapes(output: Any, target: Any, recipe: Recipe) -> None:
    needed = _shapes(target)
    given = _shapes(output)
    if recipe.targets.needs_clean:
        needed = {"mask": needed["mask"], "denoised": needed["clean"]}
        if given == needed["denoised"]:
            return
        if isinstance(given, dict):
            given = {key: shape for key, shape in given.items() if key in needed}
    if given != needed:
        raise UnfitCodeError(
            f"gives {given} for a window of shape {input_shape(recipe)}, but `encoding: {recipe.encoding}` needs "
            f"{needed}, whose last axis is {', '.join(recipe.outputs)}. Change its last layers, or `encoding`."
        )


def _check_graph(network: Network, inputs: np.ndarray, recipe: Recipe) -> None:
    """See that what would be saved predicts what the model does."""
    saved = GraphModel(trace(network, input_shape(recipe)))
    pairs = zip(tf.nest.flatten(saved(inputs)), tf.nest.flatten(network(inputs, training=False)), strict=True)
    if not all(np.allclose(one, other, rtol=_TOLERANCE, atol=_TOLERANCE, equal_nan=True) for one, other in pairs):
        raise UnfitCodeError("gives another output each time, so it cannot be saved. Keep randomness to training.")


def _check_training(network: Network, batch: Any, recipe: Recipe, training: Training) -> None:
    inputs, target, weight = keras.tree.map_structure(tf.convert_to_tensor, batch)
    create_callbacks(training)
    trainer = Trainer(network, recipe, training.replace(xla=False), seed=0)
    trainer.compile(optimizer="sgd", weighted_metrics=create_metrics(training, recipe) or None, jit_compile=False)
    with tf.GradientTape() as tape:
        output = trainer(inputs, training=True)
        loss = trainer.compute_loss(inputs, target, output, weight)
    if all(gradient is None for gradient in tape.gradient(loss, trainer.trainable_weights)):
        raise UnfitCodeError("no weight has a gradient, so nothing would be learnt. Check the layers and the loss.")
    trainer.compute_metrics(inputs, target, output, weight)


def _probabilities(network: Network, inputs: np.ndarray, recipe: Recipe) -> np.ndarray:
    output = network(inputs, training=False)
    if recipe.targets.needs_clean:
        output = output["mask"]
    return np.asarray(output, np.float32)


def _adds_up_to_one(probabilities: np.ndarray) -> bool:
    sums = probabilities.sum(axis=-1)
    return bool(np.allclose(sums[np.isfinite(sums)], 1, atol=_TOLERANCE))


def _check_probabilities(network: Network, inputs: np.ndarray, recipe: Recipe) -> None:
    """Refuse logits and the wrong activation. An untrained model's logits may lie in 0 to 1, so it is shaken."""
    outputs = [_probabilities(network, inputs, recipe)]
    rng = np.random.default_rng(0)
    for weight in network.trainable_weights:
        weight.assign(weight.numpy() + rng.normal(0, _SHAKE, weight.shape).astype(weight.dtype))
    outputs += [_probabilities(network, gain * inputs, recipe) for gain in _GAINS]
    probabilities = np.concatenate(outputs)

    activation = "softmax" if recipe.targets.exclusive else "sigmoid"
    remedy = f'End it with activation="{activation}".'
    if (probabilities < 0).any() or (probabilities > 1 + _TOLERANCE).any():
        raise UnfitCodeError(f"its output is not held between 0 and 1, so it looks like logits. {remedy}")
    if recipe.targets.exclusive and not _adds_up_to_one(probabilities):
        raise UnfitCodeError(f"its classes exclude each other, but their probabilities do not add up to 1. {remedy}")
    if not (recipe.targets.exclusive or recipe.targets.needs_clean) and _adds_up_to_one(probabilities):
        raise UnfitCodeError(f"its probabilities always add up to 1, so it could never call anything clean. {remedy}")
