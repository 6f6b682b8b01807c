"""Opening a file with the right one of MNE's readers, with one plain error for each way in which that fails.

`mne.io.read_raw` serves most suffixes. It hides the cause of a failure where two formats share one, and it cannot call
the readers that need an argument.
"""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

import h5py
import mne
import scipy.io

from eeg_artifacts.errors import InputError, UnreadableError, first_line
from eeg_artifacts.formats import vendors
from eeg_artifacts.formats.limits import check_loadable

_EPOCHS = "holds epochs. Give the continuous recording"
_CURRY_SIDE_FILES = (".dap", ".rs3", ".cef", ".ceo", ".cdt.dpa", ".cdt.dpo", ".cdt.cef", ".cdt.ceo")
# The files of the same stem that a reader opens without telling.
_SIDE_FILES = {
    ".dat": _CURRY_SIDE_FILES,
    ".cdt": _CURRY_SIDE_FILES,
    ".data": (".head",),
    ".eeg": (".21E", ".21e", ".PNT", ".pnt", ".LOG", ".log"),
    ".cnt": (".evt",),
    ".bin": (".txt",),
}


def _missing_package(error: Exception) -> str | None:
    if isinstance(error, ImportError):
        return (error.name or "").partition(".")[0] or None
    match = re.search(r"pip install ([\w-]+)", str(error))
    return match and match[1]


def _problem(error: Exception) -> str:
    """The cause of a reader's failure, and the remedy."""
    cause = first_line(error)
    package = _missing_package(error)
    if package:
        return f"reading it needs the package {package}. Run `pip install {package}`, or install our extra `formats`"
    if "Unsupported file type" in cause:
        return "its ending is that of no format that we read. Give it its right one, or export it as EDF"
    if "number of trials" in cause or "does not seem to be raw data" in cause:
        return _EPOCHS
    if isinstance(error, FileNotFoundError) or "Split raw file detected" in cause:
        return f"a side file is missing ({cause}). Put it beside this one"
    if isinstance(error, MemoryError):
        return "there is not enough memory to read it. If it is not damaged, split it or export less of it"
    return f"cannot be read ({cause}). Check its ending, or copy or export it again"


@contextmanager
def reading(path: object) -> Iterator[None]:
    """Silence another library while it reads a file, and turn whatever it raises into our own error."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:  # Readers fail in every way on damaged files.
        raise UnreadableError(f"{path}: {_problem(error)}.") from None


def _first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(16)


def _read_cnt(path: Path) -> mne.io.BaseRaw:
    """ANT and Neuroscan both use this suffix."""
    if _first_bytes(path).startswith((b"RIFF", b"RF64")):
        if find_spec("antio"):  # Otherwise MNE names the missing package.
            vendors.check_ant(path)
        return mne.io.read_raw_ant(path, verbose="error")
    try:
        return mne.io.read_raw_cnt(path, verbose="error")
    except RuntimeError as error:
        cause = error.__context__ or error  # MNE puts a traceback in its place.
        if "data_format" not in str(cause):
            raise cause from None
        raise UnreadableError(
            f"{path}: its header does not tell whether a sample has 16 or 32 bits ({first_line(cause)}). Open it with "
            "mne.io.read_raw_cnt and the right data_format, and pass that Raw or save it as FIF."
        ) from None


def _read_curry(path: Path) -> mne.io.BaseRaw:
    check_loadable(path)
    return mne.io.read_raw_curry(path, verbose="error")


def _read_dat(path: Path) -> mne.io.BaseRaw:
    """BCI2000, Curry 7 and Persyst all use this suffix."""
    if _first_bytes(path).startswith((b"BCI2000V", b"HeaderLen")):
        check_loadable(path)
        return mne.io.read_raw_bci2k(path, preload=True, verbose="error")
    if path.with_suffix(".lay").exists():
        raise UnreadableError(f"{path}: is a side file. Give the .lay file that it belongs to.")
    return _read_curry(path)


def _read_bin(path: Path) -> mne.io.BaseRaw:
    """Artemis 123 and the FIL's OPM system both use this suffix."""
    if path.with_suffix(".txt").exists():
        return mne.io.read_raw_artemis123(path, verbose="error")
    return mne.io.read_raw_fil(path, verbose="error")


def _read_nicolet(path: Path) -> mne.io.BaseRaw:
    return mne.io.read_raw_nicolet(path, ch_type="eeg", verbose="error")


def _read_persyst(path: Path) -> mne.io.BaseRaw:
    vendors.check_persyst(path)
    return mne.io.read_raw_persyst(path, verbose="error")


def _read_egi(path: Path) -> mne.io.BaseRaw:
    return mne.io.read_raw_egi(path, verbose="error")


def _read_blackrock(path: Path) -> mne.io.BaseRaw:
    return mne.io.read_raw_nsx(path, verbose="error")


def _read_fieldtrip(path: Path) -> mne.io.BaseRaw:
    """FieldTrip's structure is called `data` by custom, but may have any name."""
    check_loadable(path)
    if h5py.is_hdf5(path):
        with h5py.File(path) as file:
            names = [name for name in file if not name.startswith("#")]
    else:
        names = [name for name, _, _ in scipy.io.whosmat(path)]
    name = "data"
    if len(names) == 1:
        name = names[0]
    try:
        with mne.use_log_level("error"):
            return mne.io.read_raw_fieldtrip(path, info=None, data_name=name)
    except (KeyError, IndexError, TypeError):
        raise UnreadableError(
            f"{path}: holds no FieldTrip recording, which is the only kind of .mat file that we read. Export it as EDF."
        ) from None


def _read_fif(path: Path) -> mne.io.BaseRaw:
    """MaxShield concerns only the MEG channels, which are copied as they are."""
    return mne.io.read_raw_fif(path, allow_maxshield="yes", verbose="error")


def _read_any(path: Path) -> mne.io.BaseRaw:
    return mne.io.read_raw(path, verbose="error")


_READERS = {
    ".bin": _read_bin,
    ".cdt": _read_curry,
    ".cnt": _read_cnt,
    ".dat": _read_dat,
    ".data": _read_nicolet,
    ".fif": _read_fif,
    ".fif.gz": _read_fif,
    ".lay": _read_persyst,
    ".mat": _read_fieldtrip,
    ".raw": _read_egi,
    **{f".ns{number}": _read_blackrock for number in range(1, 7)},
}


def read_with_mne(path: Path) -> mne.io.BaseRaw:
    """Open a continuous recording, if possible without loading its samples."""
    name = path.name.lower()
    reader = next((reader for suffix, reader in _READERS.items() if name.endswith(suffix)), _read_any)
    with reading(path):
        raw = reader(path)
    if not isinstance(raw, mne.io.BaseRaw):  # Curry's reader gives epochs where it finds them.
        raise UnreadableError(f"{path}: {_EPOCHS}.")
    return raw


def side_files(path: Path) -> list[Path]:
    """The other files that MNE reads a recording from, beyond those in `raw.filenames`."""
    if path.is_dir():
        return sorted(file for file in path.rglob("*") if file.is_file())
    files = [path.with_suffix(suffix) for suffix in _SIDE_FILES.get(path.suffix.lower(), ())]
    return [file for file in files if file.is_file()]
