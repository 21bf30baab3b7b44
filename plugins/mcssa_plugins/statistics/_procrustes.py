"""The statistic of Groth and Ghil (2015), for the data's own eigenvectors."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import linalg

from mcssa_framework import InputError
from mcssa_framework.api import Context, FloatArray, JointNull, Measure, Null, Vectors
from mcssa_plugins._space_time import leading


def _rotated(vectors: Vectors, variance: FloatArray, window: int) -> Measure:
    target = vectors.matrix * np.sqrt(variance / variance.max())

    def one(x: FloatArray) -> FloatArray:
        values, own = leading(np.atleast_2d(x), window, target.shape[1])
        left, _, right = linalg.svd((own * np.sqrt(values)).T @ target, full_matrices=False)
        return np.asarray(values @ (left @ right) ** 2)

    return lambda batch: np.array([one(x) for x in batch])


@dataclass(frozen=True)
class Procrustes:
    """Each series' own eigenvalues, once its eigenvectors are rotated to fit the basis.

    Both sets are scaled by the roots of their variances. It is meant for `basis="empirical"`.
    """

    description: ClassVar[str] = (
        "each eigenvalue after a Procrustes rotation to the basis (Groth and Ghil 2015)"
    )
    quantity: ClassVar[str] = "rotated eigenvalue"
    minimum: ClassVar[float] = 0.0
    joint_basis: ClassVar[str] = "empirical"

    def bind(
        self, vectors: Vectors, null: Null, context: Context, rng: np.random.Generator
    ) -> Measure:
        variance, matrix = vectors.variance, vectors.matrix
        if variance is None:  # The vectors are not the data's, so the null gives their scale.
            noise = linalg.toeplitz(null.autocovariance(context.window))
            variance = np.vecdot(matrix.T, matrix.T @ noise)
        return _rotated(vectors, variance, context.window)

    def bind_jointly(
        self, vectors: Vectors, null: JointNull, context: Context, rng: np.random.Generator
    ) -> Measure:
        if vectors.variance is None or len(vectors.matrix) != null.n_channels * context.window:
            raise InputError(
                "statistic='procrustes' rotates the channels' own space-time eigenvectors. Give "
                "basis='empirical' (--basis) with it."
            )
        return _rotated(vectors, vectors.variance, context.window)
