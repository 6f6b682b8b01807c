"""The recipe: everything that turns a recording and its intervals into a model's inputs and targets."""

from collections.abc import Collection
from typing import Any, Literal, Self

from pydantic import Field, PositiveFloat, ValidationInfo, field_validator, model_validator

from eeg_artifacts.errors import suggest
from eeg_artifacts.labels.vocabulary import ARTIFACTS, CLEAN, UNKNOWN, WORDS, meanings, normalise_label
from eeg_artifacts.signals.channels import canonical
from eeg_artifacts.signals.conditioning import SFREQ
from eeg_artifacts.targets import TARGET_FORMS, TargetForm
from eeg_artifacts.utils.settings import SettingError, Settings, choose


def _spell_class(name: str) -> str:
    """Our own word for a type that we know, such as `eyem` for `blink`, or else the user's."""
    words = meanings(name, (), {})
    if len(words) == 1:
        return words[0]
    return normalise_label(name)


class Recipe(Settings):
    """How recordings are filtered, normalised, windowed and labelled. `Data` and docs/data.md describe each field."""

    channels: tuple[str, ...] | None = Field(default=None, min_length=1)
    montage: Literal["recorded", "average", "tcp"] = "recorded"
    highpass: PositiveFloat | None = 0.3
    lowpass: PositiveFloat | None = None
    notch: tuple[PositiveFloat, ...] = (50.0, 60.0)
    filter_order: int = Field(default=2, ge=1, le=12)
    sfreq: float = Field(default=128.0, ge=16, le=4096)
    normalisation: Literal["robust", "zscore", "window", "training", "none", "given"] = "robust"
    statistics: tuple[float, PositiveFloat] | None = None
    smooth_outliers: bool = False
    window: float = Field(default=5.0, ge=0.1, le=600)
    step: PositiveFloat | None = None
    encoding: Literal["step", "denoise", "epoch", "channel", "repair", "window"] = "step"
    epoch: PositiveFloat = 2.0
    each_channel: bool = False
    classes: tuple[str, ...] = Field(default=("musc", "eyem"), min_length=1)
    label_map: dict[str, str] = Field(default_factory=dict)
    muscle_ratio: PositiveFloat | None = None
    min_coverage: float = Field(default=0.0, ge=0, le=1)
    patient_pattern: str | None = None

    @field_validator("channels", "classes", "notch", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any, info: ValidationInfo) -> Any:
        if value is None and info.field_name == "notch":
            return ()
        if isinstance(value, str | int | float):
            return (value,)
        return value

    @field_validator("channels")
    @classmethod
    def _spell_channels(cls, names: tuple[str, ...] | None) -> tuple[str, ...] | None:
        if not names:
            return names
        return tuple(map(canonical, names))

    @field_validator("classes")
    @classmethod
    def _spell_classes(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        spelt = [_spell_class(name) for name in names]
        has_repeats = len(set(spelt)) < len(spelt)
        if has_repeats or {CLEAN, UNKNOWN, ""} & set(spelt):
            raise ValueError("list each artifact type once, and leave out the clean class, which is implied.")
        return tuple(spelt)

    @field_validator("label_map")
    @classmethod
    def _spell_labels(cls, names: dict[str, str]) -> dict[str, str]:
        return {normalise_label(key): normalise_label(value) for key, value in names.items()}

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        self._check_filters()
        self._check_windows()
        for word, target in self.label_map.items():
            if not meanings(target, self.classes, {}):
                choose(target, (*WORDS, *self.classes), "label", ("label_map", word))
        return self

    def _check_filters(self) -> None:
        nyquist = self.sfreq / 2
        for key, edge in (("highpass", self.highpass), ("lowpass", self.lowpass)):
            if edge and edge >= nyquist:
                raise SettingError((key,), f"this must lie below half of sfreq, {nyquist:g} Hz. Lower it.")
        if self.highpass and self.lowpass and self.highpass >= self.lowpass:
            raise SettingError(("highpass",), f"this must lie below lowpass, {self.lowpass:g} Hz. Swap them.")

    def _check_windows(self) -> None:
        if self.step_samples < 1:
            raise SettingError(("step",), f"this is less than one sample. Give at least {1 / self.sfreq:g} s.")
        if self.encoding == "epoch" and (self.epoch_samples < 1 or self.window_samples % self.epoch_samples):
            raise SettingError(("epoch",), f"the window of {self.window:g} s must hold whole epochs. Change either.")
        if self.encoding == "repair":
            message = f"ArtifactNet takes an even number of seconds at {SFREQ} Hz. Give those."
            if self.sfreq != SFREQ:
                raise SettingError(("sfreq",), message)
            if self.window % 2:
                raise SettingError(("window",), message)

    @property
    def targets(self) -> TargetForm:
        """The form of the targets that `encoding` names."""
        return TARGET_FORMS[self.encoding]

    @property
    def window_samples(self) -> int:
        return round(self.window * self.sfreq)

    @property
    def step_samples(self) -> int:
        return round((self.step or self.window) * self.sfreq)

    @property
    def epoch_samples(self) -> int:
        return round(self.epoch * self.sfreq)

    @property
    def takes_any_channels(self) -> bool:
        """Whether the model works on whichever channels a recording has."""
        return self.each_channel or self.targets.by_row

    @property
    def labels_channels(self) -> bool:
        """Whether each channel has targets of its own."""
        return self.takes_any_channels or self.targets.by_channel

    @property
    def inputs(self) -> tuple[str, ...]:
        """The model's input channels, once the corpus has settled them."""
        if self.takes_any_channels:
            return ("any",)
        return self.channels or ()

    @property
    def outputs(self) -> tuple[str, ...]:
        """The names along the last axis of the targets."""
        if self.targets.by_epoch:
            return ("bad",)
        if self.targets.exclusive:
            return ("clean", *self.classes)
        return self.classes


def check_classes(recipe: Recipe, labels: Collection[str]) -> None:
    """A class that is neither one of our types nor in any label is a typo."""
    for name in recipe.classes:
        if name not in (*WORDS, *labels, *recipe.label_map.values()):
            hint = suggest(name, dict.fromkeys((*ARTIFACTS, *labels)))
            raise SettingError(("data", "classes"), f"no label is called '{name}'. {hint}")
