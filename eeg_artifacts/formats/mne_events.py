"""Events as MNE sees them: the same codes in a copy as in the original, and the channels that its readers drop."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import mne
import numpy as np

from eeg_artifacts.formats.events import is_event_in_mne
from eeg_artifacts.formats.source import Note, Source


def events_of(raw: mne.io.BaseRaw) -> tuple[np.ndarray, dict[str, int]]:
    """MNE's events, counted from the first sample, and their codes by name."""
    if not any(map(is_event_in_mne, raw.annotations.description)):
        return np.empty((0, 3), int), {}
    events, codes = mne.events_from_annotations(raw, verbose="error")
    events[:, 0] -= raw.first_samp
    return events, codes


def _codes_in_fif(texts: Iterable[str]) -> dict[str, int]:
    """The codes that MNE gives to the annotations of a FIF file or a RawArray."""
    texts = sorted(set(texts))
    probe = mne.io.RawArray(np.zeros((1, 2)), mne.create_info(1, 1), verbose="error")
    probe.set_annotations(mne.Annotations(np.zeros(len(texts)), 0, texts), verbose="error")
    return events_of(probe)[1]


def notes_for_fif(source: Source, raw: mne.io.BaseRaw, notes: Sequence[Note]) -> Sequence[Note]:
    """The notes to add to a FIF file or a RawArray: all, unless mere `BAD_` marks would renumber the events of `raw`.

    There, MNE gives BrainVision's `Stimulus/S 12` the code 12 only while every annotation is such a marker.
    """
    texts = [note.text for note in notes]
    if not texts or any(map(is_event_in_mne, texts)):
        return notes
    _, codes = events_of(raw)
    own_texts = raw.annotations.description
    if not codes or _codes_in_fif([*own_texts, *texts]) == codes or _codes_in_fif(own_texts) != codes:
        return notes
    source.warn(
        "our BAD_ marks are left out of the copy, since with them MNE would give its BrainVision markers other codes. "
        "They are in the label file and in `annotations`: add them once you have the events."
    )
    return []


def warn_if_events_differ(source: Source, original: mne.io.BaseRaw, copy: mne.io.BaseRaw, suffix: str) -> None:
    """Compare the events of a copy in another format, unless more of them were asked for."""
    if not source.has_events:
        return
    events, codes = events_of(original)
    new_events, new_codes = events_of(copy)
    if new_codes.keys() - codes.keys():
        return
    if new_codes != codes:
        source.warn(
            f"MNE numbers its events in another way in a {suffix} file. Pass the codes of the original to "
            "mne.events_from_annotations as event_id."
        )
    elif not np.array_equal(np.sort(events[:, 0]), np.sort(new_events[:, 0])):
        source.warn(f"a {suffix} file rounds the times of its events, so that some move. Take them from the original.")


def with_channels(raw: mne.io.BaseRaw, notes: Sequence[Note]) -> mne.io.BaseRaw:
    """A Raw whose annotations name their channels. `notes` are the same annotations, as the file has them."""
    if not any(note.channel for note in notes):
        return raw
    sfreq = raw.info["sfreq"]
    # Of the annotations that share a sample and a text, MNE has the shortest first.
    channels = defaultdict(list)
    for note in sorted(notes, key=lambda note: note.duration, reverse=True):
        channels[round(note.onset * sfreq), note.text].append(note.channel)
    raw = raw.copy()
    annotations = raw.annotations
    for index, text in enumerate(annotations.description):
        waiting = channels[round(annotations.onset[index] * sfreq), text]
        channel = waiting.pop() if waiting else ""
        if channel:
            annotations.ch_names[index] = (channel,)
    return raw
