"""One recording's files in a derivative: its copy, and sidecars that are complete without any other."""

import json
import os
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from eeg_artifacts._version import __version__
from eeg_artifacts.batch.results import Destination
from eeg_artifacts.cleaning.analysis import Analysis
from eeg_artifacts.cleaning.derivative import channels, events
from eeg_artifacts.cleaning.derivative.copies import Copy, write_copy
from eeg_artifacts.cleaning.derivative.files import (
    NONE,
    Fields,
    inherited_fields,
    json_text,
    read_fields,
    table_text,
    write_fields,
)
from eeg_artifacts.cleaning.derivative.names import Name
from eeg_artifacts.errors import warn
from eeg_artifacts.formats import bids
from eeg_artifacts.formats.bids import Cells
from eeg_artifacts.formats.events import is_event_in_mne
from eeg_artifacts.formats.mne_source import MneSource
from eeg_artifacts.formats.source import Changes
from eeg_artifacts.utils.files import write_text
from eeg_artifacts.utils.text import read_text

_COUNTED_TYPES = {"EEG": "EEG", "EOG": "EOG", "ECG": "ECG", "EMG": "EMG", "MISC": "Misc", "TRIG": "Trigger"}
_ABOUT_ELECTRODES = ("electrodes.tsv", "electrodes.json", "coordsystem.json")
_OWN_SPACE = re.compile(r"_space-(?!MNI|ICBM|fs|Talairach).*\.tsv$")  # A table that is in no template's space.
_HEAD_COORDINATES = {  # BIDS's name for those of MNE.
    "EEGCoordinateSystem": "CapTrak",
    "EEGCoordinateUnits": "m",
    "EEGCoordinateSystemDescription": "X runs from the left ear to the right, Y through the nasion, and Z upwards.",
}


def check_sidecars(path: Path) -> None:
    """Refuse, before the work is done, a recording whose sidecars could not be carried over."""
    events.source_rows(path)
    for suffix in ("eeg", "events", "channels", "electrodes", "coordsystem"):
        inherited_fields(path, suffix)


def _changes(analysis: Analysis, path: Path) -> Changes:
    """The events in a table count as the recording's own, and so by default only `BAD_` marks are added to them."""
    changes = analysis.changes()
    if analysis.annotate is None and events.source_rows(path):
        return changes._replace(notes=[note for note in changes.notes if not is_event_in_mne(note.text)])
    return changes


def _about_recording(analysis: Analysis, name: Name, copy: Copy, rows: Sequence[Cells]) -> Fields:
    """`eeg.json`: the source's fields, with those that BIDS requires. Nothing in it comes from a header's text."""
    source = analysis.source
    assert source.path
    fields: Fields = {
        "TaskName": name.task,
        "EEGReference": NONE,
        "PowerLineFrequency": NONE,
        "SoftwareFilters": NONE,
        "RecordingDuration": copy.duration,
        "RecordingType": "discontinuous" if len(source.joints) > 1 else "continuous",
    }
    if isinstance(source, MneSource) and source.raw.info["line_freq"]:
        fields["PowerLineFrequency"] = float(source.raw.info["line_freq"])
    inherited = inherited_fields(source.path, "eeg")
    if not inherited:
        counts = Counter(row["type"] for row in rows)
        fields |= {f"{word}ChannelCount": counts[key] for key, word in _COUNTED_TYPES.items()}
    fields |= inherited
    fields["SamplingFrequency"] = copy.sfreq
    fields["Description"] = "Cleaned with eeg-artifacts, without any filter or new reference."
    fields["ArtifactCleaning"] = {
        "Version": __version__,
        "Model": analysis.detector.name,
        "Sensitivity": analysis.sensitivity,
        "Actions": dict(analysis.actions or {}),
        "FromLabelFile": analysis.label_file is not None,
        "InterpolatedChannels": [copy.channels[row].name for row in analysis.interpolated],
    }
    return fields


def _shared_name(file: Path, name: Name, recording: Path) -> str:
    """The name of one of a recording's files on its electrodes, in the derivative. It applies as widely as before."""
    *words, ending = file.name.split("_")
    keys = {"sub", "ses", *(word.partition("-")[0] for word in words)}
    if name.has_added_acq(recording):  # Its namesakes may have other positions.
        keys.add("acq")
    entities = [entity for entity in name.entities if entity.partition("-")[0] in keys]
    spaces = [word for word in words if word.startswith("space-")]
    return "_".join([*entities, *spaces, ending])


def _electrode_files(analysis: Analysis, name: Name, copy: Copy) -> dict[str, str]:
    """The text of the files on the electrodes' places, by name. Several of a subject's recordings may share them."""
    source = analysis.source
    assert source.path
    texts = {}
    for ending in _ABOUT_ELECTRODES:
        for file in reversed(bids.sidecars_ending(source.path, ending)):
            text = json_text(read_fields(file)) if file.suffix == ".json" else read_text(file)
            texts[_shared_name(file, name, source.path)] = text

    # A converted copy does not hold the positions that its original did.
    placed = [row for row in analysis.rows if source.ch_names[row] in source.positions]
    if copy.is_converted and placed and not texts:
        rows = []
        for row in placed:
            coordinates = [f"{value:.6f}" for value in source.positions[source.ch_names[row]]]
            rows.append({"name": copy.channels[row].name} | dict(zip("xyz", coordinates, strict=True)))
        own = "_".join([*name.entities, "space-CapTrak"])
        texts[f"{own}_electrodes.tsv"] = table_text(rows, ["name"]).replace("\tnan", f"\t{NONE}")
        of_all_runs = "_".join([*name._replace(run="").entities, "space-CapTrak"])  # BIDS gives this file no run.
        texts[f"{of_all_runs}_coordsystem.json"] = json_text(_HEAD_COORDINATES)

    # In a derivative, the validator asks what such a `space` refers to. It is that of the original recording.
    for table in [file for file in texts if _OWN_SPACE.search(file)]:
        sidecar = table.removesuffix(".tsv") + ".json"
        texts[sidecar] = json_text({"SpatialReference": "orig"} | json.loads(texts.get(sidecar, "{}")))
    return texts


def _share(texts: dict[str, str], source: Path, destination: Destination) -> None:
    """Put files into the folder that belong to no single result."""
    for name, text in texts.items():
        file = destination.folder / name
        if file.is_file() and read_text(file) == text:
            continue
        if os.path.lexists(file) and (destination.is_input(name) or not destination.overwrite):
            warn(f"{source}: {file} says other things of its electrodes, and is kept. Do not use it with the copy.")
        else:
            write_text(file, text)


def write_recording(analysis: Analysis, path: Path, *, name: Name, destination: Destination) -> None:
    """Write the copy at `path`, in a hidden folder, with its own sidecars beside it."""
    source = analysis.source
    assert source.path
    folder = path.parent
    changes = _changes(analysis, source.path)
    copy = write_copy(source, changes, path)
    rows = channels.channel_rows(analysis, copy.channels)
    write_text(folder / f"{name.stem}_channels.tsv", table_text(rows, channels.FIRST_COLUMNS))
    write_fields(folder / f"{name.stem}_channels.json", inherited_fields(source.path, "channels"))
    write_fields(folder / f"{name.stem}_eeg.json", _about_recording(analysis, name, copy, rows))
    events.write_events(analysis, changes.notes, copy.sfreq, folder, name.stem)
    if copy.is_converted and source.has_events and source.own_notes():
        source.warn(
            "MNE numbers the events of a BrainVision file in its own way. For the codes that they had, call "
            "read_raw_bids with return_event_dict=True, and pass that to mne.events_from_annotations as event_id."
        )
    _share(_electrode_files(analysis, name, copy), source.path, destination)
