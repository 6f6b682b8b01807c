"""EOG and ECG leads, which guide the search for blinks and beats and are never changed."""

import contextlib
import re
from collections.abc import Sequence

import numpy as np

from eeg_artifacts.errors import UnreadableError
from eeg_artifacts.formats.source import Segment, Source
from eeg_artifacts.signals.dropouts import bridged
from eeg_artifacts.signals.interpolation import resampled_to

_NAMES = {
    "eog": re.compile(r"EOG|(?<![A-Z])[RL]OC(?![A-Z])", re.IGNORECASE),
    "ecg": re.compile(r"E[CK]G", re.IGNORECASE),
}
_LOWEST_RATES = {"eog": 25, "ecg": 90}  # Hz
_MAX_LEADS = 4


class Guides:
    """The leads of one kind, "eog" or "ecg", that were recorded beside a segment of EEG."""

    def __init__(self, source: Source, kind: str, eeg_rows: Sequence[int], segment: Segment) -> None:
        rows = [
            row
            for row, name in enumerate(source.ch_names)
            if source.types[row] == kind or (source.types[row] == "eeg" and _NAMES[kind].search(name))
            if row not in eeg_rows and name not in source.bads and source.rates[row] >= _LOWEST_RATES[kind]
        ]
        leads = []
        with contextlib.suppress(UnreadableError):  # A damaged lead is no reason to refuse the EEG.
            leads = source.segments(rows[:_MAX_LEADS]) if rows else []
        self.segments = [lead for lead in leads if abs(lead.onset - segment.onset) < 1e-3]

    def read(self, start: float, stop: float, rate: int) -> np.ndarray:
        """The leads that hold a signal from `start` to `stop`, in seconds of the segment, as (leads, samples)."""
        length = round((stop - start) * rate)
        leads = [np.empty((0, length), np.float32)]
        for segment in self.segments:
            first = round(start * segment.sfreq)
            last = round(stop * segment.sfreq)
            signal = segment.read(first, min(last, segment.n_samples))
            signal = bridged(signal, ~(np.abs(signal) < 1e15))
            signal = np.pad(signal - signal[:, :1], ((0, 0), (0, last - first - signal.shape[1])), mode="edge")
            is_alive = (np.diff(signal) != 0).mean(axis=1) > 0.2
            if is_alive.any():
                leads.append(resampled_to(signal[is_alive].astype(np.float32), length))
        return np.concatenate(leads)
