"""Loading the code that a config names, and giving a name to the code that it holds."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import keras

from eeg_artifacts.errors import InputError
from eeg_artifacts.utils.settings import Location, SettingError, squeeze
from experiments.config.schema import Config, Training
from experiments.own.code import OwnCode, import_named, is_own
from experiments.registry import ARCHITECTURES

_CONFIG_FOLDER: ContextVar[Path] = ContextVar("config_folder")
_KEYS_WITH_CODE = ("architecture", "loss", "callbacks", "metrics")
_NO_ARGUMENTS = {squeeze(key) for key in ("architecture", "name", "encoding", *Training.model_fields)}


@contextmanager
def importing_from(folder: Path) -> Iterator[None]:
    """Meanwhile, look for modules in a config's folder before the working directory and Python's path."""
    token = _CONFIG_FOLDER.set(folder)
    try:
        yield
    finally:
        _CONFIG_FOLDER.reset(token)


def import_code(config: Config, known: OwnCode | None = None) -> tuple[Config, OwnCode]:
    """Load and register all the user's code in a config.

    Parameters
    ----------
    config : Config
        It may name code as `MODULE:NAME`, or hold the functions, classes and objects themselves.
    known : OwnCode, optional
        What an earlier call gave for this config, which has since got other models.

    Returns
    -------
    config : Config
        It has only names, so that JSON can hold it.
    code : OwnCode
    """
    importer = _Importer(config, [_CONFIG_FOLDER.get(Path()).absolute(), Path.cwd()], known or OwnCode())
    changes: dict[str, Any] = {}
    for section in ("training", "second_round"):
        if getattr(config, section):
            changes[section] = importer.with_names(getattr(config, section), (section,))
    if config.models:
        changes["models"] = [importer.with_names(entry, ("models", index)) for index, entry in enumerate(config.models)]
    importer.code.register()
    return config.replace(**changes), importer.code


class _Importer:
    """Gathers the code of one config."""

    def __init__(self, config: Config, folders: Sequence[Path], known: OwnCode) -> None:
        self.folders = folders
        self.shared_keys = [*config.training, *config.second_round]
        self.code = OwnCode(dict(known.entries))

    def with_names(self, section: Mapping[str, Any], location: Location) -> dict[str, Any]:
        """Copy a section, with a name in place of each piece of code."""
        keys = [key for key in (*section, *self.shared_keys) if squeeze(key) not in _NO_ARGUMENTS]
        keywords = [key for key in keys if key.isidentifier()]
        named = dict(section)
        for key, given in section.items():
            if squeeze(key) not in _KEYS_WITH_CODE:
                continue
            try:
                if isinstance(given, list | tuple):
                    named[key] = [self._name(each, squeeze(key), keywords) for each in given]
                else:
                    named[key] = self._name(given, squeeze(key), keywords)
            except InputError as error:
                raise SettingError((*location, key), str(error)) from error.__cause__
        return named

    def _name(self, given: Any, key: str, keywords: Sequence[str]) -> Any:
        """Give the name for one value. A value that is no code stays as it is, for the checks of its key."""
        if isinstance(given, Mapping):
            raise InputError("this takes names. Write MODULE:NAME, without a space after the colon.")
        name = None
        target = given
        if is_own(given):
            name = given.strip()
            if name in self.code.entries:
                target = self.code.entries[name].target
            else:
                target = import_named(name, self.folders)
        elif isinstance(given, str | int | float | None):
            return given

        if key == "architecture":
            if target in ARCHITECTURES.values():
                return target.__name__
            if isinstance(target, keras.Layer) or not callable(target):
                raise InputError("each trial and each fold needs a new model. Give a function or class that makes one.")
        return self.code.add(target, keywords, name)
