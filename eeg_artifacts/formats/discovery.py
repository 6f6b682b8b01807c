"""The recordings among a command's inputs, and each one's place below the output folder."""

import os
import re
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

from eeg_artifacts.errors import UnreadableError
from eeg_artifacts.formats.text import export as text
from eeg_artifacts.utils.files import FOLDER_FORMATS, find_files, is_folder

SUFFIXES = (
    ".edf", ".bdf", ".gdf", ".fif", ".fif.gz", ".vhdr", ".ahdr", ".set", ".cnt", ".nxe", ".cdt", ".lay", ".eeg",
    ".nedf", ".ns3", ".sqd", ".con", *FOLDER_FORMATS,
)  # fmt: skip
_SIDE_FILES = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".amrk": ".ahdr", ".fdt": ".set"}
_SIDECARS = tuple(f"{kind}.tsv" for kind in ("events", "channels", "electrodes", "participants", "scans", "_beh"))
_NOT_RAW = tuple(f"{mark}{kind}.fif" for mark in "-_" for kind in ("epo", "ica", "ave", "cov", "eve", "fwd", "inv"))
TRUTH = "_truth"


def main_suffix(path: Path) -> str | None:
    """For a side file, the ending of the file that names it."""
    # Nihon Kohden's recordings end like BrainVision's side files.
    is_own = path.suffix.lower() == ".eeg" and any(path.parent.glob("*.21[Ee]"))
    return None if is_own else _SIDE_FILES.get(path.suffix.lower())


def is_recording(path: Path) -> bool:
    name = path.name.lower()
    if name.endswith(_NOT_RAW) or main_suffix(path):
        return False
    # A simulated recording's clean signal, and the later parts of a FIF file that was split.
    if (part := re.fullmatch(rf"(.+?)(?:{TRUTH}(\.\w+)|-\d+(\.fif))", path.name)) is not None:
        first = path.with_name(part[1] + (part[2] or part[3]))
        if first.exists() and (part[2] or first.stat().st_size > 10**8):
            return False
    if name.endswith(text.SUFFIXES):
        return not name.endswith(_SIDECARS) and text.looks_like_recording(path)
    return name.endswith(SUFFIXES)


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
