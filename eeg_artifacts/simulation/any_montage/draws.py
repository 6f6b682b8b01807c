"""Drawing numbers, choices, and the times at which events begin."""

import math
from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np

from eeg_artifacts.simulation.any_montage.shapes import Rng, samples
from eeg_artifacts.simulation.units import SFREQ

Option = TypeVar("Option")

FULL_TURN = 6.3  # Radians; 2 pi, rounded.
EARLY_SECONDS = 0.5  # An artifact may begin this long before the recording does.

BUSY_INTERVAL_SECONDS = (0.45, 1.6)  # From one onset to the next.
BUSY_INTERVAL_SCATTER = (0.03, 0.35)
SPELL_CHANCE = 0.5  # That a busy artifact comes in one spell, and not throughout.
SPELL_EDGES = (-0.7, 1.7)  # Where a spell begins and ends, in lengths of the recording.


def log_uniform(rng: Rng, low: float, high: float) -> float:
    """Draw a number between two bounds, evenly on a logarithmic scale."""
    return low * math.exp(rng.random() * math.log(high / low))


def one_of(rng: Rng, weights: Mapping[Option, float]) -> Option:
    """Draw a key, with a chance in proportion to its weight."""
    remaining = rng.random() * sum(weights.values())
    for option, weight in weights.items():
        remaining -= weight
        if remaining < 0:
            return option
    return option


def some_of(rng: Rng, names: Sequence[str], count: int) -> list[str]:
    """Draw up to `count` different names. One that is listed twice is the more likely for it."""
    indices = rng.permutation(len(names))[:count]
    return list(dict.fromkeys(names[index] for index in indices))


def random_sign(rng: Rng, positive_chance: float = 0.5) -> int:
    """Draw 1 or -1."""
    if rng.random() < positive_chance:
        return 1
    return -1


def random_phase(rng: Rng) -> float:
    """Draw an angle in radians."""
    return rng.uniform(0, FULL_TURN)


def event_count(rng: Rng, length: int, per_minute: float) -> int:
    """Draw how many independent events fall into `length` samples."""
    expected = per_minute * length / SFREQ / 60
    return int(rng.poisson(expected))


def sporadic_onsets(rng: Rng, length: int, per_minute: float) -> np.ndarray:
    """Draw the first samples of independent events, of which there is at least one."""
    count = 1 + event_count(rng, length, per_minute)
    return rng.integers(-samples(EARLY_SECONDS), length, count)


def busy_onsets(rng: Rng, length: int) -> np.ndarray:
    """Draw the first samples of events that follow one another at nearly even intervals."""
    interval = log_uniform(rng, *BUSY_INTERVAL_SECONDS) * SFREQ
    scatter = log_uniform(rng, *BUSY_INTERVAL_SCATTER)
    count = int(length / interval) + 2
    intervals = interval * rng.lognormal(0, scatter, count)
    starts = np.cumsum(intervals) - interval

    first = -length
    last = length
    if rng.random() < SPELL_CHANCE:
        first, last = np.sort(rng.uniform(*SPELL_EDGES, 2)) * length
    # A spell always covers the two intervals after the middle of the recording.
    middle = length / 2
    has_begun = starts >= min(first, middle)
    still_lasts = starts < max(last, middle + 2 * interval)
    return starts[has_begun & still_lasts].astype(int)


def onsets(rng: Rng, length: int, per_minute: float, *, busy: bool) -> np.ndarray:
    """Draw busy or sporadic onsets. The rate applies only to sporadic ones."""
    if busy:
        return busy_onsets(rng, length)
    return sporadic_onsets(rng, length, per_minute)
