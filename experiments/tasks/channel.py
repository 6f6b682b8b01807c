"""The `channel` task: one class, or clean, for each channel of a window."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import keras
import numpy as np
from matplotlib.figure import Figure
from scipy import special
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import StandardScaler

from architectures.network import Tensor
from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.corpus.windows import sample_windows
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.signals.filters import band_power
from experiments.scoring import metrics
from experiments.scoring.baselines import Baseline
from experiments.scoring.levels import decisions, own_units
from experiments.scoring.plots import signals
from experiments.scoring.predictions import Predictions, Predictor
from experiments.scoring.scores import confusion_of, default_thresholds, exclusive_thresholds
from experiments.tasks.task import Task

_BANDS = [(0.4, 2.0), (2.0, 4.0), (4.0, 8.0), (8.0, 13.0), (13.0, 20.0), (20.0, 45.0)]  # Hz


def _channel_features(inputs: np.ndarray, sfreq: float) -> np.ndarray:
    sizes = np.stack([np.ptp(inputs, axis=1), inputs.std(axis=1)], axis=-1)
    return np.log(np.concatenate([sizes, band_power(inputs, sfreq, _BANDS, axis=1)], axis=-1) + 1e-6)


def _fit_logistic(features: np.ndarray, truth: np.ndarray) -> dict[str, Any]:
    labels, size = truth.argmax(axis=1), truth.shape[1]
    slopes, intercepts = np.zeros((size, features.shape[1])), np.where(np.isin(np.arange(size), labels), 0, -50.0)
    if len(np.unique(labels)) > 1:
        scaler = StandardScaler().fit(features)
        model = LogisticRegression(max_iter=1000).fit(scaler.transform(features), labels)
        rows = model.classes_[-len(model.coef_) :]  # With two classes, only the second has coefficients.
        slopes[rows] = model.coef_ / scaler.scale_
        intercepts[rows] = model.intercept_ - slopes[rows] @ scaler.mean_
    thresholds = exclusive_thresholds(
        labels[:, None] == np.arange(size), special.softmax(features @ slopes.T + intercepts, -1)
    )
    return {"slopes": slopes.tolist(), "intercepts": intercepts.tolist(), "thresholds": thresholds}


def _exclusive_details(
    predictions: Predictions, thresholds: Sequence[float], units: list[metrics.Units]
) -> dict[str, Any]:
    names, known = predictions.recipe.outputs, predictions.known
    labels = predictions.truth[known].argmax(axis=1)
    confusion = confusion_of(
        labels, decisions(predictions.score[known], thresholds, exclusive=True).argmax(axis=1), len(names)
    )
    # The thesis weights each window by the inverse frequency of its true class.
    weight = 1 / confusion.sum(axis=1)[labels]
    weighted = [metrics.tally(dataclasses.replace(each, weight=weight)) for each in units]
    channel = np.nonzero(known)[1]
    by_channel = {
        int(index): [metrics.tally(each.where(channel == index)) for each in units] for index in np.unique(channel)
    }
    shares = metrics.ratio(confusion, confusion.sum(axis=1, keepdims=True))

    def section(tallies: list[metrics.Tally]) -> dict[str, Any]:
        classes = {name: metrics.report(each.metrics) for name, each in zip(names, tallies, strict=True)}
        return {**metrics.report(metrics.average(tallies, exclusive=True)), "classes": classes}

    return {
        "weighted": section(weighted),
        "confusion": {
            "labels": list(names),
            "counts": confusion.tolist(),
            "normalised": [[metrics.json_number(value) for value in row] for row in shares],
        },
        "channels": {predictions.recipe.inputs[index]: section(tallies) for index, tallies in by_channel.items()},
    }


class ChannelTask(Task):
    """Its classes exclude each other. Its baseline is a logistic regression on each channel's size and bands."""

    def losses(self, inputs: Any, target: Any, output: Any) -> Tensor:
        return keras.losses.categorical_crossentropy(target, output)

    def fit_thresholds(self, predictions: Predictions) -> tuple[float, ...]:
        return exclusive_thresholds(predictions.truth[predictions.known], predictions.score[predictions.known])

    def score(self, predictions: Predictions, thresholds: Sequence[float], *, brief: bool = False) -> dict[str, Any]:
        result = super().score(predictions, thresholds, brief=brief)
        if not brief:
            units = [own_units(predictions, column, thresholds) for column in range(len(predictions.recipe.outputs))]
            result |= _exclusive_details(predictions, thresholds, units)
        return result

    def fit_baselines(self, train: Corpus) -> dict[str, Any]:
        inputs, target, weight = sample_windows(train)
        known = weight > 0
        features = _channel_features(inputs, train.recipe.sfreq)
        return {"logistic_regression": _fit_logistic(features[known], target[known])}

    def baselines(self, recipe: Recipe, fitted: dict[str, Any], model: Predictor) -> dict[str, Baseline]:
        size = len(recipe.outputs)

        def always_clean(inputs: np.ndarray) -> np.ndarray:
            return np.tile(np.eye(size)[0], (len(inputs), inputs.shape[2], 1))

        found = {"always_clean": Baseline(always_clean, default_thresholds(size))}
        if logistic := fitted.get("logistic_regression"):
            slopes = np.array(logistic["slopes"])
            intercepts = np.array(logistic["intercepts"])

            def regression(inputs: np.ndarray) -> np.ndarray:
                return special.softmax(_channel_features(inputs, recipe.sfreq) @ slopes.T + intercepts, axis=-1)

            found["logistic_regression"] = Baseline(regression, logistic["thresholds"])
        return found

    def figures(
        self,
        corpus: Corpus,
        predictions: Predictions,
        model: Predictor,
        thresholds: Sequence[float],
        result: dict[str, Any],
    ) -> dict[str, Figure]:
        return {"signals": signals.channel_windows(predictions, thresholds)}
