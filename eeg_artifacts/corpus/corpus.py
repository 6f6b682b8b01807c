"""A set of prepared recordings under one recipe."""

import copy
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from typing import Self

import numpy as np

from eeg_artifacts.corpus.prepared import MAJORITY, Prepared
from eeg_artifacts.corpus.splitting import BY_CLASS, KNOWN, assign
from eeg_artifacts.corpus.windows import as_rows, grid
from eeg_artifacts.errors import InputError, listing, warn
from eeg_artifacts.labels.marks import UNSURE
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.utils.files import digest_of, fingerprint

PARTS = ("train", "val", "test")
MAX_FRACTION_ERROR = 0.15  # A simulated corpus's own split may differ this much from the one asked for, without a word.
MAX_MINUTES = 120  # A summary gives a longer time in hours.


def _counted(count: int, noun: str) -> str:
    if count == 1:
        return f"1 {noun}"
    return f"{count} {noun}s"


class Window(np.ndarray):
    """An array that knows whether its data is real, so that a plot of it can say so."""

    kind: str


class Corpus:
    """Labelled recordings under one recipe: what `Data.load` and `Data.split` give.

    Its items are windows, with one row for each channel and then one for each class.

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
        self._recordings = list(recordings)
        self._reload = reload
        self.recipe = recipe
        self.kind = kind
        self.skipped = skipped or {}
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
        """One line on what the corpus holds, such as "real data, 6 recordings, 3 patients, 19 channels, 2.5 h"."""
        lengths = {recording.name: recording.n_samples for recording in self.recordings}
        minutes = sum(lengths.values()) / self.recipe.sfreq / 60
        duration = f"{minutes:.1f} min"
        if minutes >= MAX_MINUTES:
            duration = f"{minutes / 60:.1f} h"
        n_channels = len(set(self.channels))
        if self.recipe.takes_any_channels:
            n_channels = max(recording.n_channels for recording in self.recordings)
        facts = [
            f"{self.kind} data",
            _counted(len(lengths), "recording"),
            _counted(len(self.patients), "patient"),
            _counted(n_channels, "channel"),
            duration,
        ]
        text = ", ".join(facts)
        if self.skipped:
            text += f"; {len(self.skipped)} skipped"
        return text

    def __repr__(self) -> str:
        return f"<Corpus: {self.summary()}>"

    def __len__(self) -> int:
        return sum(len(grid(recording, self.recipe)) for recording in self.recordings)

    def __getitem__(self, index: int) -> np.ndarray:
        index = range(len(self))[index]  # Counts from the end and raises IndexError, as a list does.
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
        """A corpus like this one, with other recordings."""
        result = copy.copy(self)
        result._recordings = list(recordings)
        result.part = part
        return result

    def with_recipe(self, recipe: Recipe) -> "Corpus":
        """The same recordings under another recipe, such as a saved model's."""
        if recipe.replace(statistics=None) == self.recipe.replace(statistics=None):
            result: Corpus = copy.copy(self)
            result.recipe = recipe
        else:
            result = self._prepared_again(recipe)
        result.part = self.part
        result.skipped = self.skipped
        return result

    def _prepared_again(self, recipe: Recipe) -> "Corpus":
        if self._reload is None:
            raise InputError("These windows were prepared for another model. Load the recordings themselves.")
        # How labels and patients are spelt belongs to the corpus, not to the model.
        recipe = recipe.replace(
            label_map=recipe.label_map | self.recipe.label_map,
            patient_pattern=self.recipe.patient_pattern,
        )
        return self._reload(recipe, {recording.name for recording in self.recordings})

    def fingerprint(self) -> str:
        """A hash of the recordings' names, patients, samples and labels."""
        facts = []
        for recording in self.recordings:
            facts.append((recording.name, recording.patient, recording.digest, digest_of(recording.marks)))
        return fingerprint(facts)

    def amounts(self) -> np.ndarray:
        """For each recording: its samples whose labels are known, then those of each class on any channel."""
        n_classes = len(self.recipe.classes)
        amounts = np.zeros((len(self.recordings), 1 + n_classes), np.int64)
        for row, recording in zip(amounts, self.recordings, strict=True):
            is_marked = recording.raster(0, recording.n_samples, n_classes) >= MAJORITY
            is_known = ~is_marked[UNSURE]
            if self.recipe.targets.by_channel:  # One dead channel leaves the others known.
                by_channel = recording.channel_raster(0, recording.n_samples, n_classes)
                is_known = ~by_channel[:, :, UNSURE].all(axis=(0, 1))
            row[KNOWN] = is_known.sum()
            row[BY_CLASS] = (is_marked[:n_classes] & is_known).sum(axis=1)
        return amounts

    def amounts_by_patient(self) -> np.ndarray:
        """The `amounts` of each patient, in the order of `patients`."""
        patients = self.patients
        rows = np.searchsorted(patients, [recording.patient for recording in self.recordings])
        amounts = np.zeros((len(patients), 1 + len(self.recipe.classes)))
        np.add.at(amounts, rows, self.amounts())
        amounts[:, KNOWN] = np.maximum(amounts[:, KNOWN], 1)
        return amounts

    def divide(self, fractions: Sequence[float], parts: Sequence[str], seed: int) -> list[Self]:
        """One corpus for each fraction, under the name in `parts`, with no patient in two."""
        mixed_for = {recording.part for recording in self.recordings}
        if mixed_for == set(PARTS) and "test" in parts:
            return self._divide_as_mixed(fractions, parts)
        if None not in mixed_for:
            warn(
                "These mixtures were split before they were mixed. Dividing them again shares artifacts between parts."
            )
        patients = self.patients
        n_needed = np.count_nonzero(fractions)
        if len(patients) < n_needed:
            raise InputError(
                f"Too few patients: a split by patient needs {n_needed}, and there are {len(patients)} "
                f"({listing(patients)}). Add recordings, or set `patient_pattern` if a file's patient is not the "
                "text before its first underscore."
            )
        amounts = self.amounts_by_patient()
        n_labelled = amounts[:, BY_CLASS].any(axis=1).sum()
        if n_labelled < n_needed:
            classes = listing(self.recipe.classes)
            warn(f"Only {n_labelled} patients have {classes} labels, so some part of the split has none.")

        indices = dict(zip(patients, assign(amounts, fractions, seed), strict=True))
        corpora = []
        for index, part in enumerate(parts):
            members = [recording for recording in self.recordings if indices[recording.patient] == index]
            corpora.append(self.with_recordings(members, part))
        return corpora

    def _divide_as_mixed(self, fractions: Sequence[float], parts: Sequence[str]) -> list[Self]:
        """A simulated corpus keeps its split: any other would put one person's artifacts on both sides."""
        members = defaultdict(list)
        for recording in self.recordings:
            if recording.part in parts:
                members[recording.part].append(recording)
            else:
                members["train"].append(recording)
        actual = [len(members[part]) / len(self.recordings) for part in parts]
        if not np.allclose(actual, fractions, atol=MAX_FRACTION_ERROR):
            warn("This corpus was split before it was mixed. That split is kept in place of the asked shares.")
        return [self.with_recordings(members[part], part) for part in parts]

    def joined(self, others: Sequence[Self], part: str) -> Self:
        """One corpus with the recordings of this one and the others."""
        recordings = list(self.recordings)
        for other in others:
            recordings.extend(other.recordings)
        return self.with_recordings(recordings, part)

    def statistics(self) -> tuple[float, float]:
        """One mean and one standard deviation over all channels and recordings, in microvolts."""
        count = 0
        total = 0.0
        total_of_squares = 0.0
        for recording in self.recordings:
            signal = recording.read(0, recording.n_samples).astype(float)
            count += signal.size
            total += signal.sum()
            total_of_squares += np.square(signal).sum()
        mean = total / count
        return mean, float(np.sqrt(total_of_squares / count - mean**2))
