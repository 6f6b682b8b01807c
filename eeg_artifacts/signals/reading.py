"""Opening recordings with MNE, with one plain error for each way that this fails."""

import warnings
from dataclasses import dataclass, field
from pathlib import Path

import edfio
import mne
import numpy as np

from eeg_artifacts.errors import UnreadableError, first_line, warn
from eeg_artifacts.files import stem
from eeg_artifacts.inputs import TRUTH
from eeg_artifacts.labels.intervals import Interval
from eeg_artifacts.signals.channels import is_eeg


@dataclass
class Recording:
    """EEG in volts, shaped (channels, samples), with its labels and, if simulated, its clean signal."""

    name: str
    patient: str
    signal: np.ndarray
    sfreq: float
    ch_names: list[str]
    intervals: list[Interval] = field(default_factory=list)
    clean: np.ndarray | None = None


def truth_path(path: Path) -> Path:
    """Where the clean signal of a simulated recording lies."""
    return path.with_name(stem(path) + TRUTH + path.suffix)


def patient_of(path: Path) -> str:
    return stem(path).split("_")[0]


def open_raw(path: Path, *, quiet: bool = False) -> mne.io.BaseRaw:
    """Open a recording without loading its samples."""
    is_edf = path.suffix.lower() in (".edf", ".bdf")
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            # Latin-1 decodes any byte, and the annotations that we look for are ASCII.
            raw = mne.io.read_raw(path, verbose="warning", **({"encoding": "latin1"} if is_edf else {}))
            has_gaps = is_edf and _has_gaps(path)
    except Exception as error:  # MNE's readers fail in every way on damaged files.
        raise _unreadable(path, error) from None
    if has_gaps:
        raise UnreadableError(f"{path}: an EDF+D file with gaps, which would shift its labels. Split it at the gaps.")
    if not quiet and any("Number of records from the header" in str(warning.message) for warning in caught):
        warn(f"{path}: its length differs from its header's, so it may be truncated. Read as far as it goes.")
    return raw


def _has_gaps(path: Path) -> bool:
    with path.open("rb") as file:
        if file.read(197)[192:] not in (b"EDF+D", b"BDF+D"):
            return False
    return not (edfio.read_bdf if path.suffix.lower() == ".bdf" else edfio.read_edf)(path).is_continuous


def _unreadable(path: Path, error: Exception) -> UnreadableError:
    return UnreadableError(f"{path}: cannot be read ({first_line(error)}). Copy or export it again.")


def eeg_names(raw: mne.io.BaseRaw, path: Path) -> list[str]:
    kinds = raw.get_channel_types()
    names = [name for name, kind in zip(raw.ch_names, kinds, strict=True) if kind == "eeg" and is_eeg(name)]
    if not names:
        raise UnreadableError(f"{path}: holds no EEG channel. Move it out of the folder.")
    return names


def seems_unitless(signal: np.ndarray) -> bool:
    """MNE takes a blank unit as volts, which makes the EEG a million times too large."""
    return bool(np.median(signal.std(axis=1)) > 0.1)


def read_samples(raw: mne.io.BaseRaw, names: list[str], path: Path) -> np.ndarray:
    try:
        return raw.get_data([raw.ch_names.index(name) for name in names], verbose="error")
    except Exception as error:
        raise _unreadable(path, error) from None
