"""A result as a review that nobody has edited, which `clean --labels` turns into the same copy again."""

from typing import NamedTuple

import numpy as np

from eeg_artifacts.cleaning import record
from eeg_artifacts.cleaning.analysis import Analysis, Status
from eeg_artifacts.cleaning.decisions import ACTIONS, REASONS, Action, Reason
from eeg_artifacts.labels.review import BAD_CHANNEL, COLUMNS, CONTENTS, DECIDERS, GOOD_CHANNEL, REVIEW, Decider
from eeg_artifacts.labels.writing import header_text
from eeg_artifacts.utils.text import as_csv

Cells = tuple[str, ...]  # One for each of `COLUMNS`.


class Review(NamedTuple):
    """The parts of a review file, in the order in which they are written."""

    name: str  # Of the file.
    header: str  # The notes and the line of column names.
    intervals: np.ndarray  # `Analysis.intervals`, in their order, with the action and the reason to write.
    other_rows: list[Cells]  # Rows of an earlier label file that are no interval, such as "no artifact".
    channel_rows: list[Cells]


def _header(analysis: Analysis) -> str:
    notes = {"contents": CONTENTS} | record.provenance(analysis.settings, record.UNKNOWN)
    for key in ("recording", "labels"):  # The signature tells the recording, even as a Raw.
        notes.pop(key, None)
    notes |= analysis.review_notes
    notes["signal"] = analysis.signature
    stem = analysis.source.stem + REVIEW.removesuffix(".csv")
    return header_text(stem, analysis.source.duration, notes) + as_csv([COLUMNS])


def as_reviewed(intervals: np.ndarray, bad_rows: list[int]) -> np.ndarray:
    """A copy with the actions that were asked for, in which every `keep` that is the model's has a reason."""
    intervals = intervals.copy()
    intervals["action"] = intervals["asked"]
    is_unexplained = (intervals["action"] == Action.KEEP) & (intervals["reason"] == Reason.NONE)
    is_unexplained &= intervals["decider"] == Decider.MODEL
    intervals["reason"][is_unexplained] = Reason.TYPE_IS_KEPT
    intervals["reason"][is_unexplained & np.isin(intervals["row"], bad_rows)] = Reason.BAD_CHANNEL
    return intervals


def _channel_rows(analysis: Analysis) -> list[Cells]:
    """A row for each channel that is bad, and for each that a label file called good."""
    rows: list[Cells] = []
    stop = f"{analysis.source.duration:.4f}"
    for row in analysis.rows:
        is_bad = analysis.status[row] in (Status.BAD, Status.DEAD)
        if is_bad or row in analysis.channel_deciders:
            label = BAD_CHANNEL if is_bad else GOOD_CHANNEL
            decider = DECIDERS[analysis.channel_deciders.get(row, Decider.MODEL)]
            rows.append((analysis.source.ch_names[row], "0.0000", stop, label, "1.0000", "keep", decider, ""))
    return rows


def review_of(analysis: Analysis) -> Review:
    """What the report needs to save a review."""
    bad_rows = [row for row in analysis.rows if analysis.status[row] != Status.OK]
    return Review(
        name=analysis.source.stem + REVIEW,
        header=_header(analysis),
        intervals=as_reviewed(analysis.intervals, bad_rows),
        other_rows=analysis.other_rows,
        channel_rows=_channel_rows(analysis),
    )


def review_text(analysis: Analysis) -> str:
    """The whole file."""
    review = review_of(analysis)
    labels = analysis.labels
    fields = ["row", "start", "stop", "label", "confidence", "action", "decider", "reason"]
    rows: list[Cells] = []
    for row, start, stop, label, confidence, action, decider, reason in review.intervals[fields].tolist():
        place = (analysis.source.ch_names[row], f"{start:.4f}", f"{stop:.4f}")
        rows.append((*place, labels[label], f"{confidence:.4f}", ACTIONS[action], DECIDERS[decider], REASONS[reason]))
    return review.header + as_csv([*rows, *review.other_rows, *review.channel_rows])
