"""Starting from a saved classifier: its recipe on a new device, the weights that carry over, and those that freeze."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import keras

from architectures.network import Network
from eeg_artifacts.corpus.loading import inspect_folder, label_types
from eeg_artifacts.errors import InputError
from eeg_artifacts.formats.picks import shared_channels
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.signals.channels import TEN_TWENTY
from eeg_artifacts.signals.mapping import map_channels
from eeg_artifacts.simulation.mixtures import LONE_CHANNEL, label_types_of
from eeg_artifacts.simulation.settings import SEGMENTS
from eeg_artifacts.simulation.sources.reading import is_sources
from eeg_artifacts.utils.console import logger
from eeg_artifacts.utils.files import digest_of, fingerprint
from eeg_artifacts.utils.settings import SettingError
from experiments.checkpoint import Card, find_checkpoint, load_checkpoint, members_of
from experiments.config.schema import Config, Transfer
from experiments.config.space import Space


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
    if source.targets.by_epoch or source.takes_any_channels:
        return recipe.replace(
            channels=config.data.channels, each_channel=recipe.each_channel or not source.targets.by_row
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


def weighted_layers(model: keras.Model) -> Iterator[keras.Layer]:
    """The layers with weights, from the input to the output."""
    for layer in model.layers:
        if isinstance(layer, keras.Model):
            yield from weighted_layers(layer)
        elif layer.weights:
            yield layer


def freezable(network: Network) -> list[list[keras.Layer]]:
    """Each layer before the output, with the normalisation that follows it."""
    groups: list[list[keras.Layer]] = []
    for layer in weighted_layers(network.body):
        if isinstance(layer, keras.layers.BatchNormalization | keras.layers.LayerNormalization) and groups:
            groups[-1].append(layer)
        elif not layer.name.startswith("output"):
            groups.append([layer])
    return groups


@dataclass
class Start:
    members: list[Network]
    card: Card
    path: Path
    channel_map: dict[str, str] = field(default_factory=dict)

    @classmethod
    def load(cls, path: Path) -> "Start":
        model, card = load_checkpoint(path)
        if card.recipe.targets.needs_clean:
            raise InputError(f"{path}: is a denoiser, which labels alone cannot train. Give a classifier's checkpoint.")
        return cls(members_of(model), card, find_checkpoint(path))

    def fingerprint(self) -> str:
        return fingerprint([digest_of(weights) for member in self.members for weights in member.get_weights()])

    def member(self, fold: int) -> Network:
        """An ensemble's members take the folds in turn."""
        return self.members[fold % len(self.members)]

    def teacher(self, fold: int) -> Network | None:
        return self.member(fold) if self.card.recipe.targets.by_row and self.card.repairs else None

    def initialise(self, network: Network, classes: Sequence[str], fold: int, freeze: int) -> None:
        """Copy all but the last layer, and freeze the first so many. ArtifactNet keeps what it knows of a class."""
        groups = freezable(network)
        for own, source in zip(groups, freezable(self.member(fold)), strict=True):
            for layer, other in zip(own, source, strict=True):
                layer.set_weights(other.get_weights())
        if self.card.recipe.targets.by_row:
            last, known = network.body.get_layer("output"), self.card.recipe.classes
            weights = last.get_weights()
            for new, old in zip(weights, self.member(fold).body.get_layer("output").get_weights(), strict=True):
                for name in set(classes) & set(known):
                    new[..., classes.index(name)] = old[..., known.index(name)]
            last.set_weights(weights)
        for group in groups[:freeze]:
            for layer in group:
                layer.trainable = False

    def adapt(self, config: Config, path: Path | None) -> Recipe:
        """The new run's recipe. Its classes and its mapping are printed, and the mapping is kept for saving."""
        recipe, mapped = adapted(self.card.recipe, config, path)
        logger.info(
            f"New classes: {', '.join(recipe.classes)}" + "\nModel input <- channel of the new device" * bool(mapped)
        )
        for index, (name, (channel, how)) in enumerate(zip(self.card.recipe.inputs, mapped, strict=False)):
            logger.info(f"  {name:>9} <- {channel} ({how})")
            self.channel_map[name if name not in self.channel_map else f"{name} ({index + 1})"] = channel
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
