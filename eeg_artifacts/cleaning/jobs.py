"""Where each recording's outputs go in a batch, under names that no other recording's have."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from eeg_artifacts.batch.inputs import Inputs, sidecars_of
from eeg_artifacts.batch.protection import Protection
from eeg_artifacts.cleaning import record
from eeg_artifacts.cleaning.derivative.names import Name
from eeg_artifacts.cleaning.record import LABELS, read_record
from eeg_artifacts.utils.files import name_key, stem

_KEEP_THEIR_SUFFIX = (".edf", ".bdf", ".fif", ".set", ".vhdr", ".csv", ".txt", ".tsv")  # In their copies.


class Job(NamedTuple):
    """One recording, and where its outputs go."""

    path: Path
    place: Path  # Below the input folder.
    folder: Path  # Below the output folder.
    stem: str  # Of the label file and the report,
    copy_stem: str  # and of a copy that keeps its suffix.
    protected: tuple[str, ...]  # The names of inputs that its outputs could replace.
    bids_name: Name | None = None  # If they go into a BIDS derivative.


def _long_stem(place: Path) -> str:
    """Tells a.edf from a.bdf."""
    return place.name.replace(".", "_")


def _earlier_stem(place: Path, out: Path) -> str | None:
    """The stem that this recording's outputs have from another run, which may have had other inputs."""
    for candidate in (stem(place), _long_stem(place)):
        earlier = read_record(out / place.parent / (candidate + LABELS))
        if earlier and earlier.source == place.name:
            return candidate
    return None


def _choose_stems(places: Mapping[Path, Path], out: Path) -> dict[Path, str]:
    """A stem for each recording that no other in its folder has, even on a disk that ignores letter case."""
    counts = Counter(name_key(place.parent / stem(place)) for place in places.values())
    earlier = {}
    unique = {}
    shared = {}
    for path, place in places.items():
        earlier_stem = _earlier_stem(place, out)
        if earlier_stem:
            earlier[path] = earlier_stem
        elif counts[name_key(place.parent / stem(place))] == 1:
            unique[path] = stem(place)
        else:
            shared[path] = _long_stem(place)
    stems = {}
    taken = set()
    for path, wanted in (earlier | unique | shared).items():
        folder = places[path].parent
        stems[path] = wanted
        number = 1
        while name_key(folder / stems[path]) in taken:
            number += 1
            stems[path] = f"{wanted}_{number}"
        taken.add(name_key(folder / stems[path]))
    return stems


def plan_jobs(inputs: Inputs, out: Path) -> list[Job]:
    """A job for each recording, whose outputs mirror its place."""
    stems = _choose_stems(inputs.places, out)
    taken = {name_key(place.parent / stems[path]) for path, place in inputs.places.items()}
    protection = Protection(inputs.places, inputs.other_files, record.is_output)
    jobs = []
    for path, place in inputs.places.items():
        copy_stem = stems[path]
        is_told_by_suffix = copy_stem == _long_stem(place) and place.suffix.lower() in _KEEP_THEIR_SUFFIX
        if is_told_by_suffix and name_key(place.parent / stem(place)) not in taken:
            copy_stem = stem(place)
        prefixes = [f"{stem(place)}_", f"{stems[path]}_"]
        prefixes += [file.name for file in sidecars_of(path)]
        jobs.append(
            Job(path, place, place.parent, stems[path], copy_stem, protection.among(out / place.parent, prefixes))
        )
    return jobs


def plan_bids_jobs(inputs: Inputs, out: Path, names: Mapping[Path, Name]) -> list[Job]:
    """A job for each recording, whose outputs go where its BIDS name says."""
    protection = Protection(inputs.places, inputs.other_files, record.is_output)
    jobs = []
    for path, name in names.items():
        protected = protection.among(out / name.folder, ["sub-"])
        jobs.append(Job(path, inputs.places[path], name.folder, name.stem, name.stem, protected, name))
    return jobs
