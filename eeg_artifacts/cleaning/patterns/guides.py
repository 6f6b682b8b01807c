"""EOG and ECG leads, which guide the search for blinks and beats and are never changed."""

import contextlib
from collections.abc import Sequence

import numpy as np

from eeg_artifacts.errors import UnreadableError
from eeg_artifacts.formats.source import Segment, Source
from eeg_artifacts.signals.channel_types import other_type
from eeg_artifacts.signals.dropouts import bridged, find_missing
from eeg_artifacts.signals.interpolation import resampled_to

_MIN_SFREQS = {"eog": 25, "ecg": 90}  # Hz
_MAX_LEADS = 4
_MIN_CHANGING = 0.2  # The fraction of its samples in which a lead that is connected changes.


def _is_guide(source: Source, row: int, kind: str) -> bool:
    """Whether a channel is a usable lead of this kind, by its type or else by its name."""
    name = source.ch_names[row]
    if name in source.bads or source.rates[row] < _MIN_SFREQS[kind]:
        return False
    if source.types[row] == "eeg":  # Most formats call every channel that.
        return other_type(name) == kind
    return source.types[row] == kind


class Guides:
    """The leads of one kind, "eog" or "ecg", that were recorded beside a segment of EEG."""

    def __init__(self, source: Source, kind: str, eeg_rows: Sequence[int], segment: Segment) -> None:
        other_rows = [row for row in range(len(source.ch_names)) if row not in eeg_rows]
        rows = [row for row in other_rows if _is_guide(source, row, kind)]
        leads = []
        if rows:
            with contextlib.suppress(UnreadableError):  # A damaged lead is no reason to refuse the EEG.
                leads = source.segments(rows[:_MAX_LEADS])
        self.segments = [lead for lead in leads if abs(lead.onset - segment.onset) < 1e-3]

    def read(self, start: float, stop: float, rate: int) -> np.ndarray:
        """The leads that hold a signal from `start` to `stop`, in seconds of the segment, as (leads, samples)."""
        length = round((stop - start) * rate)
        leads = [np.empty((0, length), np.float32)]
        for segment in self.segments:
            first_sample = round(start * segment.sfreq)
            stop_sample = round(stop * segment.sfreq)
            signal = segment.read(first_sample, min(stop_sample, segment.n_samples))
            signal = bridged(signal, find_missing(signal))
            n_lacking = stop_sample - first_sample - signal.shape[1]
            signal = np.pad(signal - signal[:, :1], ((0, 0), (0, n_lacking)), mode="edge")
            is_alive = (np.diff(signal) != 0).mean(axis=1) > _MIN_CHANGING
            if is_alive.any():
                leads.append(resampled_to(signal[is_alive].astype(np.float32), length))
        return np.concatenate(leads)
