"""What a user hands to `Tester`, checked and turned into a model's card and a corpus."""

from os import PathLike
from pathlib import Path
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.corpus.legacy import with_classes
from eeg_artifacts.corpus.loading import load_corpus
from eeg_artifacts.corpus.store import default_store
from eeg_artifacts.corpus.tracing import origin
from eeg_artifacts.corpus.windows import input_shape, sample_windows
from eeg_artifacts.errors import InputError, first_line, warn
from eeg_artifacts.recipe import Recipe
from experiments.checkpoint import Card, card_of
from experiments.legacy import as_corpus
from experiments.scoring.thresholds import default_thresholds

_ALL_CORES = -1


class WithActivation(keras.Model):
    """A model that gives logits, followed by the activation that makes probabilities of them."""

    def __init__(self, model: keras.Model, activation: str) -> None:
        super().__init__()
        self.model = model
        self.activation = keras.activations.get(activation)
        self.built = True

    def call(self, inputs: Any, training: bool = False) -> Any:
        return self.activation(self.model(inputs, training=training))


def _check_is_model(model: object) -> None:
    if isinstance(model, str | PathLike):
        raise InputError(
            f"{model}: this is a path, not a model. Open a checkpoint with `load_model`, or score label files with "
            "`python -m experiments.test --labels DIR --data CORPUS`."
        )
    if not isinstance(model, keras.Layer):
        raise InputError(
            f"The model is of type {type(model).__name__}, and not a Keras model. To score predictions, write them as "
            "label files, and run `python -m experiments.test --labels DIR --data CORPUS`."
        )


def _check_takes(model: keras.Model, corpus: Corpus) -> None:
    """Try a model that brings no recipe on one window."""
    if not len(corpus):
        return  # Predicting says that there is none.
    inputs, _, _ = sample_windows(corpus, max_samples=1)
    try:
        model(tf.nest.map_structure(np.float32, inputs), training=False)
    except Exception as error:  # A user's layers fail in every way.
        raise InputError(
            f"The model fails on windows shaped {input_shape(corpus.recipe)} ({first_line(error)}). "
            "Prepare the data as in its training."
        ) from error


def _check_are_labels(labels: np.ndarray) -> None:
    if ((labels < 0) | (labels > 1)).any():
        raise InputError("test_labels has values outside 0 to 1. Give each class a column of zeros and ones.")


def _ready_made(features: Any, labels: Any, recipe: Recipe | None) -> Corpus:
    """Windows that cannot be traced to their recordings, as a corpus."""
    data = features
    if labels is not None:
        is_eye_and_muscle = isinstance(labels, tuple) and len(labels) == 2 and np.ndim(labels[0]) == 2
        if not is_eye_and_muscle:
            labels = (labels,)
        data = (features, *labels)
    if isinstance(features, str | PathLike):
        raise InputError(f"{features}: this is a path, not data. Give `Data().load` of it.")
    try:
        for array in labels or ():
            _check_are_labels(np.asarray(array, np.float32))
        corpus, _ = as_corpus(data, recipe)
    except InputError:
        raise
    except (TypeError, ValueError, KeyError, AttributeError) as error:
        raise InputError(
            f"The test data is not understood ({first_line(error)}). Give a corpus, a dataset from `Data.prepare`, or "
            "arrays of windows and of their labels."
        ) from error
    return corpus


def _to_corpus(features: Any, labels: Any, recipe: Recipe | None) -> Corpus:
    """Recordings are prepared by the model's recipe, if it has one."""
    known = origin(features)
    if not known:
        return _ready_made(features, labels, recipe)
    if labels is not None:
        raise InputError("A corpus, and a dataset made of it, bring their own labels. Leave out test_labels.")

    corpus, was_undersampled = known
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
    if set(recipe.classes) == set(corpus.recipe.classes):  # The labels must come in the order of the model's outputs.
        return with_classes(corpus, list(recipe.classes))
    return corpus


def for_scoring(model: Any, features: Any, labels: Any) -> tuple[Card, Corpus]:
    """The card and the corpus for the arguments of `Tester.get_metrics`. A model without a card gets a plain one."""
    _check_is_model(model)
    card = card_of(model)
    if card is None:
        corpus = _to_corpus(features, labels, None)
        if not model.built:
            warn("The model has not been trained, so its scores are those of random weights.")
        _check_takes(model, corpus)
        return Card(recipe=corpus.recipe, thresholds=default_thresholds(len(corpus.recipe.outputs))), corpus

    corpus = _to_corpus(features, labels, card.recipe)
    if card.recipe.normalisation == "given":  # Trained on ready-made windows, it has no recipe of its own.
        card = card.replace(recipe=corpus.recipe)
    return card, corpus


def for_predicting(model: Any, data: Any) -> tuple[Card, Corpus]:
    """The card and the corpus for the arguments of `Tester.predict`."""
    _check_is_model(model)
    if origin(data):
        return for_scoring(model, data, None)
    if not isinstance(data, str | PathLike):
        raise InputError("These windows have no recordings or times. Give a corpus, or call the model's own `predict`.")
    card = card_of(model)
    if card is None:
        raise InputError(f"{data}: this model has no recipe by which to prepare it. Give `Data(...).load` of it.")
    recipe = card.recipe.replace(patient_pattern=None)  # That one described the files that it was trained on.
    return card, load_corpus(Path(data).expanduser(), recipe, default_store(), _ALL_CORES, labelled=False)
