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
from eeg_artifacts.recipe import Recipe
from experiments.checkpoint import MODEL, Card, card_of, find_checkpoint, load_checkpoint, load_weights
from experiments.evaluation import evaluate
from experiments.legacy import as_corpus
from experiments.scoring.thresholds import default_thresholds


class Tester:
    """Scores and plots for a model on labelled data.

    `load_model` opens what a run saved, and `get_metrics` scores it or any other Keras model. A tester takes no
    arguments and keeps no state. docs/scores.md defines every figure.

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

        Raises
        ------
        InputError
            If there is no checkpoint, if it is damaged, or if the two are of different architectures.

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
            the classes that occur. Undefined figures are None. They are taken at the model's `resolution`: "step",
            "epoch" or "window". The dict is ready for JSON, and also has:

            - `classes`: the same figures and a `confusion` matrix, as `["classes"][name][level]`.
            - `window` and `event`: the means at those levels, for a model that predicts time steps.
            - `weighted`, `confusion` and `channels`, for a model that chooses one class for each channel.
            - `rrmse`, `rrmse_spectrum`, `correlation`, `snr_gain` and `by_snr`, where the clean signal is known.
            - `interval`: each figure's 95 % bounds, with five patients or more.
            - `baselines`: each baseline's scores by name, and `folds`: those of each member of an ensemble.
            - `data`, `trained_on`, `patients` and `seen_in_training`: what the scores were measured on.

        Warns
        -----
        DataWarning
            If the model was trained or tuned on any of these patients.

        Examples
        --------
        >>> model = Tester().load_model("runs/mine")
        >>> scores = Tester().get_metrics(model, Data().load("other/recordings"), plots="plots")
        >>> scores["f1"], scores["baselines"]["threshold"]["f1"], scores["classes"]["eyem"]["event"]["recall"]
        """
        card = card_of(model)
        if card is None:
            corpus = _to_corpus(test_features, test_labels, None)
            card = Card(recipe=corpus.recipe, thresholds=default_thresholds(len(corpus.recipe.outputs)))
            if not model.built:
                warn("The model has not been trained, so its scores are those of random weights.")
        else:
            corpus = _to_corpus(test_features, test_labels, card.recipe)
            if card.recipe.normalisation == "given":  # Trained on ready-made windows, it has no recipe of its own.
                card = card.replace(recipe=corpus.recipe)
        folder = None if plots is None else Path(plots)
        return dict(evaluate(model, card, corpus, folder))


def _to_corpus(features: Any, labels: Any, recipe: Recipe | None) -> Corpus:
    """What `get_metrics` was given as a corpus. Recordings are prepared by the model's recipe, if it has one."""
    if labels is not None:
        is_eye_and_muscle = isinstance(labels, tuple) and len(labels) == 2 and np.ndim(labels[0]) == 2
        if not is_eye_and_muscle:
            labels = (labels,)
        corpus, _ = as_corpus((features, *labels), recipe)
        return corpus
    if not origin(features):  # Ready-made windows, which cannot be traced to their recordings.
        corpus, _ = as_corpus(features, recipe)
        return corpus

    corpus, was_undersampled = as_corpus(features)
    if was_undersampled:
        warn("The dataset was undersampled, which would inflate the scores, so all of its windows are scored.")
    if recipe is None:
        return corpus
    if recipe.normalisation != "given":
        return corpus.with_recipe(recipe)
    if input_shape(recipe) != input_shape(corpus.recipe):
        raise InputError(
            f"The model takes windows of {input_shape(recipe)}, not {input_shape(corpus.recipe)}. Prepare those."
        )
    return corpus
