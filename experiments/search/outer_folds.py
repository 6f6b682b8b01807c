"""Scores that are pooled over folds: the test of a run with `test_folds`, and the baselines of a cross-validation."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple, cast

import keras

from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.errors import InputError, listing, warn
from eeg_artifacts.utils.files import read_json
from experiments.checkpoint import RUN, Card, load_checkpoint
from experiments.evaluation import seen_before
from experiments.scoring.channels import limit_to_channels
from experiments.scoring.plots.curves import plot_confusion
from experiments.scoring.plots.figures import save
from experiments.scoring.pooling import Decided, score_folds
from experiments.scoring.predictions import predict, predictor
from experiments.scoring.results import Evaluation, Scores
from experiments.search.folder import RESULTS
from experiments.search.splits import load_test_set, named_patients
from experiments.tasks import TASKS


class HeldOut(NamedTuple):
    """One fold's model with its card, and the patients whom it has not learnt from."""

    model: keras.Model
    card: Card
    corpus: Corpus


def pool_baselines(folds: Sequence[HeldOut], *, brief: bool = False) -> dict[str, Scores]:
    """Score each fold's baselines on that fold's patients and with its model's smoothing, and pool them by name."""
    task = TASKS[folds[0].card.recipe.encoding]
    by_fold = [task.baselines(card.recipe, card.baselines, predictor(model, card.recipe)) for model, card, _ in folds]
    scores = {}
    for name in by_fold[0]:
        decided = []
        for fold, baselines in zip(folds, by_fold, strict=True):
            predictions = predict(fold.corpus, baselines[name].predictor, fold.card.smoothing)
            decided.append(Decided(predictions, baselines[name].thresholds))
        scores[name] = score_folds(decided, task.score, brief=brief)
    return scores


def _pool_models(folds: Sequence[HeldOut]) -> Scores:
    decided = []
    for model, card, corpus in folds:
        predictions = predict(corpus, predictor(model, card.recipe), card.smoothing)
        decided.append(Decided(predictions, card.thresholds))
    return score_folds(decided, TASKS[folds[0].card.recipe.encoding].score)


def pool_tests(folds: Sequence[HeldOut], plots: Path | None = None) -> Evaluation:
    """Test each fold's model on its own patients, and score all their decisions as one set.

    Parameters
    ----------
    folds : sequence of HeldOut
        The winner of each test fold.
    plots : Path, optional
        A folder for the pooled confusion matrices.

    Returns
    -------
    Evaluation
        As from `evaluate`, but without an ensemble's `folds`.
    """
    patients = []
    seen = []
    for fold in folds:
        patients += named_patients(fold.corpus)
        seen += seen_before(fold.card, fold.corpus)
    if seen:
        warn(f"The models were trained or tuned on {listing(sorted(seen))}, so the pooled scores flatter them.")
    scores = _pool_models(folds)
    if plots:
        save(plot_confusion(scores), folds[0].corpus.kind, plots / "confusion.png")
    evaluation: dict[str, Any] = {
        **scores,
        "baselines": pool_baselines(folds),
        "data": folds[0].corpus.kind,
        "trained_on": folds[0].card.data,
        "patients": sorted(patients),
        "seen_in_training": sorted(seen),
    }
    return cast(Evaluation, evaluation)


def has_test_folds(path: Path) -> bool:
    """Whether this is the folder of a run that tests everyone in turn, and not that of one of its folds."""
    if not (path / RUN).is_file():
        return False
    identity = read_json(path / RUN)
    return bool(identity["split"].get("test_folds")) and identity.get("test_fold") is None


def evaluate_test_folds(run: Path, plots: Path | None = None, channels: Sequence[str] | None = None) -> Evaluation:
    """Repeat a stored run's pooled test from its folds' checkpoints, on these channels or on all."""
    if not (run / RESULTS).is_file():
        raise InputError(f"{run}: this run has not finished. Run it again to resume it.")
    folds = []
    for summary in read_json(run / RESULTS)["test_folds"]:
        model, card = load_checkpoint(run / summary["folder"])
        corpus = load_test_set(card.test_set or {}, card.recipe)
        if channels:
            corpus = limit_to_channels(corpus, channels)
        folds.append(HeldOut(model, card, corpus))
    return pool_tests(folds, plots)
