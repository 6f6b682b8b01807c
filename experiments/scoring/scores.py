"""Thresholds fitted to predictions, and the dict of scores for each kind of model."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from experiments.scoring import metrics
from experiments.scoring.denoising import MEASURES
from experiments.scoring.levels import OWN_LEVEL, decisions, event_units, own_units, window_units
from experiments.scoring.predictions import Predictions

_PROBABILITIES = np.arange(1, 100, dtype=np.float32) / 100


def default_thresholds(n_outputs: int) -> tuple[float, ...]:
    return (0.5,) * n_outputs


def confusion_of(truth: np.ndarray, chosen: np.ndarray, size: int) -> np.ndarray:
    return np.bincount(truth * size + chosen, minlength=size * size).reshape(size, size)


def exclusive_thresholds(truth: np.ndarray, score: np.ndarray) -> tuple[float, ...]:
    """Divisors of the classes' probabilities that maximise the mean F1, found one class at a time."""
    size, labels = score.shape[1], truth.argmax(axis=1)
    thresholds = np.array(default_thresholds(size))

    def mean_f1(column: int, value: float) -> float:
        trial = np.where(np.arange(size) == column, value, thresholds)
        confusion = confusion_of(labels, (score / trial).argmax(axis=1), size)
        occurs = confusion.sum(axis=1) > 0
        return float((2 * confusion.diagonal()[occurs] / (confusion.sum(0) + confusion.sum(1))[occurs]).mean())

    candidates = 0.5 * 2.0 ** np.array(sorted(np.arange(-5, 5.1, 0.5), key=abs))  # Ties go to the plain argmax.
    for column in [column for column in range(1, size) if truth[:, column].any()] * 2:
        thresholds[column] = candidates[np.argmax([mean_f1(column, value) for value in candidates])]
    return tuple(thresholds.tolist())


def fit_thresholds(predictions: Predictions) -> tuple[float, ...]:
    """For validation data. A class that does not occur there keeps 0.5, and so does a denoiser's gate."""
    thresholds = list(default_thresholds(len(predictions.recipe.outputs)))
    if predictions.recipe.encoding == "channel":
        return exclusive_thresholds(predictions.truth[predictions.known], predictions.score[predictions.known])
    # One or two people's best threshold is as much their quirk as the model's, so 0.5 has the say of two more.
    patients = {recording.patient for recording in predictions.recordings}
    trust = 1 if "" in patients else len(patients) / (len(patients) + 2)
    for column in range(len(thresholds) if predictions.recipe.encoding != "denoise" else 0):
        units = own_units(predictions, column, thresholds)
        if units.truth.any():
            best, _ = metrics.best_threshold(units.truth, units.score, _PROBABILITIES)
            thresholds[column] = round(0.5 + trust * (best - 0.5), 2)
    return tuple(thresholds)


def _measures(predictions: Predictions, draws: np.ndarray | None) -> dict[str, np.ndarray]:
    patient, result = predictions.patient_of_window, {}
    weights = np.ones((1, patient.max() + 1)) if draws is None else np.vstack([np.ones(draws.shape[1]), draws])
    for name in MEASURES:
        values = predictions.measures[name]
        sums, counts = np.bincount(patient, np.nan_to_num(values)), np.bincount(patient, np.isfinite(values))
        result[name] = metrics.ratio(weights @ sums, weights @ counts)
    return result


def _by_snr(predictions: Predictions) -> dict[str, Any]:
    levels = np.round(predictions.measures["snr"])
    return {
        str(int(level)): {
            **{
                name: metrics.plain(metrics.mean_defined(predictions.measures[name][levels == level]))
                for name in MEASURES
            },
            "windows": int((levels == level).sum()),
        }
        for level in np.unique(levels[np.isfinite(levels)])
    }


def _exclusive_details(
    predictions: Predictions, thresholds: Sequence[float], units: list[metrics.Units]
) -> dict[str, Any]:
    names, known = predictions.recipe.outputs, predictions.known
    labels = predictions.truth[known].argmax(axis=1)
    confusion = confusion_of(
        labels, decisions(predictions.score[known], thresholds, "channel").argmax(axis=1), len(names)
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
            "normalised": [[metrics.plain(value) for value in row] for row in shares],
        },
        "channels": {predictions.recipe.inputs[index]: section(tallies) for index, tallies in by_channel.items()},
    }


def score(predictions: Predictions, thresholds: Sequence[float], *, brief: bool = False) -> dict[str, Any]:
    """Top-level means at the model's own resolution, with details below. `brief` leaves out all but each class's."""
    recipe, level = predictions.recipe, OWN_LEVEL[predictions.recipe.encoding]
    draws = None if brief else metrics.resamples(int(predictions.patient_of_window.max()) + 1)
    columns, exclusive = range(len(recipe.outputs)), recipe.encoding == "channel"
    levels = {level: own_units} | (
        {"window": window_units, "event": event_units} if level == "step" and not brief else {}
    )
    tallies = {
        name: [metrics.tally(units(predictions, column, thresholds), draws) for column in columns]
        for name, units in levels.items()
    }
    top = metrics.average(tallies[level], exclusive=exclusive)
    result = metrics.report((_measures(predictions, draws) if predictions.measures else {}) | top)
    result["resolution"] = level
    result["classes"] = {
        name: {level: each[column].report() for level, each in tallies.items()}
        for column, name in enumerate(recipe.outputs)
    }
    if not brief:
        result |= {name: metrics.report(metrics.average(each)) for name, each in tallies.items() if name != level}
        if predictions.measures:
            result["by_snr"] = _by_snr(predictions)
        if exclusive:
            units = [own_units(predictions, column, thresholds) for column in columns]
            result |= _exclusive_details(predictions, thresholds, units)
    return result
