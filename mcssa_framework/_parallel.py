"""Run independent tasks on threads, an executor or a Dask client, with progress."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, Protocol, TypeAlias, TypeVar, runtime_checkable

import numpy as np
from threadpoolctl import ThreadpoolController

from mcssa_framework._errors import InputError

Task = TypeVar("Task")
Result = TypeVar("Result")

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
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _blas() -> Any:
    import scipy.linalg  # noqa: F401  SciPy brings a BLAS of its own, which must be loaded to be found.

    return ThreadpoolController().select(user_api="blas")


def _release_blas() -> None:
    """threadpoolctl ignores other threads until the one that set a limit leaves a `with`."""
    with _blas().limit(limits=None):
        pass


_lock = threading.Lock()
_holders: list[Any] = []


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Hold BLAS to one thread: ours do the sharing, and sums keep one order.

    The limit is global to the process, so the first to enter sets it and the last lifts it.
    """
    with _lock:
        _holders.append(_holders[0] if _holders else _blas().limit(limits=1))
        if len(_holders) == 1:
            _release_blas()
    try:
        yield
    finally:
        with _lock:
            limit = _holders.pop()
            if not _holders:
                limit.restore_original_limits()
                _release_blas()


@cache
def keep_freed_memory() -> None:
    """Stop glibc from handing each batch's arrays back to the system, to fault them in again.

    It keeps blocks up to the largest size that it has seen freed, at most 32 MB. This block is
    never touched, so it costs nothing, and other allocators ignore it.
    """
    np.empty(30 * 2**20, np.uint8)


def parallel_map(
    function: Callable[[Task], Result],
    tasks: Sequence[Task],
    *,
    workers: Workers,
    progress: bool | None,
    label: str,
) -> list[Result]:
    """Apply `function` to each task, and return the results in the tasks' order.

    `progress=None` shows a bar only in a terminal, and only once the work proves long.
    """

    def collect(results: Iterable[Result]) -> list[Result]:
        if progress is False or (progress is None and len(tasks) <= 4):
            return list(results)
        from tqdm import tqdm

        bar = tqdm(
            results,
            desc=label,
            total=len(tasks),
            disable=False if progress else None,
            delay=0 if progress else _PROGRESS_DELAY,
            leave=bool(progress),
            bar_format="{l_bar}{bar}| {elapsed}<{remaining}",
        )
        return list(bar)

    threads = min(thread_count(workers), len(tasks))
    if not (workers is None or isinstance(workers, int | np.integer)):
        executor = workers if isinstance(workers, Executor) else workers.get_executor(pure=False)
        return collect(executor.map(function, tasks))
    if threads <= 1:
        return collect(map(function, tasks))
    pool = ThreadPoolExecutor(threads)
    try:
        return collect(pool.map(function, tasks))
    finally:
        pool.shutdown(cancel_futures=True)  # After an error or Ctrl-C, drop what has not begun.


def chunks(count: int, size: int) -> list[range]:
    """Split `range(count)` into consecutive pieces of at most `size`."""
    return [range(start, min(start + size, count)) for start in range(0, count, size)]
