"""From frames to runs: where each kind of artifact lies on each channel, with the evidence for it."""

from collections.abc import Sequence

import numpy as np

from eeg_artifacts.cleaning.detectors.faults import CAUSES
from eeg_artifacts.cleaning.frames import Frames
from eeg_artifacts.signals.conditioning import FRAME_RATE
from eeg_artifacts.utils.masks import find_row_runs

# `row` is a channel of the segment, `start` and `stop` are frames, and `kind` is a class, or after those a cause.
PLACE = [("row", "i4"), ("kind", "i4"), ("start", "i8"), ("stop", "i8")]
# Each sum over `mass` is a weighted mean: of the kind's own probability, of any artifact's, and of a field of `Frames`.
_SUMS = ("mass", "own", "any", "brain", "misfit", "too_large", "beats")
_PEAKS = ("peak", "size")
RUN = np.dtype(PLACE + [(name, "f4") for name in _SUMS + _PEAKS])

MAX_GAP = 0.1  # Seconds that are bridged.
MAX_PULSE_GAP = 1.0
# A K-complex can make its own window look awake, so the brain's state is taken from this many seconds either side.
STATE_REACH = 30
_STATE_STEP = 5 * FRAME_RATE
_FAULT_EDGE = 0.5  # A fault is one or zero, except where two windows fade into each other.


def is_class(runs: np.ndarray, classes: Sequence[str], name: str) -> np.ndarray:
    """Which runs or findings are of this class, which the model need not have."""
    if name not in classes:
        return np.zeros(len(runs), bool)
    return runs["kind"] == classes.index(name)


def is_fault(runs: np.ndarray, classes: Sequence[str]) -> np.ndarray:
    """Which runs or findings are missing, flat or clipped."""
    return runs["kind"] >= len(classes)


def _scores(frames: Frames, classes: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """Each kind's score, (channels, kinds, frames), and the probability of any artifact."""
    rivals = frames.probabilities
    if "pulse" in classes and frames.beats.any():
        # A heartbeat that was found goes on under everything, and says nothing about the other types.
        rivals = rivals.copy()
        rivals[..., classes.index("pulse")] *= ~frames.beats
    of_any = np.minimum(rivals @ np.ones(len(classes), np.float32), 1)

    # An artifact whose type is in doubt is no less there, so the likeliest type speaks for all.
    is_leading = rivals == rivals.max(axis=-1, keepdims=True)
    scores = np.maximum(frames.probabilities, is_leading * of_any[..., None])
    scores = np.concatenate([scores, frames.faults], axis=-1)
    return scores.transpose(0, 2, 1), of_any


def _add_evidence(runs: np.ndarray, frames: Frames, scores: np.ndarray, of_any: np.ndarray) -> None:
    """Fill in the sums and peaks of each run, whose times count from the first of these frames."""
    # All runs' frames are laid end to end, so that one reduction serves them all.
    lengths = runs["stop"] - runs["start"]
    offsets = np.cumsum(lengths) - lengths
    row = np.repeat(runs["row"], lengths)
    kind = np.repeat(runs["kind"], lengths)
    frame = np.arange(lengths.sum()) + np.repeat(runs["start"] - offsets, lengths)

    is_of_class = kind < frames.probabilities.shape[-1]
    probability = frames.probabilities[row, frame, np.where(is_of_class, kind, 0)]
    values = {
        "mass": 1,
        "own": np.where(is_of_class, probability, 1),
        "any": of_any[row, frame],
        "brain": frames.brain[row, frame],
        "misfit": frames.misfit[row, frame],
        "too_large": frames.too_large[row, frame],
        "beats": frames.beats[row, frame],
    }
    # An interval is judged where the most would be removed, and not by its faint ends.
    score = scores[row, kind, frame]
    size = frames.size[row, frame]
    mass = score * (np.sqrt(size) + 1e-6)
    for name, value in values.items():
        runs[name] = np.add.reduceat(mass * value, offsets)
    runs["peak"] = np.maximum.reduceat(score, offsets)
    runs["size"] = np.maximum.reduceat(size, offsets)


def runs_in(frames: Frames, first: int, classes: Sequence[str], edges: np.ndarray) -> np.ndarray:
    """Where each class is above its edge, with the sums that `join_runs` needs. `frames` start at frame `first`."""
    scores, of_any = _scores(frames, classes)
    kind_edges = np.array([*edges, *[_FAULT_EDGE] * len(CAUSES)], np.float32)
    is_above = scores >= kind_edges[:, None]
    lines, starts, stops = find_row_runs(is_above.reshape(-1, len(frames))).T

    runs = np.zeros(len(starts), RUN)
    runs["row"], runs["kind"] = np.divmod(lines, len(kind_edges))
    runs["start"] = starts
    runs["stop"] = stops
    if len(runs):
        _add_evidence(runs, frames, scores, of_any)
    runs["start"] += first
    runs["stop"] += first
    return runs


def join_runs(runs: np.ndarray, classes: Sequence[str]) -> np.ndarray:
    """Runs of one kind on one channel that touch or nearly touch, as one."""
    if not len(runs):
        return runs
    order = np.lexsort((runs["start"], runs["kind"], runs["row"]))
    runs = runs[order]
    earlier = runs[:-1]
    later = runs[1:]
    max_gap = np.where(is_class(later, classes, "pulse"), MAX_PULSE_GAP, MAX_GAP)
    is_apart = later["start"] - earlier["stop"] > FRAME_RATE * max_gap
    is_apart |= later["row"] != earlier["row"]
    is_apart |= later["kind"] != earlier["kind"]

    firsts = np.flatnonzero(np.append(True, is_apart))
    joined = runs[firsts]
    for name in _SUMS:
        joined[name] = np.add.reduceat(runs[name], firsts)
    for name in (*_PEAKS, "stop"):
        joined[name] = np.maximum.reduceat(runs[name], firsts)
    return joined


class BrainState:
    """The probability of sleep or epileptic activity over a segment, kept as a running sum for each 5 s and channel."""

    def __init__(self, n_channels: int) -> None:
        self.edges = [0]
        self.sums = [np.zeros(n_channels)]

    @property
    def n_frames(self) -> int:
        """How many have been taken in."""
        return self.edges[-1]

    def add(self, brain: np.ndarray) -> None:
        """Take in the next (channels, frames)."""
        for start in range(0, brain.shape[1], _STATE_STEP):
            part = brain[:, start : start + _STATE_STEP]
            self.edges.append(self.n_frames + part.shape[1])
            self.sums.append(self.sums[-1] + part.sum(axis=1))

    def around(self, runs: np.ndarray) -> np.ndarray:
        """Its mean on each run's channel, from some time before the run to some time after it."""
        reach = STATE_REACH * FRAME_RATE
        starts = np.clip(runs["start"] - reach, 0, self.n_frames)
        stops = np.clip(runs["stop"] + reach, 0, self.n_frames)
        totals = np.zeros(len(runs))
        for row, sums in enumerate(np.transpose(self.sums)):
            on_row = runs["row"] == row
            at_start = np.interp(starts[on_row], self.edges, sums)
            at_stop = np.interp(stops[on_row], self.edges, sums)
            totals[on_row] = at_stop - at_start
        return totals / (stops - starts)
