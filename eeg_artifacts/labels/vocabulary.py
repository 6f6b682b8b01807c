"""The words and codes that label files use."""

import re
from collections.abc import Collection, Mapping

CLEAN = "bckg"
UNKNOWN = "null"
BRAIN = "brain"  # The simulator's word for sleep and epileptic activity.
ARTIFACTS = ("eyem", "musc", "elec", "pulse", "chew", "shiv", "artf")
_SEIZURES = ("seiz", "fnsz", "gnsz", "spsz", "cpsz", "absz", "tnsz", "cnsz", "tcsz", "atsz", "mysz", "nesz")
_SYNONYMS = {
    **dict.fromkeys(("eye", "blink", "eog", "saccade", "eye_movement", "eye_blink"), "eyem"),
    **dict.fromkeys(("muscle", "emg"), "musc"),
    **dict.fromkeys(("elpp", "electrode"), "elec"),
    **dict.fromkeys(("art", "artifact", "artefact"), "artf"),
    **dict.fromkeys(("clean", "background", BRAIN, *_SEIZURES), CLEAN),  # A seizure is brain activity, not an artifact.
}
WORDS = (*ARTIFACTS, CLEAN, UNKNOWN)

_COMPOUNDS = "eyem_chew eyem_shiv eyem_musc eyem_elec chew_shiv chew_musc chew_elec shiv_musc shiv_elec musc_elec"
CODES = {
    **{0: UNKNOWN, 5: "artf", 6: CLEAN, 21: "eyem", 22: "chew", 23: "shiv", 24: "musc", 25: "elec", 30: "elec"},
    **dict.fromkeys(range(7, 19), "seiz"),
    **dict(enumerate(_COMPOUNDS.split(), start=100)),
}


def tidy(text: str) -> str:
    return re.sub(r"\s+", "_", text.strip().lower())


def meanings(text: str, classes: Collection[str], label_map: Mapping[str, str]) -> tuple[str, ...]:
    """The types that a label stands for, two for a compound one, or none if it is not understood."""
    word = tidy(text)
    word = label_map.get(word, word)
    if word in classes or word in WORDS:
        return (word,)
    if word in _SYNONYMS:
        return (_SYNONYMS[word],)
    if word.startswith("bad_"):
        return meanings(word[4:], classes, {})
    if not re.search("[_+]", word):
        return ()
    parts = [meanings(part, classes, {}) for part in re.split("[_+]", word)]
    return tuple(dict.fromkeys(part[0] for part in parts)) if all(parts) else ()
