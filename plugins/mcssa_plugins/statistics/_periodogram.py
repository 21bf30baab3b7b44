"""A statistic for pure sinusoids, which uses the resolution of the whole record."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import fft

from mcssa_framework.api import Context, FloatArray, Measure, Null, Vectors

_PADDING = 4


@dataclass(frozen=True)
class PeriodogramPeak:
    """The highest whitened periodogram ordinate among the frequencies nearest to each vector."""

    description: ClassVar[str] = "the highest whitened periodogram ordinate near each vector"
    quantity: ClassVar[str] = "whitened periodogram peak"
    minimum: ClassVar[float] = 0.0

    def bind(
        self, vectors: Vectors, null: Null, context: Context, rng: np.random.Generator
    ) -> Measure:
        size = fft.next_fast_len(_PADDING * context.n, real=True)
        # Next to 0 and 0.5 an ordinate has one degree of freedom, not two, and a heavier tail.
        edge = _PADDING // 2
        grid = fft.rfftfreq(size)[edge:-edge]
        distinct, cell = np.unique(vectors.frequency, return_inverse=True)
        starts = np.searchsorted(grid, np.append(0, (distinct[1:] + distinct[:-1]) / 2))
        # Where vectors crowd so that a cell is empty, `reduceat` gives it the next ordinate.
        starts = np.minimum(starts, len(grid) - 1)
        n_observed = np.count_nonzero(context.prepare.observed)

        def peaks(batch: FloatArray) -> FloatArray:
            height = np.abs(fft.rfft(null.whiten(batch), size)[..., edge:-edge])
            if batch.ndim == 3:  # The largest root of one ordinate is the channels' sum.
                height = np.linalg.norm(height, axis=1)
            highest: FloatArray = np.maximum.reduceat(height, starts, axis=1)[:, cell]
            return highest**2 / n_observed

        return peaks

    bind_jointly = bind

    def conversion(self, stand_in: FloatArray, own: FloatArray) -> tuple[Any, Any]:
        """Whitened, a series and its stand-in are the same."""
        return 1.0, 0.0
