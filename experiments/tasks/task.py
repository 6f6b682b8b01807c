"""What a task is, with the behaviour that most of them share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import keras
import numpy as np
import tensorflow as tf
from keras import ops
from matplotlib.figure import Figure

from architectures.network import Network, Tensor
from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.recipe import Recipe
from experiments.scoring import scores
from experiments.scoring.baselines import Baseline
from experiments.scoring.plots import signals
from experiments.scoring.predictions import Predictions, Predictor
from experiments.scoring.scores import default_thresholds


class Task(ABC):
    """How one form of targets is trained on and scored. By default each class is a probability of its own."""

    def losses(self, inputs: Any, target: Any, output: Any) -> Tensor:
        """The loss of each target, shaped like the weights."""
        return keras.losses.binary_crossentropy(target, output)

    def loss(self, inputs: Any, target: Any, output: Any, weight: Tensor) -> Tensor:
        """The mean loss over what is known."""
        losses = self.losses(inputs, target, output)
        # The devices' gradients are added, so each divides by the weight of the whole batch.
        total = tf.distribute.get_replica_context().all_reduce("SUM", ops.sum(weight))
        return ops.sum(losses * weight) / ops.maximum(total, 1e-6)

    def fit_thresholds(self, predictions: Predictions) -> tuple[float, ...]:
        """A threshold for each output, from predictions for the validation patients."""
        return scores.f1_thresholds(predictions)

    def score(self, predictions: Predictions, thresholds: Sequence[float], *, brief: bool = False) -> dict[str, Any]:
        """The figures of docs/scores.md. `brief` leaves out all but the means and each class's."""
        return scores.score(predictions, thresholds, brief=brief)

    @abstractmethod
    def fit_baselines(self, train: Corpus) -> dict[str, Any]:
        """The baselines' parameters, as JSON for the checkpoint."""

    @abstractmethod
    def baselines(self, recipe: Recipe, fitted: dict[str, Any], model: Predictor) -> dict[str, Baseline]:
        """The baselines by name. `fitted` is from `fit_baselines`, or empty for a model without a checkpoint."""

    def figures(
        self,
        corpus: Corpus,
        predictions: Predictions,
        model: Predictor,
        thresholds: Sequence[float],
        result: dict[str, Any],
    ) -> dict[str, Figure]:
        """The task's own plots by name, beside the curves that all have. `result` is from `score`."""
        return {"signals": signals.intervals(predictions, thresholds)}

    def plot_learning(  # noqa: B027
        self, untrained: Callable[[], Network], trained: keras.Model, val: Corpus, out: Path, *, pretrained: bool
    ) -> None:
        """Save plots of what a run's winner learnt. Most tasks have none, and so never call `untrained`."""


def never(recipe: Recipe) -> Baseline:
    """The baseline that finds nothing, for targets that follow the inputs' second axis."""
    size = len(recipe.outputs)
    return Baseline(lambda inputs: np.zeros((*inputs.shape[:2], size)), default_thresholds(size))
