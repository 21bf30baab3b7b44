"""Whittle's likelihood for spectra near that of an exact model, at any sample times.

Let P be the model's inverse covariance with its regressors projected out, S its spectrum, U the
periodogram of P x, and D the expectation of U. Then another spectrum S' has about the deviance

    sum over frequencies of  w (log(S' / S) + r S / S'),   with r = U / D and w = S D df.

Its score at S is that of the exact likelihood, so it suffers from neither leakage nor gaps. The
weights w add up to the number of values, and are equal for a complete record.

Noise with a scale that changes in time is stationary once it is divided by that. U is then the
periodogram of the scale times P x. A line has no such scale, and its score stays that of P x.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mcssa_framework import _compiled
from mcssa_framework._base.types import ComplexArray, FloatArray, IntArray
from mcssa_framework._model.family import Family
from mcssa_framework._model.sampling import Sampling

_CONVERGED = 0.05  # In deviance.
NEARLY_CONVERGED = 1.0
"""From a good start, the step after one that gains so little gains a few hundredths."""
_DISPENSABLE = 0.1  # In deviance: no more than a fit that counts as converged may lack.
_BANDS_PER_RIPPLE = 8
_AROUND_A_PEAK = np.array([-16, -8, -5, -3, -2, -1.3, -0.7, -0.25])  # Edges, in half widths.
_AROUND_A_PEAK = np.concatenate([_AROUND_A_PEAK, -_AROUND_A_PEAK])


class BandFit(NamedTuple):
    amounts: FloatArray
    level: FloatArray
    """S' / S in each band."""
    deviance: float


class BandFits(NamedTuple):
    """The fields of `BandFit`, one series a row."""

    amounts: FloatArray
    levels: FloatArray
    deviances: FloatArray


def band_deviance(level: FloatArray, weight: FloatArray, power: FloatArray) -> float:
    return float(weight @ np.log(level) + power @ (1 / level))


def best_amounts(
    shapes: FloatArray,
    weight: FloatArray,
    power: FloatArray,
    fixed: FloatArray,
    start: FloatArray,
    enough: float = _CONVERGED,
) -> BandFit:
    """Fit `fixed + amounts @ shapes`, with no amount below 0, by Fisher scoring from `start`.

    `power` is the sum of w r in each band. A step that gains less than `enough` is the last.
    """
    amounts, level = np.zeros(len(shapes)), start.astype(float)
    shapes = np.ascontiguousarray(shapes)
    deviance = _compiled.amounts.best(shapes, weight, power, fixed, level, amounts, enough)
    return BandFit(amounts, level, deviance)


def fewest_amounts(
    shapes: FloatArray, weight: FloatArray, power: FloatArray, fixed: FloatArray, fit: BandFit
) -> BandFit:
    """The `fit` without shapes that the others can stand in for, by backward elimination."""
    best = fit
    while len(used := np.flatnonzero(best.amounts)) > 1:
        design = shapes[used] * best.amounts[used, None] * (np.sqrt(weight / 2) / best.level)
        errors = np.linalg.inv(design @ design.T + 1e-9 * np.eye(len(used))).diagonal()
        if 1 / errors.max() > _DISPENSABLE:  # Wald's statistic.
            break
        used, amounts = np.delete(used, errors.argmax()), np.zeros(len(shapes))
        amounts[used], level, deviance = best_amounts(
            shapes[used], weight, power, fixed, best.level
        )
        if deviance > fit.deviance + _DISPENSABLE:
            break
        best = BandFit(amounts, level, deviance)
    return best


def edges_around(
    sampling: Sampling, edges: IntArray, peaks: Iterable[tuple[float, float]]
) -> IntArray:
    """`edges` with more of them around each (centre, half width)."""
    more = [
        (centre + max(half, 1 / sampling.size) * _AROUND_A_PEAK) * sampling.size
        for centre, half in peaks
    ]
    return np.unique(np.concatenate([edges, *more]).clip(0, edges[-1]).astype(int))


@dataclass(frozen=True, eq=False)
class Whittle:
    """The likelihood of one series. Arrays run over `sampling.frequency`, or over the bands."""

    sampling: Sampling
    weigh: Callable[[FloatArray], FloatArray]
    """From x to P x."""
    expected: FloatArray
    """D, the expectation of U."""
    of_lines: Callable[[FloatArray | float], FloatArray]
    """What gives the `divisor` for lines of this strength at each time. Only a scan needs it."""
    spectrum: FloatArray
    """S, the spectrum of the exact model."""
    family: Family | None = None
    """What the noise may be refitted within. Without one, only its size is."""
    held: FloatArray | float = 0.0
    """The part of S that is held fixed."""
    peaks: tuple[tuple[float, float], ...] = ()
    """The centres and half widths of the peaks in that part."""
    scale: FloatArray | float = 1.0
    """What the process is multiplied by at each time."""
    copies: FloatArray | None = None
    """The weights of its independent copies, if it is their sum. Their periodograms add up."""
    ripples: int = 1
    """The bands resolve the gain of a filter of this length."""

    def fourier_sums(self, weighed: FloatArray) -> ComplexArray:
        """From P x to the Fourier sums whose `squares` are U. Those of copies lie end to end."""
        scaled = self.scale * weighed if np.ndim(self.scale) else weighed
        if self.copies is None:
            return self.sampling.transform(scaled)
        return self.sampling.transform(scaled[..., None, :] * self.copies).reshape(
            *scaled.shape[:-1], -1
        )

    def squares(self, sums: ComplexArray) -> FloatArray:
        count = 1 if self.copies is None else len(self.copies)
        by_copy = np.ascontiguousarray(sums).reshape(-1, count, len(self.expected))
        return _compiled.ordinates.squares(by_copy).reshape(*sums.shape[:-1], -1)

    def power(self, weighed: FloatArray) -> FloatArray:
        """From P x to w r."""
        return self.squares(self.fourier_sums(weighed)) * self.factor

    @cached_property
    def divisor(self) -> FloatArray:
        """From the periodogram of P x to a line's r. Without a scale, it is about D."""
        return self.of_lines(self.sampling.gains)

    @cached_property
    def group_divisors(self) -> FloatArray:
        """The `divisor` for a line in each group alone."""
        return np.array([self.of_lines(each) for each in self.sampling.memberships])

    @cached_property
    def edges(self) -> IntArray:
        edges = edges_around(self.sampling, self.sampling.band_edges, self.peaks)
        stride = max(self.sampling.size // (_BANDS_PER_RIPPLE * self.ripples), 1)
        return (
            np.union1d(edges, np.arange(0, edges[-1], stride))
            if stride < np.diff(edges).max()
            else edges
        )

    @cached_property
    def factor(self) -> FloatArray:
        """From U to w r."""
        return self.spectrum * self.sampling.shares

    @cached_property
    def weight(self) -> FloatArray:
        return np.maximum(self.factor * self.expected, 1e-9)

    @cached_property
    def gain(self) -> FloatArray | float:
        """The gain of the filter which the noise has passed, and any resonance would have."""
        family = self.family
        return 1.0 if family is None or not family.filter else family.gain(self.sampling.frequency)

    def sums(self, values: FloatArray) -> FloatArray:
        return np.asarray(np.add.reduceat(values, self.edges[:-1], axis=-1))

    @cached_property
    def band_weight(self) -> FloatArray:
        return self.sums(self.weight)

    def relative(self, spectrum: FloatArray | float) -> FloatArray:
        """Its mean ratio to S in each band."""
        return self.sums(self.weight_over_spectrum * spectrum) / self.band_weight

    @cached_property
    def weight_over_spectrum(self) -> FloatArray:
        return self.weight / self.spectrum

    @cached_property
    def centres(self) -> FloatArray:
        return self.sums(self.weight * self.sampling.frequency) / self.band_weight

    @cached_property
    def fixed(self) -> FloatArray:
        return self.relative(self.held)

    @cached_property
    def _spectra(self) -> dict[bool, FloatArray]:
        return {}

    @cached_property
    def _white(self) -> FloatArray:
        return self.relative(1.0)

    def shapes_of(self, family: Family) -> FloatArray:
        """Relative to S, one a row."""
        if family.rising not in self._spectra:
            self._spectra[family.rising] = family.shapes.spectra(self.centres)
        spectra, white = self._spectra[family.rising], self._white
        if family.filter is None:
            return np.concatenate([[0 * white], spectra * white * family.usable[:, None]])
        gain = self.relative(family.gain(self.sampling.frequency))
        return np.concatenate([[white], spectra * gain * family.usable[:, None]])

    @cached_property
    def shapes(self) -> FloatArray:
        assert self.family is not None
        return self.shapes_of(self.family)

    def refits(self, power: FloatArray, start: FloatArray | None = None) -> BandFits:
        """`fit` for each row of sums, whose level is near `start`; or else S, but for its size."""
        weight = self.band_weight
        sizes = power.sum(axis=1, keepdims=True) / weight.sum() + 1e-300
        levels = sizes * np.ones(len(weight))
        if self.family is None:
            return BandFits(sizes, levels, (np.log(sizes[:, 0]) + 1) * weight.sum())
        levels = levels if start is None else start.copy()
        amounts, deviances = _compiled.amounts.best_of_rows(
            self.shapes, weight, power, self.fixed, levels, NEARLY_CONVERGED
        )
        return BandFits(amounts, levels, deviances)

    def deviance(self, amounts: FloatArray, power: FloatArray) -> float:
        """The deviance of a noise of the present family, as `fit` counts it."""
        return band_deviance(amounts @ self.shapes + self.fixed + 1e-30, self.band_weight, power)

    def sparing_fit(self, power: FloatArray) -> BandFit:
        """`fit` with few shapes, since the exact likelihood takes time for each."""
        return fewest_amounts(self.shapes, self.band_weight, power, self.fixed, self.fit(power))

    def fit(self, power: FloatArray, family: Family | None = None) -> BandFit:
        """The best noise of `family`, by default its own, given the sums of w r in the bands."""
        shapes, near = self.shapes if family is None else self.shapes_of(family), np.ones(7)
        # It starts from a running mean, since S itself may be far off.
        start = np.convolve(power, near)[3:-3] / np.convolve(self.band_weight, near)[3:-3]
        return best_amounts(shapes, self.band_weight, power, self.fixed, start + 1e-30)
