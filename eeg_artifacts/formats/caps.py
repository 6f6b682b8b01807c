"""Caps whose channels are numbered and not named: where their electrodes lie, from MNE's templates."""

import re
from collections.abc import Iterable, Sequence
from functools import cache

import mne
import numpy as np

from eeg_artifacts.signals.channels import electrode_positions

MAX_DISTANCE = 0.04  # Metres from the nearest standard electrode.
MIN_PRESENT = 0.85  # The fraction of a cap's channels that a recording must have, since some are often dropped.
_BIOSEMI = {count: f"biosemi{count}" for count in (32, 64, 128, 160, 256)}
_EGI = {32: "GSN-HydroCel-32", 64: "GSN-HydroCel-65_1.0", 128: "GSN-HydroCel-129", 256: "GSN-HydroCel-257"}
_BANK = 32  # BioSemi's electrodes come in banks: A1 to A32, B1 to B32, and so on.
_NUMBERED = re.compile(r"(?:EEG[ _]?|\d-)?([A-H])(\d{1,3})", re.IGNORECASE)


def _in_head(montage: str) -> tuple[mne.transforms.Transform, dict[str, np.ndarray]]:
    template = mne.channels.make_standard_montage(montage)
    return mne.channels.compute_native_head_t(template, verbose="error"), template.get_positions()["ch_pos"]


@cache
def _standard_places() -> np.ndarray:
    to_head, _ = _in_head("colin27_1005")
    return mne.transforms.apply_trans(to_head, np.array(list(electrode_positions().values())))


def nearest_electrode(place: np.ndarray) -> str:
    """The standard electrode nearest to a place in MNE's head coordinates, or "" if there is none near."""
    if not np.nan_to_num(place).any():
        return ""
    distances = np.linalg.norm(_standard_places() - place, axis=1)
    return list(electrode_positions())[distances.argmin()] if distances.min() < MAX_DISTANCE else ""


def _places(montage: str) -> dict[str, np.ndarray]:
    return mne.channels.make_standard_montage(montage).get_positions()["ch_pos"]


def _with_ones(places: Iterable[np.ndarray]) -> np.ndarray:
    return np.array([[*place, 1] for place in places])


@cache
def _sites(montage: str) -> list[str]:
    if montage in _EGI.values():
        to_head, places = _in_head(montage)
        return [nearest_electrode(mne.transforms.apply_trans(to_head, place)) for place in places.values()]
    if montage in (_BIOSEMI[32], _BIOSEMI[64]):
        return list(_places(montage))
    # BioSemi's templates share one sphere, which the named electrodes of its 64-channel cap tie to the head.
    named = _places(_BIOSEMI[64])
    standard = np.array([electrode_positions()[name] for name in named])
    to_standard = np.linalg.lstsq(_with_ones(named.values()), standard, rcond=None)[0]
    to_head, _ = _in_head("colin27_1005")
    places = mne.transforms.apply_trans(to_head, _with_ones(_places(montage).values()) @ to_standard)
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
