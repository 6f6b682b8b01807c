"""Saving a result from Python: all its files into a folder, or one file that is chosen by its suffix."""

from collections.abc import Callable
from pathlib import Path

from eeg_artifacts.cleaning import outputs
from eeg_artifacts.cleaning.analysis import Analysis
from eeg_artifacts.errors import InputError
from eeg_artifacts.utils.files import atomic_write_with_side_files

Writer = Callable[[Analysis, Path], None]


def _export(found: Analysis, path: Path) -> None:
    """Write the cleaned recording in a format other than its own."""
    raw = found.source.to_raw(found.changes())
    with atomic_write_with_side_files(path) as partial:
        if path.suffix.lower() == ".fif":
            raw.save(partial, fmt="double", verbose="error")
        else:
            raw.export(partial, physical_range="channelwise", verbose="error")


def _writers(found: Analysis) -> dict[str, Writer]:
    """What can be saved of a result, by suffix."""
    writers: dict[str, Writer] = {".csv": outputs.write_findings}
    if found.actions:
        from eeg_artifacts.cleaning.report.page import write_report

        writers[".html"] = write_report
        writers[".fif"] = _export
        writers[".edf"] = _export
        writers[found.source.suffix.lower()] = outputs.write_copy
    return writers


def _writer_for(found: Analysis, path: Path) -> Writer | None:
    """The writer that a path's suffix asks for, or None if the path stands for a folder."""
    if path.is_dir():
        return None
    writers = _writers(found)
    for suffix, writer in writers.items():
        if path.name.lower().endswith(suffix):
            return writer
    if path.suffix[1:].isalpha():
        raise InputError(f"{path}: cannot save this as {path.suffix}. Give a folder, or one of {', '.join(writers)}.")
    return None


def save(found: Analysis, path: Path, *, overwrite: bool) -> list[Path]:
    """Do the work of `Detection.save`, and return the files that were written."""
    writer = _writer_for(found, path)
    if writer:
        paths = [path]
    else:
        writer = outputs.write_output
        paths = outputs.paths_for(found.source, path, cleaned=bool(found.actions))
    for file in paths:
        outputs.check_not_input(found.source, file)
        if file.exists() and not overwrite:
            raise InputError(f"{file}: exists. Pass overwrite=True, or choose another name.")
    for file in paths:
        writer(found, file)
    return paths
