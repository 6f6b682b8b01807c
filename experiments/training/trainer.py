"""The training step: cut chunks into windows on the device, augment them, and weigh the loss."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import keras
import tensorflow as tf
from keras import ops

from architectures.network import Network, Tensor
from eeg_artifacts.corpus.windows import Batch, cut_windows
from eeg_artifacts.errors import warn
from eeg_artifacts.recipe import Recipe
from experiments.config.schema import Training
from experiments.tasks import TASKS
from experiments.training.augmentation import augment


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
        inputs, target, weight = (
            cut_windows(_own(batch), self.recipe, ops, change) if isinstance(batch, dict) else batch
        )
        if self.class_weights:
            shares = target["mask"] if isinstance(target, dict) else target
            if not self.recipe.targets.exclusive:
                shares = ops.concatenate([1 - ops.max(shares, axis=-1, keepdims=True), shares], axis=-1)
            weight *= ops.sum(shares * ops.convert_to_tensor(list(self.class_weights)), axis=-1)
        return super().train_step((inputs, target, weight))

    def test_step(self, batch: Batch) -> dict[str, Tensor]:
        return super().test_step(cut_windows(_own(batch), self.recipe, ops))

    def compute_loss(self, x: Tensor, y: Any, y_pred: Any, sample_weight: Tensor, training: bool = True) -> Tensor:
        if self.teach and "clean" not in y:
            lesson = keras.tree.map_structure(ops.stop_gradient, self.teach(x))
            y = {**y, "clean": x["signal"] - lesson["artifact"], "brain": lesson["brain"]}
        return TASKS[self.recipe.encoding].loss(x, y, y_pred, sample_weight)
