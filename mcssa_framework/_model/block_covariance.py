"""The Cholesky factor of a kernel with very many exponentials, block by block.

A long running mean has such a kernel. Each block of values is predicted from the one before it
(Vecchia's approximation), which is exact for a record of up to two blocks.
"""

from itertools import pairwise
from typing import Any

import numpy as np
from scipy import linalg

from mcssa_framework._base.types import FloatArray
from mcssa_framework._model.kernels import Kernel

_SHORTEST = 600
_PER_EXPONENTIAL = 5  # Values in a block. That is about eight times the length of the filter.


class BlockFactor:
    """L in L D L', where L has ones on its diagonal. Its methods overwrite one series a row."""

    def __init__(
        self, parts: list[tuple[Kernel, FloatArray]], times: FloatArray, diagonal: FloatArray
    ) -> None:
        """Each kernel of the `parts` has a scale. The `times` are whole numbers."""
        size = max(_SHORTEST, _PER_EXPONENTIAL * sum(len(kernel.rate) for kernel, _ in parts))
        starts = [0, *range(2 * size, len(times), size), len(times)]
        steps = np.rint(times).astype(int)
        longest = max(
            steps[min(k + 2 * size, len(steps)) - 1] - steps[k] for k in range(0, len(steps), size)
        )
        covariances = [kernel.at(np.arange(longest + 1.0)) for kernel, _ in parts]
        self._blocks: list[tuple[slice, slice, FloatArray, FloatArray]] = []
        self.variances, previous = np.empty(len(times)), np.empty(0)
        for start, stop in pairwise(starts):
            first = max(start - size, 0)
            both, known = slice(first, stop), start - first
            shape = np.concatenate(
                [steps[both] - steps[first], diagonal[both], *(x[both] for _, x in parts)]
            )
            if not (known and np.array_equal(shape, previous)):  # A stationary series repeats it.
                lags = np.abs(steps[both, None] - steps[both])
                matrix: Any = sum(
                    c[lags] * np.outer(x[both], x[both])
                    for c, (_, x) in zip(covariances, parts, strict=True)
                )
                np.fill_diagonal(matrix, diagonal[both])
                root = linalg.cholesky(matrix, lower=True, overwrite_a=True, check_finite=False)
                deviations = root.diagonal()[known:]
                weights = _solved(root[:known, :known], root[known:, :known].T, "T").T
                lower = root[known:, known:] / deviations
            previous = shape if known else previous
            self.variances[start:stop] = deviations**2
            self._blocks.append((slice(first, start), slice(start, stop), weights, lower))

    def solve(self, rows: FloatArray) -> None:
        """Multiply each series by the inverse of L."""
        columns = rows.T
        for before, block, weights, lower in reversed(self._blocks):
            columns[block] = _solved(lower, columns[block] - weights @ columns[before])

    def multiply(self, rows: FloatArray) -> None:
        """Multiply each series by L."""
        columns = rows.T
        for before, block, weights, lower in self._blocks:
            columns[block] = lower @ columns[block] + weights @ columns[before]

    def solve_transposed(self, rows: FloatArray) -> None:
        """Multiply each series by the inverse of the transpose of L."""
        columns = rows.T
        for before, block, weights, lower in self._blocks:
            columns[block] = _solved(lower, columns[block], "T")
            columns[before] -= weights.T @ columns[block]


def _solved(lower: FloatArray, columns: FloatArray, transposed: str = "N") -> FloatArray:
    if not len(lower):
        return columns
    return np.asarray(linalg.solve_triangular(lower, columns, transposed, True, check_finite=False))  # type: ignore[call-overload]
