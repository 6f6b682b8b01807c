"""The secret in a run's folder, by which a chief and its workers know each other."""

import os
import re
import secrets
import stat
import tempfile
from dataclasses import dataclass
from pathlib import Path

from eeg_artifacts.errors import warn

_N_BYTES = 32  # As long as a SHA-256 digest, which is what RFC 2104 advises for a key.
_PREFIX = ".worker-secret-"
_NAME = re.compile(re.escape(_PREFIX) + "[0-9a-f]{16}")
_OWNER_ONLY = stat.S_IRUSR | stat.S_IWUSR
_GROUP_AND_OTHERS = stat.S_IRWXG | stat.S_IRWXO


@dataclass(frozen=True, repr=False)
class Secret:
    """Random bytes, and the file that holds them."""

    path: Path
    key: bytes


def create_secret(folder: Path) -> Secret:
    """Put a new secret into a run's folder, which the caller has claimed, and remove those of killed searches.

    The name is new each time too, so that a machine which caches a shared disk cannot read an earlier secret.
    """
    for old in folder.glob(f"{_PREFIX}*"):
        if is_secret_name(old):
            old.unlink(missing_ok=True)

    path = folder.absolute() / f"{_PREFIX}{secrets.token_hex(8)}"
    key = secrets.token_bytes(_N_BYTES)
    # The file is private from its first moment, whatever the umask.
    with open(path, "xb", opener=lambda name, flags: os.open(name, flags, _OWNER_ONLY)) as file:
        file.write(key)
    if os.name == "posix" and path.stat().st_mode & _GROUP_AND_OTHERS:
        warn(f"{folder}: this disk keeps no file private, so anyone who can read the folder can act as a worker.")
    return Secret(path, key)


def is_secret_name(path: Path) -> bool:
    """Whether a path is named like a secret's. A worker opens no other file at a stranger's word."""
    return path.is_absolute() and bool(_NAME.fullmatch(path.name))


def read_own_secret(path: Path) -> Secret | None:
    """Read a secret, or give None if it is not a private file of this user.

    Anyone can put a secret of their own on a shared disk, and then pose as the chief of that folder. Network disks map
    users and permissions in many ways, so the file is compared with a private one that this process makes beside it.

    Raises
    ------
    OSError
        If the file cannot be read, or its folder cannot be written.
    """
    with open(path, "rb", opener=_open_without_following) as file:
        found = os.fstat(file.fileno())
        if not stat.S_ISREG(found.st_mode) or found.st_size != _N_BYTES:
            return None
        key = file.read(_N_BYTES)
    with tempfile.TemporaryFile(dir=path.parent) as private_file:
        expected = os.fstat(private_file.fileno())

    extra_permissions = found.st_mode & ~expected.st_mode & _GROUP_AND_OTHERS
    if found.st_uid != expected.st_uid or extra_permissions:
        return None
    return Secret(path, key)


def _open_without_following(name: str, flags: int) -> int:
    """Follow no link, and wait for no pipe. Windows has neither flag."""
    flags |= getattr(os, "O_NOFOLLOW", 0)
    flags |= getattr(os, "O_NONBLOCK", 0)
    return os.open(name, flags)
