"""Targets for windows: the views of a recording's intervals that each kind of model trains on.

Each encoder takes the starts of windows that lie close together, and returns targets and weights. The weights have
the targets' shape without its last axis, and are zero where the truth is unknown.
"""

from collections.abc import Callable

import numpy as np

from eeg_artifacts.corpus.prepared import Prepared
from eeg_artifacts.labels.marks import OTHER, START, STOP, UNSURE, rasterise
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.signals.conditioning import FRAME
from eeg_artifacts.signals.filters import band_power
from eeg_artifacts.utils.masks import find_runs

Targets = tuple[np.ndarray, np.ndarray]


def per_step(recording: Prepared, recipe: Recipe, starts: np.ndarray) -> Targets:
    """(windows, steps, classes): a step is positive if any channel is labelled."""
    length, n_classes = recipe.window_samples, len(recipe.classes)
    raster = recording.raster(starts[0], starts[-1] + length, n_classes).T
    windows = np.stack([raster[start : start + length] for start in starts - starts[0]])
    return windows[..., :n_classes], (windows[..., UNSURE] < 0.5).astype(np.float32)


def per_epoch(recording: Prepared, recipe: Recipe, starts: np.ndarray) -> Targets:
    """(windows, epochs, 1): an epoch is bad if over half of it is, or if an artifact starts and ends inside it."""
    length, n_classes = recipe.epoch_samples, len(recipe.classes)
    first = starts[0] - 1  # One sample beyond each end shows whether an artifact goes on.
    raster = recording.raster(first, starts[-1] + recipe.window_samples + 1, n_classes)
    bad = raster[:n_classes].sum(axis=0) >= 0.5
    edges = (starts - first)[:, None] + np.arange(0, recipe.window_samples, length)
    samples = edges[..., None] + np.arange(length)
    spans = find_runs(bad)
    contains = ((spans[:, 0] >= edges[..., None]) & (spans[:, 1] <= edges[..., None] + length)).any(axis=-1)
    is_bad = (bad[samples].mean(axis=-1) > 0.5) | contains
    known = (raster[UNSURE][samples] < 0.5).all(axis=-1)
    return is_bad[..., None].astype(np.float32), known.astype(np.float32)


def per_channel(recording: Prepared, recipe: Recipe, starts: np.ndarray) -> Targets:
    """(windows, channels, clean and classes): each class's share of the window, averaged over raters."""
    length, n_classes = recipe.window_samples, len(recipe.classes)
    offsets, stop = starts - starts[0], starts[-1] + length
    raster = recording.channel_raster(starts[0], stop, n_classes)
    marked = raster[:, :, :n_classes]
    # An artifact of another type is neither clean nor one of the classes, and two classes at once share the sample.
    shares = np.concatenate([~raster.any(axis=2, keepdims=True), marked & ~raster[:, :, [UNSURE]]], axis=2)
    shares = (shares / np.maximum(marked.sum(axis=2, keepdims=True, dtype=np.float32), 1)).mean(axis=0)
    shares = np.stack([shares[..., start : start + length].mean(axis=-1) for start in offsets])
    known = shares.sum(axis=-1)
    shares /= np.maximum(known, 1e-6)[..., None]
    if recipe.muscle_ratio and "musc" in recipe.classes:
        windows = recording.read(starts[0], stop, "unfiltered")[offsets[:, None] + np.arange(length)]
        power = band_power(windows, recipe.sfreq, [(5, 15), (25, 40)], axis=1)
        column = recipe.outputs.index("musc")
        weak = shares[..., column] * (power[..., 0] >= recipe.muscle_ratio * power[..., 1])
        shares[..., 0] += weak
        shares[..., column] -= weak
    is_first = [recipe.inputs.index(name) == index for index, name in enumerate(recipe.inputs)]  # Repeats count once.
    return shares, ((known > 0.5) & is_first).astype(np.float32)


def per_frame(recording: Prepared, recipe: Recipe, start: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One window's (channels, frames, classes), its weights, and where it has a label that is none of the classes."""
    marks, n_classes = recording.marks.copy(), len(recipe.classes)
    marks[:, [START, STOP]] = (marks[:, [START, STOP]] - start + FRAME // 2) // FRAME
    raster = rasterise(marks, recording.n_raters, 0, recipe.window_samples // FRAME, n_classes, len(recording.scale))
    shares = raster.mean(axis=0, dtype=np.float32).transpose(0, 2, 1)
    known = (shares[..., UNSURE] < 0.5) | raster[:, :, :n_classes].any(axis=(0, 2))
    return shares[..., :n_classes], known.astype(np.float32), shares[..., [OTHER]]


ENCODERS: dict[str, Callable[[Prepared, Recipe, np.ndarray], Targets]] = {
    "step": per_step,
    "denoise": per_step,
    "epoch": per_epoch,
    "channel": per_channel,
}
