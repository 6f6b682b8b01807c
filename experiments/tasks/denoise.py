"""The `denoise` task: a mask for each time step, and the clean signal inside it."""

from collections.abc import Sequence
from typing import Any

import keras
import numpy as np
from keras import ops
from matplotlib.figure import Figure
from scipy.signal import savgol_filter

from architectures.network import Tensor
from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.recipe import Recipe
from experiments.scoring.baselines import Baseline
from experiments.scoring.plots import curves, signals
from experiments.scoring.predictions import Predictions, Predictor
from experiments.scoring.scores import default_thresholds
from experiments.tasks.task import Task


class DenoiseTask(Task):
    """Its baselines are no repair, a smoothing filter, and the model without its mask."""

    def losses(self, inputs: Any, target: Any, output: Any) -> Tensor:
        # The denoiser learns without the gate, so a poor mask cannot starve it. The error is in units of the clean
        # signal, which the paper standardises before mixing and a model in use cannot.
        power = ops.maximum(ops.mean(ops.square(target["clean"]), axis=(1, 2))[:, None], 1e-3)
        losses = keras.losses.mean_squared_error(target["clean"], output["denoised"]) / power
        return losses + keras.losses.binary_crossentropy(target["mask"], output["mask"])

    def fit_thresholds(self, predictions: Predictions) -> tuple[float, ...]:
        """The model's gate is fixed at 0.5."""
        return default_thresholds(len(predictions.recipe.outputs))

    def fit_baselines(self, train: Corpus) -> dict[str, Any]:
        return {}

    def baselines(self, recipe: Recipe, fitted: dict[str, Any], model: Predictor) -> dict[str, Baseline]:
        size = len(recipe.outputs)

        def everywhere(signal: np.ndarray, mask: float = 1.0) -> dict[str, np.ndarray]:
            return {"repaired": signal, "mask": np.full((*signal.shape[:2], size), mask)}

        denoisers: dict[str, Predictor] = {
            "untouched": lambda inputs: everywhere(inputs, 0),
            "savitzky_golay": lambda inputs: everywhere(savgol_filter(inputs, 7, 3, axis=1)),
            "ungated": lambda inputs: everywhere(model(inputs)["denoised"]),
        }
        return {name: Baseline(function, default_thresholds(size)) for name, function in denoisers.items()}

    def figures(
        self,
        corpus: Corpus,
        predictions: Predictions,
        model: Predictor,
        thresholds: Sequence[float],
        result: dict[str, Any],
    ) -> dict[str, Figure]:
        return {"signals": signals.repairs(predictions, model), "by_snr": curves.by_snr(result)}
