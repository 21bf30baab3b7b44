"""The paper's statistic, and its logarithm."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mcssa_framework.api import Context, Measure, Null, Vectors, projector


@dataclass(frozen=True)
class Projection:
    """The variance of the series along each vector."""

    quantity: ClassVar[str] = "variance"
    minimum: ClassVar[float] = 0.0

    def bind(
        self, vectors: Vectors, null: Null, context: Context, rng: np.random.Generator
    ) -> Measure:
        return projector(vectors, context.n)


@dataclass(frozen=True)
class LogProjection:
    """The natural logarithm of the variance along each vector, which is less skewed."""

    quantity: ClassVar[str] = "log variance"

    def bind(
        self, vectors: Vectors, null: Null, context: Context, rng: np.random.Generator
    ) -> Measure:
        project = projector(vectors, context.n)
        return lambda batch: np.log(np.maximum(project(batch), np.finfo(float).tiny))
