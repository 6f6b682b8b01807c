"""Which of a new device's channels feeds each input of a trained model."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from eeg_artifacts.errors import InputError, listing, suggest
from eeg_artifacts.signals.channels import canonical, electrode_positions, electrodes, position, reverse
from eeg_artifacts.utils.settings import SettingError

_UNPLACED = 10.0  # Metres: further than any two electrodes.


class Feed(NamedTuple):
    """The device's channel for one input, and how it was chosen, in words for the user."""

    channel: str
    how: str


def _is_pair(name: str) -> bool:
    return len(electrodes(name)) == 2


def _ends(name: str) -> np.ndarray:
    return np.array([electrode_positions()[electrode] for electrode in electrodes(name)])


def _distance(one: str, other: str) -> float:
    """Metres between two electrodes, between the ends of two pairs, or else between midpoints."""
    here = position(one)
    there = position(other)
    if here is None or there is None:
        return _UNPLACED
    if _is_pair(one) and _is_pair(other):
        return float(np.linalg.norm(_ends(one) - _ends(other), axis=1).mean())
    return float(np.linalg.norm(here - there))


def _can_make(name: str, device: Sequence[str]) -> bool:
    """Whether the device has this channel, its reverse, or both of its electrodes."""
    if name in device or reverse(name) in device:
        return True
    return _is_pair(name) and set(electrodes(name)) <= set(device)


def _align(channel: str, wanted: str) -> str:
    """A pair in the direction that is nearer to the wanted channel's."""
    if _distance(wanted, reverse(channel)) < _distance(wanted, channel):
        return reverse(channel)
    return channel


def _feeds_as_asked(inputs: Sequence[str], device: Sequence[str], explicit: Mapping[str, str]) -> dict[int, Feed]:
    feeds = {}
    for key, value in explicit.items():
        place = ("transfer", "channel_map", key)
        if canonical(key) not in inputs:
            raise SettingError(place, f"the model has no input '{key}'. {suggest(key, inputs)}")
        if not _can_make(canonical(value), device):
            raise SettingError(place, f"the new recordings have no channel '{value}'. {suggest(value, device)}")
        for index, name in enumerate(inputs):
            if name == canonical(key):
                feeds[index] = Feed(canonical(value), "as asked")
    return feeds


def _feeds_by_position(inputs: Sequence[str], device: Sequence[str], taken: dict[int, Feed]) -> dict[int, Feed]:
    """Give the inputs that are left the channels that are left, with the least sum of squared distances."""
    offered = device
    singles = [name for name in device if len(electrodes(name)) == 1]
    if len(singles) > 2 and all(map(_is_pair, inputs)):
        offered = [f"{one}-{other}" for one, other in combinations(singles, 2)]
    used = {feed.channel for feed in taken.values()}
    used |= set(map(reverse, used))
    free = [name for name in offered if name not in used]
    unfed = [index for index in range(len(inputs)) if index not in taken]

    costs = np.zeros((len(unfed), len(free)))
    for row, index in enumerate(unfed):
        for column, name in enumerate(free):
            costs[row, column] = _distance(inputs[index], _align(name, inputs[index])) ** 2

    feeds = {}
    for row, column in zip(*linear_sum_assignment(costs), strict=True):
        index = unfed[row]
        how = "by position"
        if costs[row, column] >= _UNPLACED:
            how = "in order: no position is known"
        feeds[index] = Feed(_align(free[column], inputs[index]), how)
    return feeds


def _repeated_feed(wanted: str, feeds: dict[int, Feed]) -> Feed:
    """The nearest channel in use and, of several as near, the one that is used least."""
    used = [feed.channel for feed in feeds.values()]
    nearest = min(used, key=lambda name: (_distance(wanted, name), used.count(name)))
    return Feed(nearest, "repeated")


def map_channels(
    inputs: Sequence[str], device: Sequence[str], method: str = "auto", explicit: Mapping[str, str] | None = None
) -> list[tuple[str, str]]:
    """Choose a channel of the device for each input of a model.

    Explicit choices come first, then equal names, then the nearest channels not yet used. Inputs that are left repeat
    the nearest channel in use.

    Parameters
    ----------
    inputs : list of str
        The model's channels, under their standard names.
    device : list of str
        The new recordings' channels, in any spelling.
    method : {"auto", "name", "position"}
        "name" leaves out the step by position, and "position" the step by name.
    explicit : dict, optional
        The device's channel for some inputs. With it there is no step by position.

    Returns
    -------
    list of Feed
        One for each input.
    """
    device = list(dict.fromkeys(map(canonical, device)))
    feeds = _feeds_as_asked(inputs, device, explicit or {})
    if method != "position":
        for index, name in enumerate(inputs):
            if index not in feeds and _can_make(name, device):
                feeds[index] = Feed(name, "by name")
    if method != "name" and not explicit:
        feeds |= _feeds_by_position(inputs, device, feeds)
    if not feeds:
        raise InputError(
            f"None of the model's inputs ({listing(inputs)}) is among {listing(device)}. "
            "Set transfer.mapping to position, or give a transfer.channel_map."
        )
    for index, name in enumerate(inputs):
        if index not in feeds:
            feeds[index] = _repeated_feed(name, feeds)
    return [feeds[index] for index in range(len(inputs))]
