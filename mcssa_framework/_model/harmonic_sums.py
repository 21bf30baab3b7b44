"""The family of harmonics whose members gain most in all."""

from typing import Any, NamedTuple

import numpy as np

from mcssa_framework import _compiled
from mcssa_framework._base.types import BoolArray, FloatArray, IntArray
from mcssa_framework._model.penalties import FAMILY
from mcssa_framework._model.sampling import Sampling

FEWEST_PULSES = 3.0  # Any two outliers would pass for a train of two.
_SIZES = 2 ** np.arange(1, 7)
_VALUES_PER_MEMBER = 4
_MOST_SHARE = 0.9  # Of the power in their range, that the members count for.


class Families(NamedTuple):
    """By row, the best of each size."""

    log_ratio: FloatArray
    frequency: FloatArray
    size: IntArray


def _inflations(window: FloatArray) -> FloatArray:
    """By size and last member: what gaps multiply the variance of the members' sum by.

    Two ordinates are correlated as the `window`, the periodogram of the values' weights, is at
    their distance.
    """
    inflations, last = np.ones((len(_SIZES), len(window))), np.arange(len(window))
    for inflation, size in zip(inflations, _SIZES, strict=True):
        for apart in range(1, size):
            inflation += 2 * (1 - apart / size) * window[(last * apart + size // 2) // size]
    return inflations


def train_penalty(size: Any) -> Any:
    """What so many harmonics of one variance pay: for that variance, and for their sharp period."""
    return FAMILY + 2 * np.log(size / 2)


class HarmonicSums:
    """For families whose fundamental is `allowed`, and whose members share one variance."""

    def __init__(
        self, sampling: Sampling, allowed: BoolArray, n_series: int, weights: Any = 1.0
    ) -> None:
        self._frequency, self._n_series = sampling.frequency, n_series
        self._span, self._n_values = sampling.span, len(sampling)
        self._inflation = np.broadcast_to(1.0, (len(_SIZES), len(allowed)))
        if np.ndim(weights):
            self._inflation = _inflations(np.abs(sampling.transform(weights / weights.sum())) ** 2)
        elif len(sampling) < sampling.span or not sampling.on_grid:
            self._inflation = _inflations(sampling.window)
        bases = sampling.frequency / _SIZES[:, None]
        usable = allowed[sampling.index(bases)] & (bases * sampling.span >= FEWEST_PULSES)
        usable &= _SIZES[:, None] <= len(sampling) / _VALUES_PER_MEMBER
        self._scale = (usable / np.sqrt(self._inflation)).astype(np.float32, order="C")

    def best(self, ratios: Any, most: float) -> Families:
        """`ratios` holds each row's periodogram over its noise. None counts for over `most`."""
        last, excess = _compiled.ordinates.best_families(ratios, float(most), self._scale)
        size, inflation = _SIZES[:, None], np.take_along_axis(self._inflation, last, 1)
        mean, count = 1 + excess * np.sqrt(inflation) / size, 2 * self._n_series * size / inflation
        frequency = self._frequency[last] / size
        # The noise was fitted with the members in it. It is lower in the ordinates between them.
        spacing = np.minimum(frequency * self._span, self._n_values / size / 2).clip(2)
        mean = mean.clip(1, _MOST_SHARE * spacing)
        between = (spacing - mean) / (spacing - 1)
        log_ratio = -count * (np.log(mean) + (spacing - 1) * np.log(between)) - train_penalty(size)
        return Families(np.maximum(log_ratio, 0).T, frequency.T, _SIZES)
