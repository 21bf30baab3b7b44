"""The best further oscillation at each frequency, by Whittle's likelihood.

This one search serves the record and every surrogate. A fixed spectrum shortlists, and the best
candidates are then fitted together with the noise. Several series count as independent.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from mcssa_framework._base.types import BoolArray, ComplexArray, FloatArray, IntArray
from mcssa_framework._numerics.model import kernels
from mcssa_framework._numerics.model.prices import FAMILY, MULTIPLE, frequency_price
from mcssa_framework._numerics.model.sampling import Sampling
from mcssa_framework._numerics.model.whittle import (
    Whittle,
    band_deviance,
    best_amounts,
    edges_around,
)

FEWEST_CYCLES = 2.0
"""What has fewer in the record cannot be told from a trend."""
LOWEST_QUALITY = 1.0
"""A resonance's centre over its full width. With less it hardly has a peak."""
BROAD = 8.0
"""Below this quality, the noise's fit takes up much of a resonance."""

# Beside a fixed noise, a narrow and a broad peak show at least these shares of their gain.
_LINE_SHARE, _BROAD_SHARE = 0.7, 0.3
_NO_CHANGE = 0.5  # In deviance: what such a refit would add to a gain near 20.
_FEWEST_PULSES = 3.0  # Any two outliers would pass for a train of two.
_FAMILY_SIZES = (2, 4, 8, 16, 32)
_LORENTZIAN = 1 / (1 + (np.arange(-8, 9) / 2) ** 2)  # At steps of half a half width.


class Peak(NamedTuple):
    """A candidate, with what its fit gave for each series."""

    frequency: float
    half_width: float
    gain: float
    variance: FloatArray
    amounts: list[FloatArray]


class Sinusoid(NamedTuple):
    pair: FloatArray
    """Its cosine and sine."""
    covariance: FloatArray
    """Of their coefficients, by series."""
    terms: ComplexArray
    """Their Fourier sums, by series."""


class Level(NamedTuple):
    """The gains of resonances of one half width, by row and centre."""

    half_width: float
    centres: FloatArray
    gains: FloatArray


def variance_gain(ratio: Any, count: Any) -> Any:
    """What a variance of their own gains for `count` normal values of this mean square."""
    ratio = np.maximum(ratio, 1)
    return count * (ratio - 1 - np.log(ratio))


@dataclass(frozen=True, eq=False)
class Scanner:
    """What scans under one null model share. `parts` has one entry for each series."""

    parts: Sequence[Whittle]
    band: tuple[float, float] = (0.0, 0.5)
    recurring: Collection[float] = ()
    """Frequencies at which every row is fitted a line."""

    def weighed(self, batch: FloatArray) -> FloatArray:
        """Much of its cost is the same for any number of rows."""
        return np.stack([part.weigh(batch[:, d]) for d, part in enumerate(self.parts)], axis=1)

    def sinusoid(self, frequency: float) -> Sinusoid:
        if frequency in self._sinusoids:
            return self._sinusoids[frequency]
        (wave,) = self.sampling.waves(np.array([frequency]))
        pair = np.array([wave.real, wave.imag])
        weighed = np.array([part.weigh(pair) for part in self.parts])
        gram = weighed @ pair.T
        gram += 1e-9 * np.trace(gram, axis1=1, axis2=2)[:, None, None] * np.eye(2)
        terms = np.array([part.terms(own) for part, own in zip(self.parts, weighed, strict=True)])
        found = Sinusoid(pair, np.linalg.inv(gram), terms)
        if frequency in self.recurring:
            self._sinusoids[frequency] = found
        return found

    @cached_property
    def _sinusoids(self) -> dict[float, Sinusoid]:
        return {}

    @property
    def sampling(self) -> Sampling:
        return self.parts[0].sampling

    @cached_property
    def allowed(self) -> BoolArray:
        frequency, span = self.sampling.frequency, self.sampling.span
        half_step = 0.5 / self.sampling.size
        allowed = (frequency >= max(self.band[0], FEWEST_CYCLES / span) - half_step) & (
            frequency <= min(self.band[1] + half_step, 0.5 - 0.3 / span)
        )
        for part in self.parts:
            allowed &= True if part.family is None else ~part.family.emptied(frequency)
        return allowed

    @cached_property
    def _resonance_grids(
        self,
    ) -> list[tuple[float, FloatArray, BoolArray, FloatArray, FloatArray, FloatArray]]:
        """For half widths of 2, 4, 8... ordinates: centres, and sums of the weights there."""
        sampling, grids, stride = self.sampling, [], 1
        weight = np.sum([part.weight for part in self.parts], axis=0)
        whole = len(self.parts) * sampling.span * sampling.shares[1]
        while (half := 2 * stride / sampling.size) < 0.2:
            centres = (np.arange(len(weight)) * stride + (stride - 1) / 2) / sampling.size
            usable = self.allowed[sampling.index(centres)] & (centres + half <= 0.5)
            usable &= centres >= 2 * LOWEST_QUALITY * half
            first, second = (
                ndimage.correlate1d(weight, _LORENTZIAN**k, mode="constant") for k in (1, 2)
            )
            full = whole * stride * _LORENTZIAN.sum()
            boost = np.maximum(np.minimum(full / first, 1 / _pair_density(sampling, half)), 1)
            grids.append((half, centres, usable, first, first**2 / second, boost))
            weight, stride = _halved(weight), 2 * stride
        return grids


@lru_cache(maxsize=64)
def _pair_density(sampling: Sampling, half_width: float) -> float:
    """The share of pairs that are observed, among those that such a resonance correlates.

    Whittle's weights overstate the variance of a narrow peak's score by its reciprocal.
    """
    overlap = 1 / (1 + (sampling.frequency / (2 * half_width)) ** 2)
    return float(len(sampling) * (sampling.window * sampling.shares) @ overlap)


def _halved(values: FloatArray) -> FloatArray:
    """The sums of neighbouring pairs along the last axis."""
    sums = values[..., ::2].copy()
    sums[..., : values.shape[-1] // 2] += values[..., 1::2]
    return sums


@lru_cache(maxsize=2)
def _upper_members(count: int) -> list[IntArray]:
    """For each size of family, the ordinates of its upper half, by that of its last member."""
    shares = [np.arange(size // 2 + 1, size + 1) / size for size in _FAMILY_SIZES]
    return [np.rint(np.outer(each, np.arange(count))).astype(np.intp) for each in shares]


class Scan:
    """Of a batch of shape (rows, series, values) that the scanner has `weighed`."""

    def __init__(self, scanner: Scanner, weighed: FloatArray) -> None:
        self.scanner, self.sampling, self.parts = scanner, scanner.sampling, scanner.parts
        self._weighed = weighed.swapaxes(0, 1)
        self._terms = [part.terms(x) for part, x in zip(self.parts, self._weighed, strict=True)]
        self._power, self.noise = [], []
        self.ratio, self.unfitted, self._pooled = np.zeros(
            (3, len(weighed), len(self.sampling.frequency))
        )
        """r, as a mean over the series: to each row's own noise, and to the null model's."""
        for part, terms, own in zip(self.parts, self._terms, self._weighed, strict=True):
            squares = terms.real**2 + terms.imag**2
            power = squares * part.factor
            if np.ndim(part.scale):
                squares = np.abs(self.sampling.transform(own)) ** 2
            ratio = squares / (part.divisor * len(self.parts))
            sums = part.sums(power)
            sizes = sums.sum(axis=1, keepdims=True) / part.band_weight.sum()
            fits = part.refits(sums)
            level = np.repeat([fit.level for fit in fits], np.diff(part.edges), axis=1)
            self.ratio += ratio / level
            self.unfitted += ratio / sizes
            self._pooled += power / level
            self._power.append(power)
            self.noise.append(fits)

    def line_gain(self, ratio: Any) -> Any:
        """Beside a fixed noise. The amplitude is integrated out, as a resonance's course is."""
        return variance_gain(ratio, 2 * len(self.parts))

    @cached_property
    def levels(self) -> list[Level]:
        found, power = [], self._pooled
        for half, centres, usable, weight, count, boost in self.scanner._resonance_grids:
            ratio = ndimage.correlate1d(power, _LORENTZIAN, mode="constant") / weight
            found.append(Level(half, centres, variance_gain(ratio, count * boost * usable)))
            power = _halved(power)
        return found

    @cached_property
    def families(self) -> tuple[FloatArray, FloatArray, IntArray]:
        """Each row's best family of harmonics: its gain, its frequency, and its size.

        Strong lines are found singly, so no member counts for more than half a frequency's price.
        """
        sampling, count = self.sampling, len(self.ratio)
        each = np.minimum(self.line_gain(self.ratio), frequency_price(sampling.span) / 2)
        each = (each - MULTIPLE * len(self.parts)).astype(np.float32)
        gain, frequency, sizes = np.zeros(count), np.zeros(count), np.ones(count, int)
        total = each
        for size, upper in zip(_FAMILY_SIZES, _upper_members(each.shape[1]), strict=True):
            # A family's first half is a smaller family, whose last member is at half its own.
            total = total.repeat(2, axis=1)[:, 1 : each.shape[1] + 1]
            for members in upper:
                total += each.take(members, axis=1, mode="clip")
            base = sampling.frequency / size
            usable = self.scanner.allowed[sampling.index(base)] & (
                base * sampling.span >= _FEWEST_PULSES
            )
            if usable.any():
                top = np.flatnonzero(usable)[total[:, usable].argmax(axis=1)]
                better = (own := total[np.arange(count), top] - FAMILY) > gain
                gain[better], frequency[better], sizes[better] = (
                    own[better],
                    base[top][better],
                    size,
                )
        return gain, frequency, sizes

    def line(self, row: int, frequency: float) -> Peak:
        """Subtract the sinusoid, and fit the noise to what is left."""
        sinusoid = self.scanner.sinusoid(frequency)
        gain, energy, variance, amounts = 0.0, 0.0, [], []
        ratio, index = 0.0, self.sampling.index(frequency)
        for d, (part, terms, fits) in enumerate(
            zip(self.parts, self._terms, self.noise, strict=True)
        ):
            score = sinusoid.pair @ self._weighed[d][row]
            coefficients = sinusoid.covariance[d] @ score
            own = coefficients @ sinusoid.terms[d]
            rest = part.sums(np.abs(terms[row] - own) ** 2 * part.factor)
            fit = part.fit(rest, start=fits[row].level)
            gain += fits[row].deviance - fit.deviance
            energy += float(part.sums(np.abs(own) ** 2 * part.factor) @ (1 / fit.level))
            band = np.searchsorted(part.edges, index, "right") - 1
            level = np.sqrt(fit.level[band] * fits[row].level[band])
            ratio += coefficients @ score / (2 * level * len(self.parts))
            variance.append(coefficients @ coefficients / 2)
            amounts.append(fit.amounts)
        count = 2 * len(self.parts)
        gain -= energy - variance_gain(energy / count, count)
        if not self.sampling.on_grid:
            # There a line leaks into all ordinates, and Whittle's likelihood counts it too often.
            # The true ratio lies between the score, with the line in the noise, and Wald's.
            gain = float(self.line_gain(ratio))
        return Peak(frequency, 0.0, gain, np.array(variance), amounts)

    def resonance(self, row: int, centre: float, half_width: float) -> Peak:
        """Fit the noise beside a peak of this width, and one of twice that."""
        sampling, widest = self.sampling, centre / (2 * LOWEST_QUALITY)
        halves = np.array([half_width, max(min(2 * half_width, widest, 0.5 - centre), half_width)])
        gain, variances, amounts = 0.0, [], []
        for part, power, fits in zip(self.parts, self._power, self.noise, strict=True):
            edges = edges_around(sampling, part.edges, [(centre, half_width)])
            band = np.searchsorted(part.edges, edges[:-1], "right") - 1
            weight, sums = (np.add.reduceat(v, edges[:-1]) for v in (part.weight, power[row]))
            middle = (edges[:-1] + edges[1:] - 1) / (2 * sampling.size)
            scale = np.add.reduceat(part.weight * part.gain / part.spectrum, edges[:-1]) / weight
            peaks = [
                kernels.resonance(centre, half, "oscillator", on_grid=sampling.on_grid).spectrum(
                    middle
                )
                for half in halves
            ]
            shapes, level = np.vstack([part.shapes[:, band], scale * peaks]), fits[row].level[band]
            fit = best_amounts(shapes, weight, sums, part.fixed[band], level)
            gain += band_deviance(level, weight, sums) - fit.deviance
            variances.append(fit.amounts[-2:])
            amounts.append(fit.amounts[:-2])
        share = np.sum(variances, axis=0) + 1e-300
        half = float(np.exp(np.log(halves) @ share / share.sum()))
        grid = next(g for g in self.scanner._resonance_grids if g[0] == half_width)
        gain *= float(np.interp(centre, grid[1], grid[-1]))
        return Peak(centre, half, gain, np.sum(variances, axis=1), amounts)

    def highest(self, values: FloatArray, among: BoolArray | None = None) -> float:
        """Where `values` peak, between the ordinates. By default, among the allowed ones."""
        among = self.scanner.allowed if among is None else among
        top = int(np.where(among, values, -1).argmax().clip(1, len(values) - 2))
        left, middle, right = np.log(values[top - 1 : top + 2] + 1e-300)
        bend = 2 * middle - left - right
        shift = np.clip((right - left) / (2 * bend), -0.5, 0.5) if bend > 0 else 0.0
        return float((top + shift) / self.sampling.size)

    @cached_property
    def _best_resonances(self) -> FloatArray:
        """(gain, centre, half width) by row: of all resonances, and of the broad ones."""
        best, rows = np.zeros((2, len(self.ratio), 3)), np.arange(len(self.ratio))
        for half, centres, gains in self.levels:
            for kind, among in enumerate((gains, gains[:, centres < 2 * BROAD * half])):
                top = among.argmax(axis=1)
                better = (gain := among[rows, top]) > best[kind, :, 0]
                best[kind, better] = np.column_stack([gain, centres[top], 0 * gain + half])[better]
        return best

    def peaks(self, row: int, least: float, *, gains_only: bool = False) -> Iterator[Peak]:
        """The best lines and resonances, refitted. Those that cannot gain `least` are skipped.

        For the `gains_only`, so are lines that are too faint to move the noise around them.
        """
        tried: list[float] = []
        for ratio in (self.ratio[row], self.unfitted[row]):
            height = ratio.max(where=self.scanner.allowed, initial=0)
            if self.line_gain(height) > _LINE_SHARE * least:
                frequency = self.highest(ratio)
                # The noise there rests on about as many values as the line has cycles.
                cycles = frequency * min(self.sampling.span, len(self.sampling))
                if gains_only and len(self.parts) * height**2 < _NO_CHANGE * cycles:
                    continue
                if all(abs(frequency - other) * self.sampling.span > 0.5 for other in tried):
                    tried.append(frequency)
                    yield self.line(row, frequency)
        for gain, centre, half in np.unique(self._best_resonances[:, row], axis=0):
            broad = centre < 2 * BROAD * half
            if gain > (_BROAD_SHARE if broad else _LINE_SHARE) * least:
                yield self.resonance(row, centre, half)
