"""Pools of clean EEG and recorded artifacts, and their division by person."""

import dataclasses
import zlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eeg_artifacts.corpus.splitting import counts_for
from eeg_artifacts.errors import InputError
from eeg_artifacts.simulation.kinds import KINDS, SFREQ, components

FOLDERS = {
    "clean": "clean",
    "vertical": "eye",
    "horizontal": "eye",
    "muscle": "muscle",
    "ecg": "pulse",
    "motion": "electrode",
    "wander": "electrode",
    "quiet": "raw",
    "patient": "raw",
    "lifted_vertical": "raw",
    "lifted_horizontal": "raw",
    "lifted_muscle": "raw",
    "sleep": "brain",
    "seizure": "brain",
}
OPTIONAL_FOLDERS = {"raw", "brain"}  # Only the recipes for any cap mix these.
_EVENT_POOLS = ("vertical", "horizontal", "lifted_vertical", "lifted_horizontal")


@dataclass(frozen=True, eq=False)
class Trace:
    """A filtered signal in volts, (channels, samples), and the (start, stop) spans of it that may be used."""

    pool: str
    source: str
    person: str
    signal: np.ndarray
    spans: np.ndarray
    ch_names: tuple[str, ...] = ()
    # Of the samples as read, since computed ones differ in their last bits from one processor or thread count to
    # another. A synthetic person's name says all.
    digest: str = ""
    pattern: np.ndarray | None = None  # Of a lifted eye movement: its gain on each of `ch_names`.

    def with_digest(self, digest: str) -> "Trace":
        return dataclasses.replace(self, digest=digest)

    def between(self, start: int, stop: int) -> "Trace":
        spans = np.clip(self.spans, start, stop)
        # Half an eye movement is not one, while a stretch of anything else can be cut anywhere.
        is_event = self.pool in _EVENT_POOLS
        keep = (spans == self.spans).all(axis=1) if is_event else spans[:, 1] - spans[:, 0] >= SFREQ / 4
        return dataclasses.replace(self, signal=self.signal[:, start:stop], spans=spans[keep] - start)


class SourcePools:
    def __init__(self, traces: Sequence[Trace], kind: str, name: str, part: str | None = None) -> None:
        self.traces = [trace for trace in traces if len(trace.spans)]
        self.kind, self.name, self.part = kind, name, part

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
        needs = [KINDS[part].pools for part in components(kind)]
        return all(not pools or any(self.pools[pool] for pool in pools) for pools in needs)

    def require(self, kinds: Sequence[str]) -> None:
        lacking = [part for kind in kinds for part in components(kind) if not self.has(part)]
        if self.people and not lacking:
            return
        what, folder = (lacking[0], FOLDERS[KINDS[lacking[0]].pools[0]]) if self.people else ("clean EEG", "clean")
        if self.part:
            raise InputError(
                f"{self.name}: too few people: no {what} is left for the {self.part} part. Add more to {folder}/."
            )
        raise InputError(f"{self.name}: holds no {what} signal. Expected recordings in {folder}/<source>/.")

    def pick(self, pool: str, rng: np.random.Generator, person: str | None = None) -> Trace:
        """A random trace. People with more material count for more, but far less than in proportion."""
        people, chances = self._chances[pool]
        traces = self.pools[pool][person or people[np.searchsorted(chances, rng.random())]]
        return traces[rng.integers(len(traces))]

    @cached_property
    def _chances(self) -> dict[str, tuple[list[str], np.ndarray]]:
        chances = {}
        for pool, people in self.pools.items():
            weights = np.sqrt([sum(np.diff(trace.spans).sum() for trace in traces) for traces in people.values()])
            chances[pool] = list(people), np.cumsum(weights) / weights.sum() if people else weights
        return chances

    def divide(self, shares: Sequence[float], parts: Sequence[str], seed: int) -> list["SourcePools"]:
        """Divide each source's people among the parts. A source with one person is divided by time."""
        divided: list[list[Trace]] = [[] for _ in shares]
        groups = defaultdict(list)
        for trace in self.traces:
            groups[trace.source, FOLDERS[trace.pool]].append(trace)
        owner: dict[str, int] = {}
        for (source, _), traces in groups.items():
            people = sorted({trace.person for trace in traces})
            if len(people) == 1:
                for trace in traces:
                    edges = np.round(np.cumsum([0, *shares]) / sum(shares) * trace.signal.shape[1]).astype(int)
                    for index in range(len(shares)):
                        divided[index].append(trace.between(edges[index], edges[index + 1]))
                continue
            # Someone who is in several sources goes to one part with all of it.
            placed = np.bincount([owner[name] for name in people if name in owner], minlength=len(shares))
            room = np.repeat(np.arange(len(shares)), np.maximum(counts_for(len(people), shares) - placed, 0))
            rng = np.random.default_rng([seed, zlib.crc32(source.encode())])
            owner.update(zip(rng.permutation([name for name in people if name not in owner]), room, strict=False))
            for trace in traces:
                divided[owner[trace.person]].append(trace)
        return [SourcePools(traces, self.kind, self.name, part) for traces, part in zip(divided, parts, strict=True)]
