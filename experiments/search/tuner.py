"""Asking KerasTuner which trial comes next.

The tuner's own state is not kept: its grid oracle cannot be reloaded half way. A resumed run replays the seeded
search, in which finished trials answer at once from their records.
"""

import contextlib
import tempfile
import warnings
from collections.abc import Callable
from typing import Any

import keras_tuner

from experiments.config.schema import Range
from experiments.config.space import Hparams, Space

_ORACLES = {
    "grid": keras_tuner.oracles.GridSearchOracle,
    "random": keras_tuner.oracles.RandomSearchOracle,
    "bayesian": keras_tuner.oracles.BayesianOptimizationOracle,
}


def _declare(hp: Any, number: int, space: Space) -> None:
    """Choices are positions in our lists, since KerasTuner takes neither None nor mixed types."""
    for key in sorted(space.options, key=lambda key: space.condition(key) is not None):
        values, scope = space.options[key], contextlib.nullcontext()
        if condition := space.condition(key):
            other, idle = condition
            parents = space.options.get(other, [space.complete({})[other]])
            assert isinstance(parents, list)
            if not (active := [index for index, value in enumerate(parents) if value != idle]):
                continue
            if len(parents) > 1:
                scope = hp.conditional_scope(f"{number}/{other}", active)
        with scope:
            if isinstance(values, Range):
                hp.Float(f"{number}/{key}", values.min, values.max, sampling="log" if values.log else "linear")
            elif len(values) > 1:
                hp.Choice(f"{number}/{key}", list(range(len(values))), ordered=True)


def _resolve(spaces: list[Space], drawn: dict[str, Any]) -> Hparams:
    number = drawn["space"]
    chosen = {}
    for key, values in spaces[number].options.items():
        value = drawn.get(f"{number}/{key}", 0)
        chosen[key] = values[value] if isinstance(values, list) else float(f"{value:.4g}")
    return spaces[number].complete(chosen)


def _blind_trials(method: str, most: int) -> int:
    return max(most // 4, 2) if method == "bayesian" else most


def foresee(spaces: list[Space], method: str, most: int, seed: int) -> list[Hparams]:
    """The first trials of `search`, as far as they do not depend on each other's scores."""
    trials: list[Hparams] = []

    def note(hparams: Hparams) -> float:
        trials.append(hparams)
        return 0.0

    search(spaces, "random" if method == "bayesian" else method, min(_blind_trials(method, most), most), seed, note)
    return trials


def search(spaces: list[Space], method: str, most: int, seed: int, evaluate: Callable[[Hparams], float | None]) -> None:
    """Call `evaluate` for at most so many trials. It gives a cost to minimise, or None for a failed trial."""
    hp = keras_tuner.HyperParameters()
    hp.Choice("space", list(range(len(spaces))), ordered=False)
    for number, space in enumerate(spaces):
        with hp.conditional_scope("space", [number]):
            _declare(hp, number, space)
    options = {"num_initial_points": _blind_trials(method, most)} if method == "bayesian" else {}
    oracle = _ORACLES[method](
        objective=keras_tuner.Objective("cost", "min"),
        max_trials=most,
        seed=seed + 1,  # It takes 0 for no seed.
        hyperparameters=hp,
        max_consecutive_failed_trials=most + 1,
        **options,
    )
    with tempfile.TemporaryDirectory() as directory, warnings.catch_warnings():
        # The Gaussian process complains whenever a setting makes no difference, which is not the user's problem.
        warnings.filterwarnings("ignore", module="sklearn.gaussian_process")
        warnings.filterwarnings("ignore", category=DeprecationWarning, module="keras_tuner")
        tuner = keras_tuner.Tuner(oracle, hypermodel=lambda hp: None, directory=directory)
        oracle.verbose = 0
        while (trial := oracle.create_trial(tuner.tuner_id)).status == "RUNNING":
            cost = evaluate(_resolve(spaces, trial.hyperparameters.values))
            if cost is not None:
                oracle.update_trial(trial.trial_id, {"cost": cost})
            trial.status = "FAILED" if cost is None else "COMPLETED"
            oracle.end_trial(trial)
