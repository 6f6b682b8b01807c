"""The levels at which predictions are scored: time steps, windows, events, epochs, or the channels of a window."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from eeg_artifacts.utils.masks import find_runs
from experiments.scoring.counts import Cases
from experiments.scoring.predictions import Predictions
from experiments.scoring.results import LevelName

_SECONDS_PER_HOUR = 3600
_MAX_SPILL = 0.5  # The fraction of a gap between events that their detections may cover.


class Level(NamedTuple):
    """A way to divide predictions into cases.

    Attributes
    ----------
    name : str
        Its key in the scores.
    cases : callable
        Gives one class's cases, from the predictions, the class's column and the thresholds of all classes.
    """

    name: LevelName
    cases: Callable[[Predictions, int, Sequence[float]], Cases]


class Timeline(NamedTuple):
    """One class over the time steps of one recording."""

    patient: int
    truth: np.ndarray
    score: np.ndarray
    known: np.ndarray
    seconds: np.ndarray  # Each step's length.


class Event(NamedTuple):
    """A case at the level of events: a labelled event, or else a false alarm or a clean gap."""

    is_labelled: bool
    score: float


def flag(score: np.ndarray, thresholds: float | Sequence[float]) -> np.ndarray:
    """Where a score reaches its threshold, for classes that may occur together. The classes are on the last axis."""
    return score >= np.asarray(thresholds, score.dtype)


def choose_class(score: np.ndarray, thresholds: Sequence[float] | np.ndarray) -> np.ndarray:
    """Among classes that exclude each other, the index of the one whose score is largest relative to its threshold."""
    return (score / np.asarray(thresholds)).argmax(axis=-1)


def timelines(predictions: Predictions, column: int) -> Iterator[Timeline]:
    """Lay each recording's windows along its time. Where they overlap, their scores are averaged."""
    window_steps = predictions.truth.shape[1]
    patients = predictions.patient_of_window
    step_seconds = predictions.recipe.window_samples / predictions.recipe.sfreq / window_steps
    for rows in predictions.by_recording():
        # A step of the output can be several samples long.
        starts = predictions.start_of_window[rows] * window_steps // predictions.recipe.window_samples
        n_steps = starts[-1] + window_steps
        truth = np.zeros(n_steps, bool)
        known = np.zeros(n_steps, bool)
        summed_score = np.zeros(n_steps, np.float32)
        n_windows = np.zeros(n_steps, np.float32)
        for row, start in enumerate(starts, start=rows.start):
            steps = slice(start, start + window_steps)
            truth[steps] = predictions.truth[row, :, column]
            known[steps] = predictions.known[row]
            summed_score[steps] += predictions.score[row, :, column]
            n_windows[steps] += 1
        score = summed_score / np.maximum(n_windows, 1)
        yield Timeline(patients[rows.start], truth, score, known, np.broadcast_to(step_seconds, n_steps))


def _step_cases(predictions: Predictions, column: int, thresholds: Sequence[float]) -> Cases:
    """Each time step whose label is known, once."""
    truths = []
    scores = []
    patients = []
    for timeline in timelines(predictions, column):
        truths.append(timeline.truth[timeline.known])
        scores.append(timeline.score[timeline.known])
        patients.append(np.full(timeline.known.sum(), timeline.patient, np.int16))
    score = np.concatenate(scores)
    return Cases(np.concatenate(truths), score, flag(score, thresholds[column]), np.concatenate(patients))


def _window_cases(predictions: Predictions, column: int, thresholds: Sequence[float]) -> Cases:
    """Whether a window holds the artifact at all, scored by its highest step."""
    known = predictions.known
    truth = (predictions.truth[..., column] & known).any(axis=1)
    score = predictions.score[..., column].max(axis=1, where=known, initial=0)
    cases = Cases(truth, score, flag(score, thresholds[column]), predictions.patient_of_window)
    # A window counts as clean only if all of it is known.
    return cases.select(truth | known.all(axis=1))


def find_events(timeline: Timeline, threshold: float) -> list[Event]:
    """Each labelled event, each false alarm, and each clean gap without one, with their peak scores.

    A detection that touches no event is a false alarm. So is a gap of which more than half is flagged: otherwise
    flagging nearly everything would be perfect.
    """
    _, truth, score, known, seconds = timeline
    flagged = flag(score, threshold) & known

    events = []
    for start, stop in find_runs(truth & known):
        events.append(Event(is_labelled=True, score=score[start:stop].max()))

    in_false_alarm = np.zeros(len(truth), bool)
    for start, stop in find_runs(flagged):
        if not truth[start:stop].any():
            in_false_alarm[start:stop] = True
            events.append(Event(is_labelled=False, score=score[start:stop].max()))

    for start, stop in find_runs(~truth & known):
        if in_false_alarm[start:stop].any():
            continue
        gap_score = score[start:stop]
        gap_flagged = flagged[start:stop]
        if np.average(gap_flagged, weights=seconds[start:stop]) > _MAX_SPILL:
            events.append(Event(is_labelled=False, score=gap_score.max()))
        else:
            # What is flagged here spills over from an event, and is not held against the model.
            events.append(Event(is_labelled=False, score=gap_score[~gap_flagged].max()))
    return events


def cases_of_events(all_timelines: Iterable[Timeline], threshold: float) -> Cases:
    """What `find_events` gives for each recording, with the hours of each patient in which the labels are known."""
    events = []
    patient_of_event = []
    patients = []
    known_seconds = []
    for timeline in all_timelines:
        patients.append(timeline.patient)
        known_seconds.append(timeline.seconds[timeline.known].sum())
        for event in find_events(timeline, threshold):
            events.append(event)
            patient_of_event.append(timeline.patient)
    truth = np.array([event.is_labelled for event in events], bool)
    score = np.array([event.score for event in events], np.float32)
    hours = np.bincount(patients, known_seconds) / _SECONDS_PER_HOUR
    return Cases(truth, score, flag(score, threshold), np.array(patient_of_event, int), hours=hours)


def _event_cases(predictions: Predictions, column: int, thresholds: Sequence[float]) -> Cases:
    return cases_of_events(timelines(predictions, column), thresholds[column])


def _known_targets(predictions: Predictions, column: int, flagged: np.ndarray) -> Cases:
    """Each of a window's targets as a case of its own. `flagged` is (windows, targets)."""
    patient = np.broadcast_to(predictions.patient_of_window[:, None], flagged.shape)
    cases = Cases(predictions.truth[..., column], predictions.score[..., column], flagged, patient)
    return cases.select(predictions.known)


def _epoch_cases(predictions: Predictions, column: int, thresholds: Sequence[float]) -> Cases:
    """Each epoch of each window."""
    flagged = flag(predictions.score[..., column], thresholds[column])
    return _known_targets(predictions, column, flagged)


def _chosen_class_cases(predictions: Predictions, column: int, thresholds: Sequence[float]) -> Cases:
    """Each window, or each of its channels, which gets one of the classes."""
    flagged = choose_class(predictions.score, thresholds) == column
    return _known_targets(predictions, column, flagged)


STEP = Level("step", _step_cases)
WINDOW = Level("window", _window_cases)
EVENT = Level("event", _event_cases)
EPOCH = Level("epoch", _epoch_cases)
CHOSEN_CLASS = Level("window", _chosen_class_cases)
