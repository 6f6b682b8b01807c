"""Scores as pictures: ROC and precision-recall curves, confusion matrices, and denoising against SNR."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from eeg_artifacts.utils.drawing import colour, plain_text
from experiments.scoring import metrics
from experiments.scoring.levels import own_units
from experiments.scoring.plots.figures import new_figure
from experiments.scoring.predictions import Predictions


def curves(predictions: Predictions, thresholds: Sequence[float], scores: dict[str, Any]) -> dict[str, Figure]:
    figures, level = {"roc": new_figure(5.5, 5), "precision_recall": new_figure(5.5, 5)}, scores["resolution"]
    roc, precision_recall = (figure.subplots() for figure in figures.values())
    roc.plot([0, 1], [0, 1], ":", color="grey", label="chance")
    for column, name in enumerate(predictions.recipe.outputs):
        own, style = scores["classes"][name][level], {"color": colour(name, column)}
        if own["auc"] is None:
            continue
        units = own_units(predictions, column, thresholds)
        false, hit = metrics.count(units, metrics.coarse_edges(units))[1][0, :, ::-1].cumsum(axis=-1)
        (rejected, alarms), _ = own["confusion"]
        roc.plot(
            [0, *(false / false[-1])], [0, *(hit / hit[-1])], label=f"{plain_text(name)}, AUC {own['auc']:.3f}", **style
        )
        roc.plot(alarms / (alarms + rejected), own["recall"], "o", **style)
        label = f"{plain_text(name)}, average precision {own['average_precision']:.3f}"
        precision_recall.plot(hit / hit[-1], metrics.ratio(hit, hit + false), label=label, **style)
        precision_recall.plot(own["recall"], own["precision"], "o", **style)
        precision_recall.axhline(units.truth.mean(), linestyle=":", **style)
    precision_recall.plot([], [], ":", color="grey", label="chance")
    for axes, across, up in ((roc, "False-positive rate", "Recall"), (precision_recall, "Recall", "Precision")):
        axes.plot([], [], "o", color="grey", label="saved threshold")
        axes.set(xlabel=across, ylabel=up, xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
        axes.legend(fontsize=9)
    figures["roc"].suptitle(f"ROC per {level}")
    figures["precision_recall"].suptitle(f"Precision and recall per {level}")
    return figures


def _matrix(axes: Any, counts: Any, labels: Sequence[str], title: str) -> None:
    counts = np.array(counts)
    shares = metrics.ratio(counts, counts.sum(axis=1, keepdims=True))
    axes.imshow(np.nan_to_num(shares), cmap="Blues", vmin=0, vmax=1)
    for (row, column), share in np.ndenumerate(shares):
        text = f"{share:.1%}\n{counts[row, column]:,.0f}" if np.isfinite(share) else "none"
        axes.text(column, row, text, ha="center", va="center", fontsize=9, color="white" if share > 0.6 else "black")
    axes.set_xticks(range(len(labels)), map(plain_text, labels))
    axes.set_yticks(range(len(labels)), map(plain_text, labels))
    axes.set(xlabel="Predicted", ylabel="True", title=plain_text(title))


def confusions(scores: dict[str, Any]) -> Figure:
    if "confusion" in scores:
        figure = new_figure(6.5, 5.5)
        _matrix(
            figure.subplots(), scores["confusion"]["counts"], scores["confusion"]["labels"], "per channel and window"
        )
    else:
        rows, columns = len(scores["classes"]), len(next(iter(scores["classes"].values())))
        figure = new_figure(max(3.4 * columns, 6), 3.2 * rows + 0.4)
        for row, (name, levels) in zip(
            figure.subplots(rows, columns, squeeze=False), scores["classes"].items(), strict=True
        ):
            for axes, (level, own) in zip(row, levels.items(), strict=True):
                _matrix(axes, own["confusion"], ["no", "yes"], f"{name}, per {level}")
    figure.suptitle("Confusion, as shares of each row")
    return figure


def by_snr(scores: dict[str, Any]) -> Figure:
    figure = new_figure(12, 3.4)
    titles = {
        "rrmse": "RRMSE in time",
        "rrmse_spectrum": "RRMSE in the spectrum",
        "correlation": "Correlation",
        "snr_gain": "SNR gain (dB)",
    }
    for axes, (name, title) in zip(figure.subplots(1, 4), titles.items(), strict=True):
        axes.plot([int(level) for level in scores["by_snr"]], [row[name] for row in scores["by_snr"].values()], "o-")
        axes.set(xlabel="Input SNR (dB, power)", title=title)
    figure.suptitle("Denoising at each SNR")
    return figure
