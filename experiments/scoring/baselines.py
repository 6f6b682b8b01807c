"""Trivial detectors and denoisers to stand beside each score. What they fit, they fit on the training data."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import ndimage, special
from scipy.signal import savgol_filter
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import StandardScaler

from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.corpus.windows import sample_windows
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.signals.conditioning import FRAME
from eeg_artifacts.signals.filters import band_pass, band_power
from experiments.scoring.metrics import best_threshold
from experiments.scoring.predictions import Predictor
from experiments.scoring.scores import default_thresholds, exclusive_thresholds

_ENVELOPES = {"amplitude": (None, None), "low_band": (None, 5.0), "high_band": (20.0, None)}
_EPOCH_FEATURES: dict[str, Any] = {"peak_to_peak": np.ptp, "variance": np.var}
_BANDS = [(0.4, 2.0), (2.0, 4.0), (4.0, 8.0), (8.0, 13.0), (13.0, 20.0), (20.0, 45.0)]
_NEVER = 1e30  # The threshold for a class that the training data lacks.


def _envelopes(inputs: Any, band: str, sfreq: float) -> dict[str, np.ndarray]:
    """A band's RMS over 0.25 s, as the largest and the mean over the channels. Rows get one for each frame."""
    low, high = _ENVELOPES[band]
    signal, steps = (
        (inputs["signal"], slice(FRAME // 2, None, FRAME)) if isinstance(inputs, dict) else (inputs, slice(None))
    )
    signal = band_pass(signal.transpose(0, 2, 1), sfreq, low and min(low, sfreq / 4), high, order=2)
    power = np.maximum(ndimage.uniform_filter1d(np.square(signal), max(round(sfreq / 4), 1))[..., steps], 0)
    return {f"{band} {how}": np.sqrt(getattr(power, how)(axis=1)).astype(np.float32) for how in ("max", "mean")}


def _channel_features(inputs: np.ndarray, sfreq: float) -> np.ndarray:
    sizes = np.stack([np.ptp(inputs, axis=1), inputs.std(axis=1)], axis=-1)
    return np.log(np.concatenate([sizes, band_power(inputs, sfreq, _BANDS, axis=1)], axis=-1) + 1e-6)


def _fit_threshold(truth: np.ndarray, feature: np.ndarray) -> tuple[float, float]:
    if not truth.any():
        return _NEVER, 0.0
    return best_threshold(truth, feature, np.unique(np.quantile(feature[truth], np.linspace(0, 1, 200))))


def _fit_logistic(features: np.ndarray, truth: np.ndarray) -> dict[str, Any]:
    labels, size = truth.argmax(axis=1), truth.shape[1]
    slopes, intercepts = np.zeros((size, features.shape[1])), np.where(np.isin(np.arange(size), labels), 0, -50.0)
    if len(np.unique(labels)) > 1:
        scaler = StandardScaler().fit(features)
        model = LogisticRegression(max_iter=1000).fit(scaler.transform(features), labels)
        rows = model.classes_[-len(model.coef_) :]  # With two classes, only the second has coefficients.
        slopes[rows] = model.coef_ / scaler.scale_
        intercepts[rows] = model.intercept_ - slopes[rows] @ scaler.mean_
    thresholds = exclusive_thresholds(
        labels[:, None] == np.arange(size), special.softmax(features @ slopes.T + intercepts, -1)
    )
    return {"slopes": slopes.tolist(), "intercepts": intercepts.tolist(), "thresholds": thresholds}


def fit_baselines(train: Corpus) -> dict[str, Any]:
    """The fitted baselines' parameters, as JSON."""
    recipe = train.recipe
    if recipe.encoding == "denoise":
        return {}
    inputs, target, weight = sample_windows(train)
    known = weight > 0
    if recipe.encoding == "channel":
        return {"logistic_regression": _fit_logistic(_channel_features(inputs, recipe.sfreq)[known], target[known])}
    truth = (target["mask"] if isinstance(target, dict) else target)[known] >= 0.5
    if recipe.encoding == "epoch":
        return {
            name: _fit_threshold(truth[:, 0], size(inputs, axis=-1)[known])[0] for name, size in _EPOCH_FEATURES.items()
        }
    blocks = [inputs] if isinstance(inputs, dict) else np.array_split(inputs, max(len(inputs) // 64, 1))
    features: dict[Any, Any] = {}
    for band in _ENVELOPES:
        found = [_envelopes(block, band, recipe.sfreq) for block in blocks]
        features |= {name: np.concatenate([each[name] for each in found])[known] for name in found[0]}
    chosen = []
    for column in truth.T:
        fits = {name: _fit_threshold(column, feature) for name, feature in features.items()}
        best = max(fits, key=lambda name: fits[name][1])
        chosen.append({"feature": best, "threshold": fits[best][0]})
    return {"threshold": chosen}


def _denoisers(recipe: Recipe, model: Predictor) -> dict[str, Predictor]:
    def everywhere(signal: np.ndarray, mask: float = 1.0) -> dict[str, np.ndarray]:
        return {"repaired": signal, "mask": np.full((*signal.shape[:2], len(recipe.outputs)), mask)}

    return {
        "untouched": lambda inputs: everywhere(inputs, 0),
        "savitzky_golay": lambda inputs: everywhere(savgol_filter(inputs, 7, 3, axis=1)),
        "ungated": lambda inputs: everywhere(model(inputs)["denoised"]),
    }


def _without_repair(detector: Predictor) -> Predictor:
    return lambda inputs: {"frames": detector(inputs), "repaired": inputs["signal"]}


def baselines(recipe: Recipe, fitted: dict[str, Any], model: Predictor) -> dict[str, tuple[Predictor, Sequence[float]]]:
    """Each baseline's predictor and thresholds."""
    size, sfreq = len(recipe.outputs), recipe.sfreq
    half = default_thresholds(size)
    if recipe.encoding == "denoise":
        return {name: (function, half) for name, function in _denoisers(recipe, model).items()}
    found: dict[str, tuple[Predictor, Sequence[float]]]
    if recipe.encoding == "channel":
        found = {"always_clean": (lambda inputs: np.tile(np.eye(size)[0], (len(inputs), inputs.shape[2], 1)), half)}
    elif recipe.encoding == "repair":
        found = {
            "never": (lambda inputs: np.zeros((len(inputs["signal"]), recipe.window_samples // FRAME, size)), half)
        }
    else:
        found = {"never": (lambda inputs: np.zeros((*inputs.shape[:2], size)), half)}
    if logistic := fitted.get("logistic_regression"):
        slopes, intercepts = np.array(logistic["slopes"]), np.array(logistic["intercepts"])
        found["logistic_regression"] = (
            lambda inputs: special.softmax(_channel_features(inputs, sfreq) @ slopes.T + intercepts, axis=-1),
            logistic["thresholds"],
        )
    if chosen := fitted.get("threshold"):
        found["threshold"] = (
            lambda inputs: np.stack(
                [_envelopes(inputs, each["feature"].split()[0], sfreq)[each["feature"]] for each in chosen], axis=-1
            ),
            [each["threshold"] for each in chosen],
        )
    for name in (name for name in _EPOCH_FEATURES if name in fitted):
        found[name] = (functools.partial(_EPOCH_FEATURES[name], axis=-1, keepdims=True), [fitted[name]])
    if recipe.encoding == "repair":
        return {name: (_without_repair(function), thresholds) for name, (function, thresholds) in found.items()}
    return found
