"""Reading sources from folders of recordings, such as `clean/<source>/<person>_<rest>.edf`."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eeg_artifacts.errors import InputError, listing, warn
from eeg_artifacts.formats.discovery import is_recording
from eeg_artifacts.formats.recording import open_eeg, open_raw, patient_of, read_samples
from eeg_artifacts.signals.channels import canonical
from eeg_artifacts.signals.units import check_unit
from eeg_artifacts.simulation.sources.pools import OPTIONAL_FOLDERS, Trace
from eeg_artifacts.simulation.sources.recorded import check_signal, eye_leads, make_trace
from eeg_artifacts.simulation.sources.uncleaned import uncleaned_traces
from eeg_artifacts.utils.console import progress
from eeg_artifacts.utils.files import find_files

REAL_FOLDER = "real"
EEG_FOLDERS = ("clean", "raw", "brain")  # Of their files only the EEG channels are read.
ARTIFACT_POOLS = {"muscle": "muscle", "pulse": "ecg", "electrode": "motion"}  # By folder.
MIN_SECONDS = 2
# Whole words in a file's name, so that "nonseizure" and "interictal" do not count.
SEIZURE_NAME = re.compile(r"(?<![a-z])(seizure|ictal)(?![a-z])")
WANDER_NAME = re.compile(r"(?<![a-z])(bw|wander)(?![a-z])")


class SourceFile(NamedTuple):
    """A recording, the folder that says what it holds (such as "eye"), and the collection that it belongs to."""

    path: Path
    folder: str
    source: str


def children_of(path: Path) -> dict[str, Path]:
    """What a folder holds, by lower-case name. Anything but a folder holds nothing."""
    if not path.is_dir():
        return {}
    return {child.name.lower(): child for child in path.iterdir()}


def _recordings_in(folder: Path) -> list[tuple[Path, str]]:
    """Each recording at any depth, with the subfolder that it is under, or "" if it lies in the folder itself."""
    found = []
    for path in filter(is_recording, find_files(folder)):
        subfolders = path.relative_to(folder).parts[:-1]
        if subfolders:
            found.append((path, subfolders[0]))
        else:
            found.append((path, ""))
    return found


def _read_signal(file: SourceFile) -> tuple[np.ndarray, float, tuple[str, ...]]:
    """The samples in volts, their rate and the channels' standard names, without any channel that is flat."""
    if file.folder in EEG_FOLDERS:
        eeg = open_eeg(file.path)
        raw = eeg.raw
        names = eeg.ch_names
    else:
        raw = open_raw(file.path)
        names = raw.ch_names
    signal = read_samples(raw, names, file.path)
    sfreq = raw.info["sfreq"]
    check_signal(signal, file.path)
    seconds = signal.shape[1] / sfreq
    if seconds < MIN_SECONDS:
        raise InputError(f"{file.path}: lasts {seconds:g} s. Expected a source of at least {MIN_SECONDS} s; remove it.")
    rows = np.flatnonzero(np.ptp(signal, axis=1) > 0)
    return signal[rows], sfreq, tuple(canonical(names[row]) for row in rows)


def _read_file(file: SourceFile, *, lift: bool) -> list[Trace]:
    """The traces of one file. With `lift`, an uncleaned recording gives its artifacts too."""
    path, folder, source = file
    signal, sfreq, names = _read_signal(file)
    person = patient_of(path)

    if folder == "clean":
        unit = check_unit(signal, sfreq)
        if unit.problem:
            warn(f"{path}: {unit.problem}")
            signal = signal * unit.factor
        return [make_trace("clean", source, person, signal, sfreq, names)]

    if folder == "raw":  # Its size is drawn anew in each mixture, so its unit does not matter.
        if lift:
            return uncleaned_traces(path, source, person, signal, sfreq, names)
        return [make_trace("quiet", source, person, signal, sfreq, names)]

    if folder == "brain":
        if SEIZURE_NAME.search(path.stem.lower()):
            return [make_trace("seizure", source, person, signal, sfreq)]
        if "sleep" in source.lower():
            return [make_trace("sleep", source, person, wave, sfreq) for wave in signal]
        return []

    if folder == "eye":
        return [make_trace(direction, source, person, wave, sfreq) for direction, wave in eye_leads(signal, names)]

    pool = ARTIFACT_POOLS[folder]
    if folder == "electrode" and WANDER_NAME.search(path.stem.lower()):
        pool = "wander"
    return [make_trace(pool, source, person, wave, sfreq) for wave in signal]


def read_folders(path: Path, folders: Collection[str], *, lift: bool) -> list[Trace]:
    """Read those of the named subfolders that exist, and warn of the files that give nothing.

    With `lift`, the uncleaned recordings in `raw/` give their artifacts as well as their quiet EEG.
    """
    files = []
    for folder, folder_path in sorted(children_of(path).items()):
        if folder in folders and folder_path.is_dir():
            for file_path, subfolder in _recordings_in(folder_path):
                files.append(SourceFile(file_path, folder, source=subfolder or folder))

    traces = []
    unusable = []
    for file in progress(files, "Reading sources", len(files), "file"):
        found = _read_file(file, lift=lift)
        traces += found
        has_spans = any(len(trace.spans) for trace in found)
        if not has_spans and file.folder not in OPTIONAL_FOLDERS:
            unusable.append(file.path)
    if unusable:
        warn(f"Nothing usable was found in {listing(unusable)}.")
    return traces


def _find_real_folder(path: Path) -> Path | None:
    for parent in (path, path.absolute().parent):
        folder = children_of(parent).get(REAL_FOLDER)
        if folder and folder.is_dir():
            return folder
    return None


def read_real_folder(path: Path) -> list[Trace]:
    """Read the uncleaned recordings in the folder `real`, which lies in this folder of sources or beside it."""
    folder = _find_real_folder(path)
    if folder is None:
        warn(f"{path}: has no folder {REAL_FOLDER}/ in it or beside it, so the mixtures hold no patient's EEG.")
        return []
    recordings = _recordings_in(folder)
    traces = []
    for file_path, subfolder in progress(recordings, f"Reading {folder}", len(recordings), "file"):
        source = REAL_FOLDER
        if subfolder:
            source += f"/{subfolder}"
        traces += _read_file(SourceFile(file_path, "raw", source), lift=True)
    return traces
