"""Whether a config's sections fit each other."""

from eeg_artifacts.recipe import Recipe
from eeg_artifacts.utils.settings import SettingError, choose
from experiments.config.schema import Config
from experiments.config.space import Space

# It prepares each window itself, in the same way in training and in use.
_FOR_ARTIFACT_NET = {
    "sfreq": 256,
    "window": 16,
    "highpass": None,
    "notch": (),
    "normalisation": "none",
    "classes": ("eyem", "musc", "elec", "pulse"),
}


def recipe_for(config: Config, spaces: list[Space]) -> Recipe:
    """The config's recipe, with the labels that its models need."""
    name, encoding = spaces[0].architecture.__name__, spaces[0].architecture.encoding
    if "encoding" in config.data.model_fields_set and config.data.encoding != encoding:
        raise SettingError(("data", "encoding"), f"{name} needs '{encoding}'. Remove this key.")
    try:
        usual = {key: value for key, value in _FOR_ARTIFACT_NET.items() if key not in config.data.model_fields_set}
        each_channel = config.data.each_channel or encoding == "epoch"
        recipe = config.data.replace(
            encoding=encoding, each_channel=each_channel, **usual if encoding == "repair" else {}
        )
    except SettingError as error:
        raise SettingError(("data", *error.location), error.problem) from None
    if config.smoothing and encoding != "channel":
        raise SettingError(("smoothing",), f"this smooths the windows of MultiChannelCNN, not {name}. Remove it.")
    for label in config.smoothing.keys() - set(recipe.outputs):
        spelt = choose(label, recipe.outputs, "class", ("smoothing", label))
        raise SettingError(("smoothing", label), f"write this class as '{spelt}'.")
    return recipe
