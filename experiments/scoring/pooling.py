"""Scores across people: of several folds taken together, and of each patient alone."""

import dataclasses
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np

from experiments.scoring.predictions import Predictions, pool_folds
from experiments.scoring.results import Scores
from experiments.scoring.thresholds import DEFAULT_THRESHOLD, default_thresholds

_RANKING_FIGURES = ("auc", "average_precision")  # These need no threshold.


class Decided(NamedTuple):
    """One fold's predictions, and the thresholds at which that fold decides."""

    predictions: Predictions
    thresholds: Sequence[float]


def _select(predictions: Predictions, rows: np.ndarray) -> Predictions:
    return dataclasses.replace(
        predictions,
        windows=predictions.windows[rows],
        truth=predictions.truth[rows],
        known=predictions.known[rows],
        score=predictions.score[rows],
        measures={name: values[rows] for name, values in predictions.measures.items()},
    )


def per_patient(predictions: Predictions, score: Callable[[Predictions], Scores]) -> dict[str, Scores]:
    """Score each patient's windows alone. Ready-made windows have no patient, and give nothing."""
    names = np.array([recording.patient for recording in predictions.recordings])
    name_of_window = names[predictions.recording_of_window]
    scores = {}
    for name in np.unique(name_of_window).tolist():
        if name:
            scores[name] = score(_select(predictions, name_of_window == name))
    return scores


def _at_default_thresholds(fold: Decided) -> Predictions:
    """Scale a fold's scores such that the default thresholds make the decisions that its own did."""
    thresholds = np.asarray(fold.thresholds, np.float32)
    score = fold.predictions.score
    # A baseline's threshold can be zero, which every score reaches.
    relative = np.divide(score, thresholds, out=score + 1, where=thresholds > 0)
    return dataclasses.replace(fold.predictions, score=relative * np.float32(DEFAULT_THRESHOLD))


def _copy_ranking_figures(source: Any, target: Any) -> None:
    """Copy the figures that need no threshold between two scores of one layout, at every depth."""
    for key, value in source.items():
        if key in _RANKING_FIGURES:
            target[key] = value
        elif isinstance(value, dict):
            _copy_ranking_figures(value, target[key])


def score_folds(folds: Sequence[Decided], score: Callable[..., Scores], *, brief: bool = False) -> Scores:
    """Score the decisions of several folds as one set, each fold at its own thresholds.

    For the AUC and the average precision, a score ranks by its ratio to its fold's threshold. Where the classes exclude
    each other, thresholds are no points on their curves, so the probabilities rank as they are.

    Parameters
    ----------
    folds : sequence of Decided
        No patient is in two of them.
    score : callable
        The task's `score`.
    brief : bool
        Whether to leave out the details, of which `per_patient` is one.

    Returns
    -------
    Scores
    """
    scaled = pool_folds([_at_default_thresholds(fold) for fold in folds])
    thresholds = default_thresholds(len(scaled.recipe.outputs))
    scores: dict[str, Any] = dict(score(scaled, thresholds, brief=brief))
    if scaled.recipe.targets.exclusive:
        unscaled = pool_folds([fold.predictions for fold in folds])
        _copy_ranking_figures(score(unscaled, thresholds, brief=brief), scores)

    if not brief:
        by_patient: dict[str, Scores] = {}
        for fold in folds:
            by_patient |= per_patient(fold.predictions, partial(score, thresholds=fold.thresholds, brief=True))
        scores["per_patient"] = dict(sorted(by_patient.items()))
    return cast(Scores, scores)
