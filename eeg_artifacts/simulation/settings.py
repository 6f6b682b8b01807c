"""The simulator's settings, and the values that each named recipe gives them."""

from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from eeg_artifacts.signals.channels import canonical, electrodes
from eeg_artifacts.simulation.kinds import KINDS, components
from eeg_artifacts.utils.settings import SettingError, Settings, choose

# Table 2 of ter Braak's thesis, whose "F8 - F4" is a misprint.
TCP_TWELVE = (
    "F7-T7",
    "T7-P7",
    "F8-T8",
    "T8-P8",
    "T7-C3",
    "C3-Cz",
    "Cz-C4",
    "C4-T8",
    "F3-C3",
    "C3-P3",
    "F4-C4",
    "C4-P4",
)
DRY_PAIRS = (
    "FT7-TP7", "FC3-CP3", "FT8-TP8", "FC4-CP4", "FC3-FT7", "CP3-TP7",
    "FC4-FT8", "CP4-TP8", "FT7-CP3", "FC3-TP7", "FT8-CP4", "FC4-TP8",
)  # fmt: skip
# The recipes for one channel, and the seconds in each of their segments.
SEGMENTS = {"sdnet": 5, "eeg_epoch_net": 10, "eegdenoisenet": 2}
_DEFAULTS: dict[str, dict[str, Any]] = {
    "montage": {},
    "ter_braak": {"snr": (-10, 5), "kinds": ("eye", "muscle", "motion", "pop"), "channels": TCP_TWELVE},
    "dry_cap": {"snr": (-12, 2), "kinds": ("pulse", "muscle", "motion", "pop", "eye"), "channels": DRY_PAIRS},
    "sdnet": {"snr": (-5, 5), "kinds": ("eye",)},
    "eeg_epoch_net": {"snr": (-15, -5), "convention": "rms"},
    "eegdenoisenet": {"snr": (-7, 2), "convention": "rms", "kinds": ("eye", "muscle")},
    "any_montage": {"kinds": ("eye", "muscle", "motion", "pulse")},
    "any_recording": {"kinds": ("eye", "muscle", "motion", "pulse")},
}
ANY_CAP = ("any_montage", "any_recording")  # The recipes that give each recording a cap of its own.
RECIPES = tuple(_DEFAULTS)


class Simulation(Settings):
    """The fields are described in docs/simulation.md."""

    recipe: Literal[
        "montage", "ter_braak", "dry_cap", "sdnet", "eeg_epoch_net", "eegdenoisenet", "any_montage", "any_recording"
    ] = "montage"
    kinds: tuple[str, ...] | None = Field(default=None, min_length=1)
    snr: tuple[float, float] | None = None
    convention: Literal["power", "rms"] = "power"
    channels: tuple[str, ...] | None = Field(default=None, min_length=1)
    recordings: int = Field(default=50, ge=1)
    duration: int = Field(default=60, ge=2, le=3600)
    people: int = Field(default=50, ge=1, le=1000)
    fresh: bool = True

    @field_validator("snr", mode="before")
    @classmethod
    def _one_or_range(cls, value: Any) -> Any:
        if isinstance(value, list | tuple) and len(value) != 2:
            raise ValueError("expected one level in dB, or a range such as [-5, 5].")
        return value if value is None or isinstance(value, list | tuple) else (value, value)

    @field_validator("snr")
    @classmethod
    def _check_range(cls, snr: tuple[float, float] | None) -> tuple[float, float] | None:
        if snr and not -60 <= snr[0] <= snr[1] <= 60:
            raise ValueError(f"[{snr[0]:g}, {snr[1]:g}] is impossible. Expected [lowest, highest], from -60 to 60 dB.")
        return snr

    @field_validator("kinds", mode="before")
    @classmethod
    def _spell_kinds(cls, kinds: Any) -> Any:
        if not isinstance(kinds, str | list | tuple):
            return kinds
        kinds = [kinds] if isinstance(kinds, str) else kinds
        spelt = [[choose(part, KINDS, "kind") for part in components(str(kind))] for kind in kinds]
        if any("flat" in parts and len(parts) > 1 for parts in spelt):
            raise ValueError("a flat line cannot be part of a mixture. List it on its own.")
        return ["+".join(parts) for parts in spelt]

    @field_validator("channels")
    @classmethod
    def _check_channels(cls, names: tuple[str, ...] | None) -> tuple[str, ...] | None:
        for name in names or ():
            if not electrodes(name):
                raise ValueError(
                    f"'{name}' has no known position. Expected 10-05 names or pairs, such as Fp1 or F7-T7."
                )
        return names and tuple(dict.fromkeys(map(canonical, names)))

    @model_validator(mode="after")
    def _fill_from_recipe(self) -> Self:
        for key, value in _DEFAULTS[self.recipe].items():
            if key not in self.model_fields_set or getattr(self, key) is None:
                object.__setattr__(self, key, value)
        if self.recipe in ANY_CAP and self.snr:
            raise SettingError(("snr",), "this recipe draws its own sizes. Remove this, or use the montage recipe.")
        if self.snr is None and self.convention != "power":
            raise SettingError(("convention",), "this says how `snr` is meant, so give `snr` too.")
        if self.duration < SEGMENTS.get(self.recipe, 0):
            raise SettingError(("duration",), f"this recipe needs at least {SEGMENTS[self.recipe]} s. Raise it.")
        if self.recipe in ("sdnet", "eegdenoisenet") and "flat" in (self.kinds or ()):
            raise SettingError(("kinds",), "a flat line has no SNR, so this recipe cannot mix it. Leave it out.")
        return self
