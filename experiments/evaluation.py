"""A model's scores on a corpus, with its baselines beside them."""

from pathlib import Path
from typing import Any

import keras

from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.errors import listing, warn
from experiments.checkpoint import Card, members_of
from experiments.scoring.plots import curves
from experiments.scoring.plots.figures import save
from experiments.scoring.predictions import predict, predictor
from experiments.tasks import TASKS


def seen_before(card: Card, corpus: Corpus) -> list[str]:
    """Those whom the model was trained or tuned on, known by their name or, in a renamed file, by their signal."""
    patients, digests = set(card.seen_patients), set(card.seen_digests)
    return sorted({r.patient or r.name for r in corpus.recordings if r.patient in patients or r.digest in digests})


def baseline_scores(model: keras.Model, card: Card, corpus: Corpus, *, brief: bool = False) -> dict[str, Any]:
    task = TASKS[card.recipe.encoding]
    found = task.baselines(
        card.recipe, card.baselines, predictor(members_of(model)[0] if brief else model, card.recipe)
    )
    return {
        name: task.score(predict(corpus, function), thresholds, brief=brief)
        for name, (function, thresholds) in found.items()
    }


def evaluate(model: keras.Model, card: Card, corpus: Corpus, plots: Path | None = None) -> dict[str, Any]:
    if seen := seen_before(card, corpus):
        warn(f"The model was trained or tuned on {listing(seen)}, so these scores flatter it.")
    task = TASKS[card.recipe.encoding]
    function = predictor(model, card.recipe)
    predictions = predict(corpus, function, card.smoothing)
    result = task.score(predictions, card.thresholds)
    if plots:
        figures = {**curves.curves(predictions, card.thresholds, result), "confusion": curves.confusions(result)}
        figures |= task.figures(corpus, predictions, function, card.thresholds, result)
        for name, figure in figures.items():
            save(figure, corpus.kind, plots / f"{name}.png")
    del predictions  # Hours of time steps; the baselines need the room.
    result["baselines"] = baseline_scores(model, card, corpus)
    if len(members := members_of(model)) > 1:
        each = (predict(corpus, predictor(member, card.recipe), card.smoothing) for member in members)
        result["folds"] = [task.score(predictions, card.thresholds, brief=True) for predictions in each]
    patients = [name for name in corpus.patients if name]
    return {**result, "data": corpus.kind, "trained_on": card.data, "patients": patients, "seen_in_training": seen}
