"""What a run records about each trial and about itself, laid out as in `trial.json` and `results.json`."""

from collections.abc import Mapping
from typing import Any, Literal, NotRequired, TypedDict

from eeg_artifacts.utils.files import fingerprint
from experiments.config.schema import Training
from experiments.config.space import Hparams, Space
from experiments.own.code import is_own, short_name
from experiments.registry import find_architecture

# The `Scores` of scoring/results.py, as read by names that a config or a table chooses. A trial's also have `loss`.
ScoresByName = Mapping[str, Any]


class Outcome(TypedDict):
    """How a trial ended. A finished one has `epochs`, `parameters` and `validation`, and any other has `error`."""

    status: Literal["finished", "diverged", "failed"]
    epochs: NotRequired[int]  # Of the fold that trained longest.
    parameters: NotRequired[int]  # The number of weights in one fold's network.
    validation: NotRequired[ScoresByName]
    error: NotRequired[str]
    seconds: NotRequired[float]


class TrialRecord(Outcome):
    """A trial's outcome with its values, as in its `trial.json`. Only `results.json` adds the round."""

    id: str
    hparams: Hparams
    round: NotRequired[int]


class Tested(TypedDict):
    """Fingerprints of the test recordings, by which runs are compared. That of the samples depends on the channels."""

    recordings: str
    channels: list[str]
    samples: str


class DataSummary(TypedDict):
    """Whether a run's data is real or synthetic, who is in each part, and which recordings were skipped."""

    kind: str
    split: dict[str, Any]
    skipped: dict[str, str]  # The reason for each.
    tested: Tested


class FoldSummary(TypedDict):
    """One of the test folds: its folder within the run, whom it tested, its winner's id and that one's thresholds."""

    folder: str
    patients: list[str]
    best: str
    thresholds: dict[str, float]


class Results(TypedDict):
    """All of `results.json`. Only a fine-tuning has the last three keys."""

    version: str
    data: DataSummary
    best: TrialRecord
    thresholds: dict[str, float]
    test: ScoresByName
    trials: list[TrialRecord]
    validation_baselines: Mapping[str, ScoresByName]
    test_folds: NotRequired[list[FoldSummary]]
    channel_map: NotRequired[dict[str, str]]
    source_data: NotRequired[str]
    from_scratch: NotRequired[ScoresByName]


def trial_id(hparams: Hparams) -> str:
    """Name a trial by its values, which is how a resumed run finds what it has done.

    Defaults are left out, so that a setting which a later release adds does not rename the trials of old runs.
    """
    name = hparams["architecture"]
    if is_own(name):
        defaults = Training().to_json()
        name = short_name(name)
    else:
        defaults = Space(find_architecture(name), options={}).complete({})
    chosen = {key: value for key, value in hparams.items() if defaults.get(key) != value}
    return f"{fingerprint(chosen)[:8]}-{name}"
