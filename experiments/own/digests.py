"""A digest of a user's code as it is loaded, which tells a resumed run or a worker that the code was edited.

It follows a function's bytecode into the functions, classes and constants that it uses, but not into installed
packages. So a comment, or another model in the same file, changes nothing.
"""

import contextlib
import functools
import site
import sys
import sysconfig
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import keras
import numpy as np

from eeg_artifacts.utils.files import digest_of, fingerprint

_OUR_PACKAGES = ("eeg_artifacts", "architectures", "experiments")
_INSTALLED = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())

# These count as they were first seen, since a training may change them, as it does a log or a callback's counters. Each
# is kept beside its description, so that no other object gets its id.
_CHANGING = list | dict | keras.callbacks.Callback
_FIRST_SEEN: dict[int, tuple[Any, Any]] = {}


def code_digest(target: Any) -> str:
    """Give a short digest of a function, a class or an object."""
    return fingerprint(_describe(target, ()))


def is_installed(path: str | Path) -> bool:
    """Whether a file or a folder belongs to Python or to an installed package."""
    return any(Path(path).is_relative_to(folder) for folder in _INSTALLED)


def is_users_module(name: str | None) -> bool:
    """Whether a module is the user's script, notebook or file."""
    if name == "__main__" or name not in sys.modules:
        return True
    file = getattr(sys.modules[str(name)], "__file__", None)
    if not file or str(name).partition(".")[0] in _OUR_PACKAGES:
        return False
    return not is_installed(file)


def _describe(value: Any, parents: tuple[int, ...]) -> Any:
    """Turn a value into lists of text. `parents` are the ids of those that lead to it, which stop a cycle."""
    if value is None or isinstance(value, str | bytes | int | float | Path | np.generic):
        return repr(value)
    if id(value) in parents:
        return "..."
    parents = (*parents, id(value))

    if isinstance(value, ModuleType):
        return value.__name__
    if isinstance(value, FunctionType | type):
        return _describe_definition(value, parents)
    if isinstance(value, set | frozenset):
        return sorted(str(_describe(member, parents)) for member in value)
    parts = _parts_of(value)
    if parts is not None:
        return [_describe(part, parents) for part in parts]
    if id(value) in _FIRST_SEEN:
        return _FIRST_SEEN[id(value)][1]
    description = [_describe(part, parents) for part in _state_of(value)]
    if isinstance(value, _CHANGING):
        _FIRST_SEEN[id(value)] = (value, description)
    return description


def _parts_of(value: Any) -> list[Any] | None:
    """Give what a value that cannot change is made of, or None for any other."""
    if isinstance(value, tuple):
        return list(value)
    if isinstance(value, CodeType):
        return [value.co_code, *value.co_names, *value.co_consts]
    if isinstance(value, functools.partial):
        return [value.func, *value.args, *sorted(value.keywords.items())]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if isinstance(value, property):
        return [value.fget]
    return None


def _state_of(value: Any) -> list[Any]:
    """Give what a container holds, or an object's class and its settings."""
    if isinstance(value, list):
        return value
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, np.ndarray):
        return [digest_of(value)]
    state: list[Any] = [type(value)]
    is_users = is_users_module(type(value).__module__)
    for name, attribute in sorted(getattr(value, "__dict__", {}).items()):
        is_public = not name.startswith("_") and name != "name"  # Keras numbers its names as they come.
        is_setting = is_users or isinstance(attribute, str | int | float | tuple | FunctionType)
        if (is_public and is_setting) or name in ("__wrapped__", "_fn_kwargs"):
            state.append((name, attribute))
    return state


def _describe_definition(definition: FunctionType | type, parents: tuple[int, ...]) -> Any:
    if not is_users_module(definition.__module__):
        return definition.__qualname__
    if isinstance(definition, type):
        parts: list[Any] = list(definition.__bases__)
        for name, member in sorted(vars(definition).items()):
            if isinstance(member, FunctionType) or not name.startswith(("__", "_abc")):
                parts.append((name, member))
    else:
        parts = _used_by(definition)
    return [_describe(part, parents) for part in parts]


def _used_by(function: FunctionType) -> list[Any]:
    """List a function's code, its defaults, and the values outside it that it names."""
    parts: list[Any] = [function.__code__, function.__defaults__, *sorted((function.__kwdefaults__ or {}).items())]
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # Its variable has no value yet.
            parts.append(cell.cell_contents)
    if not is_users_module(function.__globals__.get("__name__")):
        return parts  # A library's decorator made it, and the user's function is among the cells.
    names = _names_in(function.__code__)
    for name in names:
        value = function.__globals__.get(name)
        parts.append(value)
        if isinstance(value, ModuleType) and is_users_module(value.__name__):
            parts += [vars(value).get(attribute) for attribute in names]
    return parts


def _names_in(code: CodeType) -> list[str]:
    """List the global names and the attributes that some code uses, with those of the functions inside it."""
    names = set(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names.update(_names_in(constant))
    return sorted(names)
