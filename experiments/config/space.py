"""The spaces of trials that a config describes for each round, checked before any data is loaded."""

import difflib
import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from architectures.network import Network
from eeg_artifacts.errors import InputError, listing
from eeg_artifacts.targets import TARGET_FORMS
from eeg_artifacts.utils.settings import Location, SettingError, choose, squeeze
from experiments.config.options import Options, check_task, parse_options
from experiments.config.schema import Config, Range, Training
from experiments.own.code import is_own, look_up
from experiments.own.network import OwnNetwork, own_architecture
from experiments.registry import architecture_of, find_architecture

# One trial's values: `architecture`, perhaps `name`, that architecture's arguments, and the training keys. A user's
# model also has `encoding`.
Hparams = dict[str, Any]

_VALUES_IN_A_RANGE = 1000  # How many values a range counts as in the size of a space.


class Switch(NamedTuple):
    """An argument that can make another one unused, as `attention: false` does to `num_heads`."""

    key: str
    off: Any


@dataclass
class Space:
    """The trials that a search may try for one architecture.

    Attributes
    ----------
    architecture : type
        The model's class.
    options : Options
        The values to try for its arguments and the training keys.
    fixed : dict
        Values that replace the defaults in every trial, such as those that won the first round.
    """

    architecture: type[Network]
    options: Options
    fixed: Hparams = field(default_factory=dict)

    def switch_of(self, key: str) -> Switch | None:
        """Give the argument that can make this one unused, if there is one."""
        if key not in self.architecture.unused_when:
            return None
        return Switch(*self.architecture.unused_when[key])

    def complete(self, chosen: Mapping[str, Any]) -> Hparams:
        """Give every value of a trial. Unused arguments are left out, so that equal trials compare equal."""
        values: Hparams = {"architecture": self.architecture.__name__}
        for name, parameter in self.architecture.parameters().items():
            if name != "num_classes" and parameter.default is not parameter.empty:
                values[name] = parameter.default
        values.update(Training().to_json())
        values.update(self.fixed)
        values.update(chosen)

        hparams = dict(values)
        for key, (switch, off) in self.architecture.unused_when.items():
            if values[switch] == off:
                del hparams[key]
        return hparams

    def size(self) -> int:
        """Count the distinct trials.

        Independent keys multiply. Switches and the arguments that depend on them are enumerated, since some of their
        combinations are the same trial.
        """
        switches = {switch for switch, _ in self.architecture.unused_when.values()}
        linked: dict[str, Sequence[Any]] = {}
        n_independent = 1
        for key, options in self.options.items():
            values = range(_VALUES_IN_A_RANGE) if isinstance(options, Range) else options
            if key in switches or self.switch_of(key):
                linked[key] = values
            else:
                n_independent *= len(values)

        distinct = set()
        for combination in itertools.product(*linked.values()):
            chosen = dict(zip(linked, combination, strict=True))
            distinct.add(str(self.complete(chosen)))
        return n_independent * len(distinct)


def first_round(config: Config, inherited: Hparams | None = None) -> list[Space]:
    """Give the spaces of the first round, and check the second round's keys against them.

    Parameters
    ----------
    config : Config
        Each architecture in its `models` gets a space.
    inherited : dict, optional
        The architecture and the arguments of a checkpoint to fine-tune, which stand in for `models`.

    Returns
    -------
    list of Space
        At least one. All have the same task.
    """
    spaces = _model_spaces(config) if inherited is None else [_inherited_space(config, inherited)]
    for space in spaces:
        check_task(space.options, space.architecture, ("training",))
        later_options = _section_options(config, "second_round", space.architecture)
        check_task(later_options, space.architecture, ("second_round",))
    _check_one_loss(config, spaces)
    return spaces


def only_trial(config: Config) -> Hparams:
    """Give the values of a config that describes exactly one trial."""
    spaces = first_round(config)
    if sum(space.size() for space in spaces) > 1:
        raise InputError("hparams describes several models. Give one value for each key, or use run_experiment.")
    space = spaces[0]
    chosen = {key: values[0] for key, values in space.options.items() if isinstance(values, list)}
    return space.complete(chosen)


def training_of(hparams: Hparams) -> Training:
    """Pick the training keys out of a trial's values."""
    values = {key: value for key, value in hparams.items() if key in Training.model_fields}
    return Training.parse(values)


def _check_one_loss(config: Config, spaces: list[Space]) -> None:
    """Refuse to rank trials by losses that are not the same function."""
    losses = set()
    for space in spaces:
        later_options = _section_options(config, "second_round", space.architecture)
        for values in (space.options.get("loss", [None]), later_options.get("loss", [])):
            assert isinstance(values, list)  # A name has no range.
            losses.update(values)
    if len(losses) > 1 and config.search.objective == "loss":
        problem = "the trials have different losses, whose values do not compare. Choose another, such as f1."
        raise SettingError(("search", "objective"), problem)


def second_round(config: Config, best: list[Hparams]) -> list[Space]:
    """Give a space around each of the first round's best trials."""
    spaces = []
    for hparams in best:
        architecture = architecture_of(hparams)
        options = _section_options(config, "second_round", architecture)
        spaces.append(Space(architecture, options, fixed=hparams))
    return spaces


def _section_options(config: Config, section: str, architecture: type[Network]) -> Options:
    return parse_options(getattr(config, section), architecture, (section,), config.search.method)


def _inherited_space(config: Config, inherited: Hparams) -> Space:
    """Make the one space of a fine-tuning, which may vary the training and the dropout but no layer."""
    architecture = find_architecture(inherited["architecture"])
    arguments = architecture.parameters()
    for section in ("training", "second_round"):
        for key in _section_options(config, section, architecture):
            if key in arguments and key != "dropout":
                raise SettingError((section, key), "fine-tuning keeps the checkpoint's layers. Remove this key.")
    fixed = {key: value for key, value in inherited.items() if key in arguments}
    return Space(architecture, _section_options(config, "training", architecture), fixed)


def _model_spaces(config: Config) -> list[Space]:
    """Make the spaces of all entries of `models`, which must share one task."""
    spaces: list[Space] = []
    for index, entry in enumerate(config.models):
        location = ("models", index)
        for space in _entry_spaces(config, entry, location):
            spaces.append(space)
            first = spaces[0].architecture
            if space.architecture.encoding != first.encoding:
                problem = f"its task differs from {first.__name__}'s. Give it a config of its own."
                raise SettingError((*location, "architecture"), problem)
    if not spaces:
        raise SettingError(("models",), "there is no model to train. Add one, such as `- architecture: BiConvLSTM`.")
    return spaces


def _entry_spaces(config: Config, entry: Mapping[str, Any], location: Location) -> Iterator[Space]:
    """Make a space for each architecture that one entry of `models` names. Its keys overrule `training`."""
    names = None
    encoding = None
    fixed = {}
    searched = {}
    for key, value in entry.items():
        if squeeze(key) == "architecture":
            names = value if isinstance(value, list) else [value]
        elif squeeze(key) == "encoding":
            encoding = choose(value, TARGET_FORMS, "encoding", (*location, key))
        elif squeeze(key) == "name":
            if value not in (None, ""):
                fixed["name"] = str(value)
        else:
            searched[key] = value
    if names is None:
        for typo in difflib.get_close_matches("architecture", entry, n=1):
            choose(typo, ["architecture"], "key", (*location, typo))  # Raises the error with a hint.
        raise SettingError(location, "each model needs an `architecture`, such as BiConvLSTM. Add it.")

    for name in names:
        architecture = _entry_architecture(config, name, encoding, location)
        options = _section_options(config, "training", architecture)
        options |= parse_options(searched, architecture, location, config.search.method)
        space = Space(architecture, options, dict(fixed))
        if issubclass(architecture, OwnNetwork):
            _check_own_keys(architecture, options, location)
            space.fixed["encoding"] = architecture.encoding
        yield space


def _entry_architecture(config: Config, name: Any, encoding: str | None, location: Location) -> type[Network]:
    """Find an entry's class. A user's model predicts what the entry says, or else its class, or else `data`."""
    if not is_own(name):
        architecture = find_architecture(name, (*location, "architecture"))
        if encoding not in (None, architecture.encoding):
            problem = f"{architecture.__name__} needs '{architecture.encoding}'. Remove this key."
            raise SettingError((*location, "encoding"), problem)
        return architecture
    if encoding is None:
        encoding = getattr(look_up(name).target, "encoding", config.data.encoding)
    encoding = choose(encoding, TARGET_FORMS, "encoding", location)
    if TARGET_FORMS[encoding].by_row:
        problem = f"'{encoding}' is the task of ArtifactNet alone. Use 'denoise' for a model that repairs."
        raise SettingError((*location, "encoding"), problem)
    return own_architecture(name, encoding)


def _check_own_keys(architecture: type[OwnNetwork], options: Options, location: Location) -> None:
    """Refuse a user's model with an argument that has the name of one of our keys, or one that is not given."""
    name = architecture.__name__
    taken = [key for key in architecture.parameters() if key in Training.model_fields]
    if taken:
        raise SettingError(
            location, f"{listing(taken)} is a training key, and also an argument of {name}. Rename that."
        )
    missing = [key for key in architecture.required() if key not in options]
    if missing:
        raise SettingError(location, f"{name} needs {listing(missing)}. Add it here, or give it a default.")
