"""A run's data: its folds of training and validation patients, and its test patients."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.corpus.loading import load_corpus
from eeg_artifacts.corpus.store import default_store
from eeg_artifacts.data import Data, as_corpus, with_statistics
from eeg_artifacts.errors import InputError, listing, warn
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.simulation.mixtures import Mixtures
from eeg_artifacts.utils.files import fingerprint
from experiments.config.schema import Config, Split


@dataclass
class Splits:
    folds: list[tuple[Corpus, Corpus]]
    test: Corpus
    test_set: dict[str, Any] | None = None  # How to find the test patients again.
    origin: tuple[Path | None, Recipe] | None = None  # What `load_splits` was given.

    @property
    def recipe(self) -> Recipe:
        return self.folds[0][0].recipe

    @property
    def seen(self) -> tuple[Corpus, Corpus]:
        """Everyone but the test patients."""
        return self.folds[0]

    def fingerprint(self) -> str:
        return fingerprint(
            [corpus.fingerprint() for corpus in (*self.seen, *(val for _, val in self.folds), self.test)]
        )

    def describe(self) -> dict[str, Any]:
        def patients(corpus: Corpus) -> list[str]:
            return [name for name in corpus.patients if name]

        folds = [{"train": patients(train), "val": patients(val)} for train, val in self.folds]
        split = folds[0] if len(folds) == 1 else {"folds": folds}
        return {"kind": self.test.kind, "split": {**split, "test": patients(self.test)}, "skipped": self.test.skipped}

    def check(self) -> None:
        for pair in self.folds:
            for corpus, name in zip(pair, ("training", "validation"), strict=True):
                if not any(len(recording.artifact_marks) for recording in corpus.recordings):
                    raise InputError(
                        f"Too few patients with artifacts: the {name} part has no {listing(corpus.recipe.classes)} "
                        "label. Add labelled recordings, or set `classes` to the types that the labels have."
                    )
        train, val, test = ({*corpus.patients} - {""} for corpus in (*self.seen, self.test))
        if shared := (train & val) | ((train | val) & test):
            warn(f"{listing(sorted(shared))} is in two parts of the split, which inflates the scores.")


def data_for(recipe: Recipe, simulation: dict[str, Any], seed: int) -> Data:
    return Data(seed=seed, simulation=simulation, **recipe.model_dump())


def _divide(data: Data, loaded: Any, split: Split, seed: int) -> tuple[list[tuple[Corpus, Corpus]], Corpus]:
    if not isinstance(loaded, Corpus) and split.folds > 1:
        raise InputError(
            "Folds are made of patients, which a pickle does not name. Remove `folds`, or load recordings."
        )
    if split.folds == 1:
        train, val, test = map(as_corpus, data.split(loaded, split.train, split.val, split.test))
        return [(train, val)], test
    rest, test = with_statistics(loaded.divide((split.train + split.val, split.test), ("train", "test"), seed))
    if len(rest.patients) < split.folds:
        raise InputError(
            f"Too few patients: {split.folds} folds and a test set need {split.folds + len(test.patients)}, and there "
            f"are {len(loaded.patients)}. Add recordings, or lower split.folds."
        )
    vals = rest.divide([1 / split.folds] * split.folds, ["val"] * split.folds, seed)
    others = [[other for other in vals if other is not val] for val in vals]
    return [(train[0].joined(train[1:], "train"), val) for train, val in zip(others, vals, strict=True)], test


def load_splits(path: Path | None, recipe: Recipe, config: Config) -> Splits:
    simulation = config.simulation.model_dump(mode="json", exclude_unset=True)
    data = data_for(recipe, simulation, config.seed)
    loaded = data.load(path)
    if not isinstance(loaded, Corpus) and recipe.encoding != "step":
        raise InputError(f"{path}: a pickle has labels for time steps only. Give this model a folder of recordings.")
    folds, test = _divide(data, loaded, config.split, config.seed)
    test_set: dict[str, Any] = {"data": path and str(path.absolute()), "fingerprint": test.fingerprint()}
    if isinstance(loaded, Mixtures) or not isinstance(loaded, Corpus):
        test_set |= {"seed": config.seed, "split": config.split.to_json(), "simulation": simulation}
    else:
        test_set["recordings"] = sorted({recording.name for recording in test.recordings})
    return Splits(folds, test, test_set, (path, recipe))


def load_test_set(test_set: dict[str, Any], recipe: Recipe) -> Corpus:
    """A checkpoint's own test patients."""
    path = test_set["data"] and Path(test_set["data"])
    if path and not path.exists():
        raise InputError(f"{path}: the run's corpus is no longer there. Restore it, or name a corpus with --data.")
    if "recordings" in test_set:
        test = load_corpus(path, recipe, default_store(), -1, only=set(test_set["recordings"]))
    else:
        data = data_for(recipe, test_set["simulation"], test_set["seed"])
        _, test = _divide(data, data.load(path), Split.parse(test_set["split"]), test_set["seed"])
    if test.fingerprint() != test_set["fingerprint"]:
        warn(
            f"{path or 'The simulator'}: the test recordings or labels changed since the run, so the scores can differ."
        )
    return test
