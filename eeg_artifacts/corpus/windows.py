"""Choosing windows and reading them as batches of long chunks, in NumPy."""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from eeg_artifacts.corpus.encodings import ENCODERS, per_frame, per_step
from eeg_artifacts.corpus.prepared import Prepared
from eeg_artifacts.labels.marks import CHANNEL, EVERY, KIND, START, STOP, UNSURE, overlaps
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.signals.conditioning import condition
from eeg_artifacts.signals.lines import without_lines
from eeg_artifacts.signals.normalisation import COMPRESSION_KNEE

if TYPE_CHECKING:
    from eeg_artifacts.corpus.corpus import Corpus

# `signal` (and `clean`) hold chunks end to end. `starts`, `center`, `scale`, `target` and `weight` have one row for
# each window. For ArtifactNet, whose windows differ in their channels, everything has a row for each channel of each.
Batch = dict[str, Any]


def grid(recording: Prepared, recipe: Recipe, offset: int = 0) -> np.ndarray:
    """The starts of a recording's windows, without those that lie wholly in unknown time."""
    starts = np.arange(offset, recording.n_samples - recipe.window_samples + 1, recipe.step_samples)
    marks = recording.marks
    everywhere = (marks[:, CHANNEL] == EVERY) | (len(recording.scale) == 1)
    for mark in marks[(marks[:, KIND] == UNSURE) & everywhere]:
        starts = starts[(starts < mark[START]) | (starts + recipe.window_samples > mark[STOP])]
    return starts


def plan_windows(
    recordings: Sequence[Prepared],
    recipe: Recipe,
    rng: np.random.Generator | None = None,
    *,
    keep_clean: float = 1.0,
    shift: bool = False,
    run_length: int = 1,
) -> np.ndarray:
    """Rows of (recording, start) for one pass.

    With `rng`, the windows are shuffled in runs of neighbours, which are read as one chunk. `keep_clean` is the share
    kept of the windows without artifacts, and `shift` moves each recording's grid by a random amount.
    """
    rows = [np.empty((0, 2), np.int64)]
    for index, recording in enumerate(recordings):
        room = min(recipe.step_samples, recording.n_samples - recipe.window_samples + 1)
        starts = grid(recording, recipe, int(rng.integers(room)) if rng and shift and room > 1 else 0)
        if keep_clean < 1:
            lucky = rng.random(len(starts)) < keep_clean if rng else False
            starts = starts[overlaps(recording.artifact_marks, starts, recipe.window_samples) | lucky]
        rows.append(np.column_stack([np.full(len(starts), index), starts]))
    windows = np.concatenate(rows)
    if rng is None:
        return windows
    run = (np.arange(len(windows)) + rng.integers(run_length)) // run_length
    return windows[np.argsort(rng.permutation(len(windows) + 1)[run], kind="stable")]


def windows_per_batch(corpus: "Corpus", batch_size: int) -> int:
    """For ArtifactNet, whose work grows with the channels, a batch's size counts those."""
    if not corpus.recipe.targets.by_row:
        return batch_size
    return max(round(batch_size / np.mean([len(recording.scale) for recording in corpus.recordings])), 1)


def _read_rows(recordings: Sequence[Prepared], recipe: Recipe, windows: np.ndarray) -> Batch:
    pieces = []
    for number, (index, start) in enumerate(windows):
        recording, stop = recordings[index], start + recipe.window_samples
        recorded = np.ascontiguousarray(recording.read(start, stop).T)
        signal, context, levels = condition(without_lines(recorded, recipe.sfreq), recording.ch_names)
        target, weight, other = per_frame(recording, recipe, start)
        piece = {"signal": signal[..., None], "context": context, "target": target}
        piece["weight"] = weight / np.float32(np.sqrt(len(signal)))  # Many channels largely repeat each other.
        piece["window"] = np.full((len(signal), 1), number, np.float32)
        if "clean" in recording.arrays:  # A mixture, whose only other label is `brain`.
            artifact = (recorded - recording.read(start, stop, "clean").T) / levels[:, None]
            piece |= {"clean": (signal - artifact)[..., None], "brain": other}
        pieces.append(piece)
    return {key: np.concatenate([piece[key] for piece in pieces]) for key in pieces[0]}


def read_batch(recordings: Sequence[Prepared], recipe: Recipe, windows: np.ndarray) -> Batch:
    """Read planned windows. Neighbours share one chunk, so overlapping samples are read and sent once."""
    if recipe.targets.by_row:
        return _read_rows(recordings, recipe, windows)
    steps = np.diff(windows, axis=0)
    breaks = np.flatnonzero((steps[:, 0] != 0) | (steps[:, 1] < 0) | (steps[:, 1] > recipe.window_samples)) + 1
    pieces, filled = [], 0
    for group in np.split(windows, breaks):
        recording, starts = recordings[group[0, 0]], group[:, 1]
        first, stop = starts[0], starts[-1] + recipe.window_samples
        center, scale = recording.center, recording.scale
        if recipe.normalisation == "training" and recipe.statistics:
            center, scale = (np.full_like(scale, value) for value in recipe.statistics)
        target, weight = ENCODERS[recipe.encoding](recording, recipe, starts)
        pieces.append(
            {
                **{key: recording.read(first, stop, key) for key in ("signal", "clean") if key in recording.arrays},
                "starts": (starts - first + filled).astype(np.int32),
                "center": np.tile(center, (len(starts), 1)),
                "scale": np.tile(scale, (len(starts), 1)),
                "target": target,
                "weight": weight,
            }
        )
        filled += stop - first
    return {key: np.concatenate([piece[key] for piece in pieces]) for key in pieces[0]}


def read_batches(recordings: Sequence[Prepared], recipe: Recipe, windows: np.ndarray, size: int) -> Iterator[Batch]:
    for first in range(0, len(windows), size):
        yield read_batch(recordings, recipe, windows[first : first + size])


def cut_windows(
    batch: Batch, recipe: Recipe, ops: Any = np, augment: Callable[..., Any] | None = None
) -> tuple[Any, Any, Any]:
    """Window and normalise a batch: (inputs, targets, weights).

    `ops` is NumPy, or `keras.ops` inside a training step, so that both ways of using a model share these lines.
    `augment` changes all three while the signal is still linear, (windows, steps, channels).
    """
    if recipe.targets.by_row:
        signal, weight = batch["signal"], batch["weight"]
        truth = {"mask": batch["target"]} | {key: batch[key] for key in ("clean", "brain") if key in batch}
        signal, truth, weight = augment(signal, truth, weight) if augment else (signal, truth, weight)
        return {"signal": signal, "context": batch["context"], "window": batch["window"]}, truth, weight
    samples = batch["starts"][:, None] + ops.arange(recipe.window_samples, dtype="int32")
    center, scale = batch["center"][:, None], batch["scale"][:, None]
    inputs, target = ops.take(batch["signal"], samples, axis=0) - center, batch["target"]
    if recipe.normalisation == "window":
        scale = ops.maximum(ops.sqrt(ops.mean(ops.square(inputs), axis=(1, 2), keepdims=True)), 1e-9)
    inputs = inputs / scale
    if recipe.targets.needs_clean:
        target = {"mask": target, "clean": (ops.take(batch["clean"], samples, axis=0) - center) / scale}
    inputs, target, weight = augment(inputs, target, batch["weight"]) if augment else (inputs, target, batch["weight"])
    if recipe.normalisation == "robust" and not recipe.targets.needs_clean:
        # Linear for EEG and logarithmic far beyond it, so that people with huge artifacts look like the others.
        # This is arcsinh, written out because TensorFlow's own is several times slower on a CPU.
        size = ops.abs(inputs) * (1 / COMPRESSION_KNEE)
        inputs = ops.log(size + ops.sqrt(size * size + 1)) * ops.sign(inputs) * COMPRESSION_KNEE
    if recipe.targets.by_epoch and len(recipe.inputs) == 1:
        inputs = ops.reshape(inputs, (-1, *input_shape(recipe)))
    return inputs, target, weight


def input_shape(recipe: Recipe) -> tuple[int, int]:
    """(steps, channels), or (epochs, samples) for single-channel sequences of epochs."""
    if recipe.targets.by_epoch and len(recipe.inputs) == 1:
        return recipe.window_samples // recipe.epoch_samples, recipe.epoch_samples
    return recipe.window_samples, len(recipe.inputs)


def as_rows(recording: Prepared, recipe: Recipe, start: int) -> np.ndarray:
    """One window in the original's layout: a row for each channel, then one for each class."""
    inputs, _, _ = cut_windows(read_batch([recording], recipe, np.array([[0, start]])), recipe)
    inputs = inputs["signal"].transpose(2, 1, 0) if isinstance(inputs, dict) else inputs
    labels, _ = per_step(recording, recipe, np.array([start]))
    return np.concatenate([inputs[0].reshape(recipe.window_samples, -1), labels[0]], axis=1).T


def sample_windows(
    corpus: "Corpus", *, keep_clean: float = 1.0, most_samples: int = 12_000_000
) -> tuple[Any, Any, Any]:
    """A fixed random choice of windows that is small enough for memory: (inputs, targets, weights)."""
    recipe = corpus.recipe
    windows = plan_windows(corpus.recordings, recipe, np.random.default_rng(0), keep_clean=keep_clean)
    sizes = np.array([len(recording.scale) for recording in corpus.recordings]) * recipe.window_samples
    windows = windows[: max(np.count_nonzero(np.cumsum(sizes[windows[:, 0]]) <= most_samples), 1)]
    return cut_windows(read_batch(corpus.recordings, recipe, windows[np.lexsort(windows.T[::-1])]), recipe)
