"""One pass of a model over a recording."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from eeg_artifacts.cleaning import decisions as judging
from eeg_artifacts.cleaning.analysis import INTERVAL, THROUGHOUT, Analysis
from eeg_artifacts.cleaning.decisions import BAD_CHANNEL, KEEP, REASONS, REJECT, REPAIR
from eeg_artifacts.cleaning.detectors.detector import Detector
from eeg_artifacts.cleaning.detectors.faults import CAUSES
from eeg_artifacts.cleaning.repair import Removal, Spool
from eeg_artifacts.console import progress
from eeg_artifacts.errors import UnreadableError, listing
from eeg_artifacts.formats.limits import check_limit
from eeg_artifacts.formats.picks import sites_of
from eeg_artifacts.formats.source import Source, Stretch
from eeg_artifacts.signals.conditioning import FRAME_RATE

LOWEST_RATE, SHORTEST = 100, 1.0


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
    found: Analysis, stretch: Stretch, spool: Spool | None, threads: int, bar: Any
) -> tuple[np.ndarray, Removal | None, float]:
    """A stretch's findings, what could be removed from it, and the seconds in which its size was implausible."""
    detector, removal = found.detector, Removal(stretch, spool) if spool else None
    edges, runs, odd = judging.shifted(detector.edges, found.sensitivity), [], 0.0
    state = judging.BrainState(len(stretch.rows))
    for piece in detector.scan(stretch, sites_of(found.source, stretch.rows), found.source, threads):
        runs.append(judging.runs_in(piece, state.edges[-1], edges))
        state.add(piece.brain)
        if removal and piece.artifact is not None:
            removal.add(piece.artifact, np.unique(runs[-1]["row"]))
        seconds = piece.brain.shape[1] / FRAME_RATE
        odd += seconds * (not piece.has_unit)
        bar.update(seconds / 60)
    actions = found.actions or dict.fromkeys((*detector.classes, *CAUSES), "keep")
    return judging.decide(np.concatenate(runs), state, detector, found.sensitivity, actions), removal, odd


def _as_intervals(found: Analysis, stretch: Stretch, findings: np.ndarray) -> np.ndarray:
    intervals, count = np.zeros(len(findings), INTERVAL), len(found.detector.classes)
    for name in ("confidence", "size", "action", "reason"):
        intervals[name] = findings[name]
    for name in ("start", "stop"):
        intervals[name] = stretch.onset + np.minimum(findings[name] / FRAME_RATE, stretch.duration)
    intervals["row"] = np.array(stretch.rows)[findings["row"]]
    intervals["label"] = np.where(findings["kind"] < count, findings["kind"], found.labels.index("elec"))
    return intervals


def _judge_channels(found: Analysis, intervals: np.ndarray) -> None:
    empty = intervals[np.isin(intervals["reason"], [REASONS.index("missing"), REASONS.index("flat")])]
    faulty = intervals[intervals["label"] == found.labels.index("elec")]
    for row in found.rows:
        if not found.seconds[row]:
            found.status[row] = "marked bad" if found.source.ch_names[row] in found.source.bads else "not examined"
        elif found.share(empty, row) >= THROUGHOUT["dead"]:
            found.status[row] = "dead"
        else:  # A few seconds can be one artifact.
            is_bad = found.seconds[row] >= 10 and found.share(faulty, row) >= THROUGHOUT["bad"]
            found.status[row] = "bad" if is_bad else "ok"
    for status in THROUGHOUT:
        if names := [found.source.ch_names[row] for row in found.rows if found.status[row] == status]:
            found.source.warn(f"{listing(names, 12)}: {status} throughout. Drop or interpolate such channels.")


def examine(
    source: Source,
    detector: Detector,
    sensitivity: float,
    actions: Mapping[str, str] | None,
    rows: list[int],
    threads: int,
) -> Analysis:
    found = Analysis(source, detector, sensitivity, actions, rows, _usable(source, rows))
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
        hopeless = np.array([found.status[row] in THROUGHOUT for row in stretch.rows])[findings["row"]]
        hopeless &= (findings["action"] == REPAIR) | ("ok" in found.status.values())
        findings["reason"][hopeless & (findings["action"] == REPAIR)] = BAD_CHANNEL
        findings["action"][hopeless] = KEEP if "ok" in found.status.values() else REJECT
        if removal:
            removal.settle(findings, detector.classes)
            found.removed[stretch] = removal
        parts.append(_as_intervals(found, stretch, findings))
    found.intervals = np.sort(np.concatenate(parts), order=["start", "row", "label"])
    return found
