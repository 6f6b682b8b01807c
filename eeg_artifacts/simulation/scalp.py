"""The head: how each kind of artifact spreads over it, and clean EEG at electrodes that a source lacks.

Positions are in metres, with x to the right, y to the nose and z up. A field's reach is the distance at which it has
fallen to about a third.
"""

from collections.abc import Sequence

import numpy as np

from eeg_artifacts.errors import InputError, listing
from eeg_artifacts.signals.channels import derivation, electrode_positions, electrodes
from eeg_artifacts.simulation.kinds import MOVEMENT_KINDS

EYES = np.array([[-0.032, 0.075, -0.035], [0.032, 0.075, -0.035]])  # Left and right.
# The electrodes over the usual muscles, left and right: the temples and jaw, the forehead, and the neck.
MUSCLES = (("T7", "T8"), ("F7", "F8"), ("FT9", "FT10"), ("Fp1", "Fp2"), ("TP7", "TP8"), ("O1", "O2"))
MOTOR_UNIT_SD = 0.7  # Of a channel's weights on the muscle waves that make it differ from its neighbours.
HEART_AXIS = np.array([1, 0.4, 0.3])  # The heart's field crosses the head mostly from one side to the other.
ONE_ELECTRODE_REACH = 1e-5  # So short that no other electrode sees the source.
HEADBAND = ("TP9", "AF7", "AF8", "TP10")  # A Muse.
HEADBAND_REFERENCE = "Fpz"

MIN_PLACED = 8  # Electrodes from which the others can be interpolated.
CORRELATION_METRES = 0.1  # Interpolation takes the correlation of two electrodes to fall to 1/e over this distance.

# The patterns of the recipes in `multichannel.py`. Each pair is a range to draw from.
EYE_REACH = (0.065, 0.085)
GAZE_WIDENING = 2  # A gaze shift's two poles lie this many times farther apart than the eyes.
MUSCLE_REACH = (0.04, 0.08)
BILATERAL_CHANCE = 0.6
WEAKER_SIDE_STRENGTH = (0.5, 1)
HEART_AXIS_SD = 0.2  # Of each coordinate.
SHAKING_CHANCE = 0.4  # That a movement shakes the neighbouring electrodes too.
SHAKING_REACH = (0.03, 0.07)
MAINS_LOG_GAIN_SD = 1  # Electrodes pick up the mains very unevenly.
LOG_GAIN_SD = 0.1  # And any artifact a little unevenly.


def _placed_rows(names: Sequence[str]) -> list[int]:
    """The indices of the channels that are single electrodes with a known position."""
    return [row for row, name in enumerate(names) if len(electrodes(name)) == 1]


def is_cap(names: Sequence[str]) -> bool:
    """Whether these channels are enough to tell what any other electrode would have seen."""
    return len(_placed_rows(names)) >= MIN_PLACED


def _correlations(positions: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The assumed correlation of the EEG at each of `positions` with that at each of `others`."""
    distances = np.linalg.norm(positions[:, None] - others, axis=-1)
    return np.exp(-distances / CORRELATION_METRES)


class Head:
    """The electrodes behind a list of channels, which may be bipolar.

    Attributes
    ----------
    channels, electrodes : list of str
        Their names.
    positions : ndarray, shape (electrodes, 3)
        Where the electrodes are.
    matrix : ndarray, shape (channels, electrodes)
        The weight of each electrode in each channel.
    """

    def __init__(self, channels: Sequence[str]) -> None:
        self.channels = list(channels)
        names: list[str] = []
        for channel in channels:
            names += electrodes(channel)
        self.electrodes = list(dict.fromkeys(names))
        self.positions = np.array([electrode_positions()[name] for name in self.electrodes])
        self.matrix = derivation(self.channels, self.electrodes, "The simulated head")

    def field(self, place: np.ndarray | str, reach: float) -> np.ndarray:
        """The field at each electrode of a source at a position, or under a named electrode.

        It is one at the source, and far away it falls with the cube of the distance.
        """
        if isinstance(place, str):
            place = electrode_positions()[place]
        distances = np.sqrt(np.square(self.positions - place).sum(axis=1))
        return (1 + np.square(distances / reach)) ** -1.5

    def _eye_field(self, direction: str, rng: np.random.Generator) -> np.ndarray:
        """Draw a source at each eye, with the same sign for a vertical movement and opposite ones for a horizontal."""
        poles = EYES.copy()
        if direction == "horizontal":
            poles[:, 0] *= GAZE_WIDENING
        left = self.field(poles[0], rng.uniform(*EYE_REACH))
        right = self.field(poles[1], rng.uniform(*EYE_REACH))
        if direction == "vertical":
            return left + right
        return (left - right) * rng.choice([-1, 1])

    def _muscle_field(self, rng: np.random.Generator) -> np.ndarray:
        """Draw one of the usual muscles, on one side or on both."""
        left, right = MUSCLES[rng.integers(len(MUSCLES))]
        weaker_strength = rng.uniform(*WEAKER_SIDE_STRENGTH)
        if rng.random() >= BILATERAL_CHANCE:
            weaker_strength = 0.0
        left_strength, right_strength = rng.permutation([1, weaker_strength])
        reach = rng.uniform(*MUSCLE_REACH)
        return left_strength * self.field(left, reach) + right_strength * self.field(right, reach)

    def _fault_field(self, kind: str, rng: np.random.Generator) -> np.ndarray:
        """Draw the electrode that has a fault."""
        place = self.positions[rng.integers(len(self.positions))]
        reach = ONE_ELECTRODE_REACH
        if kind in MOVEMENT_KINDS and rng.random() < SHAKING_CHANCE:
            reach = rng.uniform(*SHAKING_REACH)
        return self.field(place, reach) * rng.choice([-1, 1])

    def pattern(self, kind: str, rng: np.random.Generator) -> np.ndarray:
        """Draw an artifact's gain on each channel, the largest being 1 or -1.

        Eye movements go by their direction, "vertical" or "horizontal", in place of their kind.
        """
        n_electrodes = len(self.electrodes)
        if kind in ("vertical", "horizontal"):
            field = self._eye_field(kind, rng)
        elif kind == "muscle":
            field = self._muscle_field(rng)
        elif kind == "ecg":
            axis = HEART_AXIS + rng.normal(0, HEART_AXIS_SD, 3)
            field = self.positions @ axis
        elif kind == "mains":
            field = rng.lognormal(0, MAINS_LOG_GAIN_SD, n_electrodes)
        else:
            field = self._fault_field(kind, rng)
        uneven = field * rng.lognormal(0, LOG_GAIN_SD, n_electrodes)
        gains = self.matrix @ uneven
        return gains / np.abs(gains).max()

    def projection(self, available: Sequence[str], source: str) -> np.ndarray:
        """The matrix from a source's channels to ours. Electrodes that it lacks are interpolated.

        Parameters
        ----------
        available : sequence of str
            The source's channels.
        source : str
            What errors call it.

        Returns
        -------
        ndarray, shape (channels, available)
            The weights.
        """
        if set(self.channels) <= set(available):
            return derivation(self.channels, available, source)
        if not is_cap(available) and not set(self.electrodes) <= set(available):
            raise InputError(
                f"{source}: its clean EEG has {listing(available)}, too few placed electrodes for this montage. "
                "Expected a referential cap; otherwise use a one-channel recipe such as sdnet."
            )
        # Kriging: the best linear estimate under the assumed correlations. It is exact at the known electrodes.
        placed = _placed_rows(available)
        known = np.array([electrode_positions()[available[row]] for row in placed])
        among_known = _correlations(known, known)
        with_known = _correlations(self.positions, known)
        weights = np.zeros((len(self.electrodes), len(available)))
        weights[:, placed] = np.linalg.solve(among_known, with_known.T).T
        return self.matrix @ weights
