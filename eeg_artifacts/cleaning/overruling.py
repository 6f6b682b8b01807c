"""A label file beside the model's findings: which rows someone changed, and what is asked for each."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eeg_artifacts.cleaning import record
from eeg_artifacts.cleaning.analysis import Analysis, Status
from eeg_artifacts.cleaning.decisions import ACTIONS, FAULT_REASONS, Action, Reason
from eeg_artifacts.cleaning.instructions import NO_ARTIFACT, UNSAID, Instructions
from eeg_artifacts.cleaning.label_files import LabelFile
from eeg_artifacts.errors import listing
from eeg_artifacts.labels.review import Decider

NO_MATCH = -1
_MODEL_NOTES = ("labelled_by", "model", "checkpoint")
_FINDING_NOTES = (*_MODEL_NOTES, "sensitivity", "picks", "sfreq")  # All that the model's findings depend on.
_OTHER_LABELS = "other labels"
_SAME_TIME = 6e-4  # Seconds. A spreadsheet may round to milliseconds.
# The reasons for which the cleaner keeps a row: what the model saw in it, and rules that hold for any row.
_MODELS_REASONS = (Reason.UNSURE, Reason.MAY_BE_BRAIN, Reason.TOO_LARGE, *FAULT_REASONS)
_GENERAL_REASONS = (Reason.BAD_CHANNEL, Reason.TYPE_IS_KEPT)


class Findings(NamedTuple):
    """The model's intervals, in one order, as three choices of `--action` decide them."""

    as_reviewed: np.ndarray  # That of the call which the label file came from.
    as_called: np.ndarray  # That of this call.
    as_repaired: np.ndarray  # With every type repaired.


@dataclass
class Plan:
    """What is to be done.

    Attributes
    ----------
    intervals : ndarray of `analysis.INTERVAL`
        The file's artifacts, with `asked` and `decider` settled.
    matches : ndarray of int
        For each, the model's finding of the same channel, times and type, or `NO_MATCH`.
    untouched : ndarray of `analysis.INTERVAL`
        What someone kept, or called no artifact.
    deleted : ndarray of `analysis.INTERVAL`
        The model's findings that someone took out of the file.
    """

    intervals: np.ndarray
    matches: np.ndarray
    untouched: np.ndarray
    deleted: np.ndarray


def find_matches(intervals: np.ndarray, findings: np.ndarray) -> np.ndarray:
    """For each interval, the index of the finding that it is, or `NO_MATCH`. No finding is used twice."""
    matches = np.full(len(intervals), NO_MATCH)
    if not len(intervals) or not len(findings):
        return matches
    # Each channel and label has a stretch of its own on one axis, so that one search serves them all.
    seconds = max(intervals["stop"].max(), findings["stop"].max()) + 1
    n_labels = max(intervals["label"].max(), findings["label"].max()) + 1

    def positions(of: np.ndarray) -> np.ndarray:
        return (of["row"] * n_labels + of["label"]) * seconds + of["start"]

    order = np.argsort(positions(findings), kind="stable")
    ordered = positions(findings)[order]
    lows = np.searchsorted(ordered, positions(intervals) - _SAME_TIME)
    highs = np.searchsorted(ordered, positions(intervals) + _SAME_TIME)
    found_stops = findings["stop"]
    is_free = np.ones(len(findings), bool)
    for index, stop in enumerate(intervals["stop"].tolist()):
        near = order[lows[index] : highs[index]].tolist()
        same = [other for other in near if is_free[other] and abs(found_stops[other] - stop) <= _SAME_TIME]
        if len(same) > 1:  # A clipped span and a pop may have the same frames, and both are `elec`.
            unlike = 2 * (findings["reason"][same] != intervals["reason"][index])
            unlike += findings["action"][same] != intervals["asked"][index]
            same = [same[unlike.argmin()]]
        if same:
            matches[index] = same[0]
            is_free[same[0]] = False
    return matches


def _fill_in_actions(
    analysis: Analysis, intervals: np.ndarray, actions: Mapping[str, str], hopeless: list[int]
) -> np.ndarray:
    """Rows that are no finding of the model's, with the action that `--action` gives their type."""
    by_label = [ACTIONS.index(actions.get(label, actions["all"])) for label in analysis.labels]
    asked = np.array(by_label)[intervals["label"]]
    reasons = np.where(asked == Action.KEEP, Reason.TYPE_IS_KEPT, Reason.NONE)

    is_bad = np.isin(intervals["row"], analysis.rows_with(Status.BAD) + analysis.rows_with(Status.DEAD))
    is_spared = (asked == Action.REJECT) | ((asked == Action.REPAIR) & np.isin(intervals["row"], hopeless))
    is_spared &= is_bad & bool(analysis.rows_with(Status.OK))
    intervals["asked"] = np.where(is_spared, Action.KEEP, asked)
    intervals["reason"] = np.where(is_spared, Reason.BAD_CHANNEL, reasons)
    return intervals


def _take_over_findings(intervals: np.ndarray, as_reviewed: np.ndarray, as_called: np.ndarray) -> np.ndarray:
    """Rows that are these findings, with their exact times and sizes, and with their actions where they have none."""
    for name in ("start", "stop", "size"):
        intervals[name] = as_reviewed[name]
    is_unsaid = intervals["asked"] == UNSAID
    for name in ("asked", "reason"):
        intervals[name][is_unsaid] = as_called[name][is_unsaid]
    is_unexplained = is_unsaid & (intervals["asked"] == Action.KEEP) & (intervals["reason"] == Reason.NONE)
    intervals["reason"][is_unexplained] = Reason.TYPE_IS_KEPT
    return intervals


def _settle_deciders(
    intervals: np.ndarray, is_as_found: np.ndarray, is_unsaid: np.ndarray, is_from_model: bool
) -> None:
    """A row that is not as the model gave it is not the model's, so `decided_by` need not be edited with it."""
    deciders = intervals["decider"]
    says_nothing = deciders == UNSAID
    if is_from_model:
        is_changed = (deciders == Decider.MODEL) & ~is_as_found
        deciders[is_changed] = np.where(is_unsaid[is_changed], Decider.FILE, Decider.PERSON)
    deciders[says_nothing] = Decider.FILE
    deciders[says_nothing & is_as_found] = Decider.MODEL


def _without_repeats(intervals: np.ndarray, matches: np.ndarray) -> np.ndarray:
    """The indices of all but the repeats, as where Fp1-F7 and Fp1-F3 both put a blink on Fp1."""
    is_new = matches == NO_MATCH
    _, firsts = np.unique(intervals[["row", "start", "stop", "label", "asked"]][is_new], return_index=True)
    return np.sort(np.append(np.flatnonzero(~is_new), np.flatnonzero(is_new)[firsts]))


def _is_mostly_found(instructions: Instructions, findings: Findings) -> bool:
    """Whether most of the rows that nobody claims are the model's findings, so that the file began as those."""
    intervals = instructions.intervals
    intervals = intervals[np.isin(intervals["decider"], (UNSAID, Decider.MODEL)) & (intervals["label"] != NO_ARTIFACT)]
    n_found = np.count_nonzero(find_matches(intervals, findings.as_reviewed) != NO_MATCH)
    return bool(2 * n_found > len(intervals))


def trace_origin(
    analysis: Analysis,
    label_file: LabelFile,
    instructions: Instructions,
    findings: Findings,
    reviewed_actions: Mapping[str, str],
) -> None:
    """Note whether the file began as these findings, since only then is a finding that it lacks a deleted one."""
    notes = label_file.table.notes
    provenance = record.provenance(analysis.settings, record.UNKNOWN)
    is_same_call = all(notes.get(key) == provenance[key] for key in _FINDING_NOTES)
    began_elsewhere = notes.get("began_as") == _OTHER_LABELS
    analysis.is_from_model = not began_elsewhere and (is_same_call or _is_mostly_found(instructions, findings))
    if label_file.is_ours and any(notes.get(key) != provenance[key] for key in _MODEL_NOTES):
        analysis.source.warn(f"{label_file.path.name} is from another model or version, whose repairs may differ.")

    actions = " ".join(f"{name}:{action}" for name, action in reviewed_actions.items())
    analysis.review_notes["actions"] = record.provenance({"actions": actions}, record.UNKNOWN)["actions"]
    if not analysis.is_from_model:
        analysis.review_notes["began_as"] = _OTHER_LABELS


def _warn_of_doubts(analysis: Analysis, left: np.ndarray) -> None:
    """Someone who lists a row without an action may think that this is enough to have it repaired."""
    n_doubted = np.count_nonzero(np.isin(left["reason"], (Reason.UNSURE, Reason.MAY_BE_BRAIN)))
    if n_doubted:
        analysis.source.warn(
            f"the label file gives no action for {n_doubted} of the model's own findings that may be no artifact, "
            "so they are kept, as they are without it. To have one repaired, give it the action `repair`."
        )


def _is_cleaners_keep(intervals: np.ndarray, matches: np.ndarray, findings: Findings, *, on_trust: bool) -> np.ndarray:
    """Which rows the cleaner kept, whether or not someone confirmed that. Any other `keep` is someone's wish.

    Such a row has a reason. A person may type one too, so it must be the model's for that very row, unless it is
    taken `on_trust`.
    """
    reasons = intervals["reason"]
    is_found = matches != NO_MATCH
    is_confirmed = np.zeros(len(intervals), bool)
    is_confirmed[is_found] = reasons[is_found] == findings.as_repaired["reason"][matches[is_found]]
    # The model rejects what is too large, and keeps that only on a bad channel.
    is_kept_by_model = np.zeros(len(intervals), bool)
    is_kept_by_model[is_found] = findings.as_repaired["action"][matches[is_found]] == Action.KEEP
    is_models = np.isin(reasons, _MODELS_REASONS) & (is_confirmed | on_trust)
    is_models &= (reasons != Reason.TOO_LARGE) | is_kept_by_model
    return (intervals["asked"] == Action.KEEP) & (is_models | np.isin(reasons, _GENERAL_REASONS))


def plan(
    analysis: Analysis,
    instructions: Instructions,
    findings: Findings,
    actions: Mapping[str, str],
    hopeless: list[int],
    *,
    is_ours: bool,
) -> Plan:
    """Settle each row's action and decider. `actions` has one for "all" other types. `is_ours` is the label file's."""
    is_artifact = instructions.intervals["label"] != NO_ARTIFACT
    intervals = instructions.intervals[is_artifact]
    matches = find_matches(intervals, findings.as_reviewed)
    is_found = matches != NO_MATCH
    is_unsaid = intervals["asked"] == UNSAID
    found = findings.as_reviewed[matches[is_found]]
    intervals[is_found] = _take_over_findings(intervals[is_found], found, findings.as_called[matches[is_found]])
    is_new = is_unsaid & ~is_found
    intervals[is_new] = _fill_in_actions(analysis, intervals[is_new], actions, hopeless)

    is_as_found = is_found.copy()
    is_as_found[is_found] = intervals["asked"][is_found] == found["action"]
    says_person = intervals["decider"] == Decider.PERSON
    _settle_deciders(intervals, is_as_found, is_unsaid, analysis.is_from_model)

    is_kept = intervals["asked"] == Action.KEEP
    is_of_other_model = is_ours and not analysis.is_from_model  # Its reasons cannot be checked.
    is_explained = _is_cleaners_keep(intervals, matches, findings, on_trust=is_of_other_model)
    intervals["reason"][~is_explained & ~is_unsaid] = Reason.NONE
    intervals["decider"][is_explained & ~says_person & (intervals["decider"] == Decider.PERSON)] = Decider.FILE
    is_models = is_as_found & (intervals["decider"] == Decider.MODEL)
    has_own_reason = is_models | (is_as_found & ~is_kept)
    intervals["reason"][has_own_reason] = findings.as_reviewed["reason"][matches[has_own_reason]]
    intervals["action"] = intervals["asked"]
    is_untouched = is_kept & ~is_explained & ~is_models
    intervals["decider"][is_untouched & (intervals["decider"] == Decider.MODEL)] = Decider.PERSON
    untouched = np.append(intervals[is_untouched], instructions.intervals[~is_artifact])

    _warn_of_doubts(analysis, intervals[is_unsaid])

    deleted = findings.as_reviewed[:0]
    if analysis.is_from_model:
        deleted = np.delete(findings.as_reviewed, matches[is_found])
    distinct = _without_repeats(intervals, matches)
    return Plan(intervals[distinct], matches[distinct], untouched, deleted)


def channel_marks(analysis: Analysis, instructions: Instructions, *, is_complete: bool) -> dict[int, Status]:
    """The statuses that the file gives in place of the model's. Who gave each is noted in the analysis.

    A file that `is_complete` lists every bad channel, so the others are good.
    """
    marks = dict(instructions.marks)
    if is_complete:
        for row in analysis.rows_with(Status.BAD) + analysis.rows_with(Status.DEAD):
            marks.setdefault(row, (False, Decider.MODEL))

    statuses = {}
    stuck = []
    for row, (is_bad, decider) in marks.items():
        status = analysis.status[row]
        was_bad = status in (Status.BAD, Status.DEAD)
        if status == Status.MARKED_BAD:
            if not is_bad:
                stuck.append(analysis.source.ch_names[row])
            continue
        if decider is None:
            decider = Decider.FILE
        if is_bad != was_bad:
            statuses[row] = Status.OK
            if is_bad:
                statuses[row] = Status.BAD
            if decider == Decider.MODEL and analysis.is_from_model:
                decider = Decider.PERSON
        if decider != Decider.MODEL or row in statuses:
            analysis.channel_deciders[row] = decider
    if stuck:
        analysis.source.warn(f"{listing(stuck)}: marked bad in the recording itself, and stays so. Unmark it there.")
    return statuses
