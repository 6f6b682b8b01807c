"""The `step` task: whether each class is present at each time step, on any channel."""

from typing import Any

import numpy as np
from scipy import ndimage

from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.corpus.windows import sample_windows
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.signals.conditioning import FRAME
from eeg_artifacts.signals.filters import band_pass
from experiments.scoring.baselines import Baseline, fit_threshold
from experiments.scoring.predictions import Predictor
from experiments.tasks.task import Task, never

_ENVELOPES = {"amplitude": (None, None), "low_band": (None, 5.0), "high_band": (20.0, None)}  # Hz


def _envelopes(inputs: Any, band: str, sfreq: float) -> dict[str, np.ndarray]:
    """A band's RMS over 0.25 s, as the largest and the mean over the channels. Rows get one for each frame."""
    low, high = _ENVELOPES[band]
    signal, steps = (
        (inputs["signal"], slice(FRAME // 2, None, FRAME)) if isinstance(inputs, dict) else (inputs, slice(None))
    )
    signal = band_pass(signal.transpose(0, 2, 1), sfreq, low and min(low, sfreq / 4), high, order=2)
    power = np.maximum(ndimage.uniform_filter1d(np.square(signal), max(round(sfreq / 4), 1))[..., steps], 0)
    return {f"{band} {how}": np.sqrt(getattr(power, how)(axis=1)).astype(np.float32) for how in ("max", "mean")}


class StepTask(Task):
    """Its baseline is, for each class, the best threshold on the best band's envelope."""

    def fit_baselines(self, train: Corpus) -> dict[str, Any]:
        inputs, target, weight = sample_windows(train)
        known = weight > 0
        truth = (target["mask"] if isinstance(target, dict) else target)[known] >= 0.5
        blocks = [inputs] if isinstance(inputs, dict) else np.array_split(inputs, max(len(inputs) // 64, 1))
        features: dict[Any, Any] = {}
        for band in _ENVELOPES:
            found = [_envelopes(block, band, train.recipe.sfreq) for block in blocks]
            features |= {name: np.concatenate([each[name] for each in found])[known] for name in found[0]}
        chosen = []
        for column in truth.T:
            fits = {name: fit_threshold(column, feature) for name, feature in features.items()}
            best = max(fits, key=lambda name: fits[name][1])
            chosen.append({"feature": best, "threshold": fits[best][0]})
        return {"threshold": chosen}

    def baselines(self, recipe: Recipe, fitted: dict[str, Any], model: Predictor) -> dict[str, Baseline]:
        found = {"never": never(recipe)}
        if chosen := fitted.get("threshold"):
            names = [each["feature"] for each in chosen]

            def envelopes(inputs: Any) -> np.ndarray:
                return np.stack([_envelopes(inputs, name.split()[0], recipe.sfreq)[name] for name in names], axis=-1)

            found["threshold"] = Baseline(envelopes, [each["threshold"] for each in chosen])
        return found
