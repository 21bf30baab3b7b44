"""The likelihood ratio of the best oscillation near each vector's frequency."""

from collections.abc import Callable

import numpy as np

from mcssa_framework._base.errors import InputError
from mcssa_framework._base.types import FloatArray, IntArray
from mcssa_framework._components.authoring.peak_free import PeakFreeNoise
from mcssa_framework._components.context import Context
from mcssa_framework._components.factors import FactorNoise
from mcssa_framework._components.null import Null
from mcssa_framework._components.protocols import Measure
from mcssa_framework._numerics.model import prices
from mcssa_framework._numerics.model.named import named_gains
from mcssa_framework._numerics.model.parts import dither
from mcssa_framework._numerics.model.sampling import Sampling
from mcssa_framework._numerics.model.scan import Scan, Scanner
from mcssa_framework._numerics.model.whittle import Whittle
from mcssa_framework._numerics.vectors import Vectors

_WORKING_VALUES = 2**16


def likelihood_ratios(vectors: Vectors, null: Null, context: Context) -> Measure:
    """Twice the log-likelihood ratio of the best oscillation nearest to each vector's frequency.

    That is a line, a resonance or a family of harmonics within `context.band`; a family pays a
    price for each member. The noise of `fit_peak_free` is fitted anew to each series, with and
    without the oscillation. Of any other null, only the size is. It serves channels too.

    If `context.named` holds periods, it is that of a line or a resonance at each.
    """
    parts, series_of = _likelihoods(null, context)
    sampling, (low, high) = parts[0].sampling, context.band
    names = sampling.step * np.array(context.named)
    scanner = Scanner(parts, (low * sampling.step, high * sampling.step), names.ravel().tolist())
    if not scanner.allowed.any():
        raise InputError(
            "The band holds no period that can be tested. A period must fit into the record twice, "
            "span more than two steps between its real values, and not have been filtered out. "
            "Widen band (--band)."
        )
    distinct, of_vector = np.unique(vectors.frequency * sampling.step, return_inverse=True)
    inside = np.flatnonzero((distinct >= scanner.band[0]) & (distinct <= scanner.band[1]))
    inside = inside if len(inside) else np.arange(len(distinct))
    borders = (distinct[inside][1:] + distinct[inside][:-1]) / 2
    # About the largest gain of a line in noise. What cannot come near it is not worth refitting.
    least = max(prices.frequency_price(scanner.allowed.mean() * sampling.span / 2 + 1), 2)

    cells_of: dict[float, tuple[IntArray, IntArray]] = {}

    def cell(frequency: FloatArray | float) -> IntArray:
        return np.asarray(inside[np.searchsorted(borders, frequency)])

    def gains(batch: FloatArray) -> FloatArray:
        scan, best = Scan(scanner, batch), np.zeros((len(batch), len(distinct)))

        def enter(key: float, frequency: FloatArray, values: FloatArray) -> None:
            if key not in cells_of:
                cells_of[key] = np.unique(cell(frequency), return_index=True)
            cells, starts = cells_of[key]
            best[:, cells] = np.maximum(best[:, cells], np.maximum.reduceat(values, starts, axis=1))

        enter(0, sampling.frequency, scan.ratio * scanner.allowed)
        best[:] = scan.line_gain(best)
        for level in scan.levels:
            enter(level.half_width, level.centres, level.gains)
        gain, frequency, _ = scan.families
        np.maximum.at(best, (np.arange(len(batch)), cell(frequency)), gain)
        for row in range(len(batch)) if parts[0].family is not None else ():
            for peak in scan.peaks(row, least, gains_only=True):
                at = row, cell(peak.frequency)
                best[at] = max(best[at], peak.gain)
        return best[:, of_vector]

    def at_names(batch: FloatArray) -> FloatArray:
        scan = Scan(scanner, batch)
        nearest = np.abs(np.clip(distinct[:, None], *names.T) - distinct[:, None]).argmin(axis=1)
        return np.column_stack([named_gains(scan, name) for name in names])[:, nearest[of_vector]]

    def measure(batch: FloatArray) -> FloatArray:
        series = scanner.weighed(series_of(batch))
        size, of = (
            max(_WORKING_VALUES // int(sampling.span), 1),
            at_names if context.named else gains,
        )
        return np.concatenate([of(series[k : k + size]) for k in range(0, len(series), size)])

    return measure


def _likelihoods(
    null: Null, context: Context
) -> tuple[list[Whittle], Callable[[FloatArray], FloatArray]]:
    """One for each independent series; and the map from a batch to their observed values."""
    observed, fitted = context.prepare.observed, null.fitted
    unmix, each = np.ones((1, 1)), [fitted]
    if isinstance(fitted, FactorNoise):
        unmix, each = fitted.unmix, [factor.fitted for factor in fitted.nulls]

    def as_series(batch: FloatArray) -> FloatArray:
        return batch.reshape(len(batch), -1, context.n)[..., observed]

    if own := [noise for noise in each if isinstance(noise, PeakFreeNoise)]:
        unmix = unmix / np.array([[noise.size] for noise in own])
        trace = dither(1, int(observed.sum()))  # As each noise was fitted.
        return [noise.whittle for noise in own], lambda batch: unmix @ as_series(batch) + trace
    sampling = Sampling.of(context.prepare)
    ones = np.ones(len(sampling.frequency))
    white = Whittle(sampling, lambda white: white, len(sampling) * ones, len(sampling) * ones, ones)
    return [white] * null.n_channels, lambda batch: as_series(null.whiten(batch))
