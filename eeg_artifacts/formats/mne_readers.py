"""Opening a file with MNE, with one plain error for each way in which that fails."""

import warnings
from pathlib import Path
from typing import Any

import mne

from eeg_artifacts.errors import UnreadableError, first_line


def _problem(error: Exception) -> str:
    """The cause of a reader's failure, and the remedy."""
    cause = first_line(error)
    if "Unsupported file type" in cause:
        return "its ending is that of no format that we read. Give it its right one, or export it as EDF"
    if "number of trials" in cause:
        return "holds epochs. Give the continuous recording"
    if isinstance(error, FileNotFoundError):
        return f"a side file is missing ({cause}). Put it beside this one"
    if isinstance(error, ImportError) or "pip install" in str(error):
        return f"MNE needs another package to read it ({cause}). Install that"
    return f"cannot be read ({cause}). Check its ending, or copy or export it again"


def read_with_mne(path: Path, **options: Any) -> mne.io.BaseRaw:
    """Open a recording without loading its samples."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return mne.io.read_raw(path, verbose="error", **options)
    except Exception as error:  # MNE's readers fail in every way on damaged files.
        raise UnreadableError(f"{path}: {_problem(error)}.") from None
