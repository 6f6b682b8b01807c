"""What two eyes can and cannot look like, where the channels' names give their places."""

from collections.abc import Callable, Sequence

import numpy as np

from eeg_artifacts.cleaning.patterns.tools import TINY, unit_columns
from eeg_artifacts.signals.channels import canonical, electrode_positions, electrodes, mirrored, position

MIN_BALANCE = 0.3  # The weaker side's amplitude over the stronger one's, below which activity is one-sided.
MIN_SLOPE = 0.3  # The range over the channels, as a fraction of the largest, below which the reference itself moved.
_EYES = np.array([[-0.033, 0.085, -0.04], [0.033, 0.085, -0.04]])  # Metres, among MNE's standard positions.
_NEAR_THE_EYES = 0.06  # Metres.
# Placed so that F7 sees three times as much of a glance as Fp1, and twice as much as T7, as in real recordings.
_GLANCE_DIPOLES = np.array([[-0.035, 0.05, -0.04], [0.035, 0.05, -0.04]])
_BLINK_REACH = 0.11  # Metres.
_SKULL = 0.035  # Metres by which the skull blurs a source.
_MIDLINE = 0.01  # Metres to either side.
_MIN_DISTANCE_RANGE = 0.02  # Metres between the nearest and the farthest electrode, for a slope to show.
_MIN_SIDE_POWER = 0.5  # Of the strongest channel's. With less, the activity lies on channels that have no twin.


def _upward(place: np.ndarray) -> float:
    """Roughly what an electrode sees of a blink: about a third of Fp1's at Fz, and a tenth at Pz."""
    squared_distances = np.square(place - _EYES).sum(axis=1) + _BLINK_REACH**2
    return float((1 / squared_distances**1.5).sum())


def _across(place: np.ndarray) -> float:
    """Roughly what it sees of a glance to the right: the field of two dipoles that point that way."""
    offsets = place - _GLANCE_DIPOLES
    squared_distances = np.square(offsets).sum(axis=1) + _SKULL**2
    return float((offsets[:, 0] / squared_distances**1.5).sum())


def _field(potential: Callable[[np.ndarray], float], sites: Sequence[str]) -> np.ndarray:
    """What each channel sees: an electrode's potential, or the difference between a pair's."""
    field = np.zeros(len(sites))
    for row, site in enumerate(sites):
        for sign, name in zip((1, -1), electrodes(site), strict=False):
            field[row] += sign * potential(electrode_positions()[name])
    return field


def likeness(field: np.ndarray, maps: np.ndarray) -> np.ndarray:
    """The correlation of each column of (channels, columns) with a field, in which the reference plays no part."""
    return unit_columns(field - field.mean()) @ unit_columns(maps - maps.mean(axis=0))


class Sides:
    """The layout of some channels.

    Attributes
    ----------
    left, right : list of int
        The channels that have a twin on the other hemisphere, in the same order.
    upward, across : ndarray
        The patterns that a blink and a glance would roughly have, with zero where a channel's place is unknown.
    is_placed : bool
        Whether every channel has a place of its own.
    is_near_the_eyes : bool
        Whether any channel is a single electrode next to an eye.
    """

    def __init__(self, sites: Sequence[str]) -> None:
        rows = {canonical(site): row for row, site in enumerate(sites) if position(site) is not None}
        places = {name: np.asarray(position(name)) for name in rows}
        on_the_left = sorted(name for name, place in places.items() if place[0] < -_MIDLINE)
        twinned = [name for name in on_the_left if mirrored(name) in rows]
        self.left = [rows[name] for name in twinned]
        self.right = [rows[mirrored(name)] for name in twinned]
        self.upward = _field(_upward, sites)
        self.across = _field(_across, sites)
        self.is_placed = len(rows) == len(sites)

        single_electrodes = [name for name in rows if "-" not in name]
        distances = [np.linalg.norm(places[name] - _EYES, axis=1).min() for name in single_electrodes]
        self.single_rows = [rows[name] for name in single_electrodes]
        self.is_near_the_eyes = min(distances, default=np.inf) < _NEAR_THE_EYES
        self.shows_slope = self.is_near_the_eyes and np.ptp(distances) > _MIN_DISTANCE_RANGE

    def is_level(self, signal: np.ndarray) -> np.ndarray:
        """For each column of (channels, columns), whether it is as large far from the eyes as next to them."""
        if not self.shows_slope:
            return np.zeros(signal.shape[1], bool)
        potentials = signal[self.single_rows]
        return np.ptp(potentials, axis=0) < MIN_SLOPE * np.abs(potentials).max(axis=0)

    def is_one_sided(self, power: np.ndarray) -> np.ndarray:
        """For each column of (channels, columns) powers, whether nearly all of it lies on one side."""
        left = power[self.left].sum(axis=0)
        right = power[self.right].sum(axis=0)
        stronger = np.maximum(left, right)
        weaker = np.minimum(left, right)
        is_seen = stronger > _MIN_SIDE_POWER * power.max(axis=0) + TINY
        return is_seen & (weaker < MIN_BALANCE**2 * stronger)
