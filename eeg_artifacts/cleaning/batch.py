"""`detect` and `clean` for many files: resumably, and past any that are broken."""

import functools
import glob
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from eeg_artifacts.batch import run_jobs
from eeg_artifacts.cleaning import outputs
from eeg_artifacts.cleaning.options import Options
from eeg_artifacts.cleaning.pipeline import examine, open_recording
from eeg_artifacts.errors import InputError, listing, warn
from eeg_artifacts.formats import bids
from eeg_artifacts.formats.discovery import find_inputs, is_recording, main_suffix
from eeg_artifacts.labels.table import read_table
from eeg_artifacts.utils.console import logger
from eeg_artifacts.utils.files import remove_partials, stem
from eeg_artifacts.utils.parallel import count_cores, count_jobs

SummaryRow = dict[str, str]
_LABEL_ENDINGS = (".csv", ".rec", ".tse")
_KEEP_THEIR_ENDING = (".edf", ".bdf", ".fif", ".set", ".vhdr", ".csv", ".txt", ".tsv")


class Job(NamedTuple):
    path: Path
    place: Path  # Below the output folder.
    stem: str  # Of the label file and the report,
    copy_stem: str  # and of the copy, which its ending can set apart.


def _is_ours(path: Path) -> bool:
    base = stem(path).removesuffix(outputs.CLEAN)
    return base != stem(path) and any(path.parent.glob(f"{glob.escape(base)}*{outputs.LABELS}"))


def _is_beside(path: Path) -> bool:
    if not path.is_file():
        return False
    is_labels = path.suffix.lower() in _LABEL_ENDINGS and any(
        not other.samefile(path) and is_recording(other) for other in path.parent.glob(f"{glob.escape(path.stem)}.*")
    )
    is_output = path.name.endswith((outputs.LABELS, outputs.REPORT)) or _is_ours(path)
    return bool(main_suffix(path)) or is_output or (is_labels and not is_recording(path))


def plan_jobs(inputs: Sequence[Path], out: Path) -> list[Job]:
    inside = not any(path.resolve().is_relative_to(out.resolve()) for path in inputs)

    def is_wanted(file: Path) -> bool:
        return (
            not (inside and file.resolve().is_relative_to(out.resolve())) and not _is_ours(file) and is_recording(file)
        )

    # A shell's `*` gives side files, label files and outputs too. On their own they are tried, and get a reason.
    inputs = [path for path in inputs if not _is_beside(path)] or inputs
    places = find_inputs(inputs, is_wanted)
    stems = Counter((place.parent, stem(place).casefold()) for place in places.values())
    jobs, taken = [], Counter[tuple[Path, str]]()
    for path, place in places.items():
        own = copied = stem(place)
        if stems[place.parent, own.casefold()] > 1:
            own = place.name.replace(".", "_")
            taken[place.parent, own.casefold()] += 1
            if (count := taken[place.parent, own.casefold()]) > 1:  # Some disks ignore case.
                own = copied = f"{own}_{count}"
            copied = copied if place.suffix.lower() in _KEEP_THEIR_ENDING else own
        jobs.append(Job(path, place, own, copied))
    return jobs


def _earlier(job: Job, labels: Path, options: Options) -> SummaryRow:
    """What a label file of an earlier call says, once it is known to be from the same recording and settings."""
    notes = read_table(labels).notes
    settings = outputs.settings_of(options.detector, options.sensitivity, options.actions)
    if not options.actions or notes.get("actions") == "none":  # `detect` and `clean` find the same.
        del settings["actions"]
    settings["recording"] = outputs.identity(job.path)
    if changed := [key for key, value in settings.items() if notes.get(key) != value and key != "labelled_by"]:
        raise InputError(
            f"{job.path}: {labels} exists, and is not from this call (its {changed[0]} differs). "
            "Use --overwrite, or another --out."
        )
    return {key.removeprefix("summary_"): value for key, value in notes.items() if key.startswith("summary_")}


def _process(job: Job, out: Path, options: Options, overwrite: bool) -> SummaryRow:
    source, folder = open_recording(job.path, options), out / job.place.parent
    paths = outputs.paths_for(source, folder, cleaned=bool(options.actions), stems=(job.stem, job.copy_stem))
    links = {"report": paths[-1].relative_to(out).as_posix()} if options.actions else {}
    missing = [path for path in paths if overwrite or not path.exists()]
    if paths[0] not in missing:
        earlier = _earlier(job, paths[0], options)
        if not missing:
            return {"status": "skipped", **earlier, **links}
    elif len(missing) < len(paths):
        taken = next(path for path in paths if path not in missing)
        raise InputError(f"{job.path}: {taken} exists without its label file. Use --overwrite, or another --out.")
    found = examine(source, options)
    if overwrite:  # If this is interrupted, no old file may pass for part of the new result.
        for path in reversed(paths):
            outputs.check_not_input(source, path)
            path.unlink(missing_ok=True)
    if options.actions:
        bids.copy_sidecars(job.path, folder, overwrite=overwrite)
    for path in missing:
        outputs.write_output(found, path)
    eeg = [source.ch_names[row] for row in found.rows]
    others = [name for name in source.ch_names if name not in eeg]
    choice = f"EEG is {listing(eeg, 24)}" + (f"; left alone: {listing(others, 24)}" if others else "")
    return {"status": "done", "choice": choice, **outputs.overview(found), **links}


def run(
    jobs: Sequence[Job], out: Path, options: Options, overwrite: bool, at_once: int = 1, scheduler: str | None = None
) -> Iterator[SummaryRow]:
    options.threads = 1 if scheduler else min(max(count_cores() // count_jobs(at_once, len(jobs)), 1), options.threads)
    if scheduler:
        jobs, out = [job._replace(path=job.path.absolute()) for job in jobs], out.absolute()
    work = functools.partial(_process, out=out, options=options, overwrite=overwrite)
    try:
        for (row, warnings, failure), job in zip(run_jobs(work, jobs, at_once, scheduler), jobs, strict=True):
            if failure:
                row = {"status": "failed", "reason": failure}
            if "choice" in row:
                logger.info(f"{job.path}: {row.pop('choice')}")
            for message in warnings:
                warn(message)
            yield {"file": job.place.as_posix(), **row}
    finally:
        for folder in {job.place.parent for job in jobs}:
            remove_partials(out / folder, [name for job in jobs if job.place.parent == folder for name in job[2:]])
