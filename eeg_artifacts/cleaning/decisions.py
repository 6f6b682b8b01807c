"""What is done about each interval, and why."""

from collections.abc import Mapping, Sequence
from enum import IntEnum

import numpy as np
from scipy import special

from eeg_artifacts.cleaning.detectors.detector import Detector
from eeg_artifacts.cleaning.detectors.faults import CAUSES
from eeg_artifacts.cleaning.runs import PLACE, BrainState, is_class, is_fault, join_runs
from eeg_artifacts.labels import vocabulary
from eeg_artifacts.labels.review import TYPE_IS_KEPT
from eeg_artifacts.signals.conditioning import FRAME_RATE


class Action(IntEnum):
    """What is done about an interval."""

    REPAIR = 0
    KEEP = 1
    REJECT = 2


class Reason(IntEnum):
    """Why an interval is not repaired."""

    NONE = 0
    MISSING = 1
    FLAT = 2
    CLIPPED = 3
    UNSURE = 4
    MAY_BE_BRAIN = 5
    BAD_CHANNEL = 6
    TOO_LARGE = 7
    # These four come only with label files.
    TYPE_IS_KEPT = 8
    NOTHING_TO_REMOVE = 9
    OVERRULED = 10
    NOT_EXAMINED = 11
    INTERPOLATED = 12  # Of a channel that is rebuilt as a whole.


# The words that users see, in the order of the codes.
ACTIONS = vocabulary.ACTIONS
REASONS = (
    "",
    "missing",
    "flat",
    "clipped",
    "unsure",
    "may be brain activity",
    "bad channel",
    "too large to repair",
    TYPE_IS_KEPT,
    "nothing to remove",
    "another row keeps it",
    "not examined",
    "interpolated",
)
FAULT_REASONS = (Reason.MISSING, Reason.FLAT, Reason.CLIPPED)
VERDICT = [("confidence", "f4"), ("size", "f4"), ("action", "i1"), ("reason", "i1")]
FINDING = np.dtype(PLACE + VERDICT)

# To be repaired, an interval must be this surely an artifact, less the weighted chance that it is the brain's.
SURE = 0.7
BRAIN_WEIGHT = 0.25  # Of sleep or epileptic activity in the interval,
STATE_WEIGHT = 0.5  # and in the minute around it.
MIN_SECONDS = 0.09
MIN_PULSE_SECONDS = 3.0  # A pulse shows only in several beats.
MIN_UNCONFIRMED_SECONDS = 30.0  # A heart does not come and go, so without beats it must outlast two windows,
MIN_UNCONFIRMED_FRACTION = 0.25  # or fill this much of a short segment.
MAX_TOO_LARGE = 0.3  # The fraction of an interval in which a repair may leave far more than the EEG.

_DEFAULT_SENSITIVITY = 0.5
_LOG_ODDS_SLOPE = 6  # From a sensitivity of 0 to 1, a threshold's odds go from 20 times as high to 20 times as low.
_CERTAINTY_SLOPE = 0.5  # It is gentle: in certain sleep, nothing is repaired below a sensitivity of 0.9.


def at_sensitivity(thresholds: Sequence[float], sensitivity: float) -> np.ndarray:
    """The model's thresholds, which are its own at the default sensitivity and lower above it."""
    log_odds = special.logit(np.clip(thresholds, 1e-3, 1 - 1e-3))
    return special.expit(log_odds - _LOG_ODDS_SLOPE * (sensitivity - _DEFAULT_SENSITIVITY))


def certainty_needed(sensitivity: float) -> float:
    """How sure an interval must be to be repaired."""
    return SURE - _CERTAINTY_SLOPE * (sensitivity - _DEFAULT_SENSITIVITY)


def brain_guard(brain: np.ndarray, state: np.ndarray) -> np.ndarray:
    """What is taken from an interval's certainty, for the brain's activity in it and around it."""
    return np.maximum(BRAIN_WEIGHT * brain, STATE_WEIGHT * state)


def _is_high(runs: np.ndarray, detector: Detector, sensitivity: float) -> np.ndarray:
    """Whether each run reaches its class's threshold. A fault has none."""
    thresholds = np.zeros(len(detector.classes) + len(CAUSES), np.float32)
    thresholds[: len(detector.classes)] = at_sensitivity(detector.thresholds, sensitivity)
    return runs["peak"] >= thresholds[runs["kind"]]


def _is_long(runs: np.ndarray, classes: Sequence[str], segment_seconds: float) -> np.ndarray:
    """Whether each run lasts long enough for its class. A fault always does."""
    is_pulse = is_class(runs, classes, "pulse")
    is_unconfirmed = is_pulse & (runs["beats"] == 0)
    min_seconds = np.full(len(runs), MIN_SECONDS)
    min_seconds[is_pulse] = MIN_PULSE_SECONDS
    min_seconds[is_unconfirmed] = np.clip(
        MIN_UNCONFIRMED_FRACTION * segment_seconds, MIN_PULSE_SECONDS, MIN_UNCONFIRMED_SECONDS
    )
    min_seconds[is_fault(runs, classes)] = 0
    return runs["stop"] - runs["start"] >= FRAME_RATE * min_seconds


def _objections(runs: np.ndarray, state: BrainState, classes: Sequence[str], sensitivity: float) -> np.ndarray:
    """The reason against repairing each run, if there is one. A later rule overrides an earlier one."""

    def mean(name: str) -> np.ndarray:
        return runs[name] / runs["mass"]

    reasons = np.full(len(runs), Reason.NONE)
    probability = mean("any")
    guard = brain_guard(mean("brain"), state.around(runs))
    doubt = guard + mean("misfit") * is_class(runs, classes, "eyem")

    is_doubtful = probability - doubt < certainty_needed(sensitivity)
    reasons[is_doubtful] = Reason.UNSURE
    reasons[is_doubtful & (doubt > 1 - probability)] = Reason.MAY_BE_BRAIN

    # A seizure can be as large, and must not be rejected for that.
    is_too_large = (mean("too_large") > MAX_TOO_LARGE) & (guard < 1 - SURE)
    reasons[is_too_large] = Reason.TOO_LARGE

    # Only what is locked to beats is removed. The network's own estimate would take a patient's slow waves with it.
    is_pulse = is_class(runs, classes, "pulse")
    reasons[is_pulse] = Reason.MAY_BE_BRAIN
    reasons[is_pulse & (mean("beats") > 0)] = Reason.NONE

    for kind, cause in enumerate(CAUSES, start=len(classes)):
        reasons[runs["kind"] == kind] = REASONS.index(cause)
    return reasons


def find(runs: np.ndarray, state: BrainState, detector: Detector, sensitivity: float) -> np.ndarray:
    """The findings of one segment, each with any reason against its repair, and as yet without an action."""
    classes = detector.classes
    runs = join_runs(runs, classes)
    is_high = _is_high(runs, detector, sensitivity)
    is_long = _is_long(runs, classes, state.n_frames / FRAME_RATE)
    runs = runs[is_high & is_long]

    findings = np.zeros(len(runs), FINDING)
    for name in ("row", "kind", "start", "stop", "size"):
        findings[name] = runs[name]
    findings["confidence"] = np.minimum(runs["own"] / runs["mass"], 1)
    findings["reason"] = _objections(runs, state, classes, sensitivity)
    return findings


def decide(found: np.ndarray, classes: Sequence[str], actions: Mapping[str, str]) -> np.ndarray:
    """A copy of what `find` gave, with its actions. `actions` has one for each class and each cause."""
    findings = found.copy()
    action_of_kind = np.array([ACTIONS.index(actions[name]) for name in (*classes, *CAUSES)])
    findings["action"] = action_of_kind[found["kind"]]

    reasons = found["reason"]
    faults = is_fault(found, classes)
    is_refused = (findings["action"] == Action.REPAIR) & (reasons != Reason.NONE) & ~faults
    findings["action"][is_refused] = Action.KEEP
    findings["action"][is_refused & (reasons == Reason.TOO_LARGE)] = Action.REJECT
    findings["reason"] = np.where(is_refused | faults, reasons, Reason.NONE)
    return findings


def spare_other_channels(findings: np.ndarray, is_bad: np.ndarray) -> None:
    """Reject nothing on a bad channel: in MNE, a `BAD_` mark on it would drop that time on all the others too."""
    is_rejected = findings["action"] == Action.REJECT
    findings["action"][is_bad & is_rejected] = Action.KEEP


def give_up(findings: np.ndarray, is_hopeless: np.ndarray) -> None:
    """Repair nothing on a channel that holds no EEG."""
    is_refused = is_hopeless & (findings["action"] == Action.REPAIR)
    findings["action"][is_refused] = Action.REJECT
    findings["reason"][is_refused] = Reason.BAD_CHANNEL
