"""A subclass's own `create_model`, in the form of a config's `models`."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import keras

from eeg_artifacts.errors import InputError
from eeg_artifacts.utils.settings import squeeze
from experiments.config.schema import Config, Training
from experiments.legacy import config_value, plain_key
from experiments.registry import find_architecture

# Goes before each key that `create_model` gets, so that none is taken for one of the config's own.
_PREFIX = "hp_"
_TRAINING_KEYS = {squeeze(key): key for key in Training.model_fields}


class _Hparams(dict[Any, Any]):
    """One trial's values under the caller's own keys. It also finds them by an `hp.HParam` or in another spelling."""

    def __init__(self, values: Mapping[Any, Any], aliases: Mapping[str, Any]) -> None:
        super().__init__(values)
        self._aliases = aliases

    def __missing__(self, key: Any) -> Any:
        if plain_key(key) not in self._aliases:
            raise KeyError(key)
        return self[self._aliases[plain_key(key)]]

    def get(self, key: Any, default: Any = None) -> Any:
        try:
            return self[key]
        except KeyError:
            return default


def model_arguments(section: Mapping[str, Any]) -> dict[str, Any]:
    """Give those of a section's keys that are no training keys."""
    return {key: value for key, value in section.items() if squeeze(key) not in _TRAINING_KEYS}


def with_override(
    config: Config, create_model: Callable[[Any], keras.Model], entries: Sequence[Mapping[Any, Any]]
) -> Config:
    """Give a config whose `models` get their networks from a user's `create_model`.

    Parameters
    ----------
    config : Config
        Arguments in its `training` and its `second_round` go to `create_model` too.
    create_model : callable
        It gets each trial's values.
    entries : sequence of dict
        The original's hyperparameters, or a config's `models`. Their keys and architectures need not be ours.

    Returns
    -------
    Config
    """
    encoding = None
    if "encoding" in config.data.model_fields_set:
        encoding = config.data.encoding
    shared = model_arguments(config.training)
    later = model_arguments(config.second_round)

    keys: dict[str, Any] = {}
    aliases: dict[str, Any] = {}
    models = []
    for entry in entries:
        values = {}
        for key, given in [*shared.items(), *entry.items()]:
            name = plain_key(key)
            keys[name] = key
            if hasattr(given, "name"):  # The original keeps each `hp.HParam` under a key that is not its name.
                aliases[plain_key(given)] = key
            values[name] = config_value(key, given)
        models += _entries_for(values, encoding)
    keys = {plain_key(key): key for key in later} | keys
    aliases |= keys

    def build(**arguments: Any) -> keras.Model:
        chosen = {key: arguments[_argument(name)] for name, key in keys.items() if _argument(name) in arguments}
        return create_model(_Hparams(chosen, aliases))

    # The function's name stands for it in messages, and its module lets an edit of `create_model` be noticed.
    build.__name__ = "create_model"
    build.__module__ = create_model.__module__
    second_round = {key: value for key, value in config.second_round.items() if key not in later}
    second_round |= {_argument(plain_key(key)): value for key, value in later.items()}
    return config.replace(
        models=[{"architecture": build, **model} for model in models],
        training={key: value for key, value in config.training.items() if key not in shared},
        second_round=second_round,
    )


def _argument(name: str) -> str:
    """Spell a key as the name of an argument."""
    return _PREFIX + "".join(letter if letter.isalnum() else "_" for letter in name)


def _entries_for(values: Mapping[str, Any], encoding: str | None) -> list[dict[str, Any]]:
    """Make an entry for each combination of the training keys, which both the training and `create_model` get."""
    shared: dict[str, Any] = {"encoding": values.get("encoding") or encoding or _encoding_of(values)}
    training = {}
    for name, given in values.items():
        key = _TRAINING_KEYS.get(squeeze(name))
        if name in ("name", "callbacks", "metrics") or (key and isinstance(given, Mapping)):
            shared[name] = given
        elif key:
            training[name] = given if isinstance(given, list | tuple) else [given]
        elif name != "encoding":
            shared[_argument(name)] = given

    entries = []
    for combination in itertools.product(*training.values()):
        entry = dict(shared)
        for name, value in zip(training, combination, strict=True):
            entry[name] = value
            if name != "loss":
                entry[_argument(name)] = value
        entries.append(entry)
    return entries


def _encoding_of(values: Mapping[str, Any]) -> str:
    """Give the encoding of the architecture that an entry names, if that is one of ours."""
    names = values.get("architecture")
    if isinstance(names, list | tuple):
        names = names[0]
    try:
        return find_architecture(names).encoding
    except InputError:
        return "step"
