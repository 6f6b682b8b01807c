"""Whether a label file is this recording's, and counts time as we do."""

import re
from collections.abc import Sequence

from eeg_artifacts.cleaning.label_files import LabelFile
from eeg_artifacts.errors import InputError, listing
from eeg_artifacts.formats.signature import check_labels_belong
from eeg_artifacts.formats.source import Source
from eeg_artifacts.utils.text import is_number, to_number

_MAX_ROUNDING = 0.02  # Seconds by which the `duration` note of one of our own files may be off.


def _words(name: str) -> str:
    """A name's words with a space around each, so that `p1` is found in `data/P1.edf` and not in `p10`."""
    return re.sub(r"[\W_]+", " ", f" {name.casefold()} ")


def _check_one_recording(label_file: LabelFile) -> None:
    """A corpus's table, such as TUAR 2's, names a recording in each row."""
    names = dict.fromkeys(row.cells["stem"] for row in label_file.table.rows if row.cells.get("stem"))
    if len(names) > 1:
        raise InputError(
            f"{label_file.path}: has rows of several recordings ({listing(names, 3)}). "
            "Give a file with only this one's rows, or delete that column if it names something else."
        )


def _warn_of_another_name(label_file: LabelFile, source: Source) -> None:
    """Without a signature, only a name tells two recordings of one length apart. It may just have been changed."""
    table = label_file.table
    if "signal" in table.notes or not source.files:
        return
    names = [row.cells.get("stem", "") for row in table.rows[:1]]
    names.append(table.notes.get("bname", ""))
    for name in filter(None, names):
        if _words(source.stem) not in _words(name):
            source.warn(f"{label_file.path.name} says that it labels '{name[:60]}'. Check that this is that recording.")


def _check_notes(label_file: LabelFile, source: Source, rows: Sequence[int]) -> None:
    """Our own files have a signature and an exact duration. Where MNE has closed gaps, only the duration differs."""
    notes = label_file.table.notes
    if "signal" not in notes:
        check_labels_belong(label_file.path, notes, source, rows)
        return
    check_labels_belong(label_file.path, {"signal": notes["signal"]}, source, rows)
    seconds, _, _ = notes.get("duration", "").partition(" ")
    if is_number(seconds) and abs(to_number(seconds) - source.duration) > _MAX_ROUNDING:
        raise InputError(
            f"{source}: {label_file.path} is the label file of another recording, which lasts {to_number(seconds):g} s "
            f"and not {source.duration:g} s. Give this one's own. If the recording has gaps, which MNE closes, "
            "give it as you did when the labels were made: as a path, or as a Raw."
        )


def _check_mne_clock(label_file: LabelFile, source: Source) -> None:
    """MNE's onsets may count from before the first sample, and may leave gaps out. Its file does not say which."""
    from eeg_artifacts.formats.mne_source import MneSource

    remedy = "Make the onsets seconds after the first sample, gaps included, and delete the line `# MNE-Annotations`."
    if isinstance(source, MneSource) and source.raw.first_samp:
        raise InputError(
            f"{label_file.path}: MNE's onsets may include the {source.raw.first_time:g} s of `raw.first_time`. {remedy}"
        )
    if any(own_onset != closed_onset for own_onset, closed_onset in source.joints):
        raise InputError(f"{label_file.path}: MNE's onsets may leave out the gaps of {source}. {remedy}")


def check_belongs(label_file: LabelFile, source: Source, rows: Sequence[int]) -> None:
    """Refuse a label file whose rows would fall on other samples than were meant. `rows` are the recording's EEG."""
    _check_one_recording(label_file)
    _check_notes(label_file, source, rows)
    if label_file.table.is_from_mne:
        _check_mne_clock(label_file, source)
    _warn_of_another_name(label_file, source)
