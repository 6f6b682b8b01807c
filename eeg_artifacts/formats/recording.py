"""Whole recordings in memory, as training, simulation and `preprocess` read them."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np

from eeg_artifacts.errors import DataWarning, UnreadableError, first_line
from eeg_artifacts.formats.discovery import TRUTH
from eeg_artifacts.formats.mne_source import MneSource
from eeg_artifacts.formats.opening import open_source
from eeg_artifacts.formats.picks import choose_eeg, sites_of
from eeg_artifacts.formats.source import Source
from eeg_artifacts.labels.intervals import Interval
from eeg_artifacts.signals.channels import canonical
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


class OpenedEeg(NamedTuple):
    """A recording whose samples have not been read, and which of its channels are EEG."""

    raw: mne.io.BaseRaw
    ch_names: list[str]  # The scalp EEG.
    sites: list[str]  # For each of those, a name that gives its position where that is known.
    doubtful: list[str]  # Channels that were left out by a guess, of which the user should be told.
    voltages: list[str]  # All that the user may ask for by name, since the file gives them no other type.


def truth_path(path: Path) -> Path:
    """Where the clean signal of a simulated recording lies."""
    return path.with_name(stem(path) + TRUTH + path.suffix)


def patient_of(path: Path) -> str:
    """The text before the first underscore in a file's name."""
    return stem(path).split("_")[0]


def _open(path: Path, *, quiet: bool) -> tuple[Source, mne.io.BaseRaw]:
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
    if len(source.joints) > 1:
        raw = _with_gaps(raw, source)
    return source, raw


def open_raw(path: Path, *, quiet: bool = False) -> mne.io.BaseRaw:
    """Open a recording, where possible without loading its samples. It keeps the file's clock: a gap is NaN."""
    _, raw = _open(path, quiet=quiet)
    return raw


def _names_in_raw(source: Source, raw: mne.io.BaseRaw) -> dict[int, str]:
    """What MNE calls each row of a source. It may spell a name otherwise, or lack a column that holds no numbers."""
    names = {}
    for row, name in enumerate(source.ch_names):
        if name in raw.ch_names:
            names[row] = name
        elif len(raw.ch_names) == len(source.ch_names):
            names[row] = raw.ch_names[row]
    return names


def open_eeg(path: Path, wanted: Sequence[str] = ()) -> OpenedEeg:
    """Open a recording as `open_raw` does, and choose its EEG as the cleaner does.

    A recording is refused if it has neither EEG nor any of the channels that the user `wanted`.
    """
    source, raw = _open(path, quiet=False)
    names = _names_in_raw(source, raw)
    choice = choose_eeg(source)
    rows = [row for row in choice.eeg if row in names]
    voltages = [name for row, name in names.items() if source.types[row] == "eeg"]
    asked_for = set(map(canonical, wanted))
    if not rows and not asked_for.intersection(map(canonical, voltages)):
        raise UnreadableError(f"{path}: holds no EEG channel. Move it out of the folder.")
    return OpenedEeg(
        raw=raw,
        ch_names=[names[row] for row in rows],
        sites=sites_of(source, rows),
        doubtful=[names[row] for row in choice.doubtful if row in names],
        voltages=voltages,
    )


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


def read_samples(raw: mne.io.BaseRaw, names: list[str], path: Path) -> np.ndarray:
    """The named channels of the recording at `path`: volts, (channels, samples)."""
    try:
        rows = [raw.ch_names.index(name) for name in names]
        return raw.get_data(rows, verbose="error")
    except Exception as error:  # MNE's readers fail in every way on damaged files.
        raise _unreadable(path, error) from None
