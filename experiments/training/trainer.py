"""The training step: cut chunks into windows on the device, augment them, and weigh the loss."""

import functools
from collections.abc import Sequence
from typing import Any

import keras
import tensorflow as tf
from keras import ops

from architectures.network import Network, Tensor
from eeg_artifacts.corpus.windows import Batch, cut_windows
from eeg_artifacts.errors import warn
from eeg_artifacts.recipe import Recipe
from experiments.config.schema import Training
from experiments.scoring.predictions import mask_of
from experiments.tasks import TASKS
from experiments.training.augmentation import augment
from experiments.training.class_weights import weigh_targets
from experiments.training.devices import unstack
from experiments.training.extras import loss_function, losses_by_target, weighted_mean


def has_loop(network: Network) -> bool:
    """Whether a recurrent layer runs as a loop, whose states XLA cannot hand back to TensorFlow for the gradient."""
    return any(isinstance(layer, keras.layers.RNN) and not layer.unroll for layer in network._flatten_layers())


class Trainer(keras.Model):
    """Wraps a network for `fit` on batches of chunks, or of windows that are already cut.

    Parameters
    ----------
    network : Network
    recipe : Recipe
        It says how chunks are cut, and names the task whose loss is used.
    training : Training
        Kept as `settings`.
    seed : int
        Of the augmentation.
    class_weights : sequence of float
        From `inverse_frequencies`, or empty. They weigh the training loss, and not the validation loss.
    teacher : Network, optional
        The model that is fine-tuned, as it was before. The task may take from it what the labels lack.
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
        self.network = network
        self.recipe = recipe
        self.settings = training
        self.task = TASKS[recipe.encoding]
        self.own_loss = loss_function(training)
        self.class_weights = tuple(class_weights)

        self.call_teacher = None
        if teacher is not None:
            self.call_teacher = teacher.__call__  # As an attribute, the model itself would be trained too.

        self.call_network = network.__call__
        if training.xla and has_loop(network):
            warn(f"{type(network).__name__} has an LSTM, which XLA cannot compile here. It trains without.")
        elif training.xla:
            # The network alone: the whole step would be compiled again for every length of chunk.
            self.call_network = tf.function(network.__call__, jit_compile=True)

        self.seeds = keras.random.SeedGenerator(seed)
        self.built = True

    def call(self, inputs: Tensor, training: bool = False) -> Any:
        """The network's outputs, in float32 whatever precision it computes in."""
        outputs = self.call_network(inputs, training=training)
        return keras.tree.map_structure(lambda output: ops.cast(output, "float32"), outputs)

    def train_step(self, batch: Batch | tuple[Any, ...]) -> dict[str, Tensor]:
        if isinstance(batch, dict):
            augmentation = functools.partial(augment, recipe=self.recipe, training=self.settings, seed=self.seeds)
            inputs, target, weight = cut_windows(unstack(batch), self.recipe, ops, augmentation)
        else:
            inputs, target, weight = batch
        if self.class_weights:
            weight *= weigh_targets(target, self.recipe, self.class_weights)
        return super().train_step((inputs, target, weight))

    def test_step(self, batch: Batch) -> dict[str, Tensor]:
        return super().test_step(cut_windows(unstack(batch), self.recipe, ops))

    def compute_loss(self, x: Tensor, y: Any, y_pred: Any, sample_weight: Tensor, training: bool = True) -> Tensor:
        if self.call_teacher:
            y = self.task.complete_target(x, y, self.call_teacher)
        if self.own_loss:
            loss = weighted_mean(losses_by_target(self.own_loss, y, y_pred, sample_weight), sample_weight)
        else:
            loss = self.task.loss(x, y, y_pred, sample_weight)
        if training:  # Penalties stay out of the validation loss, by which models with and without them are ranked.
            n_devices = tf.distribute.get_strategy().num_replicas_in_sync
            for penalty in self.network.losses:
                loss += ops.sum(ops.cast(penalty, "float32")) / n_devices
        return loss

    def compute_metrics(self, x: Tensor, y: Any, y_pred: Any, sample_weight: Tensor = None) -> dict[str, Tensor]:
        """Metrics see the classes alone, also where a model repairs."""
        if self.settings.metrics:
            y = mask_of(y)
            y_pred = y_pred["frames"] if self.recipe.targets.by_row else mask_of(y_pred)
            sample_weight = ops.expand_dims(ops.cast(sample_weight > 0, "float32"), -1)
        return super().compute_metrics(x, y, y_pred, sample_weight)
