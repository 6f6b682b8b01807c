"""Random caps: which electrodes, wired how, and under which names."""

from collections.abc import Sequence
from functools import cache, cached_property
from itertools import pairwise

import numpy as np

from eeg_artifacts.signals.channels import TEN_TWENTY, electrodes
from eeg_artifacts.simulation.any_montage.shapes import Rng, one_of
from eeg_artifacts.simulation.scalp import Head
from eeg_artifacts.simulation.sources.lifting import HEADBAND

_TEN_TEN = (
    "Fpz AF7 AF3 AFz AF4 AF8 F5 F1 F2 F6 FT9 FT7 FC5 FC3 FC1 FCz FC2 FC4 FC6 FT8 FT10 C5 C1 C2 C6 TP9 TP7 CP5 CP3 CP1 "
    "CPz CP2 CP4 CP6 TP8 TP10 P5 P1 P2 P6 PO7 PO3 POz PO4 PO8 Oz Iz"
)
_SCALP = (*TEN_TWENTY, *_TEN_TEN.split(" "))
_SITES = (*_SCALP, "A1", "A2", "M1", "M2")
_FRONTAL = ("Fp1", "Fp2", "Fp1", "Fp2", "Fpz", "AF3", "AF4", "AF7", "AF8", "F7", "F8", "F3", "F4", "Fz")
_CHAINS = ("Fp1 F7 T7 P7 O1", "Fp2 F8 T8 P8 O2", "Fp1 F3 C3 P3 O1", "Fp2 F4 C4 P4 O2", "Fz Cz Pz")
BANANA = tuple("-".join(pair) for chain in _CHAINS for pair in pairwise(chain.split()))
_TCP = (*BANANA[:16], "T7-C3", "C3-Cz", "Cz-C4", "C4-T8")
_SLEEP = ("F3-M2", "F4-M1", "C3-A2", "C4-A1", "O1-M2", "O2-A1", "Fpz-Cz", "Pz-Oz", "Cz-A1", "Fp1-A2", "Fp1-Fp2")
_REFERENCES = {"ears": 0.6, "average": 0.2, "Cz": 0.06, "FCz": 0.03, "Pz": 0.03, "M1": 0.04, "A2": 0.04}


@cache
def _head(sites: tuple[str, ...]) -> Head:
    return Head(sites)


@cache
def _projection(sites: tuple[str, ...], available: tuple[str, ...], source: str) -> np.ndarray:
    return _head(sites).projection(available, source).astype(np.float32)


class Cap:
    """Channels as a matrix over the sites of the head, each of which is measured against the ears."""

    def __init__(self, channels: Sequence[str], reference: str = "ears", *, named: bool = True) -> None:
        self.sites = tuple(dict.fromkeys([*_SITES, *(part for name in channels for part in electrodes(name))]))
        self.positions, self.near = _head(self.sites).positions, _head(self.sites).near
        self.names = list(channels) if named else [f"EEG {number + 1}" for number in range(len(channels))]
        self.named = named
        self.channels = list(channels)
        self.is_headband = reference == "Fpz" and set(channels) <= set(HEADBAND)
        self.matrix = np.zeros((len(channels), len(self.sites)), np.float32)
        for row, name in zip(self.matrix, channels, strict=True):
            first, second = (*electrodes(name), reference)[:2]
            row[self.sites.index(first)] = 1
            if second == "average":
                row[: len(TEN_TWENTY)] -= 1 / len(TEN_TWENTY)
            elif second != "ears":
                row[self.sites.index(second)] = -1

    def __len__(self) -> int:
        return len(self.matrix)

    @cached_property
    def _wired(self) -> np.ndarray:
        return np.flatnonzero((np.abs(self.matrix) > 0.5).any(axis=0))

    def any_electrode(self, rng: Rng) -> np.ndarray:
        return self.positions[self._wired[rng.integers(len(self._wired))]]

    def gains(self, field: np.ndarray, rng: Rng, scatter: float = 0.1) -> np.ndarray:
        """What the channels see of a field over the sites, as a column."""
        return (self.matrix @ (field * rng.lognormal(0, scatter, len(field)))).astype(np.float32)[:, None]

    def projection(self, available: tuple[str, ...], source: str) -> np.ndarray:
        return self.matrix @ _projection(self.sites, available, source)


def some_of(rng: Rng, names: Sequence[str], count: int) -> list[str]:
    return list(dict.fromkeys(names[index] for index in rng.permutation(len(names))[:count]))


def random_cap(rng: Rng) -> Cap:
    """Most are small: a lone channel is the hardest case, and the cheapest to learn from."""
    size = one_of(rng, {"one": 0.58, "few": 0.2, "some": 0.06, "full": 0.15, "dense": 0.01})
    reference, named = one_of(rng, _REFERENCES), rng.random() < (0.45 if size == "one" else 0.88)
    if size == "few" and rng.random() < 0.15:
        return Cap(some_of(rng, HEADBAND, 4), "Fpz", named=named)
    choices: dict[tuple[str, ...], float]
    if size in ("one", "few"):
        choices = {_FRONTAL: 0.35, TEN_TWENTY: 0.35, _SCALP: 0.1, _TCP: 0.1, _SLEEP: 0.1}
        count = 1 if size == "one" else rng.integers(2, 6)
    elif size == "some":
        choices, count = {TEN_TWENTY: 0.4, _SCALP: 0.35, _TCP: 0.15, _SLEEP: 0.1}, rng.integers(6, 15)
    elif size == "full":
        choices, count = {TEN_TWENTY: 0.55, BANANA: 0.35, _TCP: 0.1}, 20
    else:
        choices, count = {_SCALP: 1}, rng.integers(28, 65)
    channels = some_of(rng, one_of(rng, choices), int(count))
    return Cap(channels, "ears" if reference in channels else reference, named=named)
