"""The right reader for a file."""

from pathlib import Path

from eeg_artifacts.errors import UnreadableError
from eeg_artifacts.formats import bids
from eeg_artifacts.formats.discovery import check_exists, main_suffix
from eeg_artifacts.formats.edf import Edf
from eeg_artifacts.formats.source import Source
from eeg_artifacts.formats.text import export as text

_STARTS = {
    b"0       ": (".edf", ".bdf"),
    b"\xffBIOSEMI": (".bdf", ".edf"),
    b"GDF ": (".gdf",),
    b"Brain Vision Data Exchange Header": (".vhdr", ".ahdr"),
    b"MATLAB ": (".set", ".mat"),
    b"\0\0\0\x64\0\0\0\x1f": (".fif",),
}


def check_file(path: Path) -> None:
    """Say what is wrong, where a reader would only say that it failed."""
    check_exists(path)
    if suffix := main_suffix(path):
        raise UnreadableError(f"{path}: is a side file. Give the {suffix} file that it belongs to.")
    if path.is_dir():
        return
    try:
        with path.open("rb") as file:
            start = file.read(256)
    except OSError as error:
        raise UnreadableError(f"{path}: {error.strerror}. Check its permissions.") from None
    if not start:
        raise UnreadableError(f"{path}: is empty. Copy or export it again.")
    for mark, suffixes in _STARTS.items():
        is_table = mark.startswith(b"0") and (b"\n" in start or not start[252:].strip().isdigit())
        if start.startswith(mark) and path.suffix.lower() not in suffixes and not is_table:
            raise UnreadableError(f"{path}: its content is that of a {suffixes[0]} file. Give it that ending.")


def _reader(path: Path, sfreq: float | None) -> Source:
    suffix = path.suffix.lower()
    if suffix in (".edf", ".bdf"):
        return Edf(path)
    if suffix in text.SUFFIXES:
        return text.Text(path, sfreq)
    # The others need MNE, whose import takes longer than cleaning a short file.
    if suffix == ".vhdr":
        from eeg_artifacts.formats.brainvision import BrainVision

        return BrainVision(path)
    if suffix == ".set":
        from eeg_artifacts.formats.eeglab import Eeglab

        return Eeglab(path)
    from eeg_artifacts.formats.mne_source import MneSource, read_with_mne

    return MneSource(read_with_mne(path), path)


def open_source(path: Path, sfreq: float | None = None) -> Source:
    check_file(path)
    source = _reader(path, sfreq)
    bids.apply_channel_table(source, path)
    return source
