"""The architectures by name, and models built from plain values."""

from collections.abc import Mapping
from typing import Any

import architectures
from architectures.network import Network
from eeg_artifacts.corpus.windows import input_shape
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.utils.settings import Location, SettingError, choose, squeeze
from experiments.own.code import is_own
from experiments.own.network import own_architecture

ARCHITECTURES: dict[str, type[Network]] = {name: getattr(architectures, name) for name in architectures.__all__}
_SHORT_NAMES = {
    "cnnattention": "CNNAttentionNetwork",
    "lstm": "BiConvLSTM",
    "sdnet": "SegmentationDenoisingNet",
}


def find_architecture(name: object, location: Location = ()) -> type[Network]:
    """Give the class of ours that a name or a short name stands for, in any letter case. `location` is for errors."""
    if "." in str(name) and not is_own(name):
        raise SettingError(location, f"unknown architecture '{name}'. Name a model of your own as MODULE:NAME.")
    full_name = _SHORT_NAMES.get(squeeze(name), name)
    class_name = choose(full_name, ARCHITECTURES, "architecture", location)
    return ARCHITECTURES[class_name]


def architecture_of(hparams: Mapping[str, Any]) -> type[Network]:
    """Give a trial's class: one of ours, or that of the user's code if a config that is being run has loaded it."""
    name = hparams["architecture"]
    if is_own(name):
        return own_architecture(name, hparams["encoding"])
    return find_architecture(name)


def create_network(hparams: Mapping[str, Any], num_classes: int | None = None) -> Network:
    """Make the network that a trial's values describe, as yet without layers.

    Parameters
    ----------
    hparams : dict
        `architecture` and its arguments. Other keys are passed over.
    num_classes : int, optional
        Replaces the argument of that name.

    Returns
    -------
    Network
    """
    architecture = architecture_of(hparams)
    arguments = {name: hparams[name] for name in architecture.parameters() if name in hparams}
    if num_classes is not None:
        arguments["num_classes"] = num_classes
    return architecture(**arguments)


def build_network(hparams: Mapping[str, Any], recipe: Recipe) -> Network:
    """Make a trial's network with random weights, for the inputs and the outputs of a recipe."""
    network = create_network(hparams, len(recipe.outputs))
    network.build((None, *input_shape(recipe)))
    return network
