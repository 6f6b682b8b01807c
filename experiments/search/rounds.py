"""The two rounds of a search, and the test of its winner."""

import shutil
from collections import defaultdict
from functools import partial
from pathlib import Path

import keras

from eeg_artifacts._version import __version__
from eeg_artifacts.errors import InputError
from eeg_artifacts.utils.console import logger
from eeg_artifacts.utils.files import atomic_write
from experiments.checkpoint import CARD, MODEL, Card, is_users_model, load_checkpoint, members_of
from experiments.config.schema import Range
from experiments.config.space import Hparams, Space, second_round
from experiments.evaluation import evaluate
from experiments.scoring.plots.learning import plot_label_curve
from experiments.scoring.results import Scores
from experiments.search import tuner
from experiments.search.distributed.chief import Chief
from experiments.search.distributed.messages import describe_job
from experiments.search.outer_folds import HeldOut, pool_baselines
from experiments.search.records import Outcome, Results, ScoresByName, TrialRecord, trial_id
from experiments.search.reporting import tables
from experiments.search.reporting.clock import Clock
from experiments.search.trial import Trials
from experiments.tasks import TASKS

_DEFAULT_TRIALS_IN_A_ROUND = 20  # For a random or Bayesian search without `max_trials`.
_NO_LIMIT = 10**9


class Rounds:
    """One search: a round over the config's models, a round around the best of them, and the winner's test.

    Parameters
    ----------
    trials : Trials
        Trains and records each trial.
    spaces : list of Space
        Those of the first round.
    chief : Chief or None
        Hands the trials to workers. Without one, this process trains them.
    """

    def __init__(self, trials: Trials, spaces: list[Space], chief: Chief | None) -> None:
        self.trials = trials
        self.spaces = spaces
        self.chief = chief
        self.settings = trials.config.search
        self.max_trials = self.settings.max_trials or _NO_LIMIT
        self.records: dict[str, TrialRecord] = {}  # By id, in the order in which the trials were drawn.
        self.handed_out: set[str] = set()  # The ids of the trials that went to the chief.

        # Until the first round has winners, each space's defaults stand in for them.
        self.expected_spaces: list[Space] = []
        if trials.config.second_round:
            self.expected_spaces = second_round(trials.config, [space.complete({}) for space in spaces])
        self.shown_keys = _keys_to_show(spaces, self.expected_spaces)

    def hand_out_first_round(self) -> None:
        """Queue the first trials before `run`, so that the workers can train those of several searches side by side."""
        self._hand_out_ahead(self.spaces)

    def run(self) -> Results:
        """Search, and return the results. Only the winner sees the test set."""
        n_top = min(self.settings.top, self._count_trials(self.spaces))
        n_expected = n_top * self._count_trials(self.expected_spaces[:1])
        self._run_round(1, self.spaces, n_later=n_expected)

        best = [record["hparams"] for record in self._ranking()[:n_top]]
        if self.expected_spaces and best and len(self.records) < self.max_trials:
            self._run_round(2, second_round(self.trials.config, best), n_later=0)

        ranking = self._ranking()
        if not ranking:
            first = next(iter(self.records.values()))
            raise InputError(
                f"{self.trials.out}: no trial finished. The first one {first['status']}: {first.get('error')}."
            )
        return self._test_winner(ranking[0])

    def _cost(self, record: TrialRecord) -> float | None:
        """Give the objective such that lower is better, or None if the trial has no such score."""
        score = record.get("validation", {}).get(self.settings.objective)
        if score is None or self.settings.objective == "loss":
            return score
        return -score

    def _ranking(self) -> list[TrialRecord]:
        """List the trials that have a score, the best first. Their ids break ties."""
        scored = [record for record in self.records.values() if self._cost(record) is not None]
        return sorted(scored, key=lambda record: (self._cost(record), record["id"]))

    def _count_trials(self, spaces: list[Space]) -> int:
        """Count the trials that a round over these spaces would draw."""
        size = sum(space.size() for space in spaces)
        if self.settings.method == "grid":
            return size
        return min(size, self.settings.max_trials or _DEFAULT_TRIALS_IN_A_ROUND)

    def _run_round(self, number: int, spaces: list[Space], n_later: int) -> None:
        """Run one round. `n_later` trials are expected after it, which count towards the time left."""
        n_trials = self._count_trials(spaces)
        n_planned = min(len(self.records) + n_trials + n_later, self.max_trials)
        clock = Clock(f"Round {number}", n_planned - len(self.records))

        def cost_of(hparams: Hparams) -> float | None:
            name = trial_id(hparams)
            if name not in self.records:
                if len(self.records) >= self.max_trials:
                    return None
                self._add_trial(hparams, number, n_planned, clock)
            return self._cost(self.records[name])

        self._hand_out_ahead(spaces)
        n_draws = min(n_trials, self.max_trials)
        with clock.bar:
            tuner.search(spaces, self.settings.method, n_draws, self.trials.config.seed, cost_of)

    def _add_trial(self, hparams: Hparams, round_number: int, n_planned: int, clock: Clock) -> None:
        """Take a trial's record from before a resume, or else train it, and print its line."""
        name = trial_id(hparams)
        record = None
        if name not in self.handed_out:
            record = self.trials.read_record(hparams)
        if record:
            clock.skip_trial()
            timing = "already done"
        else:
            record = self._train(hparams, clock)
            clock.end_trial()
            timing = f"{record['seconds']:.0f} s; {clock.time_left()}"
        record["round"] = round_number
        self.records[name] = record
        line = tables.trial_line(record, self.shown_keys)
        logger.info(f"Trial {len(self.records)} of up to {n_planned}: {line} ({timing})")

    def _train(self, hparams: Hparams, clock: Clock) -> TrialRecord:
        """Train a trial here, or wait until a worker has."""
        if not self.chief:
            n_epochs = hparams["epochs"] * len(self.trials.splits.folds)
            return self.trials.run(hparams, self.shown_keys, partial(clock.reach, n_epochs=n_epochs))
        job_name = self._hand_out(self.chief, hparams)
        self.chief.wait_for(job_name)
        record = self.trials.read_record(hparams)
        if record:
            return record
        lost = Outcome(status="failed", error="each of its workers was killed, perhaps for lack of memory", seconds=0)
        return self.trials.write_record(hparams, self.shown_keys, lost)

    def _hand_out_ahead(self, spaces: list[Space]) -> None:
        """Queue the trials that a round is sure to draw, so that any workers can train them side by side."""
        if not self.chief:
            return
        n_draws = min(self._count_trials(spaces), self.max_trials)
        foreseen = tuner.foresee(spaces, self.settings.method, n_draws, self.trials.config.seed)
        by_id = {trial_id(hparams): hparams for hparams in foreseen}
        new = [hparams for name, hparams in by_id.items() if name not in self.records]
        n_left = self.max_trials - len(self.records)
        for hparams in new[:n_left]:
            if not self.trials.read_record(hparams):
                self._hand_out(self.chief, hparams)

    def _hand_out(self, chief: Chief, hparams: Hparams) -> str:
        """Queue a trial, and return its job's name. That has the folder in it, since a chief serves several runs."""
        name = trial_id(hparams)
        job_name = f"{self.trials.out}/{name}"
        self.handed_out.add(name)
        chief.submit(job_name, describe_job(self.trials, hparams, self.shown_keys))
        return job_name

    def _test_winner(self, winner: TrialRecord) -> Results:
        """Copy the winner to `best/`, score that copy on any test patients, and write the tables and the plots."""
        out = self.trials.out
        plots = out / "plots"
        splits = self.trials.splits
        val = splits.folds[0].val
        records = list(self.records.values())

        _copy_checkpoint(self.trials.folder_of(winner["id"]), out / "best")
        model, card = load_checkpoint(out / "best")
        baselines = self._validation_baselines(model, card)
        tables.write_trials(out, records, baselines, self.shown_keys, card.data)
        test_scores: ScoresByName = {}
        if splits.test is not None:
            test_scores = evaluate(model, card, splits.test, plots=plots)
        plot_label_curve(records, baselines, card.data, plots)
        untrained = partial(self.trials.initial_network, winner["hparams"], 0)
        is_pretrained = bool(winner["hparams"]["pretrain_epochs"])
        if not is_users_model(model):  # These plots look inside our own architectures.
            TASKS[card.recipe.encoding].plot_learning(untrained, model, val, plots, pretrained=is_pretrained)
        return Results(
            version=__version__,
            data=splits.describe(),
            best=winner,
            thresholds=dict(zip(card.recipe.outputs, card.thresholds, strict=True)),
            test=test_scores,
            trials=records,
            validation_baselines=baselines,
        )

    def _validation_baselines(self, model: keras.Model, card: Card) -> dict[str, Scores]:
        """Treat the baselines as a trial is treated: fit them in each fold, and pool the folds' validation patients."""
        folds = self.trials.splits.folds
        held_out = []
        for fold, member in zip(folds, members_of(model), strict=True):
            fold_card = card
            if len(folds) > 1:  # The checkpoint's own have learnt from every fold.
                fold_card = card.replace(baselines=TASKS[card.recipe.encoding].fit_baselines(fold.train))
            held_out.append(HeldOut(member, fold_card, fold.val))
        return pool_baselines(held_out, brief=True)


def _keys_to_show(first_spaces: list[Space], second_spaces: list[Space]) -> list[str]:
    """Choose the keys worth a column: the model's names, what the first round varies, and what the second sets."""
    values_by_key: dict[str, set[str]] = defaultdict(set)
    for space in first_spaces:
        defaults = space.complete({})
        for key in defaults | space.options:
            values = space.options.get(key, [defaults.get(key)])
            if isinstance(values, Range):
                values = [values.min, values.max]
            values_by_key[key].update(str(value) for value in values)

    keys = []
    for key, distinct in values_by_key.items():
        if key in ("name", "architecture") or len(distinct) > 1:
            keys.append(key)
    for space in second_spaces:
        keys.extend(space.options)
    return list(dict.fromkeys(keys))


def _copy_checkpoint(source: Path, destination: Path) -> None:
    with atomic_write(destination) as folder:
        folder.mkdir()
        shutil.copy(source / MODEL, folder)
        shutil.copy(source / CARD, folder)
