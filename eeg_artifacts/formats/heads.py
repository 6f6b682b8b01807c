"""Taking off what a recording adds to its electrodes' names, and telling apart the people who were recorded at once."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from eeg_artifacts.signals.channel_types import other_type
from eeg_artifacts.signals.channels import canonical, electrodes

MIN_SHARED = 2  # Two people's caps have at least so many names in common, and at least half of the larger cap's.
MIN_AFFIXED = 3  # So many electrodes with the same text around them are a cap.

# MNE numbers repeated names Fp1-0 and Fp1-1, BioSemi its amplifiers 1-A1 and 2-A1, and people write S1_Fp1 or Fp1_B.
_PERSON = r"(?:(?:S|SUB|SUBJ|SUBJECT|PERSON|PLAYER|PARTICIPANT|AMP|CAP|EEG)[-_ ]?)?0?\d|P0?[12]|[A-D]"
_PERSON_FIRST = re.compile(rf"(?P<person>{_PERSON})[-_ :.]+(?P<name>.+)", re.IGNORECASE)
_PERSON_LAST = re.compile(rf"(?P<name>.+?)[-_ :.]+(?P<person>{_PERSON})", re.IGNORECASE)
_WORD = re.compile(r"[^\W_]+")


class Label(NamedTuple):
    """A channel's name in two parts."""

    name: str  # As it would be in a plain recording of one person.
    head: str = ""  # Equal for the channels of one person.


def _split_off_person(names: Sequence[str], pattern: re.Pattern[str]) -> list[Label]:
    """Every name that fits the pattern, split by it, whether or not the recording is of several people."""
    labels = []
    for name in names:
        match = pattern.fullmatch(name.strip())
        if match:
            labels.append(Label(match["name"], match["person"].upper()))
        else:
            labels.append(Label(name))
    return labels


def _may_be_electrode(name: str) -> bool:
    is_numbered = any(map(str.isdigit, name))
    return bool(electrodes(name)) or (is_numbered and other_type(name) is None)


def _are_several_people(labels: Sequence[Label]) -> bool:
    """Whether the two largest groups are much the same cap."""
    caps = defaultdict(set)
    for label in labels:
        if _may_be_electrode(label.name):
            caps[label.head].add(canonical(label.name))
    if len(caps) < 2:
        return False
    largest, second, *_ = sorted(caps.values(), key=len, reverse=True)
    return len(largest & second) >= max(MIN_SHARED, len(largest) / 2)


def _without_numbering(names: Sequence[str]) -> list[str]:
    """One person's names without the number of the only amplifier, as in 1-A1, or of a repeat, as in T8-P8-0."""
    repeats = Counter(re.sub(r"-\d+$", "", name) for name in names)
    is_from_one_amplifier = sum(name.startswith("1-") for name in names) > len(names) / 2
    plain = []
    for name in names:
        unnumbered = re.sub(r"-\d+$", "", name)
        if repeats[unnumbered] > 1 and electrodes(unnumbered):
            name = unnumbered
        elif is_from_one_amplifier:
            name = name.removeprefix("1-")
        plain.append(name)
    return plain


def _split_off_affix(name: str) -> Label | None:
    """The first pair or electrode inside a longer name, with the text around it as the head: `raw_Fp1` or `Fp1-Lap`."""
    if electrodes(name) or other_type(name):
        return None
    found = list(_WORD.finditer(name))
    for index, word in enumerate(found):
        if not electrodes(word[0]):
            continue
        start, stop = word.span()
        for following in found[index + 1 : index + 2]:
            if electrodes(following[0]):
                stop = following.end()
        return Label(name[start:stop], f"{name[:start]}*{name[stop:]}")
    return None


def _without_affixes(names: Sequence[str]) -> list[Label]:
    """Take off any text that stands around several electrodes, even if it holds a running number as in `Ch1 Fp1`.

    If the electrodes are also there under their plain names, the longer ones hold something else and stay as they are.
    """
    plain = {electrodes(name) for name in names}
    splits = {}
    electrodes_by_affix = defaultdict(set)
    for name in names:
        split = _split_off_affix(name)
        if split and electrodes(split.name) not in plain:
            affix = re.sub(r"\d+", "#", split.head)
            splits[name] = (affix, split)
            electrodes_by_affix[affix].add(electrodes(split.name))

    labels = {name: Label(name) for name in names}
    for name, (affix, split) in splits.items():
        if len(electrodes_by_affix[affix]) >= MIN_AFFIXED:
            labels[name] = split
    return [labels[name] for name in names]


def split_names(names: Sequence[str]) -> list[Label]:
    """Each channel's plain name, and whose head it is on. In a recording of one person every head is ""."""
    for pattern in (_PERSON_LAST, _PERSON_FIRST):
        labels = _split_off_person(names, pattern)
        if _are_several_people(labels):
            return labels
    labels = _without_affixes(_without_numbering(names))
    if _are_several_people(labels):
        return labels
    return [Label(label.name) for label in labels]
