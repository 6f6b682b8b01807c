"""True and found intervals on one time axis, and their scores.

The time is cut wherever any interval or window starts or stops. Nothing changes within such a step, so counting each by
its length is exact, and needs no sampling rate.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from eeg_artifacts.corpus.prepared import MAJORITY
from eeg_artifacts.labels.intervals import Interval
from eeg_artifacts.labels.marks import START, STOP, UNSURE, rasterise, to_marks
from experiments.scoring import bootstrap, levels, metrics
from experiments.scoring.counts import Cases
from experiments.scoring.levels import Timeline
from experiments.scoring.results import LevelName, Scores
from experiments.scoring.scores import report_levels
from experiments.scoring.thresholds import DEFAULT_THRESHOLD

WINDOW_SECONDS = 5  # As in a recipe by default.
_TICKS_PER_SECOND = 1_000_000
_RANKING_FIGURES = ("auc", "average_precision")  # A label file holds decisions, which cannot be ranked.


class Comparison(NamedTuple):
    """One recording's true and found labels."""

    patient: str
    seconds: np.ndarray  # Each step's length.
    truth: np.ndarray  # (channels, classes, steps)
    found: np.ndarray  # (channels, classes, steps)
    known: np.ndarray  # (channels, steps)

    def on_any_channel(self) -> "Comparison":
        """As one row, in which a class counts if any channel has it."""
        truth = self.truth.max(axis=0, keepdims=True)
        found = self.found.max(axis=0, keepdims=True)
        known = self.known.min(axis=0, keepdims=True) | truth.max(axis=1)
        return self._replace(truth=truth, found=found, known=known)

    def of_any_type(self) -> "Comparison":
        """With one class, which stands for all."""
        return self._replace(truth=self.truth.max(axis=1, keepdims=True), found=self.found.max(axis=1, keepdims=True))

    def finding(self, everything: bool) -> "Comparison":
        """The same for a tool that finds everything, or nothing."""
        return self._replace(found=np.full_like(self.found, everything))


def compare(
    patient: str,
    true: Sequence[Interval],
    found: Sequence[Interval],
    classes: Sequence[str],
    channels: Sequence[str],
    duration: float,
) -> Comparison:
    """Lay two sets of labels over one recording. Channels whose truth is never known are left out.

    Parameters
    ----------
    patient : str
    true, found : sequence of Interval
        Where either has several raters, half of them must agree. Time that `found` calls unknown is not flagged.
    classes, channels : sequence of str
        What is scored.
    duration : float
        The recording's length in seconds.

    Returns
    -------
    Comparison
    """
    n_ticks = round(duration * _TICKS_PER_SECOND)
    both = [to_marks(intervals, classes, channels, _TICKS_PER_SECOND, n_ticks) for intervals in (true, found)]
    window_edges = np.arange(0, n_ticks, WINDOW_SECONDS * _TICKS_PER_SECOND)
    mark_edges = [marks[:, [START, STOP]].ravel() for marks, _ in both]
    edges = np.unique(np.concatenate([window_edges, [n_ticks], *mark_edges]))

    masks = []
    for marks, n_raters in both:
        marks[:, [START, STOP]] = np.searchsorted(edges, marks[:, [START, STOP]])
        raster = rasterise(marks, n_raters, 0, len(edges) - 1, len(classes), len(channels))
        masks.append(raster.mean(axis=0) >= MAJORITY)
    true_mask, found_mask = masks
    known = ~true_mask[:, UNSURE]
    rows = known.any(axis=1)
    truth = true_mask[:, : len(classes)] & known[:, None]
    seconds = np.diff(edges) / _TICKS_PER_SECOND
    return Comparison(patient, seconds, truth[rows], found_mask[rows, : len(classes)], known[rows])


def _timelines(comparisons: Sequence[Comparison], column: int) -> Iterator[Timeline]:
    patients = sorted({comparison.patient for comparison in comparisons})
    for patient, seconds, truth, found, known in comparisons:
        for row in range(len(known)):
            score = found[row, column].astype(np.float32)
            yield Timeline(patients.index(patient), truth[row, column], score, known[row], seconds)


def _step_cases(timeline: Timeline) -> Cases:
    """Each step weighs its length in seconds."""
    patient = np.full(len(timeline.truth), timeline.patient)
    cases = Cases(timeline.truth, timeline.score, timeline.score > 0, patient, weight=timeline.seconds)
    return cases.select(timeline.known)


def _window_cases(timeline: Timeline) -> Cases:
    """Each whole window, by the rules for a model's windows."""
    ends = np.cumsum(timeline.seconds)
    window_of_step = ((ends - timeline.seconds / 2) // WINDOW_SECONDS).astype(int)
    n_windows = round(ends[-1] * _TICKS_PER_SECOND) // (WINDOW_SECONDS * _TICKS_PER_SECOND)

    def in_window(mask: np.ndarray) -> np.ndarray:
        return np.bincount(window_of_step, mask)[:n_windows] > 0

    truth = in_window(timeline.truth & timeline.known)
    flagged = in_window((timeline.score > 0) & timeline.known)
    cases = Cases(truth, flagged.astype(np.float32), flagged, np.full(n_windows, timeline.patient), np.ones(n_windows))
    return cases.select(truth | ~in_window(~timeline.known))


def _joined(parts: Sequence[Cases]) -> Cases:
    return Cases(
        truth=np.concatenate([part.truth for part in parts]),
        score=np.concatenate([part.score for part in parts]),
        flagged=np.concatenate([part.flagged for part in parts]),
        patient=np.concatenate([part.patient for part in parts]),
        weight=np.concatenate([np.asarray(part.weight) for part in parts]),
    )


def score_comparisons(comparisons: Sequence[Comparison], classes: Sequence[str]) -> Scores:
    """Score the rows of these recordings at the levels of a model that predicts time steps."""
    draws = bootstrap.draw_patients(len({comparison.patient for comparison in comparisons}))
    tallies: dict[LevelName, list[metrics.Tally]] = {"step": [], "window": [], "event": []}
    for column in range(len(classes)):
        timelines = list(_timelines(comparisons, column))
        cases_by_level: dict[LevelName, Cases] = {
            "step": _joined([_step_cases(timeline) for timeline in timelines]),
            "window": _joined([_window_cases(timeline) for timeline in timelines]),
            "event": levels.cases_of_events(timelines, DEFAULT_THRESHOLD),
        }
        for level, cases in cases_by_level.items():
            tally = metrics.tally(cases, draws)
            metrics.leave_undefined(tally.figures, _RANKING_FIGURES)
            tallies[level].append(tally)
    return report_levels(tallies, classes)
