"""ESPRIT: the frequencies in a subspace, from the matrix that shifts it by one step."""

import numpy as np

from mcssa_framework._base.parallel import single_threaded_blas
from mcssa_framework._base.types import ComplexArray, FloatArray
from mcssa_framework._numerics.leading_pairs import leading_pairs

_NEGLIGIBLE = 1e-11  # Of the largest singular value: below it, rounding decides the vectors.


def shift_roots(u: FloatArray, *, total: bool = False) -> ComplexArray:
    """Eigenvalues of Z in U[:-1] Z = U[1:], by least squares or by total least squares.

    `u` is (..., L, r), with orthonormal columns and r < L.
    """
    before, after = u[..., :-1, :], u[..., 1:, :]
    if total:
        rank = u.shape[-1]
        # The rows of [before, after] are projected on their best r-dimensional subspace.
        rows = np.linalg.svd(np.concatenate([before, after], axis=-1), full_matrices=False).Vh
        before, after = rows[..., :rank, :rank], rows[..., :rank, rank:]
    shift = np.linalg.pinv(before, rtol=_NEGLIGIBLE) @ after
    return np.linalg.eigvals(shift).astype(np.complex128)


def vector_frequencies(vectors: FloatArray) -> FloatArray:
    """The rank-2 ESPRIT frequency of each column of an (L, H) array, in cycles per step.

    Each column has its own SSA, with window (L + 1) // 2, and least-squares ESPRIT of the two
    leading components. Real roots give 0 or 0.5, by the sign of the larger. Where that is not
    defined:

    - a vector of rank 1 has one real root, and so frequency 0 or 0.5;
    - L = 4 takes window 3, the shortest that determines two roots;
    - L < 4, a tie between components 2 and 3, and roots at zero (all as in a spike) take the
      frequency whose cosine is the correlation of neighbouring entries.
    """
    rows = np.array(np.transpose(vectors), dtype=np.float64, order="C")
    size = np.abs(rows).max(axis=1, keepdims=True)
    rows /= np.where(size > 0, size, 1)
    correlation = _neighbour_correlation(rows)
    fallback = np.arccos(correlation) / (2 * np.pi)
    length = rows.shape[1]
    if length < 4 or not len(rows):
        return np.asarray(fallback)

    with single_threaded_blas():  # Threads only slow down so many small matrices.
        sigma, u = leading_pairs(rows, max(3, (length + 1) // 2))
        roots = shift_roots(u)
    larger = roots[np.arange(len(rows)), np.abs(roots).argmax(axis=1)]
    floor = _NEGLIGIBLE * sigma[:, 0]
    # A double root at zero is found only to the square root of the rounding error.
    defined = (sigma[:, 1] - sigma[:, 2] > floor) & (np.abs(larger) > 1e-7)
    rank_one = (sigma[:, 1] <= floor) & (correlation != 0)
    fallback[rank_one] = np.where(correlation[rank_one] > 0, 0.0, 0.5)
    return np.where(defined, np.abs(np.angle(larger)) / (2 * np.pi), fallback)


def _neighbour_correlation(rows: FloatArray) -> FloatArray:
    """Burg's lag-one coefficient: 1 for a constant, -1 for an alternating row, 0 for a spike."""
    before, after = rows[:, :-1], rows[:, 1:]
    energy = (before**2 + after**2).sum(axis=1)
    return np.asarray(np.clip(2 * (before * after).sum(axis=1) / np.maximum(energy, 1), -1, 1))
