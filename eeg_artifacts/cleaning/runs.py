"""From frames to runs: where each kind of artifact lies on each channel, with the evidence for it."""

from collections.abc import Sequence

import numpy as np

from eeg_artifacts.cleaning.detectors.faults import CAUSES
from eeg_artifacts.cleaning.frames import Frames
from eeg_artifacts.signals.conditioning import FRAME_RATE
from eeg_artifacts.utils.masks import find_row_runs

# `row` is a channel of the stretch, `start` and `stop` are frames, and `kind` is a class, or after those a cause.
PLACE = [("row", "i4"), ("kind", "i4"), ("start", "i8"), ("stop", "i8")]
# Each sum over `mass` is a weighted mean: of the kind's own probability, of any artifact's, and of a field of `Frames`.
_SUMS = ("mass", "own", "any", "brain", "misfit", "too_large", "beats")
_PEAKS = ("peak", "size")
RUN = np.dtype(PLACE + [(name, "f4") for name in _SUMS + _PEAKS])

LONGEST_GAP = 0.1  # Seconds that are bridged.
LONGEST_PULSE_GAP = 1.0
# A K-complex can make its own window look awake, so the brain's state is taken from this many seconds either side.
STATE_REACH = 30
_STATE_STEP = 5 * FRAME_RATE


def is_class(runs: np.ndarray, classes: Sequence[str], name: str) -> np.ndarray:
    """Which runs or findings are of this class, which the model need not have."""
    return runs["kind"] == (classes.index(name) if name in classes else -1)


def _scores(frames: Frames, classes: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """Each kind's score, (channels, kinds, frames), and the probability of any artifact."""
    own = frames.probabilities
    rivals = own
    if "pulse" in classes and frames.beats.any():
        # A heartbeat that was found goes on under everything, and says nothing about the other types.
        rivals = own.copy()
        rivals[..., classes.index("pulse")] *= ~frames.beats
    total = np.minimum(rivals @ np.ones(len(classes), np.float32), 1)
    # An artifact whose type is in doubt is no less there, so the likeliest type speaks for all.
    is_leading = rivals == rivals.max(axis=-1, keepdims=True)
    scores = np.maximum(own, is_leading * total[..., None])
    return np.concatenate([scores, frames.faults], axis=-1).transpose(0, 2, 1), total


def runs_in(frames: Frames, first: int, classes: Sequence[str], edges: np.ndarray) -> np.ndarray:
    """Where each class is above its edge, with the sums that `joined` needs. `frames` start at frame `first`."""
    scores, total = _scores(frames, classes)
    limits = np.array([*edges, *[0.5] * len(CAUSES)], np.float32)[:, None]
    lines, starts, stops = find_row_runs((scores >= limits).reshape(-1, len(frames))).T
    found = np.zeros(len(starts), RUN)
    found["row"], found["kind"] = np.divmod(lines, len(limits))
    found["start"] = starts + first
    found["stop"] = stops + first
    if not len(found):
        return found

    lengths = stops - starts
    offsets = np.cumsum(lengths) - lengths
    row = np.repeat(found["row"], lengths)
    kind = np.repeat(found["kind"], lengths)
    frame = np.arange(lengths.sum()) + np.repeat(starts - offsets, lengths)
    score = scores[row, kind, frame]
    size = frames.size[row, frame]
    is_fault = kind >= len(classes)
    values = {
        "mass": 1,
        "own": np.where(is_fault, 1, frames.probabilities[row, frame, np.where(is_fault, 0, kind)]),
        "any": total[row, frame],
        "brain": frames.brain[row, frame],
        "misfit": frames.misfit[row, frame],
        "too_large": frames.too_large[row, frame],
        "beats": frames.beats[row, frame],
    }
    # An interval is judged where the most would be removed, and not by its faint ends.
    mass = score * (np.sqrt(size) + 1e-6)
    for name, value in values.items():
        found[name] = np.add.reduceat(mass * value, offsets)
    found["peak"] = np.maximum.reduceat(score, offsets)
    found["size"] = np.maximum.reduceat(size, offsets)
    return found


def joined(runs: np.ndarray, classes: Sequence[str]) -> np.ndarray:
    """Runs of one kind on one channel that touch or nearly touch, as one."""
    if not len(runs):
        return runs
    runs = runs[np.lexsort((runs["start"], runs["kind"], runs["row"]))]
    longest_gap = np.where(is_class(runs, classes, "pulse"), LONGEST_PULSE_GAP, LONGEST_GAP)
    is_new = np.ones(len(runs), bool)
    is_new[1:] = (np.diff(runs["row"]) != 0) | (np.diff(runs["kind"]) != 0)
    is_new[1:] |= runs["start"][1:] - runs["stop"][:-1] > FRAME_RATE * longest_gap[1:]
    firsts = np.flatnonzero(is_new)
    result = runs[firsts]
    for name in _SUMS:
        result[name] = np.add.reduceat(runs[name], firsts)
    for name in (*_PEAKS, "stop"):
        result[name] = np.maximum.reduceat(runs[name], firsts)
    return result


class BrainState:
    """The probability of sleep or epileptic activity over a stretch, kept as one sum for each 5 s and channel."""

    def __init__(self, n_channels: int) -> None:
        self.edges = [0]
        self.sums = [np.zeros(n_channels)]

    def add(self, brain: np.ndarray) -> None:
        """Take in the next (channels, frames)."""
        for start in range(0, brain.shape[1], _STATE_STEP):
            part = brain[:, start : start + _STATE_STEP]
            self.edges.append(self.edges[-1] + part.shape[1])
            self.sums.append(self.sums[-1] + part.sum(axis=1))

    def around(self, runs: np.ndarray) -> np.ndarray:
        """Its mean on each run's channel, from some time before the run to some time after it."""
        reach = STATE_REACH * FRAME_RATE
        spans = np.clip([runs["start"] - reach, runs["stop"] + reach], 0, self.edges[-1])
        means = np.zeros(len(runs))
        for row, sums in enumerate(np.transpose(self.sums)):
            own = runs["row"] == row
            before, after = np.interp(spans[:, own], self.edges, sums)
            means[own] = (after - before) / (spans[1, own] - spans[0, own])
        return means
