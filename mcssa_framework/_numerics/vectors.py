"""Unit vectors to project on, each with its frequency."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from mcssa_framework._base.errors import InputError
from mcssa_framework._base.parallel import chunks
from mcssa_framework._base.types import BoolArray, ComplexArray, FloatArray

_WORKING_VALUES = 2**18


def phasors(count: int, frequency: FloatArray, start: float = 0.0, factor: Any = 1) -> ComplexArray:
    """factor exp(2 pi i frequency t) for t = start, start + 1, ..., one time a row.

    Each is a product of two short tables, which is far cheaper than its own cosine and sine.
    """
    width, angle = math.isqrt(count) + 1, 2j * np.pi * frequency
    fine = factor * np.exp(np.outer(start + np.arange(width), angle))
    coarse = np.exp(np.outer(np.arange(0, count, width), angle))
    table: ComplexArray = (coarse[:, None] * fine).reshape(-1, len(frequency))[:count]
    return table


@dataclass(frozen=True, kw_only=True, eq=False)
class Vectors:
    """A basis, in order of rising frequency. Build it with `from_columns` or `sinusoids`."""

    matrix: FloatArray
    """Shape (window, H), with columns of length 1. Space-time vectors have D windows of rows."""
    frequency: FloatArray
    """In cycles per step, from 0 to 0.5."""
    odd: BoolArray | None = None
    """For exact sinusoids, which have a faster route: the sines among the cosines."""
    from_data: bool = False
    """Whether the vectors depend on the tested series, which makes the test liberal."""
    variance: FloatArray | None = None
    """For the data's own eigenvectors, their eigenvalues."""

    @classmethod
    def from_columns(
        cls,
        columns: ArrayLike,
        *,
        frequency: ArrayLike | None = None,
        from_data: bool = False,
        variance: ArrayLike | None = None,
    ) -> Self:
        """Normalise the columns, and sort them by frequency: by default, their ESPRIT one."""
        from mcssa_framework._numerics.esprit import vector_frequencies

        matrix = np.asarray(columns)
        if matrix.ndim != 2 or not matrix.size or matrix.dtype.kind not in "fiub":
            raise InputError(
                "The vectors must be the columns of a real two-dimensional array, "
                f"not shape {matrix.shape} of {matrix.dtype}."
            )
        norms = np.linalg.norm(matrix.astype(float, copy=False), axis=0)
        if len(bad := np.flatnonzero(~np.isfinite(norms) | (norms == 0))):
            raise InputError(f"Vector {bad[0]} is zero or holds NaN. Leave it out.")
        matrix = matrix / norms
        found = vector_frequencies(matrix) if frequency is None else np.asarray(frequency, float)
        if found.shape != norms.shape or not np.all((found >= 0) & (found <= 0.5)):
            raise InputError("frequency must hold one number from 0 to 0.5 for each vector.")
        order = np.argsort(found, kind="stable")
        if variance is not None and np.shape(variance) != norms.shape:
            raise InputError("variance must hold one number for each vector.")
        return cls(
            matrix=matrix.take(order, axis=1),
            frequency=found[order],
            from_data=from_data,
            variance=None if variance is None else np.asarray(variance, float)[order],
        )

    @classmethod
    def sinusoids(cls, window: int, frequency: ArrayLike, odd: ArrayLike) -> Self:
        """Cosines about the window's centre, or sines where `odd`, inside (0, 0.5)."""
        found, sines = np.broadcast_arrays(np.asarray(frequency, float), np.asarray(odd, bool))
        if found.ndim != 1 or not found.size or not np.all((found > 0) & (found < 0.5)):
            raise InputError("frequency must be a list of numbers strictly between 0 and 0.5.")
        order = np.argsort(found, kind="stable")
        found, sines = found[order], sines[order]
        matrix, phase = np.empty((window, len(found))), np.where(sines, -1j, 1)
        for part in chunks(len(found), max(_WORKING_VALUES // window, 1)):
            matrix[:, part.start : part.stop] = phasors(
                window, found[part], -(window - 1) / 2, phase[part]
            ).real
        matrix /= np.sqrt(np.einsum("lh,lh->h", matrix, matrix))
        return cls(matrix=matrix, frequency=found, odd=sines)
