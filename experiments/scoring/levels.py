"""Predictions as the units that are scored: time steps, windows, events, epochs or channel windows."""

from collections.abc import Iterator, Sequence

import numpy as np

from eeg_artifacts.recipe import Recipe
from eeg_artifacts.utils.masks import find_runs
from experiments.scoring.metrics import Units
from experiments.scoring.predictions import Predictions


def own_level(recipe: Recipe) -> str:
    """The name of the resolution at which a model predicts."""
    if recipe.targets.by_step:
        return "step"
    return "epoch" if recipe.targets.by_epoch else "window"


def decisions(score: np.ndarray, thresholds: Sequence[float], *, exclusive: bool) -> np.ndarray:
    """Flags shaped like the scores. Among exclusive classes, the one furthest above its threshold wins."""
    if not exclusive:
        return score >= np.asarray(thresholds, score.dtype)
    return (score / np.asarray(thresholds)).argmax(axis=-1)[..., None] == np.arange(score.shape[-1])


def timelines(predictions: Predictions, column: int) -> Iterator[tuple[int, np.ndarray, np.ndarray, np.ndarray]]:
    """Each recording's (patient, truth, score, known) over time. Where windows overlap, their scores are averaged."""
    length, patients = predictions.truth.shape[1], predictions.patient_of_window
    for rows in predictions.by_recording():
        starts = predictions.windows[rows, 1] * length // predictions.recipe.window_samples
        truth, known = np.zeros((2, starts[-1] + length), bool)
        total, cover = np.zeros((2, starts[-1] + length), np.float32)
        for row, start in enumerate(starts, start=rows.start):
            span = slice(start, start + length)
            truth[span], known[span] = predictions.truth[row, :, column], predictions.known[row]
            total[span] += predictions.score[row, :, column]
            cover[span] += 1
        yield patients[rows.start], truth, total / np.maximum(cover, 1), known


def own_units(predictions: Predictions, column: int, thresholds: Sequence[float]) -> Units:
    """One class at the model's own resolution."""
    targets = predictions.recipe.targets
    if targets.by_step:
        lines = [(who, truth[known], score[known]) for who, truth, score, known in timelines(predictions, column)]
        patient = np.repeat(np.array([line[0] for line in lines], np.int16), [len(line[1]) for line in lines])
        truth, score = np.concatenate([line[1] for line in lines]), np.concatenate([line[2] for line in lines])
        return Units(truth, score, score >= np.float32(thresholds[column]), patient)
    known = predictions.known
    flagged = decisions(predictions.score, thresholds, exclusive=targets.exclusive)
    patient = np.broadcast_to(predictions.patient_of_window[:, None], known.shape)
    return Units(predictions.truth[..., column], predictions.score[..., column], flagged[..., column], patient).where(
        known
    )


def window_units(predictions: Predictions, column: int, thresholds: Sequence[float]) -> Units:
    """Whether a window holds the artifact at all, scored by its highest step."""
    truth = (predictions.truth[..., column] & predictions.known).any(axis=1)
    score = predictions.score[..., column].max(axis=1, where=predictions.known, initial=0)
    units = Units(truth, score, score >= np.float32(thresholds[column]), predictions.patient_of_window)
    return units.where(truth | predictions.known.all(axis=1))


def event_rows(truth: np.ndarray, score: np.ndarray, known: np.ndarray, threshold: float) -> list[tuple[bool, float]]:
    """(is an event, peak score) for each labelled event, each false alarm, and each clean gap without one.

    A detection that touches no event is a false alarm. So is a gap that is flagged from end to end: otherwise flagging
    everything would be perfect.
    """
    flagged = (score >= np.float32(threshold)) & known
    rows = [(True, score[start:stop].max()) for start, stop in find_runs(truth & known)]
    alarms = np.zeros(len(truth), bool)
    for start, stop in find_runs(flagged):
        if not truth[start:stop].any():
            alarms[start:stop] = True
            rows.append((False, score[start:stop].max()))
    for start, stop in find_runs(~truth & known):
        if not alarms[start:stop].any():
            quiet = score[start:stop][~flagged[start:stop]]
            rows.append((False, quiet.max() if len(quiet) else score[start:stop].min()))
    return rows


def event_units(predictions: Predictions, column: int, thresholds: Sequence[float]) -> Units:
    rows = [
        (*row, patient)
        for patient, *timeline in timelines(predictions, column)
        for row in event_rows(timeline[0], timeline[1], timeline[2], thresholds[column])
    ]
    table = np.array(rows, float).reshape(-1, 3)
    score = table[:, 1].astype(np.float32)
    return Units(table[:, 0] > 0, score, score >= np.float32(thresholds[column]), table[:, 2].astype(int))
