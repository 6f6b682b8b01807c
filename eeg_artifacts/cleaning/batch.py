"""`detect` and `clean` for many files: resumably, and past any that are broken."""

import filecmp
import functools
import os
import shutil
from collections.abc import Generator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from typing import NamedTuple

from eeg_artifacts.batch.inputs import Inputs
from eeg_artifacts.batch.protection import is_among
from eeg_artifacts.batch.results import Destination, intact_files, tidying
from eeg_artifacts.batch.running import run_jobs
from eeg_artifacts.batch.summaries import printable, without_folders
from eeg_artifacts.cleaning import outputs, record
from eeg_artifacts.cleaning.analysis import Analysis
from eeg_artifacts.cleaning.derivative import dataset
from eeg_artifacts.cleaning.derivative.names import choose_names, summary_name
from eeg_artifacts.cleaning.jobs import Job, plan_bids_jobs, plan_jobs
from eeg_artifacts.cleaning.options import Options
from eeg_artifacts.cleaning.pipeline import examine, open_recording
from eeg_artifacts.cleaning.record import COPY_SETTINGS, LABELS, REPORT, Record, read_record
from eeg_artifacts.cleaning.report.index import Index
from eeg_artifacts.errors import InputError, collecting_warnings, listing, warn
from eeg_artifacts.formats.bids import sidecars
from eeg_artifacts.formats.source import Source
from eeg_artifacts.utils.console import logger
from eeg_artifacts.utils.files import atomic_write, stamps_of
from eeg_artifacts.utils.parallel import count_cores, count_jobs

_MAX_CHANNELS_NAMED = 24


class Outcome(NamedTuple):
    """How a job ended."""

    job: Job
    status: str  # "done", "skipped" or "failed".
    text: str  # The overview in a line, or why it failed.
    channels: str = ""  # Which were taken as EEG, if it was done now.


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
            raise destination.refusal(labels, f"exists, and is not from this call ({difference})")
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
    most_specific = {file.name: file for file in reversed(sidecars(path))}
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


def _names_and_writer(job: Job, source: Source, destination: Destination) -> tuple[outputs.Names, outputs.Writer]:
    """What a job's outputs are called, and what writes its copy."""
    if job.bids_name:
        from eeg_artifacts.cleaning.derivative import copies, recording

        recording.check_sidecars(job.path)
        names = outputs.Names(job.stem + LABELS, f"{job.stem}_eeg{copies.copy_suffix(source)}", job.stem + REPORT)
        return names, functools.partial(recording.write_recording, name=job.bids_name, destination=destination)
    keeps_suffix = source.suffix.lower() == job.path.suffix.lower()
    copy_stem = job.copy_stem if keeps_suffix else job.stem
    return outputs.names_for(source, job.stem, copy_stem), outputs.write_copy


def _process(job: Job, out: Path, options: Options, overwrite: bool) -> Outcome:
    """Do one recording, unless it is done."""
    options = options.for_place(job.place)
    stamps = stamps_of([job.path])
    source = open_recording(job.path, options)
    destination = Destination(out / job.folder, source.files, (*job.protected, *options.protected), overwrite)
    names, write = _names_and_writer(job, source, destination)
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
    with destination.staging([job.stem, job.copy_stem]) as staging:
        if outcome := skip():  # Another run may have done it while this one waited.
            return outcome
        _check_free(names.written(is_cleaned=is_cleaned), provenance, is_cleaned, destination)
        analysis = examine(source, options)
        if stamps_of([job.path]) != stamps or outputs.has_changed(analysis):
            raise outputs.changed_error(source)
        if is_cleaned and not job.bids_name:
            _copy_sidecars(job.path, destination)
        outputs.write_result(analysis, digest, names, destination, staging, write)
    return Outcome(job, "done", outputs.describe(outputs.overview(analysis)), _describe_channels(analysis))


def is_batch(inputs: Inputs) -> bool:
    """Whether a call gets a summary: for a folder, or for several files."""
    return len(inputs.places) > 1 or bool(inputs.searched)


def _digest_of(path: Path, options: Options) -> str | None:
    """A recording's `source_digest`, if it can be opened."""
    with collecting_warnings(), suppress(Exception):  # Its own job tells of whatever is wrong with it.
        return outputs.source_digest(open_recording(path, options))
    return None


def _plan(
    inputs: Inputs, out: Path, options: Options, *, bids: bool
) -> tuple[list[Job], AbstractContextManager[list[Path]]]:
    """The jobs, and what is written around them, which gives a list for the recordings that are done."""
    if bids:
        dataset.check_place(out, inputs.places)
        names = choose_names(inputs.places, out, functools.partial(_digest_of, options=options))
        dataset.check_datasets(out, names)
        return plan_bids_jobs(inputs, out, names), dataset.writing_dataset(out, names)
    if dataset.is_ours(out):
        raise InputError(
            f"{out}: is a BIDS derivative, which only `clean --bids` writes to. Use that, or another --out."
        )
    return plan_jobs(inputs, out), nullcontext([])


def _as_listed(jobs: Sequence[Job], searched: list[Path]) -> Inputs:
    """The inputs as a summary lists them: each by its own name, in the folder of its outputs."""
    places = {job.path: job.folder / summary_name(job.place.name, job.stem) for job in jobs}
    first = jobs[0]
    if first.bids_name and searched == [Path()]:
        # The folder of one subject or session says nothing of the failures in the rest of a derivative.
        above = first.path.absolute().parts[: -len(first.place.parts)]
        searched = [Path(*(level for level in first.bids_name.levels if level in above))]
    return Inputs(places, searched)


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
    bids : bool
        Whether `out` is to be a BIDS derivative. The inputs are then those that `dataset.raw_eeg_of` leaves.
    """
    jobs, around = _plan(inputs, out, options, bids=bids)
    listed = _as_listed(jobs, inputs.searched)
    paths = list(listed.places)
    if scheduler:
        options.threads = 1
        jobs = [job._replace(path=job.path.absolute()) for job in jobs]
        out = out.absolute()
    else:
        cores_each = count_cores() // count_jobs(n_jobs, len(jobs))
        options.threads = min(max(cores_each, 1), options.threads)
    work = functools.partial(_process, out=out, options=options, overwrite=overwrite)
    with (
        around as done,
        tidying(out / job.folder for job in jobs),
        Index().kept_true(out, listed, is_batch=is_batch(inputs), overwrite=overwrite) as rows,
    ):
        for attempt, job, path in zip(run_jobs(work, jobs, n_jobs, scheduler), jobs, paths, strict=True):
            place = listed.places[path]
            if attempt.result is None:
                reason = without_folders(attempt.failure, job.path, job.place, out)
                rows[place] = {"status": "failed", "reason": printable(reason)}
                yield Outcome(job, "failed", attempt.failure)
                continue
            rows[place] = None
            done.append(path)
            if attempt.result.channels:
                logger.info(f"{job.path}: {attempt.result.channels}")
            for message in attempt.warnings:
                warn(message)
            yield attempt.result
