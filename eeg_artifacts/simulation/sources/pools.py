"""Pools of clean EEG and recorded artifacts, and their division by person."""

import dataclasses
import zlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from eeg_artifacts.corpus.splitting import counts_for
from eeg_artifacts.errors import InputError
from eeg_artifacts.simulation.kinds import KINDS, components
from eeg_artifacts.simulation.units import SFREQ

# Each pool, and the folder of sources that it is read from.
FOLDERS = {
    "clean": "clean",
    "vertical": "eye",
    "horizontal": "eye",
    "muscle": "muscle",
    "ecg": "pulse",
    "motion": "electrode",
    "wander": "electrode",
    "quiet": "raw",  # Uncleaned EEG where it shows no artifact.
    "patient": "raw",
    "lifted_vertical": "raw",  # Artifacts that were lifted out of uncleaned EEG.
    "lifted_horizontal": "raw",
    "lifted_muscle": "raw",
    "sleep": "brain",
    "seizure": "brain",
}
OPTIONAL_FOLDERS = {"raw", "brain"}  # Only the recipes for any cap mix these.
EVENT_POOLS = ("vertical", "horizontal", "lifted_vertical", "lifted_horizontal")  # Each of their spans is one movement.
MIN_CROPPED_SECONDS = 0.25


@dataclass(frozen=True, eq=False)
class Trace:
    """One person's filtered signal, and the spans of it that may be used.

    Attributes
    ----------
    pool : str
        What it is a signal of; a key of `FOLDERS`.
    source : str
        The collection of recordings that it comes from.
    person : str
        One name is one person in every source.
    signal : ndarray, shape (channels, samples)
        In volts, at the simulator's rate.
    spans : ndarray, shape (spans, 2)
        The start and stop of each usable span, in samples.
    ch_names : tuple of str
        The channels, where their places matter.
    digest : str
        A digest of the samples as read, since computed ones differ in their last bits from one processor or thread
        count to another. It is empty for a synthetic person, whose name says all.
    pattern : ndarray, shape (len(ch_names),), optional
        A lifted eye movement's gain on each channel.
    groups : ndarray of int, shape (spans,), optional
        Spans with the same number are near copies of each other.
    """

    pool: str
    source: str
    person: str
    signal: np.ndarray
    spans: np.ndarray
    ch_names: tuple[str, ...] = ()
    digest: str = ""
    pattern: np.ndarray | None = None
    groups: np.ndarray | None = None

    @property
    def span_lengths(self) -> np.ndarray:
        """The number of samples in each span."""
        return span_lengths(self.spans)

    def random_span(self, rng: np.random.Generator) -> np.ndarray:
        """Draw the start and stop of one span. All are equally likely."""
        return self.spans[rng.integers(len(self.spans))]

    def crop(self, start: int, stop: int) -> "Trace":
        """The part between two samples."""
        spans = np.clip(self.spans, start, stop)
        if self.pool in EVENT_POOLS:
            # Half an eye movement is not one, while anything else can be cut anywhere.
            is_whole = (spans == self.spans).all(axis=1)
            spans = spans[is_whole]
        else:
            spans = drop_short_spans(spans, MIN_CROPPED_SECONDS)
        return dataclasses.replace(self, signal=self.signal[:, start:stop], spans=spans - start, groups=None)


def span_lengths(spans: np.ndarray) -> np.ndarray:
    """The number of samples in each (start, stop) span."""
    starts, stops = spans.T
    return stops - starts


def drop_short_spans(spans: np.ndarray, min_seconds: float) -> np.ndarray:
    """The spans that last at least so long."""
    return spans[span_lengths(spans) >= min_seconds * SFREQ]


def one_span(length: int) -> np.ndarray:
    """The spans of a signal that is usable throughout."""
    return np.array([[0, length]])


def _divide_by_time(trace: Trace, fractions: Sequence[float]) -> list[Trace]:
    """Cut a trace into one piece for each fraction."""
    edges = np.cumsum([0, *fractions]) / sum(fractions) * trace.signal.shape[1]
    samples = np.round(edges).astype(int)
    return [trace.crop(start, stop) for start, stop in pairwise(samples)]


def _divide_by_group(trace: Trace, fractions: Sequence[float], rng: np.random.Generator) -> list[Trace]:
    """Deal whole groups of spans to the fractions. The groups are lined up in a random order, and that line is cut."""
    assert trace.groups is not None
    _, group_of_span, sizes = np.unique(trace.groups, return_inverse=True, return_counts=True)
    order = rng.permutation(len(sizes))
    middles = np.empty(len(sizes))
    middles[order] = np.cumsum(sizes[order]) - sizes[order] / 2
    cuts = np.cumsum(fractions) / sum(fractions) * sizes.sum()
    part_of_span = np.searchsorted(cuts, middles)[group_of_span]

    pieces = []
    for part in range(len(fractions)):
        chosen = part_of_span == part
        pieces.append(dataclasses.replace(trace, spans=trace.spans[chosen], groups=trace.groups[chosen]))
    return pieces


def _assign_newcomers(
    people: Sequence[str], part_of: dict[str, int], fractions: Sequence[float], rng: np.random.Generator
) -> dict[str, int]:
    """Draw the index of a part for each of a source's people who has none yet, so as to fill the parts' fractions."""
    newcomers = [person for person in people if person not in part_of]
    taken_places = [part_of[person] for person in people if person in part_of]
    n_taken = np.bincount(taken_places, minlength=len(fractions))
    n_free = np.maximum(counts_for(len(people), fractions) - n_taken, 0)
    free_places = np.repeat(np.arange(len(fractions)), n_free)
    return dict(zip(rng.permutation(newcomers), free_places, strict=False))


class SourcePools:
    """The traces that mixtures are drawn from.

    Parameters
    ----------
    traces : sequence of Trace
        Those without a usable span are left out.
    kind : str
        What the mixtures are called: "synthetic" or "semi-simulated".
    name : str
        What messages call these sources.
    part : str, optional
        The part of a split that they are.
    """

    def __init__(self, traces: Sequence[Trace], kind: str, name: str, part: str | None = None) -> None:
        self.traces = [trace for trace in traces if len(trace.spans)]
        self.kind = kind
        self.name = name
        self.part = part

    @cached_property
    def pools(self) -> dict[str, dict[str, list[Trace]]]:
        """The traces of each pool, by person."""
        pools: dict[str, dict[str, list[Trace]]] = {pool: defaultdict(list) for pool in FOLDERS}
        for trace in self.traces:
            pools[trace.pool][trace.person].append(trace)
        return pools

    @property
    def people(self) -> list[str]:
        """Those whose clean EEG is here."""
        return sorted(self.pools["clean"])

    def has(self, kind: str) -> bool:
        """Whether this kind of artifact can be made: each component needs one of its pools, if it has any."""
        for component in components(kind):
            pools = KINDS[component].pools
            if pools and not any(self.pools[pool] for pool in pools):
                return False
        return True

    def require(self, kinds: Sequence[str]) -> None:
        """Raise an `InputError` unless there is clean EEG, and every one of these kinds can be made."""
        if not self.people:
            raise self._lack_of("clean EEG", folder="clean")
        for kind in kinds:
            for component in components(kind):
                if not self.has(component):
                    pool = KINDS[component].pools[0]
                    raise self._lack_of(component, FOLDERS[pool])

    def _lack_of(self, what: str, folder: str) -> InputError:
        if self.part:
            return InputError(
                f"{self.name}: too few people: no {what} is left for the {self.part} part. Add more to {folder}/."
            )
        return InputError(f"{self.name}: holds no {what} signal. Expected recordings in {folder}/<source>/.")

    @cached_property
    def _cumulative_chances(self) -> dict[str, np.ndarray]:
        """For each pool that has people, the running sum of their chances to be picked."""
        chances = {}
        for pool, traces_by_person in self.pools.items():
            amounts = []
            for traces in traces_by_person.values():
                amounts.append(sum(trace.span_lengths.sum() for trace in traces))
            if amounts:
                weights = np.sqrt(amounts)
                chances[pool] = np.cumsum(weights) / weights.sum()
        return chances

    def pick(self, pool: str, rng: np.random.Generator, person: str | None = None) -> Trace:
        """Draw one of a person's traces. If none is named, people count by the square root of their usable time."""
        if not person:
            index = np.searchsorted(self._cumulative_chances[pool], rng.random())
            person = list(self.pools[pool])[index]
        traces = self.pools[pool][person]
        return traces[rng.integers(len(traces))]

    def divide(
        self, fractions: Sequence[float], parts: Sequence[str], seed: int, *, by_group: bool = True
    ) -> list["SourcePools"]:
        """Divide each source's people among the parts. A source with one person is divided by time.

        Someone who is in several sources goes to one part with all of them. With `by_group`, a lone person's trace
        whose near copies are known is divided by their groups, and not by time.
        """
        traces_by_source = defaultdict(list)
        for trace in self.traces:
            traces_by_source[trace.source, FOLDERS[trace.pool]].append(trace)

        divided: list[list[Trace]] = [[] for _ in fractions]
        part_of: dict[str, int] = {}
        for (source, _), traces in traces_by_source.items():
            people = sorted({trace.person for trace in traces})
            rng = np.random.default_rng([seed, zlib.crc32(source.encode())])
            if len(people) == 1:
                for trace in traces:
                    if by_group and trace.groups is not None:
                        pieces = _divide_by_group(trace, fractions, rng)
                    else:
                        pieces = _divide_by_time(trace, fractions)
                    for index, piece in enumerate(pieces):
                        divided[index].append(piece)
            else:
                part_of |= _assign_newcomers(people, part_of, fractions, rng)
                for trace in traces:
                    divided[part_of[trace.person]].append(trace)
        return [SourcePools(traces, self.kind, self.name, part) for traces, part in zip(divided, parts, strict=True)]
