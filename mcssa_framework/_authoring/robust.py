"""The peak-robust fit: a signal must not hide itself by inflating the noise."""

from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from mcssa_framework._numerics.lines import fit_lines, subtract_strongest
from mcssa_framework._preparation import Preparation
from mcssa_framework._types import FloatArray

ORDINARY_LINES = 2
# Fewer cycles than this in the whole record cannot be told from the noise's own persistence.
FEWEST_CYCLES = 2.0
_VALUES_PER_LINE = 12  # A line takes three numbers from the data; most must be left to the noise.
_MOST_LINES = 24
# A line is strong when it raises the log-likelihood by log(n) and this much more, which pure
# noise does in well under one series of a thousand.
_STRONG = 9.0
_NOISELESS = 1e-7


class Estimator(Protocol):
    """Fits a noise model to many series at once."""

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


def peak_robust_fit(batch: FloatArray, estimator: Estimator, prepare: Preparation) -> RobustFit:
    """Fit prepared series of order 1, after subtracting their sinusoids.

    Every line far beyond what noise gives is subtracted, and then the two highest peaks that are
    left, refitting each time.
    """
    estimates, residuals, strong = _without_ordinary_lines(batch, estimator, prepare)
    for row in np.flatnonzero(strong.any(axis=1)):
        estimates[row], residuals[row] = _without_strong_lines(
            batch[row], estimates[row], strong[row], estimator, prepare
        )
    return RobustFit(estimates=estimates, residuals=residuals)


def _room_for_lines(prepare: Preparation) -> int:
    free = np.count_nonzero(prepare.observed) - prepare.n_regressors
    return min(int(free) // _VALUES_PER_LINE, _MOST_LINES)


def _without_ordinary_lines(
    batch: FloatArray, estimator: Estimator, prepare: Preparation
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Also returns the frequencies of the lines that proved strong, and 0 for the others."""
    n, n_observed = batch.shape[1], np.count_nonzero(prepare.observed)
    threshold = np.exp((np.log(n) + _STRONG) / n_observed)
    estimates = estimator.estimate(batch)
    strong = np.zeros((len(batch), min(ORDINARY_LINES, _room_for_lines(prepare))))
    for line in range(strong.shape[1]):
        whiten = partial(estimator.whiten, estimates=estimates)
        batch, frequency = subtract_strongest(batch, whiten, prepare, FEWEST_CYCLES / n)
        before, estimates = estimates[:, -1], estimator.estimate(batch)
        strong[:, line] = np.where(before > threshold * estimates[:, -1], frequency, 0)
    return estimates, batch, strong


def _without_strong_lines(
    x: FloatArray,
    estimates: FloatArray,
    strong: FloatArray,
    estimator: Estimator,
    prepare: Preparation,
) -> tuple[FloatArray, FloatArray]:
    """Strong lines need exact frequencies and a joint fit, or their remains would stay strong."""
    found: list[float] = []
    while strong.any() and len(found) < _room_for_lines(prepare):
        whiten = partial(estimator.whiten, estimates=estimates[None])
        lines = fit_lines(x, [*found, strong[strong > 0][0]], whiten, prepare)
        found, size = list(lines.frequency), lines.residual.std()
        if size < _NOISELESS:
            return np.append(estimates[:-1], _NOISELESS), lines.residual
        (estimates,), (residual,), (strong,) = _without_ordinary_lines(
            lines.residual[None] / size, estimator, prepare
        )
        estimates[-1] *= size
        residual *= size
    return estimates, residual
