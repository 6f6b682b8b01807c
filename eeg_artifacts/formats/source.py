"""What the cleaner needs of a recording, whatever its format."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from eeg_artifacts.errors import warn
from eeg_artifacts.utils.files import stem

if TYPE_CHECKING:
    import mne

_NO_UNIT = ("", "n/a", "na", "?", "-", "au", "a.u.", "adc", "count", "raw", "unknown", "none")
Reader = Callable[[int, int], np.ndarray]  # From one sample up to another: microvolts, (channels, samples).


@dataclass(frozen=True, eq=False)
class Segment:
    """Channels that share a rate, over a time without a gap."""

    rows: Sequence[int]  # Among the source's channels.
    sfreq: float
    n_samples: int
    read: Reader
    onset: float = 0.0  # Seconds after the recording's first sample, gaps included.
    first: int = 0  # The samples that each of these channels has before it.

    @property
    def duration(self) -> float:
        return self.n_samples / self.sfreq


class Note(NamedTuple):
    """An annotation to add, in seconds after the recording's first sample."""

    onset: float
    duration: float
    text: str
    channel: str


class Changes(NamedTuple):
    """All that may differ in the copy."""

    removed: dict[Segment, Reader]
    notes: Sequence[Note]
    bads: Sequence[str]


class Source(ABC):
    ch_names: list[str]  # Every channel, each under a name of its own.
    sites: list[str]  # The names that say where they lie.
    types: list[str]
    knows_types = False  # Most formats call everything EEG.
    rates: list[float]
    bads: Sequence[str] = ()
    duration: float
    suffix: str  # Of the copy.
    # When each part between gaps starts: on the file's own clock, and once the gaps are closed, as they are in MNE.
    joints: Sequence[tuple[float, float]] = ((0.0, 0.0),)

    def __init__(self, path: Path | None) -> None:
        self.path, self.files = path, [path] if path else []
        self.warnings: list[str] = []

    def __str__(self) -> str:
        return str(self.files[0] if self.files else "The recording")

    @property
    def stem(self) -> str:
        return stem(self.files[0]) if self.files else "recording"

    @property
    def has_events(self) -> bool:
        """Whether the recording has events of its own, in its annotations or on a trigger channel."""
        return False

    def warn(self, message: str) -> None:
        """Warn now, and again in the report."""
        self.warnings.append(message)
        warn(f"{self}: {message}")

    def in_mne(self) -> "mne.io.BaseRaw":
        """The recording as it came, with its gaps closed."""
        return self.to_raw(Changes({}, (), ()))

    def own_notes(self) -> list[Note]:
        """The annotations of a file with gaps, on its own clock."""
        return []

    def bad_spans(self) -> list[tuple[float, float]]:
        """From when to when the user marked all channels `BAD_`."""
        notes = [note for note in self.own_notes() if note.text.lower().startswith("bad") and not note.channel]
        return [(note.onset, note.onset + note.duration) for note in notes]

    def without_gaps(self, notes: Sequence[Note]) -> list[Note]:
        own, closed = np.array(self.joints).T
        places = np.maximum(np.searchsorted(own, [note.onset + 1e-6 for note in notes]) - 1, 0)
        return [note._replace(onset=note.onset + closed[i] - own[i]) for note, i in zip(notes, places, strict=True)]

    def boundaries(self) -> list[Note]:
        """What MNE puts where it joins recordings, so that it neither filters nor cuts epochs across them."""
        return [Note(onset, 0, f"{kind} boundary", "") for onset, _ in self.joints[1:] for kind in ("BAD", "EDGE")]

    @abstractmethod
    def segments(self, rows: Sequence[int]) -> list[Segment]:
        """These channels from start to end."""

    @abstractmethod
    def write(self, path: Path, changes: Changes) -> None:
        """Write the copy, and any side files beside it."""

    @abstractmethod
    def to_raw(self, changes: Changes) -> "mne.io.BaseRaw":
        """The copy, in memory."""

    @abstractmethod
    def annotations(self, notes: Sequence[Note]) -> "mne.Annotations":
        """The notes as they can be added to the annotations of this recording in MNE."""


def microvolts_in(unit: str) -> float | None:
    """None for a unit that is no voltage. Like MNE, this takes a missing unit as volts."""
    prefix = unit.strip().lower().removesuffix("s").removesuffix("olt")
    if prefix in _NO_UNIT and unit.strip().lower() != "s":
        return 1e6
    if not prefix.endswith("v"):
        return None
    # Micro has been written in every encoding there is.
    return {"": 1e6, "m": 1e3, "milli": 1e3, "n": 1e-3, "nano": 1e-3}.get(prefix[:-1], 1.0)


def unique(names: Sequence[str]) -> list[str]:
    """Number the copies of a repeated name as MNE does, so that labels fit the recording there too."""
    counts, seen, result = Counter(names), Counter[str](), []
    for name in names:
        while counts[name] > 1 and counts[f"{name}-{seen[name]}"]:
            seen[name] += 1
        result.append(f"{name}-{seen[name]}" if counts[name] > 1 else name)
        seen[name] += 1
    return result
