"""The keys of a config. docs/configs.md describes them."""

import itertools
from collections import Counter
from typing import Any, Literal, Self

from pydantic import (
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    field_validator,
    model_validator,
)

from eeg_artifacts.corpus.corpus import PARTS
from eeg_artifacts.corpus.splitting import check_fractions
from eeg_artifacts.errors import listing
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.simulation.settings import Simulation
from eeg_artifacts.utils.files import FORMAT_VERSION
from eeg_artifacts.utils.settings import Settings
from eeg_artifacts.utils.text import is_number, to_number

_SEED_LIMIT = 2**31


class Training(Settings):
    """How one trial trains. Any of these can be searched, but for the lists of callbacks and metrics."""

    epochs: PositiveInt = 20
    steps_per_epoch: PositiveInt | None = None
    batch_size: PositiveInt = 32
    patience: PositiveInt = 5
    optimizer: Literal["adam", "adamw", "sgd", "adagrad", "rmsprop", "muon"] = "adam"
    learning_rate: PositiveFloat = 0.001
    segmenter_learning_rate: PositiveFloat | None = None
    schedule: Literal["constant", "cosine"] = "constant"
    beta_1: float = Field(default=0.9, ge=0, lt=1)
    beta_2: float = Field(default=0.999, ge=0, lt=1)
    weight_decay: NonNegativeFloat | None = None
    keep_clean: float = Field(default=1.0, ge=0, le=1)
    class_weights: bool = False
    gain: float = Field(default=1.0, ge=1)
    channel_gain: float = Field(default=1.0, ge=1)
    drift: NonNegativeFloat = 0.0
    noise: NonNegativeFloat = 0.0
    flip: bool = False
    swap_hemispheres: bool = False
    pretrain_epochs: NonNegativeInt = 0
    label_share: float = Field(default=1.0, gt=0, le=1)
    freeze: NonNegativeInt = 0
    mixed_precision: bool = False
    xla: bool = False
    # Keras's names, or those of the user's code.
    loss: str | None = None
    callbacks: list[str] = Field(default_factory=list)
    metrics: list[str] = Field(default_factory=list)


class Split(Settings):
    """Who is in each part: a fraction of the patients, or their names.

    With `folds`, the first two parts are cross-validated. With `test_folds`, everyone is tested once.
    """

    train: float | tuple[str, ...] = 0.8
    val: float | tuple[str, ...] = 0.1
    test: float | tuple[str, ...] = 0.1
    folds: PositiveInt = 1
    test_folds: int | Literal["all"] | None = None
    seed: int | None = Field(default=None, ge=0, lt=_SEED_LIMIT)

    @field_validator(*PARTS, mode="before")
    @classmethod
    def _fraction_or_names(cls, given: Any) -> Any:
        if isinstance(given, str) and is_number(given):
            given = to_number(given)
        if isinstance(given, int | float) and 0 <= given <= 1:
            return given
        if isinstance(given, str):
            return (given,)
        if isinstance(given, list | tuple) and given and all(isinstance(name, str | int) for name in given):
            return tuple(str(name) for name in given)
        raise ValueError(f"{given!r} is not valid. Give a fraction from 0 to 1, or patients such as [p01, p02].")

    @field_validator("test_folds", mode="before")
    @classmethod
    def _count_or_all(cls, given: Any) -> Any:
        text = str(given).strip().lower()
        if given is None:
            return None
        if text == "all":
            return text
        if text.isdecimal() and int(text) >= 2:
            return int(text)
        raise ValueError(f"{given!r} is not valid. Give 2 or more, or `all` to leave out one patient at a time.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.names:
            self._check_names()
        elif not self.test_folds:
            check_fractions(**self.fractions)
        has_validation = self.val or self.folds > 1
        has_test = self.test or self.test_folds
        if not (self.train and has_validation and has_test):
            raise ValueError("a run needs training, validation and test patients. Give each a share above 0.")
        return self

    def _check_names(self) -> None:
        if self.test_folds:
            raise ValueError("test_folds tests everyone in turn, so no part can name its patients. Remove one of them.")
        if self.folds > 1 and "val" in self.names:
            raise ValueError("with folds, the training patients validate in turn. Remove `folds` or `val`.")
        counts = Counter(itertools.chain(*self.names.values()))
        repeated = [name for name, count in counts.items() if count > 1]
        if repeated:
            raise ValueError(f"{listing(repeated)} is named twice. Put each patient into one part.")

    @property
    def names(self) -> dict[str, tuple[str, ...]]:
        """The patients of each part that names them."""
        return {part: getattr(self, part) for part in PARTS if isinstance(getattr(self, part), tuple)}

    @property
    def fractions(self) -> dict[str, float]:
        """The fraction of each other part."""
        return {part: getattr(self, part) for part in PARTS if part not in self.names}


class Search(Settings):
    """How trials are drawn and ranked, and how many of the best go on to the second round."""

    method: Literal["grid", "random", "bayesian"] = "grid"
    max_trials: PositiveInt | None = None
    objective: Literal["loss", "f1", "auc", "average_precision", "balanced_accuracy"] = "loss"
    top: PositiveInt = 5


class Transfer(Settings):
    """How a saved model is adapted to a new device. docs/transfer.md describes the keys."""

    source: str | None = None
    mapping: Literal["auto", "name", "position"] = "auto"
    channel_map: dict[str, str] = Field(default_factory=dict)
    from_scratch: bool = True


class Range(Settings):
    """The limits between which a random or Bayesian search draws a value, evenly or on a log scale."""

    min: float
    max: float
    log: bool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min >= self.max or (self.log and self.min <= 0):
            raise ValueError("min must lie below max, and above 0 on a log scale. Change it.")
        return self


class Config(Settings):
    """A whole config.

    The keys of `training`, `models` and `second_round` depend on the architecture, and their values may be lists or
    ranges. They stay as the user wrote them until `space.first_round` checks them.
    """

    format_version: int = FORMAT_VERSION
    base: None = None  # Resolved when a file is read; named here so that a typo of it gets the hint.
    seed: int = Field(default=0, ge=0, lt=_SEED_LIMIT)
    data: Recipe = Recipe()
    simulation: Simulation = Simulation()
    split: Split = Split()
    search: Search = Search()
    training: dict[str, Any] = Field(default_factory=dict)
    models: tuple[dict[str, Any], ...] = ()
    second_round: dict[str, Any] = Field(default_factory=dict)
    smoothing: dict[str, PositiveFloat] = Field(default_factory=dict)
    unlabelled: str | None = None
    transfer: Transfer | None = None

    @field_validator("format_version")
    @classmethod
    def _check_version(cls, version: int) -> int:
        if version != FORMAT_VERSION:
            raise ValueError(f"this release reads version {FORMAT_VERSION}, not {version}. Upgrade the package.")
        return version

    @field_validator("training", "second_round", "smoothing", "transfer", mode="before")
    @classmethod
    def _allow_empty(cls, section: Any) -> Any:
        """YAML reads a heading with nothing under it as None."""
        if section is None:
            return {}
        return section

    @field_validator("models", mode="before")
    @classmethod
    def _one_or_many(cls, models: Any) -> Any:
        if isinstance(models, dict):
            return [models]
        return models

    @property
    def transfer_settings(self) -> Transfer:
        """The `transfer` section, or its defaults, since any config can be given a checkpoint to start from."""
        return self.transfer or Transfer()

    @property
    def split_seed(self) -> int:
        """The seed of the data: who is in which part, and the mixtures."""
        if self.split.seed is None:
            return self.seed
        return self.split.seed
