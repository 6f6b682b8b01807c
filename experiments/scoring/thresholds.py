"""Thresholds with the best F1, for classes that may occur together. `multiclass.py` has those for the others."""

from typing import NamedTuple

import numpy as np

from experiments.scoring.counts import Cases, count
from experiments.scoring.levels import Level
from experiments.scoring.metrics import ratio
from experiments.scoring.predictions import Predictions

DEFAULT_THRESHOLD = 0.5

_PROBABILITIES = np.arange(1, 100, dtype=np.float32) / 100  # The candidates for a model's threshold.
_NEAR_BEST = 0.99  # The fraction of the best F1 that counts as just as good.
_PRIOR_PATIENTS = 2  # The default threshold weighs as much as so many patients.


class ThresholdFit(NamedTuple):
    """A threshold, and its F1 on the cases that it was fitted to."""

    threshold: float
    f1: float


def default_thresholds(n_outputs: int) -> tuple[float, ...]:
    """The thresholds of a model for which none were fitted."""
    return (DEFAULT_THRESHOLD,) * n_outputs


def best_threshold(truth: np.ndarray, score: np.ndarray, candidates: np.ndarray) -> ThresholdFit:
    """The middle one of the candidates whose F1 is near the best. It carries over to new people better than the best.

    Parameters
    ----------
    truth : ndarray of bool, shape (cases,)
    score : ndarray, shape (cases,)
    candidates : ndarray
        Rising thresholds.

    Returns
    -------
    ThresholdFit
    """
    # Only the histogram is needed, so the flags and the patients may be anything.
    counts = count(Cases(truth, score, flagged=truth, patient=truth), candidates)
    # Sums from the highest bin down give what each candidate flags. The lowest bin lies below all candidates.
    false_positives = counts.negatives[0, :-1].cumsum()[::-1]
    true_positives = counts.positives[0, :-1].cumsum()[::-1]
    f1 = ratio(2 * true_positives, true_positives + false_positives + truth.sum(), 0)

    near_best = np.flatnonzero(f1 >= _NEAR_BEST * f1.max())
    middle = near_best[len(near_best) // 2]
    return ThresholdFit(float(candidates[middle]), float(f1[middle]))


def f1_thresholds(predictions: Predictions, level: Level) -> tuple[float, ...]:
    """Each class's threshold with the best F1 at a level. A class that does not occur keeps the default.

    One or two people's best threshold is as much their quirk as the model's, so it is shrunk towards the default.
    """
    patients = {recording.patient for recording in predictions.recordings}
    trust = len(patients) / (len(patients) + _PRIOR_PATIENTS)
    if "" in patients:  # Ready-made windows, which come from an unknown number of people.
        trust = 1

    thresholds = list(default_thresholds(len(predictions.recipe.outputs)))
    for column in range(len(thresholds)):
        cases = level.cases(predictions, column, thresholds)
        if cases.truth.any():
            best = best_threshold(cases.truth, cases.score, _PROBABILITIES).threshold
            shrunk = DEFAULT_THRESHOLD + trust * (best - DEFAULT_THRESHOLD)
            thresholds[column] = round(shrunk, 2)
    return tuple(thresholds)
