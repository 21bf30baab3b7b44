"""Refuse a job that cannot fit in memory, before it starts."""

from pathlib import Path

import psutil

from mcssa_framework._base.errors import TooLargeError

_ALWAYS_FITS = 2**27
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def memory_limit() -> int:
    """Bytes of memory that this machine, or the container on it, has in all."""
    limits = [psutil.virtual_memory().total]
    for path in _CONTAINER_LIMITS:
        try:
            limits.append(int(Path(path).read_text()))
        except (OSError, ValueError):
            continue  # No container, or one without a limit.
    return min(limits)


def require_basis_memory(window: int, n_vectors: int, copies: int = 3) -> None:
    """Refuse a basis too large to build and project on, which takes `copies` of its matrix."""
    require_memory(
        8.0 * copies * window * n_vectors,
        f"A basis of {n_vectors:,} vectors with window = {window:,}",
        "Reduce window: memory grows with its square.",
    )


def require_memory(n_bytes: float, job: str, remedy: str) -> None:
    """Raise `TooLargeError` if `job` needs more memory than there is.

    `n_bytes` should be what the job is sure to need, so that one which fits is never refused.
    """
    if n_bytes > _ALWAYS_FITS and n_bytes > (limit := memory_limit()):
        raise TooLargeError(
            f"{job} needs about {n_bytes / 1e9:,.1f} GB of memory, and this machine has "
            f"{limit / 1e9:,.1f} GB. {remedy}"
        )
