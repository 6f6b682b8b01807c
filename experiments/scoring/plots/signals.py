"""Signals with what is true and what was predicted. Examples are drawn at random, never picked for their score."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.corpus.windows import cut_windows, plan_windows, read_batch
from eeg_artifacts.signals.conditioning import FRAME_RATE
from eeg_artifacts.utils.drawing import PALETTE, colour, draw_masks, draw_repair, draw_traces, plain_text
from eeg_artifacts.utils.masks import find_runs
from experiments.scoring.levels import decisions
from experiments.scoring.plots.figures import new_figure
from experiments.scoring.predictions import Predictions, Predictor


def _examples(predictions: Predictions, count: int) -> np.ndarray:
    artifacts = predictions.truth[..., 1:] if predictions.recipe.targets.exclusive else predictions.truth
    rows = np.flatnonzero(artifacts.any(axis=(1, 2)))
    rows = rows if len(rows) else np.arange(len(artifacts))
    return np.sort(np.random.default_rng(0).choice(rows, min(count, len(rows)), replace=False))


def _read(predictions: Predictions, rows: Any) -> tuple[Any, Any, Any]:
    return cut_windows(
        read_batch(predictions.recordings, predictions.recipe, predictions.windows[rows]), predictions.recipe
    )


def _place(predictions: Predictions, row: int) -> tuple[str, float]:
    recording, start = predictions.windows[row]
    return plain_text(predictions.recordings[recording].name), start / predictions.recipe.sfreq


def intervals(predictions: Predictions, thresholds: Sequence[float]) -> Figure:
    recipe, rows = predictions.recipe, _examples(predictions, 4)
    height, bars = 1.2 + 0.16 * min(len(recipe.inputs), 40), 0.4 * len(recipe.outputs)
    figure = new_figure(14, 2 * (height + bars + 0.9))
    panels = figure.subplots(4, 2, height_ratios=[height, bars] * 2).reshape(2, 2, 2).transpose(0, 2, 1).reshape(4, 2)
    for axes in panels[len(rows) :].flat:
        axes.set_axis_off()
    for (top, bottom), row, inputs in zip(panels, rows, _read(predictions, rows)[0], strict=False):
        name, start = _place(predictions, row)
        draw_traces(top, inputs.reshape(recipe.window_samples, -1).T, recipe.sfreq, recipe.inputs, start)
        top.set_title(name, fontsize=9, loc="left")
        top.tick_params(labelbottom=False)
        flagged = decisions(predictions.score[row], thresholds, exclusive=False)
        masks = {
            f"{label} {which}": mask[:, column]
            for column, label in enumerate(recipe.outputs)
            for which, mask in (("true", predictions.truth[row]), ("predicted", flagged))
        }
        draw_masks(bottom, masks, len(flagged) / recipe.window, start)
        bottom.set_xlim(top.get_xlim())
    figure.suptitle("True and predicted intervals")
    return figure


def channel_windows(predictions: Predictions, thresholds: Sequence[float]) -> Figure:
    """Like Figure 6 of the thesis: each channel's window is coloured by its prediction, and boxed if wrong."""
    recipe, examples = predictions.recipe, _examples(predictions, 3)
    channels = [recipe.inputs.index(name) for name in dict.fromkeys(recipe.inputs)]
    figure = new_figure(15, 2.6 + 0.35 * len(channels))
    for axes, first in zip(figure.subplots(1, len(examples), squeeze=False)[0], examples, strict=True):
        recording, start = predictions.windows[first]
        stride = -(-recipe.window_samples // recipe.step_samples) * recipe.step_samples
        wanted = start + stride * np.arange(3)
        rows = np.flatnonzero((predictions.windows[:, 0] == recording) & np.isin(predictions.windows[:, 1], wanted))
        signal = np.concatenate(_read(predictions, rows)[0])[:, channels].T
        name, seconds = _place(predictions, first)
        spacing = draw_traces(axes, signal, recipe.sfreq, [recipe.inputs[index] for index in channels], seconds)
        for number, row in enumerate(rows):
            chosen = decisions(predictions.score[row], thresholds, exclusive=True).argmax(axis=-1)
            for line, channel in enumerate(channels):
                box = ((seconds + number * recipe.window, -(line + 0.48) * spacing), recipe.window, 0.96 * spacing)
                label, true = recipe.outputs[chosen[channel]], recipe.outputs[predictions.truth[row, channel].argmax()]
                if label != "clean":
                    axes.add_patch(Rectangle(*box, color=colour(label, chosen[channel]), alpha=0.35, linewidth=0))
                if label != true and predictions.known[row, channel]:
                    axes.add_patch(Rectangle(*box, fill=False, linewidth=1.5))
                    axes.annotate(
                        plain_text(true), box[0], (2, 2), textcoords="offset points", fontsize=7, weight="bold"
                    )
        axes.set(xlabel="Time (s)", title=name)
    handles = [
        Patch(color=colour(name, index), alpha=0.35, label=plain_text(name))
        for index, name in enumerate(recipe.outputs)
        if index
    ]
    handles.append(Patch(fill=False, label="wrong; the true class is in the corner"))
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles))
    figure.suptitle("Predicted class of each channel and window")
    return figure


def repairs(predictions: Predictions, model: Predictor) -> Figure:
    rows, sfreq = _examples(predictions, 4), predictions.recipe.sfreq
    inputs, target, _ = _read(predictions, rows)
    output, times = model(inputs), np.arange(inputs.shape[1]) / sfreq
    figure = new_figure(13, 2.2 * len(rows) + 0.8)
    for index, axes in enumerate(figure.subplots(len(rows), squeeze=False)[:, 0]):
        axes.plot(times, inputs[index, :, 0], color="#AAAAAA", linewidth=0.8, label="mixed")
        axes.plot(times, target["clean"][index, :, 0], color="black", linewidth=0.8, label="clean")
        axes.plot(times, output["repaired"][index, :, 0], color=PALETTE[1], linewidth=0.8, label="repaired")
        for start, stop in find_runs(output["mask"][index].max(axis=-1) >= 0.5) / sfreq:
            axes.axvspan(start, stop, color=PALETTE[0], alpha=0.1, linewidth=0)
        for start, stop in find_runs(target["mask"][index].max(axis=-1) >= 0.5) / sfreq:
            axes.axvspan(start, stop, ymax=0.04, color=PALETTE[0], linewidth=0)
        snr, rrmse = (predictions.measures[key][rows[index]] for key in ("snr", "rrmse"))
        axes.set_title(
            f"{_place(predictions, rows[index])[0]}: SNR {snr:z.0f} dB, RRMSE {rrmse:.2f}", fontsize=9, loc="left"
        )
        axes.set(xlim=(0, times[-1]), ylabel="Normalised")
    axes.set_xlabel("Time (s)")
    masks = [Patch(color=PALETTE[0], alpha=0.1, label="predicted mask"), Patch(color=PALETTE[0], label="true mask")]
    figure.legend(handles=[*axes.get_lines(), *masks], loc="outside lower center", ncols=5)
    figure.suptitle("Mixed, repaired and clean signal")
    return figure


def montages(corpus: Corpus, model: Predictor, thresholds: Sequence[float]) -> Figure:
    """ArtifactNet's windows before and after, with the true intervals as bars under the predicted ones."""
    recipe, windows = (
        corpus.recipe,
        plan_windows(corpus.recordings, corpus.recipe, np.random.default_rng(0), keep_clean=0),
    )
    windows = (windows if len(windows) else plan_windows(corpus.recordings, recipe))[:4]
    heights = [2 + 0.4 * min(len(corpus.recordings[index].scale), 20) for index, _ in windows]
    figure = new_figure(13, 1 + 0.6 * sum(heights))
    for axes, window in zip(
        figure.subplots(len(windows), squeeze=False, height_ratios=heights)[:, 0], windows, strict=True
    ):
        inputs, target, _ = cut_windows(read_batch(corpus.recordings, recipe, window[None]), recipe)
        output, recording, start = model(inputs), corpus.recordings[window[0]], window[1] / recipe.sfreq
        before, after = inputs["signal"][:20, :, 0], output["repaired"][:20, :, 0]
        spacing = draw_repair(axes, before, after, recipe.sfreq, recording.ch_names[:20], start)
        for flags, band in ((output["frames"] >= thresholds, (-0.4, 0.8)), (target["mask"] >= 0.5, (-0.48, 0.06))):
            for row, column in np.ndindex(len(before), len(recipe.classes)):
                bars = [(start + first, last - first) for first, last in find_runs(flags[row, :, column]) / FRAME_RATE]
                style = {"color": colour(recipe.classes[column], column), "alpha": 0.2 if band[1] > 0.5 else 1}
                axes.broken_barh(bars, ((band[0] - row) * spacing, band[1] * spacing), linewidth=0, **style)
        axes.set_title(plain_text(recording.name), fontsize=9, loc="left")
    axes.set_xlabel("Time (s)")
    handles = [Patch(color=colour(name, index), label=plain_text(name)) for index, name in enumerate(recipe.classes)]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles))
    figure.suptitle("Recorded (grey) and repaired; predicted intervals are shaded, and true ones underlined")
    return figure
