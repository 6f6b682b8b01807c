"""Predictions as the columns of a table, with each probability's recording, channel and time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from eeg_artifacts.corpus.prepared import Prepared
from eeg_artifacts.errors import InputError
from eeg_artifacts.labels.intervals import ALL_CHANNELS
from experiments.scoring.levels import timelines
from experiments.scoring.predictions import Predictions


class _Series(NamedTuple):
    """The targets of one channel of a recording, or of all its channels together, in the order of time."""

    recording: Prepared
    channel: str
    start: np.ndarray  # Seconds.
    length: float  # Seconds.
    score: np.ndarray  # (targets, classes)
    truth: np.ndarray  # (targets, classes)
    known: np.ndarray


def _own_channel(recording: Prepared, predictions: Predictions) -> str:
    """A recording's channel, if each stands as a recording of its own."""
    if predictions.recipe.takes_any_channels:
        return recording.ch_names[0]
    return ALL_CHANNELS


def _series_of_steps(predictions: Predictions) -> Iterator[_Series]:
    """Each time step that lies in a window, once, as it is scored."""
    recipe = predictions.recipe
    window_steps = predictions.score.shape[1]
    by_class = [timelines(predictions, column) for column in range(len(recipe.outputs))]
    for rows, *lines in zip(predictions.by_recording(), *by_class, strict=True):
        recording = predictions.recordings[predictions.recording_of_window[rows.start]]
        first_steps = predictions.start_of_window[rows] * window_steps // recipe.window_samples
        steps = np.unique(first_steps[:, None] + np.arange(window_steps))
        length = float(lines[0].seconds[0])
        score = np.column_stack([line.score[steps] for line in lines])
        truth = np.column_stack([line.truth[steps] for line in lines])
        channel = _own_channel(recording, predictions)
        yield _Series(recording, channel, steps * length, length, score, truth, lines[0].known[steps])


def _series_of_windows(predictions: Predictions) -> Iterator[_Series]:
    """Each window, each of its epochs or each of its channels."""
    recipe = predictions.recipe
    n_classes = len(recipe.outputs)
    for rows in predictions.by_recording():
        recording = predictions.recordings[predictions.recording_of_window[rows.start]]
        if recipe.targets.by_channel and not recipe.takes_any_channels:
            # A channel that feeds several inputs is scored at the first of them.
            targets = {name: [recipe.inputs.index(name)] for name in recipe.inputs}
        else:
            targets = {_own_channel(recording, predictions): list(range(predictions.score.shape[1]))}

        for channel, columns in targets.items():
            length = recipe.window_samples / recipe.sfreq / len(columns)
            start = predictions.start_of_window[rows, None] / recipe.sfreq + length * np.arange(len(columns))
            score = predictions.score[rows][:, columns].reshape(-1, n_classes)
            truth = predictions.truth[rows][:, columns].reshape(-1, n_classes)
            known = predictions.known[rows][:, columns].ravel()
            yield _Series(recording, channel, start.ravel(), length, score, truth, known)


def as_columns(predictions: Predictions, *, labelled: bool) -> dict[str, np.ndarray]:
    """The table that `Tester.predict` describes. Only `labelled` predictions have columns for the truth."""
    if predictions.recipe.targets.by_step:
        series = list(_series_of_steps(predictions))
    else:
        series = list(_series_of_windows(predictions))
    n_rows = [len(each.start) for each in series]

    def repeated(names: list[str]) -> np.ndarray:
        return np.repeat(np.array(names, object), n_rows)  # As objects, the rows share one copy of each name.

    table = {
        "recording": repeated([each.recording.name for each in series]),
        "patient": repeated([each.recording.patient for each in series]),
        "channel": repeated([each.channel for each in series]),
        "start": np.concatenate([each.start for each in series]),
        "stop": np.concatenate([each.start + each.length for each in series]),
    }
    known = np.concatenate([each.known for each in series])
    for column, name in enumerate(predictions.recipe.outputs):
        if name in table:
            raise InputError(f"The class '{name}' has the name of another column. Rename it with `label_map`.")
        table[name] = np.concatenate([each.score[:, column] for each in series])
        if labelled:
            truth = np.concatenate([each.truth[:, column] for each in series])
            table[f"{name}_true"] = np.where(known, truth, np.nan).astype(np.float32)
    return table
