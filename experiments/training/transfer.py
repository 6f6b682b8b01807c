"""Starting from a saved classifier: the weights that carry over, and those that are frozen."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import keras

from architectures.network import Network
from eeg_artifacts.console import tell
from eeg_artifacts.errors import InputError
from eeg_artifacts.files import digest_of, fingerprint
from eeg_artifacts.recipe import Recipe
from experiments.checkpoint import Card, find_checkpoint, load_checkpoint, members_of
from experiments.config.adapting import adapted
from experiments.config.schema import Config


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
        if card.recipe.encoding == "denoise":
            raise InputError(f"{path}: is a denoiser, which labels alone cannot train. Give a classifier's checkpoint.")
        return cls(members_of(model), card, find_checkpoint(path))

    def fingerprint(self) -> str:
        return fingerprint([digest_of(weights) for member in self.members for weights in member.get_weights()])

    def member(self, fold: int) -> Network:
        """An ensemble's members take the folds in turn."""
        return self.members[fold % len(self.members)]

    def teacher(self, fold: int) -> Network | None:
        return self.member(fold) if self.card.recipe.encoding == "repair" and self.card.repairs else None

    def initialise(self, network: Network, classes: Sequence[str], fold: int, freeze: int) -> None:
        """Copy all but the last layer, and freeze the first so many. ArtifactNet keeps what it knows of a class."""
        groups = freezable(network)
        for own, source in zip(groups, freezable(self.member(fold)), strict=True):
            for layer, other in zip(own, source, strict=True):
                layer.set_weights(other.get_weights())
        if network.encoding == "repair":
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
        tell(f"New classes: {', '.join(recipe.classes)}" + "\nModel input <- channel of the new device" * bool(mapped))
        for index, (name, (channel, how)) in enumerate(zip(self.card.recipe.inputs, mapped, strict=False)):
            tell(f"  {name:>9} <- {channel} ({how})")
            self.channel_map[name if name not in self.channel_map else f"{name} ({index + 1})"] = channel
        return recipe
