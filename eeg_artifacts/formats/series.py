"""Channels that are numbered in series: which of them make a cap, and which look like depth electrodes."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

from eeg_artifacts.signals.channel_types import is_scalp_name, other_type
from eeg_artifacts.signals.channels import electrodes, words

MIN_CAP = 8  # Channels.
# Depth electrodes come as several shafts, each with a few numbered contacts.
MIN_SHAFTS = 3
MIN_CONTACTS = 4
MAX_CONTACTS = 20
MIN_MIDLINE = 3  # Electrodes in the row Z of an equidistant cap.

_BANK = re.compile(r"[A-H]#")  # BioSemi's A1 to A32, B1 to B32, and so on.
_NET = "E#"  # EGI's.
_SPARE_INPUTS = ("EXG#", "EX#", "BIP#", "DIF#", "X#")
_PLAIN_NUMBERS = re.compile(r"((CH|CHAN|CHANNEL|E|EL|ELECTRODE) ?)?#")
# ANT's equidistant caps have rows Z, L, R, LA, RA and so on, with the number before or after.
_EQUIDISTANT = re.compile(r"#(Z|[LR][A-HLR]?)|(Z|[LR][A-HLR]?)#")
_CONTACT = re.compile(r"(?P<shaft>[A-Z]+'?) ?(?P<number>\d{1,3})( (?P=shaft)? ?\d{1,3})?")


def family(name: str) -> str:
    """A name with # for each number, which is equal for the channels of a series."""
    return re.sub(r"\d+", "#", " ".join(words(name)))


def _series(names: Sequence[str]) -> set[str]:
    """The families that have enough members, besides those of the 10-05 system, to be a cap."""
    counts = Counter(family(name) for name in names if not electrodes(name))
    return {key for key, count in counts.items() if count >= MIN_CAP and "#" in key}


def is_polygraphic(name: str) -> bool:
    """Whether this is one of Nihon Kohden's inputs for any signal."""
    return name.upper().startswith("POL ")


def has_named_cap(names: Sequence[str]) -> bool:
    """Whether enough names are of the 10-05 system, leaving aside those such as C3 that may belong to a bank."""
    n_named = sum(bool(electrodes(name)) and not _BANK.fullmatch(family(name)) for name in names)
    return n_named >= MIN_CAP


def in_banks(names: Sequence[str]) -> set[str]:
    """The channels of a cap that is lettered like BioSemi's, in which A1 is no ear and C3 not the C3 of 10-20."""
    is_lettered = any(_BANK.fullmatch(key) for key in _series(names) - {_NET})
    if not is_lettered or has_named_cap(names):
        return set()
    return {name for name in names if _BANK.fullmatch(family(name))}


def in_equidistant_cap(names: Sequence[str]) -> set[str]:
    """The channels of one of ANT's equidistant caps, however short their rows."""
    members = {name for name in names if _EQUIDISTANT.fullmatch(family(name))}
    n_midline = sum("Z" in family(name) for name in members)
    if len(members) < MIN_CAP or n_midline < MIN_MIDLINE:
        return set()
    return members


def in_net(names: Sequence[str]) -> set[str]:
    """The channels of an EGI net, even if most of the others were given 10-10 names."""
    if _NET not in _series(names):
        return set()
    return {name for name in names if family(name) == _NET}


def in_other_series(names: Sequence[str]) -> set[str]:
    """The channels of any series that may be a cap. Beside a named cap, only plain numbers may."""
    series = _series(names).difference(_SPARE_INPUTS)
    if has_named_cap(names):
        series = set(filter(_PLAIN_NUMBERS.fullmatch, series))
    return {name for name in names if family(name) in series and not is_polygraphic(name)}


def on_shafts(names: Sequence[str]) -> set[str]:
    """The channels that look like the contacts of depth electrodes, such as LH1 to LH8, LA1 to LA8 and RH1 to RH8."""
    contacts_by_shaft: dict[str, dict[str, int]] = defaultdict(dict)
    for name in set(names) - in_equidistant_cap(names):
        if match := _CONTACT.fullmatch(" ".join(words(name))):
            contacts_by_shaft[match["shaft"]][name] = int(match["number"])

    shafts = {}
    for shaft, contacts in contacts_by_shaft.items():
        n_unknown = sum(not is_scalp_name(name) for name in contacts)
        is_spare = f"{shaft}#" in _SPARE_INPUTS
        if n_unknown >= MIN_CONTACTS and max(contacts.values()) <= MAX_CONTACTS and not is_spare:
            shafts[shaft] = contacts
    members = set().union(*shafts.values())
    # A part of a BioSemi cap looks the same, but has only the letters A to H.
    may_be_banks = all(_BANK.fullmatch(f"{shaft}#") for shaft in shafts) and not any(map(is_polygraphic, members))
    if len(shafts) < MIN_SHAFTS or may_be_banks:
        return set()
    if not has_named_cap(names):  # Then C1 to C8 is one more shaft.
        for contacts in contacts_by_shaft.values():
            members.update(contacts)
    return members


def sleep_eog(names: Sequence[str]) -> set[str]:
    """E1 and E2, which are the eye leads of a sleep study unless they begin a series or are all that was recorded."""
    numbered = [name for name in names if re.fullmatch(r"E\d+( \w+)?", " ".join(words(name)))]
    leads = {name for name in numbered if words(name)[0] in ("E1", "E2")}
    if len(numbered) >= MIN_CAP:
        return set()
    has_eeg_or_emg = any(other_type(name) in (None, "emg") for name in names if name not in leads)
    if has_eeg_or_emg and leads == set(numbered):
        return leads
    return {name for name in leads if len(words(name)) == 2}  # With a reference, as in E1-M2.
