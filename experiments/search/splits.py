"""A run's data: its folds of training and validation patients, and its test patients."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, NotRequired, TypedDict, cast

import numpy as np

from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.corpus.loading import load_corpus
from eeg_artifacts.corpus.store import default_store
from eeg_artifacts.data import Data, as_corpus, with_statistics
from eeg_artifacts.errors import InputError, listing, warn
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.simulation.mixtures import Mixtures
from eeg_artifacts.targets import TargetForm
from eeg_artifacts.utils.files import fingerprint
from experiments.config.schema import Config, Split
from experiments.search.records import DataSummary

_PICKLE_TARGETS = TargetForm()  # The original's pickle has the plainest form: each class at each time step.
_ALL_CORES = -1


class Fold(NamedTuple):
    """The patients that one network is trained on, and those that it is validated on."""

    train: Corpus
    val: Corpus


class Origin(NamedTuple):
    """What `load_splits` was given, from which a worker loads the same data."""

    path: Path | None
    recipe: Recipe


class StoredTestSet(TypedDict):
    """How a checkpoint finds its test patients again.

    A folder's test recordings are named. Mixtures and a pickle's windows have no files of their own, so they are made
    and divided again from the last three keys.
    """

    data: str | None
    fingerprint: str
    recordings: NotRequired[list[str]]
    seed: NotRequired[int]
    split: NotRequired[dict[str, Any]]
    simulation: NotRequired[dict[str, Any]]


@dataclass
class Splits:
    """A run's folds and its test patients. The original's calls bring their own data, and lack the last two fields."""

    folds: list[Fold]
    test: Corpus
    test_set: StoredTestSet | None = None
    origin: Origin | None = None

    @property
    def recipe(self) -> Recipe:
        """The recipe, with the channels and the statistics that the corpus has settled."""
        return self.folds[0].train.recipe

    def fingerprint(self) -> str:
        """Tell this data and this division of it from any other."""
        first = self.folds[0]
        vals = [fold.val for fold in self.folds]
        parts = [first.train, first.val, *vals, self.test]
        return fingerprint([corpus.fingerprint() for corpus in parts])

    def describe(self) -> DataSummary:
        """Say who is in each part, for `results.json`."""
        folds = []
        for fold in self.folds:
            folds.append({"train": named_patients(fold.train), "val": named_patients(fold.val)})
        split: dict[str, Any] = {"folds": folds}
        if len(folds) == 1:
            split = folds[0]
        split["test"] = named_patients(self.test)
        return DataSummary(kind=self.test.kind, split=split, skipped=self.test.skipped)

    def check(self) -> None:
        """Refuse a fold with nothing to learn from or to validate on, and warn of a patient in two parts."""
        for fold in self.folds:
            _check_has_artifacts(fold.train, "training")
            _check_has_artifacts(fold.val, "validation")
        train = set(named_patients(self.folds[0].train))
        val = set(named_patients(self.folds[0].val))
        test = set(named_patients(self.test))
        in_two_parts = (train & val) | (train & test) | (val & test)
        if in_two_parts:
            warn(f"{listing(sorted(in_two_parts))} is in two parts of the split, which inflates the scores.")


def _check_has_artifacts(corpus: Corpus, part: str) -> None:
    if not any(len(recording.artifact_marks) for recording in corpus.recordings):
        raise InputError(
            f"Too few patients with artifacts: the {part} part has no {listing(corpus.recipe.classes)} "
            "label. Add labelled recordings, or set `classes` to the types that the labels have."
        )


def named_patients(corpus: Corpus) -> list[str]:
    """List a corpus's patients. Ready-made windows have none."""
    return [name for name in corpus.patients if name]


def labelled_subset(corpus: Corpus, fraction: float, seed: int) -> Corpus:
    """Keep a fraction of the recordings, and at least one.

    They are the first of one seeded shuffle, so a smaller fraction is part of every larger one.
    """
    if fraction == 1:
        return corpus
    n_recordings = len(corpus.recordings)
    n_kept = max(round(fraction * n_recordings), 1)
    order = np.random.default_rng(seed).permutation(n_recordings)
    recordings = [corpus.recordings[index] for index in sorted(order[:n_kept])]
    subset = Corpus(recordings, corpus.recipe, kind=corpus.kind)
    subset.aligned = corpus.aligned
    return subset


def data_for(recipe: Recipe, simulation: dict[str, Any], seed: int) -> Data:
    """Make the loader for a recipe. `simulation` holds the keys of that section which were given."""
    return Data(seed=seed, simulation=simulation, **recipe.model_dump())


def load_splits(path: Path | None, recipe: Recipe, config: Config) -> Splits:
    """Load a run's data, and divide it by patient.

    Parameters
    ----------
    path : Path or None
        A labelled corpus, a folder of sources or the original pickle. Without it the data is synthetic.
    recipe : Recipe
        From `recipe_for`.
    config : Config
        Gives the `seed`, the `simulation` and the `split`.

    Returns
    -------
    Splits
    """
    simulation = config.simulation.model_dump(mode="json", exclude_unset=True)
    data = data_for(recipe, simulation, config.seed)
    loaded = data.load(path)
    is_pickle = not isinstance(loaded, Corpus)
    if is_pickle and recipe.targets != _PICKLE_TARGETS:
        raise InputError(f"{path}: a pickle has labels for time steps only. Give this model a folder of recordings.")
    splits = _divide(data, loaded, config.split, config.seed)

    test_set = StoredTestSet(data=absolute_text(path), fingerprint=splits.test.fingerprint())
    if is_pickle or isinstance(loaded, Mixtures):
        test_set["seed"] = config.seed
        test_set["split"] = config.split.to_json()
        test_set["simulation"] = simulation
    else:
        test_set["recordings"] = sorted({recording.name for recording in splits.test.recordings})
    return Splits(splits.folds, splits.test, test_set, Origin(path, recipe))


def load_test_set(test_set: Mapping[str, Any], recipe: Recipe) -> Corpus:
    """Load a checkpoint's own test patients from its card's `test_set` and `recipe`, and warn if they have changed."""
    stored = cast(StoredTestSet, test_set)
    path = optional_path(stored["data"])
    if path and not path.exists():
        raise InputError(f"{path}: the run's corpus is no longer there. Restore it, or name a corpus with --data.")
    if path and "recordings" in stored:
        test = load_corpus(path, recipe, default_store(), _ALL_CORES, only=set(stored["recordings"]))
    else:
        data = data_for(recipe, stored["simulation"], stored["seed"])
        split = Split.parse(stored["split"])
        test = _divide(data, data.load(path), split, stored["seed"]).test
    if test.fingerprint() != stored["fingerprint"]:
        origin = path or "The simulator"
        warn(f"{origin}: the test recordings or labels changed since the run, so the scores can differ.")
    return test


def absolute_text(path: Path | None) -> str | None:
    """Spell an optional path for JSON, such that it holds in any working directory."""
    if path is None:
        return None
    return str(path.absolute())


def optional_path(text: str | None) -> Path | None:
    """Read what `absolute_text` wrote."""
    if not text:
        return None
    return Path(text)


def _divide(data: Data, loaded: Any, split: Split, seed: int) -> Splits:
    """Divide what `data.load` gave, which is a corpus or a pickle's windows."""
    if split.folds == 1:
        parts = data.split(loaded, split.train, split.val, split.test)
        train, val, test = (as_corpus(part) for part in parts)
        return Splits([Fold(train, val)], test)
    if not isinstance(loaded, Corpus):
        raise InputError(
            "Folds are made of patients, which a pickle does not name. Remove `folds`, or load recordings."
        )
    return _divide_into_folds(loaded, split, seed)


def _divide_into_folds(corpus: Corpus, split: Split, seed: int) -> Splits:
    """Set the test patients aside, and cut the others into equal groups, each of which validates one fold."""
    fractions = (split.train + split.val, split.test)
    others, test = with_statistics(corpus.divide(fractions, ("train", "test"), seed))
    if len(others.patients) < split.folds:
        n_needed = split.folds + len(test.patients)
        raise InputError(
            f"Too few patients: {split.folds} folds and a test set need {n_needed}, and there "
            f"are {len(corpus.patients)}. Add recordings, or lower split.folds."
        )
    groups = others.divide([1 / split.folds] * split.folds, ["val"] * split.folds, seed)
    folds = []
    for val in groups:
        first, *rest = [group for group in groups if group is not val]
        folds.append(Fold(first.joined(rest, "train"), val))
    return Splits(folds, test)
