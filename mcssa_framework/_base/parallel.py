"""Run independent tasks on threads, processes, an executor or a Dask client, with progress."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import cache
from itertools import islice
from typing import Any, Protocol, TypeAlias, TypeVar, runtime_checkable

import numpy as np
from threadpoolctl import ThreadpoolController

from mcssa_framework._base.errors import InputError, MCSSAError

Task = TypeVar("Task")
Result = TypeVar("Result")

_ROOM = 32  # Megabytes: enough for the arrays of a batch.
_IDLE = 10  # Seconds after which a worker process without work ends.
_PROGRESS_DELAY = 1.5  # Seconds before an automatic progress bar appears.


@runtime_checkable
class DaskClient(Protocol):
    def get_executor(self, **kwargs: Any) -> Executor: ...


@dataclass(frozen=True)
class Processes:
    """A number of our own processes. They need no `if __name__` guard in the user's script."""

    count: int


Workers: TypeAlias = int | Executor | DaskClient | Processes | None


def thread_count(workers: Workers) -> int:
    """Check `workers`, and return the number of threads to use in this process."""
    if isinstance(workers, int | np.integer) and not isinstance(workers, bool) and workers >= 1:
        return int(workers)
    if workers is not None and not isinstance(workers, Executor | DaskClient):
        raise InputError(
            "workers must be a number of threads from 1 up, None for all cores, a "
            f"concurrent.futures.Executor or a Dask client, not {workers!r}."
        )
    return _processors()


@cache
def _processors() -> int:
    import joblib

    return int(joblib.cpu_count())


@cache
def _pools() -> tuple[Any, Any]:
    """The thread pools whose limit holds for the process, and those with one for each thread.

    OpenMP is of the second kind, and so is a BLAS built on it. Which is which also depends on the
    versions, so we set a limit and look at it from another thread.
    """
    import scipy.linalg  # noqa: F401  SciPy brings a BLAS of its own, which must be loaded to be found.

    pools = ThreadpoolController()
    with pools.limit(limits=1), ThreadPoolExecutor(1) as elsewhere:
        seen = elsewhere.submit(pools.info).result()
    shared = [p for p in seen if p["num_threads"] == 1 or p.get("threading_layer") == "pthreads"]
    return (
        pools.select(filepath=[p["filepath"] for p in shared]),
        pools.select(filepath=[p["filepath"] for p in seen if p not in shared]),
    )


def _release(pools: Any) -> None:
    """threadpoolctl ignores other threads until the one that set a limit leaves a `with`."""
    with pools.limit(limits=None):
        pass


_lock = threading.Lock()
_holders: list[Any] = []
_thread = threading.local()


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Hold BLAS to one thread: ours do the sharing, and sums keep one order.

    Where the limit is global to the process, the first to enter sets it and the last lifts it.
    """
    with _lock:
        shared, per_thread = _pools()
        _holders.append(_holders[0] if _holders else shared.limit(limits=1))
        if len(_holders) == 1:
            _release(shared)
    try:
        with per_thread.limit(limits=1) if len(per_thread) else nullcontext():
            yield
    finally:
        with _lock:
            limit = _holders.pop()
            if not _holders:
                limit.restore_original_limits()
                _release(shared)


def _with_one_thread(function: Callable[[Task], Result], task: Task) -> Result:
    with single_threaded_blas():
        return function(task)


def _pin_heap() -> None:
    """Let this thread's batches reuse each other's memory, until `_thread.pin` is dropped.

    glibc hands back only the top of a heap, and would do so after every batch. A block held above
    some free room stops that for as long as it lives. The room is never touched here.
    """
    np.empty(2**20, np.uint8)  # Once it has seen this freed, smaller blocks come from the heap.
    _thread.pin = [np.empty(2**20 - 2**13, np.uint8) for _ in range(_ROOM)][-1]


@contextmanager
def reusing_memory() -> Iterator[None]:
    """Pin this thread's heap for a while, unless it is pinned already."""
    with ExitStack() as stack:
        if not hasattr(_thread, "pin"):
            _pin_heap()
            stack.callback(vars(_thread).pop, "pin")
        yield


def keep_freed_memory() -> None:
    """Make glibc keep freed blocks of up to 32 MB, so that short runs reuse them too.

    It does so once it has seen one freed. This block is never touched, so it costs nothing. The
    change lasts as long as the process, so it is for our own programs, and never for the library.
    """
    np.empty(30 * 2**20, np.uint8)


def as_processes(workers: Workers, most: int) -> Workers:
    """Put up to `most` processes in the place of threads, for tasks that hold Python's lock."""
    if isinstance(workers, Executor | DaskClient):
        return workers
    count = min(thread_count(workers), most)
    return Processes(count) if count > 1 else workers or 1


def _on_processes(
    function: Callable[[Task], Result], tasks: Iterable[Task], count: int
) -> Generator[Result]:
    import joblib

    pool = joblib.Parallel(
        count,
        backend="loky",
        return_as="generator",
        batch_size=1,
        max_nbytes=None,
        idle_worker_timeout=_IDLE,
        initializer=_prepare_process,
        initargs=(os.getpid(),),
    )
    yield from pool(map(joblib.delayed(function), tasks))


def _prepare_process(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # On Ctrl-C, its parent ends it.
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    keep_freed_memory()


def _end_with(parent: int) -> None:
    """End this process once its parent has ended, since a parent that is killed cannot do that."""
    import psutil

    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.2)
    os._exit(1)


def _on_executor(
    function: Callable[[Task], Result], tasks: Iterable[Task], executor: Executor, ahead: int
) -> Generator[Result]:
    pending: deque[Future[Result]] = deque()
    try:
        for task in tasks:
            try:
                pending.append(executor.submit(function, task))
            except BrokenExecutor:
                raise
            except RuntimeError as error:  # This is how an executor says that it is shut down.
                raise CancelledError from error
            if len(pending) > ahead:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:  # After an error or Ctrl-C, drop what has not begun.
            future.cancel()


def _on_threads(
    function: Callable[[Task], Result], tasks: Iterable[Task], count: int
) -> Generator[Result]:
    """A caller that is `reusing_memory` is one of them, since no other could use that memory."""
    joins = hasattr(_thread, "pin")
    pending: deque[tuple[Task, Future[Result]]] = deque()
    pool, tasks = ThreadPoolExecutor(count - joins, initializer=_pin_heap), iter(tasks)
    try:
        while True:
            for task in islice(tasks, 4 * count - len(pending)):
                pending.append((task, pool.submit(_with_one_thread, function, task)))
            if not pending:
                return
            waiting = (k for k, (_, future) in enumerate(pending) if joins and future.cancel())
            if pending[0][1].done() or (place := next(waiting, None)) is None:
                yield pending.popleft()[1].result()
                continue
            pending[place] = task, future = pending[place][0], Future[Result]()
            try:
                future.set_result(function(task))
            except Exception as error:  # It is raised in its turn, whichever thread met it.
                future.set_exception(error)
    finally:
        pool.shutdown(cancel_futures=True)  # After an error or Ctrl-C, drop what has not begun.


@contextmanager
def _explaining_lost_workers() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        kind = type(error).__name__  # Dask is optional, so its errors are known by name.
        if isinstance(error, BrokenExecutor) or kind == "KilledWorker":
            raise MCSSAError(
                "A worker process died, as it does when memory runs out or a component crashes. "
                "Use fewer workers (--workers) or give them more memory, and replace any pool of "
                "your own. With workers=1, all runs in this process."
            ) from error
        if isinstance(error, CancelledError) or kind == "ClosedClientError":
            raise MCSSAError(
                "The pool or Dask cluster in workers (--scheduler) was closed before the work was "
                "done. Start it again and keep it open, or leave it out."
            ) from error
        raise


def in_order(
    function: Callable[[Task], Result],
    tasks: Iterable[Task],
    workers: Workers,
    ahead: int,
) -> Generator[Result]:
    """Yield each task's result. Unlike `Executor.map`, this reads only `ahead` tasks in advance."""
    with _explaining_lost_workers(), ExitStack() as stack:
        if isinstance(workers, Processes):
            yield from _on_processes(function, tasks, workers.count)
        elif isinstance(workers, Executor):
            yield from _on_executor(function, tasks, workers, ahead)
        elif isinstance(workers, DaskClient):
            yield from _on_executor(function, tasks, workers.get_executor(pure=False), ahead)
        elif (threads := min(thread_count(workers), ahead + 1)) > 1:
            stack.enter_context(single_threaded_blas())  # So that it is not lifted between tasks.
            yield from _on_threads(function, tasks, threads)
        else:
            stack.enter_context(reusing_memory() if ahead else nullcontext())
            yield from map(function, tasks)


def shown(
    items: Iterable[Task], count: int | None, progress: bool | None, label: str
) -> Iterable[Task]:
    """Wrap `items` in a progress bar. With None it shows only in a terminal, on long work.

    Without a `count`, it shows how many are done.
    """
    if progress is False or (progress is None and count is not None and count <= 4):
        return items
    from tqdm import tqdm

    return tqdm(
        items,
        desc=label,
        total=count,
        disable=False if progress else None,
        delay=0 if progress else _PROGRESS_DELAY,
        leave=bool(progress),
        bar_format="{l_bar}{bar}| {elapsed}<{remaining}" if count else "{desc}: {n}, {elapsed}",
    )


def parallel_map(
    function: Callable[[Task], Result],
    tasks: Sequence[Task],
    workers: Workers,
    progress: bool | None,
    label: str,
) -> list[Result]:
    """Apply `function` to each task, and return the results in the tasks' order."""
    with closing(in_order(function, tasks, workers, len(tasks) - 1)) as results:
        return list(shown(results, len(tasks), progress, label))


def chunks(count: int, size: int) -> list[range]:
    """Split `range(count)` into consecutive pieces of at most `size`."""
    return [range(start, min(start + size, count)) for start in range(0, count, size)]
