"""The `epoch` task: whether each epoch of one channel is bad."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import keras
import numpy as np

from architectures.network import Network
from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.corpus.windows import sample_windows
from eeg_artifacts.recipe import Recipe
from experiments.scoring.baselines import Baseline, fit_threshold
from experiments.scoring.plots.learning import plot_embeddings
from experiments.scoring.predictions import Predictor
from experiments.tasks.task import Task, never

_FEATURES: dict[str, Any] = {"peak_to_peak": np.ptp, "variance": np.var}


class EpochTask(Task):
    """Its baselines are thresholds on an epoch's size."""

    def fit_baselines(self, train: Corpus) -> dict[str, Any]:
        inputs, target, weight = sample_windows(train)
        known = weight > 0
        is_bad = target[known][:, 0] >= 0.5
        return {name: fit_threshold(is_bad, size(inputs, axis=-1)[known])[0] for name, size in _FEATURES.items()}

    def baselines(self, recipe: Recipe, fitted: dict[str, Any], model: Predictor) -> dict[str, Baseline]:
        found = {"never": never(recipe)}
        for name, size in _FEATURES.items():
            if name in fitted:
                found[name] = Baseline(functools.partial(size, axis=-1, keepdims=True), [fitted[name]])
        return found

    def plot_learning(
        self, untrained: Callable[[], Network], trained: keras.Model, val: Corpus, out: Path, *, pretrained: bool
    ) -> None:
        plot_embeddings(untrained(), trained, val, {"pretrain_epochs": pretrained}, out)
