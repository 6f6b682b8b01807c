"""A recording after the recipe: filtered, resampled and in microvolts, but not yet normalised or windowed."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eeg_artifacts.corpus.unknown import unknown_time, unseen_pairs
from eeg_artifacts.errors import InputError, UnreadableError, listing, warn
from eeg_artifacts.formats.recording import Recording
from eeg_artifacts.labels.intervals import Interval
from eeg_artifacts.labels.marks import CHANNEL, EVERY, KIND, UNSURE, rasterise, to_marks
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.signals.channels import canonical, derivation
from eeg_artifacts.signals.dropouts import bridged, find_flat
from eeg_artifacts.signals.filters import band_pass, resample
from eeg_artifacts.signals.normalisation import center_and_scale, smooth_outliers
from eeg_artifacts.signals.units import check_unit
from eeg_artifacts.utils.files import digest_of

MAJORITY = 0.5  # The fraction of raters from which a sample counts as marked.


@dataclass(frozen=True, eq=False)
class Prepared:
    """One recording, ready to be cut into windows.

    Attributes
    ----------
    name, patient : str
        The file's path within its corpus, and whose it is.
    digest : str
        A hash of the samples as they were recorded.
    n_samples : int
        At the recipe's rate.
    center, scale : ndarray, shape (channels,)
        The microvolts that normalising subtracts, and those by which it then divides.
    marks : ndarray, shape (marks, 5)
        The labels, with the columns of `labels.marks`.
    n_raters : int
        How many people labelled it.
    arrays : dict
        `signal` and, where needed, `clean` and `unfiltered`. Each is (samples, channels) of microvolts or its file.
    ch_names : list of str
        The channels' standard names.
    column : int, optional
        The one column of the arrays that is read, if a channel stands as a recording of its own.
    part : str, optional
        The part of the split for which a simulated recording was mixed.
    sites : list of str
        Names that give the channels' positions, where their own may not, as on a BioSemi cap.
    """

    name: str
    patient: str
    digest: str
    n_samples: int
    center: np.ndarray
    scale: np.ndarray
    marks: np.ndarray
    n_raters: int
    arrays: Mapping[str, np.ndarray | Path]
    ch_names: Sequence[str] = ()
    column: int | None = None
    part: str | None = None
    sites: Sequence[str] = ()

    @property
    def n_channels(self) -> int:
        return len(self.scale)

    @property
    def artifact_marks(self) -> np.ndarray:
        """The marks of the recipe's classes."""
        return self.marks[self.marks[:, KIND] >= 0]

    @property
    def has_unknown(self) -> bool:
        """Whether the labels of any of its time are unknown."""
        return bool((self.marks[:, KIND] == UNSURE).any())

    def read(self, start: int, stop: int, key: str = "signal") -> np.ndarray:
        """A copy of part of one of the `arrays`: microvolts, (samples, channels)."""
        array = self.arrays[key]
        if isinstance(array, Path):
            array = self._map(array)
        if self.column is None:
            return np.array(array[start:stop])
        return np.array(array[start:stop, [self.column]])

    def _map(self, path: Path) -> np.ndarray:
        """Map a file for one read alone: pages of a map that stays open count as the process's memory."""
        try:
            return np.load(path, mmap_mode="r")
        except FileNotFoundError:
            raise InputError(f"{self.name}: it changed, or the store was emptied. Load the corpus again.") from None

    def raster(self, start: int, stop: int, n_classes: int) -> np.ndarray:
        """The fraction of raters who marked each (kind, sample) on any channel."""
        by_rater = rasterise(self.marks, self.n_raters, start, stop, n_classes)[:, 0]
        return by_rater.mean(axis=0, dtype=np.float32)

    def channel_raster(self, start: int, stop: int, n_classes: int) -> np.ndarray:
        """Whether each (rater, channel, kind, sample) is marked."""
        return rasterise(self.marks, self.n_raters, start, stop, n_classes, self.n_channels)

    def channel(self, index: int) -> "Prepared":
        """One channel as a recording of its own."""
        applies = np.isin(self.marks[:, CHANNEL], (index, EVERY))
        marks = self.marks[applies]
        marks[:, CHANNEL] = 0
        return dataclasses.replace(
            self,
            marks=marks,
            column=index,
            center=self.center[[index]],
            scale=self.scale[[index]],
            ch_names=self.ch_names[index : index + 1],
            sites=self.sites[index : index + 1],
        )


def split_channels(recordings: Sequence[Prepared]) -> list[Prepared]:
    """Every channel of these recordings as a recording of its own."""
    channels = []
    for recording in recordings:
        for index in range(recording.n_channels):
            channels.append(recording.channel(index))
    return channels


class _Screened(NamedTuple):
    """A recording once its NaN, flat time and unit have been dealt with."""

    signal: np.ndarray  # The recorded channels, with NaN bridged.
    matrix: np.ndarray  # Makes the recipe's channels from those, in volts.
    invalid: np.ndarray  # Where the recipe's channels are flat or NaN: (channels, samples).
    intervals: list[Interval]  # The labels, and the time whose labels are unknown.


def _screen(recording: Recording, recipe: Recipe, channels: list[str], matrix: np.ndarray) -> _Screened:
    is_missing = ~np.isfinite(recording.signal)
    signal = bridged(recording.signal, is_missing)
    is_used = matrix.any(axis=0)
    unit = check_unit(recording.signal[is_used], recording.sfreq)
    if unit.problem:
        warn(f"{recording.name}: {unit.problem}")
        matrix = matrix * unit.factor

    # A derived channel is missing wherever one of its electrodes is.
    missing = np.array([is_missing[weights != 0].any(axis=0) for weights in matrix])
    flat = find_flat(matrix @ signal, recording.sfreq + 1)  # For a second or more.
    invalid = missing | flat
    is_dead = invalid.all(axis=1)
    if is_dead.all():
        raise UnreadableError(f"{recording.name}: every channel is flat or NaN. Move it out of the folder.")
    if is_dead.any():
        dead = listing(np.array(channels)[is_dead])
        warn(f"{recording.name}: {dead} is flat or NaN throughout, and counts as zero.")

    intervals = list(recording.intervals)
    if recipe.labels_channels:
        intervals += unseen_pairs(recording.intervals, recording.ch_names, channels)
    intervals += unknown_time(recording, recipe, channels, missing, flat)
    return _Screened(signal, matrix, invalid, intervals)


def _filter(signal: np.ndarray, sfreq: float, recipe: Recipe, lowpass: float | None) -> np.ndarray:
    """Resample and filter as the recipe says, but with this low-pass."""
    signal = resample(signal, sfreq, recipe.sfreq)
    return band_pass(signal, recipe.sfreq, recipe.highpass, lowpass, notches=recipe.notch, order=recipe.filter_order)


def _valid_samples(invalid: np.ndarray, n_samples: int) -> np.ndarray:
    """Where each channel is neither flat nor NaN, once it has been resampled to `n_samples`."""
    if not invalid.any():
        return np.ones((len(invalid), n_samples), bool)
    nearest = np.linspace(0, invalid.shape[1] - 1, n_samples).astype(int)
    return ~invalid[:, nearest]


def apply_recipe(recording: Recording, recipe: Recipe, *, screen: bool = True) -> Prepared:
    """Derive a recipe's channels from a recording, resample and filter them, and measure their size.

    Parameters
    ----------
    recording : Recording
        In volts.
    recipe : Recipe
        Without `channels`, all of the recording's are taken.
    screen : bool
        Whether to look for NaN, flat channels and a wrong unit. Simulated recordings need none of that.

    Returns
    -------
    Prepared
        With its arrays in memory.
    """
    if recipe.normalisation == "given":
        raise InputError(
            "This model was trained on ready-made windows, so it does not know how to prepare recordings. Give it such "
            "windows, prepare them in Python with a `Data` of your choice, or set data.normalisation to fine-tune it."
        )
    channels = list(recipe.channels or map(canonical, recording.ch_names))
    matrix = derivation(channels, recording.ch_names, recording.name)
    if screen:
        signal, matrix, invalid, intervals = _screen(recording, recipe, channels, matrix)
    else:
        signal = recording.signal
        invalid = np.zeros((len(channels), 1), bool)
        intervals = recording.intervals

    is_alive = ~np.asarray(invalid.all(axis=1))
    if recipe.montage == "average":
        if len(set(channels)) < 2:
            raise InputError(
                f"{recording.name}: a lone channel less its average is zero. Set data.montage to recorded."
            )
        matrix = matrix - matrix[is_alive].mean(axis=0)
    to_microvolts = matrix * 1e6 * is_alive[:, None]

    sfreq = recording.sfreq
    arrays = {"signal": _filter(to_microvolts @ signal, sfreq, recipe, recipe.lowpass)}
    if recipe.targets.takes_clean and recording.clean is not None:
        arrays["clean"] = _filter(to_microvolts @ recording.clean, sfreq, recipe, recipe.lowpass)
    if recipe.muscle_ratio:
        arrays["unfiltered"] = _filter(to_microvolts @ signal, sfreq, recipe, None)

    n_samples = arrays["signal"].shape[1]
    valid = _valid_samples(invalid, n_samples)
    center, scale = center_and_scale(arrays["signal"], valid, recipe.sfreq, recipe.normalisation)
    if recipe.smooth_outliers:
        arrays["signal"] = smooth_outliers(arrays["signal"])
    marks, n_raters = to_marks(intervals, recipe.classes, channels, recipe.sfreq, n_samples)
    return Prepared(
        name=recording.name,
        patient=recording.patient,
        digest=digest_of(recording.signal),
        n_samples=n_samples,
        center=center.astype(np.float32),
        scale=scale.astype(np.float32),
        marks=marks,
        n_raters=n_raters,
        ch_names=channels,
        arrays={key: np.ascontiguousarray(array.T, np.float32) for key, array in arrays.items()},
    )
