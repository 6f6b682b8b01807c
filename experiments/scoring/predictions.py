"""A model's or a baseline's output for every window of a corpus."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from architectures.artifact_net import CONTEXT
from architectures.segmentation_denoising import gate
from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.corpus.prepared import Prepared
from eeg_artifacts.corpus.windows import Batch, cut_windows, input_shape, plan_windows, read_batches, windows_per_batch
from eeg_artifacts.errors import InputError
from eeg_artifacts.recipe import Recipe
from experiments.scoring.denoising import measure

# Takes normalised windows. Gives scores shaped like the targets, or for a denoiser a dict with `mask` and `repaired`.
# ArtifactNet takes a dict of rows, and its scores are under `frames`.
Predictor = Callable[[Any], Any]


@dataclass
class Predictions:
    """Arrays with one row for each window. `truth` and `score` end with the classes, and `known` lacks that axis."""

    recipe: Recipe
    recordings: list[Prepared]
    windows: np.ndarray
    truth: np.ndarray
    known: np.ndarray
    score: np.ndarray
    measures: dict[str, np.ndarray] = field(default_factory=dict)

    @property
    def patient_of_window(self) -> np.ndarray:
        _, index = np.unique([recording.patient for recording in self.recordings], return_inverse=True)
        return np.unique(index[self.windows[:, 0]], return_inverse=True)[1].astype(np.int32)

    def by_recording(self) -> Iterator[slice]:
        edges = [0, *(np.flatnonzero(np.diff(self.windows[:, 0])) + 1), len(self.windows)]
        return map(slice, edges[:-1], edges[1:])


def signature_of(recipe: Recipe) -> Any:
    signal = tf.TensorSpec((None, *input_shape(recipe)), tf.float32)
    if not recipe.targets.by_row:
        return signal
    return {"signal": signal, "context": tf.TensorSpec((None, CONTEXT)), "window": tf.TensorSpec((None, 1))}


def predictor(model: keras.Model, recipe: Recipe) -> Predictor:
    def run(inputs: Any) -> Any:
        output = model(inputs, training=False)
        if recipe.targets.by_row:
            output["repaired"] = gate(inputs["signal"], output.pop("mask"), inputs["signal"] - output["artifact"])
        return output

    function = tf.function(run, input_signature=[signature_of(recipe)], autograph=False)
    return lambda inputs: tf.nest.map_structure(np.asarray, function(tf.nest.map_structure(np.float32, inputs)))


def _predict_batch(batch: Batch, recipe: Recipe, function: Predictor) -> dict[str, np.ndarray]:
    inputs, target, weight = cut_windows(batch, recipe)
    output, found = function(inputs), {"known": weight > 0}
    if isinstance(target, dict):
        signal, key = (inputs["signal"], "frames") if recipe.targets.by_row else (inputs, "mask")
        if "clean" in target:
            found |= measure(signal, output["repaired"], target["clean"], recipe.sfreq)
        output, target = output[key], target["mask"]
    if output.shape != target.shape:
        raise InputError(f"The model gives {output.shape[1:]} for each window, but the labels are {target.shape[1:]}.")
    if not np.isfinite(output).all():
        raise FloatingPointError("the model's output is not finite")
    is_largest = target.argmax(axis=-1)[..., None] == np.arange(target.shape[-1])
    truth = is_largest if recipe.targets.exclusive else target >= 0.5
    return found | {"truth": truth, "score": output.astype(np.float32)}


def _by_channel(recordings: list[Prepared], windows: np.ndarray) -> tuple[list[Prepared], np.ndarray, np.ndarray]:
    """Each channel as a recording of its own, the windows in those, and where among them each row of output belongs."""
    firsts = np.cumsum([0, *(len(recording.scale) for recording in recordings)])
    rows = np.array([(row, start) for index, start in windows for row in range(firsts[index], firsts[index + 1])])
    order = np.lexsort(rows.T[::-1])
    channels = [recording.channel(index) for recording in recordings for index in range(len(recording.scale))]
    return channels, rows[order], np.argsort(order)


def predict(corpus: Corpus, function: Predictor, smoothing: Mapping[str, float] | None = None) -> Predictions:
    recipe, recordings = corpus.recipe, corpus.recordings
    windows = plan_windows(recordings, recipe)
    if not len(windows):
        raise InputError("There is no window with known labels to score. Give more recordings.")
    batches, places = read_batches(recordings, recipe, windows, windows_per_batch(corpus, 64)), np.arange(len(windows))
    if recipe.targets.by_row:
        recordings, windows, places = _by_channel(recordings, windows)
    arrays: dict[str, np.ndarray] = {}
    for batch in batches:
        rows, places = np.split(places, [len(batch["weight"])])
        for key, values in _predict_batch(batch, recipe, function).items():
            if key not in arrays:
                arrays[key] = np.empty((len(windows), *values.shape[1:]), values.dtype)
            arrays[key][rows] = values
    predictions = Predictions(
        recipe, recordings, windows, arrays.pop("truth"), arrays.pop("known"), arrays.pop("score"), arrays
    )
    if smoothing:
        smooth(predictions, smoothing)
    return predictions


def smooth_windows(score: np.ndarray, times: np.ndarray, recipe: Recipe, seconds: Mapping[str, float]) -> None:
    """Average each named class's probability over one recording's windows within its span of time, in place."""
    for name, span in seconds.items():
        column = recipe.outputs.index(name)
        first = np.searchsorted(times, times - span / 2 - 1e-9)
        last = np.searchsorted(times, times + span / 2 + 1e-9)
        sums = np.cumsum(np.pad(score[..., column].astype(float), ((1, 0), (0, 0))), axis=0)
        score[..., column] = (sums[last] - sums[first]) / (last - first)[:, None]
    score /= np.maximum(score.sum(axis=-1, keepdims=True), 1e-12)


def smooth(predictions: Predictions, seconds: Mapping[str, float]) -> None:
    recipe = predictions.recipe
    for rows in predictions.by_recording():
        smooth_windows(predictions.score[rows], predictions.windows[rows, 1] / recipe.sfreq, recipe, seconds)


def pooled(parts: Sequence[Predictions]) -> Predictions:
    """The folds' predictions for their own validation patients, as one set."""
    if len(parts) == 1:
        return parts[0]
    offsets = np.cumsum([0, *(len(part.recordings) for part in parts)])
    return Predictions(
        parts[0].recipe,
        [recording for part in parts for recording in part.recordings],
        np.concatenate([part.windows + np.array([offset, 0]) for part, offset in zip(parts, offsets, strict=False)]),
        np.concatenate([part.truth for part in parts]),
        np.concatenate([part.known for part in parts]),
        np.concatenate([part.score for part in parts]),
        {key: np.concatenate([part.measures[key] for part in parts]) for key in parts[0].measures},
    )
