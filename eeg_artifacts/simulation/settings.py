"""The simulator's settings, and the values that each named recipe gives them."""

from typing import Any, Literal, Self, TypedDict

from pydantic import Field, field_validator, model_validator

from eeg_artifacts.signals.channels import canonical, electrodes
from eeg_artifacts.simulation.kinds import KINDS, components
from eeg_artifacts.utils.settings import SettingError, Settings, choose

# Table 2 of ter Braak's thesis, whose "F8 - F4" is a misprint.
TCP_TWELVE = (
    "F7-T7", "T7-P7", "F8-T8", "T8-P8", "T7-C3", "C3-Cz",
    "Cz-C4", "C4-T8", "F3-C3", "C3-P3", "F4-C4", "C4-P4",
)  # fmt: skip
# The pairs of that thesis's dry cap, which has eight electrodes.
DRY_PAIRS = (
    "FT7-TP7", "FC3-CP3", "FT8-TP8", "FC4-CP4", "FC3-FT7", "CP3-TP7",
    "FC4-FT8", "CP4-TP8", "FT7-CP3", "FC3-TP7", "FT8-CP4", "FC4-TP8",
)  # fmt: skip
BENCHMARK = "eegdenoisenet_benchmark"  # The recipe that takes EEGdenoiseNet's epochs as they were published.
# The recipes for one channel, and the seconds in a segment.
SEGMENTS = {"sdnet": 5, "eeg_epoch_net": 10, "eegdenoisenet": 2, BENCHMARK: 2}
DENOISING_RECIPES = ("sdnet", "eegdenoisenet", BENCHMARK)
ANY_CAP = ("any_montage", "any_recording")  # The recipes that give each recording a cap of its own.
MAX_SNR = 60  # In dB, either side of zero.


class _Defaults(TypedDict, total=False):
    """The settings that a recipe fills in where the user gave none."""

    snr: tuple[float, float]
    convention: str
    kinds: tuple[str, ...]
    channels: tuple[str, ...]


# A recipe's place here seeds its synthetic people, so a new recipe goes at the end.
_DEFAULTS: dict[str, _Defaults] = {
    "montage": {},
    "ter_braak": {"snr": (-10, 5), "kinds": ("eye", "muscle", "motion", "pop"), "channels": TCP_TWELVE},
    "dry_cap": {"snr": (-12, 2), "kinds": ("pulse", "muscle", "motion", "pop", "eye"), "channels": DRY_PAIRS},
    "sdnet": {"snr": (-5, 5), "kinds": ("eye",)},
    "eeg_epoch_net": {"snr": (-15, -5), "convention": "rms"},
    "eegdenoisenet": {"snr": (-7, 2), "convention": "rms", "kinds": ("eye", "muscle")},
    "any_montage": {"kinds": ("eye", "muscle", "motion", "pulse")},
    "any_recording": {"kinds": ("eye", "muscle", "motion", "pulse")},
    BENCHMARK: {"snr": (-7, 2), "kinds": ("eye",)},
}
RECIPES = tuple(_DEFAULTS)
# The settings that only some recipes have, and those recipes.
_RECIPES_WITH = {
    "clean_fraction": DENOISING_RECIPES,
    "anywhere_fraction": ("sdnet",),
    "shifted_fraction": DENOISING_RECIPES,
    "group_copies": (BENCHMARK,),
}


def _spell_kind(kind: object) -> str:
    """A kind, which may be a compound one, as `KINDS` spells it."""
    return "+".join(choose(component, KINDS, "kind") for component in components(str(kind)))


class Simulation(Settings):
    """How mixtures are made. docs/simulation.md describes the recipes and the kinds.

    Attributes
    ----------
    recipe : str
        The way of mixing, which gives the next four their defaults.
    kinds : tuple of str
        The artifacts, such as "blink" or "eye+muscle".
    snr : tuple of float
        The range in dB from which each signal-to-noise ratio is drawn. One number stands for both ends.
    convention : {"power", "rms"}
        How `snr` is meant.
    channels : tuple of str
        10-05 names, or pairs of them.
    recordings : int
        The number of mixtures over all parts.
    duration : int
        The seconds in each.
    people : int
        The number of synthetic people.
    fresh : bool
        Whether each pass of training is mixed anew.
    clean_fraction : float
        The fraction of a denoiser's training segments that get no artifact.
    anywhere_fraction : float
        In the `sdnet` recipe, the fraction of training segments whose artifacts can lie at any place.
    shifted_fraction : float
        The fraction of a denoiser's training segments whose clean EEG is shifted in time, and given a random sign.
    group_copies : bool
        In the `eegdenoisenet_benchmark` recipe, whether near copies of an epoch stay in one part of the split.
    """

    recipe: Literal[
        "montage",
        "ter_braak",
        "dry_cap",
        "sdnet",
        "eeg_epoch_net",
        "eegdenoisenet",
        "any_montage",
        "any_recording",
        "eegdenoisenet_benchmark",
    ] = "montage"
    kinds: tuple[str, ...] | None = Field(default=None, min_length=1)
    snr: tuple[float, float] | None = None
    convention: Literal["power", "rms"] = "power"
    channels: tuple[str, ...] | None = Field(default=None, min_length=1)
    recordings: int = Field(default=50, ge=1)
    duration: int = Field(default=60, ge=2, le=3600)
    people: int = Field(default=50, ge=1, le=1000)
    fresh: bool = True
    clean_fraction: float = Field(default=0, ge=0, lt=1)
    anywhere_fraction: float = Field(default=0, ge=0, le=1)
    shifted_fraction: float = Field(default=0, ge=0, le=1)
    group_copies: bool = True

    @field_validator("snr", mode="before")
    @classmethod
    def _as_range(cls, snr: Any) -> Any:
        if snr is None:
            return None
        if not isinstance(snr, list | tuple):
            return (snr, snr)
        if len(snr) != 2:
            raise ValueError("expected one level in dB, or a range such as [-5, 5].")
        return snr

    @field_validator("snr")
    @classmethod
    def _check_range(cls, snr: tuple[float, float] | None) -> tuple[float, float] | None:
        if snr is None:
            return None
        lowest, highest = snr
        if not -MAX_SNR <= lowest <= highest <= MAX_SNR:
            raise ValueError(
                f"[{lowest:g}, {highest:g}] is impossible. Expected [lowest, highest], from -{MAX_SNR} to {MAX_SNR} dB."
            )
        return snr

    @field_validator("kinds", mode="before")
    @classmethod
    def _spell_kinds(cls, kinds: Any) -> Any:
        if isinstance(kinds, str):
            kinds = [kinds]
        if not isinstance(kinds, list | tuple):
            return kinds  # Pydantic says what is wrong with it.
        spelt = [_spell_kind(kind) for kind in kinds]
        for kind in spelt:
            if kind != "flat" and "flat" in components(kind):
                raise ValueError("a flat line cannot be part of a mixture. List it on its own.")
        return spelt

    @field_validator("channels")
    @classmethod
    def _check_channels(cls, names: tuple[str, ...] | None) -> tuple[str, ...] | None:
        if names is None:
            return None
        for name in names:
            if not electrodes(name):
                raise ValueError(
                    f"'{name}' has no known position. Expected 10-05 names or pairs, such as Fp1 or F7-T7."
                )
        return tuple(dict.fromkeys(map(canonical, names)))

    @model_validator(mode="after")
    def _fill_from_recipe(self) -> Self:
        for key, value in _DEFAULTS[self.recipe].items():
            if key not in self.model_fields_set or getattr(self, key) is None:
                object.__setattr__(self, key, value)  # Settings are frozen.
        if self.recipe in ANY_CAP and self.snr:
            raise SettingError(("snr",), "this recipe draws its own sizes. Remove this, or use the montage recipe.")
        if self.snr is None and self.convention != "power":
            raise SettingError(("convention",), "this says how `snr` is meant, so give `snr` too.")
        if self.recipe in SEGMENTS and self.duration < SEGMENTS[self.recipe]:
            raise SettingError(("duration",), f"this recipe needs at least {SEGMENTS[self.recipe]} s. Raise it.")
        if self.recipe in DENOISING_RECIPES and self.kinds and "flat" in self.kinds:
            raise SettingError(("kinds",), "a flat line has no SNR, so this recipe cannot mix it. Leave it out.")
        return self

    @model_validator(mode="after")
    def _check_recipes_own_settings(self) -> Self:
        for key, recipes in _RECIPES_WITH.items():
            if self.recipe not in recipes and not self._is_default(key):
                raise SettingError((key,), f"this is for the recipe {' or '.join(recipes)}. Remove it, or use that.")
        if self.clean_fraction + self.anywhere_fraction > 1:
            raise SettingError(("anywhere_fraction",), "this and clean_fraction add up to more than 1. Lower either.")
        return self

    def _is_default(self, key: str) -> bool:
        return bool(getattr(self, key) == type(self).model_fields[key].default)

    def identity(self) -> dict[str, Any]:
        """The settings for a fingerprint. It leaves out unused ones, which the first release's fingerprints lack."""
        settings = self.to_json()
        for key in _RECIPES_WITH:
            if self._is_default(key):
                del settings[key]
        return settings
