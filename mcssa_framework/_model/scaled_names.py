"""Named periods that share one unknown scale, and what each of them gains at every scale.

A *pattern* is one scale with one *wander*, the share by which the scale may change along the
record. It gives each name a band of ordinates. A band's *gain* is the log ratio of a variance of
its own, less a penalty. The names come in the order of rising frequency.
"""

from collections.abc import Iterator

import numpy as np

from mcssa_framework._base.types import BoolArray, FloatArray, IntArray
from mcssa_framework._model.penalties import RESOLVED, frequency_penalty
from mcssa_framework._model.resonance_grid import variance_log_ratio
from mcssa_framework._model.sampling import Sampling
from mcssa_framework._model.scan import Scanner
from mcssa_framework._model.whittle import Whittle, band_deviance, best_amounts

WANDERS = np.array([0.01, 0.04, 0.08, 0.16])
"""The half widths that a period's band may have, in the logarithm of its frequency."""
STEP = WANDERS[0]
"""The distance between the logarithms of neighbouring scales."""

# A log ratio T counts as n log(1 + T / n), as if the noise were known from n values. A band has
# only roughly the shape of a peak, so the details of one strong peak must not outvote the others.
_NOISE_VALUES = 30.0
_MOST_PEAKS = 20  # This bounds the time that a record with next to no noise takes.
_LEFT_OUT = 1e-3  # The weight of a peak's ordinates in the fit of the noise.


def summed(gains: FloatArray) -> FloatArray:
    """Add up the names' gains, by (wander, scale).

    Narrow bands leave more scales to choose from, and pay twice the logarithm of how many more.
    """
    return np.asarray(gains.sum(axis=-1) - 2 * np.log(WANDERS[-1] / WANDERS)[:, None])


def resolved_names(
    sampling: Sampling, allowed: BoolArray, frequencies: FloatArray
) -> tuple[BoolArray, FloatArray]:
    """Say which names the `allowed` ordinates resolve at each scale, and return their ranges.

    `frequencies` runs over (scale, name, end). A name that is too near the one before it is not
    resolved, and the range of that one is extended to hold it.
    """
    ranges, centre = frequencies.copy(), np.sqrt(frequencies.prod(axis=-1))
    resolved = (centre < 0.5) & allowed[sampling.index(centre)]
    for k in reversed(range(1, frequencies.shape[1])):
        joins = (centre[:, k] - centre[:, k - 1]) * sampling.span < RESOLVED
        joins &= resolved[:, k] & resolved[:, k - 1]
        ranges[joins, k - 1, 1] = ranges[joins, k, 1]
        resolved[joins, k] = False
    return resolved, ranges


def _borders(resolved: BoolArray, low: FloatArray, high: FloatArray) -> FloatArray:
    """Return the points midway between neighbouring resolved names, with 0 and infinity."""
    below = np.maximum.accumulate(np.where(resolved, high, 1e-300), axis=1)[:, :-1]
    above = np.minimum.accumulate(np.where(resolved, low, np.inf)[:, :0:-1], axis=1)[:, ::-1]
    return np.pad(np.sqrt(below * above), [(0, 0), (1, 1)], constant_values=(0, np.inf))


def _degrees_of_freedom(sampling: Sampling, lengths: IntArray) -> FloatArray:
    """Return those of the mean of so many neighbouring ordinates, by Satterthwaite's rule.

    The correlation of two ordinates is the sampling's own periodogram at their distance.
    """
    correlations = np.cumsum(2 * np.cumsum(sampling.window) - 1)
    return np.asarray(2 * lengths**2 / correlations[lengths - 1])


class Patterns:
    """The bands of all patterns, in a record with this likelihood.

    `frequencies` runs over (scale, name, end), and `resolved` over (scale, name). `bands` runs over
    (wander, scale, name, end), and holds the lowest and the highest frequency of each band.
    """

    def __init__(self, whittle: Whittle, frequencies: FloatArray) -> None:
        self.whittle, sampling = whittle, whittle.sampling
        allowed = Scanner([whittle]).allowed
        self.resolved, ranges = resolved_names(sampling, allowed, frequencies)
        first, last = np.flatnonzero(allowed)[[0, -1]]
        low, high = np.moveaxis(ranges * sampling.size, -1, 0)
        # No ordinate counts for two names.
        borders = np.ceil(_borders(self.resolved, low, high).clip(first, last + 1))

        # A range may be filled, or hold one period anywhere. Each is a choice, the whole first.
        steps = (np.log(frequencies[0, :, 1] / frequencies[0, :, 0]) / STEP).astype(int)
        places = [np.linspace(0, 1, count + 1 if count else 0) for count in steps]
        name = np.repeat(np.arange(len(places)), [1 + len(within) for within in places])
        self._wholes = np.searchsorted(name, np.arange(len(places)))
        ends = []
        for end, sign in enumerate((-1, 1)):
            place = np.concatenate([[end, *within] for within in places])
            widened = np.exp(sign * WANDERS)[:, None, None]
            index = np.rint(low[:, name] * (high / low)[:, name] ** place * widened) + end
            ends.append(index.clip(borders[:, name], borders[:, name + 1]).astype(int))
        self.bands = (np.stack(ends, axis=-1)[:, :, self._wholes] - 0.5) / sampling.size

        # Many choices have the same ordinates, which are summed once.
        usable = self.resolved[:, name] & (ends[1] > ends[0])
        keys = ends[0] * sampling.size + ends[1]
        keys[~usable] = keys[usable][0]
        distinct, self._band = np.unique(keys, return_inverse=True)
        self._starts, self._stops = np.divmod(distinct, sampling.size)
        self._weight = self._sums(whittle.weight)
        self._count = _degrees_of_freedom(sampling, self._stops - self._starts)
        # BIC's penalty for a variance makes a missing name count against the scale.
        self._penalty = np.log1p(self._count / 2)
        count = self._count[self._band]
        choices = np.maximum(count[..., self._wholes[name]] / count, 1)
        self._choice_penalty = np.where(usable, 2 * np.log(choices), np.inf)

    @property
    def extent(self) -> tuple[float, float]:
        """The lowest and the highest frequency of all the bands."""
        size = self.whittle.sampling.size
        return (self._starts.min() - 0.5) / size, (self._stops.max() - 0.5) / size

    def band_gains(self, weighed: FloatArray) -> Iterator[FloatArray]:
        """Yield the gain of every distinct band, for each row of P x."""
        power = self.whittle.power(weighed)
        levels = self.whittle.refits(self.whittle.sums(power)).levels
        for row, level in zip(power, levels, strict=True):
            log_ratios = self._log_ratios(self._beside_peaks(row, level))
            yield _NOISE_VALUES * np.log1p(log_ratios / _NOISE_VALUES) - self._penalty

    def by_name(self, band_gains: FloatArray) -> FloatArray:
        """Return the gains by (wander, scale, name). A name that is not resolved gains 0."""
        choices = band_gains[self._band] - self._choice_penalty
        gains = np.maximum.reduceat(choices, self._wholes, axis=-1)
        return np.where(np.isfinite(gains), gains, 0)

    def strongest(self, band_gains: FloatArray) -> tuple[float, float]:
        """Return the lowest and the highest frequency of the band that gains most."""
        best, size = band_gains.argmax(), self.whittle.sampling.size
        return (self._starts[best] - 0.5) / size, (self._stops[best] - 0.5) / size

    def _sums(self, values: FloatArray) -> FloatArray:
        total = np.append(0, np.cumsum(values))
        return np.asarray(total[self._stops] - total[self._starts])

    def _log_ratios(self, power: FloatArray) -> FloatArray:
        return np.asarray(variance_log_ratio(self._sums(power) / self._weight, self._count))

    def _beside_peaks(self, power: FloatArray, level: FloatArray) -> FloatArray:
        """Divide the power by a noise that is fitted without the bands of any clear peaks.

        A spectrum that can only fall would rise to a strong peak, and hide all longer periods.
        """
        weight, clear = self.whittle.weight, frequency_penalty(self.whittle.sampling.span)
        is_noise, noise = np.ones(len(power), bool), np.repeat(level, np.diff(self.whittle.edges))

        def best_band(noise: FloatArray | float) -> BoolArray | None:
            log_ratios = self._log_ratios(np.where(is_noise, power / noise, weight))
            best, band = log_ratios.argmax(), np.zeros(len(power), bool)
            band[self._starts[best] : self._stops[best]] = True
            return band & is_noise if log_ratios[best] >= clear else None

        def deviance(level: FloatArray) -> float:
            return band_deviance(level[is_noise], weight[is_noise], power[is_noise])

        for _ in range(_MOST_PEAKS):
            if (band := best_band(noise)) is not None:
                lower = self._refitted(power, noise, is_noise & ~band)
            # A slow peak can hide in the fitted noise, so the null's own spectrum proposes too.
            elif (band := best_band(power[is_noise].sum() / weight[is_noise].sum())) is not None:
                lower = self._refitted(power, noise, is_noise & ~band)
                height = np.sum(power[band] / lower[band]) / weight[band].sum()
                if deviance(noise) - deviance(np.where(band, height, 1) * lower) < clear:
                    break
            else:
                break
            is_noise, noise = is_noise & ~band, lower
        return np.asarray(power / noise)

    def _refitted(self, power: FloatArray, noise: FloatArray, is_noise: BoolArray) -> FloatArray:
        """Fit the noise again to these ordinates, and return its level at every ordinate."""
        whittle = self.whittle
        weight = np.where(is_noise, 1, _LEFT_OUT) * whittle.weight
        sums = whittle.sums(np.where(is_noise, power, weight * noise))
        start = noise[whittle.edges[:-1]]
        fit = best_amounts(whittle.shapes, whittle.sums(weight), sums, whittle.fixed, start)
        return np.repeat(fit.level, np.diff(whittle.edges))
