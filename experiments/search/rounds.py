"""The two rounds of a search, and the test of its winner."""

import shutil
from typing import Any

from eeg_artifacts._version import __version__
from eeg_artifacts.errors import InputError
from eeg_artifacts.utils.console import logger
from eeg_artifacts.utils.files import atomic_write
from experiments.checkpoint import CARD, MODEL, load_checkpoint
from experiments.config.schema import Range
from experiments.config.space import Hparams, Space, second_round
from experiments.evaluation import baseline_scores, evaluate
from experiments.scoring.plots.learning import plot_embeddings, plot_label_curve
from experiments.search import tuner
from experiments.search.distributed.chief import Chief
from experiments.search.distributed.messages import as_task
from experiments.search.reporting import tables
from experiments.search.reporting.clock import Clock
from experiments.search.trial import Record, Trials, trial_id

_WITHOUT_A_LIMIT = 20  # Trials in each round of a random or Bayesian search.


def _cost(record: Record, objective: str) -> float | None:
    value = record.get("validation", {}).get(objective)
    return value if value is None or objective == "loss" else -value


def _varied(spaces: list[Space]) -> list[str]:
    """The keys worth a column: those that the config gives more than one value."""
    values: dict[str, set[str]] = {}
    for space in spaces:
        for key, value in space.complete({}).items():
            options = space.options.get(key, [value])
            values.setdefault(key, set()).update(
                map(str, [options.min, options.max] if isinstance(options, Range) else options)
            )
    return [key for key, found in values.items() if key in ("name", "architecture") or len(found) > 1]


class Rounds:
    def __init__(self, trials: Trials, spaces: list[Space], chief: Chief | None) -> None:
        self.trials, self.spaces, self.settings, self.chief = trials, spaces, trials.config.search, chief
        self.handed_out: set[str] = set()
        self.records: dict[str, Record] = {}
        firsts = [space.complete({}) for space in spaces]
        self.later = second_round(trials.config, firsts) if trials.config.second_round else []
        self.shown = list(dict.fromkeys([*_varied(spaces), *(key for space in self.later for key in space.options)]))

    def ranked(self) -> list[Record]:
        costs = {name: _cost(record, self.settings.objective) for name, record in self.records.items()}
        return [
            self.records[name] for _, name in sorted((cost, name) for name, cost in costs.items() if cost is not None)
        ]

    def _size(self, spaces: list[Space]) -> int:
        size = sum(space.size() for space in spaces)
        return size if self.settings.method == "grid" else min(size, self.settings.max_trials or _WITHOUT_A_LIMIT)

    def _hand_out(self, chief: Chief, hparams: Hparams) -> str:
        self.handed_out.add(trial_id(hparams))
        name = f"{self.trials.out}/{trial_id(hparams)}"
        chief.submit(name, as_task(self.trials, hparams, self.shown))
        return name

    def _train(self, hparams: Hparams, clock: Clock) -> Record:
        if not self.chief:
            epochs = hparams["epochs"] * len(self.trials.parts.folds)
            return self.trials.run(hparams, self.shown, lambda epoch: clock.reach(epoch, epochs))
        self.chief.wait_for(self._hand_out(self.chief, hparams))
        lost = {"status": "failed", "error": "each of its workers was killed, perhaps for lack of memory", "seconds": 0}
        return self.trials.finished(hparams) or self.trials.finish(hparams, self.shown, lost)

    def _round(self, number: int, spaces: list[Space], expected_later: int) -> None:
        limit = self.settings.max_trials or 10**9
        planned = min(len(self.records) + self._size(spaces) + expected_later, limit)
        clock = Clock(f"Round {number}", planned - len(self.records))

        def run(hparams: Hparams) -> float | None:
            name = trial_id(hparams)
            if name not in self.records and len(self.records) < limit:
                earlier = None if name in self.handed_out else self.trials.finished(hparams)
                record = earlier or self._train(hparams, clock)
                self.records[name] = {**record, "round": number}
                clock.end_trial(counts=not earlier)
                timing = "already done" if earlier else f"{record['seconds']:.0f} s; {clock.time_left()}"
                logger.info(
                    f"Trial {len(self.records)} of up to {planned}: {tables.trial_line(record, self.shown)} ({timing})"
                )
            return _cost(self.records.get(name, {}), self.settings.objective)

        arguments = spaces, self.settings.method, min(self._size(spaces), limit), self.trials.config.seed
        if self.chief:
            new = {trial_id(each): each for each in tuner.foresee(*arguments) if trial_id(each) not in self.records}
            for hparams in list(new.values())[: limit - len(self.records)]:
                if not self.trials.finished(hparams):
                    self._hand_out(self.chief, hparams)
        with clock.bar:
            tuner.search(*arguments, run)

    def run(self) -> dict[str, Any]:
        """Search, and return the results. Only the winner sees the test set."""
        trials, out, top = self.trials, self.trials.out, min(self.settings.top, self._size(self.spaces))
        self._round(1, self.spaces, top * self._size(self.later[:1]))
        if self.later and self.ranked() and len(self.records) != self.settings.max_trials:
            self._round(2, second_round(trials.config, [record["hparams"] for record in self.ranked()[:top]]), 0)
        records = list(self.records.values())
        if not self.ranked():
            raise InputError(
                f"{out}: no trial finished. The first one {records[0]['status']}: {records[0].get('error')}."
            )
        winner = self.ranked()[0]
        with atomic_write(out / "best") as partial:
            partial.mkdir()
            for name in (MODEL, CARD):
                shutil.copy(out / "trials" / winner["id"] / name, partial)
        model, card = load_checkpoint(out / "best")
        baselines = baseline_scores(model, card, trials.parts.folds[0][1], brief=True)
        tables.write_trials(out, records, baselines, self.shown, card.data)
        test = evaluate(model, card, trials.parts.test, plots=out / "plots")
        plot_label_curve(records, baselines, card.data, out / "plots")
        if card.recipe.targets.by_epoch:
            before = trials.untrained(winner["hparams"], 0)
            plot_embeddings(before, model, trials.parts.folds[0][1], winner["hparams"], out / "plots")
        return {
            "version": __version__,
            "data": trials.parts.describe(),
            "best": winner,
            "thresholds": dict(zip(card.recipe.outputs, card.thresholds, strict=True)),
            "test": test,
            "trials": records,
            "validation_baselines": baselines,
        }
