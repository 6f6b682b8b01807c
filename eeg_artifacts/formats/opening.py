"""Choosing the reader for a file, once the file has been seen to be what its suffix says."""

from pathlib import Path

from eeg_artifacts.errors import UnreadableError
from eeg_artifacts.formats import bids
from eeg_artifacts.formats.discovery import check_exists, main_suffix
from eeg_artifacts.formats.edf import Edf
from eeg_artifacts.formats.edf_header import BLOCK_SIZE
from eeg_artifacts.formats.source import Source
from eeg_artifacts.formats.text import export as text

_EDF_SIGNATURE = b"0       "
# The first bytes of a format, and the suffixes that may go with them. The first suffix is the right one.
_SIGNATURES = {
    _EDF_SIGNATURE: (".edf", ".bdf"),
    b"\xffBIOSEMI": (".bdf", ".edf"),
    b"GDF ": (".gdf",),
    b"Brain Vision Data Exchange Header": (".vhdr", ".ahdr"),
    b"XDF:": (".xdf",),
    b"MATLAB ": (".set", ".mat"),
    b"\0\0\0\x64\0\0\0\x1f": (".fif",),
}


def _suffixes_by_content(start: bytes) -> tuple[str, ...]:
    """The suffixes that suit a file's first 256 bytes, if those are of a format that we know."""
    if start.startswith(_EDF_SIGNATURE):
        # A table of numbers can start like this too. EDF has no line breaks, and counts its signals in the last field.
        signal_count = start[BLOCK_SIZE - 4 :]
        if b"\n" in start or not signal_count.strip().isdigit():
            return ()
    for signature, suffixes in _SIGNATURES.items():
        if start.startswith(signature):
            return suffixes
    return ()


def check_file(path: Path) -> None:
    """Say what is wrong, where a reader would only say that it failed."""
    check_exists(path)
    suffix = main_suffix(path)
    if suffix:
        raise UnreadableError(f"{path}: is a side file. Give the {suffix} file that it belongs to.")
    if path.is_dir():
        return
    try:
        with path.open("rb") as file:
            start = file.read(BLOCK_SIZE)
    except OSError as error:
        raise UnreadableError(f"{path}: {error.strerror}. Check its permissions.") from None
    if not start:
        raise UnreadableError(f"{path}: is empty. Copy or export it again.")
    suffixes = _suffixes_by_content(start)
    if suffixes and path.suffix.lower() not in suffixes:
        raise UnreadableError(f"{path}: its content is that of a {suffixes[0]} file. Give it that ending.")


def _open_fif(path: Path) -> Source:
    """The first part of a split file stands for all of them."""
    from eeg_artifacts.formats.fif import earlier_part, is_truncated, other_content
    from eeg_artifacts.formats.mne_readers import read_with_mne
    from eeg_artifacts.formats.mne_source import MneSource

    content = other_content(path)
    if content:
        raise UnreadableError(f"{path}: holds {content}. Give the continuous recording.")
    earlier = earlier_part(path)
    if earlier:
        raise UnreadableError(f"{path}: continues {earlier.name}. Give the first part, which stands for all of them.")
    source = MneSource(read_with_mne(path), path)
    if is_truncated(source.files[-1]):
        source.warn("is truncated. Read as far as it goes.")
    return source


def _open_other(path: Path) -> Source:
    """A format that only MNE reads."""
    from eeg_artifacts.formats.mne_readers import read_with_mne
    from eeg_artifacts.formats.mne_source import MneSource
    from eeg_artifacts.formats.vendors import bci2000_names

    source = MneSource(read_with_mne(path), path)
    if path.suffix.lower() == ".dat":
        names = bci2000_names(path)
        if len(names) == source.types.count("eeg"):
            source.sites[: len(names)] = names
    return source


def _open_by_suffix(path: Path, sfreq: float | None) -> Source:
    suffix = path.suffix.lower()
    if suffix in (".edf", ".bdf"):
        return Edf(path)
    if suffix in text.SUFFIXES:
        return text.Text(path, sfreq)
    # The others need MNE, whose import takes longer than cleaning a short file.
    if suffix in (".vhdr", ".ahdr"):
        from eeg_artifacts.formats.brainvision import BrainVision

        return BrainVision(path)
    if suffix == ".set":
        from eeg_artifacts.formats.eeglab import Eeglab

        return Eeglab(path)
    if path.name.lower().endswith((".xdf", ".xdfz", ".xdf.gz")):
        from eeg_artifacts.formats.xdf import open_xdf

        return open_xdf(path)
    if path.name.lower().endswith((".fif", ".fif.gz")):
        return _open_fif(path)
    return _open_other(path)


def open_source(path: Path, sfreq: float | None = None) -> Source:
    """Open a recording in any format.

    Parameters
    ----------
    path : Path
        The file, or the folder of a format that keeps a recording in one.
    sfreq : float, optional
        The rate in Hz of a text export.

    Returns
    -------
    Source
        The recording, with the types and bad channels of its BIDS table if it has one.
    """
    check_file(path)
    source = _open_by_suffix(path, sfreq)
    bids.apply_channel_table(source, path)
    return source
