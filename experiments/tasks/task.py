"""What a task is, with the behaviour that most of them share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import keras
import tensorflow as tf
from keras import ops
from matplotlib.figure import Figure

from architectures.network import Network, Tensor
from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.recipe import Recipe
from experiments.scoring.baselines import Baseline, FittedBaselines
from experiments.scoring.levels import Level
from experiments.scoring.plots.curves import plot_confusion, plot_precision_recall, plot_roc, sweep_thresholds
from experiments.scoring.plots.signals import plot_intervals
from experiments.scoring.predictions import Predictions, Predictor
from experiments.scoring.results import Scores
from experiments.scoring.scores import score
from experiments.scoring.thresholds import f1_thresholds

_MIN_TOTAL_WEIGHT = 1e-6  # So that a batch without any known label has a loss of zero.


class ScoredModel(NamedTuple):
    """A model and how it did on a corpus, which is what plots are drawn from."""

    model: Predictor
    thresholds: Sequence[float]
    corpus: Corpus
    predictions: Predictions
    scores: Scores


class Task(ABC):
    """How one form of targets is trained on and scored. By default each class is a probability of its own.

    A subclass sets `resolution`, writes the two methods for its baselines, and overrides whatever else differs.

    Attributes
    ----------
    resolution : Level
        The level at which a model predicts. Thresholds are fitted, and the top-level scores are given, at this one.
    other_levels : tuple of Level
        Further levels that a full test scores.
    """

    resolution: ClassVar[Level]
    other_levels: ClassVar[tuple[Level, ...]] = ()

    def losses(self, inputs: Any, target: Any, output: Any) -> Tensor:
        """The loss of each target, shaped like the weights."""
        return keras.losses.binary_crossentropy(target, output)

    def loss(self, inputs: Any, target: Any, output: Any, weight: Tensor) -> Tensor:
        """The weighted mean of `losses`.

        Parameters
        ----------
        inputs, target
            A batch, as `cut_windows` gives it.
        output
            The model's output for it.
        weight : tensor, shape (windows, targets)
            Zero where the truth is not known.

        Returns
        -------
        tensor, shape ()
        """
        losses = self.losses(inputs, target, output)
        # The devices' gradients are added, so each divides by the weight of the whole batch.
        total_weight = tf.distribute.get_replica_context().all_reduce("SUM", ops.sum(weight))
        return ops.sum(losses * weight) / ops.maximum(total_weight, _MIN_TOTAL_WEIGHT)

    def complete_target(self, inputs: Any, target: Any, teacher: Callable[[Any], Any]) -> Any:
        """The target, with whatever the labels lack taken from the model that is being fine-tuned."""
        return target

    def fit_thresholds(self, predictions: Predictions) -> tuple[float, ...]:
        """A threshold for each output, from predictions for the validation patients."""
        return f1_thresholds(predictions, self.resolution)

    def score(self, predictions: Predictions, thresholds: Sequence[float], *, brief: bool = False) -> Scores:
        """The figures of docs/scores.md. `brief` leaves out all but the means and each class's."""
        return score(predictions, thresholds, self.resolution, self.other_levels, brief=brief)

    @abstractmethod
    def fit_baselines(self, train: Corpus) -> FittedBaselines:
        """The baselines' parameters, as JSON for the checkpoint."""

    @abstractmethod
    def baselines(self, recipe: Recipe, fitted: FittedBaselines, model: Predictor) -> dict[str, Baseline]:
        """The baselines by name. `fitted` is from `fit_baselines`, or empty for a model without a checkpoint."""

    def figures(self, scored: ScoredModel) -> dict[str, Figure]:
        """The plots of a test, under the names of their files."""
        curves = sweep_thresholds(scored.predictions, scored.thresholds, self.resolution, scored.scores)
        return {
            "roc": plot_roc(curves, self.resolution),
            "precision_recall": plot_precision_recall(curves, self.resolution),
            "confusion": plot_confusion(scored.scores),
            "signals": self.plot_signals(scored),
        }

    def plot_signals(self, scored: ScoredModel) -> Figure:
        """A few random windows, with what is true and what was predicted."""
        return plot_intervals(scored.predictions, scored.thresholds)

    def plot_learning(  # noqa: B027
        self, untrained: Callable[[], Network], trained: keras.Model, val: Corpus, out: Path, *, pretrained: bool
    ) -> None:
        """Save plots of what a run's winner learnt. Most tasks have none.

        Parameters
        ----------
        untrained : callable
            Makes the network as it was before it saw any label.
        trained : keras.Model
            The winner.
        val : Corpus
            The validation patients.
        out : Path
            The folder of the plots.
        pretrained : bool
            Whether the winner was pre-trained without labels.
        """
