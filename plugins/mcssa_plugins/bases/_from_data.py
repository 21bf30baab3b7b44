"""Bases taken from the tested series. They favour it over its surrogates."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mcssa_framework.api import (
    Context,
    FloatArray,
    Null,
    Vectors,
    lag_products,
    require_basis_memory,
)
from mcssa_plugins.bases._fixed import toeplitz_vectors


@dataclass(frozen=True)
class Empirical:
    """The series' own SSA eigenvectors. Liberal, unless calibrated."""

    def build(
        self, x: FloatArray, null: Null, context: Context, rng: np.random.Generator
    ) -> Vectors:
        window = context.window
        lagged = sliding_window_view(x / np.abs(x).max(), window)
        require_basis_memory(window, min(lagged.shape), copies=6)
        if len(lagged) < window:  # The series spans only K directions; the rest are arbitrary.
            return Vectors.from_columns(np.linalg.svd(lagged.T, False)[0], from_data=True)
        scatter = np.zeros((window, window))
        for start in range(0, len(lagged), 4096):
            block = np.ascontiguousarray(lagged[start : start + 4096])
            scatter += block.T @ block
        return Vectors.from_columns(np.linalg.eigh(scatter)[1], from_data=True)


@dataclass(frozen=True)
class Toeplitz:
    """Eigenvectors of the sample autocovariance matrix. Liberal, unless calibrated."""

    def build(
        self, x: FloatArray, null: Null, context: Context, rng: np.random.Generator
    ) -> Vectors:
        sums = lag_products(x[None] / np.abs(x).max(), context.window)[0]
        return toeplitz_vectors(sums / (context.n - np.arange(context.window)), from_data=True)
