"""A model's scores on a corpus, with its baselines beside them."""

import functools
from collections.abc import Sequence
from pathlib import Path

import keras

from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.errors import listing, warn
from experiments.checkpoint import Card, members_of
from experiments.scoring.plots.figures import save
from experiments.scoring.pooling import per_patient
from experiments.scoring.predictions import Predictions, Predictor, predict, predictor
from experiments.scoring.results import Evaluation, Scores
from experiments.tasks import TASKS
from experiments.tasks.task import ScoredModel


def seen_before(card: Card, corpus: Corpus) -> list[str]:
    """Those whom the model was trained or tuned on, known by their name or, in a renamed file, by their signal."""
    patients = set(card.seen_patients)
    digests = set(card.seen_digests)
    seen = set()
    for recording in corpus.recordings:
        if recording.patient in patients or recording.digest in digests:
            seen.add(recording.patient or recording.name)
    return sorted(seen)


def _full_scores(predictions: Predictions, thresholds: Sequence[float]) -> Scores:
    """All of a task's scores, and each patient's."""
    score = functools.partial(TASKS[predictions.recipe.encoding].score, thresholds=thresholds)
    scores = score(predictions)
    scores["per_patient"] = per_patient(predictions, functools.partial(score, brief=True))
    return scores


def _baseline_scores(model: Predictor, card: Card, corpus: Corpus) -> dict[str, Scores]:
    """Score the baselines of a model's task, with its smoothing. One may be a part of it, such as its denoiser."""
    baselines = TASKS[card.recipe.encoding].baselines(card.recipe, card.baselines, model)
    scores = {}
    for name, baseline in baselines.items():
        scores[name] = _full_scores(predict(corpus, baseline.predictor, card.smoothing), baseline.thresholds)
    return scores


def _model_scores(model: Predictor, card: Card, corpus: Corpus, plots: Path | None) -> Scores:
    """Score one model, and save its plots if there is a folder for them."""
    predictions = predict(corpus, model, card.smoothing)
    scores = _full_scores(predictions, card.thresholds)
    if plots:
        scored = ScoredModel(model, card.thresholds, corpus, predictions, scores)
        for name, figure in TASKS[card.recipe.encoding].figures(scored).items():
            save(figure, corpus.kind, plots / f"{name}.png")
    return scores


def _member_scores(member: keras.Model, card: Card, corpus: Corpus) -> Scores:
    predictions = predict(corpus, predictor(member, card.recipe), card.smoothing)
    return TASKS[card.recipe.encoding].score(predictions, card.thresholds, brief=True)


def evaluate(model: keras.Model, card: Card, corpus: Corpus, plots: Path | None = None) -> Evaluation:
    """Test a model, its baselines and, for an ensemble, each member. It warns of patients that the model has seen.

    Parameters
    ----------
    model : keras.Model
    card : Card
        The model's recipe, thresholds and baselines.
    corpus : Corpus
        Prepared by that recipe.
    plots : Path, optional
        A folder for the task's plots.

    Returns
    -------
    Evaluation
    """
    seen = seen_before(card, corpus)
    if seen:
        warn(f"The model was trained or tuned on {listing(seen)}, so these scores flatter it.")
    function = predictor(model, card.recipe)
    scores = _model_scores(function, card, corpus, plots)
    evaluation: Evaluation = {
        **scores,
        "baselines": _baseline_scores(function, card, corpus),
        "folds": [],
        "data": corpus.kind,
        "trained_on": card.data,
        "patients": [name for name in corpus.patients if name],
        "seen_in_training": seen,
    }
    members = members_of(model)
    if len(members) > 1:
        evaluation["folds"] = [_member_scores(member, card, corpus) for member in members]
    else:
        del evaluation["folds"]
    return evaluation
