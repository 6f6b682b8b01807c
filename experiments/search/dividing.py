"""Who trains, who validates and who is tested, as a config's `split` asks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.corpus.splitting import assign_evenly
from eeg_artifacts.data import with_statistics
from eeg_artifacts.errors import InputError, listing, suggest
from eeg_artifacts.simulation.mixtures import Mixtures
from eeg_artifacts.utils.console import logger
from eeg_artifacts.utils.settings import SettingError
from experiments.config.schema import Split


class Fold(NamedTuple):
    """The patients that one network is trained on, and those that it is validated on."""

    train: Corpus
    val: Corpus


class Division(NamedTuple):
    """The patients of one search. The last search of a run with test folds tests nobody."""

    folds: list[Fold]
    test: Corpus | None


@dataclass(frozen=True)
class Divider:
    """Divides a corpus by patient.

    Attributes
    ----------
    split : Split
        The config's section.
    seed : int
        The split's seed.
    evenly : bool
        Whether every seed gives the most even division, as it did for the runs that the first release began.
    """

    split: Split
    seed: int
    evenly: bool = False

    def divide(self, corpus: Corpus) -> Division:
        """Give the division of a run's own search. With test folds, everyone trains or validates in it."""
        if self.split.test_folds:
            return self._with_test_set(corpus, None)
        fractions = self.split.fractions
        if self.split.folds > 1:  # The validation patients are drawn later, from those who train.
            val_fraction = fractions.pop("val")
            if "train" in fractions:
                fractions["train"] += val_fraction

        parts = _named_parts(corpus, self.split.names)
        others = corpus
        if parts:
            others = _unnamed(corpus, self.split.names)
        if fractions:
            parts |= self._draw_parts(others, fractions)
        elif others.patients:
            logger.info(f"The split does not name {listing(others.patients)}, who take no part in this run.")

        if self.split.folds > 1:
            return self._with_test_set(parts["train"], parts["test"])
        train, val, test = with_statistics([parts["train"], parts["val"], parts["test"]])
        return Division([Fold(train, val)], test)

    def test_groups(self, corpus: Corpus) -> list[Corpus]:
        """Cut a corpus into the groups of patients that are tested in turn. Without `test_folds` there are none."""
        if not self.split.test_folds:
            return []
        patients = corpus.patients
        if isinstance(corpus, Mixtures):
            patients = corpus.sources.people
        n_groups = len(patients)
        if self.split.test_folds != "all":
            n_groups = self.split.test_folds
        self._check_enough_for_test_folds(len(patients), n_groups)

        if isinstance(corpus, Mixtures):  # The sources of their artifacts are divided too.
            return self._draw(corpus, [1 / n_groups] * n_groups, ["test"] * n_groups)
        if n_groups == len(patients):
            return [_only(corpus, [patient], "test") for patient in patients]
        groups = self._draw(corpus, [1 / n_groups] * n_groups, ["fold"] * n_groups)
        return [group.with_recordings(group.recordings, "test") for group in groups]

    def divide_around(self, groups: Sequence[Corpus], index: int) -> Division:
        """Give the division in which one of the `test_groups` is tested, and the others train and validate."""
        return self._with_test_set(_all_but(groups, index), groups[index])

    def _check_enough_for_test_folds(self, n_patients: int, n_groups: int) -> None:
        n_tested = -(-n_patients // n_groups)  # In the largest group.
        n_needed = max(self.split.folds, 2)
        if n_groups > n_patients or n_patients - n_tested < n_needed:
            raise SettingError(
                ("split", "test_folds"),
                f"too few patients: there are {n_patients}, and each of the {n_groups} folds needs one to test and "
                f"{n_needed} others. Add recordings, or change test_folds or folds.",
            )

    def _with_test_set(self, others: Corpus, test: Corpus | None) -> Division:
        """Divide those who are not tested into training and validation patients, once or for each of the folds."""
        if self.split.folds == 1:
            fractions = {part: self.split.fractions[part] for part in ("train", "val")}
            parts = list(self._draw_parts(others, fractions).values())
        else:
            parts = [others]
        if test is None:
            parts = with_statistics(parts)
        else:
            *parts, test = with_statistics([*parts, test])

        if self.split.folds == 1:
            return Division([Fold(*parts)], test)
        return Division(self._cross_validate(parts[0]), test)

    def _cross_validate(self, corpus: Corpus) -> list[Fold]:
        """Cut the patients into equal groups, each of which validates one fold."""
        n_folds = self.split.folds
        if len(corpus.patients) < n_folds:
            raise InputError(
                f"Too few patients: {n_folds} folds need {n_folds} beside the test set, and there "
                f"are {len(corpus.patients)}. Add recordings, or lower split.folds."
            )
        groups = self._draw(corpus, [1 / n_folds] * n_folds, ["val"] * n_folds)
        return [Fold(_all_but(groups, index), val) for index, val in enumerate(groups)]

    def _draw_parts(self, corpus: Corpus, fractions: Mapping[str, float]) -> dict[str, Corpus]:
        """Divide all of a corpus among some parts, in the ratio of their fractions."""
        total = round(sum(fractions.values()), 9)  # Fractions that add up to one stay exactly as they are.
        relative_sizes = [fraction / total for fraction in fractions.values()]
        return dict(zip(fractions, self._draw(corpus, relative_sizes, list(fractions)), strict=True))

    def _draw(self, corpus: Corpus, fractions: Sequence[float], parts: Sequence[str]) -> list[Corpus]:
        corpora = corpus.divide(fractions, parts, self.seed)
        if not self.evenly or isinstance(corpus, Mixtures):
            return corpora
        if "test" in parts and all(recording.part for recording in corpus.recordings):
            return corpora  # A simulated corpus has always kept the split that it was mixed for.
        patients = corpus.patients
        indices = assign_evenly(corpus.amounts_by_patient(), fractions, self.seed)
        corpora = []
        for index, part in enumerate(parts):
            members = [patient for patient, own in zip(patients, indices, strict=True) if own == index]
            corpora.append(_only(corpus, members, part))
        return corpora


def _all_but(groups: Sequence[Corpus], index: int) -> Corpus:
    """Join all groups but one, for training."""
    first, *rest = [*groups[:index], *groups[index + 1 :]]
    return first.joined(rest, "train")


def _only(corpus: Corpus, patients: Sequence[str], part: str | None) -> Corpus:
    recordings = [recording for recording in corpus.recordings if recording.patient in patients]
    return corpus.with_recordings(recordings, part)


def _named_parts(corpus: Corpus, names: Mapping[str, Sequence[str]]) -> dict[str, Corpus]:
    """Give each part that names its patients, all of whom must be in the corpus."""
    parts = {}
    for part, patients in names.items():
        if isinstance(corpus, Mixtures):
            problem = "mixtures are divided by their sources, not by name. Give a fraction, or a labelled corpus."
            raise SettingError(("split", part), problem)
        known = corpus.patients
        for patient in patients:
            if patient not in known:
                problem = f"the corpus has no usable recording of '{patient}'. {suggest(patient, known)}"
                raise SettingError(("split", part), problem)
        parts[part] = _only(corpus, patients, part)
    return parts


def _unnamed(corpus: Corpus, names: Mapping[str, Sequence[str]]) -> Corpus:
    named = set().union(*names.values())
    return _only(corpus, [patient for patient in corpus.patients if patient not in named], None)
