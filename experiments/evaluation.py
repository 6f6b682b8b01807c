"""A model's scores on a corpus, with its baselines beside them."""

from pathlib import Path

import keras

from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.errors import listing, warn
from experiments.checkpoint import Card, members_of
from experiments.scoring.plots.figures import save
from experiments.scoring.predictions import predict, predictor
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


def baseline_scores(model: keras.Model, card: Card, corpus: Corpus, *, brief: bool = False) -> dict[str, Scores]:
    """Score the baselines of a model's task.

    Parameters
    ----------
    model : keras.Model
        A baseline may be a part of it, such as a denoiser without its gate.
    card : Card
        It holds what the baselines have fitted.
    corpus : Corpus
    brief : bool
        Whether these are validation scores, on the first fold. They leave out the details, and take only that fold's
        member of an ensemble.

    Returns
    -------
    dict of Scores
        Under each baseline's name.
    """
    task = TASKS[card.recipe.encoding]
    if brief:
        model = members_of(model)[0]
    baselines = task.baselines(card.recipe, card.baselines, predictor(model, card.recipe))
    scores = {}
    for name, baseline in baselines.items():
        scores[name] = task.score(predict(corpus, baseline.predictor), baseline.thresholds, brief=brief)
    return scores


def _model_scores(
    model: keras.Model, card: Card, corpus: Corpus, *, brief: bool = False, plots: Path | None = None
) -> Scores:
    """Score one model, and save its plots if there is a folder for them."""
    task = TASKS[card.recipe.encoding]
    function = predictor(model, card.recipe)
    predictions = predict(corpus, function, card.smoothing)
    scores = task.score(predictions, card.thresholds, brief=brief)
    if plots:
        scored = ScoredModel(function, card.thresholds, corpus, predictions, scores)
        for name, figure in task.figures(scored).items():
            save(figure, corpus.kind, plots / f"{name}.png")
    return scores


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
    scores = _model_scores(model, card, corpus, plots=plots)
    evaluation: Evaluation = {
        **scores,
        "baselines": baseline_scores(model, card, corpus),
        "folds": [],
        "data": corpus.kind,
        "trained_on": card.data,
        "patients": [name for name in corpus.patients if name],
        "seen_in_training": seen,
    }
    members = members_of(model)
    if len(members) > 1:
        evaluation["folds"] = [_model_scores(member, card, corpus, brief=True) for member in members]
    else:
        del evaluation["folds"]
    return evaluation
