"""A trial as plain values, from which a worker rebuilds it."""

import functools
import json
from pathlib import Path
from typing import Any

import filelock

from eeg_artifacts.errors import InputError, collecting_warnings
from eeg_artifacts.recipe import Recipe
from experiments.config.schema import Config
from experiments.config.space import Hparams
from experiments.search.splits import load_splits
from experiments.search.trial import Trials, trial_id
from experiments.transfer import Start


def as_task(trials: Trials, hparams: Hparams, shown: list[str]) -> dict[str, Any]:
    path, recipe = trials.parts.origin or (None, trials.parts.recipe)
    paths = {"data": path, "out": trials.out, "unlabelled": trials.unlabelled}
    paths["start"] = trials.start.path if trials.start else None
    run = {
        "config": trials.config.model_dump(mode="json", exclude_unset=True),
        "recipe": recipe.to_json(),
        "paths": {name: path and str(path.absolute()) for name, path in paths.items()},
        "channel_map": trials.start.channel_map if trials.start else {},
        "corpus": trials.parts.fingerprint(),
    }
    return {"run": json.dumps(run), "hparams": hparams, "shown": shown}


@functools.lru_cache(1)
def _trials(text: str) -> Trials:
    run = json.loads(text)
    config, paths = Config.parse(run["config"]), {name: path and Path(path) for name, path in run["paths"].items()}
    if not (paths["out"] / "run.json").exists():
        raise InputError(f"{paths['out']}: a worker cannot see this run. Put it on a disk that all machines share.")
    with collecting_warnings():  # The chief has shown them.
        parts = load_splits(paths["data"], Recipe.parse(run["recipe"]), config)
    if parts.fingerprint() != run["corpus"]:
        raise InputError(
            f"{paths['data'] or 'The simulator'}: a worker gets other data than the chief. "
            "Give both the same files, and the same version of this package."
        )
    if start := Start.load(paths["start"]) if paths["start"] else None:
        start.channel_map = run["channel_map"]
    return Trials(config, parts, paths["out"], start, paths["unlabelled"])


def run_task(task: dict[str, Any]) -> None:
    trials, hparams = _trials(task["run"]), task["hparams"]
    # A worker that the chief took for lost may still be at it.
    with filelock.FileLock(trials.out / "trials" / f".{trial_id(hparams)}.lock"):
        if not trials.finished(hparams):
            trials.run(hparams, task["shown"], lambda _: None)
