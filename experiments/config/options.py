"""The values that one section of a config lists for a search, each checked against the architecture."""

import json
from collections.abc import Mapping
from typing import Any

from pydantic import create_model

from architectures.network import Network
from eeg_artifacts.utils.settings import Location, SettingError, Settings, choose, number_type
from eeg_artifacts.utils.text import is_number, to_number
from experiments.config.schema import Range, Training
from experiments.own.network import OwnNetwork

# For each argument or training key, the values to try or the range to draw them from.
Options = dict[str, list[Any] | Range]

_LIST_KEYS = ("callbacks", "metrics")  # Each trial gets the whole list.


def parse_options(
    section: Mapping[str, Any],
    architecture: type[Network],
    location: Location,
    method: str,
) -> Options:
    """Check a section's keys and values, and give each key a list or a range.

    Parameters
    ----------
    section : dict
        `training`, `second_round` or an entry of `models`, as the user wrote it.
    architecture : type
        The section may hold its arguments, beside the training keys.
    location : tuple
        Where the section is in the config, for errors.
    method : str
        The search's method. A grid takes no range.

    Returns
    -------
    Options
        Under each key's own spelling. A single value becomes a list of one, and repeats are dropped.
    """
    arguments = _arguments_as_settings(architecture)
    valid_keys = [*(name for name in architecture.parameters() if name != "num_classes"), *Training.model_fields]
    options: Options = {}
    for given_key, given in section.items():
        key = choose(given_key, valid_keys, "key", (*location, str(given_key)))
        key_location = (*location, key)
        if key in _LIST_KEYS:
            names = _as_list(given, key_location) if given else []
            options[key] = [getattr(Training.parse({key: names}, location), key)]
            continue
        if key not in Training.model_fields and issubclass(architecture, OwnNetwork):
            default = architecture.parameters()[key].default
            options[key] = _own_options(given, default, key_location, method)
            continue

        schema = arguments
        if key in Training.model_fields:
            schema = Training

        value_range = None
        if isinstance(given, Mapping):
            value_range = _parse_range(given, schema.model_fields[key].annotation, key_location, method)
            values = [value_range.min, value_range.max]
        else:
            values = _as_list(given, key_location)

        values = [getattr(schema.parse({key: value}, location), key) for value in values]
        if schema is arguments:
            for value in values:
                _check_argument(architecture, key, value, key_location)
        options[key] = value_range or list(dict.fromkeys(values))
    return options


def check_task(options: Options, architecture: type[Network], location: Location) -> None:
    """Refuse the training keys that mean nothing for the architecture's task."""
    name = architecture.__name__
    encoding = architecture.encoding
    is_users = issubclass(architecture, OwnNetwork)
    if is_ever_on(options, "pretrain_epochs") and (is_users or encoding != "epoch"):
        raise SettingError(location, f"pretrain_epochs needs EEGEpochNet, not {name}. Remove it.")
    if is_ever_on(options, "swap_hemispheres") and encoding == "repair":
        raise SettingError(location, f"swap_hemispheres needs a fixed montage, which {name} lacks. Remove it.")
    if is_ever_on(options, "segmenter_learning_rate") and (is_users or encoding != "denoise"):
        raise SettingError(location, f"segmenter_learning_rate needs SegmentationDenoisingNet, not {name}. Remove it.")


def is_ever_on(options: Options, key: str) -> bool:
    """Whether any trial sets a key that is off by default."""
    values = options.get(key, [])
    return isinstance(values, Range) or any(values)


def _arguments_as_settings(architecture: type[Network]) -> type[Settings]:
    """Make a schema of an architecture's signature, so that its arguments are checked like any other key."""
    fields: dict[str, Any] = {}
    for name, parameter in architecture.parameters().items():
        if name != "num_classes" and not issubclass(architecture, OwnNetwork):  # The recipe decides the classes.
            fields[name] = (parameter.annotation, parameter.default)
    return create_model("Arguments", __base__=Settings, **fields)


def _parse_range(given: Mapping[str, Any], annotation: Any, location: Location, method: str) -> Range:
    value_range = Range.parse(given, location)
    if method == "grid" or number_type(annotation) is not float:
        raise SettingError(
            location, "a range needs a fractional setting, and a random or bayesian search. List values."
        )
    return value_range


def _own_options(given: Any, default: Any, location: Location, method: str) -> list[Any] | Range:
    """Give the values for an argument of a user's model, whose code alone can judge them."""
    if isinstance(given, Mapping):
        is_fraction = not isinstance(default, str | int) or default == 0
        return _parse_range(given, float if is_fraction else int, location, method)
    values = []
    for value in _as_list(given, location):
        if isinstance(value, str) and is_number(value) and not isinstance(default, str):
            value = int(value) if value.isdecimal() else to_number(value)  # YAML reads 1e-3 as text.
        try:
            value = json.loads(json.dumps(value, allow_nan=False))
        except (TypeError, ValueError):
            problem = "a trial records its values, so give numbers, text or lists of them. Bind others in your code."
            raise SettingError(location, problem) from None
        if value not in values:
            values.append(value)
    return values


def _as_list(given: Any, location: Location) -> list[Any]:
    if not isinstance(given, list | tuple):
        return [given]
    if not given:
        raise SettingError(location, "the list is empty. Give at least one value.")
    return list(given)


def _check_argument(architecture: type[Network], key: str, value: Any, location: Location) -> None:
    """Let the architecture itself judge one value, with defaults for its other arguments."""
    arguments = {key: value}
    if value == 0 and key in architecture.unused_when:
        # Zero is a fair size for a part that is switched off.
        switch, off = architecture.unused_when[key]
        arguments[switch] = off
    try:
        architecture(**arguments)
    except ValueError as error:
        raise SettingError(location, str(error)) from None
