"""One job for each recording, in parallel, and past any that fail."""

import errno
import functools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Generic, Protocol, TypeVar

from eeg_artifacts.errors import InputError, collecting_warnings, first_line
from eeg_artifacts.utils.parallel import DIED, map_files

# How Python's threads, LiteRT and the loader of libraries say that memory ran out.
_NO_MEMORY = re.compile(r"can't start new thread|allocat|failed to map segment", re.IGNORECASE)


class Job(Protocol):
    """Whatever a worker needs to know of one recording."""

    @property
    def path(self) -> Path:
        """The recording."""


AnyJob = TypeVar("AnyJob", bound=Job)
Result = TypeVar("Result")


@dataclass
class Attempt(Generic[Result]):
    """What a job returned and warned of, or else why it failed."""

    result: Result | None = None
    warnings: list[str] = field(default_factory=list)
    failure: str = ""


def _is_out_of_memory(error: BaseException | None) -> bool:
    """Whether this error, or one that it was raised in place of, comes from a lack of memory."""
    while error is not None:
        if isinstance(error, MemoryError):
            return True
        if isinstance(error, OSError) and error.errno == errno.ENOMEM:
            return True
        if type(error) in (RuntimeError, ValueError, ImportError) and _NO_MEMORY.search(str(error)):
            return True
        error = error.__context__
    return False


def _describe_failure(path: Path, error: Exception) -> str:
    """One line with the file, the cause and the remedy."""
    # Our readers know best: a damaged header can ask for more memory than any machine has.
    if isinstance(error, InputError):
        return str(error)
    if _is_out_of_memory(error):
        remedy = "Run fewer files at once (--jobs), use a machine with more, or split the recording."
        return f"{path}: there is not enough memory for it. {remedy}"
    if isinstance(error, OSError):
        remedy = "Check the permissions and the free space, also for temporary files, and run this again."
        return f"{path}: {error.strerror or error}. {remedy}"
    return f"{path}: failed ({type(error).__name__}: {first_line(error)}). Export it again, or report this."


def _attempt(work: Callable[[AnyJob], Result], job: AnyJob) -> Attempt[Result]:
    with collecting_warnings() as warnings:
        try:
            return Attempt(work(job), warnings)
        except Exception as error:  # One odd file must not stop a batch.
            return Attempt(failure=_describe_failure(job.path, error))


def run_jobs(
    work: Callable[[AnyJob], Result], jobs: Sequence[AnyJob], n_jobs: int, scheduler: str | None
) -> Iterator[Attempt[Result]]:
    """Each job's attempt, in order.

    Parameters
    ----------
    work : callable
        Does one job. It is sent to other processes, so it must be a module's function or a `functools.partial` of one.
    jobs : sequence
        Each has the `path` of its recording.
    n_jobs : int
        Jobs at once, or -1 for one on each core.
    scheduler : str or None
        The address of a Dask scheduler to run them on instead.
    """
    attempts = map_files(functools.partial(_attempt, work), jobs, n_jobs, scheduler)
    for attempt, job in zip(attempts, jobs, strict=True):
        yield attempt or Attempt(failure=f"{job.path}: {DIED}")
