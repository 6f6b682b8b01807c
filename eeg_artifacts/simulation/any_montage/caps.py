"""Random caps: which electrodes, wired how, and under which names."""

from collections.abc import Mapping, Sequence
from functools import cache, cached_property
from itertools import pairwise

import numpy as np

from eeg_artifacts.signals.channels import TEN_TWENTY, electrodes
from eeg_artifacts.simulation.any_montage.draws import one_of, some_of
from eeg_artifacts.simulation.any_montage.shapes import Rng
from eeg_artifacts.simulation.scalp import HEADBAND, HEADBAND_REFERENCE, Head

_TEN_TEN_ADDITIONS = (
    "Fpz AF7 AF3 AFz AF4 AF8 F5 F1 F2 F6 FT9 FT7 FC5 FC3 FC1 FCz FC2 FC4 FC6 FT8 FT10 C5 C1 C2 C6 TP9 TP7 CP5 CP3 CP1 "
    "CPz CP2 CP4 CP6 TP8 TP10 P5 P1 P2 P6 PO7 PO3 POz PO4 PO8 Oz Iz"
)
TEN_TEN = (*TEN_TWENTY, *_TEN_TEN_ADDITIONS.split(" "))
SITES = (*TEN_TEN, "A1", "A2", "M1", "M2")
# Fp1 and Fp2 are listed twice, to be drawn twice as often.
FRONTAL = ("Fp1", "Fp2", "Fp1", "Fp2", "Fpz", "AF3", "AF4", "AF7", "AF8", "F7", "F8", "F3", "F4", "Fz")


def _chain(names: str) -> tuple[str, ...]:
    """The bipolar pairs along a row of electrodes."""
    return tuple("-".join(pair) for pair in pairwise(names.split()))


_TEMPORAL_CHAINS = _chain("Fp1 F7 T7 P7 O1") + _chain("Fp2 F8 T8 P8 O2")
_PARASAGITTAL_CHAINS = _chain("Fp1 F3 C3 P3 O1") + _chain("Fp2 F4 C4 P4 O2")
BANANA = _TEMPORAL_CHAINS + _PARASAGITTAL_CHAINS + _chain("Fz Cz Pz")  # The longitudinal bipolar montage.
TCP = _TEMPORAL_CHAINS + _PARASAGITTAL_CHAINS + _chain("T7 C3 Cz C4 T8")  # Temporal central parasagittal.
SLEEP = ("F3-M2", "F4-M1", "C3-A2", "C4-A1", "O1-M2", "O2-A1", "Fpz-Cz", "Pz-Oz", "Cz-A1", "Fp1-A2", "Fp1-Fp2")

# Most caps are small: a lone channel is the hardest case, and the cheapest to learn from.
DENSITY_CHANCES = {"one": 0.58, "few": 0.2, "some": 0.06, "full": 0.15, "dense": 0.01}
# The fewest and the most channels of each density. A cap has no more than its montage does.
CHANNEL_COUNTS = {"one": (1, 1), "few": (2, 5), "some": (6, 14), "full": (20, 20), "dense": (28, 64)}
MONTAGE_CHANCES: Mapping[str, Mapping[tuple[str, ...], float]] = {
    "one": {FRONTAL: 0.35, TEN_TWENTY: 0.35, TEN_TEN: 0.1, TCP: 0.1, SLEEP: 0.1},
    "few": {FRONTAL: 0.35, TEN_TWENTY: 0.35, TEN_TEN: 0.1, TCP: 0.1, SLEEP: 0.1},
    "some": {TEN_TWENTY: 0.4, TEN_TEN: 0.35, TCP: 0.15, SLEEP: 0.1},
    "full": {TEN_TWENTY: 0.55, BANANA: 0.35, TCP: 0.1},
    "dense": {TEN_TEN: 1},
}
REFERENCE_CHANCES = {"ears": 0.6, "average": 0.2, "Cz": 0.06, "FCz": 0.03, "Pz": 0.03, "M1": 0.04, "A2": 0.04}
NAMED_CHANCES = {"one": 0.45, "few": 0.88, "some": 0.88, "full": 0.88, "dense": 0.88}
HEADBAND_CHANCE = 0.15  # Of a cap with few channels.


@cache
def _head(sites: tuple[str, ...]) -> Head:
    return Head(sites)


@cache
def _projection(sites: tuple[str, ...], available: tuple[str, ...], source: str) -> np.ndarray:
    return _head(sites).projection(available, source).astype(np.float32)


class Cap:
    """Channels as a matrix over the sites of the head, each of which is measured against the ears.

    Parameters
    ----------
    channels : sequence of str
        Electrodes, or bipolar pairs of them.
    reference : str
        What the channels that are not pairs are measured against: "ears", "average" or an electrode.
    named : bool
        If false, the recording calls its channels "EEG 1" and so on, which hides where they are.

    Attributes
    ----------
    names : list of str
        What the recording calls the channels.
    positions : ndarray, shape (sites, 3)
        Where the sites are, in metres.
    matrix : ndarray, shape (channels, sites)
        The weight of each site in each channel.
    """

    def __init__(self, channels: Sequence[str], reference: str = "ears", *, named: bool = True) -> None:
        self.channels = list(channels)
        self.named = named
        if named:
            self.names = list(channels)
        else:
            self.names = [f"EEG {index + 1}" for index in range(len(channels))]
        self.is_headband = reference == HEADBAND_REFERENCE and set(channels) <= set(HEADBAND)

        sites = list(SITES)
        for name in channels:
            sites += electrodes(name)
        self.sites = tuple(dict.fromkeys(sites))
        self.positions = _head(self.sites).positions

        self.matrix = np.zeros((len(channels), len(self.sites)), np.float32)
        for row, name in zip(self.matrix, channels, strict=True):
            positive, negative, *_ = (*electrodes(name), reference)
            row[self.sites.index(positive)] = 1
            if negative == "average":
                row[: len(TEN_TWENTY)] -= 1 / len(TEN_TWENTY)
            elif negative != "ears":
                row[self.sites.index(negative)] = -1

    def __len__(self) -> int:
        return len(self.matrix)

    @cached_property
    def _wired_sites(self) -> np.ndarray:
        """The indices of the sites that carry an electrode. A small part in an average reference does not count."""
        is_wired = np.abs(self.matrix) > 0.5
        return np.flatnonzero(is_wired.any(axis=0))

    def random_electrode(self, rng: Rng) -> np.ndarray:
        """Draw the position of one of the cap's electrodes, which may be its reference."""
        index = rng.integers(len(self._wired_sites))
        return self.positions[self._wired_sites[index]]

    def field(self, place: np.ndarray | str, reach: float) -> np.ndarray:
        """The field at each site of a source at a position, or under a named electrode."""
        return _head(self.sites).field(place, reach)

    def gains(self, field: np.ndarray, rng: Rng, scatter: float = 0.1) -> np.ndarray:
        """What the channels see of a field, shaped (channels, 1). Each site has a random gain of its own."""
        uneven = field * rng.lognormal(0, scatter, len(field))
        return (self.matrix @ uneven).astype(np.float32)[:, None]

    def projection(self, available: tuple[str, ...], source: str) -> np.ndarray:
        """The matrix from a source's channels to the cap's. Errors name `source`."""
        return self.matrix @ _projection(self.sites, available, source)


def random_cap(rng: Rng) -> Cap:
    """Draw a cap for the `any_montage` recipe."""
    density = one_of(rng, DENSITY_CHANCES)
    reference = one_of(rng, REFERENCE_CHANCES)
    named = rng.random() < NAMED_CHANCES[density]
    if density == "few" and rng.random() < HEADBAND_CHANCE:
        channels = some_of(rng, HEADBAND, len(HEADBAND))
        return Cap(channels, HEADBAND_REFERENCE, named=named)

    count, max_count = CHANNEL_COUNTS[density]
    if max_count > count:
        count = int(rng.integers(count, max_count + 1))
    montage = one_of(rng, MONTAGE_CHANCES[density])
    channels = some_of(rng, montage, count)
    if reference in channels:
        reference = "ears"
    return Cap(channels, reference, named=named)
