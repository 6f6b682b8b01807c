"""The `epoch` task: whether each epoch of one channel is bad."""

import functools
from collections.abc import Callable
from pathlib import Path

import keras
import numpy as np
from matplotlib.axes import Axes
from sklearn.manifold import TSNE

from architectures.network import Network
from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.corpus.windows import sample_windows
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.utils.drawing import PALETTE
from experiments.checkpoint import members_of
from experiments.scoring import levels
from experiments.scoring.baselines import Baseline, FittedBaselines, fit_threshold, never
from experiments.scoring.plots.figures import new_figure, save
from experiments.scoring.predictions import MAJORITY, Predictor
from experiments.tasks.task import Task

# The baselines' measures of an epoch's size. The names are stored in checkpoints.
_SIZES: dict[str, Callable[..., np.ndarray]] = {"peak_to_peak": np.ptp, "variance": np.var}

_MAX_PLOTTED_SAMPLES = 600_000  # The time of t-SNE grows faster than the number of epochs.
_MIN_PLOTTED_EPOCHS = 10
_PERPLEXITY = 30  # scikit-learn's default. It must stay well below the number of epochs.


def _known_epochs(inputs: np.ndarray, target: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The epochs whose label is known, (epochs, samples), and whether each is bad."""
    known = weight > 0
    return inputs[known], target[known][:, 0] >= MAJORITY


def _draw_features(axes: Axes, network: Network, epochs: np.ndarray, is_bad: np.ndarray, title: str) -> None:
    """Draw an encoder's features in two dimensions, by t-distributed stochastic neighbour embedding (t-SNE)."""
    features = np.asarray(network.encoder(epochs, training=False))
    perplexity = min(_PERPLEXITY, len(epochs) / 4)
    x, y = TSNE(perplexity=perplexity, random_state=0).fit_transform(features).T
    axes.scatter(x[~is_bad], y[~is_bad], s=8, color=PALETTE[0], marker="o", linewidths=0.8, label="normal")
    axes.scatter(x[is_bad], y[is_bad], s=8, color=PALETTE[1], marker="x", linewidths=0.8, label="bad")
    axes.set(title=title, xticks=[], yticks=[])


class EpochTask(Task):
    """Its baselines are thresholds on an epoch's size."""

    resolution = levels.EPOCH

    def fit_baselines(self, train: Corpus) -> FittedBaselines:
        epochs, is_bad = _known_epochs(*sample_windows(train))
        return {name: fit_threshold(is_bad, size(epochs, axis=-1)).threshold for name, size in _SIZES.items()}

    def baselines(self, recipe: Recipe, fitted: FittedBaselines, model: Predictor) -> dict[str, Baseline]:
        baselines = {"never": never(recipe)}
        for name, size in _SIZES.items():
            if name in fitted:
                size_of_epochs = functools.partial(size, axis=-1, keepdims=True)
                baselines[name] = Baseline(size_of_epochs, [fitted[name]])
        return baselines

    def plot_learning(
        self, untrained: Callable[[], Network], trained: keras.Model, val: Corpus, out: Path, *, pretrained: bool
    ) -> None:
        """Save `tsne.png`: how well the encoder parts bad from normal epochs, before and after it saw labels."""
        epochs, is_bad = _known_epochs(*sample_windows(val, max_samples=_MAX_PLOTTED_SAMPLES))
        if len(epochs) < _MIN_PLOTTED_EPOCHS:
            return
        figure = new_figure(10, 5)
        before, after = figure.subplots(1, 2)
        title = "Pre-trained, before fine-tuning" if pretrained else "Untrained"
        _draw_features(before, untrained(), epochs, is_bad, title)
        _draw_features(after, members_of(trained)[0], epochs, is_bad, "After training on labels")
        after.legend()
        figure.suptitle("t-SNE of the encoder's features for validation epochs")
        save(figure, val.kind, out / "tsne.png")
