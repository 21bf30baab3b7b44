"""The memory and the processors that this process may use: in a container, or as a batch job."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

_GROUPS, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def _folders(controller: str) -> Iterator[Path]:
    """This process's control groups and all above them, of both versions. Any may set a limit."""
    places = [("", "/"), (controller, "/")]
    with suppress(OSError):
        lines = (line.split(":", 2) for line in _MEMBERSHIP.read_text().splitlines())
        places += [
            (kinds, path) for _, kinds, path in lines if not kinds or controller in kinds.split(",")
        ]
    for kinds, path in places:
        for each in (PurePosixPath(path), *PurePosixPath(path).parents):
            yield _GROUPS / kinds / each.relative_to("/")


def _numbers(folder: Path, *names: str) -> list[int]:
    """Nothing, if a file is absent or says that there is no limit."""
    with suppress(OSError, ValueError):
        found = [int(word) for name in names for word in (folder / name).read_text().split()]
        return found if min(found) > 0 else []
    return []


def memory_limit() -> int:
    """In bytes."""
    import psutil

    limits = [psutil.virtual_memory().total]
    for folder in _folders("memory"):
        limits += _numbers(folder, "memory.max") + _numbers(folder, "memory.limit_in_bytes")
    with suppress(ImportError):  # Windows has no such limits.
        import resource

        own = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
        limits += [limit for limit in own if limit > 0]
    return min(limits)


@cache
def processors() -> int:
    counts = [
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    ]
    for folder in _folders("cpu"):
        quota = _numbers(folder, "cpu.max") or _numbers(
            folder, "cpu.cfs_quota_us", "cpu.cfs_period_us"
        )
        counts += [math.ceil(quota[0] / quota[1])] if len(quota) == 2 else []
    return min(counts)
