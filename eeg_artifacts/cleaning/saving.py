"""Saving a result from Python: all its files into a folder, or one file that is chosen by its suffix."""

from pathlib import Path

from eeg_artifacts.cleaning import outputs, storing
from eeg_artifacts.cleaning.analysis import Analysis
from eeg_artifacts.cleaning.outputs import Writer
from eeg_artifacts.errors import InputError, first_line
from eeg_artifacts.formats.source import Changes


def _export(found: Analysis, path: Path) -> None:
    """Write the cleaned recording as FIF or EDF, where that is not its own format."""
    from eeg_artifacts.formats.edf_export import export_edf
    from eeg_artifacts.formats.mne_events import warn_if_events_differ
    from eeg_artifacts.formats.mne_source import MneSource

    source = found.source
    changes = found.changes()
    if path.suffix.lower() == ".edf":
        raw = source.to_raw(changes)
        warn_if_events_differ(source, raw, export_edf(source, raw, path), ".edf")
    elif isinstance(source, MneSource):
        source.write_fif(path, changes)
    else:
        in_mne = MneSource(source.to_raw(changes._replace(notes=())))
        in_mne.files = source.files  # For its name in messages.
        in_mne.write_fif(path, Changes({}, source.without_gaps(changes.notes), ()))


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
    try:
        writer = _writer_for(found, path)
        if writer:
            return storing.store_one(found, path, writer, overwrite=overwrite)
        return storing.store_all(found, path, overwrite=overwrite)
    except OSError as error:
        cause = error.strerror or first_line(error)
        raise InputError(
            f"{path}: cannot be saved ({cause}). Check the path, its permissions and the free space, and that the "
            "recording is still where it was."
        ) from error
    except MemoryError:
        raise InputError(f"{path}: there is not enough memory to save it. Save it in its own format.") from None
