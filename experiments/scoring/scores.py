"""Thresholds fitted to predictions, and the scores that all tasks share."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from experiments.scoring import metrics
from experiments.scoring.denoising import MEASURES
from experiments.scoring.levels import event_units, own_level, own_units, window_units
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


def f1_thresholds(predictions: Predictions) -> tuple[float, ...]:
    """Each class's threshold with the best F1, drawn towards 0.5. A class that does not occur keeps 0.5."""
    thresholds = list(default_thresholds(len(predictions.recipe.outputs)))
    # One or two people's best threshold is as much their quirk as the model's, so 0.5 has the say of two more.
    patients = {recording.patient for recording in predictions.recordings}
    trust = 1 if "" in patients else len(patients) / (len(patients) + 2)
    for column in range(len(thresholds)):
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
                name: metrics.json_number(metrics.mean_defined(predictions.measures[name][levels == level]))
                for name in MEASURES
            },
            "windows": int((levels == level).sum()),
        }
        for level in np.unique(levels[np.isfinite(levels)])
    }


def score(predictions: Predictions, thresholds: Sequence[float], *, brief: bool = False) -> dict[str, Any]:
    """Top-level means at the model's own resolution, with details below. `brief` leaves out all but each class's."""
    recipe = predictions.recipe
    level = own_level(recipe)
    draws = None if brief else metrics.resamples(int(predictions.patient_of_window.max()) + 1)
    columns = range(len(recipe.outputs))
    levels = {level: own_units}
    if recipe.targets.by_step and not brief:
        levels |= {"window": window_units, "event": event_units}
    tallies = {
        name: [metrics.tally(units(predictions, column, thresholds), draws) for column in columns]
        for name, units in levels.items()
    }
    top = metrics.average(tallies[level], exclusive=recipe.targets.exclusive)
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
    return result
