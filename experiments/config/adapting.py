"""A checkpoint's recipe, adapted to a new device."""

from pathlib import Path

from eeg_artifacts.corpus.loading import inspect_folder, label_types
from eeg_artifacts.errors import InputError
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.settings import SettingError
from eeg_artifacts.signals.channels import TEN_TWENTY, shared_channels
from eeg_artifacts.signals.mapping import map_channels
from eeg_artifacts.simulation.mixtures import LONE_CHANNEL, label_types_of
from eeg_artifacts.simulation.settings import SEGMENTS
from eeg_artifacts.simulation.sources.reading import is_sources
from experiments.config.schema import Config, Transfer


def adapted(source: Recipe, config: Config, path: Path | None) -> tuple[Recipe, list[tuple[str, str]]]:
    """The checkpoint's recipe, on the new device's channels and classes and with what the config changes."""
    settings, simulation = config.transfer or Transfer(), config.simulation
    recipe = source.replace(**{"label_map": {}, "patient_pattern": None} | config.data.model_dump(exclude_unset=True))
    for key in ("window_samples", "encoding", "epoch_samples"):
        if getattr(recipe, key) != getattr(source, key):
            shape = f"{source.window:g} s at {source.sfreq:g} Hz with {source.encoding} labels"
            raise SettingError(
                ("data",), f"the checkpoint takes {shape}. Keep window, sfreq and encoding as they were."
            )
    is_mixed = path is None or is_sources(path)
    if "classes" not in config.data.model_fields_set:
        found = label_types(path, recipe) if path and not is_mixed else label_types_of(simulation)
        recipe = recipe.replace(classes=found)
    if source.encoding == "epoch" or source.takes_any_channels:
        return recipe.replace(
            channels=config.data.channels, each_channel=recipe.each_channel or source.encoding != "repair"
        ), []
    if path and not is_mixed:
        device = config.data.channels or shared_channels(each.ch_names for each in inspect_folder(path, recipe)[0])
    else:
        lone = (LONE_CHANNEL,) if simulation.recipe in SEGMENTS else None
        device = config.data.channels or lone or simulation.channels or TEN_TWENTY
    if not device:
        raise InputError(f"{path}: its recordings share no channel. Keep one device in each folder.")
    mapped = map_channels(source.inputs, device, settings.mapping, settings.channel_map)
    return recipe.replace(channels=[channel for channel, _ in mapped]), mapped
