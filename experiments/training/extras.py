"""A config's `loss`, `callbacks` and `metrics`, as the objects that Keras takes."""

import re
from collections.abc import Callable
from typing import Any

import keras
import tensorflow as tf
from keras import ops

from architectures.network import Tensor
from eeg_artifacts.recipe import Recipe
from experiments.config.schema import Training
from experiments.own.code import is_own, look_up
from experiments.own.network import UnfitCodeError

# Takes the target and the output, as Keras's losses do.
LossFunction = Callable[[Any, Any], Tensor]


def _find(name: str, from_keras: Callable[[str], Any], what: str) -> Any:
    """Give the user's code or Keras's. A class is made into an object."""
    if is_own(name):
        found = look_up(name).target
    else:
        try:
            found = from_keras(name)
        except (ValueError, TypeError):
            raise UnfitCodeError(f"Keras has no {what} '{name}'. Give one of its names, or MODULE:NAME.") from None
    if isinstance(found, type):
        return found()
    return found


def loss_function(training: Training) -> LossFunction | None:
    """Give the config's loss before any mean over the batch, or None if the task's own is to be used."""
    if training.loss is None:
        return None
    loss = _find(training.loss, keras.losses.get, "loss")
    if getattr(loss, "from_logits", False):
        raise UnfitCodeError(f"{training.loss} expects logits, but a model gives probabilities. Remove from_logits.")
    if isinstance(loss, keras.Loss):
        return loss.call
    return loss


def losses_by_target(loss: LossFunction, target: Any, output: Any, weight: Tensor) -> Tensor:
    """Apply a loss such that the result is shaped like the weights, and unknown labels play no part in it."""
    losses = loss(target, output)
    if len(losses.shape) > len(weight.shape):  # One for each class.
        return ops.mean(losses, axis=-1)
    if len(losses.shape) == len(weight.shape):
        return losses

    # A loss over whole windows or batches, such as Dice, cannot be weighted by target. It sees zeros where the truth
    # is unknown, and its value is spread over the known targets.
    known = ops.expand_dims(ops.cast(weight > 0, "float32"), -1)
    target, output = keras.tree.map_structure(lambda values: values * known, (target, output))
    losses = loss(target, output)
    if len(losses.shape):
        losses = ops.expand_dims(losses, -1)
    return losses * ops.ones_like(weight)


def weighted_mean(losses: Tensor, weight: Tensor) -> Tensor:
    """This device's part of the mean over the known targets of the whole batch."""
    total_weight = tf.distribute.get_replica_context().all_reduce("SUM", ops.sum(weight))
    return ops.divide_no_nan(ops.sum(losses * weight), total_weight)


def create_callbacks(training: Training) -> list[keras.callbacks.Callback]:
    """Give the callbacks for one training. A class or a function makes a new one, and an object is used as it is."""
    callbacks = []
    for name in training.callbacks:
        callback = _find(name, lambda word: getattr(keras.callbacks, word, None), "callback")
        if callable(callback):
            callback = callback()
        if not isinstance(callback, keras.callbacks.Callback):
            raise UnfitCodeError(f"{name} is no Keras callback. Give one, its class, or a function that returns one.")
        callbacks.append(callback)
    return callbacks


def create_metrics(training: Training, recipe: Recipe) -> list[Any]:
    """Give the metrics for one training, with variables of their own."""
    metrics = []
    for name in training.metrics:
        if name == "accuracy":  # Keras would guess its kind from the shapes, and take two classes as exclusive.
            name = "categorical_accuracy" if recipe.targets.exclusive else "binary_accuracy"
        metric = copy_metric(_find(name, keras.metrics.get, "metric"))
        if isinstance(metric, keras.Metric):  # Keras numbers them, which would give each training curves of its own.
            metric.name = re.sub(r"_\d+$", "", metric.name)
        metrics.append(metric)
    return metrics


def copy_metric(metric: Any) -> Any:
    """A Keras metric with new variables, made in the current strategy's scope. A name or a function has none."""
    if isinstance(metric, keras.Metric):
        return type(metric).from_config(metric.get_config())
    return metric
