"""The recordings among a command's inputs, and each one's place below the output folder.

Every other file that looks like a recording is named, with the reason why it is passed over.
"""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from eeg_artifacts.errors import InputError, warn
from eeg_artifacts.formats import bids
from eeg_artifacts.formats.discovery import SIDE_SUFFIXES, TRUTH, files_named_in, is_recording, part_of, why_not_opened
from eeg_artifacts.labels.reading import SUFFIXES
from eeg_artifacts.utils.console import logger
from eeg_artifacts.utils.files import PARTIAL, Listing, is_folder, name_key, real_path, search_folder, stem

_SUMMARIES = ("summary.csv", "index.html")
_HIDDEN_SCRAPS = ("._", PARTIAL)  # What macOS puts beside each file on other systems' disks, and unfinished outputs.

IsOutput = Callable[[Path], bool]  # Whether a file is as this command once wrote it.


@dataclass
class Inputs:
    """What a batch was given.

    Attributes
    ----------
    places : dict of Path to Path
        Each recording, with the path that it has when mirrored below the output folder. An input without any
        recording stands for itself, so that it fails with a reason.
    searched : list of Path
        The places of the folders that were searched.
    other_files : list of Path
        Whatever else was given, or lies in those folders.
    """

    places: dict[Path, Path] = field(default_factory=dict)
    searched: list[Path] = field(default_factory=list)
    other_files: list[Path] = field(default_factory=list)


def _location(path: Path) -> Path:
    """Where something lies. A link to a file keeps its own name: in a git-annex tree the target's is a hash."""
    if os.path.isdir(path):  # noqa: PTH112
        return real_path(path)
    return real_path(path.parent) / path.name


def sidecars_of(path: Path) -> list[Path]:
    """A recording's BIDS sidecars. If a folder cannot be searched, only the recording's own job fails by that."""
    try:
        return bids.sidecars(path)
    except OSError:
        return []


def companion_names(path: Path) -> list[str]:
    """The names that a recording's side files and label files may have."""
    names = []
    for suffix in (*SIDE_SUFFIXES.get(path.suffix.lower(), ()), *SUFFIXES):
        names.append(stem(path) + suffix)
        names.append(path.name + suffix)  # As in Curry's a.cdt.dpa.
    return names


class _Companions:
    """Tells the side files, label files and sidecars of some recordings."""

    def __init__(self, recordings: Iterable[Path]) -> None:
        self._named: set[Path] = set()
        self._names: set[str] = set()
        for path in recordings:
            self._named.update(map(_location, files_named_in(path)))
            folder = real_path(path.parent)
            self._names.update(name_key(folder / name) for name in companion_names(path))

    def is_named(self, path: Path) -> bool:
        """Whether a header names this file, which then is no recording of its own, whatever it holds."""
        return bool(self._named) and _location(path) in self._named

    def __contains__(self, path: Path) -> bool:
        return self.is_named(path) or name_key(_location(path)) in self._names


def _pass_over(path: Path, reason: str) -> None:
    """Name a file whose EEG the batch loses nothing of."""
    logger.info(f"{path}: passed over, since {reason}")


def _warn_of(path: Path, reason: str) -> None:
    """Name a file that may hold EEG which the user expects to be done."""
    warn(f"{path}: passed over, since {reason}")


def _is_part_of_any(path: Path, locations: set[Path]) -> bool:
    """A simulation's truth is a recording too, and is done if it is given by name."""
    whole = part_of(path)
    return whole is not None and not path.stem.endswith(TRUTH) and _location(whole) in locations


def _without_companions(given: Sequence[Path], is_output: IsOutput) -> list[Path]:
    """A shell's `*` gives side files, label files and outputs too. On their own they are tried, and get a reason."""
    files = [path for path in given if os.path.isfile(path)]  # noqa: PTH113
    recordings = {path for path in files if is_recording(path)}
    companions = _Companions(recordings)
    locations = set(map(_location, files))
    sidecars: set[Path] = set()
    for path in recordings:
        sidecars.update(map(_location, sidecars_of(path)))
    reasons = {}
    for path in files:
        is_beside = path in companions or _location(path) in sidecars
        if is_output(path) or (path.name in _SUMMARIES and path not in recordings):
            reasons[path] = "it is an output of ours. To work on it, give it alone."
        elif companions.is_named(path) or (is_beside and path not in recordings):
            reasons[path] = "it is a side file or a label file of another input."
        elif _is_part_of_any(path, locations):
            reasons[path] = "it is a part of another input."
    kept = [path for path in given if path not in reasons]
    if not kept:
        return list(given)
    for path, reason in reasons.items():
        _pass_over(path, reason)
    return kept


def _holds_a_recording(folder: Path) -> bool:
    """Only at its top, since a hidden folder may be a repository's store or a disk's snapshots."""
    try:
        return any(map(is_recording, folder.iterdir()))
    except OSError:
        return False


def _name_unsearched(listing: Listing) -> None:
    """Name the recordings and folders that a search has left out."""
    for path in listing.hidden:
        if path.name.startswith(_HIDDEN_SCRAPS):
            continue
        if is_recording(path) or (is_folder(path) and _holds_a_recording(path)):
            _warn_of(path, "it is hidden. Give it by name, or rename it.")
    for path in listing.repeated:
        _pass_over(path, "a link makes it the same folder as another, which is searched.")


def _recordings_in(folder: Path, out: Path, is_output: IsOutput, inputs: Inputs) -> list[Path]:
    """Search a folder. Its other files are added to `inputs`, and named if they look like recordings."""
    listing = search_folder(folder)
    real_out = real_path(out)
    is_out_apart = not real_path(folder).is_relative_to(real_out)
    files = []
    for path in listing.files:
        if not (is_out_apart and _location(path).is_relative_to(real_out)):
            files.append(path)
        elif is_recording(path) and not is_output(path):
            _warn_of(path, "it lies in the output folder. Give it by name, or choose another --out.")

    candidates = {path for path in files if is_recording(path)}
    companions = _Companions(candidates)
    recordings = []
    for path in files:
        if path in candidates and not companions.is_named(path) and not is_output(path):
            recordings.append(path)
            continue
        inputs.other_files.append(path)
        whole = part_of(path)
        if whole:
            _pass_over(path, f"it belongs to {whole.name}.")
        elif path in candidates and not companions.is_named(path):
            _pass_over(path, "it is an output of ours. To work on it, give it alone.")
        elif path not in companions:
            reason = why_not_opened(path)
            if reason and not is_output(path):
                _warn_of(path, reason)
    _name_unsearched(listing)
    return sorted([*recordings, *listing.unreadable])


def _places_of(given: Sequence[Path]) -> dict[Path, Path]:
    """Each input's name, after as many of its folders as tell it from others of that name. Repeats count once."""
    by_name: dict[str, dict[Path, Path]] = defaultdict(dict)
    for path in given:
        location = _location(path)
        by_name[name_key(location.name)].setdefault(location, path)
    places = {}
    for namesakes in by_name.values():
        shared = os.path.commonpath([location.parent for location in namesakes])
        for location, path in namesakes.items():
            places[path] = location.relative_to(shared)
    return {path: places[path] for path in given if path in places}


def check_outside(out: Path, recordings: Iterable[Path]) -> None:
    """Refuse to write into a folder that is itself a recording."""
    real_out = real_path(out)
    for path in recordings:
        if not is_folder(path) and os.path.isdir(path) and real_out.is_relative_to(real_path(path)):  # noqa: PTH112
            raise InputError(f"{out}: lies inside the recording {path}, which is never changed. Choose another folder.")


def find_inputs(given: Sequence[Path], out: Path, is_output: IsOutput) -> Inputs:
    """Find a batch's recordings. A single folder is mirrored as `out`, and several keep their own names below it.

    Parameters
    ----------
    given : sequence of Path
        Files and folders.
    out : Path
        The output folder, whose files are no inputs if it lies inside one of the folders.
    is_output : callable
        Says whether a file is an earlier output of the same command.

    Returns
    -------
    Inputs
    """
    inputs = Inputs()
    places = _places_of(_without_companions(given, is_output))
    inputs.other_files += [path for path in given if path not in places]
    seen = set()
    for path, place in places.items():
        found = {path: place}
        if is_folder(path):
            mirror = place if len(places) > 1 else Path()
            inputs.searched.append(mirror)
            recordings = [file for file in _recordings_in(path, out, is_output, inputs) if file != path]
            if recordings:
                found = {file: mirror / file.relative_to(path) for file in recordings}
        for file, file_place in found.items():
            if _location(file) not in seen:
                seen.add(_location(file))
                inputs.places[file] = file_place
    check_outside(out, inputs.places)
    return inputs
