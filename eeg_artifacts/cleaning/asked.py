"""Repairs that a label file asks for, and that the model would not have made.

The model's estimate is removed first, if it has one. What then still stands out from the quiet time nearby is removed
too, since someone has said that it is an artifact.
"""

from collections.abc import Iterator

import numpy as np

from eeg_artifacts.cleaning.excess import excess
from eeg_artifacts.cleaning.orders import Part, frame_mask
from eeg_artifacts.cleaning.repair import Removal
from eeg_artifacts.signals.conditioning import FRAME_RATE
from eeg_artifacts.signals.dropouts import bridged, find_missing
from eeg_artifacts.utils.masks import find_runs

BANDS = {"eyem": (0.0, 14.0), "musc": (14.0, np.inf)}  # Hz. Any other type may lie anywhere.
EPOCH = 2.0  # Seconds. A longer event is taken in overlapping epochs of this length,
CHUNK = 20 * FRAME_RATE  # and so many frames at a time.
EDGE = 0.04  # Seconds outside an event, whose mean is its baseline on that side.
REACH = 2.0  # Seconds either side of a joint between chunks, whose median is the baseline there.
MAX_OFFSET = 2.0  # Standard deviations of the EEG by which an edge's baseline may differ from that beyond it.
N_QUIET = 60  # Epochs that show the usual EEG.
MIN_QUIET = 8
_ANY_BAND = (0.0, np.inf)


def _events(orders: np.ndarray) -> Iterator[tuple[np.ndarray, int, int]]:
    """The orders that overlap in time, on whichever channels, with the frames at which they start and stop."""
    for start, stop in find_runs(frame_mask(orders, orders["stop"].max())).tolist():
        yield orders[(orders["start"] >= start) & (orders["stop"] <= stop)], start, stop


def _overlapping(signal: np.ndarray, taper: np.ndarray) -> np.ndarray:
    """Tapered (epochs, channels, samples), of which two cover each sample."""
    hop = len(taper) // 2
    padded = np.pad(signal, ((0, 0), (hop, hop + -signal.shape[1] % hop)))
    starts = range(0, padded.shape[1] - hop, hop)
    return np.array([padded[:, start : start + 2 * hop] * taper for start in starts])


def _joined(epochs: np.ndarray, taper: np.ndarray, n_samples: int) -> np.ndarray:
    """Undo `_overlapping`."""
    hop = len(taper) // 2
    signal = np.zeros((epochs.shape[1], (len(epochs) + 1) * hop))
    for index, epoch in enumerate(epochs):
        signal[:, index * hop : (index + 2) * hop] += epoch * taper
    return signal[:, hop : hop + n_samples]


class AskedRepairs:
    """Adds patches to a settled removal.

    Parameters
    ----------
    removal : Removal
    orders : ndarray of `orders.ORDER`
        The repairs.
    labels : ndarray of str
        Their types.
    busy : ndarray of `orders.ORDER`
        All that the label file or the model takes for an artifact.
    n_frames : int
        The segment's length.
    """

    def __init__(
        self, removal: Removal, orders: np.ndarray, labels: np.ndarray, busy: np.ndarray, n_frames: int
    ) -> None:
        self.removal = removal
        self.segment = removal.segment
        self.orders = orders
        self.labels = labels
        self.n_frames = n_frames
        busy = busy[busy["part"] != Part.HEART]
        self.busy = np.array([frame_mask(busy[busy["row"] == row], n_frames) for row in range(len(self.segment.rows))])

    def _sample(self, frame: int) -> int:
        return min(round(frame * self.segment.sfreq / FRAME_RATE), self.segment.n_samples)

    def _read(self, start: int, stop: int) -> np.ndarray:
        """Samples as they were recorded, with straight lines across any that are missing."""
        signal = np.asarray(self.segment.read(start, stop), float)
        return bridged(signal, find_missing(signal))

    def _quiet_epoch(self, start: int, stop: int) -> np.ndarray:
        """Samples as they were recorded, less the line between the levels at their two edges."""
        edge = round(EDGE * self.segment.sfreq)
        first = max(start - edge, 0)
        signal = self._read(first, min(stop + edge, self.segment.n_samples))
        start -= first
        stop -= first
        levels = (signal[:, : start + 1].mean(axis=1), signal[:, stop - 1 :].mean(axis=1))
        return signal[:, start:stop] - np.linspace(*levels, stop - start, axis=1)

    def _rest(self, start: int, stop: int, joints: tuple[bool, bool], max_offset: np.ndarray) -> np.ndarray:
        """What other repairs leave of some samples, less the line between the levels at their ends.

        An end is a joint, or an edge of the event. If another artifact lies at an edge, a line to it would put a ramp
        into the recording, so the level there is held within `max_offset` of that of the time beyond.
        """
        edge = round(EDGE * self.segment.sfreq)
        reach = round(REACH * self.segment.sfreq)
        first = max(start - reach, 0)
        last = min(stop + reach, self.segment.n_samples)
        signal = self._read(first, last) - self.removal(first, last)

        levels = []
        # The second end is the first one of the signal in reverse.
        for samples, index, is_joint in ((signal, start - first, joints[0]), (signal[:, ::-1], last - stop, joints[1])):
            if is_joint:
                levels.append(np.median(samples[:, : index + reach], axis=1))
                continue
            beyond = np.median(samples[:, : index + 1], axis=1)
            at_edge = samples[:, max(index - edge, 0) : index + 1].mean(axis=1)
            levels.append(np.clip(at_edge, beyond - max_offset, beyond + max_offset))
        return signal[:, start - first : stop - first] - np.linspace(levels[0], levels[1], stop - start, axis=1)

    def _quiet_starts(self, rows: np.ndarray, start: int, stop: int, length: int) -> np.ndarray:
        """The first frames of the nearest epochs of this length that hold no artifact on these channels.

        Where there are too few, those with the least artifact stand in.
        """
        starts = np.arange(0, self.n_frames - length, max(length // 2, 1))
        distances = np.abs(starts - (start + stop - length) / 2)
        is_apart = (starts + length <= start) | (starts >= stop)
        # Most events have enough quiet time nearby, and the whole of a night takes long to search.
        for n_nearest in (20 * N_QUIET, len(starts)):
            nearest = np.argsort(distances, kind="stable")[:n_nearest]
            nearest = nearest[is_apart[nearest]]
            if not len(nearest):
                continue
            low = starts[nearest].min()
            high = starts[nearest].max() + length
            sums = np.append(0, np.cumsum(self.busy[rows, low:high].sum(axis=0)))
            n_busy = sums[starts[nearest] - low + length] - sums[starts[nearest] - low]
            n_quiet = np.count_nonzero(n_busy == 0)
            if n_quiet >= N_QUIET:
                break
        if not len(starts) or not len(nearest):
            return starts[:0]
        count = np.clip(n_quiet, MIN_QUIET, N_QUIET)
        return starts[nearest[np.argsort(n_busy, kind="stable")[:count]]]

    def _estimate(self, event: np.ndarray, frames: slice, chunk: slice, band: tuple[float, float]) -> np.ndarray:
        """What stands out in one chunk of an event's frames, (channels, samples)."""
        sfreq = self.segment.sfreq
        first = self._sample(chunk.start)
        n_samples = self._sample(chunk.stop) - first
        is_long = frames.stop - frames.start > EPOCH * FRAME_RATE
        taper = np.ones(n_samples)
        if is_long:
            length = 2 * round(EPOCH * sfreq / 2)
            taper = np.sin(np.pi * (np.arange(length) + 0.5) / length)

        length_in_frames = int(np.ceil(len(taper) * FRAME_RATE / sfreq)) + 1
        quiet = []
        for frame in self._quiet_starts(np.unique(event["row"]), chunk.start, chunk.stop, length_in_frames).tolist():
            start = self._sample(frame)
            quiet.append(taper * self._quiet_epoch(start, start + len(taper)))
        max_offset = np.full(len(self.segment.rows), np.inf)
        if quiet:
            max_offset = MAX_OFFSET * np.median(np.std(quiet, axis=-1), axis=0)

        joints = (chunk.start > frames.start, chunk.stop < frames.stop)
        signal = self._rest(first, first + n_samples, joints, max_offset)
        epochs = signal[None]
        if is_long:
            epochs = _overlapping(signal, taper)
        if not quiet:  # The event fills the segment, so its calmer half is all that there is to go by.
            power = np.square(epochs).sum(axis=(1, 2))
            quiet = list(epochs[power <= np.median(power)])
        artifact = excess(epochs, np.array(quiet), sfreq, band)
        if is_long:
            return _joined(artifact, taper, n_samples)
        return artifact[0]

    def _chunks(self, start: int, stop: int) -> list[slice]:
        """Frames in even parts."""
        n_chunks = -(-(stop - start) // CHUNK)
        edges = np.linspace(start, stop, n_chunks + 1).round().astype(int).tolist()
        chunks = [slice(edges[index], edges[index + 1]) for index in range(n_chunks)]
        return [chunk for chunk in chunks if self._sample(chunk.stop) > self._sample(chunk.start)]

    def _patch(self, orders: np.ndarray, band: tuple[float, float] | None) -> None:
        """Add what stands out in this band, or without one the heartbeat that the model found too faint."""
        for event, start, stop in _events(orders):
            spans = self.removal.spans_within(event)
            for chunk in self._chunks(start, stop):
                first = self._sample(chunk.start)
                last = self._sample(chunk.stop)
                weights = self.removal.weights(spans, first, last).max(axis=0)
                if not weights.any():
                    continue
                if band is None:
                    estimate = self.removal.faint_heart.at((np.arange(first, last) + 0.5) / self.segment.sfreq)
                    estimate *= 1 - self.removal.weights(self.removal.spans, first, last)[Part.FAST]
                else:
                    estimate = self._estimate(event, slice(start, stop), chunk, band)
                self.removal.add_patch(first, weights * estimate)

    def _measure(self) -> tuple[np.ndarray, np.ndarray]:
        peaks = np.zeros(len(self.orders))
        removed_energy = np.zeros(len(self.orders))
        energy = np.zeros(len(self.orders))
        for _, start, stop in _events(self.orders):
            for chunk in self._chunks(start, stop):
                first = self._sample(chunk.start)
                last = self._sample(chunk.stop)
                signal = self._read(first, last)
                removed = self.removal(first, last)
                is_inside = (self.orders["start"] < chunk.stop) & (self.orders["stop"] > chunk.start)
                for index in np.flatnonzero(is_inside):
                    row, order_start, order_stop, part = self.orders[["row", "start", "stop", "part"]][index].tolist()
                    samples = slice(max(self._sample(order_start) - first, 0), self._sample(order_stop) - first)
                    own = removed[row, samples]
                    if part == Part.HEART:  # Other repairs lie within a heartbeat's long row.
                        own = self.removal.beats(row, first, last)[samples]
                    if len(own):
                        peaks[index] = max(peaks[index], np.abs(own).max())
                        removed_energy[index] += np.square(own).sum()
                        energy[index] += len(own) * signal[row, samples].var()
        return peaks, np.sqrt(removed_energy / np.maximum(energy, np.finfo(np.float32).tiny))

    def fit(self) -> tuple[np.ndarray, np.ndarray]:
        """Add the patches.

        Returns
        -------
        peaks : ndarray
            The most that is removed in each order, in microvolts.
        fractions : ndarray
            The root mean square of that, over the standard deviation of what was recorded.
        """
        is_heart = self.orders["part"] == Part.HEART
        if is_heart.any():
            self._patch(self.orders[is_heart], None)
        for label, band in BANDS.items():
            if label in self.labels:
                self._patch(self.orders[self.labels == label], band)
        is_other = ~is_heart & ~np.isin(self.labels, list(BANDS))
        if is_other.any():
            self._patch(self.orders[is_other], _ANY_BAND)
        return self._measure()
