"""Accuracy, precision, recall, F1 and the areas under the curves, from counts.

scikit-learn gives the same figures, and the tests hold us to that.
"""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, cast, get_args

import numpy as np
from numpy.typing import ArrayLike

from experiments.scoring.bootstrap import confidence_interval
from experiments.scoring.counts import Cases, Counts, coarse_edges, count, exact_edges
from experiments.scoring.results import ClassMetrics, MetricName, Metrics

METRICS: tuple[MetricName, ...] = get_args(MetricName)
FALSE_ALARMS = "false_alarms_per_hour"
# Nothing says how many events clean time could have held. The other metrics need that number, and any stand-in for it
# lets noise score well.
EVENT_FIGURES = ("precision", "recall", "f1", FALSE_ALARMS)

# Figures by name. Each array starts with the value for the patients as they are, and may go on with that for each
# bootstrap sample. NaN means undefined.
Figures = dict[str, np.ndarray]


def ratio(numerator: ArrayLike, denominator: ArrayLike, otherwise: float = np.nan) -> np.ndarray:
    """The quotient, and `otherwise` where the denominator is zero."""
    numerator, denominator = np.broadcast_arrays(np.asarray(numerator, float), denominator)
    result = np.full(numerator.shape, otherwise, float)
    return np.divide(numerator, denominator, out=result, where=denominator != 0)


def mean_of_defined(values: ArrayLike) -> np.ndarray:
    """The mean along the first axis without the NaNs, and NaN where there is nothing else."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # NumPy warns of an empty mean.
        return np.nanmean(np.asarray(values), axis=0)


def json_number(value: Any) -> float | None:
    """A number for JSON, or None if it is undefined."""
    if not np.isfinite(value):
        return None
    return float(value)


def from_counts(counts: Counts) -> Figures:
    """Each metric for each group. All are NaN for a group in which the class does not occur."""
    (true_negatives, false_positives), (false_negatives, true_positives) = counts.confusion.transpose(1, 2, 0)
    n_positives = true_positives + false_negatives
    n_negatives = true_negatives + false_positives
    recall = ratio(true_positives, n_positives)
    specificity = ratio(true_negatives, n_negatives)

    # What a threshold at each bin's lower edge would flag.
    negatives_above = counts.negatives.cumsum(axis=-1)
    positives_above = counts.positives.cumsum(axis=-1)
    # The AUC is the fraction of pairs of a positive and a negative in which the positive scores higher. A tie is half.
    ordered_pairs = (counts.negatives * (positives_above - counts.positives / 2)).sum(axis=-1)
    # The average precision is the mean, over the positives, of the precision with a threshold at that positive's score.
    precisions = ratio(positives_above, positives_above + negatives_above, 0)
    summed_precision = (counts.positives * precisions).sum(axis=-1)

    figures = {
        "accuracy": ratio(true_positives + true_negatives, counts.confusion.sum(axis=(1, 2))),
        "precision": ratio(true_positives, true_positives + false_positives, 0),
        "recall": recall,
        "f1": ratio(2 * true_positives, 2 * true_positives + false_positives + false_negatives),
        "auc": ratio(ordered_pairs, n_positives * n_negatives),
        "average_precision": ratio(summed_precision, n_positives),
        "balanced_accuracy": (recall + specificity) / 2,
    }
    return {name: np.where(n_positives > 0, values, np.nan) for name, values in figures.items()}


def report(figures: Mapping[str, np.ndarray]) -> Metrics:
    """Figures as plain numbers, with their intervals if there are bootstrap samples."""
    result: dict[str, Any] = {name: json_number(values[0]) for name, values in figures.items()}
    if any(len(values) > 1 for values in figures.values()):
        result["interval"] = {name: confidence_interval(values[1:]) for name, values in figures.items()}
    return cast(Metrics, result)


@dataclass
class Tally:
    """One class's metrics, and the confusion matrices (samples, 2, 2) that they come from."""

    figures: Figures
    confusion: np.ndarray

    def report(self) -> ClassMetrics:
        """The same as plain numbers."""
        confusion = np.round(self.confusion[0], 6)  # Weighted counts are no whole numbers.
        return {**report(self.figures), "confusion": confusion.tolist()}


def tally(cases: Cases, draws: np.ndarray | None = None) -> Tally:
    """Score one class's cases.

    Parameters
    ----------
    cases : Cases
    draws : ndarray, shape (samples, patients), optional
        From `bootstrap.draw_patients`, to score each bootstrap sample too.

    Returns
    -------
    Tally
    """
    counts = count(cases, exact_edges(cases))
    figures = from_counts(counts)
    confusion = counts.confusion
    if draws is not None:
        # A sample's counts are the sum of its patients' counts. Exact bins would be too many for each sample.
        by_patient = count(cases, coarse_edges(cases), n_patients=draws.shape[1])
        by_sample = Counts(
            confusion=np.tensordot(draws, by_patient.confusion, 1),
            histogram=np.tensordot(draws, by_patient.histogram, 1),
        )
        for name, values in from_counts(by_sample).items():
            figures[name] = np.concatenate([figures[name], values])
        confusion = np.concatenate([confusion, by_sample.confusion])

    if cases.hours is not None:
        hours = cases.hours.sum(keepdims=True)
        if draws is not None:
            hours = np.concatenate([hours, draws @ cases.hours])
        leave_undefined(figures, [name for name in METRICS if name not in EVENT_FIGURES])
        figures[FALSE_ALARMS] = ratio(confusion[:, 0, 1], hours)
    return Tally(figures, confusion)


def leave_undefined(figures: Figures, names: Sequence[str]) -> None:
    """Blank the figures that would mean nothing, in place."""
    for name in names:
        figures[name] = np.full_like(figures[name], np.nan)


def average(tallies: Sequence[Tally], *, exclusive: bool = False) -> Figures:
    """The plain mean over the classes that occur. For `exclusive` classes, both accuracies are the multi-class ones."""
    means: Figures = {}
    for name in METRICS:
        means[name] = mean_of_defined([tally.figures[name] for tally in tallies])
    if FALSE_ALARMS in tallies[0].figures:  # These are defined for a class that does not occur, too.
        rates = np.array([tally.figures[FALSE_ALARMS] for tally in tallies])
        is_absent = np.isnan([tally.figures["recall"] for tally in tallies])
        means[FALSE_ALARMS] = mean_of_defined(np.where(is_absent, np.nan, rates))
    if exclusive:
        # Every class has the same cases, and each right answer is a true positive of exactly one class.
        n_right = sum(tally.confusion[:, 1, 1] for tally in tallies)
        n_cases = tallies[0].confusion.sum(axis=(1, 2))
        means["accuracy"] = ratio(n_right, n_cases)
        means["balanced_accuracy"] = means["recall"]
    return means
