"""A statistic for a wave that several channels share, each with its own amplitude and phase."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import fft

from mcssa_framework.api import Context, FloatArray, JointNull, Measure, Null, Vectors

_REACH = 0.6  # In units of 1 / window. Reaching further costs time, and gains no power.
_WORKING_VALUES = 2**16


def _largest_roots(vectors: Vectors, context: Context) -> Callable[[FloatArray], FloatArray]:
    """The periodogram matrices near each frequency, weighted as a sinusoid of the window would."""
    n, window = context.n, context.window
    frequency, which = np.unique(vectors.frequency, return_inverse=True)
    centre, reach = np.clip(frequency * n, 1, n // 2), _REACH * n / window
    bins = np.ceil(centre - reach).astype(int)[:, None] + np.arange(int(2 * reach) + 1)
    offset = bins - centre[:, None]
    weights = np.sinc(offset * window / n) ** 2 * (offset <= reach) * (bins > 0) * (2 * bins <= n)
    weights = np.sqrt(weights / weights.sum(axis=1, keepdims=True) / n)
    bins = bins.clip(0, n // 2)

    def roots(white: FloatArray) -> FloatArray:
        terms, found = fft.rfft(white), np.empty((len(white), len(bins)))
        step = max(_WORKING_VALUES // (bins.size * white.shape[1]), 1)
        for start in range(0, len(white), step):
            near = (terms[start : start + step, :, bins] * weights).swapaxes(1, 2)
            if near.shape[2] > near.shape[3]:  # Either product has the same largest root.
                near = near.mT
            near = np.ascontiguousarray(near)
            found[start : start + step] = np.linalg.eigvalsh(near @ near.conj().mT)[..., -1]
        return found[:, which]

    return roots


@dataclass(frozen=True)
class LargestRoot:
    """The largest eigenvalue of the whitened channels' cross-spectrum at each vector's frequency.

    For one series it is the whitened spectrum.
    """

    description: ClassVar[str] = (
        "the largest eigenvalue of the whitened cross-spectrum at each vector's frequency"
    )
    quantity: ClassVar[str] = "largest root"
    minimum: ClassVar[float] = 0.0

    def bind(
        self, vectors: Vectors, null: Null, context: Context, rng: np.random.Generator
    ) -> Measure:
        roots = _largest_roots(vectors, context)
        return lambda batch: roots(null.whiten(batch)[:, None])

    def bind_jointly(
        self, vectors: Vectors, null: JointNull, context: Context, rng: np.random.Generator
    ) -> Measure:
        roots = _largest_roots(vectors, context)
        return lambda batch: roots(null.whiten(batch))
