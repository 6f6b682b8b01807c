"""The sizes of heartbeats and muscle, apart from the blinks and electrode artifacts that lie within them.

A finding comes with the peak of all that the network estimates in its time, whatever the type.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from eeg_artifacts.cleaning.detectors.detector import Band
from eeg_artifacts.cleaning.repair import Removal
from eeg_artifacts.cleaning.spool import Track
from eeg_artifacts.formats.source import Segment

_BLOCK_SECONDS = 10  # That are read at once.


def _peaks(intervals: np.ndarray, tracks: Mapping[Segment, Track]) -> np.ndarray:
    """The largest absolute value that the tracks have within each interval, on its channel."""
    peaks = np.zeros(len(intervals))
    for segment, track in tracks.items():
        channels = {row: channel for channel, row in enumerate(segment.rows)}
        starts = np.rint((intervals["start"] - segment.onset) * track.rate).astype(int)
        stops = np.rint((intervals["stop"] - segment.onset) * track.rate).astype(int)
        is_on_segment = np.isin(intervals["row"], segment.rows)
        length = round(_BLOCK_SECONDS * track.rate)
        for first in range(0, track.edges[-1], length):
            last = min(first + length, track.edges[-1])
            indices = np.flatnonzero(is_on_segment & (starts < last) & (stops > first))
            if not len(indices):
                continue
            block = np.abs(track.read(first, last))
            for index in indices:
                samples = slice(max(starts[index] - first, 0), stops[index] - first)
                peaks[index] = block[channels[intervals["row"][index]], samples].max(initial=peaks[index])
    return peaks


def correct_sizes(intervals: np.ndarray, labels: Sequence[str], removals: Sequence[Removal]) -> None:
    """Correct the model's intervals in place. A heartbeat has a size of zero, for unknown, if no beats are stored."""
    types = np.array(labels)[intervals["label"]]
    is_pulse = types == "pulse"
    hearts = {removal.segment: removal.heart for removal in removals}
    intervals["size"][is_pulse] = _peaks(intervals[is_pulse], hearts)
    if not removals:
        return

    is_muscle = types == "musc"
    fast_bands = {removal.segment: removal.bands[Band.FAST] for removal in removals}
    fast_peaks = _peaks(intervals[is_muscle], fast_bands)
    intervals["size"][is_muscle] = np.minimum(intervals["size"][is_muscle], fast_peaks)
