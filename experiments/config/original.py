"""The original's dicts of hyperparameters, as a config's models."""

from collections.abc import Mapping
from typing import Any

from tensorboard.plugins.hparams import api as hp

from eeg_artifacts.errors import InputError
from eeg_artifacts.settings import choose
from experiments.config.schema import Training
from experiments.registry import ARCHITECTURES, find_architecture

_RENAMED = {"increase_units_per_lstm_layer": "increase", "dropout_rate": "dropout", "lr": "learning_rate"}


def as_models(hparams: Mapping[Any, Any]) -> list[dict[str, Any]]:
    """A config's `models`. Each architecture takes the keys that it has, since the original lists those of both."""
    arguments = {name for architecture in ARCHITECTURES.values() for name in architecture.parameters()}
    values = {}
    for key, value in hparams.items():
        name = str(getattr(key, "name", key)).lower().removeprefix("hp_")
        name = choose(_RENAMED.get(name, name), ["architecture", *sorted(arguments), *Training.model_fields], "key")
        if isinstance(value, hp.HParam):
            if not isinstance(value.domain, hp.Discrete):
                raise InputError(f"{key}: a grid needs discrete values. Use hp.Discrete([...]).")
            value = list(value.domain.values)
        values[name] = value
    if "architecture" not in values:
        raise InputError("HP_ARCHITECTURE is missing. Add it, with 'CNNAttention' or 'LSTM'.")
    names, models = values.pop("architecture"), []
    for architecture in map(find_architecture, names if isinstance(names, list | tuple) else [names]):
        own = {key: value for key, value in values.items() if key in architecture.parameters() or key not in arguments}
        models.append({"architecture": architecture.__name__, **own})
    return models
