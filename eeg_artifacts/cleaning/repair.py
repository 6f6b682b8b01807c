"""What is taken from a segment: the estimates, faded in and out inside the intervals that are repaired."""

from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from eeg_artifacts.cleaning.decisions import Action
from eeg_artifacts.cleaning.detectors.detector import FINE_RATE, Band
from eeg_artifacts.cleaning.runs import is_class, is_fault
from eeg_artifacts.cleaning.spool import Spool, Track
from eeg_artifacts.formats.source import Segment
from eeg_artifacts.signals.conditioning import FRAME_RATE
from eeg_artifacts.utils.masks import find_runs

FADE = 0.03  # Seconds.
# A part is removed from a channel between two fractional sample positions, at which its fade is at zero.
_SPAN = np.dtype([("row", "i8"), ("part", "i8"), ("first", "f8"), ("last", "f8")])


class Part(IntEnum):
    """What can be removed on its own."""

    SLOW = 0
    FAST = 1
    HEART = 2


def _mask(findings: np.ndarray, n_frames: int) -> np.ndarray:
    """The frames that any of these findings covers."""
    mask = np.zeros(n_frames, bool)
    for start, stop in findings[["start", "stop"]].tolist():
        mask[start:stop] = True
    return mask


def _removed_frames(findings: np.ndarray, classes: Sequence[str]) -> dict[Part, np.ndarray]:
    """For one channel: where the slow band, the fast band and the heartbeat are removed.

    Where a repaired interval overlaps one that is not, muscle keeps to the fast band and the others to the slow one.
    """
    n_frames = findings["stop"].max()
    is_repaired = findings["action"] == Action.REPAIR
    is_rejected = findings["action"] == Action.REJECT
    is_faulty = is_fault(findings, classes)
    is_pulse = is_class(findings, classes, "pulse")
    is_fast = is_class(findings, classes, "musc")
    is_slow = ~(is_faulty | is_pulse | is_fast)

    faulty = _mask(findings[is_faulty], n_frames)
    repaired_slow = _mask(findings[is_slow & is_repaired], n_frames)
    repaired_fast = _mask(findings[is_fast & is_repaired], n_frames)
    kept_slow = _mask(findings[(is_slow | is_pulse) & ~is_repaired], n_frames)
    kept_fast = _mask(findings[is_fast & ~is_repaired], n_frames)
    rejected = _mask(findings[is_rejected], n_frames)

    slow = repaired_slow | (repaired_fast & ~kept_slow)
    fast = repaired_fast | (repaired_slow & ~kept_fast)
    heart = _mask(findings[is_pulse & is_repaired], n_frames) & ~rejected
    return {Part.SLOW: slow & ~faulty, Part.FAST: fast & ~faulty, Part.HEART: heart & ~faulty}


class Removal:
    """Once settled, a reader of the microvolts to subtract, which are exactly zero outside the repaired intervals.

    Attributes
    ----------
    bands : list of Track
        The model's estimate.
    eyes : Track
        What the person's own eye patterns add to its slow band.
    heart : Track
        What is locked to the heartbeat.
    """

    def __init__(self, segment: Segment, spool: Spool) -> None:
        n_channels = len(segment.rows)
        self.segment = segment
        self.bands = [Track(spool, n_channels, segment.sfreq) for _ in Band]
        self.eyes = Track(spool, n_channels, FRAME_RATE)
        self.heart = Track(spool, n_channels, FINE_RATE)
        self.spans = np.empty(0, _SPAN)

    def settle(self, findings: np.ndarray, classes: Sequence[str]) -> None:
        """Fix the spans in which each part is removed."""
        is_repaired = findings["action"] == Action.REPAIR
        in_frames = []
        for row in np.unique(findings["row"][is_repaired]):
            on_row = findings[findings["row"] == row]
            for part, frames in _removed_frames(on_row, classes).items():
                in_frames += [(row, part, start, stop) for start, stop in find_runs(frames).tolist()]
        spans = np.array(in_frames, _SPAN)

        # A sample's margin keeps the change inside the interval however its times are rounded.
        sfreq = self.segment.sfreq
        spans["first"] = spans["first"] * sfreq / FRAME_RATE + 1
        spans["last"] = spans["last"] * sfreq / FRAME_RATE - 1
        # Beyond the ends of the segment there is nothing to fade into.
        spans["first"][spans["first"] <= 1] = -sfreq
        spans["last"][spans["last"] >= self.segment.n_samples - 1.5] += sfreq
        self.spans = spans

    def _weights(self, spans: np.ndarray, start: int, stop: int) -> np.ndarray:
        """How much of each part is removed, (parts, channels, samples): one inside a span, with a smooth fade."""
        weights = np.zeros((len(Part), len(self.segment.rows), stop - start), np.float32)
        lows = np.maximum(spans["first"].astype(int) + 1, start) - start
        highs = np.clip(spans["last"].astype(int), start, stop) - start
        for part, row, low, high in np.column_stack([spans["part"], spans["row"], lows, highs]).tolist():
            weights[part, row, low:high] = 1

        # Only the samples near a span's ends can lie in a fade.
        fade = FADE * self.segment.sfreq
        steps = np.arange(int(fade) + 1)
        lows = lows[:, None]
        highs = highs[:, None]
        ends = np.hstack([lows + steps, highs - 1 - steps])
        span_index, step_index = np.nonzero((ends >= lows) & (ends < highs))
        samples = ends[span_index, step_index]
        fading = spans[span_index]
        distance = np.minimum(start + samples - fading["first"], fading["last"] - start - samples)
        rise = np.minimum(distance / fade, 1)
        weights[fading["part"], fading["row"], samples] = rise * rise * (3 - 2 * rise)
        return weights

    def __call__(self, start: int, stop: int) -> np.ndarray:
        """The (channels, samples) to subtract from one sample up to another."""
        overlaps = (self.spans["first"] < stop) & (self.spans["last"] > start)
        if not overlaps.any():
            return np.zeros((len(self.segment.rows), stop - start), np.float32)
        weights = self._weights(self.spans[overlaps], start, stop)
        weights[Part.HEART] *= 1 - weights[Part.FAST]  # The model's fast band already holds the beats that fall in it.

        removed = weights[Part.SLOW] * self.bands[Band.SLOW].read(start, stop)
        removed += weights[Part.FAST] * self.bands[Band.FAST].read(start, stop)
        for track, part in ((self.eyes, Part.SLOW), (self.heart, Part.HEART)):
            samples = np.flatnonzero(weights[part].any(axis=0))
            times = (start + samples + 0.5) / self.segment.sfreq
            removed[:, samples] += weights[part][:, samples] * track.at(times)
        return removed
