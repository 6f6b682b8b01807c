"""The files that no output may replace: a batch's inputs, with their side files and label files.

Files are told by their inode and not by their name, so links and disks that ignore letter case make no difference.
"""

import bisect
import os
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from eeg_artifacts.batch.inputs import IsOutput, companion_names, sidecars_of
from eeg_artifacts.formats.discovery import TRUTH, files_named_in
from eeg_artifacts.utils.files import name_key, stem

_Inode = tuple[int, int]  # With its device.


def _inode(path: Path) -> _Inode | None:
    """Of the file that a path leads to, or of the link itself if it leads nowhere."""
    for read_status in (os.stat, os.lstat):
        try:
            status = read_status(path)
        except (OSError, ValueError):
            continue
        return status.st_dev, status.st_ino
    return None


def is_among(path: Path, files: Iterable[Path]) -> bool:
    """Whether a path exists and is one of these files, under whatever name."""
    inode = _inode(path)
    return inode is not None and any(inode == _inode(file) for file in files)


class Protection:
    """Finds the protected files among those that outputs could replace.

    Parameters
    ----------
    recordings : iterable of Path
        These are protected in any case, and so are the files that their headers name.
    other_files : iterable of Path
        These, and the files that go with a recording by their names, are protected unless they are outputs.
    is_output : callable
        Says whether a file is an earlier output of the same command.
    """

    def __init__(self, recordings: Iterable[Path], other_files: Iterable[Path], is_output: IsOutput) -> None:
        self._is_output = is_output
        self._listings: dict[Path, list[tuple[str, str]]] = {}
        self._recordings: set[_Inode | None] = set()
        self._others: dict[_Inode | None, list[Path]] = defaultdict(list)
        others = list(other_files)
        eeglab_folders = set()
        for path in recordings:
            self._recordings.update(map(_inode, [path, *files_named_in(path)]))
            others += self._companions(path)
            if path.suffix.lower() == ".set":
                eeglab_folders.add(path.parent)
        for folder in eeglab_folders:  # Only opening a set would show which of these it names.
            others += [file for file in self._starting_with(folder, "") if file.suffix.lower() == ".fdt"]
        for path in dict.fromkeys(others):
            self._others[_inode(path)].append(path)

    def _starting_with(self, folder: Path, prefix: str) -> list[Path]:
        """The files in a folder whose names start so, in any letter case. Each folder is listed once."""
        if folder not in self._listings:
            try:
                names = [path.name for path in folder.iterdir()]
            except OSError:
                names = []
            self._listings[folder] = sorted((name_key(name), name) for name in names)
        listing = self._listings[folder]
        key = name_key(prefix)
        files = []
        for index in range(bisect.bisect_left(listing, (key, "")), len(listing)):
            other_key, name = listing[index]
            if not other_key.startswith(key):
                break
            files.append(folder / name)
        return files

    def _companions(self, path: Path) -> list[Path]:
        """The side files, label files and sidecars that go with a recording by their names."""
        names = set(map(name_key, [*companion_names(path), stem(path) + TRUTH + path.suffix]))
        files = [file for file in self._starting_with(path.parent, stem(path)) if name_key(file.name) in names]
        return files + sidecars_of(path)

    def _is_protected(self, path: Path) -> bool:
        inode = _inode(path)
        if inode in self._recordings:
            return True
        # A link to an output is the user's own, made to use that file as an input.
        return any(other.is_symlink() or not self._is_output(other) for other in self._others.get(inode, ()))

    def among(self, folder: Path, prefixes: Iterable[str]) -> tuple[str, ...]:
        """The protected files of an output folder whose names start with any of the prefixes.

        They are given by name, since a worker on another machine sees the same disk as another device.
        """
        files: set[Path] = set()
        for prefix in prefixes:
            files.update(self._starting_with(folder, prefix))
        return tuple(sorted(path.name for path in files if self._is_protected(path)))
