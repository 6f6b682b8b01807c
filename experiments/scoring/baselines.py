"""What the tasks' trivial baselines share. What they fit, they fit on the training data."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from experiments.scoring.metrics import best_threshold
from experiments.scoring.predictions import Predictor

_NEVER = 1e30  # The threshold for a class that the training data lacks.


class Baseline(NamedTuple):
    """A trivial model to stand beside a score."""

    predictor: Predictor
    thresholds: Sequence[float]


def fit_threshold(truth: np.ndarray, feature: np.ndarray) -> tuple[float, float]:
    """The threshold on a feature with the best F1, and that F1."""
    if not truth.any():
        return _NEVER, 0.0
    return best_threshold(truth, feature, np.unique(np.quantile(feature[truth], np.linspace(0, 1, 200))))
