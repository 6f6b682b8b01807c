"""The errors and warnings that bad input gets."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_COLLECTED: ContextVar[list[str] | None] = ContextVar("collected", default=None)
_MIN_SIMILARITY = 0.55  # From 0 to 1, as difflib measures it.
_MAX_CAUSE_LENGTH = 200  # Characters.


class InputError(ValueError):
    """A file, config or argument cannot be used. The message names it, the cause and the remedy."""


class UnreadableError(InputError):
    """One recording cannot be used, which is no reason to stop working on the others."""


class NoCorpusError(InputError):
    """A folder holds no labelled recording that can be used."""


class DataWarning(UserWarning):
    """Work went on, but the input was not quite as expected."""


def warn(message: str) -> None:
    """Give a `DataWarning`, or keep it for later inside `collecting_warnings`."""
    collected = _COLLECTED.get()
    if collected is None:
        warnings.warn(message, DataWarning, stacklevel=3)
    elif message not in collected:
        collected.append(message)


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Hold our warnings back, for a worker to return. Unlike `catch_warnings`, this is safe on several threads."""
    collected: list[str] = []
    token = _COLLECTED.set(collected)
    try:
        yield collected
    finally:
        _COLLECTED.reset(token)


def suggest(word: object, valid: Iterable[object]) -> str:
    """A sentence that names the valid word nearest to a mistyped one, or all of them."""
    names = {str(name).lower(): str(name) for name in valid}
    nearest = difflib.get_close_matches(str(word).lower(), names, n=1, cutoff=_MIN_SIMILARITY)
    if nearest:
        return f"Did you mean '{names[nearest[0]]}'?"
    return f"Choose from: {', '.join(names.values())}."


def first_line(error: BaseException) -> str:
    """Another library's error, short enough to stand inside one of ours."""
    lines = str(error).strip().splitlines()
    if not lines:
        return type(error).__name__
    return lines[0][:_MAX_CAUSE_LENGTH].rstrip(".")


def listing(names: Iterable[object], max_names: int = 6) -> str:
    """Names for a message, such as "Fp1, Fp2 and 17 more"."""
    names = list(names)
    text = ", ".join(str(name) for name in names[:max_names])
    if len(names) > max_names:
        text += f" and {len(names) - max_names} more"
    return text
