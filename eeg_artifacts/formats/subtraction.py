"""Subtracting the artifacts from samples, block by block. A sample with nothing to subtract is never touched."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from eeg_artifacts.formats.source import Changes

BLOCK_VALUES = 2**21  # The samples of all channels together that are handled at once.


class Repair(NamedTuple):
    """What to subtract from one channel within one block."""

    row: int
    samples: np.ndarray  # Rising, and counted from the channel's first.
    microvolts: np.ndarray


def repairs_between(changes: Changes, start: float = 0, stop: float = np.inf) -> Iterator[Repair]:
    """All that is subtracted from one sample up to another, both counted from each channel's first."""
    for segment, removed in changes.removed.items():
        own_start = int(max(start - segment.first, 0))
        own_stop = int(min(stop - segment.first, segment.n_samples))
        step = BLOCK_VALUES // len(segment.rows)
        for first in range(own_start, own_stop, step):
            block = removed(first, min(first + step, own_stop))
            for row, microvolts in zip(segment.rows, block, strict=True):
                changed = np.flatnonzero(microvolts)
                if len(changed):
                    yield Repair(row, segment.first + first + changed, microvolts[changed])


def _apply(samples: np.ndarray, repair: Repair, gain: float, first: int = 0) -> None:
    """Change (channels, samples) that begin at the sample `first`. Integers never wrap."""
    places = repair.samples - first
    values = samples[repair.row, places] - repair.microvolts.astype(float) / gain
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
        What to subtract.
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
