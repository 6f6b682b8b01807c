"""The plots of a run. Each says whether its data is real, semi-simulated or synthetic."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from eeg_artifacts.corpus.corpus import Corpus
from experiments.scoring.plots import curves, signals
from experiments.scoring.plots.figures import save
from experiments.scoring.plots.learning import plot_embeddings, plot_label_curve
from experiments.scoring.predictions import Predictions, Predictor

__all__ = ["plot_embeddings", "plot_label_curve", "plot_test"]


def plot_test(
    corpus: Corpus,
    predictions: Predictions,
    model: Predictor,
    thresholds: Sequence[float],
    scores: dict[str, Any],
    out: Path,
) -> None:
    figures = {**curves.curves(predictions, thresholds, scores), "confusion": curves.confusions(scores)}
    if corpus.recipe.encoding == "denoise":
        figures |= {"signals": signals.repairs(predictions, model), "by_snr": curves.by_snr(scores)}
    elif corpus.recipe.encoding == "repair":
        figures["signals"] = signals.montages(corpus, model, thresholds)
    else:
        draw = signals.channel_windows if corpus.recipe.encoding == "channel" else signals.intervals
        figures["signals"] = draw(predictions, thresholds)
    for name, figure in figures.items():
        save(figure, corpus.kind, out / f"{name}.png")
