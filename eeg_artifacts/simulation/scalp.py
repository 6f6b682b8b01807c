"""How each kind of artifact spreads over the head, and clean EEG at electrodes that a source lacks."""

from collections.abc import Sequence

import numpy as np

from eeg_artifacts.errors import InputError, listing
from eeg_artifacts.signals.channels import derivation, electrode_positions, electrodes

EYES = np.array([[-0.032, 0.075, -0.035], [0.032, 0.075, -0.035]])
MUSCLES = (("T7", "T8"), ("F7", "F8"), ("FT9", "FT10"), ("Fp1", "Fp2"), ("TP7", "TP8"), ("O1", "O2"))
MIN_PLACED = 8  # Electrodes from which the others can be interpolated.


def is_cap(names: Sequence[str]) -> bool:
    """Whether these channels are enough to tell what any other electrode would have seen."""
    return sum(len(electrodes(name)) == 1 for name in names) >= MIN_PLACED


class Head:
    """The electrodes behind a list of channels, which may be bipolar."""

    def __init__(self, channels: Sequence[str]) -> None:
        self.channels = list(channels)
        self.electrodes = list(dict.fromkeys(part for name in channels for part in electrodes(name)))
        self.positions = np.array([electrode_positions()[name] for name in self.electrodes])
        self.matrix = derivation(self.channels, self.electrodes, "The simulated head")

    def near(self, place: np.ndarray | str, reach: float) -> np.ndarray:
        """At each electrode, the field of a source at a position or under a named electrode."""
        offsets = self.positions - (electrode_positions()[place] if isinstance(place, str) else place)
        return (1 + np.square(np.sqrt(np.square(offsets).sum(axis=1)) / reach)) ** -1.5

    def pattern(self, kind: str, rng: np.random.Generator) -> np.ndarray:
        """The gain of an artifact on each channel, the largest being 1 or -1. Eye kinds go by their pool's name."""
        if kind in ("vertical", "horizontal"):
            left, right = (
                self.near(eye, rng.uniform(0.065, 0.085)) for eye in EYES * [1 + (kind == "horizontal"), 1, 1]
            )
            gains = left + right if kind == "vertical" else (left - right) * rng.choice([-1, 1])
        elif kind == "muscle":
            sides = MUSCLES[rng.integers(len(MUSCLES))]
            strengths = rng.permutation([1, rng.uniform(0.5, 1) * (rng.random() < 0.6)])
            reach = rng.uniform(0.04, 0.08)
            gains = sum(s * self.near(side, reach) for s, side in zip(strengths, sides, strict=True))
        elif kind == "ecg":  # The heart's field crosses the head from one side to the other.
            gains = self.positions @ (np.array([1, 0.4, 0.3]) + rng.normal(0, 0.2, 3))
        elif kind == "mains":
            gains = rng.lognormal(0, 1, len(self.electrodes))
        else:  # A fault of one electrode. Movement can shake its neighbours too.
            place = self.positions[rng.integers(len(self.positions))]
            reach = rng.uniform(0.03, 0.07) if kind in ("motion", "wander") and rng.random() < 0.4 else 1e-5
            gains = self.near(place, reach) * rng.choice([-1, 1])
        gains = self.matrix @ (gains * rng.lognormal(0, 0.1, len(self.electrodes)))
        return gains / np.abs(gains).max()

    def projection(self, available: Sequence[str], source: str) -> np.ndarray:
        """The matrix from a source's channels to ours. Electrodes that it lacks are interpolated."""
        if set(self.channels) <= set(available):
            return derivation(self.channels, available, source)
        placed = [index for index, name in enumerate(available) if len(electrodes(name)) == 1]
        if len(placed) < MIN_PLACED and not set(self.electrodes) <= set(available):
            raise InputError(
                f"{source}: its clean EEG has {listing(available)}, too few placed electrodes for this montage. "
                "Expected a referential cap; otherwise use a one-channel recipe such as sdnet."
            )
        known = np.array([electrode_positions()[available[index]] for index in placed])

        def similarity(positions: np.ndarray) -> np.ndarray:
            return np.exp(-np.linalg.norm(positions[:, None] - known, axis=-1) / 0.1)

        weights = np.zeros((len(self.electrodes), len(available)))
        weights[:, placed] = np.linalg.solve(similarity(known), similarity(self.positions).T).T
        return self.matrix @ weights
