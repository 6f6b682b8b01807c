"""A run's data: its folds of training and validation patients, and its test patients."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, NotRequired, TypedDict, cast

import numpy as np

from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.corpus.loading import load_corpus
from eeg_artifacts.corpus.store import default_store
from eeg_artifacts.data import Data, as_corpus
from eeg_artifacts.errors import InputError, listing, warn
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.simulation.mixtures import Mixtures
from eeg_artifacts.targets import TargetForm
from eeg_artifacts.utils.files import fingerprint
from experiments.config.schema import Config, Split
from experiments.search.dividing import Divider, Division, Fold
from experiments.search.records import DataSummary, Tested

_PICKLE_TARGETS = TargetForm()  # The original's pickle has the plainest form: each class at each time step.
_ALL_CORES = -1


class Origin(NamedTuple):
    """What `load_splits` was given, and which of its test folds this is. From these a worker loads the same data."""

    path: Path | None
    recipe: Recipe
    evenly: bool = False
    test_fold: int | None = None


class StoredTestSet(TypedDict):
    """How a checkpoint finds its test patients again. One without any has no `fingerprint`.

    A folder's test recordings are named. Mixtures and a pickle's windows have no files of their own, so they are made
    and divided again from the last four keys.
    """

    data: str | None
    fingerprint: NotRequired[str]
    recordings: NotRequired[list[str]]
    seed: NotRequired[int]
    split: NotRequired[dict[str, Any]]
    simulation: NotRequired[dict[str, Any]]
    test_fold: NotRequired[int | None]


@dataclass
class Splits:
    """The patients of one search.

    Attributes
    ----------
    folds : list of Fold
        A network is trained on each.
    test : Corpus or None
        None if the `test_folds` do the testing.
    test_set : StoredTestSet or None
        For the checkpoints. The original's calls bring their own data, and have neither this nor an `origin`.
    origin : Origin or None
    test_folds : list of Splits
        The patients of each search that comes before this one, so that everyone is tested once.
    """

    folds: list[Fold]
    test: Corpus | None
    test_set: StoredTestSet | None = None
    origin: Origin | None = None
    test_folds: list["Splits"] = field(default_factory=list)

    @property
    def recipe(self) -> Recipe:
        """The recipe, with the channels and the statistics that the corpus has settled."""
        return self.folds[0].train.recipe

    @property
    def kind(self) -> str:
        """Whether the data is real, semi-simulated or synthetic."""
        return self.folds[0].train.kind

    @property
    def test_corpora(self) -> list[Corpus]:
        """The one test set, or that of each test fold."""
        if self.test is not None:
            return [self.test]
        return [fold.test_corpora[0] for fold in self.test_folds]

    @property
    def all_training(self) -> Corpus:
        """Everyone whom any fold's network is trained on."""
        first = self.folds[0]
        if len(self.folds) == 1:
            return first.train
        return first.train.joined([first.val], "train")

    def fingerprint(self) -> str:
        """Tell this data and this division of it from any other."""
        first = self.folds[0]
        vals = [fold.val for fold in self.folds]
        parts = [first.train, first.val, *vals, *self.test_corpora]
        return fingerprint([corpus.fingerprint() for corpus in parts])

    def describe(self) -> DataSummary:
        """Say who is in each part, for `results.json`."""
        return DataSummary(
            kind=self.kind,
            split=self._patients_by_part(),
            skipped=self.test_corpora[0].skipped,
            tested=_describe_tested(self.test_corpora),
        )

    def _patients_by_part(self) -> dict[str, Any]:
        folds = []
        for fold in self.folds:
            folds.append({"train": named_patients(fold.train), "val": named_patients(fold.val)})
        split: dict[str, Any] = {"folds": folds}
        if len(folds) == 1:
            split = folds[0]
        if self.test is None:
            split["test_folds"] = [fold._patients_by_part() for fold in self.test_folds]
        else:
            split["test"] = named_patients(self.test)
        return split

    def check(self) -> None:
        """Refuse a fold with nothing to learn from or to validate on, and warn of a patient in two parts."""
        for test_fold in self.test_folds:
            test_fold.check()
        for fold in self.folds:
            _check_has_artifacts(fold.train, "training")
            _check_has_artifacts(fold.val, "validation")
        train = set(named_patients(self.folds[0].train))
        val = set(named_patients(self.folds[0].val))
        in_two_parts = train & val
        if self.test is not None:
            in_two_parts |= (train | val).intersection(named_patients(self.test))
        if in_two_parts:
            warn(f"{listing(sorted(in_two_parts))} is in two parts of the split, which inflates the scores.")


def _describe_tested(corpora: list[Corpus]) -> Tested:
    names = set()
    digests = set()
    for corpus in corpora:
        if isinstance(corpus, Mixtures):  # Their names are the same whatever is mixed.
            names.add(corpus.fingerprint())
        for recording in corpus.recordings:
            names.add(recording.name)
            digests.add(recording.digest)
    return Tested(
        recordings=fingerprint(sorted(names)),
        channels=list(corpora[0].recipe.channels or ()),
        samples=fingerprint(sorted(digests)),
    )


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


def load_splits(path: Path | None, recipe: Recipe, config: Config, *, evenly: bool = False) -> Splits:
    """Load a run's data, and divide it by patient.

    Parameters
    ----------
    path : Path or None
        A labelled corpus, a folder of sources or the original pickle. Without it the data is synthetic.
    recipe : Recipe
        From `recipe_for`.
    config : Config
        Gives the split's seed, the `simulation` and the `split`.
    evenly : bool
        Whether to divide as the first release did, for a run that it began.

    Returns
    -------
    Splits
    """
    data = data_for(recipe, _given_simulation(config), config.split_seed)
    loaded = data.load(path)
    origin = Origin(path, recipe, evenly)
    if not isinstance(loaded, Corpus):
        if recipe.targets != _PICKLE_TARGETS:
            raise InputError(
                f"{path}: a pickle has labels for time steps only. Give this model a folder of recordings."
            )
        return _as_splits(_divide_pickle(data, loaded, config.split), origin, config, has_files=False)

    has_files = not isinstance(loaded, Mixtures)
    divider = Divider(config.split, config.split_seed, evenly)
    groups = divider.test_groups(loaded)
    splits = _as_splits(divider.divide(loaded), origin, config, has_files=has_files)
    for index in range(len(groups)):
        division = divider.divide_around(groups, index)
        splits.test_folds.append(_as_splits(division, origin._replace(test_fold=index), config, has_files=has_files))
    return splits


def _given_simulation(config: Config) -> dict[str, Any]:
    return config.simulation.model_dump(mode="json", exclude_unset=True)


def _as_splits(division: Division, origin: Origin, config: Config, *, has_files: bool) -> Splits:
    """Add to a division how its test patients are found again."""
    test_set = StoredTestSet(data=absolute_text(origin.path))
    if not has_files:
        test_set["seed"] = config.split_seed
        test_set["split"] = config.split.to_json()
        test_set["simulation"] = _given_simulation(config)
        test_set["test_fold"] = origin.test_fold
    if division.test is not None:
        test_set["fingerprint"] = division.test.fingerprint()
        if has_files:
            test_set["recordings"] = sorted({recording.name for recording in division.test.recordings})
    return Splits(division.folds, division.test, test_set, origin)


def load_test_set(test_set: Mapping[str, Any], recipe: Recipe) -> Corpus:
    """Load a checkpoint's own test patients from its card's `test_set` and `recipe`, and warn if they have changed."""
    stored = cast(StoredTestSet, test_set)
    path = optional_path(stored["data"])
    if path and not path.exists():
        raise InputError(f"{path}: the run's corpus is no longer there. Restore it, or name a corpus with --data.")
    if path and "recordings" in stored:
        test = load_corpus(path, recipe, default_store(), _ALL_CORES, only=set(stored["recordings"]))
    else:
        test = _divide_again(stored, recipe)
    if test.fingerprint() != stored["fingerprint"]:
        origin = path or "The simulator"
        warn(f"{origin}: the test recordings or labels changed since the run, so the scores can differ.")
    return test


def _divide_again(stored: StoredTestSet, recipe: Recipe) -> Corpus:
    """Make the test part of mixtures or of a pickle as the run did."""
    data = data_for(recipe, stored["simulation"], stored["seed"])
    loaded = data.load(optional_path(stored["data"]))
    divider = Divider(Split.parse(stored["split"]), stored["seed"])
    test_fold = stored.get("test_fold")
    if not isinstance(loaded, Corpus):
        division = _divide_pickle(data, loaded, divider.split)
    elif test_fold is None:
        division = divider.divide(loaded)
    else:
        division = divider.divide_around(divider.test_groups(loaded), test_fold)
    assert division.test is not None  # Otherwise no fingerprint would have been stored.
    return division.test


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


def _divide_pickle(data: Data, windows: np.ndarray, split: Split) -> Division:
    """Cut the original's windows into contiguous blocks."""
    if split.folds > 1 or split.test_folds or split.names:
        raise InputError("A pickle names no patients, so only fractions split it. Remove `folds` and the like.")
    train, val, test = (as_corpus(part) for part in data.split(windows, *split.fractions.values()))
    return Division([Fold(train, val)], test)
