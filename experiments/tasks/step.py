"""The `step` task: whether each class is present at each time step, on any channel."""

from typing import Any, NamedTuple, TypedDict

import numpy as np
from scipy import ndimage

from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.corpus.windows import sample_windows
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.signals.filters import band_pass
from experiments.scoring import levels
from experiments.scoring.baselines import Baseline, FittedBaselines, fit_threshold, never
from experiments.scoring.predictions import BATCH_SIZE, MAJORITY, Predictor, mask_of
from experiments.tasks.task import Task


class _Band(NamedTuple):
    """The edges of a filter in Hz. None means that the band is open on that side."""

    low: float | None
    high: float | None


# Eye movements are slow and muscle is fast. The names are stored in checkpoints.
_BANDS = {
    "amplitude": _Band(low=None, high=None),
    "low_band": _Band(low=None, high=5.0),
    "high_band": _Band(low=20.0, high=None),
}
_FILTER_ORDER = 2
_ENVELOPE_SECONDS = 0.25  # The length of the running RMS.


class _Rule(TypedDict):
    """One class's baseline, as the checkpoint stores it."""

    feature: str  # A band's name, a space, and "max" or "mean".
    threshold: float


def band_envelopes(signal: np.ndarray, band: str, sfreq: float, steps: slice = slice(None)) -> dict[str, np.ndarray]:
    """A band's running RMS, as the max and as the mean over the channels.

    Parameters
    ----------
    signal : ndarray, shape (windows, steps, channels)
    band : str
        "amplitude", "low_band" or "high_band".
    sfreq : float
        The sampling rate in Hz.
    steps : slice
        The steps to keep.

    Returns
    -------
    dict of ndarray, shape (windows, kept steps)
        Under "<band> max" and "<band> mean".
    """
    low, high = _BANDS[band]
    if low is not None:
        low = min(low, sfreq / 4)  # At a low rate, half of the spectrum must still pass.
    length = max(round(_ENVELOPE_SECONDS * sfreq), 1)

    max_powers = []
    mean_powers = []
    n_blocks = max(len(signal) // BATCH_SIZE, 1)  # Filtering all windows at once would take much memory.
    for block in np.array_split(signal, n_blocks):
        filtered = band_pass(block.transpose(0, 2, 1), sfreq, low, high, order=_FILTER_ORDER)
        power = ndimage.uniform_filter1d(np.square(filtered), length)[..., steps]
        power = np.maximum(power, 0)  # Rounding can take a running mean just below zero.
        max_powers.append(power.max(axis=1))
        mean_powers.append(power.mean(axis=1))
    return {
        f"{band} max": np.sqrt(np.concatenate(max_powers)).astype(np.float32),
        f"{band} mean": np.sqrt(np.concatenate(mean_powers)).astype(np.float32),
    }


def _best_rule(truth: np.ndarray, features: dict[str, np.ndarray]) -> _Rule:
    """The feature and the threshold that find one class with the best F1."""
    fits = {name: fit_threshold(truth, feature) for name, feature in features.items()}
    best = max(fits, key=lambda name: fits[name].f1)
    return {"feature": best, "threshold": fits[best].threshold}


class StepTask(Task):
    """Its baseline is, for each class, the best threshold on the best band's envelope."""

    resolution = levels.STEP
    other_levels = (levels.WINDOW, levels.EVENT)

    def envelopes(self, inputs: Any, band: str, sfreq: float) -> dict[str, np.ndarray]:
        """The `band_envelopes` of a model's inputs, with one value for each target."""
        return band_envelopes(inputs, band, sfreq)

    def fit_baselines(self, train: Corpus) -> FittedBaselines:
        inputs, target, weight = sample_windows(train)
        known = weight > 0
        features = {}
        for band in _BANDS:
            for name, envelope in self.envelopes(inputs, band, train.recipe.sfreq).items():
                features[name] = envelope[known]
        truth = mask_of(target)[known] >= MAJORITY
        return {"threshold": [_best_rule(class_truth, features) for class_truth in truth.T]}

    def baselines(self, recipe: Recipe, fitted: FittedBaselines, model: Predictor) -> dict[str, Baseline]:
        rules: list[_Rule] = fitted.get("threshold", [])

        def chosen_envelopes(inputs: Any) -> np.ndarray:
            columns = []
            for rule in rules:
                band, _ = rule["feature"].split()
                columns.append(self.envelopes(inputs, band, recipe.sfreq)[rule["feature"]])
            return np.stack(columns, axis=-1)

        baselines = {"never": never(recipe)}
        if rules:
            baselines["threshold"] = Baseline(chosen_envelopes, [rule["threshold"] for rule in rules])
        return baselines
