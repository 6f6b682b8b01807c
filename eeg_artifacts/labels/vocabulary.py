"""The words and codes that label files use. They are those of TUAR, Temple University's EEG artifact corpus."""

import re
from collections.abc import Collection, Mapping

CLEAN = "bckg"
UNKNOWN = "null"
BRAIN = "brain"  # The simulator's word for sleep and epileptic activity.
ARTIFACTS = ("eyem", "musc", "elec", "pulse", "chew", "shiv", "artf")
WORDS = (*ARTIFACTS, CLEAN, UNKNOWN)
ACTIONS = ("repair", "keep", "reject")  # What a review may say of a row.

_SEIZURES = ("seiz", "fnsz", "gnsz", "spsz", "cpsz", "absz", "tnsz", "cnsz", "tcsz", "atsz", "mysz", "nesz")
_SYNONYMS = {
    "eyem": ("eye", "blink", "eog", "saccade", "eye_movement", "eye_blink"),
    "musc": ("muscle", "emg"),
    "elec": ("elpp", "electrode"),
    "artf": ("art", "artifact", "artefact"),
    CLEAN: ("clean", "background", BRAIN, *_SEIZURES),  # A seizure is brain activity, not an artifact.
}
_BAD_PREFIX = re.compile("(bad_)+")  # MNE leaves out what is annotated so.
_COMPOUND_MARK = re.compile("[_+]")

# The numbers that stand for labels in a `.rec` file.
_SEIZURE_CODES = range(7, 19)
CODES = {
    0: UNKNOWN,
    5: "artf",
    6: CLEAN,
    **dict.fromkeys(_SEIZURE_CODES, "seiz"),
    21: "eyem",
    22: "chew",
    23: "shiv",
    24: "musc",
    25: "elec",
    30: "elec",
    100: "eyem_chew",
    101: "eyem_shiv",
    102: "eyem_musc",
    103: "eyem_elec",
    104: "chew_shiv",
    105: "chew_musc",
    106: "chew_elec",
    107: "shiv_musc",
    108: "shiv_elec",
    109: "musc_elec",
}


def normalise_label(text: str) -> str:
    """One spelling for a label: `Jaw clench` is `jaw_clench`."""
    return re.sub(r"\s+", "_", text.strip().lower())


def meanings(text: str, classes: Collection[str], label_map: Mapping[str, str]) -> tuple[str, ...]:
    """The types that a label stands for.

    Parameters
    ----------
    text : str
        The label as it was written.
    classes : collection of str
        The user's classes, each of which stands for itself.
    label_map : mapping of str to str
        The user's words, spelt as `normalise_label` does, and ours for them.

    Returns
    -------
    tuple of str
        One type, several for a compound such as `eyem_musc`, or none if the label is not understood.
    """
    word = normalise_label(text)
    word = label_map.get(word, word)
    if word in classes or word in WORDS:
        return (word,)
    for label, synonyms in _SYNONYMS.items():
        if word in synonyms:
            return (label,)
    prefix = _BAD_PREFIX.match(word)
    if prefix:
        return meanings(word[prefix.end() :], classes, {})
    if not _COMPOUND_MARK.search(word):
        return ()

    labels: list[str] = []
    for part in _COMPOUND_MARK.split(word):
        labels_of_part = meanings(part, classes, {})
        if not labels_of_part:
            return ()
        labels += labels_of_part
    return tuple(dict.fromkeys(labels))
