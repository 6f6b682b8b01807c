"""A recording after the recipe: filtered, resampled and in microvolts, but not yet normalised or windowed."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from eeg_artifacts.errors import InputError, UnreadableError, listing, warn
from eeg_artifacts.formats.recording import Recording, seems_unitless
from eeg_artifacts.labels.intervals import ALL_CHANNELS, Interval
from eeg_artifacts.labels.marks import CHANNEL, EVERY, KIND, UNSURE, rasterise, to_marks
from eeg_artifacts.labels.vocabulary import CLEAN, UNKNOWN
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.signals.channels import TCP, canonical, derivation, electrodes
from eeg_artifacts.signals.dropouts import bridged, find_flat
from eeg_artifacts.signals.filters import band_pass, resample
from eeg_artifacts.signals.normalisation import center_and_scale, smooth_outliers
from eeg_artifacts.utils.files import digest_of
from eeg_artifacts.utils.masks import find_runs


@dataclass(frozen=True, eq=False)
class Prepared:
    """`arrays` holds `signal` and, where needed, `clean` and `unfiltered`, each (samples, channels) or its file."""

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

    def read(self, start: int, stop: int, key: str = "signal") -> np.ndarray:
        array = self.arrays[key]
        if isinstance(array, Path):
            # Mapped for this read alone: pages of a map that stays open count as the process's memory.
            try:
                array = np.load(array, mmap_mode="r")
            except FileNotFoundError:
                raise InputError(f"{self.name}: it changed, or the store was emptied. Load the corpus again.") from None
        assert isinstance(array, np.ndarray)
        return np.array(array[start:stop] if self.column is None else array[start:stop, [self.column]])

    def raster(self, start: int, stop: int, n_classes: int) -> np.ndarray:
        """The share of raters who marked each (kind, sample) on any channel."""
        return rasterise(self.marks, self.n_raters, start, stop, n_classes)[:, 0].mean(axis=0, dtype=np.float32)

    def channel_raster(self, start: int, stop: int, n_classes: int) -> np.ndarray:
        return rasterise(self.marks, self.n_raters, start, stop, n_classes, len(self.scale))

    def channel(self, index: int) -> "Prepared":
        """One channel as a recording of its own."""
        marks = self.marks[np.isin(self.marks[:, CHANNEL], (index, EVERY))]
        marks[:, CHANNEL] = 0
        own: dict[str, Any] = {
            "center": self.center[[index]],
            "scale": self.scale[[index]],
            "ch_names": self.ch_names[index : index + 1],
        }
        return dataclasses.replace(self, marks=marks, column=index, **own)

    @property
    def artifact_marks(self) -> np.ndarray:
        return self.marks[self.marks[:, KIND] >= 0]

    @property
    def has_unknown(self) -> bool:
        return bool((self.marks[:, KIND] == UNSURE).any())


def _unknown_time(
    recording: Recording, recipe: Recipe, channels: list[str], missing: np.ndarray, flat: np.ndarray
) -> list[Interval]:
    """Time that cannot be learnt from or scored: NaN, and flat stretches that nobody labelled as an artifact."""
    per_channel = recipe.labels_channels
    dead = (missing | flat).all(axis=1)
    if flat[~dead].any():
        labelled = [interval for interval in recording.intervals if interval.label not in (CLEAN, UNKNOWN)]
        marks, _ = to_marks([i._replace(rater="") for i in labelled], (), channels, recording.sfreq, flat.shape[1])
        flat = flat & ~(rasterise(marks, 1, 0, flat.shape[1], 0, len(channels))[0].any(axis=1) & per_channel)
    if per_channel:
        masks = dict(zip(channels, missing | flat | dead[:, None], strict=True))
    else:
        masks = {ALL_CHANNELS: missing[~dead].any(axis=0) | flat[~dead].all(axis=0)}
    return [
        Interval(name, start, stop, UNKNOWN)
        for name, mask in masks.items()
        for start, stop in find_runs(mask) / recording.sfreq
    ]


def _unseen_pairs(recording: Recording, channels: list[str]) -> list[Interval]:
    """A pair that the labels' montage lacks is not known to be clean while a pair with one of its electrodes is not."""
    labelled = [i for i in recording.intervals if len(electrodes(i.channel)) == 2 and i.label != CLEAN]
    named = {frozenset(electrodes(interval.channel)) for interval in labelled}
    tcp, own = ({frozenset(electrodes(name)) for name in names} for names in (TCP, recording.ch_names))
    seen = named | own | (tcp if named <= tcp else set())
    return [
        interval._replace(channel=name, label=UNKNOWN)
        for name in channels
        if len(electrodes(name)) == 2 and frozenset(electrodes(name)) not in seen
        for interval in labelled
        if set(electrodes(name)) & set(electrodes(interval.channel))
    ]


def apply_recipe(recording: Recording, recipe: Recipe, *, screen: bool = True) -> Prepared:
    """Run the recipe. Simulated recordings skip the `screen` for NaN and flat channels."""
    if recipe.normalisation == "given":
        raise InputError(
            "This model was trained on ready-made windows, so it does not know how to prepare recordings. Give it such "
            "windows, prepare them in Python with a `Data` of your choice, or set data.normalisation to fine-tune it."
        )
    channels = list(recipe.channels or map(canonical, recording.ch_names))
    matrix = derivation(channels, recording.ch_names, recording.name)
    signal, intervals = recording.signal, recording.intervals
    dead, invalid = np.zeros(len(channels), bool), None
    if screen:
        missing = ~np.isfinite(signal)
        signal = bridged(signal, missing)
        if seems_unitless(signal):
            warn(f"{recording.name}: has no unit or a wrong one. Taken as microvolts.")
            matrix = matrix * 1e-6
        missing = np.array([missing[row != 0].any(axis=0) for row in matrix])
        flat = find_flat(matrix @ signal, recording.sfreq + 1)  # For a second or more.
        invalid = missing | flat
        dead = invalid.all(axis=1)
        if dead.all():
            raise UnreadableError(f"{recording.name}: every channel is flat or NaN. Move it out of the folder.")
        if dead.any():
            warn(
                f"{recording.name}: {listing(np.array(channels)[dead])} is flat or NaN throughout, and counts as zero."
            )
        if recipe.labels_channels:
            intervals = intervals + _unseen_pairs(recording, channels)
        intervals = intervals + _unknown_time(recording, recipe, channels, missing, flat)
    if recipe.montage == "average":
        if len(set(channels)) < 2:
            raise InputError(
                f"{recording.name}: a lone channel less its average is zero. Set data.montage to recorded."
            )
        matrix = matrix - matrix[~dead].mean(axis=0)
    matrix = matrix * 1e6 * ~dead[:, None]

    def condition(signal: np.ndarray, lowpass: float | None) -> np.ndarray:
        signal = resample(matrix @ signal, recording.sfreq, recipe.sfreq)
        return band_pass(
            signal, recipe.sfreq, recipe.highpass, lowpass, notches=recipe.notch, order=recipe.filter_order
        )

    arrays = {"signal": condition(signal, recipe.lowpass)}
    if recipe.targets.takes_clean and recording.clean is not None:
        arrays["clean"] = condition(recording.clean, recipe.lowpass)
    if recipe.muscle_ratio:
        arrays["unfiltered"] = condition(signal, None)
    n_samples = arrays["signal"].shape[1]
    valid = np.ones(arrays["signal"].shape, bool)
    if invalid is not None and invalid.any():
        valid = ~invalid[:, np.linspace(0, invalid.shape[1] - 1, n_samples).astype(int)]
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
