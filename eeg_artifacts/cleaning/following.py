"""Doing what a label file says: its rows take the place of the model's findings."""

from collections.abc import Sequence

import numpy as np

from eeg_artifacts.cleaning.analysis import Analysis, Status
from eeg_artifacts.cleaning.asked import AskedRepairs
from eeg_artifacts.cleaning.decisions import FAULT_REASONS, REASONS, Action, Reason
from eeg_artifacts.cleaning.orders import ORDER, Part, frame_mask, part_of
from eeg_artifacts.cleaning.overruling import NO_MATCH, Findings, Plan
from eeg_artifacts.cleaning.repair import Removal
from eeg_artifacts.formats.source import Segment
from eeg_artifacts.labels.review import Decider
from eeg_artifacts.signals.conditioning import FRAME_RATE

MIN_REMOVED = 0.1  # The fraction of a row's standard deviation below which an asked-for repair gets a warning.
MAX_AT_EDGE = 50.0  # Microvolts of artifact at the edge of a repair, from which it gets one too.
_ROUNDING = 6e-5 * FRAME_RATE  # Frames by which a time with four decimals may miss its own.


class _Frames:
    """Turns intervals into orders on one segment."""

    def __init__(self, analysis: Analysis, segment: Segment) -> None:
        self.segment = segment
        self.n_frames = int(np.ceil(segment.duration * FRAME_RATE - 1e-6))
        self.parts = np.array([part_of(label) for label in analysis.labels] + [Part.SLOW])  # The last is no artifact.
        self.channels = np.full(len(analysis.source.ch_names), -1)
        self.channels[list(segment.rows)] = np.arange(len(segment.rows))

    def _in_frames(self, times: np.ndarray) -> np.ndarray:
        """Times as frames of the segment: whole ones where they only seem not to be, and held within it."""
        frames = np.maximum((times - self.segment.onset) * FRAME_RATE, 0)
        is_whole = np.abs(frames - np.rint(frames)) <= _ROUNDING
        is_at_end = frames >= self.segment.duration * FRAME_RATE - _ROUNDING
        frames[is_whole] = np.rint(frames[is_whole])
        frames[is_at_end] = self.n_frames
        return frames

    def orders(self, intervals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The orders for those of the intervals that reach into the segment, and the indices of these."""
        orders = np.zeros(len(intervals), ORDER)
        orders["row"] = self.channels[intervals["row"]]
        orders["first"] = self._in_frames(intervals["start"])
        orders["last"] = self._in_frames(intervals["stop"])
        orders["start"] = np.floor(orders["first"])
        orders["stop"] = np.ceil(orders["last"])
        orders["part"] = self.parts[intervals["label"]]
        orders["action"] = intervals["asked"]
        orders["is_fault"] = np.isin(intervals["reason"], FAULT_REASONS)
        inside = np.flatnonzero((orders["row"] >= 0) & (orders["last"] > orders["first"]))
        return orders[inside], inside


def _on_row(orders: np.ndarray, row: int) -> np.ndarray:
    return orders[orders["row"] == row]


def _counts(mask: np.ndarray, orders: np.ndarray) -> np.ndarray:
    """How many frames of each order are in the mask."""
    sums = np.append(0, np.cumsum(mask))
    return sums[orders["stop"]] - sums[orders["start"]]


def _untouched_frames(kept: np.ndarray, deleted: np.ndarray, new: np.ndarray, own: np.ndarray, n: int) -> np.ndarray:
    """Which of a channel's `n` frames must stay as recorded, whatever repair overlaps them.

    They are those that someone `kept`, or `deleted` without putting a `new` row there. A heartbeat goes on under
    everything, so its rows say nothing of other repairs. And a person's `own` repair within a longer row is meant.
    """
    is_replaced = frame_mask(new[new["part"] != Part.HEART], n)
    own = own[own["part"] != Part.HEART]
    untouched = np.zeros(n, bool)
    for undone, is_exempt in ((kept, np.zeros(n, bool)), (deleted, is_replaced)):
        orders = undone[undone["part"] != Part.HEART]
        for start, stop, first, last in orders[["start", "stop", "first", "last"]].tolist():
            is_within = (own["first"] >= first) & (own["last"] <= last) & (own["last"] - own["first"] < last - first)
            frames = ~is_exempt[start:stop]
            for own_start, own_stop in own[is_within][["start", "stop"]].tolist():
                frames[own_start - start : own_stop - start] = False
            untouched[start:stop] |= frames
    return untouched


def _cuts_an_artifact(removal: Removal, order: np.void) -> bool:
    """Whether a repair begins or ends where the model sees a large slow artifact, of which a sharp rest is left."""
    segment = removal.segment
    for edge in (order["first"], order["last"]):
        sample = round(edge * segment.sfreq / FRAME_RATE)
        if 0 < sample < segment.n_samples:
            left = removal.slow_estimate(sample, sample + 1) - removal(sample, sample + 1)
            if abs(left[order["row"], 0]) > MAX_AT_EDGE:
                return True
    return False


class _Follower:
    """Carries out a plan, segment by segment, and keeps account of what came of each repair."""

    def __init__(self, analysis: Analysis, plan: Plan, findings: Findings) -> None:
        self.analysis = analysis
        self.plan = plan
        self.findings = findings.as_repaired
        n_intervals = len(plan.intervals)
        self.is_done = np.zeros(n_intervals, bool)
        self.is_cut = np.zeros(n_intervals, bool)  # By a row that was kept or deleted.
        self.is_tight = np.zeros(n_intervals, bool)
        self.is_slight = np.zeros(n_intervals, bool)
        self.excuses = np.full(n_intervals, Reason.NOT_EXAMINED)

        # What a finding's row asks for is known to the model, and so is whether it is a fault.
        self.intervals = plan.intervals.copy()
        is_found = plan.matches != NO_MATCH
        self.intervals["reason"] = Reason.NONE
        self.intervals["reason"][is_found] = self.findings["reason"][plan.matches[is_found]]

    def _compare_with_findings(self, orders: np.ndarray, found: np.ndarray, n_frames: int) -> np.ndarray:
        """For one channel: which orders the model would not repair of its own accord. It also sets `is_narrow`."""
        is_beyond = np.zeros(len(orders), bool)
        for part in Part:
            is_part = orders["part"] == part
            alike = found[(found["part"] == part) & ~found["is_fault"]]
            repaired = frame_mask(alike[alike["action"] == Action.REPAIR], n_frames)
            is_beyond[is_part] = _counts(~repaired, orders[is_part]) > 0
            orders["is_narrow"][is_part] &= _counts(frame_mask(alike, n_frames), orders[is_part]) == 0
        return is_beyond

    def _excuse(self, orders: np.ndarray, indices: np.ndarray, blocked: dict[Reason, np.ndarray]) -> np.ndarray:
        """For one channel: note why some repairs can do nothing, and say which have frames that are free."""
        is_blocked = np.any(list(blocked.values()), axis=0)
        is_free = (_counts(~is_blocked, orders) > 0) & ~orders["is_fault"]
        counts = np.array([_counts(frames, orders) for frames in blocked.values()])
        reasons = np.array(list(blocked))[counts.argmax(axis=0)]
        self.excuses[indices] = np.where(is_free, Reason.NOTHING_TO_REMOVE, reasons)
        self.is_cut[indices] |= (_counts(blocked[Reason.OVERRULED], orders) > 0) & (orders["part"] != Part.HEART)
        return is_free

    def follow(self, removal: Removal) -> None:
        """Settle what is removed from one segment."""
        frames = _Frames(self.analysis, removal.segment)
        n_frames = frames.n_frames
        orders, indices = frames.orders(self.intervals)
        found, found_indices = frames.orders(self.findings)
        kept, _ = frames.orders(self.plan.untouched)
        deleted, _ = frames.orders(self.plan.deleted)
        labels = np.array(self.analysis.labels)[self.intervals["label"][indices]]
        orders["is_narrow"] = np.isin(labels, ("eyem", "musc"))
        is_own = (self.intervals["decider"][indices] == Decider.PERSON) & (orders["action"] == Action.REPAIR)
        is_new = self.plan.matches[indices] == NO_MATCH
        causes = self.findings["reason"][found_indices]

        is_asked = np.zeros(len(orders), bool)
        untouched = {}
        for row in np.unique(orders["row"][orders["action"] == Action.REPAIR]).tolist():
            on_row = orders["row"] == row
            untouched[row] = _untouched_frames(
                _on_row(kept, row), _on_row(deleted, row), orders[on_row & is_new], orders[on_row & is_own], n_frames
            )
            blocked = {cause: frame_mask(_on_row(found[causes == cause], row), n_frames) for cause in FAULT_REASONS}
            chosen = np.flatnonzero(on_row & (orders["action"] == Action.REPAIR))
            repairs = orders[chosen]
            is_beyond = self._compare_with_findings(repairs, _on_row(found, row), n_frames)
            orders[chosen] = repairs
            is_free = self._excuse(repairs, indices[chosen], blocked | {Reason.OVERRULED: untouched[row]})
            is_asked[chosen] = is_free & is_beyond
            # The model's own repairs count as done, as they do without a label file.
            is_overruled = ~is_free & (self.excuses[indices[chosen]] == Reason.OVERRULED)
            self.is_done[indices[chosen]] |= ~is_beyond & ~is_overruled & ~repairs["is_fault"]

        kept_beats = kept[kept["part"] == Part.HEART]
        kept_beats["action"] = Action.REJECT  # No heartbeat is removed where anything is rejected.
        removal.settle(np.concatenate([orders, found[found["is_fault"]], kept_beats]), untouched)
        if is_asked.any():
            busy = np.concatenate([orders, found])
            asked = AskedRepairs(removal, orders[is_asked], labels[is_asked], busy, n_frames)
            self._note_outcomes(indices[is_asked], *asked.fit())
        for index in np.flatnonzero(is_new & (orders["action"] == Action.REPAIR) & (orders["part"] == Part.SLOW)):
            self.is_tight[indices[index]] |= _cuts_an_artifact(removal, orders[index])

    def _note_outcomes(self, indices: np.ndarray, peaks: np.ndarray, fractions: np.ndarray) -> None:
        self.is_done[indices] |= peaks > 0
        self.is_slight[indices] = (peaks > 0) & (fractions < MIN_REMOVED)
        sizes = self.plan.intervals["size"]
        sizes[indices] = np.maximum(sizes[indices], peaks)

    def _warn(self, chosen: np.ndarray, message: str) -> None:
        """Warn of some intervals, if there are any, and name the first."""
        intervals = self.plan.intervals[chosen]
        if not len(intervals):
            return
        first = intervals[intervals["start"].argmin()]
        count = f"{len(intervals)} rows"
        if len(intervals) == 1:
            count = "1 row"
        place = f"{self.analysis.source.ch_names[first['row']]} at {first['start']:.1f} s"
        self.analysis.source.warn(f"{message}: {count}, starting with {place}.")

    def finish(self) -> np.ndarray:
        """The intervals with the actions that they got, after a warning of those that differ from what was asked."""
        intervals = self.plan.intervals
        is_repair = intervals["asked"] == Action.REPAIR
        has_failed = is_repair & ~self.is_done
        intervals["action"][has_failed] = Action.KEEP
        intervals["reason"][has_failed] = self.excuses[has_failed]
        for reason in np.unique(self.excuses[has_failed]):
            self._warn(has_failed & (self.excuses == reason), f"a repair could do nothing ({REASONS[reason]})")
        self._warn(self.is_cut & ~has_failed, "a repair stops where another row was kept or deleted")
        self._warn(self.is_tight & ~has_failed, "a repair has an edge within its artifact, and leaves a sharp rest")
        self._warn(self.is_slight, "a repair removed little, since little stands out from the EEG around it")

        good_rows = self.analysis.rows_with(Status.OK)
        if good_rows:  # In MNE, a `BAD_` mark on a bad channel would drop that time on all the others too.
            is_spared = (intervals["action"] == Action.REJECT) & (intervals["decider"] == Decider.MODEL)
            intervals["action"][is_spared & ~np.isin(intervals["row"], good_rows)] = Action.KEEP
        return intervals


def follow(analysis: Analysis, plan: Plan, findings: Findings, removals: Sequence[Removal]) -> np.ndarray:
    """Settle each segment's removal, and return the intervals as they were dealt with."""
    follower = _Follower(analysis, plan, findings)
    for removal in removals:
        follower.follow(removal)
    return follower.finish()
