"""Prepared recordings on disk, each reused until its file, its labels or the recipe change."""

import dataclasses
import os
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import joblib
import numpy as np
import platformdirs

from eeg_artifacts._version import __version__
from eeg_artifacts.corpus.prepared import Prepared, apply_recipe
from eeg_artifacts.errors import DataWarning, InputError, UnreadableError, listing, warn
from eeg_artifacts.formats.recording import Recording, open_raw, read_samples, truth_path
from eeg_artifacts.labels.intervals import Interval
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.utils.console import progress
from eeg_artifacts.utils.files import atomic_write, fingerprint, read_json, remove, write_json

# These only say how the stored signal is cut, so changing them needs no rebuild.
_NOT_STORED = {"window", "step", "epoch", "statistics", "patient_pattern"}
_WORTH_PROCESSES = 30_000_000  # Bytes. Less is done before a worker has started.


@dataclass
class Inspected:
    """A recording whose header and labels have been read."""

    path: Path
    name: str
    patient: str
    ch_names: list[str]
    intervals: list[Interval]
    notes: dict[str, str]
    files: list[Path]


def default_store() -> Path:
    return Path(os.environ.get("EEG_ARTIFACTS_STORE") or platformdirs.user_cache_path("eeg-artifacts") / "store")


def _entry(source: Inspected, recipe: Recipe, store: Path) -> Path:
    identity = fingerprint([source.path.resolve(), recipe.model_dump(exclude=_NOT_STORED)])
    # The change time catches an edit even where a copy has restored the modification time.
    stats = [(stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns) for stat in map(Path.stat, source.files)]
    return store / identity / fingerprint([stats, source.intervals, __version__])


def _build(source: Inspected, recipe: Recipe, entry: Path) -> str | None:
    """Write one entry. Returns why the recording is unreadable, if it is."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        try:
            raw = open_raw(source.path, quiet=True)
            signal = read_samples(raw, source.ch_names, source.path)
            recording = Recording(str(source.path), "", signal, raw.info["sfreq"], source.ch_names, source.intervals)
            if recipe.targets.needs_clean:
                truth = truth_path(source.path)
                recording.clean = read_samples(open_raw(truth), source.ch_names, truth)
                if recording.clean.shape != signal.shape or not np.isfinite(recording.clean).all():
                    raise UnreadableError(f"{truth}: does not match {source.path.name}. Simulate the corpus again.")
            prepared = apply_recipe(recording, recipe)
        except UnreadableError as error:
            return str(error)
    for stale in entry.parent.glob("[!.]*"):
        if stale != entry:
            remove(stale)
    with atomic_write(entry) as partial:
        partial.mkdir()
        for key, array in prepared.arrays.items():
            np.save(partial / f"{key}.npy", np.asarray(array))
        np.savez(partial / "summary.npz", center=prepared.center, scale=prepared.scale, marks=prepared.marks)
        messages = [
            str(each.message).removeprefix(f"{source.path}: ") for each in caught if each.category is DataWarning
        ]
        facts: dict[str, object] = {
            "digest": prepared.digest,
            "n_samples": prepared.n_samples,
            "n_raters": prepared.n_raters,
        }
        facts["ch_names"] = prepared.ch_names
        write_json(partial / "entry.json", {**facts, "arrays": list(prepared.arrays), "warnings": messages})
    return None


def _open(source: Inspected, entry: Path) -> tuple[Prepared, list[str]] | None:
    try:
        facts = read_json(entry / "entry.json")
        arrays = {key: entry / f"{key}.npy" for key in facts.pop("arrays")}
        for path in arrays.values():
            np.load(path, mmap_mode="r")  # Fails on a truncated file.
        messages = facts.pop("warnings")
        with np.load(entry / "summary.npz") as summary:
            return Prepared(source.name, source.patient, arrays=arrays, **summary, **facts), messages
    except (InputError, OSError, ValueError, EOFError, KeyError, zipfile.BadZipFile):
        return None


def fetch(
    sources: Sequence[Inspected], recipe: Recipe, store: Path, n_jobs: int
) -> tuple[list[Prepared], dict[str, str]]:
    """The prepared recordings, building those that the store lacks, and the reasons for any that failed."""
    entries = [(source, _entry(source, recipe, store.absolute())) for source in sources]
    stale = [(source, entry) for source, entry in entries if _open(source, entry) is None]
    size = sum(path.stat().st_size for source, _ in stale for path in source.files)
    parallel = joblib.Parallel(n_jobs if size > _WORTH_PROCESSES and len(stale) > 1 else 1, return_as="generator")
    outcomes = parallel(joblib.delayed(_build)(source, recipe, entry) for source, entry in stale)
    reasons = list(progress(outcomes, "Preparing", len(stale), "recording"))
    failed = {source.name: reason for (source, _), reason in zip(stale, reasons, strict=True) if reason}
    recordings, warned = [], defaultdict(list)
    for source, entry in entries:
        if source.name not in failed:
            if (opened := _open(source, entry)) is None:
                raise InputError(f"{entry}: the store changed while it was being written. Load the corpus again.")
            recordings.append(dataclasses.replace(opened[0], part=source.notes.get("part")))
            for message in opened[1]:
                warned[message].append(source.path)
    for message, paths in warned.items():
        warn(f"{listing(paths, 3)}: {message}")
    return recordings, failed
