"""Where in time each row of a text export lies, given its rate and the time that was lost."""

import bisect
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from eeg_artifacts.formats.text.clock import Clock

MAX_DROPOUT = 0.25  # Seconds. Less than this is bridged, and more is a gap.


class Part(NamedTuple):
    """The rows from `start` up to `stop`, which lie between two gaps, and their `onset` in seconds."""

    start: int
    stop: int
    onset: float


class Timeline:
    """A recording's rows, laid out on an even grid of samples.

    A gap splits the recording into parts. A dropout is too short for that: a headset may lose a packet every second,
    and nothing can be found in parts that short. So its samples have places on the grid, though no rows.

    Parameters
    ----------
    n_rows : int
        The recording's length.
    sfreq : float
        Its rate in Hz.
    clock : Clock
        What its time stamps say was lost.

    Attributes
    ----------
    parts : list of Part
        The rows between gaps.
    joints : list of (float, float)
        For the first row and each that follows a loss: its time, and its time if nothing had been lost.
    n_dropouts, n_bridged : int
        The number of dropouts, and of the samples that are missing in them.
    duration : float
        Seconds from the first sample to the end, losses included.
    """

    def __init__(self, n_rows: int, sfreq: float, clock: Clock) -> None:
        self.n_rows = n_rows
        self.parts: list[Part] = []
        self.joints = [(0.0, 0.0)]
        self.n_bridged = 0
        rows_after = []  # The first row after each dropout.
        bridged_before = [0]  # The missing samples before the rows up to the first dropout, and after each.

        start = 0
        onset = 0.0
        seconds_in_gaps = 0.0
        remainder = 0.0  # Of a sample. It is carried on, so that rounding does not add up.
        for loss in clock.losses:
            is_gap = loss.seconds is None or loss.seconds > MAX_DROPOUT
            if is_gap:
                seconds_in_gaps += loss.seconds or 0.0
            else:
                remainder += (loss.seconds or 0.0) * clock.sfreq
                n_missing = round(remainder)
                if n_missing < 1:
                    continue
                remainder -= n_missing
                self.n_bridged += n_missing
                rows_after.append(loss.row)
                bridged_before.append(self.n_bridged)

            time = (loss.row + self.n_bridged) / sfreq + seconds_in_gaps
            self.joints.append((time, loss.row / sfreq))
            if is_gap:
                self.parts.append(Part(start, loss.row, onset))
                start = loss.row
                onset = time
        self.parts.append(Part(start, n_rows, onset))

        self.n_dropouts = len(rows_after)
        self.duration = (n_rows + self.n_bridged) / sfreq + seconds_in_gaps
        self._rows_after = np.array(rows_after, int)
        self._bridged_before = np.array(bridged_before)

    def samples_of(self, rows: np.ndarray) -> np.ndarray:
        """The places of these rows on the grid, which has room for dropouts but not for gaps."""
        return rows + self._bridged_before[np.searchsorted(self._rows_after, rows, side="right")]

    def sample_of(self, row: int) -> int:
        """The place of one row on the grid."""
        return int(self.samples_of(np.array(row)))

    def read(self, read_rows: Callable[[int, int], np.ndarray], start: int, stop: int) -> np.ndarray:
        """The grid from one sample up to another, with a straight line across each dropout.

        `read_rows` gives (channels, rows) from one row up to another, and the result is (channels, samples).
        """
        if not self.n_dropouts or stop <= start:
            return read_rows(start, stop)
        all_rows = range(self.n_rows)
        first = bisect.bisect_right(all_rows, start, key=self.sample_of) - 1
        last = bisect.bisect_left(all_rows, stop - 1, key=self.sample_of)
        values = read_rows(first, last + 1)
        known = self.samples_of(first + np.arange(values.shape[1]))
        wanted = np.arange(start, stop)
        return np.array([np.interp(wanted, known, channel) for channel in values])
