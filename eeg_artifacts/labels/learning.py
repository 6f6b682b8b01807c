"""What a review teaches a model."""

from collections.abc import Mapping, Sequence

from eeg_artifacts.labels.intervals import ALL_CHANNELS, Interval
from eeg_artifacts.labels.review import BAD_CHANNEL, TYPE_IS_KEPT, Decider, action_in, channel_mark_in, decider_in
from eeg_artifacts.labels.table import LabelRow, Table
from eeg_artifacts.labels.vocabulary import CLEAN, UNKNOWN, meanings

_SURE_REASONS = (TYPE_IS_KEPT, "missing", "flat", "clipped")  # For a `keep` that leaves no doubt about the artifact.


def _is_in_doubt(row: LabelRow, kept_types: set[str]) -> bool:
    """Whether a row's `keep` may mean that it is no artifact.

    Someone who undoes a repair may think that the wave is the brain's, or only dislike the repair.
    """
    if action_in(row) != "keep":
        return False
    reason = row.cells.get("reason", "").lower()
    if reason:
        return reason not in _SURE_REASONS
    return row.cells.get("label", "").lower() not in kept_types


def rows_to_learn(table: Table, duration: float, label_map: Mapping[str, str]) -> tuple[list[LabelRow], list[LabelRow]]:
    """A review's rows as labels, in which what is in doubt, and all of a bad channel, is unknown.

    Returns
    -------
    by_model, by_others : list of LabelRow
    """
    actions = table.notes.get("actions", "").split()
    kept_types = {entry.removesuffix(":keep") for entry in actions if entry.endswith(":keep")}
    by_model = []
    by_others = []
    for row in table.rows:
        mark = channel_mark_in(row)
        is_clean = meanings(row.cells.get("label", ""), (), label_map) == (CLEAN,)
        if mark == BAD_CHANNEL:
            row.cells |= {"label": UNKNOWN, "start": "0", "stop": str(duration)}
        elif mark:
            continue
        elif _is_in_doubt(row, kept_types) and not is_clean:
            row.cells["label"] = UNKNOWN
        if decider_in(row) == Decider.MODEL and not is_clean:
            by_model.append(row)
        else:
            by_others.append(row)
    return by_model, by_others


def overruled(by_model: Sequence[Interval], by_others: Sequence[Interval]) -> list[Interval]:
    """The model's intervals, without the time that someone called no artifact. A heartbeat goes on through that."""
    clean = sorted((interval for interval in by_others if interval.label == CLEAN), key=lambda interval: interval.start)
    intervals = []
    for interval in by_model:
        start = interval.start
        for other in clean:
            overlaps = other.start < interval.stop and other.stop > start
            if overlaps and other.channel in (ALL_CHANNELS, interval.channel) and interval.label != "pulse":
                intervals.append(interval._replace(start=start, stop=other.start))
                start = other.stop
        intervals.append(interval._replace(start=start))
    return [interval for interval in intervals if interval.stop > interval.start]
