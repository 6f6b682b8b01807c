"""The `repair` task, which is ArtifactNet's: each class on each channel and frame, and the artifact itself."""

from collections.abc import Sequence
from typing import Any

import keras
import numpy as np
from keras import ops
from matplotlib.figure import Figure

from architectures.network import Tensor
from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.signals.conditioning import FRAME
from experiments.scoring.baselines import Baseline
from experiments.scoring.plots import signals
from experiments.scoring.predictions import Predictions, Predictor
from experiments.tasks.step import StepTask

BRAIN_WEIGHT = 0.2  # Of the loss for telling sleep and epileptic activity.


def _repair_error(recorded: Tensor, clean: Tensor, artifact: Tensor) -> Tensor:
    """Each row's RRMSE. Its slowest part counts for less, since no one can tell it from drift, and alpha for more."""

    def power(signal: Tensor) -> Tensor:
        slow = ops.mean(ops.reshape(signal, (-1, signal.shape[1] // 128, 128)), axis=-1)
        plain, rhythms = signal[..., 0], signal[:, 10:, 0] - signal[:, :-10, 0]
        shares = ((1, plain), (-0.8, slow), (0.3, rhythms))
        return sum(share * ops.mean(ops.square(part), axis=1) for share, part in shares)

    return ops.sqrt(power(artifact - (recorded - clean)) / (power(clean) + 0.1) + 0.003)[:, None]


def _without_repair(detector: Predictor) -> Predictor:
    return lambda inputs: {"frames": detector(inputs), "repaired": inputs["signal"]}


class RepairTask(StepTask):
    """Its baselines are those of the `step` task, channel by channel, and repair nothing."""

    def losses(self, inputs: Any, target: Any, output: Any) -> Tensor:
        losses = keras.losses.binary_crossentropy(target["mask"], output["frames"]) * target["mask"].shape[-1]
        if "clean" in target:
            losses += _repair_error(inputs["signal"], target["clean"], output["artifact"])
            losses += BRAIN_WEIGHT * keras.losses.binary_crossentropy(target["brain"], output["brain"])
        return losses

    def baselines(self, recipe: Recipe, fitted: dict[str, Any], model: Predictor) -> dict[str, Baseline]:
        found = super().baselines(recipe, fitted, model)
        shape = (recipe.window_samples // FRAME, len(recipe.outputs))
        found["never"] = found["never"]._replace(predictor=lambda inputs: np.zeros((len(inputs["signal"]), *shape)))
        return {name: each._replace(predictor=_without_repair(each.predictor)) for name, each in found.items()}

    def figures(
        self,
        corpus: Corpus,
        predictions: Predictions,
        model: Predictor,
        thresholds: Sequence[float],
        result: dict[str, Any],
    ) -> dict[str, Figure]:
        return {"signals": signals.montages(corpus, model, thresholds)}
