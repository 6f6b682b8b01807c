"""What a model found in a recording, and what is done about it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import Any

import numpy as np

from eeg_artifacts.cleaning.decisions import ACTIONS, REASONS, VERDICT
from eeg_artifacts.cleaning.detectors.detector import Detector
from eeg_artifacts.formats.source import Changes, Note, Reader, Segment, Source
from eeg_artifacts.utils.masks import covered_length

# `row` is a channel of the source, `label` an index into `Analysis.labels`, and `size` the peak in microvolts.
INTERVAL = np.dtype([("row", "i4"), ("start", "f8"), ("stop", "f8"), ("label", "i4"), *VERDICT])


class Status(StrEnum):
    """What a channel is, as a whole."""

    OK = "ok"
    BAD = "bad"
    DEAD = "dead"
    REFERENCE = "reference"
    MARKED_BAD = "marked bad"
    NOT_EXAMINED = "not examined"


@dataclass
class Analysis:
    """One recording's intervals, the status of its channels, and what is removed."""

    source: Source
    detector: Detector
    sensitivity: float
    actions: Mapping[str, str] | None  # None where nothing is to be done.
    rows: list[int]
    segments: list[Segment]
    intervals: np.ndarray = field(default_factory=lambda: np.empty(0, INTERVAL))
    removed: dict[Segment, Reader] = field(default_factory=dict)
    status: dict[int, Status] = field(default_factory=dict)
    has_unit: bool = True

    @property
    def labels(self) -> list[str]:
        return list(dict.fromkeys([*self.detector.classes, "elec"]))

    @cached_property
    def seconds(self) -> dict[int, float]:
        """How much of each channel was examined."""
        return {row: sum(each.duration for each in self.segments if row in each.rows) for row in self.rows}

    def share(self, intervals: np.ndarray, row: int) -> float:
        own = intervals[intervals["row"] == row]
        return min(covered_length(own["start"], own["stop"]) / self.seconds[row], 1) if self.seconds[row] else 0.0

    def mean_share(self, intervals: np.ndarray) -> float:
        """Rounded as in the label file, so that every page shows the same figure."""
        return round(float(np.mean([self.share(intervals, row) for row in self.rows if self.seconds[row]])), 4)

    def of_label(self, label: str) -> np.ndarray:
        return self.intervals[self.intervals["label"] == self.labels.index(label)]

    def with_action(self, action: str) -> np.ndarray:
        return self.intervals[self.intervals["action"] == ACTIONS.index(action)]

    def rows_with(self, status: Status) -> list[int]:
        """The channels that have this status."""
        return [row for row in self.rows if self.status[row] == status]

    @property
    def bads(self) -> list[str]:
        return [self.source.ch_names[row] for row in self.rows if self.status[row] in (Status.BAD, Status.DEAD)]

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
            {"channel": self.source.ch_names[row], "status": self.status[row].value}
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
