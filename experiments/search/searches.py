"""The searches of a run: its own, one for each test fold, and those from scratch that a fine-tuning is held against."""

import dataclasses
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from eeg_artifacts._version import __version__
from eeg_artifacts.errors import listing
from eeg_artifacts.utils.console import logger
from eeg_artifacts.utils.files import write_json
from experiments.checkpoint import load_checkpoint
from experiments.config.options import is_ever_on
from experiments.config.reading import without_key
from experiments.config.space import Space
from experiments.scoring.results import Evaluation
from experiments.search.distributed.chief import Chief
from experiments.search.folder import RESULTS, TEST_FOLDS, claim
from experiments.search.outer_folds import HeldOut, pool_tests
from experiments.search.records import FoldSummary, Results
from experiments.search.rehearsal import rehearse_spaces
from experiments.search.rounds import Rounds
from experiments.search.splits import named_patients
from experiments.search.trial import Trials
from experiments.training.augmentation import mirror_order

_FROM_SCRATCH = "from_scratch"  # A folder within that of a fine-tuning.


def search(trials: Trials, spaces: list[Space], chief: Chief | None = None) -> Results:
    """Run or resume a search in its folder, and write `results.json`. With a chief, its workers train the trials."""
    trials.splits.check()
    if any(is_ever_on(space.options, "swap_hemispheres") for space in spaces):
        mirror_order(trials.splits.recipe.inputs)  # Refuses channels that cannot be mirrored, before any training.
    rehearse_spaces(spaces, trials.splits.folds[0].train)

    with claim(trials.out, _identity(trials)):
        if chief:
            chief.gate.open(trials.out)
        return _Search(trials, spaces, chief).run()


class _Search:
    """A search with those inside it. All are set up at once, so that the workers need not wait between them."""

    def __init__(self, trials: Trials, spaces: list[Space], chief: Chief | None) -> None:
        self.trials = trials
        self.rounds = Rounds(trials, spaces, chief)
        self.test_folds: list[_Search] = []
        self.from_scratch: _Search | None = None

        for number, splits in enumerate(trials.splits.test_folds, start=1):
            fold_trials = dataclasses.replace(trials, splits=splits, out=trials.out / TEST_FOLDS / str(number))
            self.test_folds.append(_inner_search(fold_trials, spaces, chief))
        self.rounds.hand_out_first_round()
        if trials.start and trials.config.transfer_settings.from_scratch and not self.test_folds:
            self.from_scratch = _search_from_scratch(trials, spaces, chief)

    def run(self) -> Results:
        summaries = self._run_test_folds()
        results = self.rounds.run()
        if self.test_folds:
            results["test"] = _pool(self.test_folds, plots=self.trials.out / "plots")
            results["test_folds"] = summaries
        if self.trials.start:
            results["channel_map"] = self.trials.start.channel_map
            results["source_data"] = self.trials.start.card.data
            self._add_from_scratch(results)
        write_json(self.trials.out / RESULTS, dict(results))
        return results

    def _run_test_folds(self) -> list[FoldSummary]:
        summaries = []
        for number, fold in enumerate(self.test_folds, start=1):
            patients = named_patients(fold.trials.splits.test_corpora[0])
            logger.info(f"Test fold {number} of {len(self.test_folds)}, which holds out {listing(patients)}:")
            results = fold.run()
            summary = FoldSummary(
                folder=fold.trials.out.relative_to(self.trials.out).as_posix(),
                patients=patients,
                best=results["best"]["id"],
                thresholds=results["thresholds"],
            )
            summaries.append(summary)
        if summaries:
            logger.info("The same search on everyone, for the model to keep:")
        return summaries

    def _add_from_scratch(self, results: Results) -> None:
        """Add the test of the same search without transfer, if the config asks for it."""
        if self.from_scratch:
            logger.info("The same search from scratch, to see whether transfer helped:")
            results["from_scratch"] = self.from_scratch.run()["test"]
        folds_from_scratch = [fold.from_scratch for fold in self.test_folds if fold.from_scratch]
        if folds_from_scratch:
            results["from_scratch"] = _pool(folds_from_scratch)
            # As much of a run as `experiments.compare` reads, in the place that it has without test folds.
            pooled_run = {"version": __version__, "data": results["data"], "test": results["from_scratch"]}
            write_json(self.trials.out / _FROM_SCRATCH / RESULTS, pooled_run)


def _inner_search(trials: Trials, spaces: list[Space], chief: Chief | None) -> _Search:
    """Set up a search in a folder within the run's, whose lock keeps other runs out for as long as it lasts."""
    with claim(trials.out, _identity(trials)):
        return _Search(trials, spaces, chief)


def _search_from_scratch(trials: Trials, spaces: list[Space], chief: Chief | None) -> _Search:
    """Set up a fine-tuning's search once more on the same split, with random weights and nothing frozen."""
    unfrozen = []
    for space in spaces:
        unfrozen.append(dataclasses.replace(space, options=space.options | {"freeze": [0]}))
    config = trials.config.replace(second_round=without_key(trials.config.second_round, "freeze"))
    scratch = Trials(config, trials.splits, trials.out / _FROM_SCRATCH, code=trials.code)
    return _inner_search(scratch, unfrozen, chief)


def _pool(searches: Sequence[_Search], plots: Path | None = None) -> Evaluation:
    """Pool the tests of the winners of searches that have ended."""
    folds = []
    for ended in searches:
        model, card = load_checkpoint(ended.trials.out)
        folds.append(HeldOut(model, card, ended.trials.splits.test_corpora[0]))
    return pool_tests(folds, plots)


def _identity(trials: Trials) -> dict[str, Any]:
    """Gather all that a run's results depend on, as `run.json` holds it."""
    identity = trials.config.to_json()
    identity["corpus"] = trials.splits.fingerprint()
    identity["code"] = trials.code.digests()
    identity["checkpoint"] = None
    identity["unlabelled"] = None
    if trials.splits.origin:
        identity["test_fold"] = trials.splits.origin.test_fold
    if trials.start:
        identity["checkpoint"] = trials.start.fingerprint()
    if trials.splits.recipe.targets.by_epoch:  # No other task pre-trains.
        identity["unlabelled"] = trials.unlabelled_fingerprint()
    return json.loads(json.dumps(identity))
