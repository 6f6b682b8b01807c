"""Which file in one folder is the cleaned copy of which in another, whatever the tool has added to its name."""

import re
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from eeg_artifacts.errors import UnreadableError, listing, warn
from eeg_artifacts.formats.discovery import check_exists, files_named_in, is_recording
from eeg_artifacts.utils.files import is_folder, name_key, real_path, search_folder, stem

_WORD = re.compile(r"\d+|[^\W\d_]+")
_PROCESSING = re.compile(r"_(desc|proc)-[a-z0-9]+")  # The entities by which BIDS tells a derivative from its source.
_ENDINGS = ("raw", "eeg")  # MNE and BIDS end a name with these, so a tool puts its own words before them.
_NOT_RAW_DATA = ("derivatives", "sourcedata")  # Folders of a BIDS data set.


class Pair(NamedTuple):
    """An original and its copy. If either is None, `problem` says why."""

    original: Path | None
    cleaned: Path | None
    problem: str = ""


def _words(path: Path) -> tuple[str, ...]:
    words = _WORD.findall(_PROCESSING.sub("", name_key(stem(path))))
    while len(words) > 1 and words[-1] in _ENDINGS:
        words.pop()
    return tuple(words) or (path.name,)


def _recordings(path: Path) -> list[Path]:
    if not is_folder(path):
        check_exists(path)
        return [path]
    found = search_folder(path)
    for folder in found.unreadable:
        warn(f"{folder}: cannot be searched. Check its permissions.")
    files = [file for file in found.files if is_recording(file)]
    side_files = {side_file for file in files for side_file in files_named_in(file)}
    files = [file for file in files if file not in side_files]
    if not files:
        raise UnreadableError(f"{path}: holds no recording. Give a folder with EDF, BDF, FIF or other EEG files.")
    return files


def _stems_within(words: tuple[str, ...]) -> list[tuple[str, ...]]:
    """The runs of words that an original's name could be. One that a number follows is only part of a name."""
    runs = []
    for stop in range(1, len(words) + 1):
        if stop == len(words) or not words[stop].isdigit():
            runs += [words[start:stop] for start in range(stop)]
    return runs


def _likeness(original: Path, copy: Path, roots: tuple[Path, Path]) -> tuple[int, bool, int, bool, bool]:
    """The longest name wins, then the same folders, and then the format: a_edf_clean.fif is of a.edf, not of a.bdf."""
    own, other = (
        [name_key(part) for part in path.parent.relative_to(root).parts]
        for path, root in zip((original, copy), roots, strict=True)
    )
    suffix = original.suffix.lower()
    is_named = suffix.removeprefix(".") in _words(copy)
    return len(_words(original)), own == other, len(set(own) & set(other)), is_named, suffix == copy.suffix.lower()


def _is_inside(path: Path, folder: Path) -> bool:
    return real_path(path.parent).is_relative_to(real_path(folder))


def _apart(original: Path, cleaned: Path) -> tuple[list[Path], list[Path]]:
    """The originals and the copies, where one folder may lie inside the other, or both are the same."""
    originals = _recordings(original)
    copies = _recordings(cleaned)
    if is_folder(original):
        originals = [file for file in originals if file.relative_to(original).parts[0] not in _NOT_RAW_DATA]
    if not (is_folder(original) and is_folder(cleaned)):
        given = {real_path(path) for path in (original, cleaned) if not is_folder(path)}
        if is_folder(original):
            return [file for file in originals if real_path(file) not in given], copies
        return originals, [file for file in copies if real_path(file) not in given]
    if real_path(original) == real_path(cleaned):
        # A copy is then a file whose name holds that of another beside it.
        names = {(file.parent, _words(file)) for file in originals}
        is_copy = {
            file: bool(_PROCESSING.search(file.name))
            or any(run != _words(file) and (file.parent, run) in names for run in _stems_within(_words(file)))
            for file in originals
        }
        originals = [file for file in originals if not is_copy[file]]
        return originals, [cleaned / file.relative_to(original) for file in is_copy if is_copy[file]]
    if real_path(cleaned).is_relative_to(real_path(original)):
        return [file for file in originals if not _is_inside(file, cleaned)], copies
    if real_path(original).is_relative_to(real_path(cleaned)):
        return originals, [file for file in copies if not _is_inside(file, original)]
    return originals, copies


def pair_up(original: Path, cleaned: Path) -> list[Pair]:
    """Pair the recordings of two folders, or of a file and a folder. An original may have several copies."""
    originals, copies = _apart(original, cleaned)
    roots = (original if is_folder(original) else original.parent, cleaned if is_folder(cleaned) else cleaned.parent)
    by_words = defaultdict(list)
    for file in originals:
        by_words[_words(file)].append(file)

    pairs = []
    for copy in copies:
        candidates = {file for run in _stems_within(_words(copy)) for file in by_words.get(run, ())}
        likeness = {file: _likeness(file, copy, roots) for file in sorted(candidates)}
        best = [file for file in likeness if likeness[file] == max(likeness.values())]
        if len(best) == 1:
            pairs.append(Pair(best[0], copy))
        elif best:
            pairs.append(Pair(None, copy, f"{copy}: could be the copy of {listing(best)}. Give the two files."))
        elif is_folder(original):
            pairs.append(Pair(None, copy, f"{copy}: no recording in {original} has its name. Give the two files."))
    if is_folder(cleaned):
        paired = {pair.original for pair in pairs}
        for file in originals:
            if file not in paired:
                pairs.append(Pair(file, None, f"{file}: no recording in {cleaned} has its name. Give the two files."))
    if not pairs:
        raise UnreadableError(f"{original}: holds no recording beside those of {cleaned}. Give the original ones.")
    return sorted(pairs, key=lambda pair: (pair.original is None, str(pair.original), str(pair.cleaned)))
