"""Starting from a saved classifier: its recipe on a new device, the weights that carry over, and those that freeze."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Self

import keras

from architectures.network import Network
from eeg_artifacts.cleaning.detectors import bundled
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
from experiments.config.schema import Config
from experiments.config.space import Hparams, Space

_NORMALISATIONS = (keras.layers.BatchNormalization, keras.layers.LayerNormalization)


class MappedInput(NamedTuple):
    """The channel of the new device that one of the model's inputs gets, and why."""

    name: str
    channel: str
    reason: str


@dataclass
class StartingModel:
    """The saved classifier that a run fine-tunes.

    Attributes
    ----------
    members : list of Network
        Its one network, or those of its ensemble.
    card : Card
        What was saved with it.
    path : Path
        Its checkpoint's folder.
    channel_map : dict
        The new device's channel for each of its inputs, once `adapt` has chosen them.
    """

    members: list[Network]
    card: Card
    path: Path
    channel_map: dict[str, str] = field(default_factory=dict)

    @classmethod
    def load(cls, path: Path) -> Self:
        """Load a checkpoint that labels alone can train further."""
        model, card = load_checkpoint(path)
        if card.recipe.targets.needs_clean:
            raise InputError(f"{path}: is a denoiser, which labels alone cannot train. Give a classifier's checkpoint.")
        return cls(members_of(model), card, find_checkpoint(path))

    @property
    def has_bundled_repairs(self) -> bool:
        """Whether it is the bundled model, or has learnt only labels since it was."""
        return self.card.bundled_repairs or self.path.resolve() == bundled.FOLDER.resolve()

    def hparams(self) -> Hparams:
        """Give its architecture and its arguments, which every trial inherits."""
        network = self.members[0]
        return {"architecture": type(network).__name__, **network.arguments()}

    def fingerprint(self) -> str:
        """Tell its weights from any others."""
        digests: list[str] = []
        for member in self.members:
            digests.extend(digest_of(weights) for weights in member.get_weights())
        return fingerprint(digests)

    def member(self, fold: int) -> Network:
        """Give the network that a fold starts from. An ensemble's members take the folds in turn."""
        return self.members[fold % len(self.members)]

    def teacher(self, fold: int) -> Network | None:
        """Give the network whose repairs a fold's are held to while it learns new labels, if there are any to keep."""
        if not self.card.is_repairing_artifact_net:
            return None
        return self.member(fold)

    def check_freeze(self, space: Space) -> None:
        """Refuse to freeze more layers than there are."""
        n_layers = len(freezable_layers(self.members[0]))
        values = space.options.get("freeze", [0])
        if isinstance(values, list) and max(values) > n_layers:
            problem = f"the checkpoint has {n_layers} layers before its last. Give 0 to {n_layers}."
            raise SettingError(("training", "freeze"), problem)

    def initialise(self, network: Network, classes: Sequence[str], fold: int, n_frozen: int) -> None:
        """Copy all but the last layer into a fold's new network for these classes, and freeze the first so many."""
        old_network = self.member(fold)
        groups = freezable_layers(network)
        for group, old_group in zip(groups, freezable_layers(old_network), strict=True):
            for layer, old_layer in zip(group, old_group, strict=True):
                layer.set_weights(old_layer.get_weights())
        if self.card.recipe.targets.by_row:
            self._copy_known_classes(old_network, network, classes)
        for group in groups[:n_frozen]:
            for layer in group:
                layer.trainable = False

    def _copy_known_classes(self, old_network: Network, network: Network, classes: Sequence[str]) -> None:
        """Let ArtifactNet keep what it knows of a class. In its last layer's weights, the last axis is the classes."""
        old_classes = self.card.recipe.classes
        old_weights = old_network.body.get_layer("output").get_weights()
        output = network.body.get_layer("output")
        weights = output.get_weights()
        for array, old_array in zip(weights, old_weights, strict=True):
            for name in set(classes) & set(old_classes):
                array[..., classes.index(name)] = old_array[..., old_classes.index(name)]
        output.set_weights(weights)

    def adapt(self, config: Config, data: Path | None) -> Recipe:
        """Give the new run's recipe. Its classes and its mapping are printed, and the mapping is kept for saving."""
        recipe, mapping = adapt_recipe(self.card.recipe, config, data)
        logger.info(f"New classes: {', '.join(recipe.classes)}")
        if mapping:
            logger.info("Model input <- channel of the new device")
        for number, (name, channel, reason) in enumerate(mapping, start=1):
            logger.info(f"  {name:>9} <- {channel} ({reason})")
            if name in self.channel_map:  # A model that was itself fine-tuned may have one channel at two inputs.
                name = f"{name} ({number})"
            self.channel_map[name] = channel
        return recipe


def adapt_recipe(old_recipe: Recipe, config: Config, data: Path | None) -> tuple[Recipe, list[MappedInput]]:
    """Carry a checkpoint's recipe over to a new device's channels and classes.

    Parameters
    ----------
    old_recipe : Recipe
        The checkpoint's.
    config : Config
        Its `data` section changes single keys, and its `transfer` section says how channels are mapped.
    data : Path or None
        The new run's corpus or folder of sources.

    Returns
    -------
    recipe : Recipe
    mapping : list of MappedInput
        One for each of the model's inputs, or none for a model that takes any channel.
    """
    changes = config.data.model_dump(exclude_unset=True)
    changes.setdefault("label_map", {})  # These two describe the old corpus's files, and not the model.
    changes.setdefault("patient_pattern", None)
    recipe = old_recipe.replace(**changes)
    _check_same_shape(old_recipe, recipe)

    labelled_folder = None
    if data and not is_sources(data):
        labelled_folder = data
    if "classes" not in changes:
        if labelled_folder:
            recipe = recipe.replace(classes=label_types(labelled_folder, recipe))
        else:
            recipe = recipe.replace(classes=label_types_of(config.simulation))

    if old_recipe.targets.by_epoch or old_recipe.takes_any_channels:
        each_channel = recipe.each_channel or not old_recipe.targets.by_row
        return recipe.replace(channels=config.data.channels, each_channel=each_channel), []

    device_channels = _device_channels(config, labelled_folder, recipe)
    if not device_channels:
        raise InputError(f"{data}: its recordings share no channel. Keep one device in each folder.")
    settings = config.transfer_settings
    matches = map_channels(old_recipe.inputs, device_channels, settings.mapping, settings.channel_map)
    mapping = []
    for name, (channel, reason) in zip(old_recipe.inputs, matches, strict=True):
        mapping.append(MappedInput(name, channel, reason))
    return recipe.replace(channels=[mapped.channel for mapped in mapping]), mapping


def _check_same_shape(old_recipe: Recipe, recipe: Recipe) -> None:
    for key in ("window_samples", "encoding", "epoch_samples"):
        if getattr(recipe, key) != getattr(old_recipe, key):
            shape = f"{old_recipe.window:g} s at {old_recipe.sfreq:g} Hz with {old_recipe.encoding} labels"
            problem = f"the checkpoint takes {shape}. Keep window, sfreq and encoding as they were."
            raise SettingError(("data",), problem)


def _device_channels(config: Config, labelled_folder: Path | None, recipe: Recipe) -> Sequence[str]:
    """Give the channels that the config names, or else those that every recording has or that the simulator makes."""
    if config.data.channels:
        return config.data.channels
    if labelled_folder:
        recordings, *_ = inspect_folder(labelled_folder, recipe)
        return shared_channels(recording.ch_names for recording in recordings)
    if config.simulation.recipe in SEGMENTS:
        return (LONE_CHANNEL,)
    return config.simulation.channels or TEN_TWENTY


def freezable_layers(network: Network) -> list[list[keras.Layer]]:
    """List what `freeze` counts: each layer before the output, together with the normalisation that follows it."""
    groups: list[list[keras.Layer]] = []
    for layer in _layers_with_weights(network.body):
        if isinstance(layer, _NORMALISATIONS) and groups:
            groups[-1].append(layer)
        elif not layer.name.startswith("output"):
            groups.append([layer])
    return groups


def _layers_with_weights(model: keras.Model) -> Iterator[keras.Layer]:
    """Go through the layers from the input to the output, and into the models among them."""
    for layer in model.layers:
        if isinstance(layer, keras.Model):
            yield from _layers_with_weights(layer)
        elif layer.weights:
            yield layer


def check_transfer(config: Config, checkpoint: Path | None, out: Path) -> None:
    """Refuse a run that would write into its own starting model, or that needs one and has none."""
    if checkpoint:
        checkpoint = checkpoint.expanduser().resolve()
        if out.resolve().is_relative_to(checkpoint) or checkpoint == (out / "best").resolve():
            raise InputError(f"{out}: holds the checkpoint to start from, which must not change. Choose another --out.")
    elif config.transfer:
        if not config.transfer.source:
            raise InputError("This config adapts a saved model. Name it with --from CHECKPOINT.")
    elif _freezes_layers(config):
        raise InputError("`freeze` would keep layers that are still random. Remove it, or give --from CHECKPOINT.")


def _freezes_layers(config: Config) -> bool:
    for section in (config.training, config.second_round, *config.models):
        for key, value in section.items():
            if key.lower() == "freeze" and value not in (0, [0]):
                return True
    return False
