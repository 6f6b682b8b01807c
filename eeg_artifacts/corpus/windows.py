"""Choosing a corpus's windows, and reading them through the recipe's encoding."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from eeg_artifacts.corpus.encodings import encoding_of
from eeg_artifacts.corpus.encodings.encoding import FIRST_SAMPLE, RECORDING, Augment, Batch
from eeg_artifacts.corpus.encodings.step import StepEncoding
from eeg_artifacts.corpus.prepared import Prepared
from eeg_artifacts.labels.marks import CHANNEL, EVERY, KIND, START, STOP, UNSURE, overlaps
from eeg_artifacts.recipe import Recipe

if TYPE_CHECKING:
    from eeg_artifacts.corpus.corpus import Corpus


def grid(recording: Prepared, recipe: Recipe, offset: int = 0, *, with_unknown: bool = False) -> np.ndarray:
    """The first samples of a recording's windows, by default without those that lie wholly in unknown time."""
    last_start = recording.n_samples - recipe.window_samples
    starts = np.arange(offset, last_start + 1, recipe.step_samples)
    if with_unknown:
        return starts
    marks = recording.marks
    is_unknown = marks[:, KIND] == UNSURE
    is_everywhere = (marks[:, CHANNEL] == EVERY) | (recording.n_channels == 1)
    for mark in marks[is_unknown & is_everywhere]:
        starts_earlier = starts < mark[START]
        ends_later = starts + recipe.window_samples > mark[STOP]
        starts = starts[starts_earlier | ends_later]
    return starts


def plan_windows(
    recordings: Sequence[Prepared],
    recipe: Recipe,
    rng: np.random.Generator | None = None,
    *,
    keep_clean: float = 1.0,
    shift: bool = False,
    run_length: int = 1,
    with_unknown: bool = False,
) -> np.ndarray:
    """Choose the windows of one pass, and their order.

    Parameters
    ----------
    recordings : list of Prepared
        Where the windows lie.
    recipe : Recipe
        Gives their length and step.
    rng : numpy.random.Generator, optional
        Without it nothing is random: windows keep their grid and their order.
    keep_clean : float
        The fraction that is kept of the windows without artifacts. Without `rng`, below 1 means none.
    shift : bool
        Whether each recording's grid moves by a random amount.
    run_length : int
        So many neighbours stay together when the windows are shuffled, and are read as one chunk.
    with_unknown : bool
        Whether to keep the windows that lie wholly in unknown time.

    Returns
    -------
    ndarray, shape (windows, 2)
        The columns are `RECORDING` and `FIRST_SAMPLE`.
    """
    planned = [np.empty((0, 2), np.int64)]
    for index, recording in enumerate(recordings):
        n_offsets = min(recipe.step_samples, recording.n_samples - recipe.window_samples + 1)
        offset = 0
        if rng and shift and n_offsets > 1:
            offset = int(rng.integers(n_offsets))
        starts = grid(recording, recipe, offset, with_unknown=with_unknown)
        if keep_clean < 1:
            is_kept = overlaps(recording.artifact_marks, starts, recipe.window_samples)
            if rng:
                is_kept |= rng.random(len(starts)) < keep_clean
            starts = starts[is_kept]
        indices = np.full(len(starts), index)
        planned.append(np.column_stack([indices, starts]))
    windows = np.concatenate(planned)
    if rng is None:
        return windows

    # Each run draws a random rank, and a stable sort keeps its windows together.
    runs = (np.arange(len(windows)) + rng.integers(run_length)) // run_length
    ranks = rng.permutation(len(windows) + 1)
    return windows[np.argsort(ranks[runs], kind="stable")]


def windows_per_batch(corpus: "Corpus", batch_size: int) -> int:
    """How many windows make a batch. For ArtifactNet, a batch's size counts channels."""
    return encoding_of(corpus.recipe).windows_per_batch(corpus.recordings, batch_size)


def read_batch(recordings: Sequence[Prepared], recipe: Recipe, windows: np.ndarray) -> Batch:
    """Read windows from `plan_windows`, in the form that `cut_windows` takes."""
    return encoding_of(recipe).read(recordings, windows)


def read_batches(recordings: Sequence[Prepared], recipe: Recipe, windows: np.ndarray, size: int) -> Iterator[Batch]:
    """Read planned windows, `size` at a time."""
    for first in range(0, len(windows), size):
        yield read_batch(recordings, recipe, windows[first : first + size])


def cut_windows(batch: Batch, recipe: Recipe, ops: Any = np, augment: Augment | None = None) -> tuple[Any, Any, Any]:
    """Window and normalise a batch.

    Parameters
    ----------
    batch : dict
        From `read_batch`.
    recipe : Recipe
        The one with which it was read.
    ops : module
        NumPy, or `keras.ops` inside a training step, so that both ways of using a model share the same lines.
    augment : callable, optional
        Changes inputs, targets and weights while the signal is still linear and shaped (windows, steps, channels).

    Returns
    -------
    inputs, targets, weights
        As the recipe's encoding lays them out.
    """
    return encoding_of(recipe).cut(batch, ops, augment)


def input_shape(recipe: Recipe) -> tuple[int, int]:
    """(steps, channels), or (epochs, samples) for single-channel sequences of epochs."""
    return encoding_of(recipe).input_shape


def as_rows(recording: Prepared, recipe: Recipe, start: int) -> np.ndarray:
    """One window in the original's layout: a row for each channel, then one for each class."""
    batch = read_batch([recording], recipe, np.array([[0, start]]))
    inputs, _, _ = cut_windows(batch, recipe)
    if recipe.targets.by_row:
        inputs = inputs["signal"].transpose(2, 1, 0)
    signal = inputs[0].reshape(recipe.window_samples, -1)
    labels = StepEncoding(recipe).targets(recording, np.array([start])).target[0]
    return np.concatenate([signal, labels], axis=1).T


def sample_windows(corpus: "Corpus", *, keep_clean: float = 1.0, max_samples: int = 12_000_000) -> tuple[Any, Any, Any]:
    """A fixed random choice of windows that is small enough for memory: (inputs, targets, weights)."""
    recipe = corpus.recipe
    rng = np.random.default_rng(0)
    windows = plan_windows(corpus.recordings, recipe, rng, keep_clean=keep_clean)
    n_channels = np.array([recording.n_channels for recording in corpus.recordings])
    sizes = n_channels[windows[:, RECORDING]] * recipe.window_samples
    n_fitting = np.count_nonzero(np.cumsum(sizes) <= max_samples)
    windows = windows[: max(n_fitting, 1)]

    order = np.lexsort((windows[:, FIRST_SAMPLE], windows[:, RECORDING]))
    batch = read_batch(corpus.recordings, recipe, windows[order])
    return cut_windows(batch, recipe)
