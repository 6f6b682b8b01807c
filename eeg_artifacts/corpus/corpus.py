"""A set of prepared recordings under one recipe."""

import copy
from collections.abc import Callable, Collection, Sequence
from typing import Self

import numpy as np

from eeg_artifacts.corpus import splitting
from eeg_artifacts.corpus.prepared import Prepared
from eeg_artifacts.corpus.windows import as_rows, grid
from eeg_artifacts.errors import InputError, listing, warn
from eeg_artifacts.labels.marks import UNSURE
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.utils.files import digest_of, fingerprint

PARTS = ("train", "val", "test")


class Window(np.ndarray):
    """An array that knows whether its data is real, so that a plot of it can say so."""

    kind: str


class Corpus:
    """Labelled recordings under one recipe: what `Data.load` and `Data.split` give.

    Its items are windows in the original's layout: one row for each channel, then one for each class.

    Attributes
    ----------
    patients, channels : list of str
        Who is in it, and the model's inputs.
    kind : str
        Whether the data is real, semi-simulated or synthetic.
    skipped : dict
        The files that could not be used, each with its reason.

    Examples
    --------
    >>> corpus = Data().load("my/recordings")
    >>> print(corpus.summary(), corpus[0].shape)
    """

    aligned = False  # Whether windows must keep to their grid in training, as in recordings made of segments.

    def __init__(
        self,
        recordings: Sequence[Prepared],
        recipe: Recipe,
        *,
        kind: str,
        skipped: dict[str, str] | None = None,
        reload: Callable[[Recipe, Collection[str]], "Corpus"] | None = None,
    ) -> None:
        self._recordings, self._reload = list(recordings), reload
        self.recipe, self.kind, self.skipped = recipe, kind, skipped or {}
        self.part: str | None = None

    @property
    def recordings(self) -> list[Prepared]:
        return self._recordings

    @property
    def patients(self) -> list[str]:
        return sorted({recording.patient for recording in self.recordings})

    @property
    def channels(self) -> list[str]:
        return list(self.recipe.inputs)

    def summary(self) -> str:
        minutes = sum({r.name: r.n_samples for r in self.recordings}.values()) / self.recipe.sfreq / 60
        length = f"{minutes / 60:.1f} h" if minutes >= 120 else f"{minutes:.1f} min"
        counts = {
            "recording": len({recording.name for recording in self.recordings}),
            "patient": len(self.patients),
            "channel": len(set(self.channels))
            if self.channels != ["any"]
            else max(len(r.scale) for r in self.recordings),
        }
        counted = ", ".join(f"{count} {noun}{'s' * (count != 1)}" for noun, count in counts.items())
        return f"{self.kind} data, {counted}, {length}" + (f"; {len(self.skipped)} skipped" if self.skipped else "")

    def __repr__(self) -> str:
        return f"<Corpus: {self.summary()}>"

    def __len__(self) -> int:
        return sum(len(grid(recording, self.recipe)) for recording in self.recordings)

    def __getitem__(self, index: int) -> np.ndarray:
        index = range(len(self))[index]
        for recording in self.recordings:
            starts = grid(recording, self.recipe)
            if index < len(starts):
                break
            index -= len(starts)
        window = as_rows(recording, self.recipe, starts[index]).view(Window)
        window.kind = self.kind
        return window

    def for_pass(self, number: int) -> "Corpus":
        """The recordings for one pass of training. A simulated corpus makes new ones."""
        return self

    def with_recordings(self, recordings: Sequence[Prepared], part: str | None) -> Self:
        result = copy.copy(self)
        result._recordings, result.part = list(recordings), part
        return result

    def with_recipe(self, recipe: Recipe) -> "Corpus":
        """The same recordings under another recipe, such as a saved model's."""
        if recipe.replace(statistics=None) == self.recipe.replace(statistics=None):
            result: Corpus = copy.copy(self)
            result.recipe = recipe
        else:
            result = self._prepared_again(recipe)
        result.part, result.skipped = self.part, self.skipped
        return result

    def _prepared_again(self, recipe: Recipe) -> "Corpus":
        if self._reload is None:
            raise InputError("These windows were prepared for another model. Load the recordings themselves.")
        # How labels and patients are spelt belongs to the corpus, not to the model.
        spelling = {
            "label_map": recipe.label_map | self.recipe.label_map,
            "patient_pattern": self.recipe.patient_pattern,
        }
        return self._reload(recipe.replace(**spelling), {recording.name for recording in self.recordings})

    def fingerprint(self) -> str:
        return fingerprint([(r.name, r.patient, r.digest, digest_of(r.marks)) for r in self.recordings])

    def amounts(self) -> np.ndarray:
        """For each recording: its samples whose labels are known, then those of each class on any channel."""
        rows, n_classes = [], len(self.recipe.classes)
        for recording in self.recordings:
            raster = recording.raster(0, recording.n_samples, n_classes) >= 0.5
            if self.recipe.targets.by_channel:  # One dead channel leaves the others known.
                by_channel = recording.channel_raster(0, recording.n_samples, n_classes)
                raster[UNSURE] = by_channel[:, :, UNSURE].all(axis=(0, 1))
            rows.append([(~raster[UNSURE]).sum(), *(raster[:n_classes] & ~raster[UNSURE]).sum(axis=1)])
        return np.array(rows, np.int64).reshape(-1, n_classes + 1)

    def divide(self, shares: Sequence[float], parts: Sequence[str], seed: int) -> list[Self]:
        """One corpus for each share, with no patient in two."""
        patients, needed = self.patients, np.count_nonzero(shares)
        own = {recording.part for recording in self.recordings}
        if own == set(PARTS) and "test" in parts:
            return self._as_mixed(shares, parts)
        if None not in own:
            warn(
                "These mixtures were split before they were mixed. Dividing them again shares artifacts between parts."
            )
        if len(patients) < needed:
            raise InputError(
                f"Too few patients: a split by patient needs {needed}, and there are {len(patients)} "
                f"({listing(patients)}). Add recordings, or set `patient_pattern` if a file's patient is not the "
                "text before its first underscore."
            )
        amounts = np.zeros((len(patients), len(self.recipe.classes) + 1))
        np.add.at(amounts, np.searchsorted(patients, [r.patient for r in self.recordings]), self.amounts())
        amounts[:, 0] = np.maximum(amounts[:, 0], 1)
        if (count := amounts[:, 1:].any(axis=1).sum()) < needed:
            warn(
                f"Only {count} patients have {listing(self.recipe.classes)} labels, so some part of the split has none."
            )
        owner = dict(zip(patients, splitting.assign(amounts, shares, seed), strict=True))
        return [
            self.with_recordings([r for r in self.recordings if owner[r.patient] == index], part)
            for index, part in enumerate(parts)
        ]

    def _as_mixed(self, shares: Sequence[float], parts: Sequence[str]) -> list[Self]:
        """A simulated corpus keeps its split: any other would put one person's artifacts on both sides."""
        places = [recording.part if recording.part in parts else "train" for recording in self.recordings]
        if not np.allclose([places.count(part) / len(places) for part in parts], shares, atol=0.15):
            warn("This corpus was split before it was mixed. That split is kept in place of the asked shares.")
        pairs = list(zip(self.recordings, places, strict=True))
        return [self.with_recordings([each for each, place in pairs if place == part], part) for part in parts]

    def joined(self, others: Sequence[Self], part: str) -> Self:
        return self.with_recordings([r for corpus in (self, *others) for r in corpus.recordings], part)

    def statistics(self) -> tuple[float, float]:
        """One mean and deviation over all channels and recordings."""
        count = total = squares = 0.0
        for recording in self.recordings:
            signal = recording.read(0, recording.n_samples).astype(float)
            count, total, squares = count + signal.size, total + signal.sum(), squares + np.square(signal).sum()
        return total / count, float(np.sqrt(squares / count - (total / count) ** 2))
