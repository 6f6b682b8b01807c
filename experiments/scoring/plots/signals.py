"""Example windows for the tasks' plots of signals, and the plot of true and predicted intervals.

Examples are drawn at random, never picked for their score.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from eeg_artifacts.corpus.windows import cut_windows, read_batch
from eeg_artifacts.utils.drawing import draw_masks, draw_traces, plain_text
from experiments.scoring.levels import flag
from experiments.scoring.plots.figures import new_figure
from experiments.scoring.predictions import Predictions

_MAX_TRACES = 40  # With more channels, a panel grows no taller.


def choose_examples(predictions: Predictions, n_examples: int) -> np.ndarray:
    """The rising indices of up to so many random windows. They hold an artifact, if any window does."""
    truth = predictions.truth
    if predictions.recipe.targets.exclusive:
        truth = truth[..., 1:]  # Without clean.
    rows = np.flatnonzero(truth.any(axis=(1, 2)))
    if not len(rows):
        rows = np.arange(len(truth))
    chosen = np.random.default_rng(0).choice(rows, min(n_examples, len(rows)), replace=False)
    return np.sort(chosen)


def read_examples(predictions: Predictions, rows: np.ndarray) -> tuple[Any, Any]:
    """The inputs and the targets of the windows with these indices."""
    batch = read_batch(predictions.recordings, predictions.recipe, predictions.windows[rows])
    inputs, target, _ = cut_windows(batch, predictions.recipe)
    return inputs, target


def recording_title(predictions: Predictions, row: int) -> str:
    """The name of a window's recording, as Matplotlib must get it."""
    recording = predictions.recordings[predictions.recording_of_window[row]]
    return plain_text(recording.name)


def start_time(predictions: Predictions, row: int) -> float:
    """Where in its recording a window starts, in seconds."""
    return predictions.start_of_window[row] / predictions.recipe.sfreq


def plot_intervals(predictions: Predictions, thresholds: Sequence[float]) -> Figure:
    """Four windows, each with bars for its true and its predicted intervals below its traces."""
    recipe = predictions.recipe
    rows = choose_examples(predictions, 4)
    inputs, _ = read_examples(predictions, rows)

    traces_height = 1.2 + 0.16 * min(len(recipe.inputs), _MAX_TRACES)
    bars_height = 0.4 * len(recipe.outputs)
    figure = new_figure(14, 2 * (traces_height + bars_height + 0.9))
    grid = figure.subplots(4, 2, height_ratios=[traces_height, bars_height] * 2)
    all_trace_axes = grid[0::2].ravel()
    all_bar_axes = grid[1::2].ravel()
    for axes in (*all_trace_axes[len(rows) :], *all_bar_axes[len(rows) :]):
        axes.set_axis_off()

    for row, window, trace_axes, bar_axes in zip(rows, inputs, all_trace_axes, all_bar_axes, strict=False):
        start = start_time(predictions, row)
        signal = window.reshape(recipe.window_samples, -1).T  # A sequence of epochs becomes one trace again.
        draw_traces(trace_axes, signal, recipe.sfreq, recipe.inputs, start)
        trace_axes.set_title(recording_title(predictions, row), fontsize=9, loc="left")
        trace_axes.tick_params(labelbottom=False)

        flagged = flag(predictions.score[row], thresholds)
        masks = {}
        for column, name in enumerate(recipe.outputs):
            masks[f"{name} true"] = predictions.truth[row, :, column]
            masks[f"{name} predicted"] = flagged[:, column]
        targets_per_second = len(flagged) / recipe.window
        draw_masks(bar_axes, masks, targets_per_second, start)
        bar_axes.set_xlim(trace_axes.get_xlim())
    figure.suptitle("True and predicted intervals")
    return figure
