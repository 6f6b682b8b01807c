"""Caps whose channels are numbered and not named: where their electrodes lie, from MNE's templates."""

import re
from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

import mne
import numpy as np

from eeg_artifacts.signals.channels import electrode_positions, standard_montage

MAX_DISTANCE = 0.04  # Metres from the nearest standard electrode.
MIN_PRESENT = 0.85  # The fraction of a cap's channels that a recording must have, since some are often dropped.
_BIOSEMI = {count: f"biosemi{count}" for count in (32, 64, 128, 160, 256)}
_EGI = {32: "GSN-HydroCel-32", 64: "GSN-HydroCel-65_1.0", 128: "GSN-HydroCel-129", 256: "GSN-HydroCel-257"}
_BANK = 32  # BioSemi's electrodes come in banks: A1 to A32, B1 to B32, and so on.
_NUMBERED = re.compile(r"(?:EEG[ _]?|\d-)?([A-H])(\d{1,3})", re.IGNORECASE)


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


def template_sites(ch_names: Sequence[str]) -> dict[str, str]:
    """The standard electrode for each numbered channel of a BioSemi or EGI HydroCel cap. Empty for any other."""
    matches = {name: _NUMBERED.fullmatch(name.strip()) for name in ch_names}
    numbered = {name: (match[1].upper(), int(match[2])) for name, match in matches.items() if match}
    letters = {letter for letter, _ in numbered.values()}
    if "E" in letters and "B" not in letters:
        montages = _EGI
        indices = {name: number - 1 for name, (letter, number) in numbered.items() if letter == "E"}
    else:
        montages = _BIOSEMI
        indices = {name: (ord(letter) - ord("A")) * _BANK + number - 1 for name, (letter, number) in numbered.items()}
    for count, montage in montages.items():
        if len(indices) >= MIN_PRESENT * count and 0 <= min(indices.values()) <= max(indices.values()) <= count:
            sites = _sites(montage)
            return {name: sites[index] for name, index in indices.items() if index < len(sites)}
    return {}
