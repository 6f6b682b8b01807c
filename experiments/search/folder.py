"""A run's folder, which belongs to one config and one corpus."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import filelock

from eeg_artifacts.errors import InputError, listing
from eeg_artifacts.utils.files import PARTIAL, read_json, remove, write_json

_OURS = ("results.json", "best", "trials", "plots", "logs", "trials.csv", "trials.md")
_WITHOUT_DEFAULTS = ("training", "second_round", "smoothing")


def _differences(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    """The keys that changed. One that a later release added to a section with defaults is no change by the user."""
    changed = []
    for section, before in old.items():
        after = new.get(section)
        if isinstance(before, dict) and isinstance(after, dict):
            keys = {*before, *after} if section in _WITHOUT_DEFAULTS else before
            changed += [f"{section}.{key}" for key in sorted(keys) if before.get(key) != after.get(key)]
        elif before != after:
            changed.append(section)
    return changed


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
