"""A model's or a baseline's output for every window of a corpus."""

import functools
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import keras
import numpy as np
import tensorflow as tf

from architectures.artifact_net import N_CONTEXT_COLUMNS
from architectures.segmentation_denoising import gate
from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.corpus.encodings.encoding import FIRST_SAMPLE, RECORDING
from eeg_artifacts.corpus.prepared import Prepared, split_channels
from eeg_artifacts.corpus.windows import Batch, cut_windows, input_shape, plan_windows, read_batch, windows_per_batch
from eeg_artifacts.errors import InputError
from eeg_artifacts.recipe import Recipe
from experiments.scoring.denoising import measure, measure_harm, without_artifacts
from experiments.scoring.outputs import check_probabilities, check_structure, scores_of
from experiments.scoring.smoothing import smooth_windows

# Takes normalised windows. Gives scores shaped like the targets, or for a denoiser a dict with `mask` and `repaired`.
# ArtifactNet takes a dict of rows, and its scores are under `frames`.
Predictor = Callable[[Any], Any]

BATCH_SIZE = 64  # Windows that are predicted at a time.
MAJORITY = 0.5  # A target is the fraction of raters who marked a class. From this one on, the class counts as true.


@dataclass
class Predictions:
    """The truth and the scores of windows, in the order of their recordings and starts.

    A window's targets are its time steps, its epochs or its channels, by the task. Or it is itself the one.

    Attributes
    ----------
    recipe : Recipe
    recordings : list of Prepared
        For a task whose rows are channels, each channel is a recording of its own.
    windows : ndarray of int, shape (windows, 2)
        Each window's index into `recordings`, and its first sample.
    truth : ndarray of bool, shape (windows, targets, classes)
    known : ndarray of bool, shape (windows, targets)
        Whether the truth is known. Other targets are not scored.
    score : ndarray of float32, shape (windows, targets, classes)
    measures : dict of ndarray, shape (windows,)
        From `denoising.measure`, or empty if the clean signal is not known.
    """

    recipe: Recipe
    recordings: list[Prepared]
    windows: np.ndarray
    truth: np.ndarray
    known: np.ndarray
    score: np.ndarray
    measures: dict[str, np.ndarray] = field(default_factory=dict)

    @property
    def recording_of_window(self) -> np.ndarray:
        """Each window's index into `recordings`."""
        return self.windows[:, RECORDING]

    @property
    def start_of_window(self) -> np.ndarray:
        """Each window's first sample."""
        return self.windows[:, FIRST_SAMPLE]

    @property
    def patient_of_window(self) -> np.ndarray:
        """Each window's patient, numbered from 0 among those who have a window."""
        names = [recording.patient for recording in self.recordings]
        _, patient_of_recording = np.unique(names, return_inverse=True)
        _, patient_of_window = np.unique(patient_of_recording[self.recording_of_window], return_inverse=True)
        return patient_of_window.astype(np.int32)

    def by_recording(self) -> Iterator[slice]:
        """Each recording's windows."""
        changes = np.flatnonzero(np.diff(self.recording_of_window)) + 1
        for start, stop in itertools.pairwise([0, *changes, len(self.windows)]):
            yield slice(start, stop)


def mask_of(target: Any) -> Any:
    """The classes' part of a target or an output. Tasks that also repair keep it in a dict, under `mask`."""
    if isinstance(target, dict):
        return target["mask"]
    return target


def signature_of(recipe: Recipe) -> Any:
    """The shapes and types of a model's inputs, for any number of windows."""
    signal = tf.TensorSpec((None, *input_shape(recipe)), tf.float32)
    if not recipe.targets.by_row:
        return signal
    return {
        "signal": signal,
        "context": tf.TensorSpec((None, N_CONTEXT_COLUMNS)),
        "window": tf.TensorSpec((None, 1)),
    }


def predictor(model: keras.Model, recipe: Recipe) -> Predictor:
    """A model as a function from arrays to arrays, which is traced once for all sizes of batch. It refuses logits."""

    def call_model(inputs: Any) -> Any:
        output = model(inputs, training=False)
        check_structure(output, recipe)
        if recipe.targets.by_row:
            # The model estimates the artifact everywhere. It is scored as a denoiser is, by its gated repair.
            mask = output.pop("mask")
            denoised = inputs["signal"] - output["artifact"]
            output["repaired"] = gate(inputs["signal"], mask, denoised)
        return output

    # TensorFlow counts traces by a function's code, which all models share here, and would warn of retracing.
    traced = tf.function(functools.partial(call_model), input_signature=[signature_of(recipe)], autograph=False)

    def predict_arrays(inputs: Any) -> Any:
        output = traced(tf.nest.map_structure(np.float32, inputs))
        output = tf.nest.map_structure(np.asarray, output)
        check_probabilities(scores_of(output, recipe))
        return output

    return predict_arrays


def _signal_of(inputs: Any) -> np.ndarray:
    """The windows among a model's inputs. ArtifactNet takes them in a dict."""
    if isinstance(inputs, dict):
        return inputs["signal"]
    return inputs


def _predict_batch(batch: Batch, recipe: Recipe, model: Predictor) -> dict[str, np.ndarray]:
    """A batch's `truth`, `known` and `score`, and its measures if the clean signal is known."""
    inputs, target, weight = cut_windows(batch, recipe)
    output = model(inputs)
    score = scores_of(output, recipe)

    measures = {}
    if isinstance(target, dict) and "clean" in target:
        measures = measure(_signal_of(inputs), output["repaired"], target["clean"], recipe.sfreq)

    labels = mask_of(target)
    if recipe.targets.by_window:  # The window is its own one target.
        labels = labels[:, None]
        weight = weight[:, None]
    if score.shape != labels.shape:
        raise InputError(f"The model gives {score.shape[1:]} for each window, but the labels are {labels.shape[1:]}.")
    if not np.isfinite(score).all():
        raise FloatingPointError("the model's output is not finite")

    truth = labels >= MAJORITY
    if recipe.targets.exclusive:  # The class with the largest fraction of the window is the true one.
        truth = np.eye(labels.shape[-1], dtype=bool)[labels.argmax(axis=-1)]
    return {"truth": truth, "known": weight > 0, "score": score.astype(np.float32), **measures}


def _predict_batches(corpus: Corpus, windows: np.ndarray, model: Predictor) -> Iterator[dict[str, np.ndarray]]:
    """What `_predict_batch` gives for each batch. A denoiser also gets the same windows without their artifacts."""
    recipe = corpus.recipe
    size = windows_per_batch(corpus, BATCH_SIZE)

    @functools.lru_cache(size)
    def clean_recording(index: int) -> Prepared:
        return without_artifacts(corpus.recordings[index], recipe)

    for first in range(0, len(windows), size):
        chosen = windows[first : first + size]
        batch = read_batch(corpus.recordings, recipe, chosen)
        arrays = _predict_batch(batch, recipe, model)
        if "clean" in batch:
            indices, renumbered = np.unique(chosen[:, RECORDING], return_inverse=True)
            recordings = [clean_recording(index) for index in indices]
            clean_batch = read_batch(recordings, recipe, np.column_stack([renumbered, chosen[:, FIRST_SAMPLE]]))
            inputs, _, _ = cut_windows(clean_batch, recipe)
            arrays |= measure_harm(_signal_of(inputs), model(inputs)["repaired"])
        yield arrays


class _Layout(NamedTuple):
    """The recordings and windows of `Predictions`, and the index among those windows of each row that a model gives."""

    recordings: list[Prepared]
    windows: np.ndarray
    destinations: np.ndarray


def _layout_by_channel(recordings: Sequence[Prepared], windows: np.ndarray) -> _Layout:
    """Make each channel a recording of its own, for a model that gives a row for each channel of each window."""
    # Each recording's channels lie between two of these indices.
    bounds = np.cumsum([0, *(recording.n_channels for recording in recordings)])
    rows = []
    for recording_index, start in windows:
        for channel in range(bounds[recording_index], bounds[recording_index + 1]):
            rows.append((channel, start))
    channel_windows = np.array(rows)

    # The model's rows come window by window, and the predictions go channel by channel.
    channel_of_row, start_of_row = channel_windows.T
    order = np.lexsort((start_of_row, channel_of_row))
    return _Layout(split_channels(recordings), channel_windows[order], destinations=np.argsort(order))


def predict(
    corpus: Corpus, model: Predictor, smoothing: Mapping[str, float] | None = None, *, with_unknown: bool = False
) -> Predictions:
    """Predict every window of a corpus that has known labels.

    Parameters
    ----------
    corpus : Corpus
    model : callable
        From `predictor`, or a baseline's.
    smoothing : dict, optional
        For classes that exclude each other, the seconds over which each named class's probability is averaged.
    with_unknown : bool
        Whether to predict the other windows too.

    Returns
    -------
    Predictions
    """
    recipe = corpus.recipe
    windows = plan_windows(corpus.recordings, recipe, with_unknown=with_unknown)
    if not len(windows):
        raise InputError("There is no window with known labels to score. Give more recordings.")
    if recipe.targets.by_row:
        layout = _layout_by_channel(corpus.recordings, windows)
    else:
        layout = _Layout(corpus.recordings, windows, destinations=np.arange(len(windows)))

    # The arrays are filled in place, since joining the batches would take twice the memory.
    arrays: dict[str, np.ndarray] = {}
    n_done = 0
    for predicted in _predict_batches(corpus, windows, model):
        n_rows = len(predicted["known"])
        rows = layout.destinations[n_done : n_done + n_rows]
        n_done += n_rows
        for name, values in predicted.items():
            if name not in arrays:
                arrays[name] = np.empty((len(layout.windows), *values.shape[1:]), values.dtype)
            arrays[name][rows] = values

    truth = arrays.pop("truth")
    known = arrays.pop("known")
    score = arrays.pop("score")
    for values in arrays.values():  # A channel that is not scored is not measured either.
        values[~known.any(axis=1)] = np.nan
    predictions = Predictions(recipe, layout.recordings, layout.windows, truth, known, score, measures=arrays)
    if smoothing:
        smooth(predictions, smoothing)
    return predictions


def smooth(predictions: Predictions, smoothing: Mapping[str, float]) -> None:
    """Apply `smooth_windows` to each recording."""
    recipe = predictions.recipe
    for rows in predictions.by_recording():
        times = predictions.start_of_window[rows] / recipe.sfreq
        smooth_windows(predictions.score[rows], times, recipe, smoothing)


def pool_folds(folds: Sequence[Predictions]) -> Predictions:
    """The folds' predictions for their own validation patients, as one set."""
    if len(folds) == 1:
        return folds[0]

    recordings: list[Prepared] = []
    windows = []
    for fold in folds:
        recording_of_window = fold.recording_of_window + len(recordings)
        windows.append(np.column_stack([recording_of_window, fold.start_of_window]))
        recordings.extend(fold.recordings)

    measures = {}
    for name in folds[0].measures:
        measures[name] = np.concatenate([fold.measures[name] for fold in folds])
    return Predictions(
        recipe=folds[0].recipe,
        recordings=recordings,
        windows=np.concatenate(windows),
        truth=np.concatenate([fold.truth for fold in folds]),
        known=np.concatenate([fold.known for fold in folds]),
        score=np.concatenate([fold.score for fold in folds]),
        measures=measures,
    )
