"""Whole recordings in memory, as training, simulation and `preprocess` read them."""

import warnings
from dataclasses import dataclass, field
from pathlib import Path

import mne
import numpy as np

from eeg_artifacts.errors import DataWarning, UnreadableError, first_line
from eeg_artifacts.formats.discovery import TRUTH
from eeg_artifacts.formats.mne_source import MneSource
from eeg_artifacts.formats.opening import open_source
from eeg_artifacts.formats.source import Source
from eeg_artifacts.labels.intervals import Interval
from eeg_artifacts.signals.channels import is_eeg
from eeg_artifacts.utils.files import stem

# Gaps are filled with NaN in memory, so a recording with its gaps may last only so long: the larger of these.
MAX_GROWTH = 10  # Times its signal.
MAX_SECONDS_WITH_GAPS = 3600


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
    """The text before the first underscore in a file's name."""
    return stem(path).split("_")[0]


def open_raw(path: Path, *, quiet: bool = False) -> mne.io.BaseRaw:
    """Open a recording, where possible without loading its samples. It keeps the file's clock: a gap is NaN."""
    with warnings.catch_warnings():
        if quiet:
            warnings.simplefilter("ignore", DataWarning)
        source = open_source(path)
    try:
        raw = source.in_mne()
    except UnreadableError:
        raise
    except Exception as error:  # MNE's readers fail in every way on damaged files.
        raise _unreadable(path, error) from None
    for channel, kind in zip(source.ch_names, source.types, strict=True) if source.knows_types else ():
        if kind != "eeg" and channel in raw.ch_names and raw.get_channel_types([channel]) == ["eeg"]:
            raw.set_channel_types({channel: "misc"}, on_unit_change="ignore", verbose="error")
    return _with_gaps(raw, source) if len(source.joints) > 1 else raw


def _with_gaps(raw: mne.io.BaseRaw, source: Source) -> mne.io.BaseRaw:
    """The recording on the file's own clock, with NaN in the gaps that MNE has closed."""
    sfreq = raw.info["sfreq"]
    if source.duration > max(MAX_GROWTH * raw.n_times / sfreq, MAX_SECONDS_WITH_GAPS):
        raise UnreadableError(f"{source}: its gaps are far longer than its signal. Split it at the gaps.")
    true_starts, closed_starts = np.rint(np.array(source.joints) * sfreq).astype(int).T
    n_samples = true_starts[-1] + raw.n_times - closed_starts[-1]
    signal = np.full((len(raw.ch_names), n_samples), np.nan)
    segments = np.split(raw.get_data(verbose="error"), closed_starts[1:], axis=1)
    for start, segment in zip(true_starts, segments, strict=True):
        signal[:, start : start + segment.shape[1]] = segment
    filled = mne.io.RawArray(signal, raw.info, verbose="error")
    filled.filenames = [source.path]
    return MneSource(filled).marked(filled, source.own_notes(), ())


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
    """The named channels of the recording at `path`: volts, (channels, samples)."""
    try:
        rows = [raw.ch_names.index(name) for name in names]
        return raw.get_data(rows, verbose="error")
    except Exception as error:  # MNE's readers fail in every way on damaged files.
        raise _unreadable(path, error) from None
