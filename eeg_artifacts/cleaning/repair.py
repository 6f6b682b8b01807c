"""What is taken from a stretch: the estimates, faded in and out inside the intervals that are repaired."""

from collections.abc import Sequence

import numpy as np

from eeg_artifacts.cleaning.decisions import Action
from eeg_artifacts.cleaning.detectors.detector import FINE_RATE, Band
from eeg_artifacts.cleaning.runs import is_class
from eeg_artifacts.cleaning.spool import Spool, Track
from eeg_artifacts.formats.source import Segment
from eeg_artifacts.signals.conditioning import FRAME_RATE
from eeg_artifacts.utils.masks import find_runs

FADE = 0.03  # Seconds.
_HEART = len(Band)  # The part that is removed after the two bands.


def _mask(findings: np.ndarray, n_frames: int) -> np.ndarray:
    mask = np.zeros(n_frames, bool)
    for start, stop in findings[["start", "stop"]].tolist():
        mask[start:stop] = True
    return mask


def _removed_frames(findings: np.ndarray, classes: Sequence[str]) -> list[np.ndarray]:
    """For one channel: where the slow band, the fast band and the heartbeat are removed.

    Where a repaired interval overlaps one that is not, muscle keeps to the fast band and the others to the slow one.
    """
    n_frames = findings["stop"].max()
    is_repaired = findings["action"] == Action.REPAIR
    is_fault = findings["kind"] >= len(classes)
    is_pulse = is_class(findings, classes, "pulse")
    is_fast = is_class(findings, classes, "musc")
    is_slow = ~(is_fault | is_pulse | is_fast)

    faulty = _mask(findings[is_fault], n_frames)
    repaired_slow = _mask(findings[is_slow & is_repaired], n_frames)
    repaired_fast = _mask(findings[is_fast & is_repaired], n_frames)
    kept_slow = _mask(findings[(is_slow | is_pulse) & ~is_repaired], n_frames)
    kept_fast = _mask(findings[is_fast & ~is_repaired], n_frames)
    rejected = _mask(findings[findings["action"] == Action.REJECT], n_frames)

    slow = repaired_slow | (repaired_fast & ~kept_slow)
    fast = repaired_fast | (repaired_slow & ~kept_fast)
    heart = _mask(findings[is_pulse & is_repaired], n_frames) & ~rejected
    return [slow & ~faulty, fast & ~faulty, heart & ~faulty]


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
        self.spans = np.empty((0, 4))  # Row, part, first and last sample.

    def settle(self, findings: np.ndarray, classes: Sequence[str]) -> None:
        """Fix the spans in which each part is removed."""
        spans = []
        for row in np.unique(findings["row"][findings["action"] == Action.REPAIR]):
            for part, frames in enumerate(_removed_frames(findings[findings["row"] == row], classes)):
                spans += [(row, part, start, stop) for start, stop in find_runs(frames).tolist()]
        rows, parts, starts, stops = np.array(spans, float).reshape(-1, 4).T
        sfreq = self.segment.sfreq
        # A sample's margin keeps the change inside the interval however its times are rounded.
        firsts = starts * sfreq / FRAME_RATE + 1
        lasts = stops * sfreq / FRAME_RATE - 1
        # Beyond the ends of the stretch there is nothing to fade into.
        firsts[firsts <= 1] = -sfreq
        lasts[lasts >= self.segment.n_samples - 1.5] += sfreq
        self.spans = np.column_stack([rows, parts, firsts, lasts])

    def _weights(self, spans: np.ndarray, start: int, stop: int) -> np.ndarray:
        """How much of each part is removed, (parts, channels, samples)."""
        weights = np.zeros((_HEART + 1, len(self.segment.rows), stop - start), np.float32)
        rows, parts = spans[:, :2].astype(int).T
        _, _, firsts, lasts = spans.T
        lows = np.maximum(firsts.astype(int) + 1, start) - start
        highs = np.clip(lasts.astype(int), start, stop) - start
        for part, row, low, high in np.column_stack([parts, rows, lows, highs]).tolist():
            weights[part, row, low:high] = 1

        fade = FADE * self.segment.sfreq
        steps = np.arange(int(fade) + 1)
        ends = np.hstack([lows[:, None] + steps, highs[:, None] - 1 - steps])
        span, step = np.nonzero((ends >= lows[:, None]) & (ends < highs[:, None]))
        samples = ends[span, step]
        rise = np.minimum(np.minimum(start + samples - firsts[span], lasts[span] - start - samples) / fade, 1)
        weights[parts[span], rows[span], samples] = rise * rise * (3 - 2 * rise)
        return weights

    def __call__(self, start: int, stop: int) -> np.ndarray:
        """The (channels, samples) to subtract from one sample up to another."""
        _, _, firsts, lasts = self.spans.T
        spans = self.spans[(firsts < stop) & (lasts > start)]
        if not len(spans):
            return np.zeros((len(self.segment.rows), stop - start), np.float32)
        slow, fast, heart = self._weights(spans, start, stop)
        removed = slow * self.bands[Band.SLOW].read(start, stop)
        removed += fast * self.bands[Band.FAST].read(start, stop)
        heart *= 1 - fast  # The model's fast band already holds the beats that fall in it.
        for track, weights in ((self.eyes, slow), (self.heart, heart)):
            samples = np.flatnonzero(weights.any(axis=0))
            removed[:, samples] += weights[:, samples] * track.at((start + samples + 0.5) / self.segment.sfreq)
        return removed
