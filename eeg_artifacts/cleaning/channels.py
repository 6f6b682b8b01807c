"""Judging whole channels, as an EEG technician would."""

import math
from collections.abc import Sequence

import numpy as np

from eeg_artifacts.cleaning.analysis import Analysis, Status
from eeg_artifacts.cleaning.contact import Contact
from eeg_artifacts.cleaning.decisions import FAULT_REASONS, Action, Reason
from eeg_artifacts.cleaning.reference import find_reference
from eeg_artifacts.errors import listing
from eeg_artifacts.utils.masks import covered_length

MIN_DEAD = 0.9  # The fraction of the time that is flat or missing.
MIN_BAD = 0.8  # The fraction with electrode artifacts, or without contact.
MIN_SECONDS = 10.0  # Fewer can be one artifact.
MIN_FAILING = 0.15  # The fraction of all channels' time that a channel's own faults would have rejected.
MIN_COSTLY = 0.03  # From this fraction on, there is a warning.
EPOCH_MARGIN = 1.0  # Seconds either side of a fault that are lost with the epoch around it.

_MAX_NAMED = 12


def _fraction(analysis: Analysis, intervals: np.ndarray, row: int, ignored: np.ndarray) -> float:
    """The fraction of a channel's time that its intervals cover, leaving out the `ignored` (start, stop) spans."""
    ignored_seconds = covered_length(*ignored.T)
    counted_seconds = analysis.seconds[row] - ignored_seconds
    if counted_seconds < 1:
        return 0.0
    on_row = intervals[intervals["row"] == row]
    spans = np.column_stack([on_row["start"], on_row["stop"]])
    with_ignored = np.concatenate([spans, ignored])
    return (covered_length(*with_ignored.T) - ignored_seconds) / counted_seconds


def _status(analysis: Analysis, intervals: np.ndarray, row: int, ignored: np.ndarray, off: np.ndarray) -> Status:
    """What a channel is by its own intervals, and by those in which its lead is `off`."""
    if not analysis.seconds[row]:
        if analysis.source.ch_names[row] in analysis.source.bads:
            return Status.MARKED_BAD
        return Status.NOT_EXAMINED

    empty = intervals[np.isin(intervals["reason"], (Reason.MISSING, Reason.FLAT))]
    if _fraction(analysis, empty, row, ignored) >= MIN_DEAD:
        return Status.DEAD

    if analysis.seconds[row] - covered_length(*ignored.T) < MIN_SECONDS:
        return Status.OK
    electrode_artifacts = intervals[intervals["label"] == analysis.labels.index("elec")]
    if _fraction(analysis, np.append(electrode_artifacts, off), row, ignored) >= MIN_BAD:
        return Status.BAD
    return Status.OK


def _costs(analysis: Analysis, intervals: np.ndarray, ignored: np.ndarray) -> dict[int, float]:
    """For each good channel, the seconds that its faults would reject while most other channels are sound."""
    good = analysis.rows_with(Status.OK)
    is_fault = np.isin(intervals["reason"], FAULT_REASONS)
    faults = intervals[is_fault & np.isin(intervals["row"], good)]
    if not len(faults) or len(good) < 2:
        return {}

    is_lost = np.zeros((len(good), math.ceil(analysis.source.duration)), bool)  # By channel and second.
    for row, start, stop in faults[["row", "start", "stop"]].tolist():
        first_second = max(round(start - EPOCH_MARGIN), 0)
        stop_second = round(stop + EPOCH_MARGIN)
        is_lost[good.index(row), first_second:stop_second] = True
    most_fail = 2 * is_lost.sum(axis=0) > len(good)
    is_lost[:, most_fail] = False
    for start, stop in ignored.tolist():
        is_lost[:, int(start) : math.ceil(stop)] = False
    return dict(zip(good, is_lost.sum(axis=1).tolist(), strict=True))


def _warn(analysis: Analysis, rows: Sequence[int], message: str) -> None:
    rows = [row for row in rows if row not in analysis.channel_deciders]  # Someone has already dealt with those.
    if rows:
        names = [analysis.source.ch_names[row] for row in rows]
        analysis.source.warn(f"{listing(names, _MAX_NAMED)}: {message}")


def _judge_costs(analysis: Analysis, intervals: np.ndarray, ignored: np.ndarray) -> None:
    """Mark bad the channels whose faults would cost the others much of their time, and warn of lesser costs."""
    seconds = analysis.source.duration - covered_length(*ignored.T)
    min_failing = max(MIN_FAILING * seconds, MIN_SECONDS)
    min_costly = max(MIN_COSTLY * seconds, MIN_SECONDS / 2)
    costs = _costs(analysis, intervals, ignored)

    failing = [row for row, cost in costs.items() if cost >= min_failing]
    for row in failing:
        analysis.status[row] = Status.BAD
    message = "flat or clipped so often that it is marked bad, so that the other channels keep their epochs."
    _warn(analysis, failing, message)

    if (intervals["action"] == Action.REJECT).any():
        costly = [row for row, cost in costs.items() if min_costly <= cost < min_failing]
        max_cost = max((costs[row] for row in costly), default=0)
        message = f"its faults reject up to {max_cost:.0f} s on all channels. Mark it bad to keep that time."
        _warn(analysis, costly, message)


def judge_channels(analysis: Analysis, intervals: np.ndarray, contacts: Sequence[Contact]) -> list[int]:
    """Fill in each channel's status, and warn of those that need the user's attention.

    Returns
    -------
    list of int
        The channels that hold no EEG to repair. One that is bad because it fails now and then is not among them.
    """
    off = np.concatenate([np.concatenate(contact.off) for contact in contacts])
    ignored = np.array(analysis.source.bad_spans(), float).reshape(-1, 2)
    ignored = np.clip(ignored, 0, analysis.source.duration)
    for row in analysis.rows:
        analysis.status[row] = _status(analysis, intervals, row, ignored, off)
    find_reference(analysis, contacts)

    hopeless = []
    for status in (Status.DEAD, Status.BAD):
        rows = analysis.rows_with(status)
        message = f"{status} throughout."
        if "bads" not in analysis.settings:
            message += " Drop or interpolate such channels."
        _warn(analysis, rows, message)
        hopeless += rows
    _judge_costs(analysis, intervals, ignored)
    return hopeless
