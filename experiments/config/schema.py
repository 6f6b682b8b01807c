"""The keys of a config. docs/configs.md describes them."""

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

from eeg_artifacts.corpus.splitting import check_fractions
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.simulation.settings import Simulation
from eeg_artifacts.utils.files import FORMAT_VERSION
from eeg_artifacts.utils.settings import Settings


class Training(Settings):
    """How one trial trains. Any of these can be searched."""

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


class Split(Settings):
    """The fractions of the patients in each part. With `folds`, the first two parts are cross-validated."""

    train: float = 0.8
    val: float = 0.1
    test: float = 0.1
    folds: PositiveInt = 1

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_fractions(self.train, self.val, self.test)
        has_validation = self.val or self.folds > 1
        if not (self.train and has_validation and self.test):
            raise ValueError("a run needs training, validation and test patients. Give each a share above 0.")
        return self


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
    seed: int = Field(default=0, ge=0, lt=2**31)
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
