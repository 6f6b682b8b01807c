"""Thresholds and scores for classes that exclude each other. Class 0 is clean."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from experiments.scoring import metrics
from experiments.scoring.counts import Cases
from experiments.scoring.levels import choose_class
from experiments.scoring.results import Confusion, MulticlassMetrics
from experiments.scoring.thresholds import DEFAULT_THRESHOLD, default_thresholds

# The candidates are the default threshold times 2 to these powers. The nearest come first, so that they win a tie.
_EXPONENTS = np.array(sorted(np.arange(-5, 5.1, 0.5), key=abs))
_N_PASSES = 2  # Over all classes, since each one's best threshold depends on the others'.


def _confusion_matrix(labels: np.ndarray, chosen: np.ndarray, n_classes: int) -> np.ndarray:
    """The number of cases by their true and their chosen class."""
    counts = np.bincount(labels * n_classes + chosen, minlength=n_classes * n_classes)
    return counts.reshape(n_classes, n_classes)


def _mean_f1(labels: np.ndarray, score: np.ndarray, thresholds: np.ndarray) -> float:
    """The plain mean over the classes that occur."""
    confusion = _confusion_matrix(labels, choose_class(score, thresholds), len(thresholds))
    n_true = confusion.sum(axis=1)
    n_chosen = confusion.sum(axis=0)
    f1 = metrics.ratio(2 * confusion.diagonal(), n_true + n_chosen)
    return float(f1[n_true > 0].mean())


def fit_thresholds(labels: np.ndarray, score: np.ndarray) -> tuple[float, ...]:
    """The divisors of the classes' probabilities with the best mean F1, found by coordinate ascent.

    Only their ratios matter, so clean keeps the default. So does a class that does not occur.

    Parameters
    ----------
    labels : ndarray of int, shape (cases,)
        The true classes.
    score : ndarray, shape (cases, classes)
        The probabilities.

    Returns
    -------
    tuple of float
    """
    n_classes = score.shape[1]
    thresholds = np.array(default_thresholds(n_classes))
    candidates = DEFAULT_THRESHOLD * 2.0**_EXPONENTS
    artifact_classes = np.unique(labels[labels > 0])
    for _ in range(_N_PASSES):
        for column in artifact_classes:
            f1 = []
            for candidate in candidates:
                thresholds[column] = candidate
                f1.append(_mean_f1(labels, score, thresholds))
            thresholds[column] = candidates[np.argmax(f1)]
    return tuple(thresholds.tolist())


def report_confusion(labels: np.ndarray, chosen: np.ndarray, names: Sequence[str]) -> Confusion:
    """The confusion matrix of the true and the chosen classes, each an index into `names` for each case."""
    counts = _confusion_matrix(labels, chosen, len(names))
    normalised = []
    for fractions in metrics.ratio(counts, counts.sum(axis=1, keepdims=True)):
        normalised.append([metrics.json_number(fraction) for fraction in fractions])
    return {"labels": list(names), "counts": counts.tolist(), "normalised": normalised}


def report_metrics(cases: Sequence[Cases], names: Sequence[str]) -> MulticlassMetrics:
    """The mean metrics and each class's, from each class's cases."""
    tallies = [metrics.tally(class_cases) for class_cases in cases]
    means = metrics.report(metrics.average(tallies, exclusive=True))
    classes = {name: metrics.report(tally.figures) for name, tally in zip(names, tallies, strict=True)}
    return {**means, "classes": classes}


def balance(cases: Sequence[Cases], labels: np.ndarray) -> list[Cases]:
    """Each class's cases, weighted by the inverse frequency of each case's true class, which is in `labels`."""
    weight = 1 / np.bincount(labels)[labels]
    return [dataclasses.replace(class_cases, weight=weight) for class_cases in cases]
