"""The likelihood ratio of the best oscillation near each vector's frequency."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from mcssa_framework import _compiled
from mcssa_framework._base.errors import InputError
from mcssa_framework._base.types import BoolArray, FloatArray, IntArray
from mcssa_framework._components.authoring.peak_free import PeakFreeNoise
from mcssa_framework._components.context import Context
from mcssa_framework._components.factors import FactorNoise
from mcssa_framework._components.null import Null
from mcssa_framework._components.protocols import DrawingMeasure, Measure
from mcssa_framework._model.hypotheses import Hypotheses
from mcssa_framework._model.named import named_log_ratios
from mcssa_framework._model.penalties import frequency_penalty
from mcssa_framework._model.record import dither
from mcssa_framework._model.sampling import VERY_SHORT, Sampling
from mcssa_framework._model.scan import Scan, Scanner, between_ordinates
from mcssa_framework._model.short_lines import exact_frequencies, exact_log_ratios
from mcssa_framework._model.weights import USUAL, SearchWeights
from mcssa_framework._model.whittle import Whittle
from mcssa_framework._numerics.vectors import Vectors

_WORKING_VALUES = 2**16
_SHAPE_VALUES, _MOST_SHAPES = 1000, 6  # A short record has more peaks tried as whole shapes.
_FEWEST_ROWS = 2  # With fewer, the steps that serve all rows at once take much longer.


def likelihood_ratios(vectors: Vectors, null: Null, context: Context) -> Measure:
    """Twice the log-likelihood ratio of the best oscillation nearest to each vector's frequency.

    That is a line, a resonance or a family of harmonics within `context.band`; a family pays a
    penalty for each member. The noise of `fit_peak_free` is fitted anew to each series, with and
    without the oscillation. Of any other null, only the size is. It serves channels too.

    In the search of `analyse`, each log ratio is raised by twice the logarithm of its frequency's
    weight. If `context.named` holds periods, it is that of a line or a resonance at each.
    """
    parts, series_of = _likelihoods(null, context)
    sampling, (low, high) = parts[0].sampling, context.searched or context.band
    names = sampling.step * np.array(context.named)
    scanner = Scanner(parts, (low * sampling.step, high * sampling.step), names.ravel().tolist())
    if not (scanner.allowed.any() or scanner.wide or context.named):
        raise InputError(
            "The band holds no period that can be tested. A period must fit into the record twice, "
            "span more than two steps between its real values, and not have been filtered out. "
            "Widen band (--band)."
        )
    noises = _peak_free(null)
    inside = (vectors.frequency >= low) & (vectors.frequency <= high)
    ranges = Hypotheses.of_vectors(vectors.frequency, inside | ~inside.any(), None)
    starts, of_vector = np.unique(ranges.low * sampling.step, return_inverse=True)
    if context.named:
        lows = Hypotheses.of_names(vectors.frequency, context.named).low * sampling.step
        of_vector = np.argmax(lows[:, None] == names[:, 0], axis=1)
    # What the best line gains in about one record of noise in four. What cannot come near that is
    # not worth refitting.
    least = max(frequency_penalty(2 * scanner.allowed.mean() * sampling.span + 1), 2)

    def cell(frequency: FloatArray | float) -> IntArray:
        return np.asarray(np.searchsorted(starts, frequency, "right") - 1)

    weights = SearchWeights.of(sampling, scanner.band)

    def bonus(frequency: Any) -> Any:
        return weights.bonus(frequency) if context.searched else 0.0 * frequency

    of_lines = _maxima(
        cell(sampling.frequency), len(starts), bonus(sampling.frequency) * scanner.allowed
    )
    centres = scanner.grid.centres
    of_resonances = _maxima(cell(centres), len(starts), bonus(centres) * scanner.grid.usable)
    wide, n_shapes = scanner.wide, int(np.clip(_SHAPE_VALUES // len(sampling), 1, _MOST_SHAPES))

    def searched(batch: FloatArray, energy: FloatArray) -> FloatArray:
        scan = Scan(scanner, batch)
        best = usual(scan, energy) if scanner.allowed.any() else np.zeros((len(batch), len(starts)))
        if wide is not None:
            tops = _highest(scan.wide_ratio, wide.allowed, n_shapes)
            frequency = tops * (wide.stretch / wide.sampling.size)
            beyond = scan.shape_log_ratios(frequency, energy) + bonus(frequency)
            last = cell(USUAL)
            best[:, last] = np.maximum(best[:, last], beyond.max(axis=1))
        return np.asarray(best[:, of_vector])

    def spread_out(scan: Scan) -> FloatArray:
        """The best resonance or family in each cell, beside a fixed noise."""
        best = of_resonances(scan.resonance_log_ratios)
        log_ratio, frequency, _ = scan.families
        log_ratio = np.where(log_ratio > 0, log_ratio + bonus(frequency), 0)
        np.maximum.at(best, (np.arange(len(best))[:, None], cell(frequency)), log_ratio)
        return best

    def usual(scan: Scan, energy: FloatArray) -> FloatArray:
        rows = np.arange(len(energy))
        best = of_lines(scan.line_log_ratio(scan.ratio * scanner.allowed))
        best = np.maximum(best, spread_out(scan))
        if sampling.sparse:
            frequency = _highest(scan.ratio, scanner.allowed, n_shapes) / sampling.size
            log_ratio = scan.shape_log_ratios(frequency, energy) + bonus(frequency)
            np.maximum.at(best, (rows[:, None], cell(frequency)), log_ratio)
        if parts[0].family is not None:
            some, frequency = scan.shortlisted_lines(least, ratios_only=True)
            if len(some):
                log_ratio = scan.lines(some, frequency).log_ratio + bonus(frequency)
                np.maximum.at(best, (some, cell(frequency)), log_ratio)
            if peaks := list(scan.shortlisted_resonances(least, ratios_only=True)):
                found = [(row, peak.frequency, peak.log_ratio) for row, peak in peaks]
                some, frequency, log_ratio = map(np.array, zip(*found, strict=True))
                np.maximum.at(best, (some, cell(frequency)), log_ratio + bonus(frequency))
        return best

    def at_names(batch: FloatArray, energy: FloatArray) -> FloatArray:
        scan = Scan(scanner, batch)
        by_name = np.column_stack([named_log_ratios(scan, name) for name in names])
        return np.asarray(by_name[:, of_vector])

    def of_weighed(series: FloatArray, energy: FloatArray) -> FloatArray:
        size = max(_WORKING_VALUES // int((wide.sampling if wide else sampling).span), _FEWEST_ROWS)
        of = at_names if context.named else searched
        pieces = (slice(k, k + size) for k in range(0, len(series), size))
        return np.concatenate([of(series[piece], energy[piece]) for piece in pieces])

    def measure(batch: FloatArray) -> FloatArray:
        weighed = scanner.weighed(series := series_of(batch))
        return of_weighed(weighed, np.vecdot(weighed, series))

    def of_surrogates(count: int, rng: np.random.Generator) -> FloatArray:
        """Each gets a fit of its own here, so none needs to be matched to the record's."""
        if isinstance(null.fitted, FactorNoise):
            draws = null.fitted.joined([noise.unmatched(count, rng) for noise in noises])
            return measure(context.prepare(draws))
        return of_weighed(*(each[:, None] for each in noises[0].weighed_draws(count, rng)))

    if len(noises) != 1 or not (tried := exact_frequencies(noises[0].fit, scanner, names)):
        return DrawingMeasure(measure, of_surrogates) if noises else measure

    lines, owner = np.concatenate(tried), np.repeat(range(len(tried)), list(map(len, tried)))
    cells, count = (owner, len(names)) if context.named else (cell(lines), len(starts))
    exact, of_exact = exact_log_ratios(noises[0].fit, lines), _maxima(cells, count, bonus(lines))

    def of_short(batch: FloatArray) -> FloatArray:
        """A short record's lines get their exact log ratio. At a name, nothing else is tried."""
        series = series_of(batch)
        best = of_exact(exact(series[:, 0]))
        if not context.named and sampling.n_times > VERY_SHORT:
            best = np.maximum(best, spread_out(Scan(scanner, scanner.weighed(series))))
        return np.asarray(best[:, of_vector])

    return DrawingMeasure(of_short, lambda count, rng: of_short(noises[0].unmatched(count, rng)))


def _highest(ratios: Any, allowed: BoolArray, count: int) -> FloatArray:
    """In each row, the place of the highest ordinate in each of `count` parts of those allowed."""
    first, last = np.flatnonzero(allowed)[[0, -1]].clip(1, len(allowed) - 2)
    edges = np.unique(np.geomspace(first, last + 1, count + 1).round().astype(int))
    tops = [start + ratios[:, start:stop].argmax(axis=1) for start, stop in pairwise(edges)]
    return np.asarray(between_ordinates(ratios, np.transpose(tops)))


def _maxima(cells: IntArray, count: int, bonus: FloatArray) -> Callable[[Any], FloatArray]:
    """From rows of values, which lie in these cells, to the largest in each of `count` cells.

    Each value is first raised by its `bonus`. An empty cell gets 0.
    """
    lowest, raised = np.zeros(count), bonus.astype(np.float32)
    lowest[cells] = -np.inf

    def maxima(values: Any) -> FloatArray:
        best = np.tile(lowest, (len(values), 1))
        _compiled.ordinates.raise_to(best, np.ascontiguousarray(values, np.float32), raised, cells)
        return best

    return maxima


def _peak_free(null: Null) -> list[PeakFreeNoise]:
    """The noise of each independent series, if that is of this kind."""
    nulls = null.fitted.nulls if isinstance(null.fitted, FactorNoise) else [null]
    return [null.fitted for null in nulls if isinstance(null.fitted, PeakFreeNoise)]


def _likelihoods(
    null: Null, context: Context
) -> tuple[list[Whittle], Callable[[FloatArray], FloatArray]]:
    """Each independent series' likelihood; and the map from a batch to their observed values."""
    observed, fitted = context.prepare.observed, null.fitted
    unmix = fitted.unmix if isinstance(fitted, FactorNoise) else np.ones((1, 1))

    def as_series(batch: FloatArray) -> FloatArray:
        return batch.reshape(len(batch), -1, context.n)[..., observed]

    if noises := _peak_free(null):
        unmix = unmix / np.array([[noise.size] for noise in noises])
        trace = dither(1, int(observed.sum()))  # As each noise was fitted.
        return [noise.whittle for noise in noises], lambda batch: unmix @ as_series(batch) + trace
    sampling = Sampling.of(context.prepare)
    ones = np.ones(len(sampling.frequency))
    white = Whittle(
        sampling, lambda x: x, len(sampling) * ones, lambda _: len(sampling) * ones, ones
    )
    return [white] * null.n_channels, lambda batch: as_series(null.whiten(batch))
