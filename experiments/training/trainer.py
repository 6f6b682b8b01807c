"""The training step: cut chunks into windows on the device, augment them, and weigh the loss."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import keras
import tensorflow as tf
from keras import ops

from architectures.network import Network, Tensor
from eeg_artifacts.corpus.windows import Batch, cut
from eeg_artifacts.errors import warn
from eeg_artifacts.recipe import Recipe
from experiments.config.schema import Training
from experiments.training.augmentation import augment


def _repair_error(target: Any, artifact: Tensor) -> Tensor:
    """Each row's RRMSE. Its slowest part counts for less, since no one can tell it from drift, and alpha for more."""

    def power(signal: Tensor) -> Tensor:
        slow = ops.mean(ops.reshape(signal, (-1, signal.shape[1] // 128, 128)), axis=-1)
        plain, rhythms = signal[..., 0], signal[:, 10:, 0] - signal[:, :-10, 0]
        shares = ((1, plain), (-0.8, slow), (0.3, rhythms))
        return sum(share * ops.mean(ops.square(part), axis=1) for share, part in shares)

    return ops.sqrt(power(artifact - target["artifact"]) / (power(target["clean"]) + 0.1) + 0.003)[:, None]


def task_loss(encoding: str, target: Any, output: Any, weight: Tensor) -> Tensor:
    """The mean loss over what is known."""
    if encoding == "channel":
        losses = keras.losses.categorical_crossentropy(target, output)
    elif encoding == "repair":
        losses = keras.losses.binary_crossentropy(target["mask"], output["frames"]) * target["mask"].shape[-1]
        if "clean" in target:
            losses += _repair_error(target, output["artifact"])
            losses += 0.2 * keras.losses.binary_crossentropy(target["brain"], output["brain"])
    elif encoding == "denoise":
        # The denoiser learns without the gate, so a poor mask cannot starve it. The error is in units of the clean
        # signal, which the paper standardises before mixing and a model in use cannot.
        power = ops.maximum(ops.mean(ops.square(target["clean"]), axis=(1, 2))[:, None], 1e-3)
        losses = keras.losses.mean_squared_error(target["clean"], output["denoised"]) / power
        losses += keras.losses.binary_crossentropy(target["mask"], output["mask"])
    else:
        losses = keras.losses.binary_crossentropy(target, output)
    # The devices' gradients are added, so each divides by the weight of the whole batch.
    total = tf.distribute.get_replica_context().all_reduce("SUM", ops.sum(weight))
    return ops.sum(losses * weight) / ops.maximum(total, 1e-6)


def _own(batch: Batch) -> Batch:
    """This device's part of what `devices.stacked` made."""
    return {key: each[0] for key, each in batch.items()} if tf.distribute.has_strategy() else batch


def has_loop(network: Network) -> bool:
    """XLA cannot hand the states of a recurrent layer's loop back to TensorFlow for the gradient."""
    layers = [getattr(layer, "forward_layer", layer) for layer in network.body.layers]
    return any(isinstance(layer, keras.layers.RNN) and not layer.unroll for layer in layers)


class Trainer(keras.Model):
    """Wraps a network for `fit` on batches of chunks, or of windows that are already cut.

    Labels alone would let an ArtifactNet forget how to repair, so a `teacher` stands in for the clean signal.
    """

    def __init__(
        self,
        network: Network,
        recipe: Recipe,
        training: Training,
        seed: int,
        class_weights: Sequence[float] = (),
        teacher: Network | None = None,
    ) -> None:
        super().__init__()
        self.network, self.recipe, self.settings = network, recipe, training
        self.class_weights = tuple(class_weights)
        self.teach = teacher and (lambda inputs: teacher(inputs))  # A function, so that Keras does not train it.
        self.forward = network.__call__
        if training.xla and has_loop(network):
            warn(f"{type(network).__name__} has an LSTM, which XLA cannot compile here. It trains without.")
        elif training.xla:  # The network alone: the whole step would be compiled again for every length of chunk.
            self.forward = tf.function(network.__call__, jit_compile=True)
        self.seeds = keras.random.SeedGenerator(seed)
        self.built = True

    def call(self, inputs: Tensor, training: bool = False) -> Any:
        return keras.tree.map_structure(lambda each: ops.cast(each, "float32"), self.forward(inputs, training=training))

    def train_step(self, batch: Batch | tuple[Any, ...]) -> dict[str, Tensor]:
        change = partial(augment, recipe=self.recipe, training=self.settings, seed=self.seeds)
        inputs, target, weight = cut(_own(batch), self.recipe, ops, change) if isinstance(batch, dict) else batch
        if self.class_weights:
            shares = target["mask"] if isinstance(target, dict) else target
            if self.recipe.encoding != "channel":
                shares = ops.concatenate([1 - ops.max(shares, axis=-1, keepdims=True), shares], axis=-1)
            weight *= ops.sum(shares * ops.convert_to_tensor(list(self.class_weights)), axis=-1)
        return super().train_step((inputs, target, weight))

    def test_step(self, batch: Batch) -> dict[str, Tensor]:
        return super().test_step(cut(_own(batch), self.recipe, ops))

    def compute_loss(self, x: Tensor, y: Any, y_pred: Any, sample_weight: Tensor, training: bool = True) -> Tensor:
        if self.teach and "clean" not in y:
            lesson = keras.tree.map_structure(ops.stop_gradient, self.teach(x))
            y = {**y, "clean": x["signal"] - lesson["artifact"], "brain": lesson["brain"]}
        if self.recipe.encoding == "repair" and "clean" in y:
            y = {**y, "artifact": x["signal"] - y["clean"]}
        return task_loss(self.recipe.encoding, y, y_pred, sample_weight)
