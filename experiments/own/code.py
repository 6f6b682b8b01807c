"""The user's functions, classes and objects, under the names that a config and its trials have for them.

Only `import_named` imports anything, and only a config that is being run leads there. `look_up` finds nothing else.
"""

import base64
import functools
import importlib
import importlib.util
import re
import sys
import traceback
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import cloudpickle

from eeg_artifacts.errors import InputError, first_line, suggest
from experiments.own.digests import code_digest, is_installed, is_users_module

_NAME = re.compile(r"(?P<module>\w+(\.\w+)*?)(\.py)?:(?P<attribute>\w+(\.\w+)*)")
_MAX_PACKED_BYTES = 2**21  # A job must fit into one of gRPC's messages, of 4 MiB.
_TERMINAL_CODES = re.compile(r"\x1b\[\d+m")  # Keras sets the cause of an error in bold.


class Code(NamedTuple):
    """One function, class or object of the user's, and its digest from before it first ran."""

    target: Any
    digest: str
    keywords: tuple[str, ...] = ()  # For a model, the keys of the config that its `**kwargs` would get.


_REGISTERED: dict[str, Code] = {}
_SOURCES: dict[Path, bytes] = {}  # Of each file that `import_named` has loaded, as it was then.


@dataclass
class OwnCode:
    """All the user's code in one config, by name."""

    entries: dict[str, Code] = field(default_factory=dict)
    _packed: str = ""

    def add(self, target: Any, keywords: Sequence[str] = (), name: str | None = None) -> str:
        """Take in a function, class or object, and return its name. Without one given, it is named by its origin."""
        first_choice = name or _name_of(target)
        name = first_choice
        number = 1
        while name in self.entries and self.entries[name].target is not target:
            number += 1
            name = f"{first_choice}#{number}"
        if name in self.entries:
            keywords = [*self.entries[name].keywords, *keywords]
        self.entries[name] = Code(target, code_digest(target), tuple(dict.fromkeys(keywords)))
        return name

    def register(self) -> None:
        """Let `look_up` find these, in place of any earlier ones with the same names."""
        _REGISTERED.update(self.entries)

    def digests(self) -> dict[str, str]:
        """Give each one's digest, for `run.json`."""
        return {name: code.digest for name, code in self.entries.items()}

    def pack(self) -> str:
        """Give the code as text for a worker, as it was at the first call. What a module holds goes by name."""
        if self._packed or not self.entries:
            return self._packed
        remedy = "Define it in a file and name it as FILE:NAME, or run without workers."
        try:
            content = cloudpickle.dumps(self.entries)
        except Exception as error:  # An object's own methods decide how this fails.
            raise InputError(f"Your code cannot be sent to workers ({first_line(error)}). {remedy}") from None
        if len(content) > _MAX_PACKED_BYTES:
            raise InputError(f"Your code holds too much data to be sent to workers. {remedy}")
        self._packed = base64.b64encode(content).decode()
        return self._packed


def users_folders() -> list[str]:
    """List the folders from which this process imports the user's modules."""
    folders = [Path(entry).absolute() for entry in sys.path]
    return [str(folder) for folder in folders if folder.is_dir() and not is_installed(folder)]


def unpack(packed: str, folders: Sequence[str]) -> OwnCode:
    """In a worker, load and register the code of a job. That comes from the chief, whose signature has been checked."""
    if not packed:
        return OwnCode()
    sys.path[:0] = [folder for folder in folders if folder not in sys.path]
    remedy = "Give every worker the same files and the same version of Python, and edit none while a search runs."
    try:
        code = OwnCode(cloudpickle.loads(base64.b64decode(packed)))
    except Exception as error:  # The user's modules are imported here.
        raise InputError(f"A worker cannot load your code ({describe_error(error)}). {remedy}") from None
    for name, entry in code.entries.items():
        if code_digest(entry.target) != entry.digest:
            raise InputError(f"{name}: a worker has other code than the chief. {remedy}")
    code.register()
    return code


def is_own(name: object) -> bool:
    """Whether a name stands for the user's code, and not for one of our models or one of Keras's own names."""
    return isinstance(name, str) and ":" in name


def look_up(name: str) -> Code:
    """Give the code that a config which is being run has under this name."""
    if name not in _REGISTERED:
        raise InputError(f"{name}: is not loaded. Name it in the config of an Experiment.")
    return _REGISTERED[name]


def short_name(name: str) -> str:
    """Give the last word of a name, which is fit for a folder."""
    word = re.split(r"[:.]", name)[-1]
    return re.sub(r"[^A-Za-z0-9_]", "", word) or "model"


def _name_of(target: Any) -> str:
    while isinstance(target, functools.partial):
        target = target.func
    if not hasattr(target, "__name__"):
        target = type(target)
    return f"{target.__module__}:{target.__name__}"


def import_named(name: str, folders: Sequence[Path]) -> Any:
    """Import what `MODULE:NAME` stands for, from the first of these folders that has it or else as Python would."""
    match = _NAME.fullmatch(name.strip())
    if not match:
        raise InputError(f"'{name}' is not valid. Write my_models:small_unet for small_unet in the file my_models.py.")
    module_name = match["module"]
    try:
        target = _import_module(module_name, folders)
    except InputError:
        raise
    except Exception as error:  # The user's file runs here.
        if isinstance(error, ModuleNotFoundError) and f"{module_name}.".startswith(f"{error.name}."):
            raise InputError(f"there is no {module_name}.py in {folders[0]}. Put it there, or install it.") from None
        raise InputError(f"{module_name} cannot be imported: {describe_error(error)}. Mend that.") from error

    for attribute in match["attribute"].split("."):
        if not hasattr(target, attribute):
            choices = [key for key in dir(target) if not key.startswith("_")]
            raise InputError(f"{module_name} has no '{attribute}'. {suggest(attribute, choices)}")
        target = getattr(target, attribute)
    return target


def _import_module(name: str, folders: Sequence[Path]) -> ModuleType:
    importlib.invalidate_caches()
    for folder in folders:
        path = folder.joinpath(*name.split("."))
        file = path.with_suffix(".py")
        if not (file.is_file() or (path / "__init__.py").is_file()):
            continue
        if str(folder) not in sys.path:
            sys.path.insert(0, str(folder))  # For what the file itself imports, now or when its model is built.
        if file.is_file():
            return _load_file(name, file)
        break
    return importlib.import_module(name)


def _load_file(name: str, file: Path) -> ModuleType:
    """Run a file as a module, unless it is loaded and unchanged. Python would keep the first of that name for ever."""
    source = file.read_bytes()
    loaded = sys.modules.get(name)
    if loaded:
        is_same_file = Path(getattr(loaded, "__file__", None) or "").resolve() == file.resolve()
        if is_same_file and _SOURCES.setdefault(file, source) == source:
            return loaded
        if not is_users_module(name):
            raise InputError(f"{file}: has the name of a module that Python has loaded already. Rename it.")

    spec = importlib.util.spec_from_file_location(name, file)
    assert spec is not None  # Its suffix is one that Python loads.
    module = importlib.util.module_from_spec(spec)
    sys.modules[name] = module
    try:
        # Python's cache of bytecode would miss an edit of the same length within the same second.
        exec(compile(source, file, "exec"), vars(module))
    except BaseException:
        del sys.modules[name]
        raise
    _SOURCES[file] = source
    return module


def describe_error(error: BaseException) -> str:
    """Say in one line what went wrong in the user's code, and on which of their lines."""
    lines = _TERMINAL_CODES.sub("", str(error)).splitlines()
    causes = [line for line in lines if line.strip() and not line.startswith("Exception encountered")]
    text = f"{type(error).__name__}: {first_line(Exception(' '.join(causes[:1])))}"
    if not causes:
        text = type(error).__name__
    place = ""
    for frame, line_number in traceback.walk_tb(error.__traceback__):
        if is_users_module(frame.f_globals.get("__name__")):
            place = f" ({Path(frame.f_code.co_filename).name}, line {line_number})"
    return text + place
