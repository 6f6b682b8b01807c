"""What is done about each interval, and why."""

from collections.abc import Mapping, Sequence
from enum import IntEnum

import numpy as np
from scipy import special

from eeg_artifacts.cleaning.detectors.detector import Detector
from eeg_artifacts.cleaning.detectors.faults import CAUSES
from eeg_artifacts.cleaning.runs import PLACE, BrainState, is_class, joined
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


# The words that users see, in the order of the codes.
ACTIONS = ("repair", "keep", "reject")
REASONS = ("", "missing", "flat", "clipped", "unsure", "may be brain activity", "bad channel", "too large to repair")
VERDICT = [("confidence", "f4"), ("size", "f4"), ("action", "i1"), ("reason", "i1")]
FINDING = np.dtype(PLACE + VERDICT)

# To be repaired, an interval must be this surely an artifact, less the weighted chance that it is the brain's.
SURE = 0.7
BRAIN_WEIGHT = 0.25
STATE_WEIGHT = 0.5
SHORTEST = 0.09  # Seconds.
SHORTEST_PULSE = 3.0  # A pulse shows only in several beats.
SHORTEST_UNCONFIRMED = 30.0  # A heart does not come and go, so without beats it must outlast two windows.
MAX_TOO_LARGE = 0.3  # The fraction of an interval in which a repair may leave far more than the EEG.


def shifted(thresholds: Sequence[float], sensitivity: float) -> np.ndarray:
    """At 0.5 the model's own. From 0 to 1 their odds go from 20 times as high to 20 times as low."""
    return special.expit(special.logit(np.clip(thresholds, 1e-3, 1 - 1e-3)) - 6 * (sensitivity - 0.5))


def certainty_needed(sensitivity: float) -> float:
    """It falls gently: in certain sleep, nothing is repaired below a sensitivity of 0.9."""
    return SURE - 0.5 * (sensitivity - 0.5)


def brain_guard(brain: np.ndarray, state: np.ndarray) -> np.ndarray:
    """What is taken from an interval's certainty, for the brain's activity in it and around it."""
    return np.maximum(BRAIN_WEIGHT * brain, STATE_WEIGHT * state)


def _reported(runs: np.ndarray, detector: Detector, sensitivity: float, seconds: float) -> np.ndarray:
    """The runs that are high and long enough, in a stretch of so many seconds. A fault always is."""
    thresholds = np.array([*shifted(detector.thresholds, sensitivity), *[0] * len(CAUSES)], np.float32)
    is_pulse = is_class(runs, detector.classes, "pulse")
    shortest = np.where(is_pulse, SHORTEST_PULSE, SHORTEST)
    shortest[is_pulse & (runs["beats"] == 0)] = np.clip(seconds / 4, SHORTEST_PULSE, SHORTEST_UNCONFIRMED)
    shortest[runs["kind"] >= len(detector.classes)] = 0
    is_high = runs["peak"] >= thresholds[runs["kind"]]
    is_long = runs["stop"] - runs["start"] >= FRAME_RATE * shortest
    return runs[is_high & is_long]


def _objections(runs: np.ndarray, state: BrainState, classes: Sequence[str], sensitivity: float) -> np.ndarray:
    """The reason against repairing each run, if there is one."""

    def mean(name: str) -> np.ndarray:
        return runs[name] / runs["mass"]

    reasons = np.full(len(runs), Reason.NONE)
    guard = brain_guard(mean("brain"), state.around(runs))
    reasons[(mean("too_large") > MAX_TOO_LARGE) & (guard < 1 - SURE)] = Reason.TOO_LARGE

    guard += mean("misfit") * is_class(runs, classes, "eyem")
    is_doubtful = (mean("any") - guard < certainty_needed(sensitivity)) & (reasons == Reason.NONE)
    larger_doubt = np.where(guard > 1 - mean("any"), Reason.MAY_BE_BRAIN, Reason.UNSURE)
    reasons[is_doubtful] = larger_doubt[is_doubtful]

    # Only what is locked to beats is removed. The network's own estimate would take a patient's slow waves with it.
    is_pulse = is_class(runs, classes, "pulse")
    reasons[is_pulse] = np.where(mean("beats") > 0, Reason.NONE, Reason.MAY_BE_BRAIN)[is_pulse]

    for kind, cause in enumerate(CAUSES, start=len(classes)):
        reasons[runs["kind"] == kind] = REASONS.index(cause)
    return reasons


def decide(
    runs: np.ndarray, state: BrainState, detector: Detector, sensitivity: float, actions: Mapping[str, str]
) -> np.ndarray:
    """The findings of one stretch. `actions` has one for each class and each cause."""
    runs = _reported(joined(runs, detector.classes), detector, sensitivity, state.edges[-1] / FRAME_RATE)
    findings = np.zeros(len(runs), FINDING)
    for name in ("row", "kind", "start", "stop", "size"):
        findings[name] = runs[name]
    findings["confidence"] = np.minimum(runs["own"] / runs["mass"], 1)

    asked = np.array([ACTIONS.index(actions[name]) for name in (*detector.classes, *CAUSES)])[runs["kind"]]
    reasons = _objections(runs, state, detector.classes, sensitivity)
    is_fault = runs["kind"] >= len(detector.classes)
    is_refused = (asked == Action.REPAIR) & (reasons != Reason.NONE) & ~is_fault
    instead = np.where(reasons == Reason.TOO_LARGE, Action.REJECT, Action.KEEP)
    findings["action"] = np.where(is_refused, instead, asked)
    findings["reason"] = np.where(is_refused | is_fault, reasons, Reason.NONE)
    return findings


def spare_other_channels(findings: np.ndarray, is_bad: np.ndarray) -> None:
    """Reject nothing on a bad channel: in MNE, a `BAD_` mark on it would drop that time on all the others too."""
    findings["action"][is_bad & (findings["action"] == Action.REJECT)] = Action.KEEP


def give_up(findings: np.ndarray, is_hopeless: np.ndarray) -> None:
    """Repair nothing on a channel that holds no EEG."""
    is_refused = is_hopeless & (findings["action"] == Action.REPAIR)
    findings["action"][is_refused] = Action.REJECT
    findings["reason"][is_refused] = Reason.BAD_CHANNEL
