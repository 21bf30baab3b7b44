"""Prediction intervals around any forecast, from a bootstrap under a fitted noise model."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from mcssa_framework._base.errors import InputError, ignore
from mcssa_framework._base.memory import require_memory
from mcssa_framework._base.parallel import chunks, single_threaded_blas
from mcssa_framework._base.random import Streams
from mcssa_framework._base.types import FloatArray
from mcssa_framework._components.null import Null
from mcssa_framework._engine.options import Plan
from mcssa_framework._engine.stages import fit_noise, prepare
from mcssa_framework._series import RegularSeries

Continuation: TypeAlias = Callable[[FloatArray], tuple[FloatArray, FloatArray]]
"""From a batch of records (count, D, N) to their fits (count, D, N) and forecasts (count, D, h)."""

_FIT, _PROBE, _DRAWS = range(3)
_BATCH_VALUES = 2**15  # A continuation may hold many arrays of this size, one a component.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Margins:
    """What to add to the forecast, (D, h), for the ends of the intervals."""

    lower: FloatArray
    upper: FloatArray
    parameters: dict[str, FloatArray]
    """Those of each channel's fitted noise."""


def prediction_margins(
    values: FloatArray,
    fitted: FloatArray,
    continuation: Continuation,
    plan: Plan,
    like: RegularSeries,
    confidence: float,
    streams: Streams,
    warn: Callable[[Warning], None],
) -> Margins:
    """Bootstrap the error with which `continuation` predicts future observations.

    `values` and their fit are (D, N), with NaN where there is no value. `plan.noise` is fitted
    to each channel's residual, on the time step of `like`. Each of `plan.n_surrogates` records
    is the fit plus new noise, which goes on into the future; it is fitted and continued afresh.

    A residual is smaller than the noise, of which the fit took a part, and its size is itself an
    estimate. Dividing each record's errors by the size of its own residual allows for both.
    """
    residuals, count = values - fitted, plan.n_surrogates
    with single_threaded_blas():
        future = continuation(np.where(np.isnan(values), np.nan, fitted)[None])[1][0]
        require_memory(
            16.0 * count * future.size,
            f"A bootstrap of {count:,} forecasts of {future.size:,} values",
            "Reduce steps or n_surrogates.",
        )
        size = _rms(residuals)
        noisy = np.flatnonzero(size > _ROUNDING * _rms(values))
        sources = {
            d: _Source.fit(residuals[d], plan, like, streams.child(_FIT, int(d)), warn)
            for d in noisy
        }
        mix = _correlator(residuals[noisy] / size[noisy])
        n, errors = values.shape[1], np.zeros((count, *future.shape))
        for rows in chunks(count, max(1, _BATCH_VALUES // values.size)) if sources else ():
            rng = streams.generator(_DRAWS, rows.start)
            noise = np.zeros((len(rows), len(values), n + future.shape[1]))
            draws = [source.draw(len(rows), n, future.shape[1], rng) for source in sources.values()]
            noise[:, noisy] = mix(np.stack(draws, axis=1) / size[noisy]) * size[noisy]
            records = np.where(np.isnan(values), np.nan, fitted + noise[..., :n])
            with np.errstate(over="ignore", invalid="ignore"):
                refitted, forecasts = continuation(records)
            if not np.isfinite(forecasts).all():
                raise InputError(
                    "The forecasts of simulated records overflow, so there are no intervals. "
                    "Give fewer steps, or leave weak components out."
                )
            error, own_size = future + noise[..., n:] - forecasts, _rms(records - refitted)
            scaled = [d for d, source in sources.items() if source.estimates_size]
            error[:, scaled] *= size[scaled] / own_size[:, scaled]
            errors[rows.start : rows.stop] = error
    # With these positions, a further draw falls between the quantiles as often as stated.
    tails = [(1 - confidence) / 2, (1 + confidence) / 2]
    lower, upper = np.quantile(errors, tails, axis=0, method="weibull")
    parameters: dict[str, FloatArray] = {}
    for d, source in sources.items():
        for name, value in source.null.parameters.items():
            parameters.setdefault(name, np.full(len(values), np.nan))[d] = value
    return Margins(lower, upper, parameters)


@dataclass(frozen=True)
class _Source:
    """The noise of one channel."""

    null: Null
    length: int
    estimates_size: bool
    """False where the model states the size of the noise, which then needs no correction."""

    @classmethod
    def fit(
        cls, residual: FloatArray, plan: Plan, like: RegularSeries, streams: Streams, warn: Any
    ) -> "_Source":
        span = np.flatnonzero(~np.isnan(residual))
        series = replace(like, values=residual[span[0] : span[-1] + 1])

        def fitted(factor: float, report: Any) -> tuple[Null, float]:
            context = plan.context(series, report)
            x = prepare(factor * series.values, context)
            null = fit_noise(plan, x, context, streams, streams.generator())
            return null, float(np.abs(null.simulate(4, streams.generator(_PROBE))).mean())

        (null, size), (_, larger) = fitted(1, warn), fitted(16, ignore)
        return cls(null, len(series.values), larger > 4 * size)

    def draw(self, count: int, n: int, steps: int, rng: np.random.Generator) -> FloatArray:
        """(count, n + steps). A model draws series of its own length only, so several are joined.

        The joins are kept away from the end of the record, across which the memory matters.
        """
        ahead = min(steps, self.length // 2)
        before = -(-(n + ahead) // self.length)
        pieces = before - (ahead - steps) // self.length
        joined = self.null.simulate(count * pieces, rng).reshape(count, -1)
        end = before * self.length - ahead
        return joined[:, end - n : end + steps]


def _rms(values: FloatArray) -> FloatArray:
    return np.asarray(np.sqrt(np.nanmean(values**2, axis=-1, keepdims=True)))


def _correlator(residuals: FloatArray) -> Callable[[FloatArray], FloatArray]:
    """Multiplication by the symmetric root of the residuals' correlation matrix."""
    rows = np.nan_to_num(residuals)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    patterns, strengths, _ = np.linalg.svd(rows, full_matrices=False)
    return lambda draws: (patterns * strengths) @ (patterns.T @ draws)
