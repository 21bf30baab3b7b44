"""The paper's statistic, and its logarithm."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from mcssa_framework.api import Context, FloatArray, JointNull, Measure, Null, Vectors, projector
from mcssa_plugins._space_time import covariance


@dataclass(frozen=True)
class Projection:
    """The variance of the series along each vector."""

    description: ClassVar[str] = "the variance along each vector"
    quantity: ClassVar[str] = "variance"
    minimum: ClassVar[float] = 0.0

    def bind(
        self, vectors: Vectors, null: Null, context: Context, rng: np.random.Generator
    ) -> Measure:
        return projector(vectors, context.n)

    def bind_jointly(
        self, vectors: Vectors, null: JointNull, context: Context, rng: np.random.Generator
    ) -> Measure:
        """The sum over the whitened channels; or their variance along space-time vectors."""
        matrix, n = vectors.matrix, context.n
        if vectors.variance is not None or len(matrix) != context.window:
            return lambda batch: np.array(
                [np.vecdot(matrix.T, matrix.T @ covariance(x, context.window)) for x in batch]
            )
        project = projector(vectors, n)

        def trace(batch: FloatArray) -> FloatArray:
            each = project(null.whiten(batch).reshape(-1, n))
            return np.asarray(each.reshape(*batch.shape[:2], -1).sum(axis=1))

        return trace

    def conversion(self, stand_in: FloatArray, own: FloatArray) -> tuple[Any, Any]:
        return own / np.maximum(stand_in, np.finfo(float).tiny), 0.0


@dataclass(frozen=True)
class LogProjection:
    """The natural logarithm of the variance along each vector, which is less skewed."""

    description: ClassVar[str] = "the logarithm of the variance along each vector"
    quantity: ClassVar[str] = "log variance"

    def bind(
        self, vectors: Vectors, null: Null, context: Context, rng: np.random.Generator
    ) -> Measure:
        project = projector(vectors, context.n)
        return lambda batch: np.log(np.maximum(project(batch), np.finfo(float).tiny))

    def conversion(self, stand_in: FloatArray, own: FloatArray) -> tuple[Any, Any]:
        return 1.0, own - stand_in
