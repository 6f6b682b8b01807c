"""Preprocessing many recordings: in parallel, resumably, and past any that are broken."""

import functools
import os
import re
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import mne

from eeg_artifacts.batch.inputs import Inputs, find_inputs
from eeg_artifacts.batch.protection import Protection
from eeg_artifacts.batch.results import Destination, digests_in, intact_files, recording_digest, tidying
from eeg_artifacts.batch.running import run_jobs
from eeg_artifacts.batch.summaries import without_folders
from eeg_artifacts.errors import InputError, UnreadableError, collecting_warnings, warn
from eeg_artifacts.formats import bids
from eeg_artifacts.formats.discovery import check_exists
from eeg_artifacts.formats.opening import open_source
from eeg_artifacts.formats.recording import patient_of
from eeg_artifacts.preprocessing.record import (
    EPOCHS,
    ICA,
    RAW,
    RECORD,
    Record,
    Table,
    as_row,
    is_output,
    outputs_of,
    read_record,
)
from eeg_artifacts.preprocessing.steps import CONTROL, EPILEPSY, Steps, run_steps
from eeg_artifacts.utils.console import progress
from eeg_artifacts.utils.files import is_folder, name_key, stamps_of, stem, write_json


class _Job(NamedTuple):
    path: Path
    place: Path  # Below the output folder.
    protected: tuple[str, ...]  # The names of inputs that its outputs could replace.
    rival: Path | None  # An earlier input whose outputs have the same names.

    def record_path(self, out: Path) -> Path:
        return out / self.place.parent / (stem(self.place) + RECORD)


def label_of(path: Path) -> int | None:
    """1 for epilepsy and 0 for controls, by the nearest folder with the corpus's name for either."""
    for folder in path.absolute().parents:
        name = folder.name.lower()
        if re.fullmatch(r"0[01]_epilepsy", name):
            return EPILEPSY
        if re.fullmatch(r"0[01]_no_epilepsy", name) or folder.name == "no_epilepsy":
            return CONTROL
        if folder.name == "epilepsy" and folder.with_name("no_epilepsy").is_dir():  # Alone, it may name a project.
            return EPILEPSY
    return None


def _plan_jobs(inputs: Inputs, out: Path) -> list[_Job]:
    protection = Protection(inputs.places, inputs.other_files, is_output)
    owners: dict[str, Path] = {}
    jobs = []
    for path, place in inputs.places.items():
        prefixes = [stem(place) + start for start in ("_raw", "-epo", "-ica", RECORD)]
        protected = protection.among(out / place.parent, prefixes)
        key = name_key(place.parent / stem(place))
        jobs.append(_Job(path, place, protected, rival=owners.get(key)))
        owners.setdefault(key, path)
    return jobs


def _source_files(path: Path) -> list[Path]:
    """The files that a recording's result depends on. Of its BIDS sidecars, that is the table of channels."""
    with collecting_warnings():  # The steps open it again, and give these.
        files = open_source(path).files
    tables = [file for file in bids.sidecars(path) if file.name.endswith("channels.tsv")]
    return [*files, *tables[:1]]


def _finished(job: _Job, out: Path, provenance: Mapping[str, Any]) -> Record | None:
    """The record of an earlier run, if that left just what this call would write."""
    path = job.record_path(out)
    earlier = read_record(path)
    if earlier is None or any(earlier.get(key) != value for key, value in provenance.items()):
        return None
    digests = outputs_of(earlier, stem(job.place))
    if not digests or intact_files(path.parent, digests) != list(digests):
        return None
    return earlier | {"status": "skipped"}


def _earlier_files(job: _Job, out: Path, provenance: Mapping[str, Any], destination: Destination) -> list[str]:
    """The names of the files of an earlier result, which this one may replace."""
    path = job.record_path(out)
    earlier = read_record(path)
    if earlier is None:
        if os.path.lexists(path):  # It may be a BIDS sidecar, so `overwrite` does not help.
            raise InputError(f"{job.path}: {path} is not ours, and would be replaced. Choose another --out.")
        return []
    if not destination.overwrite and any(earlier.get(key) != value for key, value in provenance.items()):
        raise destination.refusal(path.name, "is from another file or other parameters")
    return [path.name, *intact_files(path.parent, outputs_of(earlier, stem(job.place)))]


def _write_outputs(job: _Job, out: Path, steps: Steps, provenance: Mapping[str, Any], staging: Path) -> Record:
    """Run the steps, write the outputs into a folder of their own, and return the record."""
    name = stem(job.place)
    with mne.use_log_level("error"), collecting_warnings() as warnings:
        outcome = run_steps(job.path, provenance["label"], steps)
        for suffix, result in ((RAW, outcome.raw), (EPOCHS, outcome.epochs), (ICA, outcome.ica)):
            if result is not None:
                result.save(staging / (name + suffix))
    notes = []
    for message in warnings:
        notes.append(without_folders(message.removeprefix(f"{job.path}: "), job.path, job.place, out))
    record = {
        "source": job.path.name,
        "patient": patient_of(job.path),
        **provenance,
        **outcome.facts,
        "notes": notes + outcome.notes,
        "outputs": digests_in(staging),
    }
    write_json(staging / (name + RECORD), record)
    return record


def _process(job: _Job, out: Path, steps: Steps, overwrite: bool) -> Record:
    """Do one recording, unless it is done. Returns its record, with a `status`."""
    stamps = stamps_of([job.path])
    files = _source_files(job.path)
    stamps += stamps_of(files)
    if job.rival:
        raise InputError(f"{job.path}: its output would replace that of {job.rival}. Rename one.")
    provenance = {
        "label": label_of(job.path),
        "parameters": steps.to_json(),
        "source_digest": recording_digest(files),
    }
    if not overwrite and (earlier := _finished(job, out, provenance)):
        return earlier
    name = stem(job.place)
    destination = Destination(out / job.place.parent, files, job.protected, overwrite)
    with destination.staging([name]) as staging:
        # Another run may have done it while this one waited.
        if not overwrite and (earlier := _finished(job, out, provenance)):
            return earlier
        earlier_files = _earlier_files(job, out, provenance, destination)
        destination.check([name + suffix for suffix in (RAW, EPOCHS, ICA, RECORD)], earlier_files)
        record = _write_outputs(job, out, steps, provenance, staging)
        if stamps_of([job.path, *files]) != stamps:
            raise UnreadableError(f"{job.path}: has changed since it was opened. Run this again once it is complete.")
        destination.commit(staging, name + RECORD, earlier_files)
    return record | {"status": "done"}


def _failed(job: _Job, out: Path, reason: str) -> Record:
    """What is known of a recording that failed, which includes what an earlier run made of it."""
    record: Record = {"label": label_of(job.path), "patient": patient_of(job.path)}
    earlier = read_record(job.record_path(out))
    if earlier and earlier["source"] == job.path.name:
        record |= earlier
    return record | {"status": "failed", "notes": [reason]}


def _find(given: list[Path], out: Path) -> Inputs:
    """The inputs, or an error if there is nothing at all to try."""
    inputs = find_inputs(given, out, is_output)
    if not any(os.path.lexists(path) and not is_folder(path) for path in inputs.places):
        for path in inputs.places:
            check_exists(path)
    return inputs


def preprocess(
    inputs: str | PathLike[str] | Iterable[str | PathLike[str]],
    out: str | PathLike[str],
    *,
    n_jobs: int = -1,
    scheduler: str | None = None,
    overwrite: bool = False,
    **steps: Any,
) -> list[dict[str, Any]]:
    """Filter, epoch and normalise recordings as was done for the TUH epilepsy corpus. No artifact is repaired.

    Parameters
    ----------
    inputs : path or paths
        Recordings, or folders that are searched recursively and mirrored in `out`.
    out : path
        Gets `<stem>_raw.fif`, `<stem>-epo.fif`, `<stem>-ica.fif` and `<stem>.json` for each, and one `summary.csv`.
    n_jobs : int
        Files at once; -1 uses every core.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then do the work. They must see the files under the same paths.
    overwrite : bool
        Whether to redo files that are done, which are otherwise skipped. Inputs are never replaced.
    **steps
        `notch`, `highpass`, `lowpass`, `sfreq`, `crop`, `epoch` and the others in docs/preprocess.md.

    Returns
    -------
    list of dict
        For each file, its JSON with `file` and a `status` of "done", "skipped" or "failed". Failures also warn.

    Examples
    --------
    >>> rows = preprocess("study", "preprocessed", notch=50)
    >>> failed = [row["file"] for row in rows if row["status"] == "failed"]
    """
    settings = Steps.parse(steps)
    folder = Path(out).expanduser()
    if isinstance(inputs, str | PathLike):
        inputs = [inputs]
    found = _find([Path(path).expanduser() for path in inputs], folder)
    if folder.is_file():
        raise InputError(f"{folder}: is a file. Give a folder.")
    jobs = _plan_jobs(found, folder)
    if scheduler:
        folder = folder.absolute()
        jobs = [job._replace(path=job.path.absolute()) for job in jobs]

    work = functools.partial(_process, out=folder, steps=settings, overwrite=overwrite)
    records = []
    with (
        tidying(folder / job.place.parent for job in jobs),
        Table().kept_true(folder, found, is_batch=True, overwrite=overwrite) as rows,
    ):
        attempts = progress(run_jobs(work, jobs, n_jobs, scheduler), "Preprocessing", len(jobs), "file")
        for attempt, job in zip(attempts, jobs, strict=True):
            if attempt.result is None:
                record = _failed(job, folder, attempt.failure)
                reason = without_folders(attempt.failure, job.path, job.place, folder)
                rows[job.place] = as_row(record | {"notes": [reason]})
                warn(f"Failed: {attempt.failure}")
            else:
                record = attempt.result
                rows[job.place] = None
                if record["status"] == "done" and record["notes"]:
                    warn(f"{job.path}: {'; '.join(record['notes'])}.")
            records.append({"file": job.place.as_posix(), **record})
    return records
