"""Contrastive pre-training of EEGEpochNet's encoder, which needs no labels."""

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

_BATCH_SIZE = 128
_TEMPERATURE = 0.2


def symmetric_loss(one: Tensor, other: Tensor) -> Tensor:
    """Each view must pick out its partner among the other view's batch, in both directions."""
    similarity = ops.matmul(ops.normalize(one), ops.transpose(ops.normalize(other))) / _TEMPERATURE
    partners = ops.arange(ops.shape(one)[0])
    both = [
        keras.losses.sparse_categorical_crossentropy(partners, each, from_logits=True)
        for each in (similarity, ops.transpose(similarity))
    ]
    return ops.mean(both[0] + both[1]) / 2


class Contrast(keras.Model):
    def __init__(self, encoder: keras.Model, seed: int) -> None:
        super().__init__()
        self.encoder = encoder
        self.projection = keras.Sequential(
            [keras.Input(encoder.output.shape[1:]), layers.Dense(64, "relu"), layers.Dense(32)]
        )
        self.seeds = keras.random.SeedGenerator(seed)
        self.built = True

    def _view(self, epochs: Tensor) -> Tensor:
        """Shift, flip and add noise. The size barely changes, since it is much of what makes an epoch bad."""
        count, length = ops.shape(epochs)[0], epochs.shape[1]
        shift, sign, gain, level = ops.unstack(keras.random.uniform((4, count, 1), seed=self.seeds))
        samples = (ops.arange(length)[None] + ops.cast((shift - 0.5) * length / 2, "int32")) % length
        noise = keras.random.normal((count, length), seed=self.seeds) * ops.std(epochs, axis=1, keepdims=True)
        return (
            (ops.take_along_axis(epochs, samples, axis=1) + 0.1 * level * noise)
            * ops.sign(sign - 0.5)
            * (0.8 + 0.4 * gain)
        )

    def call(self, epochs: Tensor, training: bool = False) -> Tensor:
        return self.projection(
            self.encoder(ops.concatenate([self._view(epochs), self._view(epochs)]), training=training)
        )

    def compute_loss(self, x: Tensor, y: None, y_pred: Tensor, sample_weight: None, training: bool = True) -> Tensor:
        return symmetric_loss(*ops.split(y_pred, 2))


def _epochs(corpus: Corpus) -> np.ndarray:
    inputs, _, weight = sample_windows(corpus)
    return np.asarray(inputs[weight > 0])


class Pretraining:
    """Pre-trained encoders, kept in the run's folder so that trials with the same encoder share one."""

    def __init__(self, folder: Path, unlabelled: Path | None, seed: int) -> None:
        self.folder, self.unlabelled, self.seed = folder, unlabelled, seed

    def gather(self, train: Corpus, held_out: Sequence[Corpus]) -> np.ndarray:
        """Epochs of the training patients, and of unlabelled recordings of anyone who is not held out."""
        epochs = _epochs(train)
        if self.unlabelled is None:
            return epochs
        recipe = train.recipe.replace(channels=None, each_channel=True, normalisation="zscore", statistics=None)
        corpus = load_corpus(self.unlabelled, recipe, default_store(), -1, labelled=False)
        barred = {key for each in held_out for r in each.recordings for key in (r.patient, r.digest)}
        if not (allowed := [r for r in corpus.recordings if not barred & {r.patient, r.digest}]):
            return epochs
        extra = _epochs(corpus.with_recordings(allowed, "train"))
        # Their units are not always known, so they are brought to the training data's usual size.
        return np.concatenate([epochs, extra * np.median(epochs.std(axis=1)) / np.median(extra.std(axis=1))])

    def apply(self, network: Network, train: Corpus, held_out: Sequence[Corpus], passes: int) -> None:
        shapes = [variable.shape for variable in network.encoder.weights]
        file = self.folder / f"{fingerprint([shapes, passes, train.fingerprint()])}.weights.h5"
        if not file.exists():
            epochs = self.gather(train, held_out)
            batches = tf.data.Dataset.from_tensor_slices(epochs).shuffle(len(epochs), seed=self.seed)
            batches = batches.batch(min(_BATCH_SIZE, len(epochs)), drop_remainder=True)
            # A copy learns, so that a trial's random state is the same whether or not the file was there.
            model = Contrast(keras.models.clone_model(network.encoder), self.seed)
            model.compile(make_optimizer(Training(schedule="cosine"), 0.003, passes * len(batches)), jit_compile=False)
            model.fit(batches, epochs=passes, shuffle=False, verbose=0)
            with atomic_write(file) as partial:
                model.encoder.save_weights(partial)
        load_weights(network.encoder, file)
        keras.utils.set_random_seed(self.seed)
