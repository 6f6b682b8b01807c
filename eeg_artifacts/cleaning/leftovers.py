"""Telling the user what was found and could not be removed."""

import numpy as np

from eeg_artifacts.cleaning.analysis import Analysis
from eeg_artifacts.cleaning.decisions import Action, Reason
from eeg_artifacts.utils.masks import covered_length

MIN_EVENTS = 5
MIN_SECONDS = 5.0
MIN_LEFT = 0.5  # The fraction of the eye artifacts, by size, from which they count as mostly left.
_WHY = {
    Reason.MAY_BE_BRAIN: (
        "they may be brain activity: the EEG looks like sleep or disease, as it can after a strong low-pass filter, or "
        "they lack the pattern of two eyes. If the person was awake, clean before filtering, or raise the sensitivity"
    ),
    Reason.UNSURE: "the model is unsure of them. Give it the channels near the eyes, or raise the sensitivity",
    Reason.BAD_CHANNEL: "they lie on bad channels. Drop or interpolate those",
    Reason.TOO_LARGE: "a repair would leave far more than the EEG. Drop that time",
}


def _count_events(intervals: np.ndarray) -> int:
    """Intervals that overlap, on whichever channels, are one event. They are sorted by their start."""
    if not len(intervals):
        return 0
    reached = np.maximum.accumulate(intervals["stop"])
    starts_anew = intervals["start"][1:] > reached[:-1]
    return 1 + int(starts_anew.sum())


def _warn_of_eyes(analysis: Analysis) -> None:
    """Warn if most of the eyes' artifacts were left, with the reason that holds for most of them."""
    eyes = analysis.of_label("eyem")
    left = eyes[eyes["action"] != Action.REPAIR]
    count = _count_events(left)
    if count < MIN_EVENTS or left["size"].sum() <= MIN_LEFT * eyes["size"].sum():
        return
    size_by_reason = np.bincount(left["reason"], weights=left["size"])
    reason = Reason(int(size_by_reason.argmax()))
    analysis.source.warn(f"{count} blinks or eye movements were found and left, because {_WHY[reason]}.")


def _seconds(intervals: np.ndarray) -> float:
    return covered_length(intervals["start"], intervals["stop"])


def warn_of_leftovers(analysis: Analysis) -> None:
    """Warn if the eyes' artifacts were mostly left, or much time is rejected that the user would not expect."""
    actions = analysis.actions or {}
    if actions.get("eyem") == "repair":
        _warn_of_eyes(analysis)

    is_too_large = analysis.intervals["reason"] == Reason.TOO_LARGE
    too_large = _seconds(analysis.intervals[is_too_large])
    if too_large >= MIN_SECONDS:
        analysis.source.warn(
            f"{too_large:.0f} s hold artifacts that are too large to repair, and are rejected. "
            "If they come from a scanner or a stimulator, remove them first with a method made for that."
        )

    if actions.get("pulse") == "reject" and _seconds(analysis.of_label("pulse")) > analysis.source.duration / 2:
        analysis.source.warn(
            "the heartbeat shows most of the time, and all of that is rejected. "
            "Set the action for pulse to repair or keep."
        )
