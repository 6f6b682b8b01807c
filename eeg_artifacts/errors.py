"""The errors and warnings that bad input gets."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_COLLECTED: ContextVar[list[str] | None] = ContextVar("collected", default=None)


class InputError(ValueError):
    """A file, config or argument cannot be used. The message names it, the cause and the remedy."""


class UnreadableError(InputError):
    """One recording cannot be used, which is no reason to stop working on the others."""


class NoCorpusError(InputError):
    """A folder holds no labelled recording that can be used."""


class DataWarning(UserWarning):
    """Work went on, but the input was not quite as expected."""


def warn(message: str) -> None:
    if (collected := _COLLECTED.get()) is None:
        warnings.warn(message, DataWarning, stacklevel=3)
    elif message not in collected:
        collected.append(message)


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Hold our warnings back, for a worker to return. Unlike `catch_warnings`, this is safe on several threads."""
    token = _COLLECTED.set(collected := list[str]())
    try:
        yield collected
    finally:
        _COLLECTED.reset(token)


def suggest(word: object, valid: Iterable[object]) -> str:
    """A sentence that names the valid word nearest to a mistyped one, or all of them."""
    names = {str(name).lower(): str(name) for name in valid}
    nearest = difflib.get_close_matches(str(word).lower(), names, n=1, cutoff=0.55)
    return f"Did you mean '{names[nearest[0]]}'?" if nearest else f"Choose from: {', '.join(names.values())}."


def first_line(error: BaseException) -> str:
    """Another library's error, short enough to stand inside one of ours."""
    lines = str(error).strip().splitlines()
    return lines[0][:200].rstrip(".") if lines else type(error).__name__


def listing(names: Iterable[object], most: int = 6) -> str:
    names = [str(name) for name in names]
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
