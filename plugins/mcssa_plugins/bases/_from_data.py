"""Bases taken from the tested series. They favour it over its surrogates."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from mcssa_framework import TooLargeError
from mcssa_framework.api import (
    Context,
    FloatArray,
    JointNull,
    Null,
    Vectors,
    lag_products,
    require_basis_memory,
)
from mcssa_plugins._space_time import leading
from mcssa_plugins.bases._fixed import toeplitz_vectors

_MOST_ROWS = 4000  # One eigendecomposition of this order takes about ten seconds.


@dataclass(frozen=True)
class Empirical:
    """The series' own SSA eigenvectors. Liberal, unless calibrated."""

    description: ClassVar[str] = "the record's own SSA eigenvectors"

    def build(
        self, x: FloatArray, null: Null, context: Context, rng: np.random.Generator
    ) -> Vectors:
        window = context.window
        lagged = sliding_window_view(x / np.abs(x).max(), window)
        unit = np.abs(x).max() ** 2 / len(lagged)
        require_basis_memory(window, min(lagged.shape), copies=6)
        if len(lagged) < window:  # The series spans only K directions; the rest are arbitrary.
            columns, sigma, _ = np.linalg.svd(lagged.T, False)
            return Vectors.from_columns(columns, from_data=True, variance=unit * sigma**2)
        scatter = np.zeros((window, window))
        for start in range(0, len(lagged), 4096):
            block = np.ascontiguousarray(lagged[start : start + 4096])
            scatter += block.T @ block
        squares, columns = np.linalg.eigh(scatter)
        return Vectors.from_columns(columns, from_data=True, variance=unit * squares.clip(0))

    def build_jointly(
        self, x: FloatArray, null: JointNull, context: Context, rng: np.random.Generator
    ) -> Vectors:
        """The space-time eigenvectors, each with the frequency at which it has most power."""
        window, rows = context.window, len(x) * context.window
        if rows > _MOST_ROWS:
            raise TooLargeError(
                f"The space-time vectors of {len(x)} series and a window of {window} have {rows:,} "
                f"entries. Every surrogate needs a matrix of that order, so at most {_MOST_ROWS:,} "
                "are allowed. Reduce window or n_pcs, or use the default basis."
            )
        require_basis_memory(rows, rows, copies=4)
        variance, columns = leading(x, window, min(rows, context.n - window + 1))
        size = 16 * window
        power = sum(np.abs(fft.rfft(part, size, axis=0)) ** 2 for part in np.split(columns, len(x)))
        frequency = np.argmax(power, axis=0) / size
        return Vectors.from_columns(columns, frequency=frequency, from_data=True, variance=variance)


@dataclass(frozen=True)
class Toeplitz:
    """Eigenvectors of the sample autocovariance matrix. Liberal, unless calibrated."""

    description: ClassVar[str] = "eigenvectors of the record's sample autocovariance matrix"

    def build(
        self, x: FloatArray, null: Null, context: Context, rng: np.random.Generator
    ) -> Vectors:
        sums = lag_products(x[None] / np.abs(x).max(), context.window)[0]
        return toeplitz_vectors(sums / (context.n - np.arange(context.window)), from_data=True)
