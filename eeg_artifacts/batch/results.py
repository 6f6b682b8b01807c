"""Putting all the outputs of one recording in place, so that none is mixed with those of another run.

One of the outputs is the record, which lists the digests of the others. A file counts as ours only while it has the
digest that its record gives.
"""

import os
import tempfile
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from eeg_artifacts.batch.protection import is_among
from eeg_artifacts.errors import InputError
from eeg_artifacts.utils.files import PARTIAL, file_digest, fingerprint, name_key, remove, remove_old_partials
from eeg_artifacts.utils.locks import locked

_LOCK = ".lock"


def recording_digest(paths: Iterable[Path]) -> str:
    """A digest of every byte of a recording's files and folders. For a single file it is that file's own."""
    files: list[Path] = []
    for path in paths:
        if path.is_dir():
            files += sorted(file for file in path.rglob("*") if file.is_file() and not file.name.startswith("."))
        elif path.is_file():
            files.append(path)
    distinct = dict.fromkeys(file.resolve() for file in files)
    digests = [file_digest(file) for file in distinct]
    if len(digests) == 1:
        return digests[0]
    return fingerprint(digests)


def digests_in(folder: Path) -> dict[str, str]:
    """Each file's digest by its name, for a record."""
    return {path.name: file_digest(path) for path in sorted(folder.iterdir())}


def is_intact(path: Path, digest: str | None) -> bool:
    """Whether a file still has this digest. A digest of None, as for the first release's outputs, fits any file."""
    try:
        return path.is_file() and (digest is None or file_digest(path) == digest)
    except OSError:
        return False


def intact_files(folder: Path, digests: Mapping[str, str | None]) -> list[str]:
    """The names of a record's files that are still as they were written."""
    return [name for name, digest in digests.items() if is_intact(folder / name, digest)]


def _remove_stagings(lock: Path) -> None:
    """Only the holder of a lock writes into folders named after it, so any that are there were left by a kill."""
    for path in lock.parent.glob(f"{lock.stem}-*"):
        remove(path)


@contextmanager
def tidying(folders: Iterable[Path]) -> Iterator[None]:
    """After a batch, clear away what killed processes left in its folders, and new folders that stayed empty."""
    folders = set(folders)
    new: set[Path] = set()
    for folder in folders:
        new.update(path for path in (folder, *folder.parents) if not os.path.lexists(path))
    try:
        yield
    finally:
        for folder in folders:
            with suppress(OSError):
                for lock in folder.glob(f"{PARTIAL}*{_LOCK}"):
                    with locked(lock, wait=False) as is_held:
                        if is_held:
                            _remove_stagings(lock)
                if not any(folder.glob(f"{PARTIAL}*{_LOCK}")):  # No other run is at work here.
                    remove_old_partials(folder)
        for folder in sorted(new, reverse=True):
            with suppress(OSError):
                folder.rmdir()


@dataclass(frozen=True)
class Destination:
    """A folder for one recording's outputs, and what may be replaced there.

    Attributes
    ----------
    folder : Path
    source_files : sequence of Path
        The recording's own files, with the one that was given first.
    protected : sequence of str
        The names of the other inputs that lie in the folder, from `Protection.among`.
    overwrite : bool
        Whether files that are not ours may be replaced, unless they are inputs.
    remedy : str
        What to tell a user whose files are in the way.
    """

    folder: Path
    source_files: Sequence[Path]
    protected: Sequence[str]
    overwrite: bool
    remedy: str = "Use --overwrite, or another --out."

    def is_input(self, name: str) -> bool:
        """Whether the file of this name must never be replaced."""
        protected = [self.folder / other for other in self.protected]
        return is_among(self.folder / name, [*self.source_files, *protected])

    def refusal(self, name: str, problem: str) -> InputError:
        """The error for a file that only `overwrite` would replace."""
        message = f"{self.folder / name} {problem}. {self.remedy}"
        if self.source_files:
            message = f"{self.source_files[0]}: {message}"
        return InputError(message)

    def check_no_input(self, names: Iterable[str]) -> None:
        """Refuse to write files of these names if any would replace an input."""
        for name in names:
            path = self.folder / name
            if is_among(path, self.source_files):
                raise InputError(f"{path}: is the recording itself, which is never changed. Choose another name.")
            if self.is_input(name):
                raise InputError(
                    f"{self.source_files[0]}: its output would replace {path}, which is not ours but an input, or a "
                    "side file or label file of one. Rename that, or write to another folder."
                )

    def check(self, names: Collection[str], ours: Collection[str] = ()) -> None:
        """Refuse to write files of these names if they would replace an input or, unasked, a file that is not ours."""
        self.check_no_input(names)
        for name in names:
            if not self.overwrite and name not in ours and os.path.lexists(self.folder / name):
                raise self.refusal(name, "exists, and is not ours, or has changed since we wrote it")

    @contextmanager
    def staging(self, stems: Iterable[str]) -> Iterator[Path]:
        """Wait until no other run works on outputs with these stems, and give a hidden folder to write them in."""
        keys = sorted({fingerprint(name_key(stem)) for stem in stems})  # One order, so that no two wait for each other.
        with ExitStack() as stack:
            for key in keys:
                lock = self.folder / f"{PARTIAL}{key}{_LOCK}"
                if stack.enter_context(locked(lock)):
                    _remove_stagings(lock)
            yield Path(stack.enter_context(tempfile.TemporaryDirectory(prefix=f"{lock.stem}-", dir=self.folder)))

    def commit(self, staging: Path, record: str, ours: Collection[str]) -> None:
        """Move the files from `staging` into place, and remove `ours`, the files of the result that they succeed.

        The old files go before the record is replaced, and the new ones come after. Wherever this is interrupted,
        what lies in the folder is a part of one result, and its record is there to say so.
        """
        names = [path.name for path in staging.iterdir()]
        self.check(names, ours)
        for name in {*ours, *names} - {record}:
            if not self.is_input(name):
                (self.folder / name).unlink(missing_ok=True)
        for name in sorted(names, key=lambda name: (name != record, _names_other_files(name))):
            (staging / name).replace(self.folder / name)


def _names_other_files(name: str) -> bool:
    """Such a file comes last, so that where it is, its side files and later parts are too."""
    return name.endswith((".vhdr", ".set", "_clean.fif", "_raw.fif", "-epo.fif"))
