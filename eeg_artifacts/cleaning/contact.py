"""Which leads are off, from how each channel compares with the others."""

import numpy as np

from eeg_artifacts.cleaning.analysis import INTERVAL
from eeg_artifacts.formats.source import Segment
from eeg_artifacts.signals.conditioning import FRAME_RATE
from eeg_artifacts.utils.masks import find_row_runs

MAX_OFF_CORRELATION = 0.35  # A lead that is off shares nothing with any other,
MIN_USUAL_CORRELATION = 0.7  # where most channels do,
MAX_OFF_LEVEL = 0.1  # or holds next to nothing but mains.
MIN_CHANNELS = 6  # To say what most channels do.
_WINDOW = 4 * FRAME_RATE
_HOP = 2 * _WINDOW


def _is_uncorrelated(windows: np.ndarray) -> np.ndarray:
    """For (windows, channels, frames) of unit length, where a channel resembles no other although most do."""
    n_channels = windows.shape[1]
    correlations = windows @ windows.transpose(0, 2, 1)
    correlations *= 1 - np.eye(n_channels)
    best = np.abs(correlations).max(axis=-1)
    most_are_correlated = np.median(best, axis=1, keepdims=True) > MIN_USUAL_CORRELATION
    return (best < MAX_OFF_CORRELATION) & most_are_correlated & (n_channels >= MIN_CHANNELS)


class Contact:
    """How each channel of a segment compares with the others, in every second window of 4 s.

    Attributes
    ----------
    off : list of ndarray
        Intervals in which a lead is off.
    log_levels : ndarray
        For each channel, the sum over `n_windows` of the logarithm of its level.
    """

    def __init__(self, segment: Segment) -> None:
        self.rows = np.array(segment.rows)
        self.time = segment.onset
        self.off = [np.empty(0, INTERVAL)]
        self.n_windows = 0
        self.log_levels = np.zeros(len(self.rows))

    def add(self, coarse: np.ndarray) -> None:
        """Take in the next (channels, frames) of the recording without its steady lines."""
        n_channels, n_frames = coarse.shape
        starts = np.arange(0, n_frames - _WINDOW + 1, _HOP)
        edges = self.time + np.append(starts, n_frames) / FRAME_RATE
        self.time = edges[-1]
        if not len(starts) or n_channels < 2:
            return

        frames = starts[:, None] + np.arange(_WINDOW)
        windows = coarse[:, frames].transpose(1, 0, 2)
        windows = np.diff(windows.astype(float))  # Drift would correlate by chance.
        levels = np.linalg.norm(windows, axis=-1) + 1e-30
        self.log_levels += np.log(levels).sum(axis=0)
        self.n_windows += len(windows)

        is_faint = levels < MAX_OFF_LEVEL * np.median(levels, axis=1, keepdims=True)
        is_off = is_faint | _is_uncorrelated(windows / levels[..., None])
        channels, first_windows, stop_windows = find_row_runs(is_off.T).T
        off = np.zeros(len(channels), INTERVAL)
        off["row"] = self.rows[channels]
        off["start"] = edges[first_windows]
        off["stop"] = edges[stop_windows]
        self.off.append(off)
