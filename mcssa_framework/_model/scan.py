"""The best further oscillation at each frequency, by Whittle's likelihood.

This one search serves the record and every surrogate. A fixed spectrum shortlists, and the best
candidates are then fitted together with the noise. Several series count as independent.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from mcssa_framework import _compiled
from mcssa_framework._base.types import BoolArray, ComplexArray, FloatArray, IntArray
from mcssa_framework._model import kernels
from mcssa_framework._model.harmonic_sums import Families, HarmonicSums
from mcssa_framework._model.penalties import FAMILY, frequency_penalty
from mcssa_framework._model.resonance_grid import (
    BROAD,
    LOWEST_QUALITY,
    ResonanceGrid,
    variance_log_ratio,
)
from mcssa_framework._model.sampling import Sampling
from mcssa_framework._model.shape_likelihood import SINUSOID, family_columns, family_log_ratios
from mcssa_framework._model.weights import USUAL
from mcssa_framework._model.whittle import (
    NEARLY_CONVERGED,
    Whittle,
    band_deviance,
    best_amounts,
    edges_around,
)

FEWEST_CYCLES = 2.0
"""What has fewer in the record cannot be told from a trend."""

# Beside a fixed noise, a narrow and a broad peak show at least these shares of their log ratio.
_LINE_SHARE, _BROAD_SHARE = 0.7, 0.3
_NO_CHANGE = 0.5  # In deviance: what such a refit would add to a log ratio near 20.
_HARMONICS, _DECAYS = 3, np.array([SINUSOID, 0.3])  # Of the shapes that every surrogate is given.
_SHARP = 32.0  # From this quality on, a refit seldom raises a resonance's log ratio.


class Peak(NamedTuple):
    """A candidate, with what its fit gave for each series."""

    frequency: float
    half_width: float
    log_ratio: float
    variance: FloatArray
    """That of a resonance."""
    amounts: list[FloatArray]


class Lines(NamedTuple):
    """Steady candidates, with what their fits gave. Arrays run over the candidates."""

    frequency: FloatArray
    log_ratio: FloatArray
    amounts: list[FloatArray]
    """By series."""

    def peak(self, index: int) -> Peak:
        amounts = [each[index] for each in self.amounts]
        return Peak(
            self.frequency.item(index), 0.0, self.log_ratio.item(index), np.empty(0), amounts
        )


class SinusoidPairs(NamedTuple):
    pairs: FloatArray
    """The cosine and the sine of each."""
    covariance: FloatArray
    """Of their coefficients, by series."""
    fourier: list[ComplexArray]
    """Their Fourier sums, by series."""


class PeakBands(NamedTuple):
    """Bands that resolve a peak, for one series."""

    starts: IntArray
    within: IntArray
    """The series' own band in which each lies."""
    weight: FloatArray
    peaks: FloatArray
    """Their spectra, relative to S."""


class WideRange(NamedTuple):
    """The frequencies beyond the usual ones, at which only lines are sought."""

    sampling: Sampling
    stretch: float
    """What its frequencies are multiplied by, to count in the record's own steps."""
    allowed: BoolArray


def between_ordinates(values: FloatArray, tops: Any) -> Any:
    """Where the peaks at these indices lie, by a parabola through the logarithms."""
    rows = () if values.ndim == 1 else (np.arange(len(values))[:, None],)
    around = values[*rows, np.add.outer((-1, 0, 1), tops)]
    left, middle, right = np.log(around.astype(float) + 1e-300)
    bend = 2 * middle - left - right
    return tops + np.clip((right - left) / (2 * np.where(bend > 0, bend, np.inf)), -0.5, 0.5)


@dataclass(frozen=True, eq=False)
class Scanner:
    """What scans under one null model share. `parts` has one entry for each series."""

    parts: Sequence[Whittle]
    band: tuple[float, float] = (0.0, 0.5)
    recurring: Collection[float] = ()
    """Frequencies at which every row is fitted a line."""

    def weighed(self, batch: FloatArray) -> FloatArray:
        """P x for each series of each row. Much of its cost is the same for any number of rows."""
        return np.stack([part.weigh(batch[:, d]) for d, part in enumerate(self.parts)], axis=1)

    def sinusoids(self, frequency: FloatArray) -> SinusoidPairs:
        """Those at one recurring frequency are kept, and serve for any number of rows."""
        if frequency[0] not in self.recurring or frequency.min() < frequency.max():
            return self._sinusoids(frequency)
        if frequency[0] not in self._kept:
            self._kept[frequency[0]] = self._sinusoids(frequency[:1])
        return self._kept[frequency[0]]

    def _sinusoids(self, frequency: FloatArray) -> SinusoidPairs:
        waves = self.sampling.waves(frequency)
        pairs = np.stack([waves.real, waves.imag], axis=1) * self.sampling.gains
        weighed = np.array([part.weigh(pairs) for part in self.parts])
        gram = weighed @ pairs.mT
        gram += 1e-9 * np.trace(gram, axis1=2, axis2=3)[..., None, None] * np.eye(2)
        fourier = [part.fourier_sums(x) for part, x in zip(self.parts, weighed, strict=True)]
        return SinusoidPairs(pairs, np.linalg.inv(gram), fourier)

    @cached_property
    def _kept(self) -> dict[float, SinusoidPairs]:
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
    def wide(self) -> WideRange | None:
        """The part of the band that lies beyond the usual frequencies, if any does."""
        if self.sampling.whole_steps or (stretch := self.band[1] / USUAL) <= 1 + 1e-9:
            return None
        sampling = self.sampling.stretched(stretch)
        return WideRange(sampling, stretch, sampling.frequency * stretch > max(self.band[0], USUAL))

    @cached_property
    def grid(self) -> ResonanceGrid:
        weight = np.sum([part.weight for part in self.parts], axis=0)
        return ResonanceGrid(self.sampling, weight, len(self.parts), self.allowed)

    @cached_property
    def harmonics(self) -> HarmonicSums:
        return HarmonicSums(self.sampling, self.allowed, len(self.parts), self.parts[0].scale ** -2)

    @cached_property
    def peak_bands(self) -> Callable[[float, tuple[float, float]], list[PeakBands]]:
        """For a centre and two half widths. The same few broad peaks recur among surrogates."""
        return lru_cache(maxsize=512)(partial(_peak_bands, self.parts))


def _peak_bands(
    parts: Sequence[Whittle], centre: float, halves: tuple[float, float]
) -> list[PeakBands]:
    sampling, found = parts[0].sampling, []
    peaks = [kernels.resonance(centre, h, "oscillator", on_grid=sampling.on_grid) for h in halves]
    for part in parts:
        edges = edges_around(sampling, part.edges, [(centre, halves[0])])
        starts, middle = edges[:-1], (edges[:-1] + edges[1:] - 1) / (2 * sampling.size)
        weight = np.add.reduceat(part.weight, starts)
        scale = np.add.reduceat(part.weight_over_spectrum * part.gain, starts) / weight
        within = np.searchsorted(part.edges, starts, "right") - 1
        found.append(PeakBands(starts, within, weight, scale * [x.spectrum(middle) for x in peaks]))
    return found


def _group_powers(
    sampling: Sampling, weighed: FloatArray, divisors: FloatArray, *, rough: bool = False
) -> FloatArray:
    """The sum of the groups' own periodograms, each over its divisor."""
    sums = (sampling.transform(each * weighed, rough=rough) for each in sampling.memberships)
    return np.asarray(
        sum(np.abs(x) ** 2 / (y + 1e-100) for x, y in zip(sums, divisors, strict=True))
    )


class Scan:
    """The scan of a batch of shape (rows, series, values) that the scanner has `weighed`."""

    def __init__(self, scanner: Scanner, weighed: FloatArray) -> None:
        self.scanner, self.sampling, self.parts = scanner, scanner.sampling, scanner.parts
        self._weighed = weighed.swapaxes(0, 1)
        self._sums = [
            part.fourier_sums(x) for part, x in zip(self.parts, self._weighed, strict=True)
        ]
        self._power, self.noise = [], []
        self.ratio, self.unfitted, self._pooled = np.zeros(
            (3, len(weighed), len(self.sampling.frequency)), np.float32
        )
        """r, as a mean over the series: to each row's own noise, and to the null model's."""
        for part, fourier, series in zip(self.parts, self._sums, self._weighed, strict=True):
            squares = part.squares(fourier)
            power = squares * part.factor
            if np.ndim(part.scale):
                squares = np.abs(self.sampling.transform(series * self.sampling.gains)) ** 2
            sums = part.sums(power)
            sizes = sums.sum(axis=1, keepdims=True) / part.band_weight.sum()
            fits, whole = part.refits(sums), np.array([0, power.shape[1]])
            add, share = _compiled.ordinates.add_ratios, 1 / (part.divisor * len(self.parts))
            add(self.ratio, squares, share, fits.levels, part.edges)
            add(self.unfitted, squares, share, sizes, whole)
            add(self._pooled, power, np.ones(len(share)), fits.levels, part.edges)
            self._power.append(power)
            self.noise.append(fits)
            if self.sampling.groups is not None:
                apart = _group_powers(self.sampling, series, part.group_divisors)
                level = np.repeat(fits.levels, np.diff(part.edges), axis=1)
                # A noise that the groups share says nothing of how low their own could be.
                self.ratio = self._either(self.ratio, apart / np.maximum(level, 1))
                self.unfitted = self._either(self.unfitted, apart / np.maximum(sizes, 1))

    def _either(self, common: Any, apart: Any) -> Any:
        """The larger of a common line's ratio, and that of a line of each group's own.

        `apart` is the sum of the groups' ratios. Their coefficients cost more than one line's.
        """
        count = len(self.sampling.memberships)
        gain = np.maximum(variance_log_ratio(apart / count, count) - FAMILY / 2, 0)
        alike = 1 + gain + np.log1p(gain + np.sqrt(2 * gain))  # The ratio that gains as much.
        return np.maximum(common, alike * (gain > 0)).astype(np.float32)

    @cached_property
    def wide_ratio(self) -> FloatArray:
        """The `ratio` over the scanner's wide range, roughly. The noise counts as white there."""
        assert self.scanner.wide is not None
        total = 0.0
        for series in self._weighed:
            unit = series * self.sampling.gains
            unit /= np.sqrt(len(self.parts) * np.vecdot(unit, unit))[:, None]
            total += np.abs(self.scanner.wide.sampling.transform(unit, rough=True)) ** 2
        if self.sampling.groups is not None:
            shares = self.sampling.memberships @ unit.T**2 + 1e-100
            apart = _group_powers(self.scanner.wide.sampling, unit, shares[..., None], rough=True)
            total = self._either(total, apart)
        return np.asarray(total)

    def shape_log_ratios(self, frequency: FloatArray, energy: FloatArray) -> FloatArray:
        """The exact log ratios of a sinusoid or a shape, at each row's own frequencies.

        `energy` is x' P x, by row and series. Only the noise's size is fitted again.
        """
        columns = family_columns(self.sampling, frequency.ravel(), _HARMONICS)
        total, free = np.zeros((len(columns), len(_DECAYS))), len(self.sampling) - 2
        for part, weighed, squares in zip(self.parts, self._weighed, energy.T, strict=True):
            unit = np.repeat(weighed * np.sqrt(free / squares)[:, None], frequency.shape[1], axis=0)
            gram, score = part.weigh(columns) @ columns.mT, np.vecdot(columns, unit[:, None])
            total += family_log_ratios(gram, score, free, _DECAYS, _HARMONICS)
        return np.asarray(total.max(axis=1).reshape(frequency.shape))

    def line_log_ratio(self, ratio: Any) -> Any:
        """A line's log ratio beside a fixed noise, with its amplitude integrated out."""
        return variance_log_ratio(ratio, 2 * len(self.parts))

    @cached_property
    def resonance_log_ratios(self) -> FloatArray:
        """A resonance's log ratio beside a fixed noise, by row and place of the scanner's grid."""
        return np.asarray(self.scanner.grid.log_ratios(self._pooled))

    @cached_property
    def families(self) -> Families:
        """Strong lines are found singly, so a member counts for a line's penalty at most."""
        return self.scanner.harmonics.best(self.ratio, frequency_penalty(self.sampling.span) / 2)

    def lines(self, rows: IntArray, frequency: FloatArray) -> Lines:
        """Subtract a sinusoid from each of the rows, and fit the noise to what is left."""
        sinusoids, index = self.scanner.sinusoids(frequency), self.sampling.index(frequency)
        (log_ratio, energy, ratio), amounts = np.zeros((3, len(rows))), []
        for d, (part, fourier, fits) in enumerate(
            zip(self.parts, self._sums, self.noise, strict=True)
        ):
            score = np.vecdot(sinusoids.pairs, self._weighed[d][rows, None])
            coefficients = np.vecdot(sinusoids.covariance[d], score[:, None])
            line = (coefficients[:, None] @ sinusoids.fourier[d].view(float))[:, 0].view(complex)
            rest = part.sums(part.squares(fourier[rows] - line) * part.factor)
            beside = part.refits(rest, fits.levels[rows])
            log_ratio += fits.deviances[rows] - beside.deviances
            energy += np.sum(part.sums(part.squares(line) * part.factor) / beside.levels, axis=1)
            band = np.searchsorted(part.edges, index, "right") - 1
            level = np.sqrt(beside.levels[np.arange(len(rows)), band] * fits.levels[rows, band])
            ratio += np.vecdot(coefficients, score) / (2 * level * len(self.parts))
            amounts.append(beside.amounts)
        count = 2 * len(self.parts)
        log_ratio -= energy - variance_log_ratio(energy / count, count)
        if self.sampling.groups is not None:
            log_ratio = self.line_log_ratio(np.maximum(ratio, self.ratio[rows, index]))
        elif self.sampling.sparse:
            # There a line leaks into all ordinates, and Whittle's likelihood counts it too often.
            # The true ratio lies between the score, with the line in the noise, and Wald's.
            log_ratio = self.line_log_ratio(ratio)
        return Lines(frequency, log_ratio, amounts)

    def resonance(self, row: int, place: int, centre: float | None = None) -> Peak:
        """Fit the noise beside the peak at a place of the grid, and one of twice its width."""
        grid = self.scanner.grid
        centre = float(grid.centres[place] if centre is None else centre)
        half = float(grid.half_widths[place])
        halves = half, max(min(2 * half, centre / (2 * LOWEST_QUALITY), 0.5 - centre), half)
        log_ratio, variances, amounts = 0.0, [], []
        for part, power, fits, (starts, within, weight, peaks) in zip(
            self.parts,
            self._power,
            self.noise,
            self.scanner.peak_bands(centre, halves),
            strict=True,
        ):
            sums, level = np.add.reduceat(power[row], starts), fits.levels[row, within]
            shapes = np.concatenate([part.shapes.take(within, axis=1), peaks])
            fit = best_amounts(shapes, weight, sums, part.fixed[within], level, NEARLY_CONVERGED)
            log_ratio += band_deviance(level, weight, sums) - fit.deviance
            variances.append(fit.amounts[-2:])
            amounts.append(fit.amounts[:-2])
        share = np.sum(variances, axis=0) + 1e-300
        half = float(np.exp(np.log(halves) @ share / share.sum()))
        return Peak(centre, half, log_ratio * grid.boost[place], np.sum(variances, axis=1), amounts)

    def highest(self, values: Any, among: BoolArray | None = None) -> FloatArray:
        """Where each row peaks, between the ordinates. By default, among the allowed ones."""
        among = self.scanner.allowed if among is None else among
        tops = np.where(among, values, -1).argmax(axis=1, keepdims=True)
        tops = tops.clip(1, values.shape[1] - 2)
        return np.asarray(between_ordinates(values, tops)[:, 0] / self.sampling.size)

    def shortlisted_lines(
        self, least: float, *, ratios_only: bool = False
    ) -> tuple[IntArray, FloatArray]:
        """The rows and the frequencies of the best lines that might reach `least` once refitted.

        For the `ratios_only`, those that are too faint to move the noise are left out.
        """
        span, found = self.sampling.span, np.full((2, len(self.ratio)), np.nan)
        for frequencies, ratio in zip(found, (self.ratio, self.unfitted), strict=True):
            heights = (ratio * self.scanner.allowed).max(axis=1)
            rows = np.flatnonzero(self.line_log_ratio(heights) > _LINE_SHARE * least)
            if len(rows):
                frequencies[rows] = self.highest(ratio[rows])
            if ratios_only:  # The noise there rests on about as many values as the line has cycles.
                cycles = frequencies * min(span, len(self.sampling))
                frequencies[len(self.parts) * heights**2 < _NO_CHANGE * cycles] = np.nan
        found[1, np.abs(found[1] - found[0]) * span <= 0.5] = np.nan
        chosen = np.isfinite(found)
        return np.nonzero(chosen)[1], found[chosen]

    def shortlisted_resonances(
        self, least: float, *, ratios_only: bool = False
    ) -> Iterator[tuple[int, Peak]]:
        """Each row's best resonance and its best broad one, refitted, if they might reach `least`.

        For the `ratios_only`, those that are too sharp to move the noise are left out.
        """
        grid, log_ratios = self.scanner.grid, self.resonance_log_ratios
        broad = grid.broad[log_ratios[:, grid.broad].argmax(axis=1)]
        places = np.sort(np.column_stack([log_ratios.argmax(axis=1), broad]))
        quality = grid.centres[places] / (2 * grid.half_widths[places])
        needed = least * np.where(quality < BROAD, _BROAD_SHARE, _LINE_SHARE)
        chosen = np.take_along_axis(log_ratios, places, 1) > needed
        chosen &= (quality < _SHARP) | (not ratios_only)
        chosen[:, 1] &= places[:, 0] != places[:, 1]
        for row, place in zip(np.nonzero(chosen)[0].tolist(), places[chosen].tolist(), strict=True):
            yield row, self.resonance(row, place)
