"""The `denoise` task: a mask for each time step, and the clean signal inside it."""

from typing import Any

import keras
import numpy as np
from keras import ops
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from scipy.signal import savgol_filter

from architectures.network import Tensor
from architectures.segmentation_denoising import GATE_THRESHOLD
from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.utils.drawing import PALETTE
from eeg_artifacts.utils.masks import find_runs
from experiments.scoring import levels
from experiments.scoring.baselines import Baseline, FittedBaselines
from experiments.scoring.plots.figures import add_legend, new_figure
from experiments.scoring.plots.signals import choose_examples, read_examples, recording_title
from experiments.scoring.predictions import MAJORITY, Predictions, Predictor
from experiments.scoring.results import MeasureName, MeasuresAtSnr
from experiments.tasks.task import ScoredModel, Task

_MIN_CLEAN_POWER = 1e-3  # In normalised units. It bounds the weight of a window whose clean signal is nearly flat.

# The Savitzky-Golay baseline fits a polynomial of this order to so many samples around each one.
_SAVGOL_ORDER = 3
_SAVGOL_LENGTH = 7

_MASK_COLOUR = PALETTE[0]
_MEASURE_TITLES: dict[MeasureName, str] = {
    "rrmse": "RRMSE in time",
    "rrmse_spectrum": "RRMSE in the spectrum",
    "correlation": "Correlation",
    "snr_gain": "SNR gain (dB)",
}


def _gate_thresholds(recipe: Recipe) -> tuple[float, ...]:
    return (GATE_THRESHOLD,) * len(recipe.outputs)


def _plot_by_snr(by_snr: dict[str, MeasuresAtSnr]) -> Figure:
    """Each measure against the input's signal-to-noise ratio (SNR)."""
    figure = new_figure(12, 3.4)
    panels = figure.subplots(1, len(_MEASURE_TITLES))
    snrs = [int(snr) for snr in by_snr]
    for axes, (name, title) in zip(panels, _MEASURE_TITLES.items(), strict=True):
        axes.plot(snrs, [measures[name] for measures in by_snr.values()], "o-")
        axes.set(xlabel="Input SNR (dB, power)", title=title)
    figure.suptitle("Denoising at each SNR")
    return figure


class DenoiseTask(Task):
    """Its baselines are no repair, a smoothing filter, and the model without its mask."""

    resolution = levels.STEP
    other_levels = (levels.WINDOW, levels.EVENT)

    def losses(self, inputs: Any, target: Any, output: Any) -> Tensor:
        """The denoiser's squared error plus the mask's cross-entropy."""
        # The error is in units of the clean signal, which the paper standardises before mixing and a model in use
        # cannot. It is taken without the gate, so that a poor mask cannot starve the denoiser.
        clean_power = ops.mean(ops.square(target["clean"]), axis=(1, 2))
        clean_power = ops.maximum(clean_power[:, None], _MIN_CLEAN_POWER)
        error = keras.losses.mean_squared_error(target["clean"], output["denoised"]) / clean_power
        return error + keras.losses.binary_crossentropy(target["mask"], output["mask"])

    def fit_thresholds(self, predictions: Predictions) -> tuple[float, ...]:
        """Nothing is fitted: the mask is scored where the model's gate cuts it."""
        return _gate_thresholds(predictions.recipe)

    def fit_baselines(self, train: Corpus) -> FittedBaselines:
        return {}

    def baselines(self, recipe: Recipe, fitted: FittedBaselines, model: Predictor) -> dict[str, Baseline]:
        def as_output(repaired: np.ndarray, probability: float) -> dict[str, np.ndarray]:
            n_windows, n_steps, _ = repaired.shape
            mask = np.full((n_windows, n_steps, len(recipe.outputs)), probability)
            return {"repaired": repaired, "mask": mask}

        def untouched(inputs: np.ndarray) -> dict[str, np.ndarray]:
            return as_output(inputs, probability=0)

        def savitzky_golay(inputs: np.ndarray) -> dict[str, np.ndarray]:
            smoothed = savgol_filter(inputs, _SAVGOL_LENGTH, _SAVGOL_ORDER, axis=1)
            return as_output(smoothed, probability=1)

        def ungated(inputs: np.ndarray) -> dict[str, np.ndarray]:
            return as_output(model(inputs)["denoised"], probability=1)

        thresholds = _gate_thresholds(recipe)
        return {
            "untouched": Baseline(untouched, thresholds),
            "savitzky_golay": Baseline(savitzky_golay, thresholds),
            "ungated": Baseline(ungated, thresholds),
        }

    def figures(self, scored: ScoredModel) -> dict[str, Figure]:
        figures = super().figures(scored)
        figures["by_snr"] = _plot_by_snr(scored.scores["by_snr"])
        return figures

    def plot_signals(self, scored: ScoredModel) -> Figure:
        """The first channel of four windows: mixed, clean and repaired, with the true and the predicted mask."""
        predictions = scored.predictions
        sfreq = predictions.recipe.sfreq
        rows = choose_examples(predictions, 4)
        inputs, target = read_examples(predictions, rows)
        output = scored.model(inputs)
        is_predicted = output["mask"].max(axis=-1) >= GATE_THRESHOLD
        is_true = target["mask"].max(axis=-1) >= MAJORITY
        times = np.arange(inputs.shape[1]) / sfreq

        figure = new_figure(13, 2.2 * len(rows) + 0.8)
        panels = figure.subplots(len(rows), squeeze=False).ravel()
        for index, row in enumerate(rows):
            axes = panels[index]
            axes.plot(times, inputs[index, :, 0], color="#AAAAAA", linewidth=0.8, label="mixed")
            axes.plot(times, target["clean"][index, :, 0], color="black", linewidth=0.8, label="clean")
            axes.plot(times, output["repaired"][index, :, 0], color=PALETTE[1], linewidth=0.8, label="repaired")
            for start, stop in find_runs(is_predicted[index]) / sfreq:
                axes.axvspan(start, stop, color=_MASK_COLOUR, alpha=0.1, linewidth=0)
            for start, stop in find_runs(is_true[index]) / sfreq:
                axes.axvspan(start, stop, ymax=0.04, color=_MASK_COLOUR, linewidth=0)
            snr = predictions.measures["snr"][row]
            rrmse = predictions.measures["rrmse"][row]
            title = f"{recording_title(predictions, row)}: SNR {snr:z.0f} dB, RRMSE {rrmse:.2f}"
            axes.set_title(title, fontsize=9, loc="left")
            axes.set(xlim=(0, times[-1]), ylabel="Normalised")
        panels[-1].set_xlabel("Time (s)")

        predicted_mask = Patch(color=_MASK_COLOUR, alpha=0.1, label="predicted mask")
        true_mask = Patch(color=_MASK_COLOUR, label="true mask")
        add_legend(figure, [*panels[-1].get_lines(), predicted_mask, true_mask])
        figure.suptitle("Mixed, repaired and clean signal")
        return figure
