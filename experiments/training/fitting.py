"""Fitting one network, with early stopping on the validation loss."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import keras
import numpy as np

from architectures.network import Network
from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.corpus.datasets import chunks, training_chunks
from eeg_artifacts.corpus.windows import plan, sample_windows
from experiments.config.schema import Training
from experiments.training.trainer import Trainer

OnEpoch = Callable[[int, dict[str, float]], None]


def make_optimizer(training: Training, learning_rate: float, steps: int) -> keras.optimizers.Optimizer:
    rate: Any = learning_rate
    if training.schedule == "cosine":
        warmup = max(steps // 20, 1)
        rate = keras.optimizers.schedules.CosineDecay(
            learning_rate / 10, max(steps - warmup, 1), alpha=0.01, warmup_target=learning_rate, warmup_steps=warmup
        )
    config = {"learning_rate": rate}
    if training.optimizer in ("adam", "adamw"):
        config |= {"beta_1": training.beta_1, "beta_2": training.beta_2}
    if training.weight_decay is not None:
        config["weight_decay"] = training.weight_decay
    return type(keras.optimizers.get(training.optimizer))(**config)


def _optimizer_for(network: Network, training: Training, steps: int) -> keras.optimizers.Optimizer:
    optimizer = make_optimizer(training, training.learning_rate, steps)
    if training.segmenter_learning_rate is None:
        return optimizer
    second, owned = (
        make_optimizer(training, training.segmenter_learning_rate, steps),
        set(map(id, network.segmenter.weights)),
    )
    return keras.optimizers.MultiOptimizer(lambda variable: second if id(variable) in owned else optimizer)


def inverse_frequencies(corpus: Corpus, keep_clean: float) -> list[float]:
    """A weight for clean and for each class, such that each adds the same to the loss."""
    _, target, weight = sample_windows(corpus, keep_clean=keep_clean)
    shares = (target["mask"] if isinstance(target, dict) else target)[weight > 0]
    if corpus.recipe.encoding != "channel":
        shares = np.column_stack([1 - shares.max(axis=1), shares])
    frequencies = shares.mean(axis=0)
    return (1 / np.maximum(frequencies, 1e-3) / np.count_nonzero(frequencies)).tolist()


def steps_per_epoch(corpus: Corpus, training: Training) -> int:
    windows = plan(corpus.recordings, corpus.recipe, np.random.default_rng(0), keep_clean=training.keep_clean)
    return training.steps_per_epoch or max(math.ceil(len(windows) / training.batch_size), 1)


def compiled(
    network: Network, corpus: Corpus, training: Training, seed: int, steps: int, metrics: Sequence[Any] = ()
) -> Trainer:
    class_weights = inverse_frequencies(corpus, training.keep_clean) if training.class_weights else ()
    trainer = Trainer(network, corpus.recipe, training, seed, class_weights)
    # XLA is several times slower on a CPU, and would compile again for every length of chunk.
    trainer.compile(
        optimizer=_optimizer_for(network, training, steps), metrics=list(metrics) or None, jit_compile=False
    )
    return trainer


def fit(
    network: Network,
    train: Corpus,
    val: Corpus,
    training: Training,
    seed: int,
    on_epoch: OnEpoch,
    metrics: Sequence[Any] = (),
) -> tuple[float, int]:
    """Leave the network at its best epoch. Returns that epoch's validation loss, and the number of epochs run."""

    def end_epoch(epoch: int, logs: dict[str, float]) -> None:
        if not (math.isfinite(logs["loss"]) and math.isfinite(logs["val_loss"])):
            raise FloatingPointError(f"the loss is not finite in epoch {epoch + 1}; try a lower learning_rate")
        on_epoch(epoch, logs)

    steps = steps_per_epoch(train, training)
    history = compiled(network, train, training, seed, steps * training.epochs, metrics).fit(
        training_chunks(train, training.batch_size, training.keep_clean, seed),
        validation_data=chunks(val, max(training.batch_size, 64)),
        epochs=training.epochs,
        steps_per_epoch=steps,
        callbacks=[
            keras.callbacks.EarlyStopping(patience=training.patience, restore_best_weights=True),
            keras.callbacks.LambdaCallback(on_epoch_end=end_epoch),
        ],
        shuffle=False,
        verbose=0,
    )
    return float(min(history.history["val_loss"])), len(history.epoch)
