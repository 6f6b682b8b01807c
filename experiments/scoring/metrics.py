"""Scores from counts.

scikit-learn gives the same figures, and the tests hold us to that. Counting first lets hours of time steps be scored
in little memory, and a thousand bootstrap samples in one matrix product.
"""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

METRICS = ("accuracy", "precision", "recall", "f1", "auc", "average_precision", "balanced_accuracy")
FEWEST_PATIENTS = 5
_RESAMPLES = 1000
_BLOCK = 500_000


@dataclass
class Units:
    """What is scored for one class (steps, windows, epochs or events), one entry each."""

    truth: np.ndarray
    score: np.ndarray
    flagged: np.ndarray
    patient: np.ndarray
    weight: np.ndarray | None = None

    def where(self, keep: np.ndarray) -> "Units":
        weight = None if self.weight is None else self.weight[keep]
        return Units(self.truth[keep], self.score[keep], self.flagged[keep], self.patient[keep], weight)


def ratio(above: Any, below: Any, otherwise: float = np.nan) -> np.ndarray:
    above, below = np.broadcast_arrays(np.asarray(above, float), below)
    return np.divide(above, below, out=np.full(above.shape, otherwise, float), where=below != 0)


def count(units: Units, edges: np.ndarray, n_patients: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """For each patient: the confusion (truth, flagged), and the histogram (truth, score's bin)."""
    size = len(edges) + 1
    confusion, histogram = np.zeros(n_patients * 4), np.zeros(n_patients * 2 * size)
    for first in range(0, len(units.truth), _BLOCK):
        rows = slice(first, first + _BLOCK)
        group = units.truth[rows] + (2 * units.patient[rows].astype(np.int64) if n_patients > 1 else np.int64(0))
        weight = None if units.weight is None else units.weight[rows]
        confusion += np.bincount(2 * group + units.flagged[rows], weight, len(confusion))
        histogram += np.bincount(
            size * group + np.searchsorted(edges, units.score[rows], "right"), weight, len(histogram)
        )
    return confusion.reshape(n_patients, 2, 2), histogram.reshape(n_patients, 2, size)


def from_counts(confusion: np.ndarray, histogram: np.ndarray) -> dict[str, np.ndarray]:
    """Each metric along the first axis. It is NaN where the class does not occur."""
    (rejected, false), (missed, hit) = confusion.transpose(1, 2, 0)
    negatives, positives = histogram[:, 0, ::-1], histogram[:, 1, ::-1]
    false_above, hit_above = negatives.cumsum(axis=-1), positives.cumsum(axis=-1)
    recall = ratio(hit, hit + missed)
    metrics = {
        "accuracy": ratio(hit + rejected, confusion.sum(axis=(1, 2))),
        "precision": ratio(hit, hit + false, 0),
        "recall": recall,
        "f1": ratio(2 * hit, 2 * hit + false + missed),
        "auc": ratio((negatives * (hit_above - positives / 2)).sum(axis=-1), (hit + missed) * (rejected + false)),
        "average_precision": ratio(
            (positives * ratio(hit_above, hit_above + false_above, 0)).sum(axis=-1), hit + missed
        ),
        "balanced_accuracy": (recall + ratio(rejected, rejected + false)) / 2,
    }
    return {name: np.where(hit + missed > 0, values, np.nan) for name, values in metrics.items()}


def exact_edges(units: Units) -> np.ndarray:
    """Bins that lose nothing: one for each positive's score, and one for whatever lies between two."""
    scores = np.unique(units.score[units.truth])
    return np.unique(np.concatenate([scores, np.nextafter(scores, np.inf, dtype=scores.dtype)]))


def coarse_edges(units: Units, bins: int = 200) -> np.ndarray:
    """Bins that resolve both classes' scores well enough for a curve or an interval."""
    samples = [units.score[keep][:: max(keep.sum() // 50_000, 1)] for keep in (units.truth, ~units.truth) if keep.any()]
    return np.unique([np.quantile(sample, np.linspace(0, 1, bins)) for sample in samples])


def resamples(n_patients: int) -> np.ndarray | None:
    """How often each patient is drawn in each bootstrap sample, or None if there are too few for an interval."""
    if n_patients < FEWEST_PATIENTS:
        return None
    return np.random.default_rng(0).multinomial(n_patients, np.full(n_patients, 1 / n_patients), _RESAMPLES)


def json_number(value: Any) -> float | None:
    """A number for JSON, or None if it is undefined."""
    return float(value) if np.isfinite(value) else None


def intervals(draws: Mapping[str, np.ndarray]) -> dict[str, list[float] | None]:
    finite = {name: values[np.isfinite(values)] for name, values in draws.items()}
    return {
        name: np.quantile(values, [0.025, 0.975]).tolist() if len(values) else None for name, values in finite.items()
    }


def mean_defined(values: Any, axis: int = 0) -> np.ndarray:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # A mean over no class is undefined, as it should be.
        return np.nanmean(values, axis=axis)


@dataclass
class Tally:
    """One class's metrics. Row 0 is the real sample, and any others are bootstrap samples."""

    metrics: dict[str, np.ndarray]
    confusion: np.ndarray

    def report(self) -> dict[str, Any]:
        return {**report(self.metrics), "confusion": np.round(self.confusion[0], 6).tolist()}


def tally(units: Units, draws: np.ndarray | None = None) -> Tally:
    confusion, histogram = count(units, exact_edges(units))
    metrics = from_counts(confusion, histogram)
    if draws is not None:
        drawn = [np.tensordot(draws, each, 1) for each in count(units, coarse_edges(units), draws.shape[1])]
        metrics = {name: np.concatenate([metrics[name], values]) for name, values in from_counts(*drawn).items()}
        confusion = np.concatenate([confusion, drawn[0]])
    return Tally(metrics, confusion)


def report(metrics: Mapping[str, np.ndarray]) -> dict[str, Any]:
    result: dict[str, Any] = {name: json_number(values[0]) for name, values in metrics.items()}
    if any(len(values) > 1 for values in metrics.values()):
        result["interval"] = intervals({name: values[1:] for name, values in metrics.items()})
    return result


def average(tallies: list[Tally], *, exclusive: bool = False) -> dict[str, np.ndarray]:
    """The plain mean over the classes that occur. For `exclusive` classes, both accuracies are the multi-class ones."""
    means = {name: mean_defined([each.metrics[name] for each in tallies]) for name in METRICS}
    if exclusive:
        hits = sum(each.confusion[:, 1, 1] for each in tallies)
        means |= {"accuracy": ratio(hits, tallies[0].confusion.sum(axis=(1, 2))), "balanced_accuracy": means["recall"]}
    return means


def best_threshold(truth: np.ndarray, score: np.ndarray, candidates: np.ndarray) -> tuple[float, float]:
    """The threshold, and its F1. It is the middle one of those near the best, which carries over to new people."""
    _, histogram = count(Units(truth, score, truth, truth), candidates)
    false, hit = histogram[0, :, :0:-1].cumsum(axis=-1)[:, ::-1]
    f1 = ratio(2 * hit, hit + false + truth.sum(), 0)
    near = np.flatnonzero(f1 >= 0.99 * f1.max())
    return float(candidates[near[len(near) // 2]]), float(f1[near[len(near) // 2]])
