"""Training on every local GPU, and in half precision."""

import functools
from typing import Any

import keras
import tensorflow as tf

from architectures.network import Network
from eeg_artifacts.corpus.windows import Batch, input_shape
from eeg_artifacts.recipe import Recipe

_HEAVY = (
    keras.layers.Dense,
    keras.layers.Conv1D,
    keras.layers.Conv2D,
    keras.layers.MultiHeadAttention,
    keras.layers.Bidirectional,
    keras.layers.RNN,
)
_PADDING = {"scale": 1, "window": -9}  # Windows of padding weigh nothing, but must be finite and stand alone.


@functools.cache
def strategy() -> Any:
    """Over all GPUs, or over the logical CPUs that a test has set up. With one device, TensorFlow's default."""
    devices = tf.config.list_logical_devices("GPU") or tf.config.list_logical_devices("CPU")
    return tf.distribute.MirroredStrategy(devices) if len(devices) > 1 else tf.distribute.get_strategy()


def stacked(batches: tf.data.Dataset, count: int) -> tf.data.Dataset:
    """One whole batch for each device along a new first axis, since a batch of chunks cannot be cut in two."""
    if count == 1:
        return batches

    def weightless(batch: Batch) -> Batch:
        return {**batch, "weight": 0 * batch["weight"]}

    if (length := int(batches.cardinality())) > 0:
        batches = batches.concatenate(batches.take(1).map(weightless).repeat(-length % count))
    padding = {key: tf.constant(_PADDING.get(key, 0), each.dtype) for key, each in batches.element_spec.items()}
    return batches.padded_batch(count, padding_values=padding, drop_remainder=True).prefetch(2)


def working_copy(network: Network, recipe: Recipe, *, mixed_precision: bool) -> Network:
    """The network as it is trained, in the current strategy's scope. What is saved stays a plain float32 model."""
    copy = type(network)(**network.arguments())
    copy.build((None, *input_shape(recipe)))
    copy.set_weights(network.get_weights())
    for layer, original in zip(copy._flatten_layers(), network._flatten_layers(), strict=True):
        layer.trainable = original.trainable
    policy = "mixed_float16" if tf.config.list_logical_devices("GPU") else "mixed_bfloat16"
    for layer in copy._flatten_layers() if mixed_precision else ():
        # Filters, powers and the outputs need the full precision.
        if isinstance(layer, _HEAVY) and not layer.name.startswith(("output", "estimate")):
            for part in layer._flatten_layers():
                part.dtype_policy = policy
    return copy
