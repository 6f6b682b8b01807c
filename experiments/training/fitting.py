"""Fitting one network, with early stopping on the validation loss."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import keras
import numpy as np
import tensorflow as tf

from architectures.network import Network
from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.corpus.datasets import chunks, training_chunks
from eeg_artifacts.corpus.windows import plan_windows, sample_windows, windows_per_batch
from experiments.config.schema import Training
from experiments.scoring.predictions import BATCH_SIZE
from experiments.training.class_weights import inverse_frequencies
from experiments.training.devices import has_gpu, stack_for_devices, strategy, working_copy
from experiments.training.extras import copy_metric, create_callbacks, create_metrics
from experiments.training.optimizers import optimizer_for
from experiments.training.progress import Progress
from experiments.training.trainer import Trainer

# Called after each epoch with its number, counted from 0, and with its losses and metrics by name.
OnEpoch = Callable[[int, dict[str, float]], None]


class FitResult(NamedTuple):
    """The validation loss of a training's best epoch, and the number of epochs that it ran."""

    best_loss: float
    n_epochs: int


def steps_per_epoch(corpus: Corpus, training: Training) -> int:
    """The config's number, or else the batches in one pass over the training windows."""
    if training.steps_per_epoch:
        return training.steps_per_epoch
    rng = np.random.default_rng(0)
    windows = plan_windows(corpus.recordings, corpus.recipe, rng, keep_clean=training.keep_clean)
    n_batches = math.ceil(len(windows) / windows_per_batch(corpus, training.batch_size))
    return max(n_batches, 1)


def compile_trainer(
    network: Network,
    corpus: Corpus,
    training: Training,
    seed: int,
    steps: int,
    metrics: Sequence[Any] = (),
    teacher: Network | None = None,
) -> Trainer:
    """A `Trainer` that is ready for Keras's `fit`.

    Parameters
    ----------
    network : Network
        With several devices or mixed precision, the trainer holds a copy of it.
    corpus : Corpus
        The training data, for its recipe and the frequencies of its classes.
    training : Training
    seed : int
        Of the augmentation.
    steps : int
        The batches in the whole training, for the schedule of the learning rate.
    metrics : sequence
        Keras metrics to log.
    teacher : Network, optional
        The model that is fine-tuned, as it was before.

    Returns
    -------
    Trainer
    """
    class_weights = []
    if training.class_weights:
        class_weights = inverse_frequencies(corpus, training.keep_clean)

    with strategy().scope():
        if training.mixed_precision or strategy().num_replicas_in_sync > 1:
            network = working_copy(network, corpus.recipe, mixed_precision=training.mixed_precision)
        trainer = Trainer(network, corpus.recipe, training, seed, class_weights, teacher)
        optimizer = optimizer_for(network, training, steps)
        if training.mixed_precision and has_gpu():
            optimizer = keras.optimizers.LossScaleOptimizer(optimizer)  # Small gradients vanish in float16.
        metrics = [copy_metric(metric) for metric in metrics]
        trainer.compile(
            optimizer=optimizer,
            metrics=metrics or None,
            weighted_metrics=create_metrics(training, corpus.recipe) or None,
            jit_compile=False,
        )
        if strategy().num_replicas_in_sync > 1 and (metrics or training.metrics):
            # On several devices `fit` makes the metrics' variables from its first batch, and cannot read our chunks.
            trainer._symbolic_build(data_batch=sample_windows(corpus, max_samples=1))
        optimizer.build(trainer.trainable_variables)  # So that `Progress` can restore its variables.
    return trainer


def batches_for(train: Corpus, training: Training, seed: int, first_pass: int = 0) -> tf.data.Dataset:
    """Endless training batches. The devices share a batch, so their number does not change what is learnt."""
    n_devices = strategy().num_replicas_in_sync
    size_per_device = math.ceil(training.batch_size / n_devices)
    batches = training_chunks(train, size_per_device, training.keep_clean, seed, first_pass)
    return stack_for_devices(batches, n_devices)


def _validation_batches(val: Corpus, training: Training) -> tf.data.Dataset:
    batches = chunks(val, max(training.batch_size, BATCH_SIZE))
    return stack_for_devices(batches, strategy().num_replicas_in_sync)


def fit(
    network: Network,
    train: Corpus,
    val: Corpus,
    training: Training,
    seed: int,
    on_epoch: OnEpoch,
    metrics: Sequence[Any] = (),
    *,
    teacher: Network | None = None,
    saved: Path | None = None,
) -> FitResult:
    """Train a network, and leave it with the weights of its best epoch.

    Parameters
    ----------
    network : Network
        A built one.
    train, val : Corpus
        The data to learn from, and that by which the best epoch is chosen.
    training : Training
    seed : int
        Of the windows' order and their augmentation.
    on_epoch : callable
        Called after each epoch with its number and its logs.
    metrics : sequence
        Keras metrics to log.
    teacher : Network, optional
        The model that is fine-tuned, as it was before.
    saved : Path, optional
        A file that lets a later call go on from the last finished epoch.

    Returns
    -------
    FitResult
    """
    steps = steps_per_epoch(train, training)
    trainer = compile_trainer(network, train, training, seed, steps * training.epochs, metrics, teacher)
    progress = Progress(trainer, saved)
    if not progress.is_done:
        epochs_done = len(progress.losses)
        # A pass takes at least one step, so a resumed training meets none that it has seen.
        batches = batches_for(train, training, seed, first_pass=epochs_done * steps)
        trainer.fit(
            batches,
            validation_data=_validation_batches(val, training),
            initial_epoch=epochs_done,
            epochs=training.epochs,
            steps_per_epoch=steps,
            callbacks=[progress, *create_callbacks(training), keras.callbacks.LambdaCallback(on_epoch_end=on_epoch)],
            shuffle=False,
            verbose=0,
        )
    network.set_weights(progress.best_weights)
    return FitResult(best_loss=min(progress.losses), n_epochs=len(progress.losses))
