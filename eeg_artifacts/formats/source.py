"""What the cleaner needs of a recording, whatever its format."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from eeg_artifacts.errors import warn
from eeg_artifacts.utils.files import stem

if TYPE_CHECKING:
    import mne

MICROVOLTS_PER_VOLT = 1e6
_NO_UNIT = ("", "n/a", "na", "?", "-", "au", "a.u.", "adc", "count", "raw", "unknown", "none")
_MICROVOLTS_BY_PREFIX = {"": 1e6, "m": 1e3, "milli": 1e3, "n": 1e-3, "nano": 1e-3, "p": 1e-6, "pico": 1e-6}
_ROUNDING = 1e-6  # Seconds by which an onset may fall short of the part that it belongs to.

Reader = Callable[[int, int], np.ndarray]  # From one sample up to another: microvolts, (channels, samples).


@dataclass(frozen=True, eq=False)
class Segment:
    """Channels that share a rate, over a time without a gap, a joint or a pause.

    Attributes
    ----------
    rows : sequence of int
        The channels, as indices into those of the source.
    sfreq : float
        The rate in Hz.
    n_samples : int
        The length.
    read : callable
        Gives microvolts, (channels, samples), from one of the segment's own samples up to another.
    onset : float
        Seconds after the recording's first sample, gaps included.
    first : int
        The number of samples that each of these channels has before the segment.
    """

    rows: Sequence[int]
    sfreq: float
    n_samples: int
    read: Reader
    onset: float = 0.0
    first: int = 0

    @property
    def duration(self) -> float:
        """The length in seconds."""
        return self.n_samples / self.sfreq


class Note(NamedTuple):
    """An annotation, in seconds after the recording's first sample. An empty `channel` stands for all."""

    onset: float
    duration: float
    text: str
    channel: str


class Changes(NamedTuple):
    """All that may differ in the copy."""

    removed: dict[Segment, Reader]  # The microvolts to subtract.
    notes: Sequence[Note]
    bads: Sequence[str]
    rebuilt: Mapping[Segment, Reader] = {}  # The microvolts that take the place of bad channels.

    @property
    def rebuilt_rows(self) -> set[int]:
        """The channels whose samples are all replaced."""
        return {row for segment in self.rebuilt for row in segment.rows}

    def of_samples(self) -> "Changes":
        """The same changes to the samples, without any annotation or bad channel."""
        return self._replace(notes=(), bads=())


class Source(ABC):
    """An open recording, which can be read piece by piece and copied with changes.

    Attributes
    ----------
    ch_names : list of str
        Every channel, each under a name of its own.
    sites : list of str
        The names that say where the channels lie.
    types : list of str
        The type of each channel, in MNE's words.
    knows_types : bool
        Whether the types can be trusted. Most formats call everything EEG.
    declared_eeg : collection of str
        The channels that a table such as BIDS's `channels.tsv` calls EEG, whatever their names.
    unclear_units : collection of str
        The channels that are "misc" only because their unit, such as `uVrms`, is no voltage that we know.
    positions : mapping of str to ndarray
        Metres in MNE's head coordinates, for the channels whose file gives them.
    rates : list of float
        The rate of each channel in Hz.
    bads : sequence of str
        The channels that are marked bad.
    duration : float
        Seconds from the first sample to the end, gaps included.
    suffix : str
        The suffix of the copy.
    joints : sequence of (float, float)
        When each part between gaps starts: on the file's own clock, and once the gaps are closed, as they are in MNE.
    files : list of Path
        The path that was given, and then every other file that the header or the samples are read from.
    """

    ch_names: list[str]
    sites: list[str]
    types: list[str]
    knows_types = False
    declared_eeg: Collection[str] = ()
    unclear_units: Collection[str] = ()
    positions: Mapping[str, np.ndarray] = {}
    rates: list[float]
    bads: Sequence[str] = ()
    duration: float
    suffix: str
    joints: Sequence[tuple[float, float]] = ((0.0, 0.0),)

    def __init__(self, path: Path | None) -> None:
        self.path = path
        self.files: list[Path] = []
        if path:
            self.files.append(path)
        self.warnings: list[str] = []

    def __str__(self) -> str:
        if not self.files:
            return "The recording"
        return str(self.files[0])

    @property
    def stem(self) -> str:
        """What the names of the outputs start with."""
        if not self.files:
            return "recording"
        return stem(self.files[0])

    @property
    def has_events(self) -> bool:
        """Whether the recording has events of its own, in its annotations or on a trigger channel."""
        return False

    def add_files(self, files: Iterable[Path]) -> None:
        """Note further files that the recording is read from, each once."""
        known = {file.resolve() for file in self.files}
        for file in files:
            if file.resolve() not in known:
                known.add(file.resolve())
                self.files.append(file)

    def warn(self, message: str) -> None:
        """Warn now, and again in the report."""
        if message in self.warnings:
            return
        self.warnings.append(message)
        warn(f"{self}: {message}")

    def in_mne(self) -> "mne.io.BaseRaw":
        """The recording as it came, with its gaps closed."""
        return self.to_raw(Changes({}, (), ()))

    def own_notes(self) -> list[Note]:
        """The recording's annotations, on its own clock."""
        return []

    def bad_spans(self) -> list[tuple[float, float]]:
        """From when to when the user marked all channels `BAD_`."""
        spans = []
        for note in self.own_notes():
            if note.text.lower().startswith("bad") and not note.channel:
                spans.append((note.onset, note.onset + note.duration))
        return spans

    def without_gaps(self, notes: Sequence[Note]) -> list[Note]:
        """Move notes from the file's own clock to that of MNE, which has no gaps."""
        own_onsets, closed_onsets = np.array(self.joints).T
        onsets = np.array([note.onset for note in notes])
        parts = np.searchsorted(own_onsets, onsets + _ROUNDING) - 1
        parts = np.maximum(parts, 0)
        onsets = onsets + closed_onsets[parts] - own_onsets[parts]
        return [note._replace(onset=onset) for note, onset in zip(notes, onsets, strict=True)]

    def boundaries(self) -> list[Note]:
        """What MNE puts where it joins recordings, so that it neither filters nor cuts epochs across them."""
        notes = []
        for onset, _ in self.joints[1:]:
            notes.append(Note(onset, 0, "BAD boundary", ""))
            notes.append(Note(onset, 0, "EDGE boundary", ""))
        return notes

    @abstractmethod
    def segments(self, rows: Sequence[int]) -> list[Segment]:
        """These channels from start to end, cut at every gap and joint, and without the pauses."""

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
    """The microvolts in a unit, or None if it is no voltage. Like MNE, this takes a missing unit as volts."""
    unit = unit.strip().lower()
    symbol = unit.removesuffix("s").removesuffix("olt")
    if symbol in _NO_UNIT and unit != "s":
        return MICROVOLTS_PER_VOLT
    if not symbol.endswith("v"):
        return None
    # Any other prefix is micro, which has been written in every encoding there is.
    return _MICROVOLTS_BY_PREFIX.get(symbol.removesuffix("v"), 1.0)


def is_unclear_unit(unit: str) -> bool:
    """Whether a unit that is no voltage that we know may yet be meant for one."""
    return microvolts_in(unit) is None and ("v" in unit.lower() or "unit" in unit.lower())


def unique(names: Sequence[str]) -> list[str]:
    """Number the copies of a repeated name as MNE does, so that labels fit the recording there too."""
    counts = Counter(names)
    next_number = Counter[str]()
    result = []
    for name in names:
        if counts[name] == 1:
            result.append(name)
            continue
        while f"{name}-{next_number[name]}" in counts:
            next_number[name] += 1
        result.append(f"{name}-{next_number[name]}")
        next_number[name] += 1
    return result
