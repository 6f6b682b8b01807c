"""`Tester`: load a saved model and score it."""

from os import PathLike
from pathlib import Path
from typing import Any

import keras
import numpy as np

from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.corpus.datasets import origin
from eeg_artifacts.corpus.windows import input_shape
from eeg_artifacts.errors import InputError, warn
from experiments.checkpoint import MODEL, Card, card_of, find_checkpoint, load_checkpoint, load_weights
from experiments.evaluation import evaluate
from experiments.legacy import as_corpus
from experiments.scoring.scores import default_thresholds


class Tester:
    """Scores and plots for a model on labelled data. docs/scores.md defines every figure.

    Examples
    --------
    >>> tester = Tester()
    >>> scores = tester.get_metrics(tester.load_model("runs/mine"), Data().load("other/recordings"))
    """

    __test__ = False  # Its name would otherwise make pytest collect it.

    def load_model(self, logdir: str | PathLike[str], ckptdir: str | PathLike[str] | None = None) -> keras.Model:
        """Load a saved model. No code from the files is run.

        Parameters
        ----------
        logdir : path
            A checkpoint, a run's folder for its best one, or "bundled".
        ckptdir : path, optional
            Another checkpoint of the same architecture, whose weights and thresholds are taken instead.

        Returns
        -------
        keras.Model
            It remembers its recipe, thresholds and baselines for `get_metrics`.

        Examples
        --------
        >>> Tester().load_model("runs/mine").summary()
        """
        model, _ = load_checkpoint(Path(logdir).expanduser())
        if ckptdir is not None:
            folder = find_checkpoint(Path(ckptdir).expanduser())
            load_weights(model, folder / MODEL)  # Refuses another architecture.
            model, _ = load_checkpoint(folder)
        return model

    def get_metrics(
        self,
        model: keras.Model,
        test_features: Any,
        test_labels: Any = None,
        *,
        plots: str | PathLike[str] | None = None,
    ) -> dict[str, Any]:
        """Score a model, with its baselines beside it.

        Parameters
        ----------
        model : keras.Model
            From `load_model`. Any other model is scored at a threshold of 0.5, without the fitted baselines.
        test_features : corpus, dataset or array
            A corpus or what `Data.prepare` made of it is prepared again by the model's own recipe, and never
            undersampled. Arrays (windows, steps, channels) are taken as they are, and have no patients.
        test_labels : array, optional
            For arrays: (windows, steps, classes), or the pair (y_eye, y_muscle).
        plots : path, optional
            A folder for curves, confusion matrices and signals.

        Returns
        -------
        dict
            `accuracy`, `precision`, `recall`, `f1`, `auc`, `average_precision` and `balanced_accuracy`, as means over
            the classes that occur, with `classes`, `baselines` and other details below. Undefined figures are None.

        Examples
        --------
        >>> Tester().get_metrics(model, test, plots="plots")["f1"]
        """
        card = card_of(model)
        corpus = _corpus(test_features, test_labels, card)
        if card and card.recipe.normalisation == "given":
            card = card.replace(recipe=corpus.recipe)
        if card is None:
            card = Card(recipe=corpus.recipe, thresholds=default_thresholds(len(corpus.recipe.outputs)))
            if not model.built:
                warn("The model has not been trained, so its scores are those of random weights.")
        return evaluate(model, card, corpus, None if plots is None else Path(plots))


def _corpus(features: Any, labels: Any, card: Card | None) -> Corpus:
    recipe = card.recipe if card else None
    if labels is not None:
        is_pair = isinstance(labels, tuple) and len(labels) == 2 and np.ndim(labels[0]) == 2
        return as_corpus((features, *labels) if is_pair else (features, labels), recipe)[0]
    if not origin(features):
        return as_corpus(features, recipe)[0]
    corpus, balanced = as_corpus(features)
    if balanced:
        warn("The dataset was undersampled, which would inflate the scores, so all of its windows are scored.")
    if recipe is None or recipe.normalisation != "given":
        return corpus.with_recipe(recipe) if recipe else corpus
    if input_shape(recipe) != input_shape(corpus.recipe):
        raise InputError(
            f"The model takes windows of {input_shape(recipe)}, not {input_shape(corpus.recipe)}. Prepare those."
        )
    return corpus
