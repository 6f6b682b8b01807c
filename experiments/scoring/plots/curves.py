"""Scores as pictures: receiver operating characteristic (ROC) and precision-recall curves, and confusion matrices."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from eeg_artifacts.utils.drawing import colour, plain_text
from experiments.scoring.counts import coarse_edges, count
from experiments.scoring.levels import Level
from experiments.scoring.metrics import ratio
from experiments.scoring.plots.figures import new_figure
from experiments.scoring.predictions import Predictions
from experiments.scoring.results import ClassMetrics, Scores

_LIMITS = (-0.02, 1.02)  # A margin keeps a perfect curve off the frame.
_DARK_CELL = 0.6  # The fraction above which a cell of a confusion matrix needs white text.


class Curve(NamedTuple):
    """One class's figures as its threshold falls, and its `metrics` at the saved threshold."""

    name: str
    colour: str
    false_positive_rate: np.ndarray
    recall: np.ndarray
    precision: np.ndarray
    prevalence: float  # The fraction of cases that have the class, which is the precision of guessing.
    metrics: ClassMetrics


def sweep_thresholds(
    predictions: Predictions, thresholds: Sequence[float], level: Level, scores: Scores
) -> list[Curve]:
    """A curve for each class that has both positives and negatives. `scores` are those of the same predictions."""
    curves = []
    for column, name in enumerate(predictions.recipe.outputs):
        metrics = scores["classes"][name][level.name]
        if metrics["auc"] is None:
            continue
        cases = level.cases(predictions, column, thresholds)
        counts = count(cases, coarse_edges(cases))
        false_positives = counts.negatives[0].cumsum()
        true_positives = counts.positives[0].cumsum()
        curve = Curve(
            name=plain_text(name),
            colour=colour(name, column),
            false_positive_rate=false_positives / false_positives[-1],
            recall=true_positives / true_positives[-1],
            precision=ratio(true_positives, true_positives + false_positives),
            prevalence=cases.truth.mean(),
            metrics=metrics,
        )
        curves.append(curve)
    return curves


def _label_axes(axes: Axes, xlabel: str, ylabel: str) -> None:
    axes.plot([], [], "o", color="grey", label="saved threshold")
    axes.set(xlabel=xlabel, ylabel=ylabel, xlim=_LIMITS, ylim=_LIMITS)
    axes.legend(fontsize=9)


def plot_roc(curves: Sequence[Curve], level: Level) -> Figure:
    """Each class's recall against its false-positive rate, with a dot at its saved threshold."""
    figure = new_figure(5.5, 5)
    axes = figure.subplots()
    axes.plot([0, 1], [0, 1], ":", color="grey", label="chance")
    for curve in curves:
        label = f"{curve.name}, AUC {curve.metrics['auc']:.3f}"
        axes.plot([0, *curve.false_positive_rate], [0, *curve.recall], label=label, color=curve.colour)
        true_negatives, false_positives = curve.metrics["confusion"][0]
        saved_rate = false_positives / (false_positives + true_negatives)
        axes.plot(saved_rate, curve.metrics["recall"], "o", color=curve.colour)
    _label_axes(axes, "False-positive rate", "Recall")
    figure.suptitle(f"ROC per {level.name}")
    return figure


def plot_precision_recall(curves: Sequence[Curve], level: Level) -> Figure:
    """Each class's precision against its recall, with a dot at its saved threshold."""
    figure = new_figure(5.5, 5)
    axes = figure.subplots()
    for curve in curves:
        label = f"{curve.name}, average precision {curve.metrics['average_precision']:.3f}"
        axes.plot(curve.recall, curve.precision, label=label, color=curve.colour)
        axes.plot(curve.metrics["recall"], curve.metrics["precision"], "o", color=curve.colour)
        axes.axhline(curve.prevalence, linestyle=":", color=curve.colour)
    axes.plot([], [], ":", color="grey", label="chance")
    _label_axes(axes, "Recall", "Precision")
    figure.suptitle(f"Precision and recall per {level.name}")
    return figure


def _draw_matrix(axes: Axes, counts: ArrayLike, labels: Sequence[str], title: str) -> None:
    """Draw a confusion matrix, (true, predicted), shaded by the fractions of each row."""
    counts = np.array(counts)
    fractions = ratio(counts, counts.sum(axis=1, keepdims=True))
    axes.imshow(np.nan_to_num(fractions), cmap="Blues", vmin=0, vmax=1)
    for (row, column), fraction in np.ndenumerate(fractions):
        text = "none"
        if np.isfinite(fraction):
            text = f"{fraction:.1%}\n{counts[row, column]:,.0f}"
        text_colour = "white" if fraction > _DARK_CELL else "black"
        axes.text(column, row, text, ha="center", va="center", fontsize=9, color=text_colour)
    tick_labels = [plain_text(label) for label in labels]
    axes.set_xticks(range(len(labels)), tick_labels)
    axes.set_yticks(range(len(labels)), tick_labels)
    axes.set(xlabel="Predicted", ylabel="True", title=plain_text(title))


def plot_confusion(scores: Scores) -> Figure:
    """One matrix for classes that exclude each other, or else one for each class and level."""
    if "confusion" in scores:
        confusion = scores["confusion"]
        title = "per channel and window" if "channels" in scores else "per window"
        figure = new_figure(6.5, 5.5)
        _draw_matrix(figure.subplots(), confusion["counts"], confusion["labels"], title)
    else:
        classes = scores["classes"]
        n_levels = max(len(levels) for levels in classes.values())
        figure = new_figure(max(3.4 * n_levels, 6), 3.2 * len(classes) + 0.4)
        grid = figure.subplots(len(classes), n_levels, squeeze=False)
        for row, (name, levels) in enumerate(classes.items()):
            for column, (level, metrics) in enumerate(levels.items()):
                _draw_matrix(grid[row, column], metrics["confusion"], ["no", "yes"], f"{name}, per {level}")
    figure.suptitle("Confusion, as shares of each row")
    return figure
