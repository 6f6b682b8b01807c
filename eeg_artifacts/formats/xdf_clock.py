"""Putting an LSL stream's samples on an even grid, from time stamps that jitter and sometimes jump."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

_REACH = 2.0  # Seconds on either side of a jump, over which it must persist.
_MIN_JUMP = 0.02  # Seconds. A smaller jump, or one of under `_MIN_JUMP_SAMPLES`, is taken for jitter.
_MIN_JUMP_SAMPLES = 2
_MIN_RESET = 1.0  # Seconds by which the stamps must step back for the clock to count as reset.
_MIN_TIMED = 1.0  # Seconds of samples that are needed to measure a rate.


class Part(NamedTuple):
    """Samples that follow each other without loss, and the straight line through their time stamps."""

    first: int
    stop: int
    start_time: float  # Seconds on the recorder's clock.
    period: float  # Seconds from one sample to the next.

    @property
    def n_samples(self) -> int:
        """The length."""
        return self.stop - self.first

    @property
    def stop_time(self) -> float:
        """When the next sample was due."""
        return self.start_time + self.n_samples * self.period


def _jumps(stamps: np.ndarray, sfreq: float) -> np.ndarray:
    """The samples before which some were lost, or the clock was reset.

    Jitter makes a sample's lag behind the even grid go up and down, whereas after a loss it stays up. So there is a
    jump wherever every lag of the next seconds exceeds every lag of the last.
    """
    lags = stamps - np.arange(len(stamps)) / sfreq
    half = min(max(round(_REACH * sfreq / 2), 1), len(stamps))
    size = 2 * half + 1
    # An origin of `half` makes each window end at its sample, and one of `-half` makes it start there.
    max_before = maximum_filter1d(lags, size, origin=half, mode="nearest")[:-1]
    min_before = minimum_filter1d(lags, size, origin=half, mode="nearest")[:-1]
    max_after = maximum_filter1d(lags, size, origin=-half, mode="nearest")[1:]
    min_after = minimum_filter1d(lags, size, origin=-half, mode="nearest")[1:]
    is_loss = min_after - max_before > max(_MIN_JUMP, _MIN_JUMP_SAMPLES / sfreq)
    is_reset = min_before - max_after > _MIN_RESET
    return np.flatnonzero(is_loss | is_reset) + 1


def find_parts(stamps: np.ndarray, sfreq: float) -> list[Part]:
    """Split a stream at its jumps, and take the jitter out of each part by least squares.

    Parameters
    ----------
    stamps : ndarray, shape (samples,)
        Seconds on the recorder's clock.
    sfreq : float
        The rate in Hz that the stream declares.
    """
    parts = []
    for first, stop in pairwise([0, *_jumps(stamps, sfreq).tolist(), len(stamps)]):
        numbers = np.arange(stop - first)
        times = stamps[first:stop] - stamps[first]
        period = 1 / sfreq
        if len(numbers) > max(_MIN_TIMED * sfreq, 1) and times[-1] > 0:
            centred = numbers - numbers.mean()
            period = float(centred @ times / (centred @ centred))
        start_time = stamps[first] + np.mean(times - numbers * period)
        parts.append(Part(first, stop, float(start_time), period))
    return parts


def measured_rate(parts: list[Part]) -> float:
    """The samples a second of all parts together."""
    n_samples = sum(part.n_samples for part in parts)
    return n_samples / sum(part.n_samples * part.period for part in parts)


def grid_starts(parts: list[Part], sfreq: float) -> list[int]:
    """The sample at which each part starts, once the gaps between them are filled."""
    starts = [0]
    for earlier, later in pairwise(parts):
        n_lost = max(round((later.start_time - earlier.stop_time) * sfreq), 0)
        starts.append(starts[-1] + earlier.n_samples + n_lost)
    return starts


def on_grid(times: np.ndarray, parts: list[Part], starts: list[int]) -> np.ndarray:
    """The samples of the grid, as fractions, at which these times of the recorder's clock lie."""
    start_times = np.array([part.start_time for part in parts])
    periods = np.array([part.period for part in parts])
    order = np.argsort(start_times)
    # Each time counts from the last part that starts before it, give or take half a sample.
    ranks = np.searchsorted((start_times - periods / 2)[order], times, side="right") - 1
    own = order[np.maximum(ranks, 0)]
    return np.array(starts)[own] + (times - start_times[own]) / periods[own]
