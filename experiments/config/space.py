"""The values that a search may try, checked before any data is loaded."""

import difflib
import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from pydantic import create_model

from architectures.network import Network
from eeg_artifacts.utils.settings import Location, SettingError, Settings, choose, number_type, squeeze
from experiments.config.schema import Config, Range, Training
from experiments.registry import find_architecture

Hparams = dict[str, Any]
Options = dict[str, list[Any] | Range]


@dataclass
class Space:
    """One architecture, and the options for each of its arguments and training settings."""

    architecture: type[Network]
    options: Options
    fixed: Hparams = field(default_factory=dict)

    def condition(self, key: str) -> tuple[str, Any] | None:
        """The other key, and its value, that make this one idle."""
        return self.architecture.unused_when.get(key)

    def complete(self, chosen: Mapping[str, Any]) -> Hparams:
        """Every value of a trial, so that equal trials compare equal. Idle arguments are None."""
        defaults = {name: parameter.default for name, parameter in self.architecture.parameters().items()}
        del defaults["num_classes"]
        values = {
            "architecture": self.architecture.__name__,
            **defaults,
            **Training().to_json(),
            **self.fixed,
            **chosen,
        }
        idle = [key for key, (other, value) in self.architecture.unused_when.items() if values[other] == value]
        return {key: value for key, value in values.items() if key not in idle}

    def size(self) -> int:
        """The number of distinct trials. A range counts as many."""
        lists = {key: values if isinstance(values, list) else range(1000) for key, values in self.options.items()}
        linked = [key for key in lists if self.condition(key) or key in dict(self.architecture.unused_when.values())]
        combinations = itertools.product(*(lists[key] for key in linked))
        size = len({str(self.complete(dict(zip(linked, values, strict=True)))) for values in combinations})
        for key in lists.keys() - set(linked):
            size *= len(lists[key])
        return size


def _arguments(architecture: type[Network]) -> type[Settings]:
    parameters = architecture.parameters().items()
    fields: dict[str, Any] = {
        name: (each.annotation, each.default) for name, each in parameters if name != "num_classes"
    }
    return create_model("Arguments", __base__=Settings, **fields)


def parse_options(section: Mapping[str, Any], architecture: type[Network], location: Location, method: str) -> Options:
    arguments, options = _arguments(architecture), Options()
    for given, values in section.items():
        key = choose(given, [*arguments.model_fields, *Training.model_fields], "key", (*location, str(given)))
        owner, place = Training if key in Training.model_fields else arguments, (*location, key)
        span = Range.parse(values, place) if isinstance(values, Mapping) else None
        annotation = owner.model_fields[key].annotation
        if span and (method == "grid" or number_type(annotation) is not float):
            raise SettingError(
                place, "a range needs a fractional setting, and a random or bayesian search. List values."
            )
        listed = [span.min, span.max] if span else list(values) if isinstance(values, list | tuple) else [values]
        if not listed:
            raise SettingError(place, "the list is empty. Give at least one value.")
        checked = [getattr(owner.parse({key: value}, location), key) for value in listed]
        for value in checked if owner is arguments else ():
            idle = dict([architecture.unused_when[key]]) if key in architecture.unused_when and value == 0 else {}
            try:
                architecture(**{key: value}, **idle)
            except ValueError as error:
                raise SettingError(place, str(error)) from None
        options[key] = span or list(dict.fromkeys(checked))
    return options


def _check_task(space: Space, config: Config, location: Location) -> None:
    def asked(key: str) -> bool:
        values = space.options.get(key, [])
        return not isinstance(values, list) or any(values)

    name, encoding = space.architecture.__name__, space.architecture.encoding
    if asked("pretrain_epochs") and encoding != "epoch":
        raise SettingError(location, f"pretrain_epochs needs EEGEpochNet, not {name}. Remove it.")
    if asked("swap_hemispheres") and encoding == "repair":
        raise SettingError(location, f"swap_hemispheres needs a fixed montage, which {name} lacks. Remove it.")
    if asked("segmenter_learning_rate") and encoding != "denoise":
        raise SettingError(location, f"segmenter_learning_rate needs SegmentationDenoisingNet, not {name}. Remove it.")


def first_round(config: Config, inherited: Hparams | None = None) -> list[Space]:
    """A space for each entry of `models`, or for the `inherited` architecture of a checkpoint."""
    method, spaces = config.search.method, []
    if inherited is not None:
        architecture = find_architecture(inherited["architecture"])
        fixed = {key: value for key, value in inherited.items() if key in architecture.parameters()}
        for section in ("training", "second_round"):
            for key in parse_options(getattr(config, section), architecture, (section,), method):
                if key in architecture.parameters() and key != "dropout":
                    raise SettingError((section, key), "fine-tuning keeps the checkpoint's layers. Remove this key.")
        spaces.append(Space(architecture, parse_options(config.training, architecture, ("training",), method), fixed))
    for index, entry in enumerate(config.models if inherited is None else ()):
        location: Location = ("models", index)
        own = {squeeze(key): value for key, value in entry.items() if squeeze(key) in ("architecture", "name")}
        if "architecture" not in own:
            for key in difflib.get_close_matches("architecture", entry, n=1):
                choose(key, ["architecture"], "key", (*location, key))
            raise SettingError(location, "each model needs an `architecture`, such as BiConvLSTM. Add it.")
        rest = {key: value for key, value in entry.items() if squeeze(key) not in own}
        for name in own["architecture"] if isinstance(own["architecture"], list) else [own["architecture"]]:
            architecture = find_architecture(name, (*location, "architecture"))
            options = parse_options(config.training, architecture, ("training",), method)
            options |= parse_options(rest, architecture, location, method)
            spaces.append(Space(architecture, options, {"name": str(own["name"])} if "name" in own else {}))
            if architecture.encoding != spaces[0].architecture.encoding:
                other = spaces[0].architecture.__name__
                raise SettingError(
                    (*location, "architecture"), f"its task differs from {other}'s. Give it a config of its own."
                )
    if not spaces:
        raise SettingError(("models",), "there is no model to train. Add one, such as `- architecture: BiConvLSTM`.")
    for space in spaces:
        _check_task(space, config, ("training",))
        second = parse_options(config.second_round, space.architecture, ("second_round",), method)
        _check_task(Space(space.architecture, second), config, ("second_round",))
    return spaces


def second_round(config: Config, best: list[Hparams]) -> list[Space]:
    """A space around each of the first round's best trials."""
    architectures = [find_architecture(hparams["architecture"]) for hparams in best]
    return [
        Space(architecture, parse_options(config.second_round, architecture, (), config.search.method), hparams)
        for architecture, hparams in zip(architectures, best, strict=True)
    ]
