"""Passes over the ordinates of periodograms, one periodogram a row.

Ratios to the noise are in single precision, which is ample for them and much faster.
"""

import numpy as np
from numpy.typing import NDArray

from mcssa_framework._base.types import ComplexArray, FloatArray, IntArray
from mcssa_framework._compiled.jit import compiled

Ratios = NDArray[np.float32]
_CACHED = 2048  # Values that stay in the processor's fastest cache.


@compiled
def squares(sums: ComplexArray) -> FloatArray:
    """The squared moduli of Fourier sums by row, copy and ordinate, added over the copies."""
    n_rows, n_copies, count = sums.shape
    total = np.zeros((n_rows, count))
    for row in range(n_rows):
        for copy in range(n_copies):
            for i in range(count):
                total[row, i] += sums[row, copy, i].real ** 2 + sums[row, copy, i].imag ** 2
    return total


@compiled
def add_ratios(
    total: Ratios, values: FloatArray, factor: FloatArray, level: FloatArray, edges: IntArray
) -> None:
    """Add the `values` times the `factor`, over the row's `level` in each band, to the `total`."""
    for row in range(len(values)):
        for band in range(len(edges) - 1):
            inverse = 1 / level[row, band]
            for i in range(np.uintp(edges[band]), np.uintp(edges[band + 1])):
                total[row, i] += values[row, i] * factor[i] * inverse


@compiled
def multiply_between(sums: ComplexArray, factors: FloatArray, places: FloatArray) -> None:
    """Multiply each row by its `factors`, interpolated linearly at these `places` among them."""
    for row in range(len(sums)):
        for i in range(len(places)):
            below = int(places[i])
            low, high = factors[row, below], factors[row, min(below + 1, factors.shape[1] - 1)]
            sums[row, i] *= low + (places[i] - below) * (high - low)


@compiled
def raise_to(best: FloatArray, values: Ratios, bonus: Ratios, cells: IntArray) -> None:
    """Raise the `best` of each cell to the values in it, each with its `bonus`."""
    for row in range(len(values)):
        cell, top = cells[0], -np.inf
        for i in range(len(cells)):
            if cells[i] != cell:
                best[row, cell] = max(best[row, cell], top)
                cell, top = cells[i], -np.inf
            top = max(top, values[row, i] + bonus[i])
        best[row, cell] = max(best[row, cell], top)


@compiled
def smoothed_halvings(values: Ratios, shape: Ratios, scale: Ratios, starts: IntArray) -> Ratios:
    """Running sums with the weights `shape`, of the values, of their sums in pairs, and so on.

    Each of those series has its place from one of the `starts` on. All are times the `scale`.
    """
    reach, size = len(shape) // 2, len(scale)
    sums = np.zeros((len(values), size), np.float32)
    padded = np.zeros(size + 2 * reach, np.float32)
    for row in range(len(values)):
        count, here = values.shape[1], padded[reach:]
        for i in range(count):
            here[i] = values[row, i]
        for start in starts[1:]:
            before, here, count = here, padded[reach + start :], (count + 1) // 2
            for i in range(count):
                here[i] = before[2 * i] + before[2 * i + 1]
        for first in range(0, size, _CACHED):
            some = sums[row, first : first + _CACHED]
            for lag in range(len(shape)):
                weight, shifted = shape[lag], padded[first + lag :]
                for i in range(len(some)):
                    some[i] += weight * shifted[i]
        for i in range(size):
            sums[row, i] *= scale[i]
    return sums


@compiled
def best_families(ratios: Ratios, most: float, scale: Ratios) -> tuple[IntArray, FloatArray]:
    """For families of 2, 4, 8... harmonics, by size and row: the last member, and their excess.

    That is the largest sum of ratios over 1, times the `scale` of its size and last member. No
    ratio counts for over `most`.
    """
    n_rows, count = ratios.shape
    last, excess = np.zeros((len(scale), n_rows), np.intp), np.zeros((len(scale), n_rows))
    each, odd = np.empty(count, np.float32), np.empty(count, np.float32)
    total = np.empty(count, np.float32)
    for row in range(n_rows):
        for i in range(count):
            each[i] = odd[i] = total[i] = min(ratios[row, i], most) - 1
        for k in range(len(scale)):
            # The even members form the family of half the size. The lower half of the odd ones
            # are those of that size whose last member is at half the frequency.
            half = 1 << k
            for i in range(count - 1, -1, -1):
                odd[i] = odd[np.uintp((i + 1) >> 1)]
            for member in range(2 * half - 1, half, -2):
                for i in range(count):
                    odd[i] += each[np.uint32((member * i + half) >> (k + 1))]
            top, at = np.float32(0), 0
            for i in range(count):
                total[i] += odd[i]
                if total[i] * scale[k, i] > top:
                    top, at = total[i] * scale[k, i], i
            last[k, row], excess[k, row] = at, top
    return last, excess
