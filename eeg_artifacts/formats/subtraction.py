"""Changing samples block by block: artifacts are subtracted, and bad channels replaced. No other sample is touched."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from eeg_artifacts.formats.source import Changes, Reader, Segment

BLOCK_VALUES = 2**21  # The samples of all channels together that are handled at once.
MAX_STEP = 1.0  # Microvolts. A rebuilt channel whose integers are coarser than this gets a new scale.


class Repair(NamedTuple):
    """What to subtract from one channel within one block, or to put in its place."""

    row: int
    samples: np.ndarray  # Rising, and counted from the channel's first.
    microvolts: np.ndarray
    replaces: bool = False


def _blocks(readers: Mapping[Segment, Reader], start: float, stop: float) -> Iterator[tuple[int, int, np.ndarray]]:
    """Each channel's row, first sample and microvolts, a block at a time."""
    for segment, read in readers.items():
        own_start = int(max(start - segment.first, 0))
        own_stop = int(min(stop - segment.first, segment.n_samples))
        step = BLOCK_VALUES // len(segment.rows)
        for first in range(own_start, own_stop, step):
            block = read(first, min(first + step, own_stop))
            for row, microvolts in zip(segment.rows, block, strict=True):
                yield row, segment.first + first, microvolts


def repairs_between(changes: Changes, start: float = 0, stop: float = np.inf) -> Iterator[Repair]:
    """All that changes from one sample up to another, both counted from each channel's first."""
    rebuilt_rows = changes.rebuilt_rows
    for row, first, microvolts in _blocks(changes.removed, start, stop):
        changed = np.flatnonzero(microvolts)
        if len(changed) and row not in rebuilt_rows:
            yield Repair(row, first + changed, microvolts[changed])
    for row, first, microvolts in _blocks(changes.rebuilt, start, stop):
        yield Repair(row, first + np.arange(len(microvolts)), microvolts, replaces=True)


def rebuilt_ranges(changes: Changes) -> dict[int, tuple[float, float]]:
    """The min and max of each rebuilt channel in microvolts, for a format whose integers must hold them."""
    ranges: dict[int, tuple[float, float]] = {}
    for row, _, microvolts in _blocks(changes.rebuilt, 0, np.inf):
        low, high = ranges.get(row, (np.inf, -np.inf))
        ranges[row] = (min(low, float(microvolts.min())), max(high, float(microvolts.max())))
    return ranges


def _apply(samples: np.ndarray, repair: Repair, gain: float, first: int = 0) -> None:
    """Change (channels, samples) that begin at the sample `first`. Integers never wrap."""
    places = repair.samples - first
    values = repair.microvolts.astype(float) / gain
    if not repair.replaces:
        values = samples[repair.row, places] - values
    if np.issubdtype(samples.dtype, np.integer):
        limits = np.iinfo(samples.dtype)
        values = np.clip(np.rint(values), limits.min, limits.max)
    samples[repair.row, places] = values


def subtract(samples: np.ndarray, changes: Changes, gains: Sequence[float], first: int = 0) -> None:
    """Repair samples in place.

    Parameters
    ----------
    samples : ndarray, shape (channels, samples)
        All channels of the recording.
    changes : Changes
        What to subtract, and what to replace.
    gains : sequence of float
        The microvolts in one unit of each channel.
    first : int
        The number of the recording's samples that come before these.
    """
    for repair in repairs_between(changes, first, first + samples.shape[1]):
        _apply(samples, repair, gains[repair.row], first)


def subtract_in_file(map_file: Callable[[], np.ndarray], changes: Changes, gains: Sequence[float]) -> None:
    """Like `subtract`, for a file that `map_file` maps as (channels, samples).

    It is mapped anew for each block, since pages of a map that stays open count as the process's memory.
    """
    n_channels, n_samples = map_file().shape
    step = BLOCK_VALUES // n_channels
    for start in range(0, n_samples, step):
        samples = map_file()
        for repair in repairs_between(changes, start, start + step):
            _apply(samples, repair, gains[repair.row])
