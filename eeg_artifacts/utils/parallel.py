"""One function over many files: here, in local processes or on a Dask cluster, and past workers that die."""

import functools
import os
import signal
import uuid
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

from eeg_artifacts.errors import InputError, first_line

Item = TypeVar("Item")
Result = TypeVar("Result")
_MAX_ALONE = 8  # On a cluster, more items than this whose workers died first get another try side by side.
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

    class Client(distributed.Client):
        def start(self, **options: Any) -> None:
            # Dask leaves a client half open if it cannot connect. The garbage collector then closes it in any
            # thread, and in the one that a later client is starting, that deadlocks.
            try:
                super().start(**options)
            except Exception:
                self.close(timeout=None)
                raise

    remedy = "Check the address."
    if address.startswith("tls://"):
        remedy = "Check the address, and the certificates under distributed.comm.tls in Dask's configuration."
    try:
        return Client(address, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:  # Without certificates it is a TypeError.
        raise InputError(f"{address}: no Dask scheduler answers ({first_line(error)}). {remedy}") from None


def _only_once(function: Callable[[Item], Result], item: Item, name: str) -> Result | None:
    """Do an item, or give None if Dask is starting it again because its worker died.

    Dask would try four times, and a cluster gives up a worker that keeps dying.
    """
    import distributed

    started = distributed.Event(name, distributed.get_client())
    if started.is_set():
        return None
    started.set()
    return function(item)


def _try_once(
    client: Any, function: Callable[[Item], Result], items: Mapping[int, Item]
) -> Iterator[tuple[int, Result]]:
    """The index and the result of each item as it ends, without the items whose workers died."""
    import distributed

    prefix = f"eeg-artifacts-{uuid.uuid4().hex}"
    indices = {f"{prefix}-{index}": index for index in items}
    names = list(indices)
    futures = client.map(functools.partial(_only_once, function), list(items.values()), names, key=prefix, pure=False)
    name_of_key = {future.key: name for future, name in zip(futures, names, strict=True)}
    for future in distributed.as_completed(futures, loop=client.loop):
        name = name_of_key[future.key]
        try:
            result = future.result()
        except distributed.KilledWorker:  # Dask counts a death also against the tasks that only waited there.
            result = None
        future.release()
        distributed.Event(name, client).clear()
        if result is not None:
            yield indices[name], result


def _as_they_end(
    client: Any, function: Callable[[Item], Result], items: Sequence[Item]
) -> Iterator[tuple[int, Result | None]]:
    """The index and the result of each item, with None for one that kills its worker even alone."""
    left = dict(enumerate(items))
    while True:
        n_before = len(left)
        for index, result in _try_once(client, function, left.copy()):
            del left[index]
            yield index, result
        if len(left) <= _MAX_ALONE or len(left) == n_before:
            break
    for index, item in left.items():
        results = dict(_try_once(client, function, {index: item}))
        yield index, results.get(index)


def _on_cluster(function: Callable[[Item], Result], items: Sequence[Item], address: str) -> Iterator[Result | None]:
    waiting: dict[int, Result | None] = {}
    next_index = 0
    with _connect(address) as client:
        for index, result in _as_they_end(client, function, items):
            waiting[index] = result
            while next_index in waiting:
                yield waiting.pop(next_index)
                next_index += 1


def map_files(
    function: Callable[[Item], Result], items: Sequence[Item], jobs: int, scheduler: str | None
) -> Iterator[Result | None]:
    """Apply a function to each item.

    Parameters
    ----------
    function : callable
        It must not return None, and may be started more than once for an item.
    items : sequence
    jobs : int
        Processes at once, or -1 for one on each core. With 1, the work is done in this process.
    scheduler : str or None
        The address of a Dask scheduler to use instead.

    Returns
    -------
    iterator
        The results in order, with None for an item that kills its worker even when it runs alone.
    """
    if scheduler:
        return _on_cluster(function, items, scheduler)
    jobs = count_jobs(jobs, len(items))
    if jobs == 1:
        return map(function, items)
    return _locally(function, items, jobs)
