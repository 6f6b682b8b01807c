"""Finding files, telling them apart, and writing them so that they appear whole or not at all."""

import hashlib
import json
import os
import shutil
import tempfile
import time
import unicodedata
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from eeg_artifacts.errors import InputError, first_line
from eeg_artifacts.utils.text import read_text

FORMAT_VERSION = 1
PARTIAL = ".partial-"
FOLDER_FORMATS = (".mff", ".mefd", ".ds")  # Each such folder is one recording.
_MAX_NAME_LENGTH = 100  # Characters of a name that its partial file keeps, so that the system's limit is not met.
_ABANDONED_SECONDS = 3600
_DIGEST_LENGTH = 16  # Hexadecimal digits of SHA-256.


@contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    """Give a hidden path for writing a file or folder, and move it to `path` on success."""
    path.parent.mkdir(parents=True, exist_ok=True)
    # The name ends like the real one, since MNE, Keras and Matplotlib choose the format by the suffix.
    partial = path.with_name(f"{PARTIAL}{uuid.uuid4().hex[:8]}-{path.name[-_MAX_NAME_LENGTH:]}")
    try:
        yield partial
        if partial.is_dir():
            remove(path)
        partial.replace(path)
    finally:
        remove(partial)


@contextmanager
def atomic_write_with_side_files(path: Path, check: Callable[[Path], None]) -> Iterator[Path]:
    """Like `atomic_write`, for a file that names others beside it. It comes last, so where it is, they are too.

    `check` is called with each file's final path before any is moved, and may raise an error.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=PARTIAL, dir=path.parent) as folder:
        yield Path(folder, path.name)
        files = sorted(Path(folder).iterdir(), key=lambda file: file.name == path.name)
        for file in files:
            check(path.with_name(file.name))
        if len(files) > 1:
            path.unlink(missing_ok=True)
        for file in files:
            file.replace(path.with_name(file.name))


def real_path(path: Path) -> Path:
    """Like `Path.resolve`, which before Python 3.13 raises an error for a link that leads to itself."""
    return Path(os.path.realpath(path))


def name_key(name: str | Path) -> str:
    """The same text for all names that some disk takes as one, whatever their letter case or form of accents."""
    return unicodedata.normalize("NFD", str(name)).casefold()


def stem(path: Path) -> str:
    """A file's name without its suffix, of which `.fif.gz` counts as one."""
    if path.suffix.lower() == ".gz":
        return Path(path.stem).stem
    return path.stem


def remove(path: Path) -> None:
    """Delete a file or a folder, if it exists."""
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def remove_old_partials(folder: Path) -> None:
    """Clear away the unfinished files that have not changed for so long that their process must have been killed."""
    for path in folder.glob(f"{PARTIAL}*"):
        with suppress(OSError):
            changed = max(each.stat().st_mtime for each in (path, *path.glob("*")))
            if changed < time.time() - _ABANDONED_SECONDS:
                remove(path)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text, whole or not at all."""
    with atomic_write(path) as partial:
        partial.write_text(text, encoding="utf-8", errors="replace", newline="")  # A file's name can be any bytes.


def write_json(path: Path, content: dict[str, Any]) -> None:
    """Write JSON with our `format_version`, whole or not at all."""
    versioned = {"format_version": FORMAT_VERSION, **content}
    write_text(path, json.dumps(versioned, indent=1, allow_nan=False) + "\n")


def read_json(path: Path) -> dict[str, Any]:
    """Read one of our own files, refusing a format newer than this release."""
    try:
        content = json.loads(read_text(path))
        is_newer = content.pop("format_version") > FORMAT_VERSION
    except (json.JSONDecodeError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{path}: damaged or not ours ({first_line(error)}). Restore it or make it again.") from None
    if is_newer:
        raise InputError(f"{path}: written by a newer eeg-artifacts. Upgrade the package to open it.")
    return content


def fingerprint(content: object) -> str:
    """A short digest of anything that JSON can hold. Other objects count as their text."""
    text = json.dumps(content, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:_DIGEST_LENGTH]


def file_digest(path: Path) -> str:
    """A short digest of all of a file's bytes."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:_DIGEST_LENGTH]


def digest_of(array: np.ndarray) -> str:
    """A short digest of an array's bytes."""
    return hashlib.sha256(np.ascontiguousarray(array).data).hexdigest()[:_DIGEST_LENGTH]


def stamps_of(paths: Iterable[Path]) -> list[tuple[int, int] | None]:
    """Each file's size and time of change, or None if it is missing: a quick way to notice that one was written."""
    stamps: list[tuple[int, int] | None] = []
    for path in paths:
        try:
            status = path.stat()
        except OSError:
            stamps.append(None)
        else:
            stamps.append((status.st_size, status.st_mtime_ns))
    return stamps


def is_folder(path: Path) -> bool:
    """Whether this is a folder to search, and not one that is a recording."""
    return os.path.isdir(path) and path.suffix.lower() not in FOLDER_FORMATS  # noqa: PTH112


class Listing(NamedTuple):
    """What lies below a folder, in a fixed order."""

    files: list[Path]
    hidden: list[Path]  # Files whose names start with a dot, and such folders, which are not searched.
    repeated: list[Path]  # Folders that were searched under another name.
    unreadable: dict[Path, OSError]  # Folders.


def search_folder(root: Path) -> Listing:
    """Search a folder and all those below it, following links once."""
    listing = Listing([], [], [], {})
    seen: set[Path] = set()
    folders = [root]
    while folders:
        folder = folders.pop()
        if real_path(folder) in seen:
            listing.repeated.append(folder)
            continue
        seen.add(real_path(folder))
        try:
            paths = sorted(folder.iterdir(), reverse=True)
        except OSError as error:
            listing.unreadable[folder] = error
            continue
        for path in paths:
            if path.name.startswith("."):
                listing.hidden.append(path)
            elif is_folder(path):
                folders.append(path)
            else:
                listing.files.append(path)
    listing.files.sort()
    listing.hidden.sort()
    return listing


def find_files(root: Path) -> list[Path]:
    """Every visible file below a folder, in a fixed order. A folder that cannot be searched is an error."""
    listing = search_folder(root)
    for error in listing.unreadable.values():
        raise error
    return listing.files
