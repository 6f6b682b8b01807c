"""The recordings among a command's inputs, and each one's place below the output folder."""

import os
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

from eeg_artifacts.errors import UnreadableError
from eeg_artifacts.files import find_files, stem

ENDINGS = (".edf", ".bdf", ".gdf", ".fif", ".fif.gz", ".vhdr", ".ahdr", ".set", ".cnt", ".mff", ".nxe", ".cdt", ".lay")
_NOT_RAW = tuple(f"{mark}{kind}.fif" for mark in "-_" for kind in ("epo", "ica", "ave", "cov", "eve", "fwd", "inv"))
TRUTH = "_truth"


def is_recording(path: Path) -> bool:
    name = path.name.lower()
    if name.endswith(_NOT_RAW):
        return False
    if stem(path).endswith(TRUTH) and path.with_name(stem(path).removesuffix(TRUTH) + path.suffix).exists():
        return False
    # Nihon Kohden's recordings end like BrainVision's side files.
    return name.endswith(ENDINGS) or (name.endswith(".eeg") and any(path.parent.glob("*.21[Ee]")))


def is_folder(path: Path) -> bool:
    """Some formats keep one recording in a folder."""
    return path.is_dir() and path.suffix.lower() != ".mff"


def check_exists(path: Path) -> None:
    """For what `find_inputs` gives."""
    if not path.exists():
        raise UnreadableError(f"{path}: no such file or folder. Check the path.")
    if is_folder(path):
        raise UnreadableError(f"{path}: holds no recording. Give a folder with EDF, BDF, FIF or other EEG files.")


def _absolute(path: Path) -> Path:
    """A link to a file keeps its own name: in a git-annex tree the target's is a hash."""
    return path.resolve() if path.is_dir() else path.parent.resolve() / path.name


def find_inputs(inputs: Sequence[Path], is_wanted: Callable[[Path], bool]) -> dict[Path, Path]:
    """Folders are mirrored, and several keep their own names. An input without recordings stands for itself."""
    given = list({_absolute(path): path for path in inputs}.items())
    names = Counter(path.name.casefold() for path, _ in given)
    found: dict[Path, tuple[Path, Path]] = {}
    for absolute, path in given:
        twins = [
            other
            for other, _ in given
            if names[other.name.casefold()] > 1 and other.name.casefold() == absolute.name.casefold()
        ]
        own = absolute.relative_to(os.path.commonpath([twin.parent for twin in twins or [absolute]]))
        files = [file for file in find_files(path) if is_wanted(file)] if is_folder(path) else []
        places = {file: (own if len(given) > 1 else Path()) / file.relative_to(path) for file in files}
        for file, place in (places or {path: own}).items():
            found.setdefault(_absolute(file), (file, place))
    return dict(found.values())
