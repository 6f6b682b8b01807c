"""Where the electrodes of known caps lie, from MNE's templates, if their names are not those of the 10-05 system."""

import re
from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

import mne
import numpy as np

from eeg_artifacts.signals.channel_types import is_reference_name
from eeg_artifacts.signals.channels import electrode_positions, electrodes, standard_montage, words

MAX_DISTANCE = 0.04  # Metres from the nearest standard electrode.
MIN_PRESENT = 0.85  # The fraction of a cap's channels that a recording must have, since some are often dropped.
_BIOSEMI = {count: f"biosemi{count}" for count in (32, 64, 128, 160, 256)}
_EGI = {32: "GSN-HydroCel-32", 64: "GSN-HydroCel-65_1.0", 128: "GSN-HydroCel-129", 256: "GSN-HydroCel-257"}
_BANK = 32  # BioSemi's electrodes come in banks: A1 to A32, B1 to B32, and so on.
_NUMBERED = re.compile(r"([A-H])(\d{1,3})")
# Caps that have some names of their own among those of the 10-05 system.
_NAMED = ("easycap-M1", "colin27_alphabetic", "colin27_prefixed", "colin27_postfixed", "colin27_primed")
_MIN_NAMED = 50  # Fewer channels are too few for any of those.


class _Template(NamedTuple):
    """One of MNE's montages."""

    places: dict[str, np.ndarray]  # Metres, in the template's own coordinates.
    to_head: mne.transforms.Transform


@cache
def _template(name: str) -> _Template:
    montage = mne.channels.make_standard_montage(name)
    to_head = mne.channels.compute_native_head_t(montage, verbose="error")
    return _Template(montage.get_positions()["ch_pos"], to_head)


def _standard_to_head(places: np.ndarray) -> np.ndarray:
    """From the coordinates of `electrode_positions` to MNE's head coordinates."""
    to_head = mne.channels.compute_native_head_t(standard_montage(), verbose="error")
    return mne.transforms.apply_trans(to_head, places)


@cache
def _standard_places() -> np.ndarray:
    return _standard_to_head(np.array(list(electrode_positions().values())))


def nearest_electrode(place: np.ndarray) -> str:
    """The standard electrode nearest to a place in MNE's head coordinates, or "" if there is none near."""
    if not np.nan_to_num(place).any():
        return ""
    distances = np.linalg.norm(_standard_places() - place, axis=1)
    if distances.min() < MAX_DISTANCE:
        return list(electrode_positions())[distances.argmin()]
    return ""


def _homogeneous(places: Iterable[np.ndarray]) -> np.ndarray:
    """With a fourth coordinate of 1, so that a matrix can shift them too."""
    return np.array([[*place, 1] for place in places])


def _from_biosemi_sphere(places: Iterable[np.ndarray]) -> np.ndarray:
    """BioSemi's templates share one sphere. An affine fit to its 64 named electrodes ties that to the head."""
    named = _template(_BIOSEMI[64]).places
    standard = np.array([electrode_positions()[name] for name in named])
    to_standard = np.linalg.lstsq(_homogeneous(named.values()), standard, rcond=None)[0]
    return _standard_to_head(_homogeneous(places) @ to_standard)


@cache
def _sites(montage: str) -> list[str]:
    """The standard electrode for each channel of a template, in its order."""
    template = _template(montage)
    if montage in (_BIOSEMI[32], _BIOSEMI[64]):
        return list(template.places)
    if montage in _BIOSEMI.values():
        places = _from_biosemi_sphere(template.places.values())
    else:
        places = mne.transforms.apply_trans(template.to_head, np.array(list(template.places.values())))
    return [nearest_electrode(place) for place in places]


class _Members(NamedTuple):
    """The channels of a recording that belong to a numbered cap."""

    montage: str
    indices: dict[str, int]  # Of each, in the template's order.


def _members(indices: dict[str, int], montages: dict[int, str]) -> _Members | None:
    """The smallest of a maker's caps that these channels fit, and nearly fill."""
    for n_channels, montage in montages.items():
        if len(indices) < MIN_PRESENT * n_channels:
            break
        if min(indices.values()) >= 0 and max(indices.values()) <= n_channels:  # One more may be the reference.
            n_places = len(_template(montage).places)
            return _Members(montage, {name: index for name, index in indices.items() if index < n_places})
    return None


def _numbered_cap(spellings: dict[str, str]) -> _Members | None:
    """The template of an EGI HydroCel net's E1, E2, ... or of a BioSemi cap's A1, A2, ..."""
    letters = set()
    in_net = {}
    in_banks = {}
    for name, spelling in spellings.items():
        if match := _NUMBERED.fullmatch(spelling):
            letter = match[1]
            index = int(match[2]) - 1
            letters.add(letter)
            in_banks[name] = (ord(letter) - ord("A")) * _BANK + index
            if letter == "E":
                in_net[name] = index
    if "B" in letters or "E" not in letters:
        return _members(in_banks, _BIOSEMI)
    return _members(in_net, _EGI)


def _numbered_sites(spellings: dict[str, str]) -> dict[str, str]:
    cap = _numbered_cap(spellings)
    if cap is None:
        return {}
    sites = {name: _sites(cap.montage)[index] for name, index in cap.indices.items()}
    if cap.montage in _EGI.values():
        sites |= {name: "Cz" for name in spellings if is_reference_name(name)}
    return sites


def _named_sites(spellings: dict[str, str]) -> dict[str, str]:
    """The sites of the channels that have a name of their own, such as O9 or C3', in a cap that has them."""
    unplaced = {name: spelling for name, spelling in spellings.items() if not electrodes(name)}
    if not unplaced or len(spellings) < _MIN_NAMED:
        return {}
    for montage in _NAMED:
        indices = {name.upper(): index for index, name in enumerate(_template(montage).places)}
        n_present = len(indices.keys() & spellings.values())
        members = {name: indices[spelling] for name, spelling in unplaced.items() if spelling in indices}
        if members and n_present >= MIN_PRESENT * len(indices):
            return {name: _sites(montage)[index] for name, index in members.items()}
    return {}


def standard_place(electrode: str) -> np.ndarray:
    """Where a 10-05 electrode lies, in metres in MNE's head coordinates."""
    return _standard_places()[list(electrode_positions()).index(electrode)]


def template_places(ch_names: Sequence[str]) -> dict[str, np.ndarray]:
    """Where the template of a BioSemi cap or an EGI net puts each channel, in MNE's head coordinates. Else empty."""
    cap = _numbered_cap({name: " ".join(words(name)) for name in ch_names})
    if cap is None:
        return {}
    template = _template(cap.montage)
    in_order = mne.transforms.apply_trans(template.to_head, np.array(list(template.places.values())))
    places = {name: in_order[index] for name, index in cap.indices.items()}
    if cap.montage in _EGI.values():  # Its templates end with the reference.
        places |= {name: in_order[-1] for name in ch_names if is_reference_name(name)}
    return places


def template_sites(ch_names: Sequence[str]) -> dict[str, str]:
    """The nearest standard electrode for each channel that a known cap places. Empty if the cap is not known.

    A channel that is far from all of them, as on the cheeks of an EGI net, gets "".
    """
    spellings = {name: " ".join(words(name)) for name in ch_names}
    return _named_sites(spellings) or _numbered_sites(spellings)
