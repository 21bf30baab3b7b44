"""The peak-robust fit: a signal must not hide itself by inflating the noise."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol, TypeAlias

import numpy as np

from mcssa_framework._base.types import FloatArray, IntArray
from mcssa_framework._numerics.lines import (
    STRONG,
    highest_peak,
    subtract_at,
    subtract_lines,
)
from mcssa_framework._numerics.preparation import Preparation

# Fewer cycles than this in the whole record cannot be told from the noise's own persistence.
_FEWEST_CYCLES = 2.0
_EDGE = 0.4  # In Fourier bins. Nearer to the frequency 0.5, a sinusoid has only one direction.
_VALUES_PER_LINE = 12  # A line takes three numbers from the data; most must be left to the noise.
_MOST_LINES = 24
# By how much more than log(n) a notable line raises the log-likelihood. Pure noise has one in about
# one series of ten.
_NOTABLE = 3.0
_ALTERNATING = -0.6  # A lag-one correlation.
_NYQUIST_TERMS = 12
_NOISELESS = 1e-7

_Shortcut: TypeAlias = Callable[..., FloatArray] | None


class Estimator(Protocol):
    """Fits a noise model to many series at once.

    It may also have `estimate_without(batch, estimates, frequency, transform)`: the estimates that
    centred series without gaps would have once each had lost its sinusoid at `frequency`.
    `transform` is the Fourier transform there of each series whitened with its `estimates`.
    """

    def estimate(self, batch: FloatArray) -> FloatArray:
        """Return one row of estimates a series, ending in the innovations' standard deviation."""

    def whiten(self, batch: FloatArray, estimates: FloatArray) -> FloatArray:
        """Whiten (..., count, n), each series with its row of `estimates`, up to a factor."""


@dataclass(frozen=True, kw_only=True)
class RobustFit:
    """The result of `peak_robust_fit`, with one row for each series."""

    estimates: FloatArray
    residuals: FloatArray
    """The series without the lines that were subtracted."""
    cleaned: FloatArray
    """The series without only those lines that noise could not have made."""
    n_peaks: IntArray
    """How many more lines `residuals` has lost than `cleaned`."""


def peak_robust_fit(batch: FloatArray, estimator: Estimator, prepare: Preparation) -> RobustFit:
    """Fit prepared series of order 1, after subtracting their sinusoids.

    The highest peak is subtracted and the series refitted, until that peak was an ordinary one.
    So each series loses one ordinary peak, whether or not it holds a signal as well.
    """
    return _fit(batch, estimator, prepare, None)


def peak_robust_estimates(
    batch: FloatArray, estimator: Estimator, prepare: Preparation
) -> FloatArray:
    """The estimates of `peak_robust_fit` alone, which is all that surrogates need.

    That is faster if the estimator has `estimate_without`, since few residuals are then formed.
    """
    shortcut = getattr(estimator, "estimate_without", None) if prepare.only_mean else None
    return _fit(batch, estimator, prepare, shortcut).estimates


def _fit(
    batch: FloatArray, estimator: Estimator, prepare: Preparation, shortcut: _Shortcut
) -> RobustFit:
    """Make the peak-robust fit. With a `shortcut`, only its estimates are complete."""
    fit, strong, squares = _subtract_peaks(batch, estimator, prepare, shortcut)
    if not len(rows := np.flatnonzero(strong)):
        return fit
    fit = replace(fit, residuals=fit.residuals.copy(), cleaned=batch.copy())
    found = np.empty((len(rows), 0))

    def whiten(some: IntArray, waves: FloatArray) -> FloatArray:
        white = estimator.whiten(waves, fit.estimates[some])
        # The estimates have taken such a line for noise.
        hidden = strong[some, None] > 0.5 - 2 / batch.shape[1]
        return np.where(hidden, waves, white) if hidden.any() else white

    while len(rows) and found.shape[1] < _room_for_lines(prepare):
        # A strong line needs an exact frequency, or its remains stay strong. The others are fitted
        # again unless it hardly leaks into them, which falls as the square of the distance.
        new = strong[rows, None]
        if prepare.complete and np.all(((found - new) * batch.shape[1]) ** 2 > squares[rows, None]):
            new, cleaned = subtract_lines(fit.cleaned, rows, new, whiten, prepare)
            found = np.hstack([found, new])
        else:
            found, cleaned = subtract_lines(batch, rows, np.hstack([found, new]), whiten, prepare)
        size = cleaned.std(axis=1, keepdims=True)
        noisy = size[:, 0] >= _NOISELESS
        fit.estimates[rows[~noisy], -1] = _NOISELESS
        if not noisy.any():
            break
        rows, found, cleaned, size = rows[noisy], found[noisy], cleaned[noisy], size[noisy]
        rest, strong[rows], squares[rows] = _subtract_peaks(
            cleaned / size, estimator, prepare, None
        )
        rest.estimates[:, -1:] *= size
        fit.residuals[rows], fit.cleaned[rows] = size * rest.residuals, cleaned
        fit.estimates[rows], fit.n_peaks[rows] = rest.estimates, rest.n_peaks
        rows, found = rows[strong[rows] > 0], found[strong[rows] > 0]
    return fit


def _room_for_lines(prepare: Preparation) -> int:
    free = np.count_nonzero(prepare.observed) - prepare.n_regressors
    return min(int(free) // _VALUES_PER_LINE, _MOST_LINES)


def _without_nyquist(batch: FloatArray, prepare: Preparation, most: int) -> tuple[FloatArray, int]:
    """Regress out an alternation of slowly changing size: any line within two bins of 0.5."""
    n, n_terms = batch.shape[1], min(most, _NYQUIST_TERMS)
    terms = prepare(prepare.polynomials(n_terms - 1) * (-1.0) ** np.arange(n))
    rest: FloatArray = batch - np.linalg.lstsq(terms.T, batch.T, rcond=1e-8)[0].T @ terms
    return rest, n_terms


def _subtract_peaks(
    batch: FloatArray, estimator: Estimator, prepare: Preparation, shortcut: _Shortcut
) -> tuple[RobustFit, FloatArray, FloatArray]:
    """Subtract peaks short of a strong line.

    Returns the fit; that line's frequency, or 0; and its sum of squares in units of the noise.
    """
    n, n_observed = batch.shape[1], np.count_nonzero(prepare.observed)
    estimates, n_peaks = estimator.estimate(batch), np.zeros(len(batch), np.intp)
    fit = RobustFit(estimates=estimates, residuals=batch, cleaned=batch, n_peaks=n_peaks)
    rows, strong, squares = np.arange(len(batch)), np.zeros(len(batch)), np.full(len(batch), np.inf)

    def gain(before: FloatArray, after: FloatArray) -> FloatArray:
        beyond: FloatArray = n_observed * np.log(before[:, -1] / after[:, -1]) - np.log(n)
        return beyond

    # A strong cycle of about two steps passes for noise with phi near -1, and whitening erases it.
    alternating = np.vecdot(batch[:, 1:], batch[:, :-1]) < _ALTERNATING * np.vecdot(batch, batch)
    if alternating.any() and (room := _room_for_lines(prepare)):
        rest, n_terms = _without_nyquist(batch[alternating], prepare, 3 * room)
        found = gain(fit.estimates[alternating], estimator.estimate(rest)) > STRONG + n_terms
        strong[alternating] = np.where(found, highest_peak(batch[alternating]).frequency, 0)

    for turn in range(_room_for_lines(prepare)):
        before = fit.estimates[rows]
        white = estimator.whiten(batch.astype(np.float32), before)  # Ample to find a peak.
        frequency, transform, *_ = highest_peak(white, _FEWEST_CYCLES / n, 0.5 - _EDGE / n)
        if shortcut and not turn:  # Most noise needs no second turn, and so no residuals.
            fit.estimates[rows] = after = shortcut(batch, before, frequency, transform)
            if not (onward := gain(before, after) > _NOTABLE).any():
                break
            rows, batch, white = rows[onward], batch[onward], white[onward]
            before, frequency = before[onward], frequency[onward]
        whiten = partial(estimator.whiten, estimates=before)
        batch = subtract_at(frequency, batch, white, whiten, prepare)
        fit.estimates[rows] = after = estimator.estimate(batch)
        n_peaks[rows] += 1
        if len(batch) == len(fit.residuals):
            fit = replace(fit, residuals=batch)
        elif not shortcut:
            fit.residuals[rows] = batch
        gained = gain(before, after)
        is_new = (gained > STRONG) & (strong[rows] == 0)
        strong[rows[is_new]] = frequency[is_new]
        squares[rows[is_new]] = n_observed * ((before[:, -1] / after[:, -1])[is_new] ** 2 - 1)
        onward = (gained > _NOTABLE) & (strong[rows] == 0)
        if not onward.any():
            break
        rows, batch = rows[onward], batch[onward]
    return fit, strong, squares
