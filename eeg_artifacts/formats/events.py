"""What a recording's own annotations and trigger channels mean: an event of the experiment, a joint or a pause."""

import re
from collections.abc import Iterable

import numpy as np

from eeg_artifacts.formats.source import Note

TRIGGER_BITS = 0xFFFF  # The bits of BioSemi's Status channel above these tell of the amplifier.

# MNE puts a BrainVision marker's type before its text, as in `Comment/boundary`.
_MARKER_TYPE = r"(?:[\w ]+/)?"
_JOINT = re.compile(
    rf"""{_MARKER_TYPE}(?:bad[ _]|edge[ _])?boundary  # EEGLAB, and MNE where it joins recordings.
    |-99(?:\.0)?                                      # EEGLAB and ERPLAB, among numeric events.
    |(?:New\ Segment|DC\ Correction)(?:/.*)?          # BrainVision.
    |32766                                            # GDF's code for the start of a new segment, 0x7FFE.
    |(?:Segment:\ )?REC\ START.*                      # Nihon Kohden.
    """,
    re.IGNORECASE | re.VERBOSE,
)
_NO_EVENT = re.compile("bad|edge", re.IGNORECASE)  # The rule of `mne.events_from_annotations`.
_OUR_FINDING = re.compile(r"(?:Comment/)?(?:repaired_\w+|eyem|musc|elec)")
_TRIGGER_NAME = re.compile(r"status|trigger|STI ?\d+", re.IGNORECASE)


def is_event(note: Note) -> bool:
    """Whether an annotation is one that a script might cut epochs at.

    MNE also makes events of joints, and of the findings of an earlier cleaning. Those are no part of an experiment.
    """
    if _NO_EVENT.match(note.text) or _JOINT.fullmatch(note.text) or _OUR_FINDING.fullmatch(note.text):
        return False
    # An experiment can have pulses too, but only ours lie on one channel.
    return not (note.text == "pulse" and note.channel)


def is_trigger_name(name: str) -> bool:
    """Whether MNE looks for events in a channel of this name."""
    return bool(_TRIGGER_NAME.fullmatch(name))


def has_triggers(name: str, blocks: Iterable[np.ndarray]) -> bool:
    """Whether the code on a trigger channel ever changes. `blocks` are its whole numbers from start to end."""
    first_code = None
    for codes in blocks:
        if name.lower() == "status":
            codes = codes & TRIGGER_BITS
        if first_code is None:
            first_code = codes[0]
        if (codes != first_code).any():
            return True
    return False
