"""The right reader for a file."""

from pathlib import Path

from eeg_artifacts.formats.edf import Edf
from eeg_artifacts.formats.source import Source


def open_source(path: Path, sfreq: float | None = None) -> Source:
    if path.suffix.lower() in (".edf", ".bdf"):
        return Edf(path)
    from eeg_artifacts.formats.raw import Raw
    from eeg_artifacts.signals.reading import open_raw

    return Raw(open_raw(path), path)
