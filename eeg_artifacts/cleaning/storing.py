"""Putting a result on disk from Python, with the same care for inputs and earlier results as a batch takes."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from eeg_artifacts.batch.inputs import Inputs, check_outside
from eeg_artifacts.batch.protection import Protection
from eeg_artifacts.batch.results import Destination, tidying
from eeg_artifacts.cleaning import outputs, record
from eeg_artifacts.cleaning.analysis import Analysis
from eeg_artifacts.cleaning.report.index import Index
from eeg_artifacts.errors import InputError
from eeg_artifacts.utils.files import atomic_write_with_side_files, stem

_REMEDY = "Pass overwrite=True, or choose another name."


def _destination(analysis: Analysis, folder: Path, prefix: str, overwrite: bool) -> Destination:
    """A folder for files whose names start with `prefix`."""
    files = analysis.source.files
    check_outside(folder, files)
    protection = Protection(files, [], record.is_output)
    protected = (*protection.among(folder, [prefix]), *analysis.protected)
    return Destination(folder, files, protected, overwrite, _REMEDY)


def _check_free(destination: Destination, names: list[str]) -> None:
    """Unlike a batch, a call from Python resumes nothing, so even our own files are in the way."""
    destination.check_no_input(names)
    for name in names:
        if os.path.lexists(destination.folder / name) and not destination.overwrite:
            raise InputError(f"{destination.folder / name}: exists. {_REMEDY}")


@contextmanager
def _keeping_summaries_true(analysis: Analysis, folder: Path) -> Iterator[None]:
    """Update any summary that a batch wrote of this folder."""
    path = analysis.source.path or Path(analysis.source.stem)
    place = Path(path.name)
    with Index().kept_true(folder, Inputs({path: place}), is_batch=False, overwrite=False) as rows:
        yield
        rows[place] = None


def store_all(analysis: Analysis, folder: Path, *, overwrite: bool) -> list[Path]:
    """Write what the command would into a folder, and return the label file, and any copy and report."""
    source = analysis.source
    names = outputs.names_for(source, source.stem, source.stem)
    written = names.written(is_cleaned=bool(analysis.actions))
    destination = _destination(analysis, folder, f"{source.stem}_", overwrite)
    with tidying([folder]), _keeping_summaries_true(analysis, folder), destination.staging([source.stem]) as staging:
        _check_free(destination, written)
        outputs.write_result(analysis, outputs.examined_digest(analysis), names, destination, staging)
    return [folder / name for name in written]


def store_one(analysis: Analysis, path: Path, write: outputs.Writer, *, overwrite: bool) -> list[Path]:
    """Write one file, with its side files, by a function that takes the result and a path. Returns that one."""
    destination = _destination(analysis, path.parent, stem(path), overwrite)
    _check_free(destination, [path.name])
    is_labels = write is outputs.write_findings
    if not is_labels and outputs.has_changed(analysis):
        raise outputs.changed_error(analysis.source)
    with ExitStack() as stack:
        if is_labels and path.name.endswith(record.LABELS):
            stack.enter_context(_keeping_summaries_true(analysis, path.parent))
        with atomic_write_with_side_files(path, lambda file: _check_free(destination, [file.name])) as partial:
            try:
                write(analysis, partial)
            except InputError as error:  # The user knows nothing of the hidden folder.
                raise type(error)(str(error).replace(str(partial), str(path))) from None
    return [path]
