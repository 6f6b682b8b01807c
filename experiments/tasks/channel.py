"""The `channel` task: one class, or clean, for each channel of a window."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from eeg_artifacts.utils.drawing import colour, draw_traces, plain_text
from experiments.scoring import multiclass
from experiments.scoring.levels import choose_class
from experiments.scoring.plots.figures import add_legend, new_figure
from experiments.scoring.plots.signals import choose_examples, read_examples, recording_title, start_time
from experiments.scoring.predictions import Predictions
from experiments.scoring.results import Scores
from experiments.tasks.exclusive import CLEAN, ExclusiveTask, channel_features
from experiments.tasks.task import ScoredModel

_N_PANELS = 3
_WINDOWS_PER_PANEL = 3
_BOX_HEIGHT = 0.96  # Of the space between two traces.
_BOX_OPACITY = 0.35


def _following_windows(predictions: Predictions, first_row: int) -> np.ndarray:
    """The indices of a window and of the next few in its recording that do not overlap."""
    recipe = predictions.recipe
    stride = math.ceil(recipe.window_samples / recipe.step_samples) * recipe.step_samples
    starts = predictions.start_of_window[first_row] + stride * np.arange(_WINDOWS_PER_PANEL)
    same_recording = predictions.recording_of_window == predictions.recording_of_window[first_row]
    return np.flatnonzero(same_recording & np.isin(predictions.start_of_window, starts))


def _draw_panel(axes: Axes, scored: ScoredModel, first_row: int, channels: list[int]) -> None:
    """Draw a few windows in a row. Each channel's is coloured by its predicted class, and boxed if that is wrong."""
    predictions = scored.predictions
    recipe = predictions.recipe
    rows = _following_windows(predictions, first_row)
    inputs, _ = read_examples(predictions, rows)
    signal = np.concatenate(inputs)[:, channels].T
    start = start_time(predictions, first_row)
    spacing = draw_traces(axes, signal, recipe.sfreq, [recipe.inputs[channel] for channel in channels], start)

    height = _BOX_HEIGHT * spacing
    for window_number, row in enumerate(rows):
        chosen_classes = choose_class(predictions.score[row], scored.thresholds)
        true_classes = predictions.truth[row].argmax(axis=-1)
        for line, channel in enumerate(channels):
            chosen = chosen_classes[channel]
            true = true_classes[channel]
            corner = (start + window_number * recipe.window, -(line + _BOX_HEIGHT / 2) * spacing)
            if chosen != CLEAN:
                fill = colour(recipe.outputs[chosen], chosen)
                axes.add_patch(Rectangle(corner, recipe.window, height, color=fill, alpha=_BOX_OPACITY, linewidth=0))
            if chosen != true and predictions.known[row, channel]:
                axes.add_patch(Rectangle(corner, recipe.window, height, fill=False, linewidth=1.5))
                true_name = plain_text(recipe.outputs[true])
                axes.annotate(true_name, corner, (2, 2), textcoords="offset points", fontsize=7, weight="bold")
    axes.set(xlabel="Time (s)", title=recording_title(predictions, first_row))


class ChannelTask(ExclusiveTask):
    """Its regression sees each channel's size and band powers."""

    def features(self, inputs: np.ndarray, sfreq: float) -> np.ndarray:
        return channel_features(inputs, sfreq)

    def score(self, predictions: Predictions, thresholds: Sequence[float], *, brief: bool = False) -> Scores:
        """The scores of exclusive classes, and unless `brief` also those of each of the `channels`."""
        scores = super().score(predictions, thresholds, brief=brief)
        if brief:
            return scores

        recipe = predictions.recipe
        cases = self.cases_by_class(predictions, thresholds)
        scores["channels"] = {}
        _, channel_of_case = np.nonzero(predictions.known)
        for channel in np.unique(channel_of_case):
            channel_cases = [class_cases.select(channel_of_case == channel) for class_cases in cases]
            scores["channels"][recipe.inputs[channel]] = multiclass.report_metrics(channel_cases, recipe.outputs)
        return scores

    def plot_signals(self, scored: ScoredModel) -> Figure:
        """Each channel's predicted class over a few windows, like Figure 6 of ter Braak's thesis."""
        recipe = scored.predictions.recipe
        examples = choose_examples(scored.predictions, _N_PANELS)
        # A channel that feeds several inputs is drawn once.
        channels = [recipe.inputs.index(name) for name in dict.fromkeys(recipe.inputs)]
        figure = new_figure(15, 2.6 + 0.35 * len(channels))
        panels = figure.subplots(1, len(examples), squeeze=False).ravel()
        for axes, first_row in zip(panels, examples, strict=True):
            _draw_panel(axes, scored, first_row, channels)

        handles = []
        for index, name in enumerate(recipe.outputs):
            if index != CLEAN:
                handles.append(Patch(color=colour(name, index), alpha=_BOX_OPACITY, label=plain_text(name)))
        handles.append(Patch(fill=False, label="wrong; the true class is in the corner"))
        add_legend(figure, handles)
        figure.suptitle("Predicted class of each channel and window")
        return figure
