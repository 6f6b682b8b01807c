"""The `channel` task: one class, or clean, for each channel of a window."""

import math
from collections.abc import Sequence
from typing import Any

import keras
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from architectures.network import Tensor
from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.corpus.windows import sample_windows
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.signals.filters import band_power
from eeg_artifacts.utils.drawing import colour, draw_traces, plain_text
from experiments.scoring import levels, multiclass
from experiments.scoring.baselines import Baseline, FittedBaselines, apply_logistic, fit_logistic
from experiments.scoring.levels import choose_class
from experiments.scoring.plots.figures import add_legend, new_figure
from experiments.scoring.plots.signals import choose_examples, read_examples, recording_title, start_time
from experiments.scoring.predictions import Predictions, Predictor
from experiments.scoring.results import Scores
from experiments.scoring.thresholds import default_thresholds
from experiments.tasks.task import ScoredModel, Task

_CLEAN = 0  # Its index among the classes.

_BANDS = [(0.4, 2.0), (2.0, 4.0), (4.0, 8.0), (8.0, 13.0), (13.0, 20.0), (20.0, 45.0)]  # Hz
_FEATURE_FLOOR = 1e-6  # So that a flat channel has finite logarithms.

_N_PANELS = 3
_WINDOWS_PER_PANEL = 3
_BOX_HEIGHT = 0.96  # Of the space between two traces.
_BOX_OPACITY = 0.35


def _channel_features(inputs: np.ndarray, sfreq: float) -> np.ndarray:
    """The logarithms of each channel's range, standard deviation and band powers, (windows, channels, features)."""
    sizes = np.stack([np.ptp(inputs, axis=1), inputs.std(axis=1)], axis=-1)
    powers = band_power(inputs, sfreq, _BANDS, axis=1)
    return np.log(np.concatenate([sizes, powers], axis=-1) + _FEATURE_FLOOR)


def _true_classes(predictions: Predictions) -> np.ndarray:
    """The index of the true class, for each channel of each window in which it is known."""
    return predictions.truth[predictions.known].argmax(axis=1)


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
            if chosen != _CLEAN:
                fill = colour(recipe.outputs[chosen], chosen)
                axes.add_patch(Rectangle(corner, recipe.window, height, color=fill, alpha=_BOX_OPACITY, linewidth=0))
            if chosen != true and predictions.known[row, channel]:
                axes.add_patch(Rectangle(corner, recipe.window, height, fill=False, linewidth=1.5))
                true_name = plain_text(recipe.outputs[true])
                axes.annotate(true_name, corner, (2, 2), textcoords="offset points", fontsize=7, weight="bold")
    axes.set(xlabel="Time (s)", title=recording_title(predictions, first_row))


class ChannelTask(Task):
    """Its classes exclude each other. Its baseline is a logistic regression on each channel's size and bands."""

    resolution = levels.CHANNEL_WINDOW

    def losses(self, inputs: Any, target: Any, output: Any) -> Tensor:
        return keras.losses.categorical_crossentropy(target, output)

    def fit_thresholds(self, predictions: Predictions) -> tuple[float, ...]:
        return multiclass.fit_thresholds(_true_classes(predictions), predictions.score[predictions.known])

    def score(self, predictions: Predictions, thresholds: Sequence[float], *, brief: bool = False) -> Scores:
        """The shared scores, and unless `brief` also `weighted`, `confusion` and `channels`."""
        scores = super().score(predictions, thresholds, brief=brief)
        if brief:
            return scores

        recipe = predictions.recipe
        names = recipe.outputs
        cases = [self.resolution.cases(predictions, column, thresholds) for column in range(len(names))]
        labels = _true_classes(predictions)
        chosen = choose_class(predictions.score[predictions.known], thresholds)
        # Ter Braak's thesis weights each window by the inverse frequency of its true class.
        scores["weighted"] = multiclass.report_metrics(multiclass.balance(cases, labels), names)
        scores["confusion"] = multiclass.report_confusion(labels, chosen, names)

        scores["channels"] = {}
        _, channel_of_case = np.nonzero(predictions.known)
        for channel in np.unique(channel_of_case):
            channel_cases = [class_cases.select(channel_of_case == channel) for class_cases in cases]
            scores["channels"][recipe.inputs[channel]] = multiclass.report_metrics(channel_cases, names)
        return scores

    def fit_baselines(self, train: Corpus) -> FittedBaselines:
        inputs, target, weight = sample_windows(train)
        known = weight > 0
        features = _channel_features(inputs, train.recipe.sfreq)[known]
        labels = target[known].argmax(axis=1)
        return {"logistic_regression": fit_logistic(features, labels, n_classes=target.shape[-1])}

    def baselines(self, recipe: Recipe, fitted: FittedBaselines, model: Predictor) -> dict[str, Baseline]:
        n_classes = len(recipe.outputs)

        def always_clean(inputs: np.ndarray) -> np.ndarray:
            n_windows, _, n_channels = inputs.shape
            probabilities = np.zeros((n_windows, n_channels, n_classes))
            probabilities[..., _CLEAN] = 1
            return probabilities

        def regression(inputs: np.ndarray) -> np.ndarray:
            return apply_logistic(fitted["logistic_regression"], _channel_features(inputs, recipe.sfreq))

        baselines = {"always_clean": Baseline(always_clean, default_thresholds(n_classes))}
        if fitted.get("logistic_regression"):
            baselines["logistic_regression"] = Baseline(regression, fitted["logistic_regression"]["thresholds"])
        return baselines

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
            if index != _CLEAN:
                handles.append(Patch(color=colour(name, index), alpha=_BOX_OPACITY, label=plain_text(name)))
        handles.append(Patch(fill=False, label="wrong; the true class is in the corner"))
        add_legend(figure, handles)
        figure.suptitle("Predicted class of each channel and window")
        return figure
