"""W'SW for S = XX' and any vectors, from every m-th row of S.

Down a diagonal, S[i + 1, j + 1] = S[i, j] + b[i] b[j] - a[i] a[j], where a is the series and b the
series from its value K on. So an m x m block of S is a Toeplitz matrix, given by the block's first
row and column, plus products of triangles cut from b and a. Summed over all blocks, those products
are squares. That takes L H (L / m + 2 m) multiply-adds, against L^2 H / 2 for the whole of S.
"""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mcssa_framework._base.parallel import chunks
from mcssa_framework._base.types import FloatArray
from mcssa_framework._numerics.lags import lag_products
from mcssa_framework._numerics.vectors import Vectors

_LARGEST_TABLE = 2**24  # Values in the table of the vectors' block products.
_WORKING_VALUES = 2**18


def block_size(window: int, n_vectors: int) -> int:
    """The cheapest m whose table is small enough."""
    return max(2, round((window / 2) ** 0.5), -(-(window**2) * n_vectors // _LARGEST_TABLE))


def by_blocks(vectors: Vectors) -> Callable[[FloatArray], FloatArray]:
    matrix = vectors.matrix
    window, n_vectors = matrix.shape
    m = block_size(window, n_vectors)
    table = _block_products(matrix, m)
    inside = np.arange(window) % m >= np.arange(m - 1, 0, -1)[:, None]

    def triangles(end: FloatArray) -> FloatArray:
        shifted = sliding_window_view(np.pad(end, ((0, 0), (m - 1, 0))), window, axis=1)
        products = ((shifted * inside).reshape(-1, window) @ matrix).reshape(len(end), m - 1, -1)
        squares: FloatArray = np.einsum("gth,gth->gh", products, products)
        return squares

    def energy(batch: FloatArray) -> FloatArray:
        total = np.empty((len(batch), n_vectors))
        for part in chunks(len(batch), max(1, 8 * _WORKING_VALUES // table.shape[1])):
            rows = _every_mth_row(batch[part.start : part.stop], window, m)
            total[part.start : part.stop] = rows.reshape(len(part), -1) @ table.T
        for part in chunks(len(batch), max(1, _WORKING_VALUES // (m * max(window, n_vectors)))):
            some = batch[part.start : part.stop]
            a, b = some[:, : window - 1], some[:, some.shape[1] - window + 1 :]
            total[part.start : part.stop] += triangles(b) - triangles(a)
        return total

    return energy


def _block_products(matrix: FloatArray, m: int) -> FloatArray:
    """For each vector, the weight of each S[I m, j]: its products down that diagonal of a block."""
    window, n_vectors = matrix.shape
    n_blocks, place = -(-window // m), np.arange(window) % m
    padded = np.pad(matrix.T, ((0, 0), (0, m)))
    # The first column of a block is the first row of its mirror image, so rows count twice.
    weight = (place + np.arange(m)[:, None] < m) * np.where(place, 2.0, 1.0)
    table = np.empty((n_vectors, n_blocks, window))
    for part in chunks(n_vectors, max(1, _WORKING_VALUES // (m * window))):
        some = padded[part.start : part.stop]
        shifted = sliding_window_view(some, window, axis=1)[:, :m] * weight
        table[part.start : part.stop] = some[:, : n_blocks * m].reshape(len(part), -1, m) @ shifted
    return table.reshape(n_vectors, -1)


def _every_mth_row(batch: FloatArray, window: int, m: int) -> FloatArray:
    """Rows 0, m, 2 m, ... of each S. Diagonals that start left of S see zeros before the series."""
    count, n = batch.shape
    k, left = n - window + 1, (window - 1) // m * m
    width = left + window
    diagonals = np.empty((count, width))  # S[I m, I m + u] for u from -left on, at the present I.
    head = np.pad(batch[:, :k], ((0, 0), (0, max(0, window - k))))
    diagonals[:, : left + 1] = lag_products(head, left + 1)[:, ::-1]
    diagonals[:, left:] = lag_products(batch, window)
    diagonals[:, left:-1] -= lag_products(batch[:, k:], window - 1)
    padded = np.pad(batch, ((0, 0), (left, m)))
    ends = np.stack([padded[:, start : start + width + m - 1] for start in (k, 0)], axis=1)
    factors = ends[..., left : 2 * left].reshape(count, 2, left // m, m) * [[[1.0]], [[-1.0]]]
    factors = factors.transpose(0, 2, 1, 3).reshape(count, left // m, 2 * m)

    rows = np.empty((count, left // m + 1, window))
    rows[:, 0] = diagonals[:, left:]
    for part in chunks(count, max(1, _WORKING_VALUES // (2 * m * width))):
        at = slice(part.start, part.stop)
        shifted = sliding_window_view(ends[at], width, axis=2).reshape(len(part), 2 * m, width)
        steps = factors[at] @ shifted
        for block, start in enumerate(range(0, left, m)):
            diagonals[at, : width - start] += steps[:, block, start:]
            rows[at, block + 1] = diagonals[at, left - start - m : width - start - m]
    return rows
