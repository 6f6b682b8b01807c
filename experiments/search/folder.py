"""A run's folder, which belongs to one config and one corpus."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import filelock

from eeg_artifacts.errors import InputError, listing
from eeg_artifacts.files import PARTIAL, read_json, remove, write_json

_OURS = ("results.json", "best", "trials", "plots", "logs", "trials.csv", "trials.md")


def _differences(old: Any, new: Any, key: str = "") -> list[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        # A key that a later release added is no change by the user.
        keys = [name for name in old if name in new] if key.count(".") < 1 and key not in _OPEN else {*old, *new}
        return [
            found
            for name in sorted(keys)
            for found in _differences(old.get(name), new.get(name), f"{key}.{name}".lstrip("."))
        ]
    return [] if old == new else [key]


_OPEN = ("training", "second_round", "smoothing")


@contextmanager
def claim(out: Path, identity: dict[str, Any]) -> Iterator[None]:
    """Start a run in a folder or resume the same one there, and keep other processes out meanwhile."""
    remedy = "Choose another folder with --out, or delete this one."
    if out.is_file():
        raise InputError(f"{out}: is a file. Give a folder for the run.")
    out.mkdir(parents=True, exist_ok=True)
    try:
        lock = filelock.FileLock(out / ".lock", timeout=0).acquire()
    except filelock.Timeout:
        raise InputError(f"{out}: another run is working here. Wait for it, or choose another folder.") from None
    with lock:
        if (out / "run.json").exists():
            if changed := _differences(read_json(out / "run.json"), identity):
                raise InputError(f"{out}: holds a run that differs in {listing(changed)}. {remedy}")
        elif taken := [name for name in _OURS if (out / name).exists()]:
            raise InputError(f"{out}: already has {listing(taken)}, which this run would replace. {remedy}")
        else:
            write_json(out / "run.json", identity)
        for leftover in [*out.glob(f"{PARTIAL}*"), *out.glob(f"trials/*/{PARTIAL}*")]:
            remove(leftover)
        yield
