"""Channel names in their usual spellings, electrode positions, and montages derived from them."""

import re
from collections.abc import Sequence
from functools import cache

import mne
import numpy as np

from eeg_artifacts.errors import InputError, listing

# The order of Ackermann and Maiwald's 19 channels.
TEN_TWENTY = (
    "Fp1", "Fp2", "F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2", "F7", "F8", "T7", "T8", "P7", "P8", "Fz", "Cz", "Pz",
)  # fmt: skip
# The bipolar montage on which TUAR is labelled, in the order of its indices.
TCP = (
    "FP1-F7", "F7-T3", "T3-T5", "T5-O1", "FP2-F8", "F8-T4", "T4-T6", "T6-O2", "A1-T3", "T3-C3", "C3-CZ",
    "CZ-C4", "C4-T4", "T4-A2", "FP1-F3", "F3-C3", "C3-P3", "P3-O1", "FP2-F4", "F4-C4", "C4-P4", "P4-O2",
)  # fmt: skip
TCP_WITHOUT_EARS = tuple(pair for pair in TCP if pair not in ("A1-T3", "T4-A2"))
OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_PREFIX = re.compile(r"^EEG[\s_:.-]*", re.IGNORECASE)
_REFERENCE = re.compile(r"[\s_:-]+(REF\d?|LE|AR|AVG?|CAR|A1A2|M1M2)$", re.IGNORECASE)
_SEPARATORS = re.compile(r"[-\u2013\s_:./()\[\]]+")
# Words that say nothing of where a channel lies. Nihon Kohden puts `POL` before any input that is not of the 10-20 set.
_TYPE_WORDS = ("EEG", "POL")
_UNIT_WORDS = ("UV", "\u039cV")  # In capitals, the micro sign is a Greek mu.
_LINKED_EARS = re.compile(r"(?<=[\dZH])[-\s_:/]+\(?([AM])1[-+_/]?\1?2\)?(/2)?$")
# Common references, which have no position. G2 is Micromed's.
_REFERENCE_WORDS = re.compile(r"[CV]?REF\d?|RF|LE|LM|AR|AV[EGR]?|AVERAGE|CAR|CMS|GND|G2|AA")
_RUN_TOGETHER = re.compile(r"(.+[\dZ])([AM][12])")  # Sleep systems write C3M2 for C3-M2.


@cache
def standard_montage() -> "mne.channels.DigMontage":
    """MNE's 10-05 montage, read once. Do not change it."""
    return mne.channels.make_standard_montage("colin27_1005")


@cache
def electrode_positions() -> dict[str, np.ndarray]:
    """Positions of the 10-05 electrodes in metres: x to the right, y to the nose, z up."""
    positions = dict(standard_montage().get_positions()["ch_pos"])
    # Silverman's anterior temporal electrodes are outside the 10-05 system; FT9 and FT10 are their usual stand-ins.
    positions.update(T1=positions["FT9"], T2=positions["FT10"])
    return {name: position for name, position in positions.items() if name not in OLD_NAMES}


@cache
def _spellings() -> dict[str, str]:
    """The standard spelling of each electrode, by its name in capitals."""
    return {name.upper(): name for name in electrode_positions()} | OLD_NAMES


def words(name: str) -> list[str]:
    """What is left of a name without its type, common reference and unit, in capitals: `EEG Fp1-Ref` gives FP1."""
    text = _PREFIX.sub("", name.strip()).upper().removeprefix("POL ")
    text = _LINKED_EARS.sub("", text)
    found = [word for word in _SEPARATORS.split(text) if word and word not in _TYPE_WORDS]
    while len(found) > 1 and (found[-1] in _UNIT_WORDS or _REFERENCE_WORDS.fullmatch(found[-1])):
        found.pop()
    if len(found) == 1 and (pair := _RUN_TOGETHER.fullmatch(found[0])):
        return list(pair.groups())
    return found


@cache
def electrodes(name: str) -> tuple[str, ...]:
    """The electrode of a referential channel, the two of a bipolar one, or none if the name gives no position."""
    found = words(name)
    if len(found) > 2 or not all(word in _spellings() for word in found):
        return ()
    return tuple(_spellings()[word] for word in found)


def canonical(name: str) -> str:
    """One spelling for each channel: `EEG T3-REF`, `T7..` and `t3` are all `T7`."""
    if electrodes(name):
        return "-".join(electrodes(name))
    bare = _REFERENCE.sub("", " ".join(name.split())).upper()
    rest = _PREFIX.sub("", bare)
    if rest.isdigit() and rest != bare:
        return f"EEG {rest}"
    return rest or bare


def position(name: str) -> np.ndarray | None:
    """Where a channel lies, in metres: its electrode, or the midpoint of its pair. None if its name does not say."""
    ends = [electrode_positions()[electrode] for electrode in electrodes(name)]
    if not ends:
        return None
    return np.mean(ends, axis=0)


def _other_side(match: re.Match[str]) -> str:
    """Odd numbers lie on the left, and the next even ones opposite them."""
    number = int(match[0])
    if number % 2:
        return str(number + 1)
    return str(number - 1)


def mirrored(name: str) -> str:
    """The same channel on the other hemisphere."""
    if not electrodes(name):
        return name
    return re.sub(r"\d+", _other_side, canonical(name))


def reverse(name: str) -> str:
    """A pair with its electrodes exchanged: `F7-Fp1` for `Fp1-F7`."""
    return "-".join(electrodes(name)[::-1]) or name


def derivation(wanted: Sequence[str], available: Sequence[str], source: object) -> np.ndarray:
    """The matrix that makes the wanted channels, bipolar pairs too, from a recording's own.

    Parameters
    ----------
    wanted, available : list of str
        Channels in any spelling.
    source : object
        What the error calls the recording, if a channel cannot be made.

    Returns
    -------
    ndarray, shape (wanted, available)
    """
    names = [canonical(name) for name in available]
    matrix = np.zeros((len(wanted), len(available)))
    missing = []
    for row, name in zip(matrix, map(canonical, wanted), strict=True):
        pair = electrodes(name)
        if name in names:
            row[names.index(name)] = 1
        elif reverse(name) in names:
            row[names.index(reverse(name))] = -1
        elif len(pair) == 2 and set(pair) <= set(names):
            active, reference = pair
            row[names.index(active)] = 1
            row[names.index(reference)] = -1
        else:
            missing.append(name)
    if missing:
        raise InputError(
            f"{source}: channel {listing(dict.fromkeys(missing))} is missing; it has {listing(available, 24)}. "
            "Leave this recording out, or train with `channels` that every recording has."
        )
    return matrix


def affected(label_channel: str, channels: Sequence[str]) -> list[int]:
    """Which channels a label applies to: its own, or across montages those that share an electrode with it."""
    name = canonical(label_channel)
    labelled = set(electrodes(name))
    indices = []
    for index, channel in enumerate(channels):
        is_same = name in (channel, reverse(channel))
        is_other_montage = len(electrodes(channel)) != len(labelled)
        if is_same or (is_other_montage and labelled.intersection(electrodes(channel))):
            indices.append(index)
    return indices
