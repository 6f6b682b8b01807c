"""The one rule for which channels are scalp EEG and where each lies, for cleaning, training and `preprocess`."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from eeg_artifacts.errors import UnreadableError, listing, suggest
from eeg_artifacts.formats import bids, series
from eeg_artifacts.formats.caps import nearest_electrode, template_sites
from eeg_artifacts.formats.heads import Label, split_names
from eeg_artifacts.formats.source import Source, unique
from eeg_artifacts.signals.channel_types import is_reference_name, is_scalp_name, other_type, spells_other_type
from eeg_artifacts.signals.channels import TEN_TWENTY, canonical, electrodes, words


class Choice(NamedTuple):
    """Rows of a source. Those in neither list are plainly something else, by their type or their name."""

    eeg: list[int]
    doubtful: list[int]  # Voltages that are left out by a guess.


def _labels(source: Source) -> list[Label]:
    names = []
    for name, site in zip(source.ch_names, source.sites, strict=True):
        if name in source.positions:
            names.append(name)
        else:
            names.append(site)
    return split_names(unique(names))


def _names_by_head(labels: Sequence[Label], rows: Iterable[int]) -> list[dict[int, str]]:
    """For each person, the plain names of those rows that are on their head."""
    heads: dict[str, dict[int, str]] = defaultdict(dict)
    for row in rows:
        heads[labels[row].head][row] = labels[row].name
    return list(heads.values())


def split_by_head(source: Source, rows: Sequence[int]) -> list[list[int]]:
    """These rows, in one list for each person who was recorded. Nearly always that is one list."""
    return [list(names) for names in _names_by_head(_labels(source), rows)]


def plain_names(source: Source) -> list[str]:
    """Each channel's name as it would be in a plain recording of one person."""
    return [label.name for label in _labels(source)]


def _sites_on_head(source: Source, names: dict[int, str]) -> dict[int, str]:
    all_names = list(names.values())
    in_banks = series.in_banks(all_names)
    template = template_sites(all_names)
    sites = {}
    for row, name in names.items():
        position = source.positions.get(source.ch_names[row])
        if electrodes(name) and name not in in_banks:
            sites[row] = name
        elif position is not None and (nearest := nearest_electrode(position)):
            sites[row] = nearest
        elif name in template:
            sites[row] = template[name]
        elif name in in_banks:
            sites[row] = ""
        else:
            sites[row] = name
    return sites


def sites_of(source: Source, rows: Sequence[int]) -> list[str]:
    """For each row, a name that gives its position where that is known.

    This is its own 10-05 name, or else the standard electrode nearest to where the file or a known cap's template puts
    it. A channel without any of these keeps its name, or gets "" if that would be mistaken for a 10-05 name.
    """
    sites: dict[int, str] = {}
    for names in _names_by_head(_labels(source), range(len(source.ch_names))):
        sites |= _sites_on_head(source, names)
    return [sites[row] for row in rows]


def _guess_cap(names: Sequence[str], known: set[str]) -> set[str]:
    """Among one person's channels that may be EEG, those that make up the cap and are not its spare inputs.

    Parameters
    ----------
    names : list of str
        The channels that are not plainly something else.
    known : set of str
        Those that the file gives a position, or calls EEG.
    """
    on_shafts = series.on_shafts(names)
    others = [name for name in names if name not in on_shafts]
    cap = known | set(filter(is_scalp_name, others))
    cap.update(template_sites(names))
    cap |= series.in_banks(others) | series.in_net(others) | series.in_equidistant_cap(others)
    if len(cap) >= max(series.MIN_CAP, len(others) / 2):
        return cap

    # Too few are recognised for them to be the whole cap.
    cap |= series.in_other_series(others)
    cap.update(name for name in others if name.upper().startswith("EEG"))
    has_only_a_reference = all(map(is_reference_name, cap))
    if has_only_a_reference and not on_shafts:
        cap.update(name for name in others if not series.is_polygraphic(name))
    return cap


def _choose_on_head(source: Source, names: dict[int, str]) -> Choice:
    """Judge one person's channels of type "eeg", which most formats give to every voltage."""
    sleep_eog = series.sleep_eog(list(names.values()))
    candidates = {}
    known = set()
    doubtful = []
    for row, name in names.items():
        is_declared = source.knows_types or source.ch_names[row] in source.declared_eeg
        has_position = source.ch_names[row] in source.positions
        if is_declared and spells_other_type(name):
            # Converters call every channel EEG unless they are told otherwise.
            doubtful.append(row)
        elif is_declared or (has_position and not other_type(name)):
            candidates[row] = name
            known.add(name)
        elif name in sleep_eog:
            if len(words(name)) == 1:  # Without a reference, E1 could also be an electrode of a net.
                doubtful.append(row)
        elif not other_type(name):
            candidates[row] = name

    cap = _guess_cap(list(candidates.values()), known)
    eeg = [row for row, name in candidates.items() if name in cap]
    left_out = [row for row, name in candidates.items() if name not in cap]
    return Choice(eeg, left_out + doubtful)


def choose_eeg(source: Source) -> Choice:
    """Which of a recording's channels are scalp EEG, as docs/channels.md describes."""
    typed_eeg = [row for row, channel_type in enumerate(source.types) if channel_type == "eeg"]
    eeg = []
    doubtful = []
    for names in _names_by_head(_labels(source), typed_eeg):
        choice = _choose_on_head(source, names)
        eeg += choice.eeg
        doubtful += choice.doubtful
    for row, name in enumerate(source.ch_names):
        if name in source.unclear_units and source.types[row] == "misc" and electrodes(source.sites[row]):
            doubtful.append(row)
    return Choice(sorted(eeg), sorted(doubtful))


def left_out_message(names: Iterable[str], option: str) -> str:
    """The warning about doubtful channels. `option` is how the user can ask for them."""
    return f"{', '.join(names)}: not taken for scalp EEG, and left out. To choose otherwise, use {option}."


def _rows_named(source: Source, name: str) -> list[int]:
    """The channel with exactly this name, or else those that have it in another spelling."""
    if name in source.ch_names:
        return [source.ch_names.index(name)]
    rows = [row for row, spelling in enumerate(source.ch_names) if canonical(spelling) == canonical(name)]
    if not rows:
        raise UnreadableError(f"{source}: has no channel '{name}' to pick. {suggest(name, source.ch_names)}")
    return rows


def pick_eeg(source: Source, picks: Sequence[str] | None) -> list[int]:
    """The rows to examine: those that the user names, or else the EEG, with a warning of any guess."""
    rows: set[int] = set()
    doubtful: list[int] = []
    if picks is None:
        eeg, doubtful = choose_eeg(source)
        overlooked = bids.overlooked_rows(source).intersection(eeg)
        rows = set(eeg) - overlooked
        doubtful = sorted([*doubtful, *overlooked])
    for name in picks or ():
        rows.update(_rows_named(source, name))

    if not source.ch_names:
        raise UnreadableError(f"{source}: holds no EEG channel. Give a recording.")
    if not rows:
        raise UnreadableError(
            f"{source}: holds no EEG channel; it has {listing(source.ch_names)}. "
            "If those are EEG, name them with --picks."
        )
    if doubtful:
        source.warn(left_out_message((source.ch_names[row] for row in doubtful), "--picks"))
    return sorted(rows)


def shared_channels(recordings: Iterable[Sequence[str]]) -> list[str]:
    """Given each recording's EEG channels, those that all have, under standard names. The 10-20 ones come first."""
    first, *others = recordings
    shared = list(dict.fromkeys(map(canonical, first)))
    for names in others:
        present = set(map(canonical, names))
        shared = [name for name in shared if name in present]
    in_banks = series.in_banks(shared)
    leading = [name for name in TEN_TWENTY if name in shared and name not in in_banks]
    return leading + [name for name in shared if name not in leading]
