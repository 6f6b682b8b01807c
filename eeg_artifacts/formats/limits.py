"""Limits far above real use, and the memory that there is. What exceeds either is refused before it is allocated."""

import contextlib
import math
import os
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from eeg_artifacts.errors import UnreadableError

SECONDS_PER_DAY = 86_400
LIMITS = {
    "channels": 2048,
    "samples a second": 100_000,
    "days": 100,
    "bytes in one data record": 2**30,
    "bytes of annotations in one data record": 2**26,
    "annotations": 1_000_000,
    "bytes of header": 2**24,
    "bytes of text": 2**32,
}
# A reader that loads a whole file holds it as stored and as doubles, and the copy is made beside those.
LOADED_BYTES_PER_BYTE = 8
# What the cleaner holds for each channel. The first two were measured, with 16 to 64 channels at 256 and 32,768 Hz.
_BYTES_PER_CHANNEL = 6e6
_BYTES_PER_HERTZ = 1200
_BYTES_PER_DAY = 5e6  # An estimate: a finding every 20 s, at about 1 kB as a row and an annotation.
_GIB = 2**30
_CONTAINER_LIMITS = (Path("/sys/fs/cgroup/memory.max"), Path("/sys/fs/cgroup/memory/memory.limit_in_bytes"))


def check_limit(source: object, value: float, what: str) -> None:
    """Refuse a recording that has too much of `what`, which is a key of `LIMITS`."""
    if not value <= LIMITS[what]:
        raise UnreadableError(
            f"{source}: claims {value:,.0f} {what}, and the limit is {LIMITS[what]:,}. "
            "If it is not damaged, split it or export less of it."
        )


@cache
def total_memory() -> float:
    """The bytes of memory of this computer, or of the container that we run in. Infinite on Windows."""
    sizes = [math.inf]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for file in _CONTAINER_LIMITS:
        with contextlib.suppress(ValueError, OSError):
            sizes.append(int(file.read_text()))
    return min(size for size in sizes if size > 0)


def check_fits(source: object, n_bytes: float, purpose: str) -> None:
    """Refuse work that needs more memory than there is, where the system would kill the process without a word."""
    available = total_memory()
    if n_bytes > available:
        raise UnreadableError(
            f"{source}: needs about {n_bytes / _GIB:,.1f} GiB of memory {purpose}, and there are "
            f"{available / _GIB:,.1f} GiB. Split it, export less of it, or use a computer with more."
        )


def check_loadable(path: Path) -> None:
    """Refuse a file that has to be loaded whole, and is too large for that."""
    check_fits(path, LOADED_BYTES_PER_BYTE * path.stat().st_size, "to be read")


def check_examinable(source: object, rates: Sequence[float], seconds: float) -> None:
    """Refuse channels, with these rates in Hz, that are each within the limits but together too much for memory."""
    per_channel = _BYTES_PER_CHANNEL + _BYTES_PER_DAY * seconds / SECONDS_PER_DAY
    check_fits(source, per_channel * len(rates) + _BYTES_PER_HERTZ * sum(rates), "to be examined")
