"""Whether a config's `data` and `smoothing` fit the task of its models."""

from typing import Any

from eeg_artifacts.recipe import Recipe
from eeg_artifacts.utils.settings import SettingError, choose
from experiments.config.schema import Config
from experiments.config.space import Space

# ArtifactNet prepares each window itself, in the same way in training and in use.
_ARTIFACT_NET_DEFAULTS = {
    "sfreq": 256,  # Hz
    "window": 16,  # Seconds
    "highpass": None,
    "notch": (),
    "normalisation": "none",
    "classes": ("eyem", "musc", "elec", "pulse"),
}


def recipe_for(config: Config, spaces: list[Space]) -> Recipe:
    """Give the config's recipe, with the labels that its models need.

    Parameters
    ----------
    config : Config
        Its `data` section is the starting point.
    spaces : list of Space
        From `first_round`, which has checked that they all have one task.

    Returns
    -------
    Recipe
    """
    architecture = spaces[0].architecture
    name = architecture.__name__
    encoding = architecture.encoding
    if "encoding" in config.data.model_fields_set and config.data.encoding != encoding:
        raise SettingError(("data", "encoding"), f"{name} needs '{encoding}'. Remove this key.")
    try:
        recipe = _with_encoding(config.data, encoding)
    except SettingError as error:
        raise SettingError(("data", *error.location), error.problem) from None

    if config.smoothing and not recipe.targets.exclusive:
        raise SettingError(("smoothing",), f"this smooths labels of whole windows, which {name} lacks. Remove it.")
    for label in config.smoothing:
        if label not in recipe.outputs:
            location = ("smoothing", label)
            spelling = choose(label, recipe.outputs, "class", location)
            raise SettingError(location, f"write this class as '{spelling}'.")
    return recipe


def _with_encoding(recipe: Recipe, encoding: str) -> Recipe:
    """Set a recipe's encoding, and the task's own defaults for the keys that the user left out."""
    changes: dict[str, Any] = {
        "encoding": encoding,
        "each_channel": recipe.each_channel or encoding == "epoch",
    }
    if encoding == "repair":
        for key, default in _ARTIFACT_NET_DEFAULTS.items():
            if key not in recipe.model_fields_set:
                changes[key] = default
    return recipe.replace(**changes)
