"""Fetching or finding eegmmidb's files, and joining each person's runs into the recording that every method gets."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import mne
import numpy as np
from mne.datasets import eegbci

from eeg_artifacts.errors import InputError, first_line, listing
from eeg_artifacts.formats.recording import open_raw, patient_of
from eeg_artifacts.signals.channels import TEN_TWENTY
from eeg_artifacts.utils.files import find_files
from experiments.benchmarks.peers import HIGH_PASS_HZ

SUBJECTS = range(1, 110)
RUNS = range(1, 15)
TRAINED_ON = "S001"  # The bundled model's training data holds this person, and nobody else of eegmmidb.
PUBLISHED_NAME = re.compile(r"S(?P<subject>\d{3})R(?P<run>\d{2})", re.IGNORECASE)
N_CHANNELS = 64
MAINS_HZ = 60
MIN_RUN_SECONDS = 20  # The filters alone are nearly 7 s long.


def download(subjects: Sequence[int], runs: Sequence[int], folder: Path | None) -> list[Path]:
    """Have MNE fetch those of the files that it does not have yet, into `folder` or else its own data folder."""
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
    try:
        paths = eegbci.load_data(list(subjects), list(runs), path=folder, update_path=False)
    except (OSError, ValueError) as error:  # A failed request is an OSError, and a wrong checksum a ValueError.
        raise InputError(
            f"eegmmidb could not be fetched from PhysioNet ({first_line(error)}). Check the connection and try "
            "again, or leave out --download and give --data a folder that holds the files."
        ) from None
    return [Path(path) for path in paths]


def find(folder: Path, subjects: Sequence[int] | None, runs: Sequence[int] | None) -> list[Path]:
    """The EDF files below a folder, or those of them whose published names have these subjects and runs."""
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder. Give the one that holds eegmmidb's files, or add --download.")
    paths = [path for path in find_files(folder) if path.suffix.lower() == ".edf"]
    if subjects:
        paths = _numbered(paths, "subject", subjects, folder)
    if runs:
        paths = _numbered(paths, "run", runs, folder)
    if not paths:
        raise InputError(f"{folder}: holds no EDF file. Expected files such as S002R03.edf; or add --download.")
    return paths


def _numbered(paths: list[Path], field: str, wanted: Sequence[int], folder: Path) -> list[Path]:
    """The files whose "subject" or "run" is one of those wanted. Each of these must occur."""
    numbers = {}
    for path in paths:
        match = PUBLISHED_NAME.fullmatch(path.stem)
        if match:
            numbers[path] = int(match[field])
    missing = sorted(set(wanted) - set(numbers.values()))
    if missing:
        raise InputError(
            f"{folder}: holds no file of {field} {listing(missing)}. Expected names such as S002R03.edf; "
            f"add --download, or change --{field}s."
        )
    return [path for path, number in numbers.items() if number in wanted]


def by_person(paths: Sequence[Path]) -> dict[str, list[Path]]:
    """Each person's files in the order of their names. A file that was renamed is named `<person>_<rest>.edf`."""
    people: dict[str, list[Path]] = defaultdict(list)
    seen: dict[str, Path] = {}
    for path in sorted(paths, key=lambda path: path.name):
        if path.name in seen:
            raise InputError(f"{path}: has the same name as {seen[path.name]}. Give a folder with one copy of each.")
        seen[path.name] = path
        match = PUBLISHED_NAME.match(path.stem)
        if match:
            people[f"S{match['subject']}"].append(path)
        else:
            people[patient_of(path)].append(path)
    return dict(people)


def _read_run(path: Path) -> mne.io.BaseRaw:
    """One run under standard names, without its drift, its mains, and the zeros that fill its last second."""
    raw = open_raw(path).load_data()
    eegbci.standardize(raw)
    montage = mne.channels.make_standard_montage("colin27_1005")
    has_cap = set(TEN_TWENTY) <= set(raw.ch_names) <= set(montage.ch_names)
    if len(raw.ch_names) != N_CHANNELS or not has_cap:
        raise InputError(f"{path}: does not have the {N_CHANNELS} channels of eegmmidb. Move it out of the folder.")

    # Samples at which all channels have one value are padding.
    recorded = np.flatnonzero(np.ptp(raw.get_data(), axis=0))
    if len(recorded) < MIN_RUN_SECONDS * raw.info["sfreq"]:
        raise InputError(f"{path}: holds under {MIN_RUN_SECONDS} s of EEG. Expected a whole run; fetch it again.")
    raw.crop(tmax=raw.times[recorded[-1]])
    raw.set_montage(montage)
    raw.filter(HIGH_PASS_HZ, None)
    return raw.notch_filter(MAINS_HZ)


def read_person(paths: Sequence[Path]) -> mne.io.BaseRaw:
    """A person's runs, each filtered on its own and then joined, since ICA and ASR gain from having them all."""
    runs = [_read_run(path) for path in paths]
    first = runs[0]
    for path, run in zip(paths, runs, strict=True):
        if run.info["sfreq"] != first.info["sfreq"] or run.ch_names != first.ch_names:
            raise InputError(f"{path}: differs from {paths[0].name} in its rate or channels. Leave one of them out.")
    return mne.concatenate_raws(runs)
