"""What is taken from a segment: the estimates, faded in and out inside the intervals that are repaired."""

from collections.abc import Mapping

import numpy as np

from eeg_artifacts.cleaning.decisions import Action
from eeg_artifacts.cleaning.detectors.detector import FINE_RATE, Band
from eeg_artifacts.cleaning.orders import Part, cut_to, removed_spans
from eeg_artifacts.cleaning.spool import Spool, Track
from eeg_artifacts.formats.source import Segment
from eeg_artifacts.signals.conditioning import FRAME_RATE

FADE = 0.03  # Seconds.
# A part is removed from a channel between two fractional sample positions, at which its fade is at zero.
_SPAN = np.dtype([("row", "i8"), ("part", "i8"), ("first", "f8"), ("last", "f8")])
_PATCH_BUCKET = 2**12  # Samples by which patches are looked up.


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
    faint_heart : Track
        The same where the model leaves it and a label file may not. It is removed only by way of patches.
    """

    def __init__(self, segment: Segment, spool: Spool) -> None:
        n_channels = len(segment.rows)
        self.segment = segment
        self.bands = [Track(spool, n_channels, segment.sfreq) for _ in Band]
        self.eyes = Track(spool, n_channels, FRAME_RATE)
        self.heart = Track(spool, n_channels, FINE_RATE)
        self.faint_heart = Track(spool, n_channels, FINE_RATE)
        self.spans = np.empty(0, _SPAN)
        self._frame_spans = self.spans
        self._spool = spool
        self._patches: dict[int, list[tuple[int, Track]]] = {}  # Each one's first sample and itself, by bucket.

    def settle(self, orders: np.ndarray, untouched: Mapping[int, np.ndarray] | None = None) -> None:
        """Fix the spans in which each part is removed. By channel, the `untouched` frames are in none."""
        in_frames = []
        for row in np.unique(orders["row"][orders["action"] == Action.REPAIR]).tolist():
            on_row = orders[orders["row"] == row]
            for part, spans in removed_spans(on_row, (untouched or {}).get(row)).items():
                in_frames += [(row, part, first, last) for first, last in spans]
        self._frame_spans = np.array(in_frames, _SPAN)
        self.spans = self._in_samples(self._frame_spans)

    def spans_within(self, orders: np.ndarray) -> np.ndarray:
        """The settled spans of these orders' own part, which they share, cut to the orders."""
        spans = self._frame_spans
        is_near = (spans["first"] < orders["stop"].max()) & (spans["last"] > orders["start"].min())
        spans = spans[is_near & (spans["part"] == orders["part"][0])]
        within = []
        for row in np.unique(orders["row"]).tolist():
            settled = spans[spans["row"] == row][["first", "last"]].tolist()
            for first, last in cut_to(settled, orders[orders["row"] == row]):
                within.append((row, orders["part"][0], first, last))
        return self._in_samples(np.array(within, _SPAN))

    def add_patch(self, start: int, microvolts: np.ndarray) -> None:
        """Also remove these (channels, samples), from this sample on. They are already faded in and out."""
        patch = Track(self._spool, len(microvolts), self.segment.sfreq)
        patch.append(microvolts)
        for bucket in range(start // _PATCH_BUCKET, (start + microvolts.shape[1]) // _PATCH_BUCKET + 1):
            self._patches.setdefault(bucket, []).append((start, patch))

    def _in_samples(self, frame_spans: np.ndarray) -> np.ndarray:
        spans = frame_spans.copy()
        # A sample's margin keeps the change inside the interval however its times are rounded.
        sfreq = self.segment.sfreq
        spans["first"] = spans["first"] * sfreq / FRAME_RATE + 1
        spans["last"] = spans["last"] * sfreq / FRAME_RATE - 1
        # Beyond the ends of the segment there is nothing to fade into.
        spans["first"][frame_spans["first"] == 0] = -sfreq
        spans["last"][spans["last"] >= self.segment.n_samples - 1.5] += sfreq
        return spans

    def weights(self, spans: np.ndarray, start: int, stop: int) -> np.ndarray:
        """How much of each part is removed, (parts, channels, samples): one inside a span, with a smooth fade."""
        spans = spans[(spans["first"] < stop) & (spans["last"] > start)]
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

    def slow_estimate(self, start: int, stop: int) -> np.ndarray:
        """The slow part of the model's estimate, whether or not it is removed."""
        times = (np.arange(start, stop) + 0.5) / self.segment.sfreq
        return self.bands[Band.SLOW].read(start, stop) + self.eyes.at(times)

    def beats(self, row: int, start: int, stop: int) -> np.ndarray:
        """What is removed from one channel as its heartbeat, where no other repair takes that with it."""
        times = (np.arange(start, stop) + 0.5) / self.segment.sfreq
        locked = self.heart.at(times)[row] + self.faint_heart.at(times)[row]
        return locked * self.weights(self.spans, start, stop)[Part.HEART, row]

    def _add_patches(self, removed: np.ndarray, start: int, stop: int) -> None:
        for bucket in range(start // _PATCH_BUCKET, stop // _PATCH_BUCKET + 1):
            for first, patch in self._patches.get(bucket, ()):
                low = max(start, first, bucket * _PATCH_BUCKET)
                high = min(stop, first + patch.edges[-1], (bucket + 1) * _PATCH_BUCKET)
                if low < high:
                    removed[:, low - start : high - start] += patch.read(low - first, high - first)

    def __call__(self, start: int, stop: int) -> np.ndarray:
        """The (channels, samples) to subtract from one sample up to another."""
        overlaps = (self.spans["first"] < stop) & (self.spans["last"] > start)
        if not overlaps.any():
            return np.zeros((len(self.segment.rows), stop - start), np.float32)
        weights = self.weights(self.spans[overlaps], start, stop)
        weights[Part.HEART] *= 1 - weights[Part.FAST]  # The model's fast band already holds the beats that fall in it.

        removed = weights[Part.SLOW] * self.bands[Band.SLOW].read(start, stop)
        removed += weights[Part.FAST] * self.bands[Band.FAST].read(start, stop)
        for track, part in ((self.eyes, Part.SLOW), (self.heart, Part.HEART)):
            samples = np.flatnonzero(weights[part].any(axis=0))
            times = (start + samples + 0.5) / self.segment.sfreq
            removed[:, samples] += weights[part][:, samples] * track.at(times)
        self._add_patches(removed, start, stop)
        return removed
