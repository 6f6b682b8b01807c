"""Fitting one network, with early stopping on the validation loss."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from architectures.network import Network
from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.corpus.datasets import chunks, training_chunks
from eeg_artifacts.corpus.windows import plan_windows, sample_windows, windows_per_batch
from experiments.config.schema import Training
from experiments.training.devices import stacked, strategy, working_copy
from experiments.training.optimizers import optimizer_for
from experiments.training.progress import Progress
from experiments.training.trainer import Trainer

OnEpoch = Callable[[int, dict[str, float]], None]


def inverse_frequencies(corpus: Corpus, keep_clean: float) -> list[float]:
    """A weight for clean and for each class, such that each adds the same to the loss."""
    _, target, weight = sample_windows(corpus, keep_clean=keep_clean)
    shares = (target["mask"] if isinstance(target, dict) else target)[weight > 0]
    if not corpus.recipe.targets.exclusive:
        shares = np.column_stack([1 - shares.max(axis=1), shares])
    frequencies = shares.mean(axis=0)
    return (1 / np.maximum(frequencies, 1e-3) / np.count_nonzero(frequencies)).tolist()


def steps_per_epoch(corpus: Corpus, training: Training) -> int:
    windows = plan_windows(corpus.recordings, corpus.recipe, np.random.default_rng(0), keep_clean=training.keep_clean)
    return training.steps_per_epoch or max(math.ceil(len(windows) / windows_per_batch(corpus, training.batch_size)), 1)


def compiled(
    network: Network,
    corpus: Corpus,
    training: Training,
    seed: int,
    steps: int,
    metrics: Sequence[Any] = (),
    teacher: Network | None = None,
) -> Trainer:
    class_weights = inverse_frequencies(corpus, training.keep_clean) if training.class_weights else ()
    with strategy().scope():
        if training.mixed_precision or strategy().num_replicas_in_sync > 1:
            network = working_copy(network, corpus.recipe, mixed_precision=training.mixed_precision)
        trainer = Trainer(network, corpus.recipe, training, seed, class_weights, teacher)
        optimizer = optimizer_for(network, training, steps)
        if training.mixed_precision and tf.config.list_logical_devices("GPU"):
            optimizer = keras.optimizers.LossScaleOptimizer(optimizer)  # Small gradients vanish in float16.
        # A metric's variables must be made in this scope.
        own = [
            type(each).from_config(each.get_config()) if isinstance(each, keras.Metric) else each for each in metrics
        ]
        trainer.compile(optimizer=optimizer, metrics=own or None, jit_compile=False)
        optimizer.build(trainer.trainable_variables)
    return trainer


def batches_for(train: Corpus, training: Training, seed: int, first_pass: int = 0) -> tf.data.Dataset:
    """The devices share a batch, so their number does not change what is learnt."""
    count = strategy().num_replicas_in_sync
    return stacked(
        training_chunks(train, -(-training.batch_size // count), training.keep_clean, seed, first_pass), count
    )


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
) -> tuple[float, int]:
    """Leave the network at its best epoch. Returns that epoch's validation loss, and the number of epochs run.

    The file `saved` lets a later call go on from the last finished epoch.
    """
    steps = steps_per_epoch(train, training)
    trainer = compiled(network, train, training, seed, steps * training.epochs, metrics, teacher)
    progress = Progress(trainer, saved)
    if not progress.is_done:
        done = len(progress.losses)
        trainer.fit(
            # A pass takes at least one step, so a resumed training meets none that it has seen.
            batches_for(train, training, seed, first_pass=done * steps),
            validation_data=stacked(chunks(val, max(training.batch_size, 64)), strategy().num_replicas_in_sync),
            initial_epoch=done,
            epochs=training.epochs,
            steps_per_epoch=steps,
            callbacks=[progress, keras.callbacks.LambdaCallback(on_epoch_end=on_epoch)],
            shuffle=False,
            verbose=0,
        )
    network.set_weights(progress.best)
    return min(progress.losses), len(progress.losses)
