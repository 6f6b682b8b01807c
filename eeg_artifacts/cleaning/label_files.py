"""The label file that `clean` follows: which one is a recording's, what it holds, and whether it fits."""

import json
import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from eeg_artifacts.batch.protection import is_among
from eeg_artifacts.cleaning import record
from eeg_artifacts.errors import InputError, listing, warn
from eeg_artifacts.formats.discovery import is_recording
from eeg_artifacts.labels.review import CONTENTS, REVIEW, check_version
from eeg_artifacts.labels.table import Table, read_table
from eeg_artifacts.labels.vocabulary import ACTIONS
from eeg_artifacts.utils.files import file_digest, name_key, real_path, search_folder, stem

_ENDINGS = (REVIEW, record.LABELS, ".csv")  # After a recording's stem, in the order in which they are tried.
_AUTO = "auto"


@dataclass
class LabelFile:
    """A label file as it was read."""

    path: Path
    table: Table
    digest: str

    @property
    def is_ours(self) -> bool:
        """Whether it began as a result of `detect` or `clean`, and so has their notes."""
        return "checkpoint" in self.table.notes

    @property
    def is_review(self) -> bool:
        """Whether it began as a report's review, which lists every bad channel."""
        return self.table.notes.get("contents") == CONTENTS

    def setting(self, key: str) -> str | None:
        """An option of the call that it came from, unless that was left to us."""
        value = self.table.notes.get(key, _AUTO)
        if not self.is_ours or value == _AUTO:
            return None
        return unquote(value)

    def damaged(self, key: str) -> InputError:
        """The error for a note that has no valid value."""
        return InputError(f"{self.path}: its note `{key} = {self.table.notes[key][:60]}` is not valid. Delete it.")

    def number(self, key: str, maximum: float = math.inf) -> float | None:
        """A setting that is a number from zero up."""
        text = self.setting(key)
        if text is None:
            return None
        try:
            number = float(text.replace(",", "."))
        except ValueError:
            raise self.damaged(key) from None
        if not (0 <= number <= maximum and math.isfinite(number)):
            raise self.damaged(key)
        return number

    def choice(self, key: str, choices: Sequence[str]) -> str | None:
        """A setting that is one of some words."""
        word = self.setting(key)
        if word is not None and word not in choices:
            raise self.damaged(key)
        return word

    def actions(self, types: Collection[str]) -> dict[str, str] | None:
        """The action for each type in the call that it came from, if it gives one for each of these."""
        actions = {}
        for entry in (self.setting("actions") or "").split():
            name, _, action = entry.rpartition(":")
            actions[name] = action
        if set(actions) == set(types) and set(actions.values()) <= set(ACTIONS):
            return actions
        return None

    def picks(self) -> list[str] | None:
        """The channels that were picked."""
        text = self.setting("picks")
        if text is None:
            return None
        try:
            names = json.loads(text)
        except (ValueError, RecursionError):
            raise self.damaged("picks") from None
        if not (isinstance(names, list) and names and all(isinstance(name, str) for name in names)):
            raise self.damaged("picks")
        return names


def read_label_file(path: Path) -> LabelFile:
    """Read a label file, which must at least name its columns."""
    table = read_table(path)
    if not table.rows and not table.has_header:
        raise InputError(f"{path}: is empty. To change nothing, give it the header channel,start_time,stop_time,label.")
    check_version(path, table)
    return LabelFile(path, table, file_digest(path))


class _Folder:
    """The label files below a folder."""

    def __init__(self, root: Path) -> None:
        found = search_folder(root)
        for path in found.unreadable:
            raise InputError(f"{path}: cannot be searched for label files. Check its permissions.")
        self.root = root
        self.by_name: dict[str, list[Path]] = defaultdict(list)
        for path in found.files:
            self.by_name[name_key(path.name)].append(path)

    def _subfolders(self, file: Path) -> tuple[str, ...]:
        return tuple(map(name_key, file.parent.relative_to(self.root).parts))

    def mirrors(self, file: Path, place: Path) -> bool:
        """Whether a file lies in the subfolder in which a recording's outputs do."""
        return self._subfolders(file) == tuple(map(name_key, place.parent.parts))

    def candidates(self, path: Path, place: Path) -> list[Path]:
        """The files that may be a recording's, the best first.

        One lies in the mirrored subfolder, or in the last few of the recording's own folders, or at the top.
        """
        folders = tuple(map(name_key, real_path(path.parent).parts))
        files = []
        for ending in _ENDINGS:
            for name in (place.name.replace(".", "_"), stem(place)):  # The first tells a.edf from a.bdf.
                named = self.by_name.get(name_key(name + ending), [])
                files += [file for file in named if self.mirrors(file, place)]
                for file in sorted(named, key=lambda file: -len(file.parts)):
                    subfolders = self._subfolders(file)
                    if subfolders == folders[len(folders) - len(subfolders) :]:
                        files.append(file)
        return [file for file in dict.fromkeys(files) if not is_recording(file)]

    def warn_of_later_downloads(self, file: Path) -> None:
        """A browser saves a second review as `a_review (1).csv`, and the user may think that it replaced the first."""
        for name in (f"{file.stem} (1).csv", f"{file.stem}(1).csv", f"{file.stem}-1.csv", f"{file.stem}-2.csv"):
            if file.name.endswith(REVIEW) and file.with_name(name).exists():
                warn(f"{file}: is followed, and not {name} or any later one. To follow that, give it this file's name.")
                return


def _is_own_output(file: Path, place: Path, out: Path | None) -> bool:
    """Whether a file is the very `_artifacts.csv` that this call writes, and nobody has edited it."""
    return out is not None and is_among(file, [out / place.parent / file.name]) and record.is_output(file)


def _match_in_folder(root: Path, places: Mapping[Path, Path], out: Path | None) -> dict[Path, Path]:
    folder = _Folder(root)
    candidates = {}
    mirrored: set[Path] = set()
    for path, place in places.items():
        candidates[place] = [file for file in folder.candidates(path, place) if not _is_own_output(file, place, out)]
        mirrored.update(file for file in candidates[place] if folder.mirrors(file, place))

    users = defaultdict(list)
    for place, files in candidates.items():
        own = [file for file in files if folder.mirrors(file, place) or file not in mirrored]
        if own:
            users[own[0]].append(place)
    matches = {}
    for file, (place, *others) in users.items():
        if others:
            raise InputError(
                f"{file}: could be the label file of {listing([place, *others])}. Put it into the subfolder of the one "
                f"that it belongs to, or start its name with that one's, as in {place.name.replace('.', '_')}{REVIEW}."
            )
        folder.warn_of_later_downloads(file)
        matches[place] = file
    return matches


def match_label_files(labels: Path, places: Mapping[Path, Path], out: Path | None = None) -> dict[Path, Path]:
    """Find the label file of each recording that has one.

    Parameters
    ----------
    labels : Path
        One recording's label file, or a folder.
    places : mapping of Path to Path
        The recordings, each with its place below the output folder.
    out : Path, optional
        The output folder.

    Returns
    -------
    dict of Path to Path
        By the recording's place.
    """
    if not labels.exists():
        raise InputError(f"{labels}: no such label file or folder. Check the path.")
    if labels.is_dir():
        matches = _match_in_folder(labels, places, out)
        if not matches:
            names = listing((stem(place) + REVIEW for place in places.values()), 3)
            raise InputError(f"{labels}: holds no label file of these recordings. Expected {names}, or <stem>.csv.")
        return matches
    if not labels.is_file():
        raise InputError(f"{labels}: is a pipe or a device. Save the labels to a file.")
    if len(places) > 1:
        raise InputError(f"{labels}: is one label file, for {len(places)} recordings. Give the folder that holds it.")
    return dict.fromkeys(places.values(), labels)
