"""What a recording's own annotations and trigger channels mean: an event of the experiment, a joint or a pause.

A joint is a moment at which two pieces of recording meet. A pause is a time that was filled in, mostly with zeros.
The steps at both are no artifacts, so the signal on either side is examined alone.
"""

import re
from collections.abc import Iterable

import numpy as np

from eeg_artifacts.errors import UnreadableError
from eeg_artifacts.formats.source import Note, Segment, Source

TRIGGER_BITS = 0xFFFF  # The bits of BioSemi's Status channel above these tell of the amplifier.
_NEW_EPOCH_BIT = 1 << 16  # BioSemi raises this one when saving starts, and again after each pause.
# EEGLAB puts a joint half-way between two samples, and other formats on the later one, give or take their rounding.
_ROUND_UP = 0.6  # Samples.

# MNE puts a BrainVision marker's type before its text, as in `Comment/boundary`.
_MARKER_TYPE = r"(?:[\w ]{1,40}/)?"
_BOUNDARY = re.compile(
    rf"""{_MARKER_TYPE}(?:bad[ _]|edge[ _])?boundary  # EEGLAB, and MNE where it joins recordings.
    |-99(?:\.0)?                                      # EEGLAB and ERPLAB, among numeric events.
    |(?:New\ Segment|DC\ Correction)(?:/.*)?          # BrainVision.
    """,
    re.IGNORECASE | re.VERBOSE,
)
# These are joints too, but scripts also use them as events, to find where a run begins.
_RESTART = re.compile(
    r"""32766                       # GDF's code for the start of a new segment, 0x7FFE.
    |(?:Segment:\ )?REC\ START.*    # Nihon Kohden.
    |Recording\ starts              # EDF+.
    |epoc                           # EGI's simple binary format.
    |Amplifier\ (?:dis|re)connected # ANT, where MNE finds no pair of them.
    """,
    re.IGNORECASE | re.VERBOSE,
)
# MNE's filters stop at the first two. Its reader of ANT files writes the last, while the amplifier is unplugged.
_PAUSE = re.compile(rf"edge$|{_MARKER_TYPE}bad_(?:acq_skip|disconnection)", re.IGNORECASE)
_NO_EVENT = re.compile("bad|edge", re.IGNORECASE)  # The rule of `mne.events_from_annotations`.
_OUR_FINDING = re.compile(r"(?:Comment/)?(?:repaired_\w+|eyem|musc|elec)")
_TRIGGER_NAME = re.compile(r"status|trigger|STI ?\d+", re.IGNORECASE)


def is_event_in_mne(text: str) -> bool:
    """Whether `mne.events_from_annotations` makes an event of an annotation with this text."""
    return not _NO_EVENT.match(text)


def is_event(note: Note) -> bool:
    """Whether an annotation is one that a script might cut epochs at.

    MNE also makes events of joints, and of the findings of an earlier cleaning. Those are no part of an experiment.
    """
    if not is_event_in_mne(note.text) or _BOUNDARY.fullmatch(note.text) or _OUR_FINDING.fullmatch(note.text):
        return False
    # An experiment can have pulses too, but only ours lie on one channel.
    return not (note.text == "pulse" and note.channel)


def is_trigger_name(name: str) -> bool:
    """Whether MNE looks for events in a channel of this name."""
    return bool(_TRIGGER_NAME.fullmatch(name))


def is_status_name(name: str) -> bool:
    """Whether this is the name of BioSemi's trigger channel."""
    return name.lower() == "status"


def has_triggers(name: str, blocks: Iterable[np.ndarray]) -> bool:
    """Whether the code on a trigger channel ever changes. `blocks` are its integers from start to end."""
    first_code = None
    for codes in blocks:
        if is_status_name(name):
            codes = codes & TRIGGER_BITS
        if first_code is None:
            first_code = codes[0]
        if (codes != first_code).any():
            return True
    return False


def biosemi_restarts(blocks: Iterable[np.ndarray]) -> list[int]:
    """The samples at which saving went on after a pause. `blocks` are the Status channel from start to end."""
    restarts = []
    n_before = 0
    was_high = True
    for codes in blocks:
        is_high = np.append(was_high, codes & _NEW_EPOCH_BIT != 0)
        rises = np.flatnonzero(is_high[1:] & ~is_high[:-1])
        restarts += (n_before + rises).tolist()
        n_before += len(codes)
        was_high = is_high[-1]
    return restarts


def marked_breaks(notes: Iterable[Note]) -> list[tuple[float, float]]:
    """From when to when each pause among these annotations lasts, in seconds. A joint is a pause of no length."""
    breaks = []
    for note in notes:
        if _BOUNDARY.fullmatch(note.text) or _RESTART.fullmatch(note.text):
            # The duration of EEGLAB's boundary is that of the signal that was cut out.
            breaks.append((note.onset, note.onset))
        elif _PAUSE.match(note.text):
            breaks.append((note.onset, note.onset + np.nan_to_num(note.duration)))
        elif note.text.lower().startswith("edge"):
            # MNE's filters stop at these too, but `edge_left` may be a stimulus, during which there is EEG to examine.
            stop = note.onset + np.nan_to_num(note.duration)
            breaks += [(note.onset, note.onset), (stop, stop)]
    return breaks


def _piece(segment: Segment, start: int, stop: int) -> Segment:
    """Part of a segment, from one of its samples up to another."""

    def read(first: int, last: int) -> np.ndarray:
        return segment.read(start + first, start + last)

    onset = segment.onset + start / segment.sfreq
    return Segment(segment.rows, segment.sfreq, stop - start, read, onset, segment.first + start)


def split_at_breaks(source: Source, segments: Iterable[Segment], breaks: list[tuple[float, float]]) -> list[Segment]:
    """Cut segments at every joint, and leave out every pause. `breaks` are as `marked_breaks` gives them."""
    times = np.array(sorted(breaks), float).reshape(-1, 2)
    pieces = []
    for segment in segments:
        samples = np.floor((times - segment.onset) * segment.sfreq + _ROUND_UP)
        is_inside = (samples[:, 1] > 0) & (samples[:, 0] < segment.n_samples)
        inside = samples[is_inside].clip(0, segment.n_samples).astype(int).tolist()
        start = 0
        for break_start, break_stop in [*inside, (segment.n_samples, segment.n_samples)]:
            if break_start > start:
                pieces.append(_piece(segment, start, break_start))
            start = max(start, break_stop)
    if len(times) and not pieces:
        raise UnreadableError(
            f"{source}: is marked as a pause from start to end. Remove that annotation if it is wrong."
        )
    return pieces
