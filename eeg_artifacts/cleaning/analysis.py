"""What a model found in a recording, and what is done about it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from eeg_artifacts.cleaning.decisions import ACTIONS, REASONS, VERDICT, Action, Reason
from eeg_artifacts.cleaning.detectors.detector import Detector
from eeg_artifacts.formats.source import Changes, Note, Reader, Segment, Source
from eeg_artifacts.labels.review import DECIDERS, Decider
from eeg_artifacts.utils.masks import covered_length

# `row` is a channel of the source, `label` an index into `Analysis.labels`, and `size` the peak in microvolts.
# `asked` is the action that a label file gave, which differs from `action` where that could not be done.
_ORIGIN = [("asked", "i1"), ("decider", "i1")]
INTERVAL = np.dtype([("row", "i4"), ("start", "f8"), ("stop", "f8"), ("label", "i4"), *VERDICT, *_ORIGIN])
_PREFIXES = {Action.REPAIR: "repaired_", Action.KEEP: "", Action.REJECT: "BAD_"}
_DECIMALS = 4  # As in the label file, so that every page shows the same figure.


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
    rows: list[int]  # The EEG among the source's channels.
    segments: list[Segment]  # What was examined of them.
    annotate: str | None = None  # Which findings the copy gets, or None to go by its events.
    settings: dict[str, str] = field(default_factory=dict)  # See `Options.settings`.
    stamps: list[tuple[int, int] | None] = field(default_factory=list)  # Of the source's files, before the scan.
    intervals: np.ndarray = field(default_factory=lambda: np.empty(0, INTERVAL))
    removed: dict[Segment, Reader] = field(default_factory=dict)
    rebuilt: dict[Segment, Reader] = field(default_factory=dict)  # The microvolts that take the place of bad channels.
    status: dict[int, Status] = field(default_factory=dict)
    has_unit: bool = True
    signature: str = ""  # See `formats.signature`.

    # The rest is filled in only where a label file was followed.
    label_file: Path | None = None
    is_from_model: bool = True  # Whether its rows began as this model's findings.
    other_labels: list[str] = field(default_factory=list)  # Its types that the model lacks.
    other_rows: list[tuple[str, ...]] = field(default_factory=list)  # Those that are no interval, as a review's cells.
    channel_deciders: dict[int, Decider] = field(default_factory=dict)  # Who overruled the model on a channel.
    review_notes: dict[str, str] = field(default_factory=dict)  # What the next review takes over from it.

    @property
    def labels(self) -> list[str]:
        """The model's classes, `elec`, as which faults are reported, and any others of a label file."""
        return list(dict.fromkeys([*self.detector.classes, "elec", *self.other_labels]))

    @property
    def protected(self) -> tuple[str, ...]:
        """The paths of the inputs other than the recording, which no output may replace."""
        if self.label_file is None:
            return ()
        return (str(self.label_file),)

    @property
    def interpolated(self) -> list[int]:
        """The channels that are rebuilt from their neighbours."""
        rows: set[int] = set()
        for segment in self.rebuilt:
            rows.update(segment.rows)
        return sorted(rows)

    @property
    def reported(self) -> np.ndarray:
        """The intervals as the user is told of them: an interpolated channel is repaired from start to end."""
        if not self.rebuilt:
            return self.intervals
        spans = []
        for segment in self.rebuilt:
            spans += [(row, segment.onset, segment.onset + segment.duration) for row in segment.rows]
        whole = np.zeros(len(spans), INTERVAL)
        whole["row"], whole["start"], whole["stop"] = np.transpose(spans)
        whole["label"] = self.labels.index("elec")
        whole["confidence"] = 1
        whole["action"] = Action.REPAIR
        whole["reason"] = Reason.INTERPOLATED
        for row, decider in self.channel_deciders.items():
            whole["decider"][whole["row"] == row] = decider
        stays = ~np.isin(self.intervals["row"], self.interpolated) | (self.intervals["action"] == Action.REJECT)
        return np.sort(np.append(self.intervals[stays], whole), order=["start", "row", "label"])

    @cached_property
    def seconds(self) -> dict[int, float]:
        """How much of each channel was examined."""
        seconds = dict.fromkeys(self.rows, 0.0)
        for segment in self.segments:
            for row in segment.rows:
                seconds[row] += segment.duration
        return seconds

    def fraction(self, intervals: np.ndarray, row: int) -> float:
        """The fraction of a channel's examined time that these intervals cover."""
        if not self.seconds[row]:
            return float(row in intervals["row"])
        on_row = intervals[intervals["row"] == row]
        covered = covered_length(on_row["start"], on_row["stop"])
        return min(covered / self.seconds[row], 1)

    def mean_fraction(self, intervals: np.ndarray) -> float:
        """The same, as a rounded mean over the channels that were examined."""
        fractions = [self.fraction(intervals, row) for row in self.rows if self.seconds[row]]
        return round(float(np.mean(fractions)), _DECIMALS)

    def of_label(self, label: str) -> np.ndarray:
        """The intervals of this type."""
        intervals = self.reported
        return intervals[intervals["label"] == self.labels.index(label)]

    def with_action(self, action: str) -> np.ndarray:
        """The intervals that get this action."""
        intervals = self.reported
        return intervals[intervals["action"] == ACTIONS.index(action)]

    def rows_with(self, status: Status) -> list[int]:
        """The channels that have this status."""
        return [row for row in self.rows if self.status[row] == status]

    @property
    def bads(self) -> list[str]:
        """The names of the channels that were found to be bad or dead, and are not rebuilt."""
        interpolated = self.interpolated
        rows = [row for row in self.rows if self.status[row] in (Status.BAD, Status.DEAD)]
        return [self.source.ch_names[row] for row in rows if row not in interpolated]

    def table(self) -> list[dict[str, Any]]:
        """The intervals in the user's words, as `Detection.table` gives them."""
        labels = self.labels
        fields = ["row", "start", "stop", "label", "confidence", "action", "reason", "decider"]
        table = []
        for row, start, stop, label, confidence, action, reason, decider in self.reported[fields].tolist():
            entry = {
                "channel": self.source.ch_names[row],
                "start": start,
                "stop": stop,
                "label": labels[label],
                "confidence": round(confidence, _DECIMALS),
            }
            if self.actions:
                entry["action"] = ACTIONS[action]
            entry["reason"] = REASONS[reason]
            if self.label_file:
                entry["decided_by"] = DECIDERS[decider]
            table.append(entry)
        return table

    def groups(self) -> dict[str, np.ndarray]:
        """The intervals that summaries count: by type, all of them, and after `clean` by action."""
        groups = {label: self.of_label(label) for label in self.labels}
        groups["any"] = self.reported
        if self.actions:
            groups["repaired"] = self.with_action("repair")
            groups["rejected"] = self.with_action("reject")
        return groups

    @cached_property
    def summary(self) -> list[dict[str, Any]]:
        """Each channel's status and its fraction of each group, as `Detection.summary` gives them."""
        groups = self.groups()
        summary = []
        for row in self.rows:
            entry: dict[str, Any] = {"channel": self.source.ch_names[row], "status": self.status[row].value}
            if row in self.interpolated:
                entry["status"] = "interpolated"
            for name, intervals in groups.items():
                entry[name] = round(self.fraction(intervals, row), _DECIMALS)
            summary.append(entry)
        return summary

    def notes(self, intervals: np.ndarray) -> list[Note]:
        """These intervals as annotations: `repaired_eyem`, `eyem` or `BAD_eyem`."""
        labels = self.labels
        notes = []
        for row, start, stop, label, action in intervals[["row", "start", "stop", "label", "action"]].tolist():
            prefix = _PREFIXES[action] if self.actions else ""
            notes.append(Note(start, stop - start, prefix + labels[label], self.source.ch_names[row]))
        return notes

    def _annotated(self) -> np.ndarray:
        """The intervals that become annotations of the copy."""
        annotate = self.annotate
        if annotate is None:
            # MNE makes an event of every annotation but `BAD_` ones, which would renumber the experiment's own.
            annotate = "rejected" if self.source.has_events else "all"
        if annotate == "all":
            return self.reported
        if annotate == "rejected":
            return self.with_action("reject")
        return self.intervals[:0]

    def changes(self) -> Changes:
        """All that differs in the copy."""
        return Changes(self.removed, self.notes(self._annotated()), self.bads, self.rebuilt)
