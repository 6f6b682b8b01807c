"""MNE's channel types, from the free words with which EEGLAB sets and XDF streams describe their channels."""

import re
from collections.abc import Sequence

from eeg_artifacts.errors import listing
from eeg_artifacts.signals.channel_types import other_type

_TYPES = {
    "eeg": re.compile(r"eeg|scalp"),
    "eog": re.compile(r".*eog.*|eye"),
    "ecg": re.compile(r"e[ck]g.*"),
    "emg": re.compile(r"emg.*"),
    "seeg": re.compile(r"[si]eeg|depth|lfp"),
    "ecog": re.compile(r"ecog"),
    "dbs": re.compile(r"dbs"),
    "stim": re.compile(r"stim.*|trig.*|markers?|events?|status"),
    "misc": re.compile(r"misc|aux.*|other|fid|resp.*|gsr|eda|ppg|acc.*|gyro.*|temp.*|counter|battery"),
}
_SAYS_NOTHING = re.compile(r"\d*|n/a|unknown|ref.*|exg")


def _known_type(word: str) -> str | None:
    for name, pattern in _TYPES.items():
        if pattern.fullmatch(word):
            return name
    return None


def types_from_words(words: Sequence[str]) -> list[str]:
    """The type of each channel. One that is not described is taken for EEG, and left to be judged by its name.

    A word that we do not know is another thing than EEG only if the file calls other channels EEG.
    """
    words = [word.strip().lower() for word in words]
    known = [_known_type(word) for word in words]
    names_its_eeg = "eeg" in known
    types = []
    for word, name in zip(words, known, strict=True):
        if name:
            types.append(name)
        elif names_its_eeg and not _SAYS_NOTHING.fullmatch(word):
            types.append("misc")
        else:
            types.append("eeg")
    return types


def unknown_types_message(names: Sequence[str], words: Sequence[str]) -> str:
    """The warning about channels that are left out only for a word that we do not know. Empty if there are none."""
    guessed = []
    for name, word, channel_type in zip(names, words, types_from_words(words), strict=False):
        if channel_type == "misc" and not _known_type(word.strip().lower()) and not other_type(name):
            guessed.append(f"{name} ({word.strip()})")
    if not guessed:
        return ""
    return f"{listing(guessed, len(guessed))}: of a type that we do not know, and so not taken for EEG."
