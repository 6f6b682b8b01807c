"""One function over many files: here, in local processes or on a Dask cluster, and past workers that die."""

import os
import signal
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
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


def _connect(address: str) -> Any:
    """A Dask client. For a `tls://` address, it takes its certificates from Dask's own configuration."""
    try:
        import distributed
    except ImportError:
        raise InputError("A scheduler needs Dask. Install this package with its extra: pip install '.[dask]'") from None
    remedy = "Check the address."
    if address.startswith("tls://"):
        remedy = "Check the address, and the certificates under distributed.comm.tls in Dask's configuration."
    try:
        return distributed.Client(address, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:  # Without certificates it is a TypeError.
        raise InputError(f"{address}: no Dask scheduler answers ({first_line(error)}). {remedy}") from None


def _on_cluster(function: Callable[[Item], Result], items: Sequence[Item], address: str) -> Iterator[Result | None]:
    with _connect(address) as client:
        import distributed

        futures = client.map(function, list(items), pure=False)
        indices = {future.key: index for index, future in enumerate(futures)}
        results: dict[int, Result] = {}
        n_given = 0
        for future in distributed.as_completed(futures, loop=client.loop):
            with suppress(distributed.KilledWorker):
                results[indices[future.key]] = future.result()
            future.release()  # Or it would be computed again when its worker dies.
            while n_given in results:
                yield results.pop(n_given)
                n_given += 1
        # Dask counts a worker's death against every task that was assigned to it. Alone, each shows if it is to blame.
        for index in range(n_given, len(items)):
            if index in results:
                yield results.pop(index)
                continue
            try:
                yield client.submit(function, items[index], pure=False).result()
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
