"""What a channel's name alone says that it holds. The prefix `EEG` proves nothing: TUH files have `EEG EKG1-REF`."""

import re
from functools import cache

from eeg_artifacts.signals.channels import electrodes, words


def _pattern(*, anywhere: str, starts: str, whole: str, only: str) -> re.Pattern[str]:
    """Matches a name, as its words in capitals, by four lists of alternatives with spaces between them.

    Parameters
    ----------
    anywhere : str
        These count even inside a word.
    starts : str
        These count at the start of a word, also after a side as in `LChin` and `RightEye`.
    whole : str
        These count where no letter stands beside them.
    only : str
        These count where they are the name's first word, whole.
    """
    forms = {
        r"(?:{})": anywhere,
        r"(?<![A-Z])(?:L|R|LEFT|RIGHT)?(?:{})": starts,
        r"(?<![A-Z])(?:{})(?![A-Z])": whole,
        r"^(?:{})(?: |$)": only,
    }
    parts = [form.format("|".join(listed.split())) for form, listed in forms.items()]
    return re.compile("|".join(parts))


# By MNE's names for the types. The first that matches counts.
_OTHER_TYPES = {
    "eog": _pattern(
        anywhere="EOG OCULO",
        starts="EYE CANTH",
        whole="[LR]O[CG] [HV]EO[ULRD]? [LR][IS]O",
        only=r"[IL]O[12]? SO1? H[LR] V[AB] [LR][HV]E [LR]E(?=.[AM][12])",  # Below, beside and above the eyes.
    ),
    "ecg": _pattern(anywhere="E[CK]G", starts="CARDI HEART", whole="MLII AV[LF]", only="I II III AVR LA RA LL"),
    "emg": _pattern(
        anywhere="EMG",
        starts="CHIN SUBMENT MENTAL MASSET JAW NECK LEG TIB ARM DELT(?!A) BICEP TRICEP FLEX ZYGO CORRUG ORBIC MUSC",
        whole="[LR]AT FDI APB ADM PLM[LR]?",
        only="MILO",
    ),
    "seeg": _pattern(anywhere="STEREO", starts="SEEG IEEG ECOG DEPTH GRID STRIP", whole="DBS LFP", only="SEEG"),
    "misc": _pattern(
        anywhere="TRIG FLOW S[AP]O2 CO2 BATTERY COUNTER IMPEDANCE QUALITY",
        starts=(
            # Breathing, the circulation and the skin.
            "RESP BREATH THERM THOR ABD CHEST NASAL CANNULA EFFORT SNOR PRES PULS PLET BEAT OXIM TEMP(?!ORAL) "
            # Movement, and the room.
            "ACC GYRO MAGNETO POSITION BODY GRAVITY LIGHT SOUND AUDIO PHOT "
            # Events, bookkeeping, and what the device has computed.
            "STATUS STIM MARK EVENT ANNOTATION AUX MISC INTERPOLATED VALIDATION PACKET BURSTS SUPPR"
        ),
        whole="STI MKR DI[GN] IBI GSR EDA PPG BVP OSAT PR BPM PTAF CPAP RIP MIC POS XYZ ERG MEG MCG CQ EQ POW HSI IMP",
        only=r"DC\d* SO2 SUM [XYZ](?=.DIR) \$\w+",  # Nihon Kohden's $A1 is a flag, not the ear.
    ),
}
_SPELT_OUT = re.compile("E[CKOM]G", re.IGNORECASE)

# The rows of the 10-05 system, and its usual extras: cerebellar, sphenoidal and zygomatic.
_ROWS = "N|NFP|FP|AFP|AF|AFF|F|FFC|FFT|FC|FT|FCC|FTT|C|T|CCP|TTP|CP|TP|CPP|TPP|P|PPO|PO|POO|O|OI|I|CB|SP|ZYG?"
# Older caps name the places between rows by a letter or a prime, as in C3p, pC3 and C3'.
_LIKE_TEN_FIVE = rf"[AIP]?(?:{_ROWS})(?:Z|[1-9]|1[0-2])(?:[HAP]|'{{1,2}})?"
_LANDMARKS = r"[LR]M|[LR]PA|NAS(?:ION)?|INION"
_MASTOID_OR_EAR = re.compile(r"(L|R|LEFT|RIGHT)? ?(MAST(OID)?|EAR(LOBE)?) ?(L|R|LEFT|RIGHT|1|2)?")
_REFERENCE = re.compile(r"(EEG[ _]?)?V?REF|Vertex Reference", re.IGNORECASE)
_SCALP = re.compile(f"{_LIKE_TEN_FIVE}|{_LANDMARKS}")


@cache
def other_type(name: str) -> str | None:
    """The type, such as "eog" or "misc", of a channel whose name shows that it is no scalp EEG. Otherwise None."""
    if electrodes(name):
        return None
    text = " ".join(words(name))
    for channel_type, pattern in _OTHER_TYPES.items():
        if pattern.search(text):
            return channel_type
    return None


def spells_other_type(name: str) -> bool:
    """Whether a name has the very letters EOG, ECG, EKG or EMG in it."""
    return bool(_SPELT_OUT.search(name))


def is_reference_name(name: str) -> bool:
    """Whether a name is that of the reference electrode, stored as a channel."""
    return bool(_REFERENCE.fullmatch(name.strip()))


def is_scalp_name(name: str) -> bool:
    """Whether a name is that of a scalp electrode or of a pair, even one such as CB1 whose position we lack."""
    found = words(name)
    if electrodes(name) or is_reference_name(name) or _MASTOID_OR_EAR.fullmatch(" ".join(found)):
        return True
    return 1 <= len(found) <= 2 and all(_SCALP.fullmatch(word) or electrodes(word) for word in found)
