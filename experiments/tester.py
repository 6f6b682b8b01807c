"""`Tester`: load a saved model, score it, and get its predictions."""

import functools
from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import keras
import numpy as np

from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.errors import InputError, warn
from experiments.checkpoint import MODEL, Card, find_checkpoint, load_checkpoint, load_weights
from experiments.evaluation import evaluate
from experiments.scoring.channels import limit_to_channels
from experiments.scoring.outputs import LogitsError
from experiments.scoring.predictions import Predictions, predict, predictor
from experiments.scoring.table import as_columns
from experiments.tester_inputs import WithActivation, for_predicting, for_scoring

Result = TypeVar("Result")


class Tester:
    """Scores and plots for a model on labelled data.

    `load_model` opens what a run saved, `get_metrics` scores it or any other Keras model, and `predict` gives its
    probabilities. A tester takes no arguments and keeps no state. docs/scores.md defines every figure.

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
        channels: Sequence[str] | None = None,
    ) -> dict[str, Any]:
        """Score a model, with its baselines beside it.

        Parameters
        ----------
        model : keras.Model
            From `load_model`. Any other model is scored at a threshold of 0.5, without the fitted baselines. If its
            output leaves 0 to 1, it is taken as logits, with a warning.
        test_features : corpus, dataset or array
            A corpus or what `Data.prepare` made of it is prepared again by the model's own recipe, and never
            undersampled. Arrays (windows, steps, channels) are taken as they are, and have no patients.
        test_labels : array, optional
            For arrays: (windows, steps, classes), or the pair (y_eye, y_muscle).
        plots : path, optional
            A folder for curves, confusion matrices and signals.
        channels : list of str, optional
            The only channels that are scored, for a model that predicts each channel. It still sees the others.

        Returns
        -------
        dict
            `accuracy`, `precision`, `recall`, `f1`, `auc`, `average_precision` and `balanced_accuracy`, as means over
            the classes that occur. Undefined figures are None. They are taken at the model's `resolution`: "step",
            "epoch" or "window". The dict is ready for JSON, and also has:

            - `classes`: the same figures and a `confusion` matrix, as `["classes"][name][level]`.
            - `window` and `event`: the means at those levels, for a model that predicts time steps. Events have only
              `precision`, `recall`, `f1` and `false_alarms_per_hour`.
            - `weighted` and `confusion`, for a model that chooses one class, and `channels` if it does so for each.
            - `rrmse`, `rrmse_spectrum`, `correlation`, `snr_gain`, `clean_changed`, `clean_rrmse` and `by_snr`, where
              the clean signal is known.
            - `per_patient`: each patient's own scores.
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
        card, corpus = for_scoring(model, test_features, test_labels)
        if channels is not None:
            corpus = limit_to_channels(corpus, channels)
        folder = None if plots is None else Path(plots)
        return dict(_apply(model, card, functools.partial(evaluate, card=card, corpus=corpus, plots=folder)))

    def predict(self, model: keras.Model, data: Any) -> dict[str, np.ndarray]:
        """A model's probabilities, each with its recording, channel and time.

        Parameters
        ----------
        model : keras.Model
            As for `get_metrics`.
        data : corpus, dataset or path
            A corpus or what `Data.prepare` made of it. For a model from `load_model` that is no denoiser, it may also
            be a recording or a folder of them, whose labels are then not read.

        Returns
        -------
        dict of ndarray
            The columns of a table, ready for `pandas.DataFrame`. It has a row for each time step, epoch or window, as
            the model predicts. Where windows overlap, their time steps are averaged. A recording's rest that is shorter
            than a window has no rows.

            - `recording` and `patient`: the file's path within the corpus, and whose it is.
            - `channel`: its standard name, or "" where the model gives one answer for all.
            - `start` and `stop`: seconds from the recording's first sample.
            - Under each class's name, such as `eyem`, its probability.
            - Unless `data` is a path, under names such as `eyem_true`: the label as 0 or 1, or NaN if it is unknown.

        Examples
        --------
        >>> table = Tester().predict(Tester().load_model("runs/mine"), "other/recordings")
        >>> table["start"][table["eyem"] > 0.5]
        """
        card, corpus = for_predicting(model, data)
        predictions = _apply(model, card, functools.partial(_predict_all, card=card, corpus=corpus))
        return as_columns(predictions, labelled=not isinstance(data, str | PathLike))


def _predict_all(model: keras.Model, card: Card, corpus: Corpus) -> Predictions:
    return predict(corpus, predictor(model, card.recipe), card.smoothing, with_unknown=True)


def _apply(model: keras.Model, card: Card, use: Callable[[keras.Model], Result]) -> Result:
    """Use a model. If it turns out to give logits, start again with the activation that it lacks."""
    try:
        return use(model)
    except LogitsError:
        if card.recipe.targets.takes_clean:  # Its own gate has already cut them.
            raise
    except FloatingPointError:
        raise InputError("The model's output is not finite, so it cannot be used. Train it again.") from None

    activation = "softmax" if card.recipe.targets.exclusive else "sigmoid"
    warn(f"The model's output leaves 0 to 1, so it is taken as logits, and a {activation} is applied to it.")
    return _apply(WithActivation(model, activation), card, use)
