"""The log ratio of a resonance of any centre and width, beside a fixed noise."""

from functools import lru_cache
from typing import Any

import numpy as np

from mcssa_framework import _compiled
from mcssa_framework._base.types import BoolArray, FloatArray
from mcssa_framework._model.sampling import VERY_SHORT, Sampling

LOWEST_QUALITY = 1.0
"""A resonance's centre over its full width. With less it hardly has a peak."""
BROAD = 8.0
"""Below this quality, the noise's fit takes up much of a resonance."""

_REACH = 8
_LORENTZIAN = 1 / (1 + (np.arange(-_REACH, _REACH + 1) / 2) ** 2)  # In half of a half width.


def variance_log_ratio(ratio: Any, count: Any) -> Any:
    """What a variance of their own gains for `count` normal values of this mean square."""
    ratio = np.maximum(ratio, 1)
    ratio -= np.log(ratio)
    ratio -= 1
    return count * ratio


class ResonanceGrid:
    """Half widths of 2, 4, 8... ordinates, each with centres half of that apart.

    All lie in one array, in which unusable places keep the widths apart. `weight` holds Whittle's
    weights, summed over so many `series`. Single precision is ample, and much faster.
    """

    def __init__(
        self, sampling: Sampling, weight: FloatArray, series: int, allowed: BoolArray
    ) -> None:
        lengths = [len(weight)]
        while 2 ** (len(lengths) + 1) / sampling.size < 0.2:
            lengths.append((lengths[-1] + 1) // 2)
        ends = np.cumsum(np.add(lengths, _REACH))
        places = [slice(e - _REACH - n, e - _REACH) for e, n in zip(ends, lengths, strict=True)]
        self._starts, size = np.array([place.start for place in places]), int(ends[-1])
        self.centres, self.half_widths = np.zeros(size), np.ones(size)
        full, density = np.zeros(size), np.ones(size)
        for power, place in enumerate(places):
            stride = 2**power
            self.centres[place] = (stride * (np.arange(lengths[power]) + 0.5) - 0.5) / sampling.size
            self.half_widths[place] = half = 2 * stride / sampling.size
            full[place] = series * sampling.span * sampling.shares[1] * stride * _LORENTZIAN.sum()
            density[place] = _pair_density(sampling, half)
        quality = self.centres / (2 * self.half_widths)
        usable = allowed[sampling.index(self.centres)] & (quality >= LOWEST_QUALITY)
        usable &= (self.centres + self.half_widths <= 0.5) & (self.half_widths < 0.2)
        self.usable = usable = usable & (sampling.n_times > VERY_SHORT)
        self.broad = np.flatnonzero(quality < BROAD)
        ones = np.ones(size, np.float32)
        first, second = (self._sums(weight[None], _LORENTZIAN**k, ones)[0] + 1e-15 for k in (1, 2))
        self.boost = np.maximum(np.minimum(full / first, 1 / density), 1)
        """What corrects a log ratio for the gaps, and for what the regressors have taken."""
        self._scale = 1 / first
        self._count = (first**2 / second * self.boost * usable).astype(np.float32)

    def _sums(self, values: Any, shape: FloatArray, scale: Any) -> Any:
        """The running sums of each row, weighted by a peak of this `shape`, times the `scale`."""
        values, weights = (x.astype(np.float32, copy=False) for x in (values, shape))
        return _compiled.ordinates.smoothed_halvings(values, weights, scale, self._starts)

    def log_ratios(self, power: Any) -> Any:
        """By row and place, given w r at each ordinate."""
        return variance_log_ratio(self._sums(power, _LORENTZIAN, self._scale), self._count)

    def nearest(self, low: float, high: float) -> tuple[BoolArray, FloatArray]:
        """The places that stand for a range of centres; and for each place, the nearest centre."""
        centres = np.clip(self.centres, low, high)
        return np.abs(self.centres - centres) <= self.half_widths / 3.9, centres


@lru_cache(maxsize=64)
def _pair_density(sampling: Sampling, half_width: float) -> float:
    """The share of pairs that are observed, among those that such a resonance correlates.

    Whittle's weights overstate the variance of a narrow peak's score by its reciprocal.
    """
    overlap = 1 / (1 + (sampling.frequency / (2 * half_width)) ** 2)
    return float(len(sampling) * (sampling.window * sampling.shares) @ overlap)
