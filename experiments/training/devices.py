"""Training on every local GPU, and in half precision."""

import functools

import keras
import tensorflow as tf

from architectures.network import Network
from eeg_artifacts.corpus.windows import Batch, input_shape
from eeg_artifacts.recipe import Recipe

# The layers that take most of the time, and so are worth running in half precision.
_HEAVY_LAYERS = (
    keras.layers.Dense,
    keras.layers.Conv1D,
    keras.layers.Conv2D,
    keras.layers.MultiHeadAttention,
    keras.layers.Bidirectional,
    keras.layers.RNN,
)
_LAST_LAYER_NAMES = ("output", "estimate")  # How the names of a network's last layers begin.

# What a batch is padded with, where that is not zero. Padding weighs nothing, but it must be finite once it is divided
# by its `scale`, and it must not share the number of a real `window`.
_PADDING = {"scale": 1, "window": -9}
_PREFETCHED_STEPS = 2


def has_gpu() -> bool:
    return bool(tf.config.list_logical_devices("GPU"))


@functools.cache
def strategy() -> tf.distribute.Strategy:
    """Over all GPUs, or over the logical CPUs that a test has set up. With one device, TensorFlow's default."""
    devices = tf.config.list_logical_devices("GPU") or tf.config.list_logical_devices("CPU")
    if len(devices) > 1:
        return tf.distribute.MirroredStrategy(devices)
    return tf.distribute.get_strategy()


def stack_for_devices(batches: tf.data.Dataset, n_devices: int) -> tf.data.Dataset:
    """One whole batch for each device along a new first axis, since a batch of chunks cannot be cut in two."""
    if n_devices == 1:
        return batches

    def without_weight(batch: Batch) -> Batch:
        return {**batch, "weight": 0 * batch["weight"]}

    n_batches = int(batches.cardinality())  # Negative for the endless training batches.
    if n_batches > 0:
        # The last step needs a batch for every device too.
        n_missing = -n_batches % n_devices
        fillers = batches.take(1).map(without_weight).repeat(n_missing)
        batches = batches.concatenate(fillers)

    padding = {key: tf.constant(_PADDING.get(key, 0), spec.dtype) for key, spec in batches.element_spec.items()}
    batches = batches.padded_batch(n_devices, padding_values=padding, drop_remainder=True)
    return batches.prefetch(_PREFETCHED_STEPS)


def unstack(batch: Batch) -> Batch:
    """Within a training step, this device's own batch from what `stack_for_devices` made."""
    if not tf.distribute.has_strategy():
        return batch
    return {key: values[0] for key, values in batch.items()}


def _use_mixed_precision(network: Network) -> None:
    """Let the heavy layers compute in 16 bits. The filters, the powers and the last layers need all 32."""
    policy = "mixed_float16" if has_gpu() else "mixed_bfloat16"
    for layer in network._flatten_layers():
        if isinstance(layer, _HEAVY_LAYERS) and not layer.name.startswith(_LAST_LAYER_NAMES):
            for sublayer in layer._flatten_layers():
                sublayer.dtype_policy = policy


def working_copy(network: Network, recipe: Recipe, *, mixed_precision: bool) -> Network:
    """The network as it is trained, in the current strategy's scope. What is saved stays a plain float32 model."""
    copy = type(network)(**network.arguments())
    copy.build((None, *input_shape(recipe)))
    copy.set_weights(network.get_weights())
    for layer, original in zip(copy._flatten_layers(), network._flatten_layers(), strict=True):
        layer.trainable = original.trainable
    if mixed_precision:
        _use_mixed_precision(copy)
    return copy
