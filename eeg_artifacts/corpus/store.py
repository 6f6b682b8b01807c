"""Prepared recordings on disk, each reused until its file, its labels or the recipe change."""

import os
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import joblib
import numpy as np
import platformdirs

from eeg_artifacts._version import __version__
from eeg_artifacts.corpus.prepared import Prepared, apply_recipe
from eeg_artifacts.errors import DataWarning, InputError, UnreadableError, listing, warn
from eeg_artifacts.formats.recording import Recording, open_raw, read_samples, truth_path
from eeg_artifacts.labels.intervals import Interval
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.signals.channels import canonical
from eeg_artifacts.utils.console import progress
from eeg_artifacts.utils.files import atomic_write, fingerprint, read_json, remove, write_json

# These only say how the stored signal is cut, so changing them needs no rebuild.
_NOT_STORED = {"window", "step", "epoch", "min_coverage", "statistics", "patient_pattern"}
_WORTH_PROCESSES = 30_000_000  # Bytes. Less is done before a worker has started.


@dataclass
class Inspected:
    """A recording whose header and labels have been read."""

    path: Path
    name: str  # Its path within the corpus.
    patient: str
    ch_names: list[str]  # Its EEG.
    sites: dict[str, str]  # Where each of those lies, by its standard name.
    doubtful: list[str]  # The channels that were left out by a guess.
    available: list[str]  # What a recipe's `channels` can be made from: those two lists, and others that it names.
    intervals: list[Interval]
    notes: dict[str, str]  # The comments at the top of its label file.
    files: list[Path]  # All that its samples are read from.
    duration: float  # Seconds.
    rated_montage: Sequence[str]  # The pairs on which it was labelled, or none if on its own channels.


class _Stored(NamedTuple):
    recording: Prepared
    warnings: list[str]  # Those that preparing it gave, which are repeated whenever it is used.


def default_store() -> Path:
    """`EEG_ARTIFACTS_STORE`, or else a folder in the user's cache."""
    if folder := os.environ.get("EEG_ARTIFACTS_STORE"):
        return Path(folder)
    return platformdirs.user_cache_path("eeg-artifacts") / "store"


def _entry(inspected: Inspected, recipe: Recipe, store: Path) -> Path:
    """The folder of a recording. Its parent stands for the path and the recipe, and it for the files' present state."""
    identity = fingerprint([inspected.path.resolve(), recipe.model_dump(exclude=_NOT_STORED)])
    stats = []
    for file in inspected.files:
        stat = file.stat()
        # The change time catches an edit even where a copy has restored the modification time.
        stats.append((stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns))
    state = fingerprint([stats, inspected.intervals, __version__])
    return store / identity / state


def _read_recording(inspected: Inspected, recipe: Recipe) -> Recording:
    path = inspected.path
    raw = open_raw(path, quiet=True)
    ch_names = inspected.ch_names
    if recipe.channels:
        ch_names = inspected.available
    recording = Recording(
        name=str(path),
        patient="",
        signal=read_samples(raw, ch_names, path),
        sfreq=raw.info["sfreq"],
        ch_names=ch_names,
        intervals=inspected.intervals,
    )
    if recipe.targets.needs_clean:
        truth = truth_path(path)
        clean = read_samples(open_raw(truth), ch_names, truth)
        if clean.shape != recording.signal.shape or not np.isfinite(clean).all():
            raise UnreadableError(f"{truth}: does not match {path.name}. Simulate the corpus again.")
        recording.clean = clean
    return recording


def _write(entry: Path, prepared: Prepared, messages: list[str]) -> None:
    """Write an entry whole, in place of those for earlier states of the same recording."""
    for stale in entry.parent.glob("[!.]*"):
        if stale != entry:
            remove(stale)
    facts = {
        "digest": prepared.digest,
        "n_samples": prepared.n_samples,
        "n_raters": prepared.n_raters,
        "ch_names": prepared.ch_names,
        "arrays": list(prepared.arrays),
        "warnings": messages,
    }
    with atomic_write(entry) as partial:
        partial.mkdir()
        for key, array in prepared.arrays.items():
            np.save(partial / f"{key}.npy", np.asarray(array))
        np.savez(partial / "summary.npz", center=prepared.center, scale=prepared.scale, marks=prepared.marks)
        write_json(partial / "entry.json", facts)


def _build(inspected: Inspected, recipe: Recipe, entry: Path) -> str | None:
    """Prepare and store one recording. Returns why it is unreadable, if it is."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        try:
            prepared = apply_recipe(_read_recording(inspected, recipe), recipe)
        except UnreadableError as error:
            return str(error)
    messages = []
    for warning in caught:
        if warning.category is DataWarning:
            messages.append(str(warning.message).removeprefix(f"{inspected.path}: "))
    _write(entry, prepared, messages)
    return None


def _open(inspected: Inspected, recipe: Recipe, entry: Path) -> _Stored | None:
    """What an entry holds, or None if it is missing, is damaged or has other channels."""
    ch_names = list(recipe.channels or map(canonical, inspected.ch_names))
    try:
        facts = read_json(entry / "entry.json")
        if facts["ch_names"] != ch_names:  # A sidecar may have changed which of them are EEG.
            return None
        arrays = {key: entry / f"{key}.npy" for key in facts["arrays"]}
        for path in arrays.values():
            np.load(path, mmap_mode="r")  # Fails on a truncated file.
        with np.load(entry / "summary.npz") as summary:
            recording = Prepared(
                name=inspected.name,
                patient=inspected.patient,
                digest=facts["digest"],
                n_samples=facts["n_samples"],
                center=summary["center"],
                scale=summary["scale"],
                marks=summary["marks"],
                n_raters=facts["n_raters"],
                arrays=arrays,
                ch_names=ch_names,
                sites=[inspected.sites.get(name, name) for name in ch_names],
                part=inspected.notes.get("part"),
            )
        return _Stored(recording, facts["warnings"])
    except (InputError, OSError, ValueError, EOFError, KeyError, zipfile.BadZipFile):
        return None


def _build_all(stale: Sequence[tuple[Inspected, Path]], recipe: Recipe, n_jobs: int) -> dict[str, str]:
    """Build these entries, on several processes if that pays. Returns the reason for each that failed."""
    n_bytes = 0
    tasks = []
    for inspected, entry in stale:
        n_bytes += sum(file.stat().st_size for file in inspected.files)
        tasks.append(joblib.delayed(_build)(inspected, recipe, entry))
    if n_bytes <= _WORTH_PROCESSES or len(stale) < 2:
        n_jobs = 1
    outcomes = joblib.Parallel(n_jobs, return_as="generator")(tasks)
    reasons = list(progress(outcomes, "Preparing", len(stale), "recording"))

    failed = {}
    for (inspected, _), reason in zip(stale, reasons, strict=True):
        if reason:
            failed[inspected.name] = reason
    return failed


def fetch(
    all_inspected: Sequence[Inspected], recipe: Recipe, store: Path, n_jobs: int
) -> tuple[list[Prepared], dict[str, str]]:
    """Take recordings from the store, and first build those that it lacks.

    Returns
    -------
    recordings : list of Prepared
        Their arrays stay on disk.
    failed : dict
        The reason for each recording that could not be prepared, by its name.
    """
    entries = [(inspected, _entry(inspected, recipe, store.absolute())) for inspected in all_inspected]
    stale = [(inspected, entry) for inspected, entry in entries if _open(inspected, recipe, entry) is None]
    failed = _build_all(stale, recipe, n_jobs)

    recordings = []
    paths_by_warning = defaultdict(list)
    for inspected, entry in entries:
        if inspected.name in failed:
            continue
        stored = _open(inspected, recipe, entry)
        if stored is None:
            raise InputError(f"{entry}: the store changed while it was being written. Load the corpus again.")
        recordings.append(stored.recording)
        for message in stored.warnings:
            paths_by_warning[message].append(inspected.path)
    for message, paths in paths_by_warning.items():
        warn(f"{listing(paths, 3)}: {message}")
    return recordings, failed
