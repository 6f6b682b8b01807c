"""Whether a config's sections fit each other, and the checkpoint that it starts from."""

from pathlib import Path

from eeg_artifacts.errors import InputError
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.settings import SettingError, choose
from experiments.config.schema import Config
from experiments.config.space import Space
from experiments.training.transfer import Start, freezable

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


def check_transfer(config: Config, checkpoint: Path | None, out: Path) -> None:
    if checkpoint:
        source = checkpoint.expanduser().resolve()
        if out.resolve().is_relative_to(source) or source == (out / "best").resolve():
            raise InputError(f"{out}: holds the checkpoint to start from, which must not change. Choose another --out.")
    elif config.transfer and not config.transfer.source:
        raise InputError("This config adapts a saved model. Name it with --from CHECKPOINT.")
    elif not config.transfer:
        for section in (config.training, config.second_round, *config.models):
            if any(key.lower() == "freeze" and value not in (0, [0]) for key, value in section.items()):
                raise InputError(
                    "`freeze` would keep layers that are still random. Remove it, or give --from CHECKPOINT."
                )


def check_against_checkpoint(spaces: list[Space], start: Start) -> None:
    most, asked = len(freezable(start.members[0])), spaces[0].options.get("freeze", [0])
    if isinstance(asked, list) and max(asked) > most:
        raise SettingError(
            ("training", "freeze"), f"the checkpoint has {most} layers before its last. Give 0 to {most}."
        )
