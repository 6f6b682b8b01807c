"""A job: one trial as plain values, from which a worker rebuilds and trains it."""

import functools
import json
from pathlib import Path
from typing import Any, TypedDict

import filelock

from eeg_artifacts.errors import InputError, collecting_warnings
from eeg_artifacts.recipe import Recipe
from experiments.checkpoint import RUN
from experiments.config.schema import Config
from experiments.config.space import Hparams
from experiments.own.code import unpack, users_folders
from experiments.search.records import trial_id
from experiments.search.splits import absolute_text, load_splits, optional_path
from experiments.search.trial import Trials
from experiments.transfer import StartingModel


class RunDescription(TypedDict):
    """What the trials of one run share. Paths are absolute, and must mean the same on every machine."""

    config: dict[str, Any]
    recipe: dict[str, Any]
    data: str | None
    evenly: bool
    test_fold: int | None
    data_fingerprint: str
    out: str
    unlabelled: str | None
    checkpoint: str | None
    channel_map: dict[str, str]
    code: str  # From `OwnCode.pack`.
    code_folders: list[str]


class Job(TypedDict):
    """One trial for a worker."""

    run: RunDescription
    hparams: Hparams
    shown_keys: list[str]


def describe_job(trials: Trials, hparams: Hparams, shown_keys: list[str]) -> Job:
    """Put a trial into values that JSON can carry."""
    origin = trials.splits.origin
    assert origin is not None  # The original's calls bring data without a path, and use no workers.
    run = RunDescription(
        config=trials.config.model_dump(mode="json", exclude_unset=True),
        recipe=origin.recipe.to_json(),
        data=absolute_text(origin.path),
        evenly=origin.evenly,
        test_fold=origin.test_fold,
        data_fingerprint=trials.splits.fingerprint(),
        out=str(trials.out.absolute()),
        unlabelled=absolute_text(trials.unlabelled),
        checkpoint=None,
        channel_map={},
        code=trials.code.pack(),
        code_folders=users_folders(),
    )
    if trials.start:
        run["checkpoint"] = absolute_text(trials.start.path)
        run["channel_map"] = trials.start.channel_map
    return Job(run=run, hparams=hparams, shown_keys=shown_keys)


def run_job(job: Job) -> None:
    """Train a job's trial unless it has ended. Its checkpoint and its record go into the run's folder."""
    trials = _load_run(json.dumps(job["run"]))
    hparams = job["hparams"]
    # A worker that the chief took for lost may still be at it.
    with filelock.FileLock(trials.out / "trials" / f".{trial_id(hparams)}.lock"):
        if not trials.read_record(hparams):
            trials.run(hparams, job["shown_keys"])


@functools.lru_cache(1)
def _load_run(description: str) -> Trials:
    """Load a run's data once for all its jobs. The description comes as JSON, since a cache needs a hashable key."""
    run: RunDescription = json.loads(description)
    config = Config.parse(run["config"])
    out = Path(run["out"])
    if not (out / RUN).exists():
        raise InputError(f"{out}: a worker cannot see this run. Put it on a disk that all machines share.")

    data = optional_path(run["data"])
    with collecting_warnings():  # The chief has shown them.
        splits = load_splits(data, Recipe.parse(run["recipe"]), config, evenly=run["evenly"])
    if run["test_fold"] is not None:
        splits = splits.test_folds[run["test_fold"]]
    if splits.fingerprint() != run["data_fingerprint"]:
        raise InputError(
            f"{data or 'The simulator'}: a worker gets other data than the chief. "
            "Give both the same files, and the same version of this package."
        )

    start = None
    if run["checkpoint"]:
        start = StartingModel.load(Path(run["checkpoint"]))
        start.channel_map = run["channel_map"]
    code = unpack(run["code"], run["code_folders"])
    return Trials(config, splits, out, start, optional_path(run["unlabelled"]), code=code)
