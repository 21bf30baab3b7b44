"""The two leading SSA vectors of each of many short series, all at once.

SciPy's truncated solvers take one matrix at a time, and their overhead would dominate here.
"""

import numpy as np

from mcssa_framework._base.types import BoolArray, FloatArray
from mcssa_framework._numerics.trajectory import HankelProduct, trajectory_matrix

_DENSE_WINDOW = 56  # Up to here a dense eigensolver is the faster.
_KRYLOV_SIZES = (12, 20, 28, 40, 56, 80, 112)  # Convergence is checked at these dimensions.
_BATCH_VALUES = 2**21


def leading_pairs(rows: FloatArray, window: int) -> tuple[FloatArray, FloatArray]:
    """For H series in rows: three singular values (H, 3), and two left vectors (H, window, 2).

    The third value shows only whether the second is tied: it may be underestimated.
    """
    values, u = np.zeros((len(rows), 3)), np.zeros((len(rows), window, 2))
    dense = window <= _DENSE_WINDOW
    batch = max(1, _BATCH_VALUES // (window * min(window, _KRYLOV_SIZES[-1])))
    for start in range(0, len(rows), batch):
        part = slice(start, start + batch)
        values[part], u[part] = (_by_eigh if dense else _by_lanczos)(rows[part], window)
    sigma = np.sqrt(np.maximum(values, 0))
    for index in np.flatnonzero(~_reliable(values)):
        left, singular, _ = np.linalg.svd(trajectory_matrix(rows[index], window))
        sigma[index], u[index] = np.append(singular, 0)[:3], left[:, :2]
    return sigma, u


def _reliable(values: FloatArray) -> BoolArray:
    """Going through X X' squares the condition: trust only a clear gap, or a clear tie."""
    first, second, third = values.T
    gap = second - third
    return np.asarray((gap > 1e-5 * first) | ((second > 1e-2 * first) & (gap < 1e-13 * first)))


def _by_eigh(rows: FloatArray, window: int) -> tuple[FloatArray, FloatArray]:
    matrices = np.ascontiguousarray(trajectory_matrix(rows, window))
    values, vectors = np.linalg.eigh(matrices @ matrices.mT)
    return values[:, :-4:-1], vectors[:, :, :-3:-1]


def _by_lanczos(rows: FloatArray, window: int) -> tuple[FloatArray, FloatArray]:
    """Block Lanczos on X X'. Series that do not converge are left with zero eigenvalues.

    Blocks of two are needed because the two singular values of a sinusoid can be equal.
    """
    values, u = np.zeros((len(rows), 3)), np.zeros((len(rows), window, 2))
    rng = np.random.default_rng(0)
    active = np.arange(len(rows))
    basis = images = np.empty((len(rows), 0, window))
    block = np.tile(rng.standard_normal((2, window)), (len(rows), 1, 1))
    for size in (size for size in _KRYLOV_SIZES if size < window):
        product = HankelProduct.of(rows[active, None])
        done = basis.shape[1]
        room = np.empty((len(active), size - done, window))
        basis, images = (np.concatenate([old, room], axis=1) for old in (basis, images))
        for step in range(done, size, 2):
            for k in (0, 1):
                spare = rng.standard_normal(window)
                basis[:, step + k] = _orthonormal(block[:, k], basis[:, : step + k], spare)
            block = images[:, step : step + 2] = product(product(basis[:, step : step + 2]))

        ritz, mix = np.linalg.eigh(basis @ images.mT)
        ritz, mix = ritz[:, :-4:-1], np.ascontiguousarray(mix[:, :, :-3:-1].mT)
        pairs = mix @ basis
        residual = np.linalg.norm(mix @ images - ritz[:, :2, None] * pairs, axis=(1, 2))
        # The residual over the gap bounds the angle to the true subspace.
        converged = residual <= 1e-10 * (ritz[:, 1] - ritz[:, 2]) + 1e-14 * ritz[:, 0]
        values[active[converged]], u[active[converged]] = ritz[converged], pairs[converged].mT
        if converged.all():
            break
        active, basis, images, block = (a[~converged] for a in (active, basis, images, block))
    return values, u


def _orthonormal(vectors: FloatArray, basis: FloatArray, spare: FloatArray) -> FloatArray:
    """Orthonormalise each vector to its own basis; take `spare` where it adds no direction."""

    def rejection(v: FloatArray) -> FloatArray:
        return np.asarray(v - ((v[:, None] @ basis.mT) @ basis)[:, 0])

    rest = rejection(vectors)
    exhausted = np.vecdot(rest, rest) <= 1e-28 * np.vecdot(vectors, vectors)
    rest[exhausted] = spare
    rest = rejection(rest)  # One pass of Gram-Schmidt loses orthogonality; two do not.
    return np.asarray(rest / np.sqrt(np.vecdot(rest, rest))[:, None])
