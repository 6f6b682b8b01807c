"""Which of a new device's channels feeds each input of a trained model."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
from scipy.optimize import linear_sum_assignment

from eeg_artifacts.errors import InputError, listing, suggest
from eeg_artifacts.signals.channels import canonical, electrode_positions, electrodes, position, reverse
from eeg_artifacts.utils.settings import SettingError

_UNPLACED = 10.0  # Metres: further than any two electrodes.


def _distance(one: str, other: str) -> float:
    """Between two electrodes, between the ends of two pairs, or else between midpoints."""
    here, there = position(one), position(other)
    if here is None or there is None:
        return _UNPLACED
    if len(electrodes(one)) == len(electrodes(other)) == 2:
        ends = [np.array([electrode_positions()[end] for end in electrodes(name)]) for name in (one, other)]
        return float(np.linalg.norm(ends[0] - ends[1], axis=1).mean())
    return float(np.linalg.norm(here - there))


def _can_make(name: str, device: Sequence[str]) -> bool:
    return (
        name in device
        or reverse(name) in device
        or (len(electrodes(name)) == 2 and set(electrodes(name)) <= set(device))
    )


def map_channels(
    inputs: Sequence[str], device: Sequence[str], method: str = "auto", explicit: Mapping[str, str] | None = None
) -> list[tuple[str, str]]:
    """For each input, the device's channel and how it was chosen.

    Explicit choices come first, then equal names, then the nearest channels not yet used (unless `method` is "name").
    Inputs that are left repeat the nearest channel in use.
    """
    device, chosen = list(dict.fromkeys(map(canonical, device))), dict[int, tuple[str, str]]()
    for key, value in (explicit or {}).items():
        place = ("transfer", "channel_map", key)
        if canonical(key) not in inputs:
            raise SettingError(place, f"the model has no input '{key}'. {suggest(key, inputs)}")
        if not _can_make(canonical(value), device):
            raise SettingError(place, f"the new recordings have no channel '{value}'. {suggest(value, device)}")
        chosen |= {index: (canonical(value), "as asked") for index, name in enumerate(inputs) if name == canonical(key)}
    for index, name in enumerate(inputs):
        if index not in chosen and method != "position" and _can_make(name, device):
            chosen[index] = name, "by name"
    offered = device
    singles = [name for name in device if len(electrodes(name)) == 1]
    if len(singles) > 2 and all(len(electrodes(name)) == 2 for name in inputs):
        offered = [f"{one}-{other}" for one, other in combinations(singles, 2)]

    def facing(index: int, name: str) -> str:
        return min((name, reverse(name)), key=lambda each: _distance(inputs[index], each))

    used = {each for name, _ in chosen.values() for each in (name, reverse(name))}
    free, open_inputs = (
        [name for name in offered if name not in used],
        [i for i in range(len(inputs)) if i not in chosen],
    )
    if free and open_inputs and method != "name" and not explicit:
        costs = [[_distance(inputs[index], facing(index, name)) ** 2 for name in free] for index in open_inputs]
        for row, column in zip(*linear_sum_assignment(costs), strict=True):
            how = "by position" if costs[row][column] < _UNPLACED else "in order: no position is known"
            chosen[open_inputs[row]] = facing(open_inputs[row], free[column]), how
    if not chosen:
        raise InputError(
            f"None of the model's inputs ({listing(inputs)}) is among {listing(device)}. "
            "Set transfer.mapping to position, or give a transfer.channel_map."
        )
    for index in sorted(set(range(len(inputs))) - set(chosen)):
        names = [name for name, _ in chosen.values()]
        chosen[index] = min(names, key=lambda name: (_distance(inputs[index], name), names.count(name))), "repeated"
    return [chosen[index] for index in range(len(inputs))]
