"""The recording as it was before cleaning: its EEG, its EOG and ECG leads, and the blocks in which it is read.

Samples are counted with all gaps closed, as MNE counts them.
"""

import contextlib
import math
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from eeg_artifacts.errors import UnreadableError
from eeg_artifacts.evaluation.spectrum import Spectrum
from eeg_artifacts.formats.picks import sites_of, split_by_head
from eeg_artifacts.formats.source import Segment, Source
from eeg_artifacts.signals.channel_types import other_type
from eeg_artifacts.signals.dropouts import bridged, find_missing

MIN_SFREQ = 32  # Hz
MIN_SECONDS = 1.0
_BLOCK_SECONDS = (10, 60)  # The shortest and the longest that a long recording is cut into.
_BLOCK_VALUES = 2**21  # The samples of all channels together, which decide between those.
_MAX_LEADS = 4
_MIN_LEAD_SFREQS = {"eog": 25, "ecg": 90}  # Hz


class Block(NamedTuple):
    """Samples that are read together. The events between `own_start` and `own_stop` belong to it."""

    segment: Segment
    start: int
    stop: int
    own_start: int
    own_stop: int

    def read(self) -> np.ndarray:
        """Microvolts, (channels, samples)."""
        return self.segment.read(self.start - self.segment.first, self.stop - self.segment.first)

    def own_part(self, rate: float) -> slice:
        """The block without its margins, as samples at this rate."""
        ratio = rate / self.segment.sfreq
        return slice(round((self.own_start - self.start) * ratio), round((self.own_stop - self.start) * ratio))


def without_missing(signal: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    """A signal that can be filtered, and where it had no samples, if anywhere."""
    if not find_missing(np.array([signal.min(), signal.max()])).any():
        return signal, None
    is_missing = find_missing(signal)
    return bridged(signal, is_missing), is_missing


def main_group(source: Source, rows: Sequence[int]) -> list[int]:
    """Among these channels, those of the first person that have the most common rate."""
    on_head = split_by_head(source, rows)[0]
    [(sfreq, _)] = Counter(source.rates[row] for row in on_head).most_common(1)
    return [row for row in on_head if source.rates[row] == sfreq]


def _is_lead(source: Source, row: int, kind: str) -> bool:
    name = source.ch_names[row]
    is_named_so = source.types[row] == "eeg" and other_type(name) == kind  # Most formats call every channel EEG.
    is_usable = name not in source.bads and source.rates[row] >= _MIN_LEAD_SFREQS[kind]
    return is_usable and (is_named_so or source.types[row] == kind)


class Original:
    """A recording's EEG.

    Attributes
    ----------
    rows : list of int
        The source's channels that are measured. Elsewhere in this package, a channel is an index into these.
    left_out : list of str
        The EEG channels of another rate or another person.
    """

    def __init__(self, source: Source, eeg_rows: Sequence[int]) -> None:
        self.source = source
        self.rows = main_group(source, eeg_rows)
        self.left_out = [source.ch_names[row] for row in eeg_rows if row not in self.rows]
        self.names = [source.ch_names[row] for row in self.rows]
        self.sites = sites_of(source, self.rows)
        self.sfreq = source.rates[self.rows[0]]
        if self.sfreq < MIN_SFREQ:
            raise UnreadableError(
                f"{source}: its EEG has {self.sfreq:g} samples a second, and at least {MIN_SFREQ} are needed. "
                "Export it at the rate at which it was recorded."
            )
        self.segments = [each for each in source.segments(self.rows) if each.duration >= MIN_SECONDS - 1e-6]
        if not self.segments:
            raise UnreadableError(f"{source}: lasts under {MIN_SECONDS:g} s without a break. Give a longer recording.")
        self._leads = {kind: self._lead_segments(kind, eeg_rows) for kind in _MIN_LEAD_SFREQS}

    def _lead_segments(self, kind: str, eeg_rows: Sequence[int]) -> list[Segment]:
        others = [row for row in range(len(self.source.ch_names)) if row not in eeg_rows]
        rows = [row for row in others if _is_lead(self.source, row, kind)]
        if rows:
            with contextlib.suppress(UnreadableError):  # A damaged lead is no reason to refuse the EEG.
                return self.source.segments(main_group(self.source, rows)[:_MAX_LEADS])
        return []

    @property
    def seconds(self) -> float:
        """The length, without gaps and pauses."""
        return sum(segment.duration for segment in self.segments)

    def blocks(self, margin: float, max_seconds: float = math.inf) -> list[Block]:
        """The recording in blocks with a `margin` in seconds, or evenly spread ones that add up to `max_seconds`."""
        shortest, longest = _BLOCK_SECONDS
        seconds = min(max(_BLOCK_VALUES / len(self.rows) / self.sfreq, shortest), longest)
        reach = round(margin * self.sfreq)
        blocks = []
        for segment in self.segments:
            end = segment.first + segment.n_samples
            n_blocks = max(round(segment.duration / seconds), 1)
            edges = np.linspace(segment.first, end, n_blocks + 1).astype(int).tolist()
            for start, stop in pairwise(edges):
                blocks.append(Block(segment, max(start - reach, segment.first), min(stop + reach, end), start, stop))
        if self.seconds <= max_seconds:
            return blocks
        return spread(blocks, math.ceil(len(blocks) * max_seconds / self.seconds))

    def leads(self, kind: str, block: Block) -> Spectrum | None:
        """The "eog" or "ecg" leads during a block, if there are any."""
        for segment in self._leads[kind]:
            ratio = segment.sfreq / self.sfreq
            start = round(block.start * ratio) - segment.first
            stop = round(block.stop * ratio) - segment.first
            if start >= -1 and stop <= segment.n_samples + 1:  # At another rate, the edges may be rounded apart.
                signal = segment.read(max(start, 0), min(stop, segment.n_samples))
                signal, _ = without_missing(signal)
                return Spectrum(signal, segment.sfreq)
        return None


def spread(blocks: list[Block], count: int) -> list[Block]:
    """Up to so many of these blocks, one from the middle of each equal part."""
    if len(blocks) <= count:
        return blocks
    return [blocks[int((part + 0.5) * len(blocks) / count)] for part in range(count)]
