"""Judging whole channels, as an EEG technician would."""

import re
from collections.abc import Sequence

import numpy as np

from eeg_artifacts.cleaning.analysis import INTERVAL, Analysis, Status
from eeg_artifacts.cleaning.decisions import Action, Reason
from eeg_artifacts.errors import listing
from eeg_artifacts.formats.picks import sites_of
from eeg_artifacts.formats.source import Segment
from eeg_artifacts.signals.channels import electrodes, position
from eeg_artifacts.signals.conditioning import FRAME_RATE
from eeg_artifacts.utils.masks import covered_length, find_row_runs

MIN_DEAD = 0.9  # The fraction of the time that is flat or missing.
MIN_BAD = 0.8  # The fraction with electrode artifacts, or without contact.
MIN_SECONDS = 10.0  # Fewer can be one artifact.
MIN_FAILING = 0.15  # The fraction of all channels' time that a channel's own faults would have rejected.
MIN_COSTLY = 0.03  # From this fraction on, there is a warning.
EPOCH_MARGIN = 1.0  # Seconds either side of a fault that are lost with the epoch around it.

MAX_OFF_CORRELATION = 0.35  # A lead that is off shares nothing with any other,
MIN_USUAL_CORRELATION = 0.7  # where most channels do,
MAX_OFF_LEVEL = 0.1  # or holds next to nothing but mains.
MIN_CHANNELS = 6  # To say what most channels do.
MAX_REFERENCE_SIZE = 0.08  # Of the other channels' range. A stored reference may hold a step or two of noise.
MIN_REFERENCE_TREND = 0.25  # The correlation between the channels' levels and their distances from a reference.
_USUAL_REFERENCES = {"Cz", "FCz", "CPz", "Fz", "Pz", "Fpz", "AFz", "A1", "A2", "M1", "M2", "TP9", "TP10"}
_WINDOW = 4 * FRAME_RATE


class Contact:
    """How each channel of a stretch compares with the others, in every second window of 4 s.

    Attributes
    ----------
    off : list of ndarray
        Intervals in which a lead is off.
    log_levels : ndarray
        For each channel, the sum over `n_windows` of the logarithm of its level.
    """

    def __init__(self, segment: Segment) -> None:
        self.rows = np.array(segment.rows)
        self.time = segment.onset
        self.off = [np.empty(0, INTERVAL)]
        self.n_windows = 0
        self.log_levels = np.zeros(len(self.rows))

    def add(self, coarse: np.ndarray) -> None:
        """Take in the next (channels, frames) of the recording without its steady lines."""
        n_channels, n_frames = coarse.shape
        starts = np.arange(0, n_frames - _WINDOW + 1, 2 * _WINDOW)
        edges = self.time + np.append(starts, n_frames) / FRAME_RATE
        self.time = edges[-1]
        if not len(starts) or n_channels < 2:
            return
        windows = coarse[:, starts[:, None] + np.arange(_WINDOW)].transpose(1, 0, 2)
        windows = np.diff(windows.astype(float))  # Drift would correlate by chance.
        levels = np.linalg.norm(windows, axis=-1) + 1e-30
        windows /= levels[..., None]
        self.log_levels += np.log(levels).sum(axis=0)
        self.n_windows += len(windows)

        best = np.abs(windows @ windows.transpose(0, 2, 1) * (1 - np.eye(n_channels))).max(axis=-1)
        is_expected = (np.median(best, axis=1, keepdims=True) > MIN_USUAL_CORRELATION) & (n_channels >= MIN_CHANNELS)
        is_alone = (best < MAX_OFF_CORRELATION) & is_expected
        is_faint = levels < MAX_OFF_LEVEL * np.median(levels, axis=1, keepdims=True)
        channels, firsts, stops = find_row_runs((is_alone | is_faint).T).T
        off = np.zeros(len(channels), INTERVAL)
        off["row"] = self.rows[channels]
        off["start"] = edges[firsts]
        off["stop"] = edges[stops]
        self.off.append(off)


def _log_levels(found: Analysis, contacts: Sequence[Contact]) -> dict[int, float]:
    """The mean for each good channel."""
    sums = np.zeros(len(found.source.ch_names))
    counts = np.zeros_like(sums)
    for contact in contacts:
        sums[contact.rows] += contact.log_levels
        counts[contact.rows] += contact.n_windows
    return {row: sums[row] / max(counts[row], 1) for row in found.rows_with(Status.OK)}


def _is_reference(found: Analysis, row: int, log_levels: dict[int, float]) -> bool:
    """Whether a flat channel is the one that the others were measured against."""
    segment = next(each for each in found.segments if row in each.rows)
    middle = segment.n_samples // 2
    second = segment.read(middle, min(middle + round(segment.sfreq), segment.n_samples))
    own = second[list(segment.rows).index(row)]
    if not np.abs(own).max() <= MAX_REFERENCE_SIZE * np.median(np.ptp(np.nan_to_num(second), axis=1)):
        return False
    if re.fullmatch(r"(EEG )?V?REF|Vertex Reference", found.source.ch_names[row], re.IGNORECASE):
        return True
    sites = dict(zip(found.rows, sites_of(found.source, found.rows), strict=True))
    if len(electrodes(sites[row])) != 1:
        return False
    others = [other for other in log_levels if other != row and len(electrodes(sites[other])) == 1]
    if len(others) < MIN_CHANNELS:
        return electrodes(sites[row])[0] in _USUAL_REFERENCES
    # Near its reference a channel is small, since the two electrodes see much the same.
    places = np.array([position(sites[each]) for each in (row, *others)])
    distances = np.linalg.norm(places[1:] - places[0], axis=1)
    levels = np.array([log_levels[other] for other in others])
    return bool(np.ptp(levels) > 0 and np.corrcoef(distances, levels)[0, 1] >= MIN_REFERENCE_TREND)


def _fraction(found: Analysis, intervals: np.ndarray, row: int, ignored: np.ndarray) -> float:
    """The fraction of a channel's time that its intervals cover, leaving out the `ignored` (start, stop) spans."""
    own = intervals[intervals["row"] == row]
    spans = np.concatenate([np.column_stack([own["start"], own["stop"]]), ignored])
    lost = covered_length(*ignored.T)
    kept = found.seconds[row] - lost
    return (covered_length(*spans.T) - lost) / kept if kept >= 1 else 0.0


def _status(found: Analysis, intervals: np.ndarray, row: int, ignored: np.ndarray, off: np.ndarray) -> Status:
    is_empty = np.isin(intervals["reason"], (Reason.MISSING, Reason.FLAT))
    if _fraction(found, intervals[is_empty], row, ignored) >= MIN_DEAD:
        return Status.DEAD
    is_faulty = intervals["label"] == found.labels.index("elec")
    is_long = found.seconds[row] - covered_length(*ignored.T) >= MIN_SECONDS
    if is_long and _fraction(found, np.append(intervals[is_faulty], off), row, ignored) >= MIN_BAD:
        return Status.BAD
    return Status.OK


def _costs(found: Analysis, intervals: np.ndarray, ignored: np.ndarray) -> dict[int, float]:
    """For each good channel, the seconds that its faults would reject while most other channels are sound."""
    good = [row for row in found.rows if found.status[row] == Status.OK]
    is_fault = np.isin(intervals["reason"], (Reason.MISSING, Reason.FLAT, Reason.CLIPPED))
    faults = intervals[is_fault & np.isin(intervals["row"], good)]
    if not len(faults) or len(good) < 2:
        return {}
    n_seconds = int(np.ceil(found.source.duration))
    lost = np.zeros((len(good), n_seconds), bool)
    for row, start, stop in faults[["row", "start", "stop"]].tolist():
        lost[good.index(row), max(round(start - EPOCH_MARGIN), 0) : round(stop + EPOCH_MARGIN)] = True
    lost[:, 2 * lost.sum(axis=0) > len(good)] = False
    for start, stop in ignored.tolist():
        lost[:, int(start) : int(np.ceil(stop))] = False
    return dict(zip(good, lost.sum(axis=1).tolist(), strict=True))


def _warn(found: Analysis, rows: Sequence[int], message: str) -> None:
    if rows:
        found.source.warn(f"{listing([found.source.ch_names[row] for row in rows], 12)}: {message}")


def judge_channels(found: Analysis, intervals: np.ndarray, contacts: Sequence[Contact]) -> list[int]:
    """Fill in each channel's status, and warn of those that need the user's attention.

    Returns
    -------
    list of int
        The channels that hold no EEG to repair. One that is bad because it fails now and then is not among them.
    """
    off = np.concatenate([each for contact in contacts for each in contact.off])
    ignored = np.clip(np.array(found.source.bad_spans(), float).reshape(-1, 2), 0, found.source.duration)
    for row in found.rows:
        if found.seconds[row]:
            found.status[row] = _status(found, intervals, row, ignored, off)
        elif found.source.ch_names[row] in found.source.bads:
            found.status[row] = Status.MARKED_BAD
        else:
            found.status[row] = Status.NOT_EXAMINED

    suspects = found.rows_with(Status.DEAD) + found.rows_with(Status.BAD)
    levels = _log_levels(found, contacts)
    references = [row for row in suspects if levels and _is_reference(found, row, levels)]
    if len(references) == 1:
        found.status[references[0]] = Status.REFERENCE
    for status in (Status.DEAD, Status.BAD):
        _warn(found, found.rows_with(status), f"{status} throughout. Drop or interpolate such channels.")
    hopeless = found.rows_with(Status.DEAD) + found.rows_with(Status.BAD)

    kept = found.source.duration - covered_length(*ignored.T)
    costs = _costs(found, intervals, ignored)
    failing = [row for row, cost in costs.items() if cost >= max(MIN_FAILING * kept, MIN_SECONDS)]
    for row in failing:
        found.status[row] = Status.BAD
    _warn(
        found, failing, "flat or clipped so often that it is marked bad, so that the other channels keep their epochs."
    )
    if (intervals["action"] == Action.REJECT).any():
        costly = [
            row for row, cost in costs.items() if row not in failing and cost >= max(MIN_COSTLY * kept, MIN_SECONDS / 2)
        ]
        seconds = max((costs[row] for row in costly), default=0)
        _warn(found, costly, f"its faults reject up to {seconds:.0f} s on all channels. Mark it bad to keep that time.")
    return hopeless
