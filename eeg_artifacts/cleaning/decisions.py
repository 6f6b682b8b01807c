"""From probabilities to intervals, and from intervals to what is done about each."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from eeg_artifacts.cleaning.detectors.detector import Detector, Piece
from eeg_artifacts.cleaning.detectors.faults import CAUSES
from eeg_artifacts.labels.intervals import row_runs
from eeg_artifacts.signals.conditioning import FRAME_RATE

ACTIONS = ("repair", "keep", "reject")
REASONS = ("", *CAUSES, "unsure", "may be brain activity", "bad channel")
REPAIR, KEEP, REJECT = range(3)
UNSURE, MAY_BE_BRAIN, BAD_CHANNEL = range(len(CAUSES) + 1, len(REASONS))
# `row` is a channel of the stretch, `start` and `stop` are frames, and `kind` is a class, or after those a cause.
_PLACE = [("row", "i4"), ("kind", "i4"), ("start", "i8"), ("stop", "i8")]
_SUMS, _PEAKS = ("mass", "own", "any", "brain"), ("peak", "size")
_RUN = np.dtype(_PLACE + [(name, "f4") for name in _SUMS + _PEAKS])
FINDING = np.dtype([*_PLACE, ("confidence", "f4"), ("size", "f4"), ("action", "i1"), ("reason", "i1")])

# To be repaired, an interval must be this surely an artifact, less the weighted chance that it is the brain's.
SURE, BRAIN_WEIGHT, STATE_WEIGHT = 0.7, 0.25, 0.5
# A K-complex can make its own window look awake, so the brain's state is taken from this many seconds either side.
_STATE_REACH = 30


class _Rule(NamedTuple):
    longest_gap: float = 0.1  # Seconds that are bridged.
    shortest: float = 0.09


_RULES = {"pulse": _Rule(1.0, 3.0)}  # A pulse shows only in several beats.


def _rules(classes: Sequence[str]) -> np.ndarray:
    """Each field of `_Rule`, for each kind."""
    return np.array([*(_RULES.get(name, _Rule()) for name in classes), *[_Rule(shortest=0)] * len(CAUSES)]).T


def shifted(thresholds: Sequence[float], sensitivity: float) -> np.ndarray:
    """At 0.5 the model's own. From 0 to 1 their odds go from 20 times as high to 20 times as low."""
    return special.expit(special.logit(np.clip(thresholds, 1e-3, 1 - 1e-3)) - 6 * (sensitivity - 0.5))


def runs_in(piece: Piece, first: int, edges: np.ndarray) -> np.ndarray:
    """Where each class is above its edge, with the sums that `joined` needs. The piece starts at frame `first`."""
    own = piece.probabilities
    total = np.minimum(own @ np.ones(own.shape[-1], np.float32), 1)
    # An artifact whose type is in doubt is no less there, so the likeliest type speaks for all.
    leading = np.where(own == own.max(axis=-1, keepdims=True), total[..., None], own)
    scores = np.concatenate([leading, piece.faults], axis=-1).transpose(0, 2, 1)
    _, kinds, frames = scores.shape
    limits = np.array([*edges, *[0.5] * len(CAUSES)], np.float32)[:, None]
    spans = row_runs((scores >= limits).reshape(-1, frames))
    found = np.zeros(len(spans), _RUN)
    found["row"], found["kind"] = np.divmod(spans[:, 0], kinds)
    found["start"], found["stop"] = spans[:, 1] + first, spans[:, 2] + first
    if not len(found):
        return found
    lengths = spans[:, 2] - spans[:, 1]
    offsets = np.cumsum(lengths) - lengths
    row, kind = np.repeat(found["row"], lengths), np.repeat(found["kind"], lengths)
    frame = np.arange(lengths.sum()) + np.repeat(spans[:, 1] - offsets, lengths)
    score, size = scores[row, kind, frame], np.zeros(len(frame), np.float32)
    if piece.artifact is not None and piece.artifact.shape[-1]:
        samples = ((frame + 0.5) * piece.artifact.shape[-1] / frames).astype(int)
        size = np.abs(piece.artifact[row, :, samples].sum(axis=-1))
    # An interval is judged where the most would be removed, and not by its faint ends.
    mass = score * (np.sqrt(size) + 1e-6)
    plain = np.where(kind < own.shape[-1], own[row, frame, np.minimum(kind, own.shape[-1] - 1)], 1)
    for name, values in {"mass": 1, "own": plain, "any": total[row, frame], "brain": piece.brain[row, frame]}.items():
        found[name] = np.add.reduceat(mass * values, offsets)
    found["peak"], found["size"] = np.maximum.reduceat(score, offsets), np.maximum.reduceat(size, offsets)
    return found


def joined(runs: np.ndarray, classes: Sequence[str]) -> np.ndarray:
    """Runs of one kind on one channel that touch or nearly touch, as one."""
    runs = runs[np.lexsort((runs["start"], runs["kind"], runs["row"]))]
    gaps, _ = _rules(classes)
    new = np.ones(len(runs), bool)
    new[1:] = (np.diff(runs["row"]) != 0) | (np.diff(runs["kind"]) != 0)
    new[1:] |= runs["start"][1:] - runs["stop"][:-1] > FRAME_RATE * gaps[runs["kind"][1:]]
    result = runs[new]
    for name in (*_SUMS, *_PEAKS, "stop") if len(runs) else ():
        result[name] = (np.add if name in _SUMS else np.maximum).reduceat(runs[name], np.flatnonzero(new))
    return result


class BrainState:
    """The probability of sleep or epileptic activity over a stretch, kept as one sum for each piece and channel."""

    def __init__(self, rows: int) -> None:
        self.edges, self.sums = [0], [np.zeros(rows)]

    def add(self, brain: np.ndarray) -> None:
        self.edges.append(self.edges[-1] + brain.shape[1])
        self.sums.append(self.sums[-1] + brain.sum(axis=1))

    def around(self, runs: np.ndarray) -> np.ndarray:
        """Its mean on each run's channel, from some time before the run to some time after it."""
        reach, means = _STATE_REACH * FRAME_RATE, np.zeros(len(runs))
        spans = np.clip([runs["start"] - reach, runs["stop"] + reach], 0, self.edges[-1])
        for row, sums in enumerate(np.transpose(self.sums)):
            own = runs["row"] == row
            before, after = np.interp(spans[:, own], self.edges, sums)
            means[own] = (after - before) / (spans[1, own] - spans[0, own])
        return means


def decide(
    runs: np.ndarray, state: BrainState, detector: Detector, sensitivity: float, actions: Mapping[str, str]
) -> np.ndarray:
    """The findings of one stretch. `actions` has one for each class and each cause."""
    runs, count = joined(runs, detector.classes), len(detector.classes)
    thresholds = np.array([*shifted(detector.thresholds, sensitivity), *[0] * len(CAUSES)], np.float32)
    _, shortest = _rules(detector.classes)[:, runs["kind"]]
    runs = runs[(runs["peak"] >= thresholds[runs["kind"]]) & (runs["stop"] - runs["start"] >= FRAME_RATE * shortest)]
    findings = np.zeros(len(runs), FINDING)
    for name in ("row", "kind", "start", "stop", "size"):
        findings[name] = runs[name]
    findings["confidence"] = np.minimum(runs["own"] / runs["mass"], 1)
    findings["action"] = np.array([ACTIONS.index(actions[name]) for name in (*detector.classes, *CAUSES)])[runs["kind"]]
    findings["reason"] = np.maximum(runs["kind"] - count + 1, 0)
    sure = runs["any"] / runs["mass"]
    guard = np.maximum(BRAIN_WEIGHT * runs["brain"] / runs["mass"], STATE_WEIGHT * state.around(runs))
    needed = SURE - 0.5 * (sensitivity - 0.5)  # Gently: in certain sleep, nothing is repaired below 0.9.
    doubtful = (findings["action"] == REPAIR) & (sure - guard < needed)
    findings["action"][doubtful] = KEEP
    findings["reason"][doubtful] = np.where(guard > 1 - sure, MAY_BE_BRAIN, UNSURE)[doubtful]  # The larger doubt.
    # The network's estimate of a pulse is not locked to the beats, and takes a patient's slow waves with it.
    is_pulse = np.array([name == "pulse" for name in (*detector.classes, *CAUSES)])[runs["kind"]]
    unsafe = is_pulse & (findings["action"] == REPAIR)
    findings["action"][unsafe] = KEEP
    findings["reason"][unsafe] = MAY_BE_BRAIN
    return findings
