"""Which files are recordings, which belong to one, and why others that look like recordings are none."""

import os
import re
from pathlib import Path

from eeg_artifacts.errors import UnreadableError
from eeg_artifacts.formats.text import export as text
from eeg_artifacts.utils.files import FOLDER_FORMATS, is_folder

SUFFIXES = (
    ".edf", ".bdf", ".gdf", ".fif", ".fif.gz", ".vhdr", ".ahdr", ".set", ".cnt", ".nxe", ".cdt", ".lay", ".eeg",
    ".nedf", ".ns1", ".ns2", ".ns3", ".ns4", ".ns5", ".ns6", ".sqd", ".con", ".xdf", ".xdfz", ".xdf.gz",
    *FOLDER_FORMATS,
)  # fmt: skip
TRUTH = "_truth"  # Ends the stem of a simulated recording's clean signal.

# The side files that no reader opens, each with the suffix of the file to open in its place.
_MAIN_SUFFIXES = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".amrk": ".ahdr", ".fdt": ".set", ".head": ".data"}
_CURRY_SIDE_SUFFIXES = (".dap", ".rs3", ".cef", ".ceo", ".dpa", ".dpo")
# The side files that a recording with each suffix may have.
SIDE_SUFFIXES = {
    ".vhdr": (".eeg", ".vmrk"),
    ".ahdr": (".eeg", ".amrk"),
    ".set": (".fdt", ".dat"),
    ".lay": (".dat",),  # Persyst.
    ".data": (".head",),  # Nicolet.
    ".dat": _CURRY_SIDE_SUFFIXES,
    ".cdt": _CURRY_SIDE_SUFFIXES,
    ".eeg": (".21e", ".pnt", ".log", ".evt"),  # Nihon Kohden.
    ".cnt": (".evt", ".seg"),  # ANT.
}

_TEXT_HEADERS = (".vhdr", ".ahdr", ".lay")
_NAMED_FILE = re.compile(rb"^\s*(?:DataFile|MarkerFile|File)\s*=([^\r\n\0]+)", re.MULTILINE | re.IGNORECASE)
_MAX_HEADER_BYTES = 2**16  # The names stand in a header's first section.

_NIHON_KOHDEN_STARTS = (b"EEG-1", b"EEG-2", b"QI-403A", b"DAE-2100")
_BCI2000_STARTS = (b"BCI2000V", b"HeaderLen")
_EGI_STARTS = tuple(version.to_bytes(4, "big") for version in range(2, 8))

_BIDS_TABLES = ("events.tsv", "channels.tsv", "electrodes.tsv", "participants.tsv", "scans.tsv", "_beh.tsv")
_FIF_EPOCHS = re.compile(r"[-_](epo|ave)(-\d+)?\.fif(\.gz)?$")
_FIF_WITHOUT_SIGNAL = re.compile(r"[-_](ica|cov|eve|fwd|inv)\.fif(\.gz)?$")
_FIF_PART = re.compile(r"(-\d+|split-\d+.*)\.fif(\.gz)?$")  # As MNE and BIDS name them.

# Micromed, Nicolet, Natus, NWB, g.tec, TMSi, Neuroelectrics, Spike2, Biopac, BESA, and EDF under other names.
_UNREAD_SUFFIXES = (
    ".trc", ".e", ".erd", ".nwb", ".hdf5", ".poly5", ".easy", ".smr", ".smrx", ".acq", ".besa", ".edf+", ".bdf+",
)  # fmt: skip
_PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".zst", ".zip")


def _start_of(path: Path, n_bytes: int = 16) -> bytes:
    """A file's first bytes, or none if it cannot be read."""
    try:
        if not path.is_file():
            return b""
        with path.open("rb") as file:
            return file.read(n_bytes)
    except OSError:
        return b""


def _has_beside(path: Path, suffix: str) -> bool:
    """Whether there is a file of the same stem with this suffix."""
    return os.path.lexists(path.with_suffix(suffix)) or os.path.lexists(path.with_suffix(suffix.upper()))


def main_suffix(path: Path) -> str | None:
    """For a side file that cannot be opened itself, the suffix of the file that it belongs to."""
    suffix = path.suffix.lower()
    # Nihon Kohden's recordings end like BrainVision's side files.
    if suffix == ".eeg" and (_has_beside(path, ".21e") or _start_of(path).startswith(_NIHON_KOHDEN_STARTS)):
        return None
    if suffix == ".dat" and _has_beside(path, ".lay"):
        return ".lay"
    return _MAIN_SUFFIXES.get(suffix)


def files_named_in(path: Path) -> list[Path]:
    """The files that a BrainVision or Persyst header names, however they are called. For other files, none."""
    if path.suffix.lower() not in _TEXT_HEADERS:
        return []
    files = []
    for name in _NAMED_FILE.findall(_start_of(path, _MAX_HEADER_BYTES)):
        for encoding in ("utf-8", "cp1252"):
            decoded = name.decode(encoding, "replace").strip().replace("$b", path.stem)
            files.append(path.parent / decoded)
            # A header may hold the whole path that the file had on the recording's own machine.
            files.append(path.parent / re.split(r"[\\/]", decoded)[-1])
    return [file for file in dict.fromkeys(files) if os.path.isfile(file)]  # noqa: PTH113


def part_of(path: Path) -> Path | None:
    """The recording of which this file is a part: for a later part of a split FIF file, or a simulation's truth."""
    if path.stem.endswith(TRUTH):
        whole = path.with_name(path.stem.removesuffix(TRUTH) + path.suffix)
    elif _FIF_PART.search(path.name.lower()) and _start_of(path):
        from eeg_artifacts.formats.fif import earlier_part

        whole = earlier_part(path) or path
    else:
        return None
    if whole != path and whole.exists():
        return whole
    return None


def _has_known_format(path: Path) -> bool:
    """Judge by the suffix, and where other files share that suffix, by the content or the side files."""
    name = path.name.lower()
    if name.endswith(text.SUFFIXES):
        return not name.endswith(_BIDS_TABLES) and bool(_start_of(path)) and text.looks_like_recording(path)
    if name.endswith(".dat"):
        is_curry = _has_beside(path, ".dap") or _has_beside(path, ".rs3")
        return is_curry or _start_of(path).startswith(_BCI2000_STARTS)
    if name.endswith(".data"):
        return _has_beside(path, ".head")
    if name.endswith(".raw"):
        return _start_of(path).startswith(_EGI_STARTS)
    return name.endswith(SUFFIXES)


def is_recording(path: Path) -> bool:
    """Whether a file that was found in a folder is one to open as a continuous recording."""
    name = path.name.lower()
    if _FIF_EPOCHS.search(name) or _FIF_WITHOUT_SIGNAL.search(name) or main_suffix(path):
        return False
    return _has_known_format(path) and part_of(path) is None


def why_not_opened(path: Path) -> str | None:
    """For a file that is no recording and belongs to none: the cause and the remedy, if it may hold EEG even so."""
    name = path.name.lower()
    suffix = path.suffix.lower()
    if _FIF_EPOCHS.search(name):
        return "it holds epochs or averages. Give the continuous recording."
    if main_suffix(path):
        return f"it is a side file, and no {main_suffix(path)} file among the inputs goes with it. Add that file."
    if suffix in _CURRY_SIDE_SUFFIXES:
        return "it is a side file of Curry, and its .dat or .cdt file is not among the inputs. Add that file."
    if suffix in (".dat", ".data", ".raw"):
        return "it has no header that we know, inside it or beside it. If it holds EEG, add that, or export it as EDF."
    if suffix == ".mat":
        return "MATLAB files can hold anything. If it is a FieldTrip recording, give it by name."
    if suffix in _UNREAD_SUFFIXES or (suffix == ".rec" and _start_of(path).startswith(b"0       ")):
        return "its ending is that of no format that we read. If it holds EEG, export it as an .edf file."
    if suffix in _PACKED_SUFFIXES and name.removesuffix(suffix).endswith((*SUFFIXES, ".csv", ".txt")):
        return "it is compressed. If it holds EEG, unpack it."
    if suffix in text.SUFFIXES and not name.endswith(_BIDS_TABLES) and not os.access(path, os.R_OK):
        return "it cannot be read. Check its permissions, and if it is a link, its target."
    return None


def check_exists(path: Path) -> None:
    """Refuse a path that leads to no recording."""
    try:
        path.stat()
    except PermissionError as error:
        raise UnreadableError(f"{path}: {error.strerror}. Check its permissions.") from None
    except (OSError, ValueError):
        if os.path.lexists(path):
            raise UnreadableError(f"{path}: is a link that leads to no such file or folder. Mend it.") from None
        raise UnreadableError(f"{path}: no such file or folder. Check the path.") from None
    if is_folder(path) and not os.access(path, os.R_OK):
        raise UnreadableError(f"{path}: cannot be searched. Check its permissions.")
    if is_folder(path):
        raise UnreadableError(f"{path}: holds no recording. Give a folder with EDF, BDF, FIF or other EEG files.")
    if not (path.is_file() or path.is_dir()):  # Opening a pipe would wait for ever.
        raise UnreadableError(f"{path}: is a pipe or a device. Save the recording to a file.")
