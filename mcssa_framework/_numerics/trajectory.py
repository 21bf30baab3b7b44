"""The trajectory matrix: its products, its leading components, and the way back to a series.

A series of length N and a window L give the L x K matrix X[i, j] = x[i + j], K = N - L + 1.
"""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, linalg
from scipy.sparse.linalg import LinearOperator, eigsh

from mcssa_framework._base.memory import require_memory
from mcssa_framework._base.parallel import chunks, single_threaded_blas
from mcssa_framework._base.types import ComplexArray, FloatArray
from mcssa_framework._numerics.folded import FoldedProduct
from mcssa_framework._numerics.lags import lag_products

Components: TypeAlias = tuple[FloatArray, FloatArray, FloatArray]
"""sigma (count,), falling; U (L, count); V (K, count)."""

_Operator: TypeAlias = Callable[[FloatArray], FloatArray]

_BLOCK_VALUES = 2**20  # Values transformed at once: many columns never multiply the memory.


def trajectory_matrix(x: FloatArray, window: int) -> FloatArray:
    """The L x K trajectory matrix, as a read-only view. Leading axes of `x` are kept."""
    return sliding_window_view(x, x.shape[-1] - window + 1, axis=-1)


@dataclass(frozen=True)
class HankelProduct:
    """Products with the trajectory matrices of series, by FFT, along the last axis.

    A vector of length K is multiplied by X and one of length L by X': it is the same sum.
    """

    spectrum: ComplexArray
    length: int

    @classmethod
    def of(cls, x: FloatArray) -> Self:
        return cls(fft.rfft(x, fft_size(x.shape[-1])), x.shape[-1])

    def __call__(self, vectors: FloatArray) -> FloatArray:
        size = fft_size(self.length)
        product = fft.rfft(vectors, size)
        np.conjugate(product, out=product)
        product *= self.spectrum
        return fft.irfft(product, size, overwrite_x=True)[
            ..., : self.length - vectors.shape[-1] + 1
        ]

    def columns(self, matrix: FloatArray) -> FloatArray:
        """Multiply every column of `matrix`, for a single series."""
        blocks = _blocks(matrix.shape[1], self.length)
        return np.concatenate([self(matrix[:, block].T).copy() for block in blocks]).T


def fft_size(n: int) -> int:
    return fft.next_fast_len(n, real=True)


def _blocks(count: int, length: int) -> list[slice]:
    return [slice(part.start, part.stop) for part in chunks(count, max(1, _BLOCK_VALUES // length))]


def leading_components(x: FloatArray, window: int, count: int) -> Components:
    """Basic SSA: the `count` leading singular triples of the trajectory matrix."""
    n, columns = len(x), len(x) - window + 1
    count = min(count, window, columns)
    scale = binary_scale(x)
    if truncation_pays(n, window, columns, count) and x.any():
        sigma, u, v = _truncated_svd(x / scale, window, count)
    else:
        _require(2 * window * columns + 4 * min(window, columns) ** 2, n, window, count)
        u, sigma, vt = linalg.svd(trajectory_matrix(x / scale, window), full_matrices=False)
        u, sigma, v = u[:, :count], sigma[:count], vt[:count].T
    return in_standard_form(sigma * scale, u, v)


def toeplitz_components(x: FloatArray, window: int, count: int) -> Components:
    """Toeplitz SSA: U from the lag-covariance matrix, sigma = |X' U| and V = X' U / sigma.

    The matrix can be indefinite. The `count` eigenvalues largest in absolute value are taken.
    """
    n, count = len(x), min(count, window)
    scale = binary_scale(x)
    covariances = lag_products(x[None] / scale, window)[0] / (n - np.arange(window))
    _require(count * (n + 1), n, window, count)
    if truncation_pays(2 * window, window, window, count) and x.any():
        # With its rows reversed, the Toeplitz matrix is a trajectory matrix.
        product = FoldedProduct(np.concatenate([covariances[:0:-1], covariances]))
        u = leading_eigenvectors(lambda v: product(v)[::-1], window, count)
    else:
        _require(3 * window**2, n, window, count)
        values, u = linalg.eigh(linalg.toeplitz(covariances), driver="evd")
        u = u[:, np.argsort(-np.abs(values), kind="stable")[:count]]
    v = HankelProduct.of(x / scale).columns(u)
    sigma = np.linalg.norm(v, axis=0)
    v /= np.where(sigma > 0, sigma, 1)
    return in_standard_form(sigma * scale, u, v)


def diagonal_sums(left: FloatArray, right: FloatArray) -> FloatArray:
    """The sum along each anti-diagonal of left' right, for (..., r, L) and (..., r, K)."""
    n = left.shape[-1] + right.shape[-1] - 1
    size = fft_size(n)
    total: Any = 0
    for block in _blocks(left.shape[-2], n * math.prod(right.shape[:-2])):
        product = fft.rfft(right[..., block, :], size)
        product *= fft.rfft(left[..., block, :], size)
        total += product.sum(axis=-2)
    return fft.irfft(total, size)[..., :n]


def binary_scale(x: FloatArray) -> float:
    """A power of two near the size of `x`: dividing by it is exact, and keeps squares in range."""
    return float(np.ldexp(1.0, np.frexp(np.abs(x).max())[1] - 1))


def truncation_pays(n: int, rows: int, columns: int, count: int) -> bool:
    """Compare rough times, in nanoseconds, of the dense and of the iterative solver."""
    short, long = sorted((rows, columns))
    if 3 * count >= short:
        return False
    steps = min(short, 60 + 6 * count) + count
    iterative = steps * (100_000 + 4 * n * np.log2(n) + 4 * count * short)
    return bool(iterative < long * short * (30 + 0.3 * short) + 0.3 * short**3)


def leading_eigenvectors(multiply: _Operator, size: int, count: int) -> FloatArray:
    """Eigenvectors of a symmetric operator, for the eigenvalues largest in absolute value.

    Lanczos iteration can miss one of two equal values, which a periodic series has. So a short
    second run looks for a larger value outside the span of the vectors found.
    """
    rng = np.random.default_rng(0)

    def outside(vector: FloatArray) -> FloatArray:
        image = multiply(vector - vectors @ (vector @ vectors))
        return np.asarray(image - vectors @ (image @ vectors))

    with single_threaded_blas():  # The many small products make threads wait for each other.
        values, vectors = _arpack(multiply, size, count, rng)
        for _ in range(count):
            weakest, rounding = values.argmin(), 1e-13 * values.max()
            if values[weakest] <= rounding or not outside(rng.standard_normal(size)).any():
                break
            if _arpack(outside, size, 1, rng, tolerance=0.05)[0][0] <= values[weakest] + rounding:
                break
            value, vector = _arpack(outside, size, 1, rng)
            values[weakest], vectors[:, weakest] = value[0], vector[:, 0]
    return vectors


def _arpack(
    multiply: _Operator, size: int, count: int, rng: np.random.Generator, tolerance: float = 0
) -> tuple[FloatArray, FloatArray]:
    """Absolute eigenvalues, and vectors. PROPACK is faster, but wrong for series of low rank."""
    options: dict[str, Any] = {"ncv": min(size, max(12 if tolerance else 20, 2 * count + 1))}
    if "rng" in inspect.signature(eigsh).parameters:  # From SciPy 1.17; it seeds the restarts.
        options["rng"] = rng
    operator = LinearOperator(
        shape=(size, size), dtype=np.float64, matvec=lambda v: multiply(v.ravel()).copy()
    )
    values, vectors = eigsh(operator, count, v0=rng.standard_normal(size), tol=tolerance, **options)
    return np.abs(values), vectors


def _truncated_svd(x: FloatArray, window: int, count: int) -> Components:
    """sigma, U and V without forming the matrix."""
    short = min(window, len(x) - window + 1)
    _require(count * (len(x) + 2 * short), len(x), window, count)
    product = FoldedProduct(x)
    span = leading_eigenvectors(lambda v: product(product(v)), short, count)
    image = HankelProduct.of(x).columns(span)
    # A small SVD within that span restores the accuracy that squaring the matrix lost.
    other, sigma, turn = linalg.svd(image, full_matrices=False, overwrite_a=True)
    span = span @ turn.T
    return (sigma, span, other) if short == window else (sigma, other, span)


def _require(n_values: float, n: int, window: int, count: int) -> None:
    require_memory(
        8 * n_values,
        f"SSA of {n:,} values with window {window:,} and {count:,} components",
        "Ask for only the leading ones, such as n_components=20, or use a shorter window.",
    )


def in_standard_form(sigma: FloatArray, u: FloatArray, v: FloatArray) -> Components:
    """Sort by falling sigma, and choose signs that do not depend on the solver."""
    order = np.argsort(-sigma, kind="stable")
    u, v = u[:, order], v[:, order]
    # The first large entry, not the largest: antisymmetric vectors have two of those.
    size = np.abs(u)
    first = np.argmax(size > 0.6 * size.max(axis=0), axis=0)
    signs = np.sign(u[first, np.arange(len(order))])
    u *= signs
    v *= signs
    return sigma[order], u, v
