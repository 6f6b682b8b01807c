"""Contrastive pre-training of EEGEpochNet's encoder, which needs no labels.

The encoder sees two random views of each epoch in a batch, and learns to tell which two belong together.
"""

from collections.abc import Sequence
from pathlib import Path

import keras
import numpy as np
import tensorflow as tf
from keras import layers, ops

from architectures.network import Network, Tensor
from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.corpus.loading import load_corpus
from eeg_artifacts.corpus.store import default_store
from eeg_artifacts.corpus.windows import sample_windows
from eeg_artifacts.utils.files import atomic_write, fingerprint
from experiments.checkpoint import load_weights
from experiments.config.schema import Training
from experiments.training.optimizers import make_optimizer

_BATCH_SIZE = 128  # Epochs.
_LEARNING_RATE = 0.003
_TEMPERATURE = 0.2  # The cosine similarities are divided by it, to give logits.
# The two layers between the encoder and the loss, which are thrown away afterwards.
_HIDDEN_WIDTH = 64
_PROJECTION_WIDTH = 32

# How two views of an epoch differ. Their size barely does, since it is much of what makes an epoch bad.
_SHIFT_RANGE = 0.5  # Of the epoch's length, half of it in each direction.
_MAX_NOISE = 0.1  # Of the epoch's standard deviation.
_MIN_GAIN = 0.8
_GAIN_RANGE = 0.4


def symmetric_loss(first: Tensor, second: Tensor) -> Tensor:
    """The cross-entropy with which each row of two views, (epochs, width), picks its partner from the other view."""
    similarity = ops.matmul(ops.normalize(first), ops.transpose(ops.normalize(second)))
    logits = similarity / _TEMPERATURE
    partners = ops.arange(ops.shape(first)[0])
    forward = keras.losses.sparse_categorical_crossentropy(partners, logits, from_logits=True)
    backward = keras.losses.sparse_categorical_crossentropy(partners, ops.transpose(logits), from_logits=True)
    return ops.mean(forward + backward) / 2


class Contrast(keras.Model):
    """Wraps an encoder for `fit` on batches of epochs, (epochs, samples), without targets."""

    def __init__(self, encoder: keras.Model, seed: int) -> None:
        super().__init__()
        self.encoder = encoder
        self.projection = keras.Sequential(
            [
                keras.Input(encoder.output.shape[1:]),
                layers.Dense(_HIDDEN_WIDTH, activation="relu"),
                layers.Dense(_PROJECTION_WIDTH),
            ]
        )
        self.seeds = keras.random.SeedGenerator(seed)
        self.built = True

    def _random_view(self, epochs: Tensor) -> Tensor:
        """Shift each epoch around its ends, add noise, and change its sign and its size."""
        n_epochs, n_samples = ops.shape(epochs)
        draws = keras.random.uniform((4, n_epochs, 1), seed=self.seeds)
        shift_draw, sign_draw, gain_draw, noise_draw = ops.unstack(draws)

        shift = ops.cast((shift_draw - 0.5) * n_samples * _SHIFT_RANGE, "int32")
        samples = (ops.arange(n_samples)[None] + shift) % n_samples
        shifted = ops.take_along_axis(epochs, samples, axis=1)

        noise = keras.random.normal((n_epochs, n_samples), seed=self.seeds)
        noise = noise * ops.std(epochs, axis=1, keepdims=True)
        noisy = shifted + _MAX_NOISE * noise_draw * noise

        sign = ops.sign(sign_draw - 0.5)
        gain = _MIN_GAIN + _GAIN_RANGE * gain_draw
        return noisy * sign * gain

    def call(self, epochs: Tensor, training: bool = False) -> Tensor:
        """The projections of all epochs' first views, and then of their second views."""
        views = ops.concatenate([self._random_view(epochs), self._random_view(epochs)])
        return self.projection(self.encoder(views, training=training))

    def compute_loss(self, x: Tensor, y: None, y_pred: Tensor, sample_weight: None, training: bool = True) -> Tensor:
        first, second = ops.split(y_pred, 2)
        return symmetric_loss(first, second)


def _sample_epochs(corpus: Corpus) -> np.ndarray:
    """As many of a corpus's usable epochs as suit the memory, (epochs, samples)."""
    inputs, _, weight = sample_windows(corpus)
    return np.asarray(inputs[weight > 0])


def _typical_size(epochs: np.ndarray) -> float:
    return np.median(epochs.std(axis=1))


class Pretraining:
    """Pre-trained encoders, kept in the run's folder so that trials with the same encoder share one.

    Parameters
    ----------
    folder : Path
        Where the weights are kept.
    unlabelled : Path or None
        More recordings to learn from, beside the training patients'.
    seed : int
    """

    def __init__(self, folder: Path, unlabelled: Path | None, seed: int) -> None:
        self.folder = folder
        self.unlabelled = unlabelled
        self.seed = seed

    def gather(self, train: Corpus, held_out: Sequence[Corpus]) -> np.ndarray:
        """Epochs of the training patients, and of unlabelled recordings of anyone who is not held out."""
        epochs = _sample_epochs(train)
        if self.unlabelled is None:
            return epochs

        # A held-out person is known by their name or, in a renamed file, by their signal.
        barred = set()
        for corpus in held_out:
            for recording in corpus.recordings:
                barred |= {recording.patient, recording.digest}

        recipe = train.recipe.replace(channels=None, each_channel=True, normalisation="zscore", statistics=None)
        unlabelled = load_corpus(self.unlabelled, recipe, default_store(), -1, labelled=False)
        allowed = []
        for recording in unlabelled.recordings:
            if recording.patient not in barred and recording.digest not in barred:
                allowed.append(recording)
        if not allowed:
            return epochs

        # Their units are not always known, so they are brought to the training data's usual size.
        extra = _sample_epochs(unlabelled.with_recordings(allowed, "train"))
        extra = extra * _typical_size(epochs) / _typical_size(extra)
        return np.concatenate([epochs, extra])

    def _pretrained_copy(self, encoder: keras.Model, epochs: np.ndarray, passes: int) -> keras.Model:
        """A new encoder of the same form, after so many passes over the epochs."""
        batches = tf.data.Dataset.from_tensor_slices(epochs)
        batches = batches.shuffle(len(epochs), seed=self.seed)
        batches = batches.batch(min(_BATCH_SIZE, len(epochs)), drop_remainder=True)
        model = Contrast(keras.models.clone_model(encoder), self.seed)
        optimizer = make_optimizer(Training(schedule="cosine"), _LEARNING_RATE, passes * len(batches))
        model.compile(optimizer, jit_compile=False)
        model.fit(batches, epochs=passes, shuffle=False, verbose=0)
        return model.encoder

    def apply(self, network: Network, train: Corpus, held_out: Sequence[Corpus], passes: int) -> None:
        """Give a network's encoder pre-trained weights, which are trained first if no earlier trial has done so.

        Parameters
        ----------
        network : Network
            A built one that has an `encoder`.
        train : Corpus
        held_out : sequence of Corpus
            The validation and the test patients, who are left out of the unlabelled recordings too.
        passes : int
            How often the pre-training goes over its data.
        """
        shapes = [variable.shape for variable in network.encoder.weights]
        file = self.folder / f"{fingerprint([shapes, passes, train.fingerprint()])}.weights.h5"
        if not file.exists():
            encoder = self._pretrained_copy(network.encoder, self.gather(train, held_out), passes)
            with atomic_write(file) as partial:
                encoder.save_weights(partial)
        load_weights(network.encoder, file)
        # Since a copy learnt, this leaves a trial's random state the same whether or not the file was there.
        keras.utils.set_random_seed(self.seed)
