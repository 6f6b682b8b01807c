"""The trivial models that tasks use as baselines: finding nothing, a threshold, and a logistic regression.

What they fit, they fit on the training data. Each task chooses the features.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypedDict

import numpy as np
from scipy import special
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import StandardScaler

from eeg_artifacts.recipe import Recipe
from experiments.scoring import multiclass
from experiments.scoring.predictions import Predictor
from experiments.scoring.thresholds import ThresholdFit, best_threshold, default_thresholds

# What each baseline has fitted, under its name. It is JSON, and is stored in the checkpoint.
FittedBaselines = dict[str, Any]

_N_CANDIDATES = 200  # Quantiles of the positives' feature that are tried as its threshold.
_MAX_ITERATIONS = 1000  # Of the logistic regression's solver.
# For a class that the training data lacks: a threshold that is never reached, and a logit that never wins.
_ABSENT_THRESHOLD = 1e30
_ABSENT_LOGIT = -50.0


class Baseline(NamedTuple):
    """A trivial model to stand beside a score."""

    predictor: Predictor
    thresholds: Sequence[float]


class LogisticFit(TypedDict):
    """A multinomial logistic regression as JSON. `slopes` is (classes, features), and the rest are by class."""

    slopes: list[list[float]]
    intercepts: list[float]
    thresholds: Sequence[float]


def never(recipe: Recipe) -> Baseline:
    """The baseline that finds nothing, for targets that follow the inputs' second axis."""
    n_outputs = len(recipe.outputs)

    def predict_nothing(inputs: np.ndarray) -> np.ndarray:
        return np.zeros((*inputs.shape[:2], n_outputs))

    return Baseline(predict_nothing, default_thresholds(n_outputs))


def fit_threshold(truth: np.ndarray, feature: np.ndarray) -> ThresholdFit:
    """The threshold with the best F1 on a feature of any range. Both arrays have one entry for each case."""
    if not truth.any():
        return ThresholdFit(_ABSENT_THRESHOLD, f1=0.0)
    quantiles = np.quantile(feature[truth], np.linspace(0, 1, _N_CANDIDATES))
    return best_threshold(truth, feature, np.unique(quantiles))


def fit_logistic(features: np.ndarray, labels: np.ndarray, n_classes: int) -> LogisticFit:
    """Fit a logistic regression for classes that exclude each other, and its thresholds.

    Parameters
    ----------
    features : ndarray, shape (cases, features)
    labels : ndarray of int, shape (cases,)
        The true classes.
    n_classes : int
        The number of classes, whether they occur or not.

    Returns
    -------
    LogisticFit
    """
    present = np.unique(labels)
    slopes = np.zeros((n_classes, features.shape[1]))
    intercepts = np.full(n_classes, _ABSENT_LOGIT)
    intercepts[present] = 0
    if len(present) > 1:
        scaler = StandardScaler().fit(features)
        model = LogisticRegression(max_iter=_MAX_ITERATIONS).fit(scaler.transform(features), labels)
        rows = present[-len(model.coef_) :]  # With two classes, only the second has coefficients.
        # The standardisation is folded into the coefficients, so that these alone need storing.
        slopes[rows] = model.coef_ / scaler.scale_
        intercepts[rows] = model.intercept_ - slopes[rows] @ scaler.mean_

    fit: LogisticFit = {"slopes": slopes.tolist(), "intercepts": intercepts.tolist(), "thresholds": ()}
    fit["thresholds"] = multiclass.fit_thresholds(labels, apply_logistic(fit, features))
    return fit


def apply_logistic(fit: LogisticFit, features: np.ndarray) -> np.ndarray:
    """The probabilities (..., classes) for features (..., features)."""
    logits = features @ np.array(fit["slopes"]).T + np.array(fit["intercepts"])
    return special.softmax(logits, axis=-1)
