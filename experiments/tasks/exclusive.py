"""What the tasks share whose classes exclude each other, with clean as the first of them."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import keras
import numpy as np

from architectures.network import Tensor
from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.corpus.windows import sample_windows
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.signals.filters import band_power
from experiments.scoring import levels, multiclass
from experiments.scoring.baselines import Baseline, FittedBaselines, apply_logistic, fit_logistic
from experiments.scoring.counts import Cases
from experiments.scoring.predictions import Predictions, Predictor
from experiments.scoring.results import Scores
from experiments.scoring.thresholds import default_thresholds
from experiments.tasks.task import Task

CLEAN = 0  # Its index among the classes.

_BANDS = [(0.4, 2.0), (2.0, 4.0), (4.0, 8.0), (8.0, 13.0), (13.0, 20.0), (20.0, 45.0)]  # Hz
_FEATURE_FLOOR = 1e-6  # So that a flat channel has finite logarithms.


def channel_features(inputs: np.ndarray, sfreq: float) -> np.ndarray:
    """The logarithms of each channel's range, standard deviation and band powers, (windows, channels, features)."""
    sizes = np.stack([np.ptp(inputs, axis=1), inputs.std(axis=1)], axis=-1)
    powers = band_power(inputs, sfreq, _BANDS, axis=1)
    return np.log(np.concatenate([sizes, powers], axis=-1) + _FEATURE_FLOOR)


def _true_classes(predictions: Predictions) -> np.ndarray:
    """The index of the true class, for each target that is known."""
    return predictions.truth[predictions.known].argmax(axis=1)


class ExclusiveTask(Task):
    """Each target gets one class. The baselines are to call all clean, and a logistic regression on `features`."""

    resolution = levels.CHOSEN_CLASS

    @abstractmethod
    def features(self, inputs: np.ndarray, sfreq: float) -> np.ndarray:
        """What the regression sees. They are shaped like the targets, but for the last axis."""

    def losses(self, inputs: Any, target: Any, output: Any) -> Tensor:
        return keras.losses.categorical_crossentropy(target, output)

    def fit_thresholds(self, predictions: Predictions) -> tuple[float, ...]:
        return multiclass.fit_thresholds(_true_classes(predictions), predictions.score[predictions.known])

    def cases_by_class(self, predictions: Predictions, thresholds: Sequence[float]) -> list[Cases]:
        """Each class against the rest."""
        return [self.resolution.cases(predictions, column, thresholds) for column in range(len(thresholds))]

    def score(self, predictions: Predictions, thresholds: Sequence[float], *, brief: bool = False) -> Scores:
        """The shared scores, and unless `brief` also `weighted` and `confusion`."""
        scores = super().score(predictions, thresholds, brief=brief)
        if brief:
            return scores

        names = predictions.recipe.outputs
        labels = _true_classes(predictions)
        chosen = levels.choose_class(predictions.score[predictions.known], thresholds)
        # Ter Braak's thesis weights each window by the inverse frequency of its true class.
        balanced = multiclass.balance(self.cases_by_class(predictions, thresholds), labels)
        scores["weighted"] = multiclass.report_metrics(balanced, names)
        scores["confusion"] = multiclass.report_confusion(labels, chosen, names)
        return scores

    def fit_baselines(self, train: Corpus) -> FittedBaselines:
        inputs, target, weight = sample_windows(train)
        known = weight > 0
        features = self.features(inputs, train.recipe.sfreq)[known]
        labels = target[known].argmax(axis=1)
        return {"logistic_regression": fit_logistic(features, labels, n_classes=target.shape[-1])}

    def baselines(self, recipe: Recipe, fitted: FittedBaselines, model: Predictor) -> dict[str, Baseline]:
        n_classes = len(recipe.outputs)

        def always_clean(inputs: np.ndarray) -> np.ndarray:
            n_windows, _, n_channels = inputs.shape
            n_targets = n_channels if recipe.targets.by_channel else 1
            probabilities = np.zeros((n_windows, n_targets, n_classes))
            probabilities[..., CLEAN] = 1
            return probabilities

        def regression(inputs: np.ndarray) -> np.ndarray:
            return apply_logistic(fitted["logistic_regression"], self.features(inputs, recipe.sfreq))

        baselines = {"always_clean": Baseline(always_clean, default_thresholds(n_classes))}
        if fitted.get("logistic_regression"):
            baselines["logistic_regression"] = Baseline(regression, fitted["logistic_regression"]["thresholds"])
        return baselines
