"""Batches as `tf.data` pipelines. Importing this module imports TensorFlow."""

import itertools
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.corpus.prepared import Prepared
from eeg_artifacts.corpus.windows import Batch, cut_windows, plan_windows, read_batch, windows_per_batch
from eeg_artifacts.errors import InputError

Pass = tuple[list[Prepared], np.ndarray]  # Recordings, and the planned windows in them.


def _run_length(batch_size: int) -> int:
    """Long chunks are cheap to read and send, but a batch should still mix at least eight of them."""
    return min(max(batch_size // 8, 1), 8)


def _read_passes(
    corpus: Corpus, numbers: tf.data.Dataset, plan_pass: Callable[[int], Pass], size: int
) -> tf.data.Dataset:
    """The batches of each numbered pass.

    Not `from_generator`, which makes the allocator hand every large buffer back to the system for the rest of the
    process, and so slows all training.
    """
    windows = plan_windows(corpus.recordings, corpus.recipe)
    if not len(windows):
        raise InputError("This part of the corpus has no window with known labels. Give it a larger share.")
    example, planned = read_batch(corpus.recordings, corpus.recipe, windows[:1]), lru_cache(2)(plan_pass)

    def read(number: int, first: int) -> list[np.ndarray]:
        recordings, windows = planned(int(number))
        arrays = read_batch(recordings, corpus.recipe, windows[first : first + size])
        if "window" in arrays:  # Rows from two batches may come to share one.
            arrays["window"] += first + 2**23 * (number % 2)
        return list(arrays.values())

    def batch(number: tf.Tensor, first: tf.Tensor) -> Batch:
        tensors = tf.numpy_function(read, [number, first], [tf.as_dtype(array.dtype) for array in example.values()])
        return {
            key: tf.ensure_shape(each, (None, *example[key].shape[1:]))
            for key, each in zip(example, tensors, strict=True)
        }

    def one_pass(number: tf.Tensor) -> tf.data.Dataset:
        count = tf.numpy_function(lambda number: np.int64(len(planned(int(number))[1])), [number], tf.int64)
        return tf.data.Dataset.range(0, tf.ensure_shape(count, ()), size).map(lambda first: batch(number, first))

    return numbers.flat_map(one_pass)


def _sized(dataset: tf.data.Dataset, windows: int, batch_size: int) -> tf.data.Dataset:
    return dataset.apply(tf.data.experimental.assert_cardinality(-(-windows // batch_size))).prefetch(2)


def chunks(corpus: Corpus, batch_size: int) -> tf.data.Dataset:
    """Every window once, in order, as chunks that `cut_windows` turns into windows."""
    windows, batch_size = plan_windows(corpus.recordings, corpus.recipe), windows_per_batch(corpus, batch_size)
    dataset = _read_passes(corpus, tf.data.Dataset.range(1), lambda _: (corpus.recordings, windows), batch_size)
    return _sized(dataset, len(windows), batch_size)


def training_chunks(
    corpus: Corpus, batch_size: int, keep_clean: float, seed: int, first_pass: int = 0
) -> tf.data.Dataset:
    """Endless full batches of chunks, with new shifts, undersampling and order in each pass."""
    size = windows_per_batch(corpus, batch_size)

    def plan_pass(number: int) -> Pass:
        rng, recordings = np.random.default_rng([seed, number]), corpus.for_pass(number).recordings
        options: dict[str, Any] = {"keep_clean": keep_clean, "run_length": _run_length(size)}
        windows = plan_windows(recordings, corpus.recipe, rng, shift=not corpus.aligned, **options)
        if not len(windows):  # A shift can move the only artifact out of every window.
            windows = plan_windows(recordings, corpus.recipe, rng)
        return recordings, np.resize(windows, (-(-len(windows) // size) * size, 2))

    # A deep buffer hides the pause in which a simulated corpus mixes its next pass.
    depth = 4 if corpus.for_pass(0) is corpus else max(2048 // size, 4)
    dataset = _read_passes(corpus, tf.data.Dataset.counter(first_pass), plan_pass, size)
    if corpus.recipe.targets.by_row:
        # Equal batches train faster. A window that falls into two becomes two smaller montages.
        dataset = dataset.rebatch(batch_size, drop_remainder=True)
    return dataset.prefetch(depth)


def window_dataset(corpus: Corpus, batch_size: int, *, balance: bool, shuffle: bool, seed: int) -> tf.data.Dataset:
    """Batches of (inputs, targets), with weights as a third element if any label is unknown."""
    passes, recipe, keep_clean = itertools.count(), corpus.recipe, 0.0 if balance else 1.0
    count = len(plan_windows(corpus.recordings, recipe, keep_clean=keep_clean))
    if balance and not count:
        raise InputError("No window has an artifact, so balance=True leaves nothing. Check `classes` and the labels.")

    def plan_pass(number: int) -> Pass:
        rng, recordings = np.random.default_rng([seed, number]) if shuffle else None, corpus.for_pass(number).recordings
        windows = plan_windows(recordings, recipe, rng, keep_clean=keep_clean, run_length=_run_length(batch_size))
        return recordings, np.resize(windows, (count, 2))

    numbers = tf.data.Dataset.range(1).map(lambda _: tf.numpy_function(lambda: np.int64(next(passes)), [], tf.int64))
    weighted = recipe.targets.by_channel or any(recording.has_unknown for recording in corpus.recordings)
    dataset = _read_passes(corpus, numbers, plan_pass, batch_size)
    dataset = dataset.map(lambda batch: cut_windows(batch, recipe, keras.ops)[: 3 if weighted else 2])
    return remember(_sized(dataset, count, batch_size), corpus, balance)


def array_dataset(
    arrays: tuple[np.ndarray, ...], batch_size: int, seed: int | None, corpus: Corpus, balance: bool
) -> tf.data.Dataset:
    """Batches from arrays in memory, shuffled if there is a seed."""
    dataset = tf.data.Dataset.from_tensor_slices(arrays)
    if seed is not None:
        dataset = dataset.shuffle(max(len(arrays[0]), 1), seed=seed)
    return remember(dataset.batch(batch_size).prefetch(2), corpus, balance)


def remember(dataset: tf.data.Dataset, corpus: Corpus, balance: bool) -> tf.data.Dataset:
    """Let `Tester` and `Experiment` find the patients and intervals behind a dataset."""
    dataset.eeg_artifacts_origin = corpus, balance
    return dataset


def origin(dataset: object) -> tuple[Corpus, bool] | None:
    """The corpus behind a dataset of ours, and whether it was undersampled."""
    return (dataset, False) if isinstance(dataset, Corpus) else getattr(dataset, "eeg_artifacts_origin", None)
