"""Finding files, telling them apart, and writing them so that they appear whole or not at all."""

import hashlib
import json
import shutil
import tempfile
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from eeg_artifacts.errors import InputError, first_line
from eeg_artifacts.utils.text import read_text

FORMAT_VERSION = 1
PARTIAL = ".partial-"
FOLDER_FORMATS = (".mff", ".mefd", ".ds")  # Each such folder is one recording.
_MAX_NAME_LENGTH = 100  # Characters of a name that its partial file keeps, so that the system's limit is not met.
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


def partial_folder(path: Path) -> tempfile.TemporaryDirectory[str]:
    """A hidden folder in which to write `path` and the files that go with it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    return tempfile.TemporaryDirectory(f"-{path.name[-_MAX_NAME_LENGTH:]}", PARTIAL, path.parent)


@contextmanager
def atomic_write_with_side_files(path: Path, check: Callable[[Path], None] = lambda _: None) -> Iterator[Path]:
    """Like `atomic_write`, for a file that names others beside it. It comes last, so where it is, they are too."""
    with partial_folder(path) as folder:
        yield Path(folder, path.name)
        files = sorted(Path(folder).iterdir(), key=lambda file: file.name == path.name)
        for file in files:
            check(path.with_name(file.name))
        if len(files) > 1:
            path.unlink(missing_ok=True)
        for file in files:
            file.replace(path.with_name(file.name))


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


def remove_partials(folder: Path, stems: Iterable[str] = ()) -> None:
    """Clear away what killed processes left: of these stems' outputs, and whatever has not changed for an hour."""
    own = tuple(f"{name}{mark}" for name in stems for mark in (".", "_artifacts.", "_clean.", "_report."))
    for path in folder.glob(f"{PARTIAL}*"):
        with suppress(OSError):
            changed = max(each.stat().st_mtime for each in (path, *path.glob("*")))
            if changed < time.time() - 3600 or path.name.split("-", 2)[-1].startswith(own):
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
    return path.is_dir() and path.suffix.lower() not in FOLDER_FORMATS


def find_files(root: Path) -> list[Path]:
    """Every visible file below a folder, in a fixed order, following links once."""
    files: list[Path] = []
    seen: set[Path] = set()
    folders = [root]
    while folders:
        folder = folders.pop()
        if folder.resolve() in seen:
            continue
        seen.add(folder.resolve())
        for path in sorted(folder.iterdir(), reverse=True):
            if path.name.startswith("."):
                continue
            if is_folder(path):
                folders.append(path)
            else:
                files.append(path)
    return sorted(files)
