"""Preprocessing many recordings: in parallel, resumably, and past any that are broken."""

import contextlib
import csv
import re
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import mne

from eeg_artifacts.batch import run_jobs
from eeg_artifacts.errors import InputError, collecting_warnings, warn
from eeg_artifacts.formats.discovery import check_exists, find_inputs, is_folder, is_recording
from eeg_artifacts.formats.recording import patient_of
from eeg_artifacts.preprocessing.steps import Steps, run_steps
from eeg_artifacts.utils.console import progress
from eeg_artifacts.utils.files import (
    file_digest,
    partial_folder,
    read_json,
    remove_partials,
    stem,
    write_json,
    write_text,
)
from eeg_artifacts.utils.text import as_cell, as_csv

_COLUMNS = (
    "file",
    "status",
    "label",
    "patient",
    "electrodes",
    "sfreq",
    "epochs",
    "rejected_epochs",
    "ica_components",
    "notes",
)
_ENDINGS = ("_raw.fif", "-epo.fif", "-ica.fif", ".json")


def label_of(path: Path) -> int | None:
    """1 for epilepsy and 0 for controls, by the nearest folder with the corpus's name for either."""
    for folder in path.absolute().parents:
        if match := re.fullmatch(r"0[01]_(no_)?epilepsy", folder.name.lower()):
            return 0 if match[1] else 1
        if folder.name in ("epilepsy", "no_epilepsy") and folder.with_name("no_epilepsy").is_dir():
            return int(folder.name == "epilepsy")
    return None


def _read_record(path: Path) -> dict[str, Any] | None:
    with contextlib.suppress(InputError):
        return record if "rejected_epochs" in (record := read_json(path)) else None
    return None


def _is_our_output(path: Path) -> bool:
    return path.name.endswith("_raw.fif") and bool(_read_record(path.with_name(path.name.replace("_raw.fif", ".json"))))


def _find(inputs: list[Path]) -> dict[Path, Path]:
    files = find_inputs(inputs, lambda file: is_recording(file) and not _is_our_output(file))
    if not any(path.exists() and not is_folder(path) for path in files):  # There is nothing to try.
        for path in files:
            check_exists(path)
    return files


def _outputs(out: Path, relative: Path) -> list[Path]:
    return [out / relative.with_name(stem(relative) + ending) for ending in _ENDINGS]


def _process(path: Path, outputs: list[Path], steps: Steps, overwrite: bool) -> dict[str, Any]:
    raw_file, epochs_file, ica_file, record = outputs
    identity = {"label": label_of(path), "parameters": steps.to_json(), "source_digest": file_digest(path)}
    marker, earlier = record.with_name(f".{record.stem}.unfinished"), _read_record(record)
    if record.exists() and earlier is None:
        raise InputError(f"{path}: {record} is not ours, and would be replaced. Choose another --out.")
    if not (earlier or overwrite or marker.exists()) and (taken := [file for file in outputs if file.exists()]):
        raise InputError(f"{path}: {taken[0]} exists, and is not ours. Use --overwrite, or another --out.")
    if earlier and not overwrite:
        if any(earlier.get(key) != value for key, value in identity.items()):
            raise InputError(
                f"{path}: {record} is from another file or other parameters. Use --overwrite, or another --out."
            )
        if raw_file.exists() and epochs_file.exists() and (ica_file.exists() or not earlier["ica_components"]):
            return {**earlier, "status": "skipped"}
    with mne.use_log_level("error"), collecting_warnings() as caught:
        outcome = run_steps(path, label_of(path), steps)
        # A folder, since MNE splits a large file into several that refer to each other by name.
        with partial_folder(record) as partial:
            for result, file in ((outcome.raw, raw_file), (outcome.epochs, epochs_file), (outcome.ica, ica_file)):
                if result is not None:
                    result.save(Path(partial, file.name))
            marker.touch()  # If this is killed, the next run knows that the files here are ours.
            for stale in (record, ica_file):
                stale.unlink(missing_ok=True)
            for file in Path(partial).iterdir():
                file.replace(record.with_name(file.name))
    told = [message.removeprefix(f"{path}: ") for message in caught]
    facts = {
        "source": path.name,
        "patient": patient_of(path),
        **identity,
        **outcome.facts,
        "notes": told + outcome.notes,
    }
    write_json(record, facts)  # Last, so that it marks the others as complete.
    marker.unlink()
    return {**facts, "status": "done"}


class _Job(NamedTuple):
    path: Path
    outputs: list[Path]
    steps: Steps
    overwrite: bool
    clash: Path | None


def _failed(job: _Job, reason: str) -> dict[str, Any]:
    earlier = None if job.clash else _read_record(job.outputs[-1])  # What an earlier run made is still there.
    known = {"label": label_of(job.path), "patient": patient_of(job.path), **(earlier or {})}
    return known | {"status": "failed", "notes": [reason]}


def _work(job: _Job) -> dict[str, Any]:
    check_exists(job.path)
    if job.clash:
        raise InputError(f"{job.path}: its output would replace that of {job.clash}, or that file itself. Rename one.")
    return _process(job.path, job.outputs, job.steps, job.overwrite)


def _write_table(path: Path, rows: list[dict[str, Any]]) -> None:
    """Rows of an earlier call with other inputs stay, so that one table covers the output folder."""
    table = {}
    if path.exists():
        with path.open(encoding="utf-8", newline="") as file:
            table = {row[0]: row for row in list(csv.reader(file))[1:] if row}
    for row in rows:
        counted = {key: len(row[key]) for key in ("electrodes", "rejected_epochs") if key in row}
        cells = row | counted | {"notes": "; ".join(row["notes"]), "status": row["status"].replace("skipped", "done")}
        table[str(as_cell(row["file"]))] = [
            str(as_cell("" if cells.get(key) is None else cells[key])) for key in _COLUMNS
        ]
    write_text(path, as_csv([_COLUMNS, *sorted(table.values())]))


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
        Whether to redo files that are done, which are otherwise skipped.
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
    settings, folder = Steps.parse(steps), Path(out).expanduser()
    files = _find([Path(each).expanduser() for each in ([inputs] if isinstance(inputs, str | PathLike) else inputs)])
    table = folder / "summary.csv"
    if folder.is_file():
        raise InputError(f"{folder}: is a file. Give a folder.")
    if table.exists() and not table.read_bytes().startswith(",".join(_COLUMNS).encode()):
        raise InputError(f"{table}: is not a table of ours, and would be replaced. Move it, or choose another --out.")
    if scheduler:
        folder, files = folder.absolute(), {path.absolute(): relative for path, relative in files.items()}
    owners, jobs, rows = {path.resolve(): path for path in files}, [], []
    for path, relative in files.items():
        outputs = _outputs(folder, relative)
        owner = owners.setdefault(outputs[0].resolve(), path)
        jobs.append(_Job(path, outputs, settings, overwrite, None if owner == path else owner))
    attempts = progress(run_jobs(_work, jobs, n_jobs, scheduler), "Preprocessing", len(jobs), "file")
    for attempt, job, (path, relative) in zip(attempts, jobs, files.items(), strict=True):
        row = _failed(job, attempt.failure) if attempt.failure else attempt.result
        rows.append({"file": relative.as_posix(), **row})
        if row["notes"] and row["status"] != "skipped":
            warn(f"Failed: {row['notes'][0]}" if row["status"] == "failed" else f"{path}: {'; '.join(row['notes'])}.")
    for place in {job.outputs[0].parent for job in jobs}:
        remove_partials(place, map(stem, files.values()))
    _write_table(table, rows)
    return rows
