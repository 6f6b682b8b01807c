"""A saved model: `model.keras`, and `checkpoint.json` with everything that is needed to apply or test it."""

import json
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import keras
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
from experiments.registry import create_network

MODEL, CARD = "model.keras", "checkpoint.json"


class Card(Settings):
    recipe: Recipe
    thresholds: tuple[float, ...]
    smoothing: dict[str, float] = Field(default_factory=dict)
    baselines: dict[str, Any] = Field(default_factory=dict)
    hparams: dict[str, Any] = Field(default_factory=dict)
    repairs: bool = False  # Whether it has learnt what an artifact hides, and not only where one is.
    data: str = "user-supplied"
    # Everyone whose data shaped the weights or thresholds, by name and by the digest of each signal.
    seen_patients: tuple[str, ...] = ()
    seen_digests: tuple[str, ...] = ()
    test_set: dict[str, Any] | None = None
    channel_map: dict[str, str] = Field(default_factory=dict)
    version: str = __version__


@dataclass
class _Attached:
    """Keras would otherwise track the card's containers as if they held layers."""

    card: Card


def attach(model: keras.Model, card: Card) -> keras.Model:
    model.eeg_artifacts = _Attached(card)
    return model


def card_of(model: keras.Model) -> Card | None:
    return model.eeg_artifacts.card if hasattr(model, "eeg_artifacts") else None


def members_of(model: keras.Model) -> list[Network]:
    return list(model.members) if isinstance(model, Ensemble) else [model]


def combine(members: list[Network], recipe: Recipe) -> keras.Model:
    model = members[0] if len(members) == 1 else Ensemble(members)
    if not model.built:
        model.build((None, *input_shape(recipe)))
    return model


def save_checkpoint(folder: Path, model: keras.Model, card: Card) -> None:
    """The card comes last, so a folder that has one is complete."""
    (folder / CARD).unlink(missing_ok=True)
    with atomic_write(folder / MODEL) as partial:
        model.save(partial)
    write_json(folder / CARD, card.to_json())


def find_checkpoint(path: Path) -> Path:
    """The folder of a checkpoint, given that, a file in it, a run's folder, or the name `bundled`."""
    path = bundled.FOLDER if bundled.is_bundled(path) else path
    for folder in (path.parent,) if path.is_file() else (path, path / "best"):
        if (folder / CARD).is_file():
            return folder
    if (path / "run.json").exists():
        raise InputError(f"{path}: this run has not finished. Run it again to resume it, or give a folder in trials/.")
    raise InputError(f"{path}: no checkpoint here. Give a run's folder, or a folder with {MODEL} and {CARD}.")


def _rebuild(description: dict[str, Any], recipe: Recipe) -> keras.Model:
    """Only our own classes are made, from plain values: Keras's loader would import what the file names."""
    config = description["config"]
    if description["class_name"] == "Ensemble":
        return combine([_rebuild(member, recipe) for member in config["members"]], recipe)
    return combine([create_network({**config, "architecture": description["class_name"]})], recipe)


def load_weights(model: keras.Model, file: Path) -> None:
    try:
        model.load_weights(file)
    except Exception as error:  # Keras and HDF5 fail in many ways on a damaged file.
        raise InputError(f"{file}: its weights do not load ({first_line(error)}). Restore it or train again.") from None


def load_checkpoint(path: Path) -> tuple[keras.Model, Card]:
    folder = find_checkpoint(path)
    try:
        card = Card.parse(read_json(folder / CARD))
    except SettingError as error:
        raise InputError(f"{folder / CARD}: {error}") from None
    try:
        with zipfile.ZipFile(folder / MODEL) as archive:
            model = _rebuild(json.loads(archive.read("config.json")), card.recipe)
    except (OSError, ValueError, KeyError, TypeError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{folder / MODEL}: damaged or not ours ({first_line(error)}). Restore it or train again."
        ) from None
    load_weights(model, folder / MODEL)
    return attach(model, card), card
