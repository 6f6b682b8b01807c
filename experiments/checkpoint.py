"""A saved model: `model.keras`, and `checkpoint.json` with everything that is needed to apply or test it."""

import json
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import keras
import tensorflow as tf
from pydantic import Field

from architectures.ensemble import Ensemble
from architectures.network import Network
from eeg_artifacts._version import __version__
from eeg_artifacts.cleaning.detectors import bundled
from eeg_artifacts.corpus.windows import input_shape
from eeg_artifacts.errors import InputError, first_line
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.utils.files import atomic_write, read_json, write_json
from eeg_artifacts.utils.settings import SettingError, Settings
from experiments.own.graphs import GraphModel, load_graphs, save_with_graphs
from experiments.own.network import OwnNetwork
from experiments.registry import create_network, find_architecture

MODEL = "model.keras"
CARD = bundled.CARD
RUN = "run.json"  # Marks a run's folder, whose winning checkpoint is in `best/` once it has finished.
FORGETS = "was last trained on labels alone, after which a model can erase sleep and abnormal brain activity."


class Card(Settings):
    """All that is saved with a model's weights, as `checkpoint.json` holds it.

    Attributes
    ----------
    recipe : Recipe
        How a recording becomes the model's inputs.
    thresholds : tuple of float
        For each of the recipe's outputs, chosen on the validation patients.
    smoothing : dict
        For each class that has any, the seconds over which its probability is averaged.
    baselines : dict
        The baselines' parameters, fitted on the training patients.
    hparams : dict
        The values of the trial that made the model.
    repairs : bool
        Whether it has learnt what an artifact hides, and not only where one is.
    bundled_repairs : bool
        Whether it is the bundled model, trained further on labels alone. The cleaner then takes only its findings.
    data : str
        The kind of data that it was trained on, such as "real" or "synthetic".
    seen_patients, seen_digests : tuple of str
        Everyone whose data shaped the weights or the thresholds, by name and by the digest of each signal.
    test_set : dict or None
        How to find its test patients again: a `search.splits.StoredTestSet`, of which an export keeps only part.
    channel_map : dict
        After fine-tuning, the new device's channel for each input of the starting model.
    version : str
        The release that trained it.
    """

    recipe: Recipe
    thresholds: tuple[float, ...]
    smoothing: dict[str, float] = Field(default_factory=dict)
    baselines: dict[str, Any] = Field(default_factory=dict)
    hparams: dict[str, Any] = Field(default_factory=dict)
    repairs: bool = False
    bundled_repairs: bool = False
    data: str = "user-supplied"
    seen_patients: tuple[str, ...] = ()
    seen_digests: tuple[str, ...] = ()
    test_set: dict[str, Any] | None = None
    channel_map: dict[str, str] = Field(default_factory=dict)
    version: str = __version__

    @property
    def is_repairing_artifact_net(self) -> bool:
        """Whether the model can stand in for the bundled one, in repairs as well as in findings."""
        return self.recipe.targets.by_row and self.repairs


@dataclass
class _CardHolder:
    """Hides a card from Keras, which would otherwise track its containers as if they held layers."""

    card: Card


def attach_card(model: keras.Model, card: Card) -> keras.Model:
    """Keep a card on its model, where `card_of` finds it, and return the model."""
    model.eeg_artifacts = _CardHolder(card)
    return model


def card_of(model: keras.Model) -> Card | None:
    """Give a model's card, or None for a model that did not come from a checkpoint."""
    if not hasattr(model, "eeg_artifacts"):
        return None
    return model.eeg_artifacts.card


def members_of(model: keras.Model) -> list[Network]:
    """List an ensemble's networks. Any other model is its own only member."""
    if isinstance(model, Ensemble):
        return list(model.members)
    return [model]


def is_users_model(model: keras.Model) -> bool:
    """Whether a checkpoint's model came from a user's code, and so can only predict."""
    return isinstance(members_of(model)[0], GraphModel)


def combine_members(members: list[Network], recipe: Recipe) -> keras.Model:
    """Make one model of the folds' networks, built for a recipe's inputs. Several become an ensemble."""
    model = members[0]
    if len(members) > 1:
        model = Ensemble(members)
    if not model.built:
        model.build((None, *input_shape(recipe)))
    return model


def save_checkpoint(folder: Path, model: keras.Model, card: Card) -> None:
    """Write a model and its card. The card comes last, so a folder that has one is complete."""
    (folder / CARD).unlink(missing_ok=True)
    with atomic_write(folder / MODEL) as partial:
        members = members_of(model)
        if isinstance(members[0], OwnNetwork):
            save_with_graphs(members, input_shape(card.recipe), partial)
        else:
            model.save(partial)
    write_json(folder / CARD, card.to_json())


def find_checkpoint(path: Path) -> Path:
    """Give the folder of a checkpoint, from that, a file in it, a run's folder, or the name `bundled`."""
    if bundled.is_bundled(path):
        path = bundled.FOLDER
    candidates = [path, path / "best"]
    if path.is_file():
        candidates = [path.parent]
    for folder in candidates:
        if (folder / CARD).is_file():
            return folder
    if (path / RUN).exists():
        raise InputError(f"{path}: this run has not finished. Run it again to resume it, or give a folder in trials/.")
    raise InputError(f"{path}: no checkpoint here. Give a run's folder, or a folder with {MODEL} and {CARD}.")


def load_checkpoint(path: Path) -> tuple[keras.Model, Card]:
    """Load a saved model without running anything from its files.

    Parameters
    ----------
    path : Path
        Whatever `find_checkpoint` takes.

    Returns
    -------
    model : keras.Model
        With its weights, and with its card attached.
    card : Card
    """
    folder = find_checkpoint(path)
    try:
        card = Card.parse(read_json(folder / CARD))
    except SettingError as error:
        raise InputError(f"{folder / CARD}: {error}") from None

    file = folder / MODEL
    try:
        with zipfile.ZipFile(file) as archive:
            graphs = load_graphs(archive)
            if graphs:
                return attach_card(combine_members(graphs, card.recipe), card), card
            description = json.loads(archive.read("config.json"))
        model = _rebuild(description, card.recipe)
    except (OSError, ValueError, KeyError, TypeError, zipfile.BadZipFile, tf.errors.OpError) as error:
        raise InputError(f"{file}: damaged or not ours ({first_line(error)}). Restore it or train again.") from None
    load_weights(model, file)
    return attach_card(model, card), card


def load_weights(model: keras.Model, file: Path) -> None:
    """Load weights into a built model, with one clear error for a file that is damaged or does not fit."""
    if is_users_model(model):
        raise InputError(f"{file}: a model of your own is saved with its weights, and takes no others. Load it alone.")
    try:
        model.load_weights(file)
    except Exception as error:  # Keras and HDF5 fail in many ways on a damaged file.
        raise InputError(f"{file}: its weights do not load ({first_line(error)}). Restore it or train again.") from None


def _rebuild(description: dict[str, Any], recipe: Recipe) -> keras.Model:
    """Make one of our own classes from Keras's description of it. Keras's loader would import what the file names."""
    arguments = description["config"]
    class_name = description["class_name"]
    if class_name == "Ensemble":
        members = [_rebuild(member, recipe) for member in arguments["members"]]
    else:
        members = [create_network({**arguments, "architecture": find_architecture(class_name).__name__})]
    return combine_members(members, recipe)
