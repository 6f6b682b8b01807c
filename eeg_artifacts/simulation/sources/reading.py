"""Telling which form a folder of sources has, and reading it into pools."""

from pathlib import Path

from eeg_artifacts.errors import InputError, warn
from eeg_artifacts.formats.discovery import is_recording
from eeg_artifacts.simulation.settings import ANY_CAP, BENCHMARK
from eeg_artifacts.simulation.sources.folders import children_of, read_folders, read_real_folder
from eeg_artifacts.simulation.sources.pools import FOLDERS, OPTIONAL_FOLDERS, SourcePools, Trace
from eeg_artifacts.simulation.sources.published import read_eegdenoisenet, read_klados
from eeg_artifacts.utils.files import find_files

ALL_FOLDERS = set(FOLDERS.values())
BASIC_FOLDERS = ALL_FOLDERS - OPTIONAL_FOLDERS
KLADOS_FILES = ("pure_data.mat", "contaminated_data.mat")
EEGDENOISENET_POOLS = {"eeg_all_epochs.npy": "clean", "eog_all_epochs.npy": "vertical", "emg_all_epochs.npy": "muscle"}
LABEL_SUFFIXES = (".csv", ".tse", ".rec")
EXPECTED_LAYOUT = (
    "Expected clean/ with eye/, muscle/, electrode/ or pulse/, each holding <source>/<person>_<rest>.edf; or "
    "Pure_Data.mat and Contaminated_Data.mat; or EEG_all_epochs.npy with EOG_all_epochs.npy or EMG_all_epochs.npy."
)


def is_sources(path: Path) -> bool:
    """Whether a folder is meant as sources, even if a part is missing, and not as a labelled corpus."""
    children = children_of(path)
    if children.keys() & {*KLADOS_FILES, *EEGDENOISENET_POOLS}:
        return True
    if not any(children[name].is_dir() for name in children.keys() & BASIC_FOLDERS):
        return False
    # A labelled corpus may have folders with such names too. But in a folder of sources few files have labels, and
    # none lies at the top.
    files = find_files(path)
    recordings = [file for file in files if is_recording(file)]
    n_label_files = sum(file.suffix.lower() in LABEL_SUFFIXES for file in files)
    is_mostly_labelled = n_label_files > len(recordings) / 2
    has_recording_at_top = any(file.parent == path for file in recordings)
    return not is_mostly_labelled and not has_recording_at_top


def _read_traces(path: Path, recipe: str) -> list[Trace]:
    """Read what a recipe needs from a folder in any of the three forms."""
    children = children_of(path)
    klados_paths = [children[name] for name in KLADOS_FILES if name in children]
    if len(klados_paths) == 1:
        raise InputError(f"{path}: has only one of the two .mat files. {EXPECTED_LAYOUT}")
    if klados_paths:
        return read_klados(*klados_paths)

    arrays = {pool: children[name] for name, pool in EEGDENOISENET_POOLS.items() if name in children}
    if arrays:
        warn(f"{path}: EEGdenoiseNet names no people, so a person can be in two parts of the split.")
        return [read_eegdenoisenet(file, pool, as_published=recipe == BENCHMARK) for pool, file in arrays.items()]

    if recipe == "any_recording":
        return read_folders(path, ALL_FOLDERS, lift=True) + read_real_folder(path)
    if recipe in ANY_CAP:
        return read_folders(path, ALL_FOLDERS, lift=False)
    return read_folders(path, BASIC_FOLDERS, lift=False)


def read_sources(path: Path, recipe: str = "montage") -> SourcePools:
    """Read a folder of recorded sources.

    Parameters
    ----------
    path : Path
        A folder in one of the forms that docs/simulation.md lists.
    recipe : str
        The name of the recipe that will mix them. Subfolders that it does not use are not read.

    Returns
    -------
    SourcePools
        The filtered signals, at the simulator's rate.

    Raises
    ------
    InputError
        If there is no clean EEG, or a file is unfit.
    """
    if not path.is_dir():
        raise InputError(f"{path}: no such folder. {EXPECTED_LAYOUT}")
    sources = SourcePools(_read_traces(path, recipe), "semi-simulated", str(path))
    if not sources.people:
        raise InputError(f"{path}: holds no clean EEG. {EXPECTED_LAYOUT}")
    return sources
