"""A run's folder, which belongs to one config and one corpus."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import filelock

from eeg_artifacts.errors import InputError, listing
from eeg_artifacts.utils.files import PARTIAL, read_json, remove, write_json
from experiments.checkpoint import RUN

RESULTS = "results.json"
TEST_FOLDS = "test_folds"  # It holds a run's folder for each.

_OUTPUTS = (RESULTS, TEST_FOLDS, "best", "trials", "plots", "logs", "trials.csv", "trials.md")
_SECTIONS_WITHOUT_DEFAULTS = ("training", "second_round", "smoothing")  # These store only the keys that were given.
_REMEDY = "Choose another folder with --out, or delete this one."


@contextmanager
def claim(out: Path, identity: dict[str, Any]) -> Iterator[None]:
    """Start a run in a folder or resume the same one there, and keep other runs out meanwhile.

    Parameters
    ----------
    out : Path
        The run's folder, which need not exist.
    identity : dict
        The config and the fingerprints of the data. A folder whose `run.json` holds others is refused.
    """
    if out.is_file():
        raise InputError(f"{out}: is a file. Give a folder for the run.")
    out.mkdir(parents=True, exist_ok=True)
    try:
        lock = filelock.FileLock(out / ".lock", timeout=0).acquire()
    except filelock.Timeout:
        raise InputError(f"{out}: another run is working here. Wait for it, or choose another folder.") from None
    with lock:
        if (out / RUN).exists():
            _check_same_run(out, identity)
        else:
            _check_no_outputs(out)
            write_json(out / RUN, identity)
        # Half-written files of a run that was killed.
        for leftover in [*out.glob(f"{PARTIAL}*"), *out.glob(f"trials/*/{PARTIAL}*")]:
            remove(leftover)
        yield


def is_of_first_release(out: Path) -> bool:
    """Whether a folder holds a run from before a split had a seed of its own."""
    return (out / RUN).is_file() and "seed" not in read_json(out / RUN).get("split", {})


def _check_same_run(out: Path, identity: dict[str, Any]) -> None:
    changed = _changed_keys(read_json(out / RUN), identity)
    edited = [key.removeprefix("code.") for key in changed if key.startswith("code.")]
    if edited and len(edited) == len(changed):
        raise InputError(f"{out}: holds a run whose {listing(edited)} has been edited since. {_REMEDY}")
    if changed:
        raise InputError(f"{out}: holds a run that differs in {listing(changed)}. {_REMEDY}")


def _check_no_outputs(out: Path) -> None:
    taken = [name for name in _OUTPUTS if (out / name).exists()]
    if taken:
        raise InputError(f"{out}: already has {listing(taken)}, which this run would replace. {_REMEDY}")


def _changed_keys(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    """List the keys that differ. One that a later release added to a section with defaults is no change by the user."""
    changed = []
    for section, before in old.items():
        after = new.get(section)
        if isinstance(before, dict) and isinstance(after, dict):
            keys = set(before)
            if section in _SECTIONS_WITHOUT_DEFAULTS:
                keys.update(after)
            for key in sorted(keys):
                if before.get(key) != after.get(key):
                    changed.append(f"{section}.{key}")
        elif before != after:
            changed.append(section)
    return changed
