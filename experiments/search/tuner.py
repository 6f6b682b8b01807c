"""Asking KerasTuner which trial comes next.

The tuner's own state is not kept: its grid oracle cannot be reloaded half way. A resumed run replays the seeded
search, in which finished trials answer at once from their records.

KerasTuner takes neither None nor mixed types as choices, so it only ever chooses indices: one into the list of
spaces, and one into each of that space's lists of options.
"""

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
_SIGNIFICANT_DIGITS = 4  # Of a value drawn from a range.
# A Bayesian search starts with random trials, to which it fits its first Gaussian process.
_RANDOM_START_FRACTION = 0.25
_MIN_RANDOM_START = 2


def search(
    spaces: list[Space],
    method: str,
    max_trials: int,
    seed: int,
    cost_of: Callable[[Hparams], float | None],
) -> None:
    """Draw trials one after another, and tell the oracle what each one cost.

    Parameters
    ----------
    spaces : list of Space
        What to draw from.
    method : str
        "grid", "random" or "bayesian".
    max_trials : int
        The search ends after so many, or when the spaces have no more.
    seed : int
        The same seed and costs give the same trials.
    cost_of : callable
        Runs a trial. It gives the cost to minimise, or None if the trial failed.
    """
    oracle = _create_oracle(spaces, method, max_trials, seed)
    with tempfile.TemporaryDirectory() as directory, warnings.catch_warnings():
        # The Gaussian process complains whenever a setting makes no difference, which is not the user's problem.
        warnings.filterwarnings("ignore", module="sklearn.gaussian_process")
        warnings.filterwarnings("ignore", category=DeprecationWarning, module="keras_tuner")
        tuner = keras_tuner.Tuner(oracle, hypermodel=lambda hp: None, directory=directory)
        oracle.verbose = 0
        while True:
            trial = oracle.create_trial(tuner.tuner_id)
            if trial.status != "RUNNING":
                break
            cost = cost_of(_as_hparams(spaces, trial.hyperparameters.values))
            if cost is None:
                trial.status = "FAILED"
            else:
                oracle.update_trial(trial.trial_id, {"cost": cost})
                trial.status = "COMPLETED"
            oracle.end_trial(trial)


def foresee(spaces: list[Space], method: str, max_trials: int, seed: int) -> list[Hparams]:
    """List the first trials of `search`, as far as they do not depend on each other's costs."""
    trials: list[Hparams] = []

    def note(hparams: Hparams) -> float:
        trials.append(hparams)
        return 0.0

    if method == "bayesian":
        method = "random"
        max_trials = min(_random_start(max_trials), max_trials)
    search(spaces, method, max_trials, seed, note)
    return trials


def _random_start(max_trials: int) -> int:
    return max(int(max_trials * _RANDOM_START_FRACTION), _MIN_RANDOM_START)


def _create_oracle(spaces: list[Space], method: str, max_trials: int, seed: int) -> keras_tuner.Oracle:
    hp = keras_tuner.HyperParameters()
    hp.Choice("space", list(range(len(spaces))), ordered=False)
    for space_index, space in enumerate(spaces):
        with hp.conditional_scope("space", [space_index]):
            _declare_space(hp, space_index, space)

    options = {}
    if method == "bayesian":
        options["num_initial_points"] = _random_start(max_trials)
    return _ORACLES[method](
        objective=keras_tuner.Objective("cost", "min"),
        max_trials=max_trials,
        seed=seed + 1,  # It takes 0 for no seed.
        hyperparameters=hp,
        max_consecutive_failed_trials=max_trials + 1,
        **options,
    )


def _declare_space(hp: keras_tuner.HyperParameters, space_index: int, space: Space) -> None:
    """Declare a space's options. An argument with a switch comes last, and varies only while that switch is on."""
    for key, values in space.options.items():
        if not space.switch_of(key):
            _declare_option(hp, _option_name(space_index, key), values)

    for key, values in space.options.items():
        switch = space.switch_of(key)
        if not switch:
            continue
        default = space.complete({})[switch.key]
        positions = space.options.get(switch.key, [default])
        assert isinstance(positions, list)  # No switch is a fraction, so none has a range.
        on_indices = [index for index, position in enumerate(positions) if position != switch.off]
        if not on_indices:
            continue
        name = _option_name(space_index, key)
        if len(positions) == 1:
            _declare_option(hp, name, values)
        else:
            with hp.conditional_scope(_option_name(space_index, switch.key), on_indices):
                _declare_option(hp, name, values)


def _declare_option(hp: keras_tuner.HyperParameters, name: str, values: list[Any] | Range) -> None:
    if isinstance(values, Range):
        sampling = "log" if values.log else "linear"
        hp.Float(name, values.min, values.max, sampling=sampling)
    elif len(values) > 1:
        hp.Choice(name, list(range(len(values))), ordered=True)


def _option_name(space_index: int, key: str) -> str:
    return f"{space_index}/{key}"


def _as_hparams(spaces: list[Space], drawn: dict[str, Any]) -> Hparams:
    """Turn what KerasTuner drew into a trial's values. An option that it did not vary has its first value."""
    space_index = drawn["space"]
    space = spaces[space_index]
    chosen = {}
    for key, values in space.options.items():
        draw = drawn.get(_option_name(space_index, key), 0)
        if isinstance(values, Range):
            chosen[key] = float(f"{draw:.{_SIGNIFICANT_DIGITS}g}")
        else:
            chosen[key] = values[draw]
    return space.complete(chosen)
