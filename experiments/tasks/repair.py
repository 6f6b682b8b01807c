"""The `repair` task, which is ArtifactNet's: each class on each channel and frame, and the artifact itself.

Each channel of a window is one row of the inputs, the targets and the outputs.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import keras
import numpy as np
from keras import ops
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from architectures.network import Tensor
from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.corpus.windows import cut_windows, plan_windows, read_batch
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.signals.conditioning import FRAME, FRAME_RATE
from eeg_artifacts.utils.drawing import colour, draw_repair, plain_text
from eeg_artifacts.utils.masks import find_runs
from experiments.scoring.baselines import Baseline, FittedBaselines
from experiments.scoring.plots.figures import add_legend, new_figure
from experiments.scoring.predictions import MAJORITY, Predictor
from experiments.tasks.step import StepTask, band_envelopes
from experiments.tasks.task import ScoredModel

_BRAIN_WEIGHT = 0.2  # Of the loss for telling sleep and epileptic activity.

# The power of a repair's error is weighted by frequency. The slowest part counts for less, since no one can tell it
# from drift, and the alpha band counts for more.
_SLOW_BLOCK = 128  # Samples, or 0.5 s. The slowest part is the mean of each such block.
_SLOW_WEIGHT = -0.8
_RHYTHM_LAG = 10  # Samples. A difference over this lag is largest at 12.8 Hz.
_RHYTHM_WEIGHT = 0.3
_MIN_CLEAN_POWER = 0.1  # In units of the squared quiet level. It bounds the weight of a nearly flat channel.
_MIN_RELATIVE_ERROR = 0.003  # It keeps the slope of the square root finite for a perfect repair.

_N_PANELS = 4
_MAX_TRACES = 20  # In each panel.


class _BarStyle(NamedTuple):
    """How intervals are drawn on a trace. The lengths are in units of the space between two traces."""

    bottom: float
    height: float
    opacity: float


_PREDICTED_BAR = _BarStyle(bottom=-0.4, height=0.8, opacity=0.2)
_TRUE_BAR = _BarStyle(bottom=-0.48, height=0.06, opacity=1)


def _weighted_power(signal: Tensor) -> Tensor:
    """The mean square of each row of (rows, steps, 1), weighted by frequency."""

    def power(values: Tensor) -> Tensor:
        return ops.mean(ops.square(values), axis=1)

    blocks = ops.reshape(signal, (-1, signal.shape[1] // _SLOW_BLOCK, _SLOW_BLOCK))
    slow = ops.mean(blocks, axis=-1)
    whole = signal[..., 0]
    rhythms = signal[:, _RHYTHM_LAG:, 0] - signal[:, :-_RHYTHM_LAG, 0]
    return power(whole) + _SLOW_WEIGHT * power(slow) + _RHYTHM_WEIGHT * power(rhythms)


def _repair_error(recorded: Tensor, clean: Tensor, estimate: Tensor) -> Tensor:
    """The relative root mean square error (RRMSE) that an estimate of the artifact leaves in each row, (rows, 1)."""
    error = estimate - (recorded - clean)
    relative_power = _weighted_power(error) / (_weighted_power(clean) + _MIN_CLEAN_POWER)
    return ops.sqrt(relative_power + _MIN_RELATIVE_ERROR)[:, None]


def _without_repair(detector: Predictor) -> Predictor:
    """A detector of frames with the outputs of an ArtifactNet that changes nothing."""
    return lambda inputs: {"frames": detector(inputs), "repaired": inputs["signal"]}


def _choose_windows(corpus: Corpus) -> np.ndarray:
    """A few random windows, as rows of (recording, start). They hold an artifact, if any window does."""
    windows = plan_windows(corpus.recordings, corpus.recipe, np.random.default_rng(0), keep_clean=0)
    if not len(windows):
        windows = plan_windows(corpus.recordings, corpus.recipe)
    return windows[:_N_PANELS]


def _draw_intervals(
    axes: Axes, mask: np.ndarray, classes: Sequence[str], start: float, spacing: float, style: _BarStyle
) -> None:
    """Draw a mask (channels, frames, classes) as bars on traces that begin at `start` seconds."""
    for row, channel_mask in enumerate(mask[:_MAX_TRACES]):
        vertical = ((style.bottom - row) * spacing, style.height * spacing)
        for column, name in enumerate(classes):
            intervals = find_runs(channel_mask[:, column]) / FRAME_RATE
            bars = [(start + onset, offset - onset) for onset, offset in intervals]
            axes.broken_barh(bars, vertical, linewidth=0, color=colour(name, column), alpha=style.opacity)


def _draw_panel(axes: Axes, scored: ScoredModel, window: np.ndarray) -> None:
    """Draw one window before and after its repair, with the predicted and the true intervals."""
    recipe = scored.corpus.recipe
    recording_index, first_sample = window
    recording = scored.corpus.recordings[recording_index]
    start = first_sample / recipe.sfreq
    batch = read_batch(scored.corpus.recordings, recipe, window[None])
    inputs, target, _ = cut_windows(batch, recipe)
    output = scored.model(inputs)

    before = inputs["signal"][:_MAX_TRACES, :, 0]
    after = output["repaired"][:_MAX_TRACES, :, 0]
    spacing = draw_repair(axes, before, after, recipe.sfreq, recording.ch_names[:_MAX_TRACES], start)
    _draw_intervals(axes, output["frames"] >= scored.thresholds, recipe.classes, start, spacing, _PREDICTED_BAR)
    _draw_intervals(axes, target["mask"] >= MAJORITY, recipe.classes, start, spacing, _TRUE_BAR)
    axes.set_title(plain_text(recording.name), fontsize=9, loc="left")


class RepairTask(StepTask):
    """Its baselines are those of the `step` task, channel by channel, and repair nothing."""

    def losses(self, inputs: Any, target: Any, output: Any) -> Tensor:
        """The classes' summed cross-entropy, and where the clean signal is known the errors of repair and `brain`."""
        n_classes = target["mask"].shape[-1]
        losses = keras.losses.binary_crossentropy(target["mask"], output["frames"]) * n_classes
        if "clean" in target:
            losses += _repair_error(inputs["signal"], target["clean"], output["artifact"])
            losses += _BRAIN_WEIGHT * keras.losses.binary_crossentropy(target["brain"], output["brain"])
        else:  # Nothing then trains the estimate's layer, and Keras would warn that it has no gradient.
            losses += 0 * output["brain"][..., 0]
        return losses

    def complete_target(self, inputs: Any, target: Any, teacher: Callable[[Any], Any]) -> Any:
        """Labels alone would let the network forget how to repair, so the teacher stands in for the clean signal."""
        if "clean" in target:
            return target
        output = keras.tree.map_structure(ops.stop_gradient, teacher(inputs))
        return {**target, "clean": inputs["signal"] - output["artifact"], "brain": output["brain"]}

    def envelopes(self, inputs: Any, band: str, sfreq: float) -> dict[str, np.ndarray]:
        middle_of_frames = slice(FRAME // 2, None, FRAME)
        return band_envelopes(inputs["signal"], band, sfreq, middle_of_frames)

    def baselines(self, recipe: Recipe, fitted: FittedBaselines, model: Predictor) -> dict[str, Baseline]:
        def predict_nothing(inputs: dict[str, np.ndarray]) -> np.ndarray:
            n_rows, n_steps, _ = inputs["signal"].shape
            return np.zeros((n_rows, n_steps // FRAME, len(recipe.outputs)))

        detectors = super().baselines(recipe, fitted, model)
        detectors["never"] = detectors["never"]._replace(predictor=predict_nothing)
        baselines = {}
        for name, detector in detectors.items():
            baselines[name] = Baseline(_without_repair(detector.predictor), detector.thresholds)
        return baselines

    def plot_signals(self, scored: ScoredModel) -> Figure:
        """Whole windows before and after, with the true intervals as bars under the predicted ones."""
        corpus = scored.corpus
        windows = _choose_windows(corpus)
        heights = []
        for recording_index, _ in windows:
            n_channels = corpus.recordings[recording_index].n_channels
            heights.append(2 + 0.4 * min(n_channels, _MAX_TRACES))

        figure = new_figure(13, 1 + 0.6 * sum(heights))
        panels = figure.subplots(len(windows), squeeze=False, height_ratios=heights).ravel()
        for axes, window in zip(panels, windows, strict=True):
            _draw_panel(axes, scored, window)
        panels[-1].set_xlabel("Time (s)")

        handles = []
        for index, name in enumerate(corpus.recipe.classes):
            handles.append(Patch(color=colour(name, index), label=plain_text(name)))
        add_legend(figure, handles)
        figure.suptitle("Recorded (grey) and repaired; predicted intervals are shaded, and true ones underlined")
        return figure
