"""Which channels are EEG, by their types, prefixes and names."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from eeg_artifacts.errors import UnreadableError, listing, suggest
from eeg_artifacts.formats.caps import template_sites
from eeg_artifacts.formats.source import Source
from eeg_artifacts.signals.channels import TEN_TWENTY, canonical, electrodes, is_eeg

_SERIES = 8  # So many unplaced names that differ only in their number are a cap.


def _family(name: str) -> str:
    return re.sub(r"\d+", "#", canonical(name))


def _series(names: Sequence[str]) -> set[str]:
    counts = Counter(_family(name) for name in names if not electrodes(name))
    return {family for family, count in counts.items() if count >= _SERIES and "#" in family and family != "EXG#"}


def _own_sites(sites: Sequence[str]) -> list[str]:
    """In BioSemi's A1 to A32, A1 is no ear and C3 not the C3 of 10-20."""
    is_lettered = any(re.fullmatch("[A-H]#", family) for family in _series(sites))
    return ["" if is_lettered and re.fullmatch(r"[A-H]\d+", site.upper()) else site for site in sites]


def sites_of(source: Source, rows: Sequence[int]) -> list[str]:
    """Names that give each channel's position: from its montage, from a known cap's template, or its own."""
    template = template_sites(source.ch_names)
    own = _own_sites(source.sites)
    sites = [own[row] for row in rows]
    for index, row in enumerate(rows):
        has_montage = source.sites[row] != source.ch_names[row]
        if template and has_montage:
            sites[index] = source.sites[row]
        elif source.ch_names[row] in template:
            sites[index] = template[source.ch_names[row]]
    return sites


def likely_eeg(sites: Sequence[str]) -> list[int]:
    """Among channels that may be EEG, the indices of those that make up the cap, and not its extra inputs."""
    placed = [index for index, site in enumerate(_own_sites(sites)) if electrodes(site)]
    if len(placed) >= max(_SERIES, len(sites) / 2):
        return placed
    series = _series(sites)
    likely = [
        index
        for index, site in enumerate(sites)
        if index in placed or _family(site) in series or site.upper().startswith("EEG")
    ]
    return likely or list(range(len(sites)))


def shared_channels(recordings: Iterable[Sequence[str]]) -> list[str]:
    """The EEG channels that every recording has, under their standard names. The 10-20 ones come first."""
    first, *others = recordings
    known = [set(map(canonical, recording)) for recording in others]
    spellings = {canonical(name): name for name in first if all(canonical(name) in names for names in known)}
    names = list(spellings)
    shared = [names[index] for index in likely_eeg(list(spellings.values()))]
    sites = dict(zip(shared, _own_sites(shared), strict=True))
    ranks = {name: rank for rank, name in enumerate(TEN_TWENTY)}
    return sorted(shared, key=lambda name: ranks.get(sites[name], len(ranks)))


def _guess(source: Source) -> list[int]:
    rows = [row for row, kind in enumerate(source.types) if kind == "eeg" and is_eeg(source.ch_names[row])]
    if source.knows_types:
        return rows
    return [rows[index] for index in likely_eeg([source.sites[row] for row in rows])]


def _named(source: Source, name: str) -> list[int]:
    rows = [row for row, own in enumerate(source.ch_names) if own == name]
    rows = rows or [row for row, own in enumerate(source.ch_names) if canonical(own) == canonical(name)]
    if not rows:
        raise UnreadableError(f"{source}: has no channel '{name}' to pick. {suggest(name, source.ch_names)}")
    return rows


def pick_eeg(source: Source, picks: Sequence[str] | None) -> list[int]:
    rows = _guess(source) if picks is None else sorted({row for name in picks for row in _named(source, name)})
    if not rows:
        others = f"; it has {listing(source.ch_names)}. If those are EEG, name them with --picks"
        raise UnreadableError(f"{source}: holds no EEG channel{others if source.ch_names else '. Give a recording'}.")
    return rows
