"""Two statistics as one family: each vector stands twice, and is measured once in each way.

The projection is the better for wandering oscillations, and the periodogram's peak for steady
ones. Cube roots make both nearly normal, so that one bound on their scores is fair to both.
"""

from dataclasses import dataclass, replace

import numpy as np

from mcssa_framework._base.types import FloatArray
from mcssa_framework._components.choice import choose
from mcssa_framework._components.joint import JointNull
from mcssa_framework._components.null import Null
from mcssa_framework._components.protocols import Context, Measure
from mcssa_framework._engine.options import JOINT_STATISTIC
from mcssa_framework._numerics.vectors import Vectors

STATISTICS = ("projection", "periodogram-peak")
PEAK_WEIGHT = 0.85
JOINT_STATISTICS = (JOINT_STATISTIC, STATISTICS[1])


def _taken(vectors: Vectors, index: slice | np.ndarray) -> Vectors:
    return replace(
        vectors,
        matrix=np.ascontiguousarray(vectors.matrix[:, index]),
        frequency=vectors.frequency[index],
        odd=None if vectors.odd is None else vectors.odd[index],
    )


@dataclass(frozen=True)
class Twice:
    """The vectors of red noise with the null's own memory, which leak least."""

    name = "theoretical"

    def build(
        self, x: FloatArray, null: Null, context: Context, rng: np.random.Generator
    ) -> Vectors:
        once = choose("basis", self.name).component.build(x, null, context, rng)
        return _taken(once, np.repeat(np.arange(len(once.frequency)), len(STATISTICS)))


@dataclass(frozen=True)
class Both:
    statistics: tuple[str, ...] = STATISTICS

    @property
    def name(self) -> str:
        return " and ".join(self.statistics)

    def bind(
        self, vectors: Vectors, null: Null, context: Context, rng: np.random.Generator
    ) -> Measure:
        once = _taken(vectors, slice(None, None, len(STATISTICS)))
        method = "bind_jointly" if isinstance(null, JointNull) else "bind"
        each = [
            getattr(choose("statistic", name).component, method)(once, null, context, rng)
            for name in self.statistics
        ]
        return lambda batch: np.cbrt(
            np.stack([measure(batch) for measure in each], axis=2)
        ).reshape(len(batch), -1)

    bind_jointly = bind


def weights(frequency: FloatArray) -> FloatArray:
    """Steady oscillations are the easier to find, so the peak leaves some of its share of alpha."""
    return np.resize([1, PEAK_WEIGHT], len(frequency))


def projections(values: FloatArray) -> FloatArray:
    """The variances among values that `Both` gave."""
    return values[:: len(STATISTICS)] ** 3
