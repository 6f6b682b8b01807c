"""Batches as `tf.data` pipelines. Importing this module imports TensorFlow."""

import itertools
import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import keras
import numpy as np
import tensorflow as tf

from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.corpus.prepared import Prepared
from eeg_artifacts.corpus.tracing import remember
from eeg_artifacts.corpus.windows import Batch, cut_windows, plan_windows, read_batch, windows_per_batch
from eeg_artifacts.errors import InputError

MIN_CHUNKS_IN_BATCH = 8
MAX_WINDOWS_IN_CHUNK = 8
PREFETCH = 2  # Batches.
TRAINING_PREFETCH = 4  # Batches.
MIXING_PREFETCH = 2048  # Windows. They hide the pause in which a simulated corpus mixes its next pass.
# Added to the windows' numbers in every second pass. Twice this is the last whole number that float32 tells apart.
ODD_PASS_OFFSET = 2**23


class Pass(NamedTuple):
    """One pass through a corpus: its recordings, and the windows planned in them."""

    recordings: list[Prepared]
    windows: np.ndarray


def _run_length(batch_size: int) -> int:
    """The windows in a chunk. Long chunks are cheap to read and send, but a batch should still mix several."""
    return min(max(batch_size // MIN_CHUNKS_IN_BATCH, 1), MAX_WINDOWS_IN_CHUNK)


def _read_passes(
    corpus: Corpus, numbers: tf.data.Dataset, plan_pass: Callable[[int], Pass], size: int
) -> tf.data.Dataset:
    """The batches of `size` windows in each numbered pass.

    This avoids `from_generator`, which makes the allocator hand every large buffer back to the system for the rest of
    the process, and so slows all training.
    """
    windows = plan_windows(corpus.recordings, corpus.recipe)
    if not len(windows):
        raise InputError("This part of the corpus has no window with known labels. Give it a larger share.")
    example = read_batch(corpus.recordings, corpus.recipe, windows[:1])
    dtypes = [tf.as_dtype(array.dtype) for array in example.values()]
    planned = lru_cache(2)(plan_pass)

    def count_windows(number: int) -> np.int64:
        return np.int64(len(planned(int(number)).windows))

    def read_arrays(number: int, first: int) -> list[np.ndarray]:
        recordings, windows = planned(int(number))
        arrays = read_batch(recordings, corpus.recipe, windows[first : first + size])
        if "window" in arrays:  # Rows from two batches may come to share one, so their numbers must differ.
            arrays["window"] += first + ODD_PASS_OFFSET * (number % 2)
        return list(arrays.values())

    def read_tensors(number: tf.Tensor, first: tf.Tensor) -> Batch:
        tensors = tf.numpy_function(read_arrays, [number, first], dtypes)
        batch = {}
        for key, tensor in zip(example, tensors, strict=True):
            batch[key] = tf.ensure_shape(tensor, (None, *example[key].shape[1:]))
        return batch

    def read_pass(number: tf.Tensor) -> tf.data.Dataset:
        count = tf.numpy_function(count_windows, [number], tf.int64)
        firsts = tf.data.Dataset.range(0, tf.ensure_shape(count, ()), size)
        return firsts.map(lambda first: read_tensors(number, first))

    return numbers.flat_map(read_pass)


def _with_length(dataset: tf.data.Dataset, n_windows: int, batch_size: int) -> tf.data.Dataset:
    n_batches = math.ceil(n_windows / batch_size)
    return dataset.apply(tf.data.experimental.assert_cardinality(n_batches)).prefetch(PREFETCH)


def chunks(corpus: Corpus, batch_size: int) -> tf.data.Dataset:
    """Every window once, in order, as chunks that `cut_windows` turns into windows."""
    windows = plan_windows(corpus.recordings, corpus.recipe)
    size = windows_per_batch(corpus, batch_size)
    dataset = _read_passes(corpus, tf.data.Dataset.range(1), lambda _: Pass(corpus.recordings, windows), size)
    return _with_length(dataset, len(windows), size)


def training_chunks(
    corpus: Corpus, batch_size: int, keep_clean: float, seed: int, first_pass: int = 0
) -> tf.data.Dataset:
    """Endless full batches of chunks, with new shifts, undersampling and order in each pass.

    Parameters
    ----------
    corpus : Corpus
        The training part.
    batch_size : int
        Windows, or for ArtifactNet channels.
    keep_clean : float
        The fraction that is kept of the windows without artifacts.
    seed, first_pass : int
        A pass's draws follow from the seed and its number alone.

    Returns
    -------
    tf.data.Dataset
        Of batches for `cut_windows`.
    """
    size = windows_per_batch(corpus, batch_size)

    def plan_pass(number: int) -> Pass:
        rng = np.random.default_rng([seed, number])
        recordings = corpus.for_pass(number).recordings
        windows = plan_windows(
            recordings,
            corpus.recipe,
            rng,
            keep_clean=keep_clean,
            shift=not corpus.aligned,
            run_length=_run_length(size),
        )
        if not len(windows):  # A shift can move the only artifact out of every window.
            windows = plan_windows(recordings, corpus.recipe, rng)
        n_batches = math.ceil(len(windows) / size)
        return Pass(recordings, _repeat_to(windows, n_batches * size))

    prefetch = TRAINING_PREFETCH
    mixes_each_pass = corpus.for_pass(0) is not corpus
    if mixes_each_pass:
        prefetch = max(MIXING_PREFETCH // size, prefetch)
    dataset = _read_passes(corpus, tf.data.Dataset.counter(first_pass), plan_pass, size)
    if corpus.recipe.targets.by_row:
        # Equal batches train faster. A window that falls into two becomes two smaller montages.
        dataset = dataset.rebatch(batch_size, drop_remainder=True)
    return dataset.prefetch(prefetch)


def _repeat_to(windows: np.ndarray, count: int) -> np.ndarray:
    """Exactly `count` planned windows: the first ones are repeated, or the last ones dropped."""
    return np.resize(windows, (count, windows.shape[1]))


def _next_pass_number() -> tf.data.Dataset:
    """A dataset of one number, which grows each time that it is gone through."""
    counter = itertools.count()

    def advance() -> np.int64:
        return np.int64(next(counter))

    return tf.data.Dataset.range(1).map(lambda _: tf.numpy_function(advance, [], tf.int64))


def window_dataset(corpus: Corpus, batch_size: int, *, balance: bool, shuffle: bool, seed: int) -> tf.data.Dataset:
    """Batches of (inputs, targets), with weights as a third element if any label is unknown."""
    recipe = corpus.recipe
    keep_clean = 0.0 if balance else 1.0
    n_windows = len(plan_windows(corpus.recordings, recipe, keep_clean=keep_clean))
    if balance and not n_windows:
        raise InputError("No window has an artifact, so balance=True leaves nothing. Check `classes` and the labels.")
    has_unknown = any(recording.has_unknown for recording in corpus.recordings)
    is_weighted = has_unknown or recipe.targets.exclusive or recipe.targets.by_row

    def plan_pass(number: int) -> Pass:
        rng = None
        if shuffle:
            rng = np.random.default_rng([seed, number])
        recordings = corpus.for_pass(number).recordings
        windows = plan_windows(recordings, recipe, rng, keep_clean=keep_clean, run_length=_run_length(batch_size))
        return Pass(recordings, _repeat_to(windows, n_windows))

    def cut(batch: Batch) -> tuple[tf.Tensor, ...]:
        inputs, target, weight = cut_windows(batch, recipe, keras.ops)
        if is_weighted:
            return inputs, target, weight
        return inputs, target

    dataset = _read_passes(corpus, _next_pass_number(), plan_pass, batch_size).map(cut)
    return remember(_with_length(dataset, n_windows, batch_size), corpus, balance)


def array_dataset(
    arrays: tuple[np.ndarray, ...], batch_size: int, seed: int | None, corpus: Corpus, balance: bool
) -> tf.data.Dataset:
    """Batches from arrays in memory, shuffled if there is a seed."""
    dataset = tf.data.Dataset.from_tensor_slices(arrays)
    if seed is not None:
        dataset = dataset.shuffle(max(len(arrays[0]), 1), seed=seed)
    return remember(dataset.batch(batch_size).prefetch(PREFETCH), corpus, balance)
