"""What labels and pre-training contribute: the few-label curve, and features before and after fine-tuning."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import keras
import numpy as np
from sklearn.manifold import TSNE

from architectures.network import Network
from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.corpus.windows import sample_windows
from eeg_artifacts.utils.drawing import PALETTE
from experiments.checkpoint import members_of
from experiments.scoring.plots.figures import new_figure, save


def plot_label_curve(records: Sequence[Mapping[str, Any]], baselines: Mapping[str, Any], kind: str, out: Path) -> None:
    """Drawn only if the search varied `label_share`. Each point is the best trial with that share."""
    lines: dict[bool, dict[float, float]] = defaultdict(dict)
    for record in records:
        if (f1 := record.get("validation", {}).get("f1")) is not None:
            line, share = lines[bool(record["hparams"]["pretrain_epochs"])], 100 * record["hparams"]["label_share"]
            line[share] = max(f1, line.get(share, 0))
    if len(shares := sorted({share for line in lines.values() for share in line})) < 2:
        return
    figure = new_figure(6.5, 4.5)
    axes = figure.subplots()
    for pretrained, line in lines.items():
        label = "with pre-training" if pretrained else "without pre-training"
        axes.plot(*zip(*sorted(line.items()), strict=True), "o-", color=PALETTE[pretrained], label=label)
    best = max(baselines, key=lambda name: baselines[name]["f1"] or 0)
    axes.axhline(baselines[best]["f1"] or 0, linestyle=":", color="grey", label=f"baseline: {best}")
    axes.set(xscale="log", xlabel="Training labels used (%)", ylabel="Validation F1")
    axes.set_xticks(shares, [f"{share:g}" for share in shares])
    axes.legend()
    figure.suptitle("F1 against the share of labels")
    save(figure, kind, out / "label_curve.png")


def plot_embeddings(before: Network, after: keras.Model, corpus: Corpus, hparams: Mapping[str, Any], out: Path) -> None:
    inputs, target, weight = sample_windows(corpus, most_samples=600_000)
    epochs, bad = inputs[weight > 0], target[weight > 0][:, 0] >= 0.5
    if len(epochs) < 10:
        return
    figure = new_figure(10, 5)
    titles = [
        "Pre-trained, before fine-tuning" if hparams["pretrain_epochs"] else "Untrained",
        "After training on labels",
    ]
    for axes, network, title in zip(figure.subplots(1, 2), (before, members_of(after)[0]), titles, strict=True):
        features = np.asarray(network.encoder(epochs, training=False))
        points = TSNE(perplexity=min(30, len(epochs) / 4), random_state=0).fit_transform(features)
        for is_bad, label in enumerate(("normal", "bad")):
            axes.scatter(
                *points[bad == is_bad].T, s=8, color=PALETTE[is_bad], marker="ox"[is_bad], linewidths=0.8, label=label
            )
        axes.set(title=title, xticks=[], yticks=[])
    axes.legend()
    figure.suptitle("t-SNE of the encoder's features for validation epochs")
    save(figure, corpus.kind, out / "tsne.png")
