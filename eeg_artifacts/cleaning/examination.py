"""One pass of a model over a recording, and what it found."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from eeg_artifacts.cleaning import findings as judging
from eeg_artifacts.cleaning.detector import Detector
from eeg_artifacts.cleaning.faults import CAUSES
from eeg_artifacts.cleaning.findings import ACTIONS, BAD_CHANNEL, KEEP, REASONS, REPAIR
from eeg_artifacts.cleaning.removal import Removal, Spool
from eeg_artifacts.console import progress
from eeg_artifacts.errors import UnreadableError, listing
from eeg_artifacts.formats.picks import sites_of
from eeg_artifacts.formats.source import Changes, Note, Reader, Source, Stretch
from eeg_artifacts.labels.intervals import covered
from eeg_artifacts.limits import check_limit
from eeg_artifacts.signals.conditioning import FRAME_RATE

LOWEST_RATE, SHORTEST = 100, 1.0
_THROUGHOUT = {"dead": 0.9, "bad": 0.8}  # The share of time from which a channel is called so.
# `row` is a channel of the source, `label` an index into `Examination.labels`, and `size` the peak in microvolts.
INTERVAL = np.dtype([("row", "i4"), ("start", "f8"), ("stop", "f8"), ("label", "i4"), *judging.FINDING.descr[4:]])


@dataclass
class Examination:
    source: Source
    detector: Detector
    sensitivity: float
    actions: Mapping[str, str] | None  # None where nothing is to be done.
    rows: list[int]
    stretches: list[Stretch]
    intervals: np.ndarray = field(default_factory=lambda: np.empty(0, INTERVAL))
    removed: dict[Stretch, Reader] = field(default_factory=dict)
    status: dict[int, str] = field(default_factory=dict)
    has_unit: bool = True

    @property
    def labels(self) -> list[str]:
        return list(dict.fromkeys([*self.detector.classes, "elec"]))

    @cached_property
    def seconds(self) -> dict[int, float]:
        """How much of each channel was examined."""
        return {row: sum(each.duration for each in self.stretches if row in each.rows) for row in self.rows}

    def share(self, intervals: np.ndarray, row: int) -> float:
        own = intervals[intervals["row"] == row]
        return min(covered(own["start"], own["stop"]) / self.seconds[row], 1) if self.seconds[row] else 0.0

    def mean_share(self, intervals: np.ndarray) -> float:
        """Rounded as in the label file, so that every page shows the same figure."""
        return round(float(np.mean([self.share(intervals, row) for row in self.rows if self.seconds[row]])), 4)

    def of_label(self, label: str) -> np.ndarray:
        return self.intervals[self.intervals["label"] == self.labels.index(label)]

    def with_action(self, action: str) -> np.ndarray:
        return self.intervals[self.intervals["action"] == ACTIONS.index(action)]

    @property
    def bads(self) -> list[str]:
        return [self.source.ch_names[row] for row in self.rows if self.status[row] in _THROUGHOUT]

    def table(self) -> list[dict[str, Any]]:
        names, labels = self.source.ch_names, self.labels
        return [
            {"channel": names[row], "start": start, "stop": stop, "label": labels[label], "confidence": round(sure, 4)}
            | ({"action": ACTIONS[action]} if self.actions else {})
            | {"reason": REASONS[reason]}
            for row, start, stop, label, sure, _, action, reason in self.intervals.tolist()
        ]

    def groups(self) -> dict[str, np.ndarray]:
        groups = {label: self.of_label(label) for label in self.labels} | {"any": self.intervals}
        if self.actions:
            groups |= {"repaired": self.with_action("repair"), "rejected": self.with_action("reject")}
        return groups

    @cached_property
    def summary(self) -> list[dict[str, Any]]:
        groups = self.groups()
        return [
            {"channel": self.source.ch_names[row], "status": self.status[row]}
            | {name: round(self.share(intervals, row), 4) for name, intervals in groups.items()}
            for row in self.rows
        ]

    def changes(self) -> Changes:
        forms = {"repair": "repaired_{}", "keep": "{}", "reject": "BAD_{}"}
        notes = [
            Note(
                row["start"],
                row["stop"] - row["start"],
                forms[row.get("action", "keep")].format(row["label"]),
                row["channel"],
            )
            for row in self.table()
        ]
        return Changes(self.removed, notes, self.bads)


def _usable(source: Source, rows: list[int]) -> list[Stretch]:
    """The stretches that the model can take. The rest is left as it is, with a warning."""
    check_limit(source, len(source.ch_names), "channels")
    check_limit(source, source.duration / 86_400, "days")
    check_limit(source, max(source.rates[row] for row in rows), "samples a second")
    slow = [row for row in rows if round(source.rates[row]) < LOWEST_RATE]
    if len(slow) == len(rows):
        raise UnreadableError(
            f"{source}: its EEG has {max(source.rates[row] for row in rows):g} samples a second, and at least "
            f"{LOWEST_RATE} are needed. Export it at the rate at which it was recorded."
        )
    if slow:
        source.warn(f"{listing(source.ch_names[row] for row in slow)}: below {LOWEST_RATE} Hz, and left as it is.")
    if not (rows := [row for row in rows if row not in slow and source.ch_names[row] not in source.bads]):
        raise UnreadableError(f"{source}: every EEG channel is marked bad. Unmark those that are to be examined.")
    stretches = source.stretches(rows)
    usable = [stretch for stretch in stretches if stretch.duration >= SHORTEST - 1e-6]
    if not usable:
        longest = max(stretch.duration for stretch in stretches)
        raise UnreadableError(f"{source}: lasts {longest:.3g} s, and at least {SHORTEST:g} s is needed. Record more.")
    if len(usable) < len(stretches):
        source.warn(
            f"{len(stretches) - len(usable)} parts between gaps last under {SHORTEST:g} s, and are left as they are."
        )
    return usable


def _scan(
    found: Examination, stretch: Stretch, spool: Spool | None, threads: int, bar: Any
) -> tuple[np.ndarray, Removal | None, float]:
    """A stretch's findings, what could be removed from it, and the seconds in which its size was implausible."""
    detector, removal = found.detector, Removal(stretch, spool) if spool else None
    edges, runs, frame, odd = judging.shifted(detector.edges, found.sensitivity), [], 0, 0.0
    for piece in detector.scan(stretch, sites_of(found.source, stretch.rows), found.source, threads):
        runs.append(judging.runs_in(piece, frame, edges))
        if removal and piece.artifact is not None:
            removal.add(piece.artifact, np.unique(runs[-1]["row"]))
        frames = piece.brain.shape[1]
        frame, odd = frame + frames, odd + frames / FRAME_RATE * (not piece.has_unit)
        bar.update(frames / FRAME_RATE / 60)
    actions = found.actions or dict.fromkeys((*detector.classes, *CAUSES), "keep")
    return judging.decide(np.concatenate(runs), detector, found.sensitivity, actions), removal, odd


def _as_intervals(found: Examination, stretch: Stretch, findings: np.ndarray) -> np.ndarray:
    intervals, count = np.zeros(len(findings), INTERVAL), len(found.detector.classes)
    for name in ("confidence", "size", "action", "reason"):
        intervals[name] = findings[name]
    for name in ("start", "stop"):
        intervals[name] = stretch.onset + np.minimum(findings[name] / FRAME_RATE, stretch.duration)
    intervals["row"] = np.array(stretch.rows)[findings["row"]]
    intervals["label"] = np.where(findings["kind"] < count, findings["kind"], found.labels.index("elec"))
    return intervals


def _judge_channels(found: Examination, intervals: np.ndarray) -> None:
    empty = intervals[np.isin(intervals["reason"], [REASONS.index("missing"), REASONS.index("flat")])]
    faulty = intervals[intervals["label"] == found.labels.index("elec")]
    for row in found.rows:
        if not found.seconds[row]:
            found.status[row] = "marked bad" if found.source.ch_names[row] in found.source.bads else "not examined"
        elif found.share(empty, row) >= _THROUGHOUT["dead"]:
            found.status[row] = "dead"
        else:  # A few seconds can be one artifact.
            is_bad = found.seconds[row] >= 10 and found.share(faulty, row) >= _THROUGHOUT["bad"]
            found.status[row] = "bad" if is_bad else "ok"
    for status in _THROUGHOUT:
        if names := [found.source.ch_names[row] for row in found.rows if found.status[row] == status]:
            found.source.warn(f"{listing(names, 12)}: {status} throughout. Drop or interpolate such channels.")


def examine(
    source: Source,
    detector: Detector,
    sensitivity: float,
    actions: Mapping[str, str] | None,
    rows: list[int],
    threads: int,
) -> Examination:
    found = Examination(source, detector, sensitivity, actions, rows, _usable(source, rows))
    spool = Spool() if actions and "repair" in actions.values() else None
    total = sum(stretch.duration for stretch in found.stretches)
    # Windows already run side by side, and idle BLAS threads would spin on their cores.
    with progress(None, source.stem, total / 60, "min") as bar, threadpool_limits(1, "blas"):
        scans = {stretch: _scan(found, stretch, spool, threads, bar) for stretch in found.stretches}
    found.has_unit = sum(odd for _, _, odd in scans.values()) <= total / 2
    if not found.has_unit:
        source.warn("its unit is missing or wrong: no EEG has this size. Artifacts were judged by relative size alone.")
    _judge_channels(found, np.concatenate([_as_intervals(found, stretch, scan[0]) for stretch, scan in scans.items()]))
    parts = []
    for stretch, (findings, removal, _) in scans.items():
        # A bad channel has nothing to repair, and in MNE a `BAD_` mark on it would reject all the other channels too.
        hopeless = np.array([found.status[row] in _THROUGHOUT for row in stretch.rows])[findings["row"]]
        hopeless &= (findings["action"] == REPAIR) | ("ok" in found.status.values())
        findings["reason"][hopeless & (findings["action"] == REPAIR)] = BAD_CHANNEL
        findings["action"][hopeless] = KEEP if "ok" in found.status.values() else ACTIONS.index("reject")
        if removal:
            removal.settle(findings, detector.classes)
            found.removed[stretch] = removal
        parts.append(_as_intervals(found, stretch, findings))
    found.intervals = np.sort(np.concatenate(parts), order=["start", "row", "label"])
    return found
