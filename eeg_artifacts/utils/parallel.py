"""One function over many files: here, in local processes or on a Dask cluster, and past workers that die."""

import os
import signal
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from eeg_artifacts.errors import InputError, first_line

Item = TypeVar("Item")
Result = TypeVar("Result")
DIED = "the process that worked on it was killed each time, perhaps for lack of memory. Give it more, or fewer --jobs."


def count_cores() -> int:
    """Those that this process may use, which a job scheduler limits."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def count_jobs(jobs: int, n_items: int) -> int:
    """The processes to start. As in joblib, -1 asks for one on each core, and -2 for one fewer."""
    if jobs == 0:
        raise InputError("0 is no number of jobs. Give 1 or more, or -1 for one on each core.")
    if jobs < 0:
        jobs += count_cores() + 1
    return max(min(jobs, n_items), 1)


def _ignore_interrupts() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The main process answers Ctrl-C for all.


def _until_broken(function: Callable[[Item], Result], items: deque[Item], jobs: int) -> Iterator[Result]:
    """Takes each item off `items` once it is done, and ends early if a process dies."""
    from joblib.externals import loky

    threads = str(max(count_cores() // jobs, 1))
    environment = {"OMP_NUM_THREADS": threads, "OPENBLAS_NUM_THREADS": threads}
    pool = loky.ProcessPoolExecutor(jobs, initializer=_ignore_interrupts, env=environment)
    try:
        futures = [pool.submit(function, item) for item in items]
        for future in futures:
            result = future.result()
            items.popleft()
            yield result
    except loky.BrokenProcessPool:
        return
    finally:
        pool.shutdown(kill_workers=bool(items))


def _locally(function: Callable[[Item], Result], items: Sequence[Item], jobs: int) -> Iterator[Result | None]:
    left = deque(items)
    while left:
        yield from _until_broken(function, left, jobs)
        if left:  # Alone, the next item shows whether it is the one that kills its process.
            suspect = deque([left.popleft()])
            yield from _until_broken(function, suspect, 1)
            if suspect:
                yield None


def _on_cluster(function: Callable[[Item], Result], items: Sequence[Item], address: str) -> Iterator[Result | None]:
    try:
        import distributed
    except ImportError:
        raise InputError("A scheduler needs Dask. Install this package with its extra: pip install '.[dask]'") from None
    try:
        client = distributed.Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{address}: no Dask scheduler answers ({first_line(error)}). Check the address.") from None
    with client:
        futures: deque[Any] = deque(client.map(function, list(items), pure=False))
        while futures:
            try:
                # A result that is dropped is not computed again when its worker dies.
                yield futures.popleft().result()
            except distributed.KilledWorker:
                yield None


def map_files(
    function: Callable[[Item], Result], items: Sequence[Item], jobs: int, scheduler: str | None
) -> Iterator[Result | None]:
    """The results in order, with None for an item that keeps killing its worker. An item may be started twice."""
    if scheduler:
        return _on_cluster(function, items, scheduler)
    jobs = count_jobs(jobs, len(items))
    if jobs == 1:
        return map(function, items)
    return _locally(function, items, jobs)
