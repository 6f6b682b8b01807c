"""A copy's `events.tsv`: the experiment's events under the names and codes that they had, and our marks.

MNE-BIDS takes a recording's annotations from this table alone, so a mark that is only in the copy would be lost.
"""

import math
from collections.abc import Sequence
from pathlib import Path

from eeg_artifacts.cleaning.analysis import Analysis
from eeg_artifacts.cleaning.derivative.files import NONE, Fields, inherited_fields, table_text, write_fields
from eeg_artifacts.formats import bids
from eeg_artifacts.formats.bids import Cells
from eeg_artifacts.formats.events import is_event_in_mne
from eeg_artifacts.formats.mne_events import events_of
from eeg_artifacts.formats.mne_source import MneSource
from eeg_artifacts.formats.source import Note, Source
from eeg_artifacts.utils.files import write_text
from eeg_artifacts.utils.text import is_number, to_number

_NAME_COLUMNS = ("trial_type", "stim_type", "value")  # MNE-BIDS names the events by the first that is filled.
_UNNAMED = "event"
_STIMULUS = "stim_file"  # BIDS wants each such file in the dataset, and the derivative has none.
_SOURCE_STIMULUS = "source_stim_file"
_DECIMALS = 7  # Of a second, which is far less than a sample.


def source_rows(path: Path) -> list[Cells] | None:
    """The rows of a recording's own table, or None if it has none."""
    for table in bids.sidecars_ending(path, "events.tsv"):
        return bids.read_table(table, ["onset"], ["duration"], keep_quotes=True)
    return None


def _is_given(row: Cells, column: str) -> bool:
    return row.get(column, "") not in ("", NONE)


def _row(note: Note) -> Cells:
    row = {
        "onset": repr(round(float(note.onset), _DECIMALS)),
        "duration": NONE,
        "trial_type": note.text,
    }
    if math.isfinite(note.duration):
        row["duration"] = repr(round(float(note.duration), _DECIMALS))
    if note.channel:
        row["channel"] = note.channel
    return row


def _rows_from_annotations(source: Source) -> list[Cells]:
    """The recording's own annotations, each with the code that MNE gives it there."""
    notes = source.without_gaps([*source.own_notes(), *source.boundaries()])
    if isinstance(source, MneSource):
        _, codes = events_of(source.raw)
    else:
        texts = sorted({note.text for note in notes if is_event_in_mne(note.text)})
        codes = {text: code for code, text in enumerate(texts, start=1)}
    rows = [_row(note) for note in notes]
    for row in rows:
        if row["trial_type"] in codes:
            row["value"] = str(codes[row["trial_type"]])
    return rows


def _keep_names_and_codes(rows: list[Cells]) -> None:
    """Spell out what MNE-BIDS would otherwise infer from the table, and infer differently once it has our rows."""
    filled = [column for column in _NAME_COLUMNS if any(_is_given(row, column) for row in rows)]
    for row in rows:
        row["trial_type"] = row.get(filled[0], NONE) if filled else _UNNAMED
    if not any("value" in row for row in rows):
        # Without values, an event's code is the number of its last row.
        named = [row for row in rows if _is_given(row, "trial_type") and _is_given(row, "onset")]
        codes = {row["trial_type"]: number for number, row in enumerate(named)}
        for row in named:
            row["value"] = str(codes[row["trial_type"]])


def _meaning(text: str) -> str:
    if text.startswith("BAD_"):
        return "An artifact whose time should be left out. Marked by eeg-artifacts."
    if text.startswith("repaired_"):
        return "An artifact that eeg-artifacts has repaired."
    return "An artifact that eeg-artifacts has found, and left as it was."


def _explanations(path: Path, rows: Sequence[Cells], marks: Sequence[Note]) -> Fields:
    """`events.json`: the source's own, with whatever the table has gained."""
    fields = inherited_fields(path, "events")
    fields.pop(_STIMULUS, None)
    if any(_SOURCE_STIMULUS in row for row in rows):
        fields[_SOURCE_STIMULUS] = {"Description": "The stimulus, in the stimuli folder of the source dataset."}
    if any("value" in row for row in rows):
        fields.setdefault("value", {"Description": "The event's code in MNE, as it was before cleaning."})
    names = fields.get("trial_type")
    if isinstance(names, dict) and isinstance(names.get("Levels"), dict):
        names["Levels"] = {note.text: _meaning(note.text) for note in marks} | names["Levels"]
    return fields


def _onset(row: Cells) -> float:
    text = row.get("onset", "")
    return to_number(text) if is_number(text) else math.inf


def write_events(analysis: Analysis, marks: Sequence[Note], sfreq: float, folder: Path, stem: str) -> None:
    """Write the table and its JSON file, unless there is no event and no mark: MNE-BIDS fails on an empty table."""
    source = analysis.source
    assert source.path
    rows = source_rows(source.path)
    if rows is None:
        rows = _rows_from_annotations(source)
    elif marks:
        _keep_names_and_codes(rows)
    for row in rows:
        if _STIMULUS in row:
            row[_SOURCE_STIMULUS] = row.pop(_STIMULUS)

    has_samples = any("sample" in row for row in rows)
    for note in source.without_gaps(marks):
        rows.append(_row(note))
        if has_samples:
            rows[-1]["sample"] = str(round(note.onset * sfreq))
    if not rows:
        return
    rows.sort(key=_onset)
    write_text(folder / f"{stem}_events.tsv", table_text(rows, ["onset", "duration"]))
    write_fields(folder / f"{stem}_events.json", _explanations(source.path, rows, marks))
