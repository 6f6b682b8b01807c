"""`detect` and `clean` for many files: resumably, and past any that are broken."""

import filecmp
import functools
import os
import shutil
from collections import Counter
from collections.abc import Generator, Mapping
from pathlib import Path
from typing import NamedTuple

from eeg_artifacts.batch.inputs import Inputs, sidecars_of
from eeg_artifacts.batch.protection import Protection, is_among
from eeg_artifacts.batch.results import Destination, intact_files, tidying
from eeg_artifacts.batch.running import run_jobs
from eeg_artifacts.batch.summaries import printable, without_folders
from eeg_artifacts.cleaning import outputs, record
from eeg_artifacts.cleaning.analysis import Analysis
from eeg_artifacts.cleaning.options import Options
from eeg_artifacts.cleaning.pipeline import examine, open_recording
from eeg_artifacts.cleaning.record import COPY_SETTINGS, LABELS, Record, read_record
from eeg_artifacts.cleaning.report.index import Index
from eeg_artifacts.errors import listing, warn
from eeg_artifacts.formats import bids
from eeg_artifacts.utils.console import logger
from eeg_artifacts.utils.files import atomic_write, name_key, stamps_of, stem
from eeg_artifacts.utils.parallel import count_cores, count_jobs

_KEEP_THEIR_SUFFIX = (".edf", ".bdf", ".fif", ".set", ".vhdr", ".csv", ".txt", ".tsv")  # In their copies.
_MAX_CHANNELS_NAMED = 24


class Job(NamedTuple):
    """One recording, and where its outputs go."""

    path: Path
    place: Path  # Below the input folder.
    folder: Path  # Below the output folder.
    stem: str  # Of the label file and the report,
    copy_stem: str  # and of a copy that keeps its suffix.
    protected: tuple[str, ...]  # The names of inputs that its outputs could replace.


class Outcome(NamedTuple):
    """How a job ended."""

    job: Job
    status: str  # "done", "skipped" or "failed".
    text: str  # The overview in a line, or why it failed.
    channels: str = ""  # Which were taken as EEG, if it was done now.


def _long_stem(place: Path) -> str:
    """Tells a.edf from a.bdf."""
    return place.name.replace(".", "_")


def _earlier_stem(place: Path, out: Path) -> str | None:
    """The stem that this recording's outputs have from another run, which may have had other inputs."""
    for candidate in (stem(place), _long_stem(place)):
        earlier = read_record(out / place.parent / (candidate + LABELS))
        if earlier and earlier.source == place.name:
            return candidate
    return None


def _choose_stems(places: Mapping[Path, Path], out: Path) -> dict[Path, str]:
    """A stem for each recording that no other in its folder has, even on a disk that ignores letter case."""
    counts = Counter(name_key(place.parent / stem(place)) for place in places.values())
    earlier = {}
    unique = {}
    shared = {}
    for path, place in places.items():
        earlier_stem = _earlier_stem(place, out)
        if earlier_stem:
            earlier[path] = earlier_stem
        elif counts[name_key(place.parent / stem(place))] == 1:
            unique[path] = stem(place)
        else:
            shared[path] = _long_stem(place)
    stems = {}
    taken = set()
    for path, wanted in (earlier | unique | shared).items():
        folder = places[path].parent
        stems[path] = wanted
        number = 1
        while name_key(folder / stems[path]) in taken:
            number += 1
            stems[path] = f"{wanted}_{number}"
        taken.add(name_key(folder / stems[path]))
    return stems


def _plan_jobs(inputs: Inputs, out: Path) -> list[Job]:
    stems = _choose_stems(inputs.places, out)
    taken = {name_key(place.parent / stems[path]) for path, place in inputs.places.items()}
    protection = Protection(inputs.places, inputs.other_files, record.is_output)
    jobs = []
    for path, place in inputs.places.items():
        copy_stem = stems[path]
        is_told_by_suffix = copy_stem == _long_stem(place) and place.suffix.lower() in _KEEP_THEIR_SUFFIX
        if is_told_by_suffix and name_key(place.parent / stem(place)) not in taken:
            copy_stem = stem(place)
        prefixes = [f"{stem(place)}_", f"{stems[path]}_"]
        prefixes += [file.name for file in sidecars_of(path)]
        jobs.append(
            Job(path, place, place.parent, stems[path], copy_stem, protection.among(out / place.parent, prefixes))
        )
    return jobs


def _difference(earlier: Record, provenance: Mapping[str, str], is_cleaned: bool) -> str | None:
    """What an earlier result was made with that this call is not. `clean` may follow `detect`, and the reverse."""
    if is_cleaned and earlier.notes.get("actions") != "none":
        return earlier.difference(provenance)
    return earlier.difference(provenance, ignored=COPY_SETTINGS)


def _finished(labels: Path, provenance: Mapping[str, str], is_cleaned: bool) -> Record | None:
    """The record of an earlier run, if that left just what this call would write."""
    earlier = read_record(labels)
    if earlier is None or _difference(earlier, provenance, is_cleaned):
        return None
    if is_cleaned:
        digests = earlier.outputs()
        if not digests or intact_files(labels.parent, digests) != list(digests):
            return None
    return earlier


def _check_free(names: list[str], provenance: Mapping[str, str], is_cleaned: bool, destination: Destination) -> None:
    """Refuse, before the work is done, what could not be written after it."""
    destination.check_no_input(names)
    if destination.overwrite:
        return
    labels, *others = names
    earlier = read_record(destination.folder / labels)
    if earlier:
        difference = _difference(earlier, provenance, is_cleaned)
        if difference:
            raise destination.refusal(labels, f"exists, and is not from this call (its {difference} differs)")
    elif not os.path.lexists(destination.folder / labels):
        for name in others:
            if os.path.lexists(destination.folder / name):
                raise destination.refusal(name, "exists without its label file")
    destination.check(names, outputs.files_of(earlier))


def _copy_sidecars(path: Path, destination: Destination) -> None:
    """Put a BIDS recording's sidecars beside its copy."""
    # Beside the recording, a copy of a sidecar from above would hide later changes to that one.
    if is_among(destination.folder, [path.parent]):
        return
    most_specific = {file.name: file for file in reversed(bids.sidecars(path))}
    for name, file in most_specific.items():
        copy = destination.folder / name
        if copy.is_file() and filecmp.cmp(file, copy, shallow=False):
            continue
        if os.path.lexists(copy) and (destination.is_input(name) or not destination.overwrite):
            warn(f"{path}: {copy} differs from its sidecar of that name, and is kept. Do not use it with the copy.")
            continue
        with atomic_write(copy) as partial:
            shutil.copyfile(file, partial)


def _describe_channels(analysis: Analysis) -> str:
    eeg = [analysis.source.ch_names[row] for row in analysis.rows]
    others = [name for name in analysis.source.ch_names if name not in eeg]
    text = f"EEG is {listing(eeg, _MAX_CHANNELS_NAMED)}"
    if others:
        text += f"; left alone: {listing(others, _MAX_CHANNELS_NAMED)}"
    return text


def _process(job: Job, out: Path, options: Options, overwrite: bool) -> Outcome:
    """Do one recording, unless it is done."""
    stamps = stamps_of([job.path])
    source = open_recording(job.path, options)
    keeps_suffix = source.suffix.lower() == job.path.suffix.lower()
    copy_stem = job.copy_stem if keeps_suffix else job.stem
    names = outputs.names_for(source, job.stem, copy_stem)
    destination = Destination(out / job.place.parent, source.files, job.protected, overwrite)
    is_cleaned = bool(options.actions)
    digest = outputs.source_digest(source)
    provenance = record.provenance(options.settings(), digest)

    def skip() -> Outcome | None:
        if overwrite:
            return None
        earlier = _finished(destination.folder / names.labels, provenance, is_cleaned)
        if earlier is None:
            return None
        return Outcome(job, "skipped", outputs.describe(earlier.overview))

    if outcome := skip():
        return outcome
    with destination.staging([job.stem, copy_stem]) as staging:
        if outcome := skip():  # Another run may have done it while this one waited.
            return outcome
        _check_free(names.written(is_cleaned=is_cleaned), provenance, is_cleaned, destination)
        analysis = examine(source, options)
        if stamps_of([job.path]) != stamps or outputs.has_changed(analysis):
            raise outputs.changed_error(source)
        if is_cleaned:
            _copy_sidecars(job.path, destination)
        outputs.write_result(analysis, digest, names, destination, staging)
    return Outcome(job, "done", outputs.describe(outputs.overview(analysis)), _describe_channels(analysis))


def is_batch(inputs: Inputs) -> bool:
    """Whether a call gets a summary: for a folder, or for several files."""
    return len(inputs.places) > 1 or bool(inputs.searched)


def run(
    inputs: Inputs,
    out: Path,
    options: Options,
    *,
    overwrite: bool,
    n_jobs: int,
    scheduler: str | None,
    bids: bool = False,
) -> Generator[Outcome, None, None]:
    """Work through the recordings in order, and bring the summaries up to date when that ends.

    Parameters
    ----------
    inputs : Inputs
    out : Path
        The output folder.
    options : Options
    overwrite : bool
        Whether to replace results that exist. Inputs are never replaced.
    n_jobs : int
        Recordings at once, or -1 for one on each core.
    scheduler : str or None
        The address of a Dask scheduler to run them on instead.
    """
    jobs = _plan_jobs(inputs, out)
    if scheduler:
        options.threads = 1
        jobs = [job._replace(path=job.path.absolute()) for job in jobs]
        out = out.absolute()
    else:
        cores_each = count_cores() // count_jobs(n_jobs, len(jobs))
        options.threads = min(max(cores_each, 1), options.threads)
    work = functools.partial(_process, out=out, options=options, overwrite=overwrite)
    with (
        tidying(out / job.place.parent for job in jobs),
        Index().kept_true(out, inputs, is_batch=is_batch(inputs), overwrite=overwrite) as rows,
    ):
        for attempt, job in zip(run_jobs(work, jobs, n_jobs, scheduler), jobs, strict=True):
            if attempt.result is None:
                reason = without_folders(attempt.failure, job.path, job.place, out)
                rows[job.place] = {"status": "failed", "reason": printable(reason)}
                yield Outcome(job, "failed", attempt.failure)
                continue
            rows[job.place] = None
            if attempt.result.channels:
                logger.info(f"{job.path}: {attempt.result.channels}")
            for message in attempt.warnings:
                warn(message)
            yield attempt.result
