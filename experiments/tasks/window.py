"""The `window` task: one class, or clean, for a whole window."""

import numpy as np
from matplotlib.figure import Figure

from eeg_artifacts.utils.drawing import draw_traces, plain_text
from experiments.scoring.levels import choose_class
from experiments.scoring.plots.figures import new_figure
from experiments.scoring.plots.signals import read_examples, recording_title, start_time
from experiments.scoring.predictions import Predictions
from experiments.tasks.exclusive import ExclusiveTask, channel_features
from experiments.tasks.task import ScoredModel

_MAX_COLUMNS = 3
_MAX_TRACES = 40  # With more channels, a panel grows no taller.


def _one_of_each_class(predictions: Predictions) -> list[int]:
    """The index of a random window for each class that occurs."""
    rng = np.random.default_rng(0)
    is_of_class = predictions.truth[:, 0] & predictions.known
    return [int(rng.choice(np.flatnonzero(column))) for column in is_of_class.T if column.any()]


class WindowTask(ExclusiveTask):
    """Its regression sees the max and the mean, over the channels, of their sizes and band powers."""

    def features(self, inputs: np.ndarray, sfreq: float) -> np.ndarray:
        by_channel = channel_features(inputs, sfreq)
        return np.concatenate([by_channel.max(axis=1), by_channel.mean(axis=1)], axis=-1)

    def plot_signals(self, scored: ScoredModel) -> Figure:
        """A window of each class, with the class that was predicted for it."""
        predictions = scored.predictions
        recipe = predictions.recipe
        rows = _one_of_each_class(predictions)
        inputs, _ = read_examples(predictions, np.array(rows))

        n_columns = min(len(rows), _MAX_COLUMNS)
        n_lines = int(np.ceil(len(rows) / n_columns))
        figure = new_figure(2 + 4.5 * n_columns, n_lines * (2 + 0.16 * min(len(recipe.inputs), _MAX_TRACES)))
        for number, (row, window) in enumerate(zip(rows, inputs, strict=True), start=1):
            axes = figure.add_subplot(n_lines, n_columns, number)
            draw_traces(axes, window.T, recipe.sfreq, recipe.inputs, start_time(predictions, row))
            true = recipe.outputs[predictions.truth[row, 0].argmax()]
            chosen = recipe.outputs[int(choose_class(predictions.score[row, 0], scored.thresholds))]
            verdict = plain_text(f"true {true}, predicted {chosen}")
            axes.set_title(f"{recording_title(predictions, row)}\n{verdict}", fontsize=9, loc="left")
            axes.set_xlabel("Time (s)")
        figure.suptitle("A random window of each class")
        return figure
