"""Run independent tasks on threads, processes, an executor or a Dask client, with progress."""

import multiprocessing
import signal
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from functools import cache, partial
from typing import Any, Protocol, TypeAlias, TypeVar, runtime_checkable

import numpy as np
from threadpoolctl import ThreadpoolController

from mcssa_framework._base.errors import InputError, MCSSAError
from mcssa_framework._base.host import processors

Task = TypeVar("Task")
Result = TypeVar("Result")

_ROOM = 32  # Megabytes: enough for the arrays of a batch.
_PROGRESS_DELAY = 1.5  # Seconds before an automatic progress bar appears.


@runtime_checkable
class DaskClient(Protocol):
    def get_executor(self, **kwargs: Any) -> Executor: ...


Workers: TypeAlias = int | Executor | DaskClient | None


def thread_count(workers: Workers) -> int:
    """Check `workers`, and return the number of threads to use in this process."""
    if isinstance(workers, int | np.integer) and not isinstance(workers, bool) and workers >= 1:
        return int(workers)
    if workers is not None and not isinstance(workers, Executor | DaskClient):
        raise InputError(
            "workers must be a number of threads from 1 up, None for all cores, a "
            f"concurrent.futures.Executor or a Dask client, not {workers!r}."
        )
    return processors()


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
        shared, own = _pools()
        _holders.append(_holders[0] if _holders else shared.limit(limits=1))
        if len(_holders) == 1:
            _release(shared)
    try:
        with own.limit(limits=1) if len(own) else nullcontext():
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


def keep_freed_memory() -> None:
    """Make glibc keep freed blocks of up to 32 MB, so that short runs reuse them too.

    It does so once it has seen one freed. This block is never touched, so it costs nothing. The
    change lasts as long as the process, so it is for our own programs, and never for the library.
    """
    np.empty(30 * 2**20, np.uint8)


@contextmanager
def as_processes(workers: Workers, most: int) -> Iterator[Workers]:
    """Up to `most` processes in the place of threads, for tasks that hold the interpreter's lock.

    Those of loky do not run the user's script again, so it needs no `if __name__` guard.
    """
    if isinstance(workers, Executor | DaskClient):
        yield workers
        return
    pool, count = None, min(thread_count(workers), most)
    if count > 1 and not multiprocessing.current_process().daemon:  # A daemon may start none.
        import loky

        with suppress(OSError, NotImplementedError):  # The host has no semaphores.
            pool = loky.ProcessPoolExecutor(count, initializer=_prepare_process)
            pool.killed_at_exit = True  # loky cannot do that cleanly once a task is cancelled.
    try:
        yield pool or workers or 1
    except BrokenExecutor as error:
        raise MCSSAError(
            "A worker process was ended from outside, as the system does when memory runs out. "
            "Give fewer workers (--workers); with 1, all runs in this process."
        ) from error
    finally:
        if pool:
            pool.shutdown(kill_workers=True)


def _prepare_process() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # On Ctrl-C, its parent ends it.
    keep_freed_memory()


def in_order(
    function: Callable[[Task], Result], tasks: Iterable[Task], workers: Workers, ahead: int
) -> Generator[Result]:
    """Yield each task's result. Unlike `Executor.map`, this reads only `ahead` tasks in advance."""
    with ExitStack() as stack:
        if workers is None or isinstance(workers, int | np.integer):
            if (threads := min(thread_count(workers), ahead + 1)) <= 1:
                if ahead and not hasattr(_thread, "pin"):
                    _pin_heap()
                    stack.callback(vars(_thread).pop, "pin")
                yield from map(function, tasks)
                return
            stack.enter_context(single_threaded_blas())  # So that it is not lifted between tasks.
            function = partial(_with_one_thread, function)
            workers, ahead = (
                stack.enter_context(ThreadPoolExecutor(threads, initializer=_pin_heap)),
                4 * threads,
            )
        executor = workers if isinstance(workers, Executor) else workers.get_executor(pure=False)
        pending: deque[Future[Result]] = deque()
        try:
            for task in tasks:
                pending.append(executor.submit(function, task))
                if len(pending) > ahead:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            if not hasattr(executor, "killed_at_exit"):
                for future in pending:  # After an error or Ctrl-C, drop what has not begun.
                    future.cancel()


def shown(items: Iterable[Task], count: int, progress: bool | None, label: str) -> Iterable[Task]:
    """`progress=None` shows a bar only in a terminal, and only once the work proves long."""
    if progress is False or (progress is None and count <= 4):
        return items
    from tqdm import tqdm

    return tqdm(
        items,
        desc=label,
        total=count,
        disable=False if progress else None,
        delay=0 if progress else _PROGRESS_DELAY,
        leave=bool(progress),
        bar_format="{l_bar}{bar}| {elapsed}<{remaining}",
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
