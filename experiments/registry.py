"""The architectures by name, and models built from plain values."""

from collections.abc import Mapping
from typing import Any

import architectures
from architectures.network import Network
from eeg_artifacts.corpus.windows import input_shape
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.utils.settings import Location, choose, squeeze

ARCHITECTURES: dict[str, type[Network]] = {name: getattr(architectures, name) for name in architectures.__all__}
_SHORT_NAMES = {"cnnattention": "CNNAttentionNetwork", "lstm": "BiConvLSTM", "sdnet": "SegmentationDenoisingNet"}


def find_architecture(name: object, location: Location = ()) -> type[Network]:
    return ARCHITECTURES[choose(_SHORT_NAMES.get(squeeze(name), name), ARCHITECTURES, "architecture", location)]


def create_network(hparams: Mapping[str, Any], num_classes: int | None = None) -> Network:
    """The network that a trial's values describe. Values that are not its arguments are passed over."""
    architecture = find_architecture(hparams["architecture"])
    arguments = {name: hparams[name] for name in architecture.parameters() if name in hparams}
    return architecture(**arguments | ({} if num_classes is None else {"num_classes": num_classes}))


def build_network(hparams: Mapping[str, Any], recipe: Recipe) -> Network:
    network = create_network(hparams, len(recipe.outputs))
    network.build((None, *input_shape(recipe)))
    return network
