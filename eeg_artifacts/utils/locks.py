"""A lock between processes and machines, which a kill releases and which leaves no file behind."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO


def _open(path: Path) -> BinaryIO:
    """Open a lock's file, and make its folder, which another run may remove while it is empty."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        return path.open("ab")
    except FileNotFoundError:
        path.parent.mkdir(parents=True, exist_ok=True)
        return path.open("ab")


def _is_still_at(path: Path, file: BinaryIO) -> bool:
    try:
        return os.path.samestat(path.stat(), os.fstat(file.fileno()))
    except OSError:
        return False


if sys.platform == "win32":

    def _hold(path: Path, wait: bool) -> Iterator[bool]:
        import filelock

        lock = filelock.FileLock(path)  # On Windows it removes its file.
        try:
            lock.acquire(blocking=wait)
        except filelock.Timeout:
            yield False
            return
        try:
            yield True
        finally:
            lock.release()

else:
    import fcntl

    def _hold(path: Path, wait: bool) -> Iterator[bool]:
        flags = fcntl.LOCK_EX
        if not wait:
            flags |= fcntl.LOCK_NB
        while True:
            with _open(path) as file:
                try:
                    fcntl.flock(file, flags)
                except BlockingIOError:
                    break
                except OSError:  # This file system has no locks.
                    path.unlink(missing_ok=True)
                    break
                # Each holder removes the file, so whoever waited for that one must start again.
                if not _is_still_at(path, file):
                    continue
                try:
                    yield True
                finally:
                    with suppress(OSError):
                        path.unlink()
                return
        yield False


@contextmanager
def locked(path: Path, *, wait: bool = True) -> Iterator[bool]:
    """Hold the lock that a path stands for.

    Parameters
    ----------
    path : Path
        A file that exists while the lock is held.
    wait : bool
        Whether to wait for another holder.

    Yields
    ------
    bool
        Whether the lock is held. It is not on a file system without locks, or if another has it and `wait` is false.
    """
    yield from _hold(path, wait)
