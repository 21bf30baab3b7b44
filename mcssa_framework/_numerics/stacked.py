"""Multichannel SSA: the trajectory matrices of D series side by side, X = [X_1 ... X_D].

X has W rows. Every X_d has K = N - W + 1 columns, and those that reach into a missing end of
their series are zero. Arrays may have leading axes, for a batch of such matrices.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import fft, linalg

from mcssa_framework._base.memory import require_memory
from mcssa_framework._base.types import BoolArray, FloatArray
from mcssa_framework._numerics import trajectory


@dataclass(frozen=True)
class Factors:
    """r components of X, as X_d = shared' own_d."""

    shared: FloatArray
    """(..., r, W), with rows of length 1."""
    own: FloatArray
    """(..., D, r, K). It carries the singular values."""
    valid: BoolArray
    """(D, K): the columns that each series has."""

    def take(self, index: Any) -> "Factors":
        return Factors(self.shared[..., index, :], self.own[..., index, :], self.valid)

    def counts(self) -> FloatArray:
        """(D, N): how often each value stands in X."""
        window, columns = self.shared.shape[-1], self.valid.shape[1]
        time = np.arange(window + columns - 1)
        first, size = self.valid.argmax(axis=1)[:, None], self.valid.sum(axis=1)[:, None]
        from_ends = np.minimum(time - first + 1, first + size + window - 1 - time)
        return np.asarray(from_ends.clip(0, np.minimum(size, window)), dtype=float)

    def series(self) -> FloatArray:
        """(..., D, N): the diagonal averages, with NaN in the missing ends."""
        counts = self.counts()
        sums = trajectory.diagonal_sums(self.shared[..., None, :, :], self.own)
        return sums / np.where(counts > 0, counts, np.nan)

    def orthonormal(self) -> "Factors":
        """The same matrix with orthonormal shared rows, which a rotation may have undone."""
        q, r = np.linalg.qr(self.shared.mT)
        return Factors(q.mT, r[..., None, :, :] @ self.own, self.valid)


@dataclass(frozen=True)
class Stack:
    """Products with X, by FFT."""

    spectra: Any
    length: int
    valid: BoolArray

    @classmethod
    def of(cls, x: FloatArray, valid: BoolArray) -> Self:
        """`x` is (..., D, N), with NaN in the missing ends."""
        n = x.shape[-1]
        filled = x if valid.all() else np.nan_to_num(x)
        return cls(fft.rfft(filled, trajectory.fft_size(n))[..., None, :], n, valid)

    def project(self, shared: FloatArray) -> FloatArray:
        """shared X_d for each d: from (..., r, W) to (..., D, r, K)."""
        size = trajectory.fft_size(self.length)
        product = fft.rfft(shared, size).conj()[..., None, :, :] * self.spectra
        own = fft.irfft(product, size, overwrite_x=True)[..., : self.valid.shape[1]]
        return own if self.valid.all() else own * self.valid[:, None]

    def combine(self, own: FloatArray) -> FloatArray:
        """The sum of own_d X_d': from (..., D, r, K) to (..., r, W)."""
        size = trajectory.fft_size(self.length)
        product = fft.rfft(own, size)
        np.conjugate(product, out=product)
        product *= self.spectra
        return fft.irfft(product.sum(axis=-3), size)[..., : self.length - own.shape[-1] + 1]

    def ritz(self, rows: FloatArray) -> Factors:
        """The best components within the span of `rows`, the strongest first."""
        shared = np.linalg.qr(rows.mT).Q.mT
        own = self.project(shared)
        turn = np.linalg.eigh((own @ own.mT).sum(axis=-3)).eigenvectors[..., ::-1].mT
        return Factors(turn @ shared, turn[..., None, :, :] @ own, self.valid)

    def improve(self, factors: Factors) -> Factors:
        """One step of subspace iteration, from the components of this matrix or a similar one."""
        return self.ritz(self.combine(factors.own))


def valid_columns(x: FloatArray, window: int) -> BoolArray:
    """For (D, N) values with NaN in their missing ends only."""
    present = ~np.isnan(x)
    return np.asarray(present[:, : x.shape[1] - window + 1] & present[:, window - 1 :])


def leading_components(
    x: FloatArray, window: int, count: int
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """sigma (count,), U (W, count) and V (D, K, count) of X, for values (D, N)."""
    valid = valid_columns(x, window)
    if len(x) == 1 and valid.all():
        sigma, u, v = trajectory.leading_components(x[0], window, count)
        return sigma, u, v[None]
    columns, scale = int(valid.sum()), trajectory.binary_scale(np.nan_to_num(x))
    iterate = trajectory.truncation_pays(x.size, window, columns, count) and np.nanmax(abs(x)) > 0
    require_memory(
        8.0 * (3 * count * x.size if iterate else 2 * window * columns + count * valid.size),
        f"SSA of {len(x):,} channels of {x.shape[1]:,} values with {count:,} components",
        "Ask for only the leading ones, such as n_components=20, or use fewer channels.",
    )
    if iterate:
        stack = Stack.of(x / scale, valid)
        span = trajectory.leading_eigenvectors(
            lambda u: stack.combine(stack.project(u[None]))[0], window, count
        )
        image = stack.project(span.T).mT[valid]
        right, sigma, turn = linalg.svd(image, full_matrices=False, overwrite_a=True)
        u = span @ turn.T
    else:
        image = trajectory.trajectory_matrix(x / scale, window).mT[valid]
        right, sigma, turn = linalg.svd(image, full_matrices=False, overwrite_a=True)
        right, sigma, u = right[:, :count], sigma[:count], turn[:count].T
    sigma, u, right = trajectory.in_standard_form(sigma * scale, u, right)
    v = np.zeros((*valid.shape, count))
    v[valid] = right
    return sigma, u, v


def leading_factors(x: FloatArray, window: int, count: int) -> Factors:
    """`leading_components`, as factors."""
    sigma, u, v = leading_components(x, window, count)
    return Factors(u.T, (v * sigma).mT, valid_columns(x, window))
