"""Sources from a folder of recordings, from Klados and Bamidis's `.mat` files, or from EEGdenoiseNet's arrays."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import scipy.io
from scipy.signal.windows import tukey

from eeg_artifacts.errors import InputError, first_line, listing, warn
from eeg_artifacts.formats.discovery import is_recording
from eeg_artifacts.formats.recording import eeg_names, open_raw, patient_of, read_samples, seems_unitless
from eeg_artifacts.signals.channels import TEN_TWENTY, canonical
from eeg_artifacts.signals.filters import resample
from eeg_artifacts.simulation.kinds import SFREQ
from eeg_artifacts.simulation.settings import ANY_CAP
from eeg_artifacts.simulation.sources.activity import isolate
from eeg_artifacts.simulation.sources.pools import FOLDERS, OPTIONAL_FOLDERS, SourcePools, Trace
from eeg_artifacts.simulation.sources.uncleaned import uncleaned_traces
from eeg_artifacts.utils.console import progress
from eeg_artifacts.utils.files import digest_of, find_files

REAL = "real"
_MAT = {"pure_data.mat": "resampled", "contaminated_data.mat": "con"}
_NPY = {"eeg_all_epochs.npy": "clean", "eog_all_epochs.npy": "vertical", "emg_all_epochs.npy": "muscle"}
EXPECTED_LAYOUT = (
    "Expected clean/ with eye/, muscle/, electrode/ or pulse/, each holding <source>/<person>_<rest>.edf; or "
    "Pure_Data.mat and Contaminated_Data.mat; or EEG_all_epochs.npy with EOG_all_epochs.npy or EMG_all_epochs.npy."
)


def _children(path: Path) -> dict[str, Path]:
    return {child.name.lower(): child for child in path.iterdir()} if path.is_dir() else {}


def is_sources(path: Path) -> bool:
    """Whether a folder is meant as sources, even if a part is missing, and not as a labelled corpus."""
    children = _children(path)
    if children.keys() & (_MAT.keys() | _NPY.keys()):
        return True
    if not any(children[name].is_dir() for name in children.keys() & set(FOLDERS.values()) - OPTIONAL_FOLDERS):
        return False
    # A labelled corpus may have folders with such names too. But in a folder of sources few files have labels, and
    # none lies at the top.
    files = find_files(path)
    recordings = [file for file in files if is_recording(file)]
    labels = sum(file.suffix.lower() in (".csv", ".tse", ".rec") for file in files)
    return labels <= len(recordings) / 2 and not any(file.parent == path for file in recordings)


def _trace(pool: str, source: str, person: str, signal: np.ndarray, sfreq: float, names: tuple[str, ...] = ()) -> Trace:
    return Trace(pool, source, person, *isolate(pool, np.atleast_2d(signal), sfreq), names, digest_of(signal))


def _check_signal(signal: np.ndarray, where: object) -> None:
    if not np.isfinite(signal).all():
        raise InputError(f"{where}: holds NaN. Expected a complete signal; cut the gaps out or remove the file.")
    if not signal.size or not np.ptp(signal, axis=-1).any():
        raise InputError(f"{where}: is silent. Expected a signal that varies; remove the file.")


def _eye_leads(signal: np.ndarray, names: list[str]) -> Iterator[tuple[str, np.ndarray]]:
    """Vertical and horizontal eye movement, from EOG leads or frontal electrodes."""
    rows = dict(zip(map(canonical, names), signal, strict=True))
    pairs = [pair for pair in (("F7", "F8"), ("LOC", "ROC")) if rows.keys() >= set(pair)]
    if rows.keys() >= {"Fp1", "Fp2"}:
        yield "vertical", (rows["Fp1"] + rows["Fp2"]) / 2
    elif not pairs:
        yield from (("horizontal" if "HEOG" in name else "vertical", row) for name, row in rows.items())
    yield from (("horizontal", rows[left] - rows[right]) for left, right in pairs)


def _read_file(path: Path, folder: str, source: str, *, lift: bool) -> list[Trace]:
    raw = open_raw(path)
    names = eeg_names(raw, path) if folder in ("clean", *OPTIONAL_FOLDERS) else raw.ch_names
    signal, sfreq, person = read_samples(raw, names, path), raw.info["sfreq"], patient_of(path)
    _check_signal(signal, path)
    if signal.shape[1] < 2 * sfreq:
        raise InputError(f"{path}: lasts {signal.shape[1] / sfreq:g} s. Expected a source of at least 2 s; remove it.")
    alive = np.ptp(signal, axis=1) > 0
    signal, names = signal[alive], [name for name, keep in zip(names, alive, strict=True) if keep]
    if folder == "clean":
        if seems_unitless(signal):
            warn(f"{path}: has no unit or a wrong one. Taken as microvolts.")
            signal = signal * 1e-6
        return [_trace("clean", source, person, signal, sfreq, tuple(map(canonical, names)))]
    if folder == "raw" and lift:
        return uncleaned_traces(path, source, person, signal, sfreq, tuple(map(canonical, names)))
    if folder == "raw":  # Its size is drawn anew in each mixture, so its unit does not matter.
        return [_trace("quiet", source, person, signal, sfreq, tuple(map(canonical, names)))]
    if folder == "brain":
        if re.search(r"(?<![a-z])(seizure|ictal)(?![a-z])", path.stem.lower()):
            return [_trace("seizure", source, person, signal, sfreq)]
        return [_trace("sleep", source, person, row, sfreq) for row in signal if "sleep" in source.lower()]
    if folder == "eye":
        return [_trace(pool, source, person, row, sfreq) for pool, row in _eye_leads(signal, names)]
    is_wander = re.search(r"(?<![a-z])(bw|wander)(?![a-z])", path.stem.lower())
    pool = {"muscle": "muscle", "pulse": "ecg", "electrode": "wander" if is_wander else "motion"}[folder]
    return [_trace(pool, source, person, row, sfreq) for row in signal]


def _read_folders(children: dict[str, Path], wanted: set[str], *, lift: bool) -> list[Trace]:
    files = [
        (file, name, (file.relative_to(children[name]).parts[:-1] or ("",))[0])
        for name in sorted(children.keys() & wanted)
        if children[name].is_dir()
        for file in find_files(children[name])
        if is_recording(file)
    ]
    traces, silent = [], []
    for file, folder, source in progress(files, "Reading sources", len(files), "file"):
        found = _read_file(file, folder, source or folder, lift=lift)
        traces += found
        if folder not in OPTIONAL_FOLDERS and not any(len(trace.spans) for trace in found):
            silent.append(file)
    if silent:
        warn(f"Nothing usable was found in {listing(silent)}.")
    return traces


def _read_real(sources: Path) -> list[Trace]:
    """The folder `real`, which lies in the folder of sources or beside it."""
    places = [_children(folder).get(REAL) for folder in (sources, sources.absolute().parent)]
    folder = next((place for place in places if place and place.is_dir()), None)
    if folder is None:
        warn(f"{sources}: has no folder {REAL}/ in it or beside it, so the mixtures hold no patient's EEG.")
        return []
    files = [file for file in find_files(folder) if is_recording(file)]
    traces = []
    for file in progress(files, f"Reading {folder}", len(files), "file"):
        source = "/".join((REAL, *file.relative_to(folder).parts[:-1][:1]))
        traces += _read_file(file, "raw", source, lift=True)
    return traces


def _read_mat(path: Path, ending: str) -> dict[int, np.ndarray]:
    expected = f"Expected variables sim1_{ending}, sim2_{ending}, ..., each 19 channels by samples."
    try:
        content = {key: value for key, value in scipy.io.loadmat(path).items() if not key.startswith("__")}
    except Exception as error:  # SciPy fails in every way on a damaged file.
        raise InputError(f"{path}: cannot be read ({first_line(error)}). {expected}") from None
    arrays = {int(match[1]): content[key] for key in content if (match := re.fullmatch(rf"sim(\d+)_{ending}", key))}
    if not arrays:
        raise InputError(f"{path}: holds {listing(content) or 'nothing'}. {expected}")
    for number, array in arrays.items():
        if (
            np.ndim(array) != 2
            or len(array) != len(TEN_TWENTY)
            or array.dtype.kind not in "fiu"
            or array.shape[1] < 400
        ):
            raise InputError(f"{path}: sim{number}_{ending} is shaped {np.shape(array)}. {expected}")
        _check_signal(array, f"{path}, sim{number}_{ending}")
    return {number: array * 1e-6 for number, array in arrays.items()}


def _read_klados(children: dict[str, Path], path: Path) -> list[Trace]:
    if not children.keys() >= _MAT.keys():
        raise InputError(f"{path}: has only one of the two .mat files. {EXPECTED_LAYOUT}")
    pure, contaminated = (_read_mat(children[name], ending) for name, ending in _MAT.items())
    traces = []
    for number, clean in sorted(pure.items()):
        where, person = f"{children['contaminated_data.mat']}, sim{number}_con", f"sim{number:02d}"
        if number not in contaminated or contaminated[number].shape != clean.shape:
            raise InputError(f"{where}: is missing or differs in shape. Expected {clean.shape}, as in Pure_Data.mat.")
        artifact = contaminated[number] - clean
        _check_signal(artifact, f"{where} less its pure signal")
        traces.append(_trace("clean", "klados", person, clean, 200, TEN_TWENTY))
        leads = _eye_leads(artifact, list(TEN_TWENTY))
        traces += [
            _trace(pool, "klados", person, row, 200) for pool, row in leads if np.ptp(row) > 1e-3 * np.ptp(artifact)
        ]
    return traces


def _read_epochs(path: Path, pool: str) -> Trace:
    """EEGdenoiseNet's rows are 2 s epochs that were already filtered and chosen, so each is one span."""
    expected = "Expected numbers shaped (epochs, 512), or (epochs, 1024) at 512 Hz."
    try:
        epochs = np.load(path, allow_pickle=False)
    except (ValueError, OSError, EOFError) as error:
        raise InputError(f"{path}: cannot be read ({first_line(error)}). {expected}") from None
    if epochs.ndim != 2 or epochs.shape[1] not in (512, 1024) or epochs.dtype.kind not in "fiu":
        raise InputError(f"{path}: its array is shaped {epochs.shape}. {expected}")
    _check_signal(epochs, path)
    digest, epochs = digest_of(epochs), epochs[np.ptp(epochs, axis=1) > 0]
    epochs = resample(epochs - epochs.mean(axis=1, keepdims=True), epochs.shape[1] / 2, SFREQ)
    if pool == "vertical":  # Eye movements are drawn with their surroundings, so neighbouring rows must meet.
        epochs = epochs * tukey(epochs.shape[1], 0.1)
    spans = epochs.shape[1] * (np.arange(len(epochs))[:, None] + [0, 1])
    return Trace(
        pool, pool, "eegdenoisenet", epochs.reshape(1, -1).astype(np.float32) * 1e-6, spans, ("EEG 1",), digest
    )


def read_sources(path: Path, recipe: str = "montage") -> SourcePools:
    children = _children(path)
    if children.keys() & _MAT.keys():
        traces = _read_klados(children, path)
    elif children.keys() & _NPY.keys():
        warn(f"{path}: EEGdenoiseNet names no people, so it is split by position and a person can be in two parts.")
        traces = [_read_epochs(children[name], pool) for name, pool in _NPY.items() if name in children]
    else:
        wanted = set(FOLDERS.values()) - (set() if recipe in ANY_CAP else OPTIONAL_FOLDERS)
        traces = _read_folders(children, wanted, lift=recipe == "any_recording")
        if recipe == "any_recording":
            traces += _read_real(path)
    sources = SourcePools(traces, "semi-simulated", str(path))
    if not sources.people:
        problem = "holds no clean EEG" if path.is_dir() else "no such folder"
        raise InputError(f"{path}: {problem}. {EXPECTED_LAYOUT}")
    return sources
