"""The paper's statistic, and its logarithm."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from mcssa_framework.api import Context, FloatArray, Measure, Null, Vectors, projector


@dataclass(frozen=True)
class Projection:
    """The variance of the series along each vector."""

    quantity: ClassVar[str] = "variance"
    minimum: ClassVar[float] = 0.0

    def bind(
        self, vectors: Vectors, null: Null, context: Context, rng: np.random.Generator
    ) -> Measure:
        return projector(vectors, context.n)

    def conversion(self, stand_in: FloatArray, own: FloatArray) -> tuple[Any, Any]:
        return own / np.maximum(stand_in, np.finfo(float).tiny), 0.0


@dataclass(frozen=True)
class LogProjection:
    """The natural logarithm of the variance along each vector, which is less skewed."""

    quantity: ClassVar[str] = "log variance"

    def bind(
        self, vectors: Vectors, null: Null, context: Context, rng: np.random.Generator
    ) -> Measure:
        project = projector(vectors, context.n)
        return lambda batch: np.log(np.maximum(project(batch), np.finfo(float).tiny))

    def conversion(self, stand_in: FloatArray, own: FloatArray) -> tuple[Any, Any]:
        return 1.0, own - stand_in
