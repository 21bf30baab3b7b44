"""The Cholesky factor L of a kernel's covariance matrix, in O(N)."""

import copy
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, Self

import numpy as np

from mcssa_framework import _compiled
from mcssa_framework._base.types import FloatArray, IntArray
from mcssa_framework._model.block_covariance import BlockFactor
from mcssa_framework._model.kernels import Kernel

# White noise is added at this share of the terms' sizes, so that rounding cannot make the matrix
# indefinite. Where it still does, the share is raised.
_JITTERS = (1e-13, 1e-10, 1e-7, 1e-4)
_MOST_EXPONENTIALS = 80  # With more, dense blocks are faster.


def _semiseparable(
    parts: list[tuple[Kernel, FloatArray]], times: FloatArray
) -> tuple[FloatArray, IntArray, FloatArray, FloatArray, FloatArray]:
    """The arrays that stand for the covariances below the diagonal. Each kernel has a scale."""
    gaps, gap = times[1:] - times[:-1], np.zeros(len(times), np.intp)
    if (gaps == 1).all():
        gaps = np.ones(1)
    else:
        gaps, gap[1:] = np.unique(gaps.astype(float), return_inverse=True)
    kernels, scales = zip(*parts, strict=True)
    total = Kernel.total(kernels)
    owner = np.repeat(range(len(parts)), [len(kernel.rate) for kernel in kernels])
    order = np.argsort(total.rate.imag != 0, kind="stable")  # The steady columns come first.
    amplitude, rate = (x[order].astype(complex, copy=False) for x in (total.amplitude, total.rate))
    return _compiled.semiseparable.generators(
        amplitude, rate, np.array(scales, float), owner[order], gaps, gap
    )


def multiply(kernel: Kernel, times: FloatArray, batch: FloatArray) -> FloatArray:
    """Each row times the covariance matrix."""
    arrays = _semiseparable([(kernel, np.ones(len(times)))], times)
    product = kernel.variance * batch
    for transposed in (False, True):
        rows = np.array(batch, float, order="C", ndmin=2)
        _compiled.semiseparable.substitute(*arrays, rows, False, transposed, 0.0)
        product += rows.reshape(batch.shape)
    return product


def copied(
    processes: list[tuple[Kernel, Any]], copies: FloatArray | None
) -> list[tuple[Kernel, Any]]:
    """Each kernel with its scale, as the independent `copies` that it is the sum of."""
    if copies is None:
        return processes
    split = [(kernel, x * y) for kernel, x in processes if len(kernel.rate) for y in copies]
    return [(kernel, x) for kernel, x in processes if not len(kernel.rate)] + split


class _Factor:
    """L in L D L', where L has ones on its diagonal. Its methods overwrite one series a row."""

    def __init__(
        self, parts: list[tuple[Kernel, FloatArray]], times: FloatArray, diagonal: FloatArray
    ) -> None:
        """Each kernel of the `parts` has a scale."""
        self._arrays, self.variances = _semiseparable(parts, times), diagonal
        if not _compiled.semiseparable.factorise(*self._arrays, diagonal):
            raise np.linalg.LinAlgError

    def solve(self, rows: FloatArray) -> None:
        _compiled.semiseparable.substitute(*self._arrays, rows, True, False, 1.0)

    def multiply(self, rows: FloatArray) -> None:
        _compiled.semiseparable.substitute(*self._arrays, rows, False, False, 1.0)

    def solve_transposed(self, rows: FloatArray) -> None:
        _compiled.semiseparable.substitute(*self._arrays, rows, True, True, 1.0)


class Covariance:
    """The covariance of `scale` times a process with this kernel, plus an `extra` variance.

    The `others` are further processes, each a kernel with its scale. Every process may be the sum
    of independent `copies`, with these weights. Batches hold one series a row.
    """

    def __init__(
        self,
        kernel: Kernel,
        times: FloatArray,
        scale: Any = 1.0,
        extra: Any = 0.0,
        others: Sequence[tuple[Kernel, Any]] = (),
        copies: FloatArray | None = None,
    ) -> None:
        ones = np.ones(len(times))
        parts = [(kernel, ones), *((other, ones * its / scale) for other, its in others)]
        parts = copied(parts, copies)
        diagonal = sum(k.variance * x**2 for k, x in parts) + extra / scale**2
        size = sum((np.abs(k.amplitude).sum() + abs(k.white)) * x**2 for k, x in parts)
        long = len(kernel.rate) > _MOST_EXPONENTIALS and not np.any(times % 1)
        for jitter in _JITTERS:
            with suppress(np.linalg.LinAlgError):
                self._factor = (BlockFactor if long else _Factor)(
                    parts, times, diagonal + jitter * size
                )
                break
        else:
            raise np.linalg.LinAlgError("The covariance matrix is not positive definite.")
        self._deviations, self.scale = np.sqrt(self._factor.variances), scale
        stationary = not (others or np.ndim(scale) or np.ndim(extra))
        self.toeplitz = stationary and bool((times[1:] - times[:-1] == 1).all())
        """Whether the values are a stationary series without gaps."""

    @property
    def log_deviations(self) -> FloatArray:
        """The logarithms of the deviations of the errors of prediction."""
        return np.asarray(np.log(self._deviations * self.scale))

    @property
    def log_determinant(self) -> float:
        return 2 * float(self.log_deviations.sum())

    def scaled(self, deviation: float) -> Self:
        other = copy.copy(self)
        other._deviations = deviation * self._deviations
        return other

    def _apply(self, operation: Any, before: Any, batch: FloatArray, after: Any) -> FloatArray:
        """Apply the operation between the factors `before` and `after`, to one copy."""
        rows = np.multiply(batch, before, dtype=float, order="C")
        if rows.size:
            operation(rows.reshape(-1, batch.shape[-1]))
        if np.ndim(after) or after != 1:
            rows *= after
        return np.asarray(rows)

    def whiten(self, batch: FloatArray) -> FloatArray:
        """The standardised errors of predicting each value from those before it."""
        return self._apply(self._factor.solve, 1 / self.scale, batch, 1 / self._deviations)

    def colour(self, white: FloatArray) -> FloatArray:
        """The inverse of `whiten`."""
        return self._apply(self._factor.multiply, self._deviations, white, self.scale)

    def weigh(self, white: FloatArray) -> FloatArray:
        """The transpose of `whiten`. After that, it gives the inverse covariance times a series."""
        return self._apply(
            self._factor.solve_transposed, 1 / self._deviations, white, 1 / self.scale
        )
