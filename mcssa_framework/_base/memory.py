"""Refuse a job that cannot fit in memory, before it starts."""

from mcssa_framework._base.errors import TooLargeError
from mcssa_framework._base.host import memory_limit

_ALWAYS_FITS = 2**27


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
            f"{job} needs about {n_bytes / 1e9:,.1f} GB of memory, and this process may have "
            f"{limit / 1e9:,.1f} GB. {remedy}"
        )
