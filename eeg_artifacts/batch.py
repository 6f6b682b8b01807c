"""The runner for `clean`, `detect` and `preprocess`: one job for each recording, in parallel, past any that fail."""

import functools
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeVar

from eeg_artifacts.errors import InputError, collecting_warnings, first_line
from eeg_artifacts.utils.parallel import DIED, map_files


class Job(Protocol):
    """Whatever a worker needs to know of one recording."""

    @property
    def path(self) -> Path:
        """The recording."""


AnyJob = TypeVar("AnyJob", bound=Job)


class Attempt(NamedTuple):
    """What a job returned and warned of, or why it failed."""

    result: dict[str, Any]
    warnings: list[str]
    failure: str | None = None


def _attempt(work: Callable[[AnyJob], dict[str, Any]], job: AnyJob) -> Attempt:
    with collecting_warnings() as warnings:
        try:
            return Attempt(work(job), warnings)
        except InputError as error:
            failure = str(error)
        except OSError as error:
            remedy = "Check the permissions and the free space, also for temporary files, and run this again."
            failure = f"{job.path}: {error.strerror or error}. {remedy}"
        except Exception as error:  # One odd file must not stop a batch.
            cause = f"{type(error).__name__}: {first_line(error)}"
            failure = f"{job.path}: failed ({cause}). Export it again, or report this."
    return Attempt({}, [], failure)


def run_jobs(
    work: Callable[[AnyJob], dict[str, Any]], jobs: Sequence[AnyJob], n_jobs: int, scheduler: str | None
) -> Iterator[Attempt]:
    """Each job's attempt, in order.

    Parameters
    ----------
    work : callable
        Does one job. It is sent to other processes, so it must be a module's function or a `functools.partial` of one.
    jobs : sequence
        Each has the `path` of its recording. One that is missing fails like any other.
    n_jobs : int
        Jobs at once, or -1 for one on each core.
    scheduler : str or None
        The address of a Dask scheduler to run them on instead.
    """
    attempts = map_files(functools.partial(_attempt, work), jobs, n_jobs, scheduler)
    for attempt, job in zip(attempts, jobs, strict=True):
        yield attempt or Attempt({}, [], f"{job.path}: {DIED}")
