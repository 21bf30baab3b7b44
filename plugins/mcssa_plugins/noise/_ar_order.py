"""The order of an autoregression, in a series that may hold sinusoids and gaps."""

from dataclasses import replace
from typing import Any

import numpy as np

from mcssa_framework import noise_from_autocovariance
from mcssa_framework.api import Context, FloatArray, peak_robust_fit
from mcssa_plugins.noise._ar1 import red_process
from mcssa_plugins.noise._arma_process import Process, statsmodels

_AIC_PENALTY = 2.0
Fit = tuple[float, FloatArray]
"""Minus twice the log-likelihood, and the partial autocorrelations."""


def choose_order(
    x: FloatArray,
    highest: int,
    robust: bool,
    free: bool,
    context: Context,
    rng: np.random.Generator,
) -> FloatArray:
    """Partial autocorrelations to start the fit from: `highest` of them, unless that is `free`."""
    n, x = int(context.prepare.observed.sum()), x / np.sqrt(np.mean(x * x))
    readings = [(x, 0)]
    if robust:
        fit = peak_robust_fit(x[None], red_process(context), context.prepare)
        readings = [(fit.residuals[0], int(fit.n_peaks[0]))]
        # Against red noise, a broad peak passes for several lines. Too low an order would then
        # make false cycles of them, so they must explain more than a higher order does.
        if fit.n_peaks[0] > 1:
            readings.append((fit.cleaned[0], 0))
    if not free:
        return _burg(readings[0][0], highest, n)[-1][1]
    ladders = [
        (_burg(y, highest, n) if context.prepare.complete else _whittle(y, highest, context, rng))
        for y, _ in readings
    ]
    _, reading, best = min(
        (deviance + (len(partials) + 3 * readings[i][1]) * np.log(n), i, len(partials) - 1)
        for i, ladder in enumerate(ladders)
        for deviance, partials in ladder
    )
    # A lag that BIC just leaves out makes false cycles, while a needless one costs little power.
    ladder = ladders[reading]
    while best + 1 < len(ladder) and ladder[best][0] - ladder[best + 1][0] > _AIC_PENALTY:
        best += 1
    return ladder[best][1]


def _burg(x: FloatArray, highest: int, n: int) -> list[Fit]:
    partials = np.zeros(highest)
    with np.errstate(all="ignore"):  # A series without noise runs out of variance.
        found = statsmodels().burg(x, min(highest, n // 2), demean=False)[0][1:]
        partials[: len(found)] = np.clip(np.nan_to_num(found), -0.99, 0.99)
        deviances = n * np.log(np.mean(x * x) * np.cumprod(1 - partials**2))
    return [(deviance, partials[:order]) for order, deviance in enumerate(deviances, 1)]


def _whittle(x: FloatArray, highest: int, context: Context, rng: np.random.Generator) -> list[Fit]:
    """Slower, but Burg's recursion would take the straight lines across the gaps for data."""
    quiet = replace(context, warn=lambda warning: None)
    fits: list[Fit] = []
    partials: dict[str, float] = {}
    for order in range(1, highest + 1):
        process = Process(order, 0)
        start = dict.fromkeys(process.bounds(), 0.0) | partials
        model = noise_from_autocovariance(
            process.autocovariance, process.bounds(), start=start, fit="ml", matched=False
        )
        fitted: Any = model.fit_to(x, quiet, rng)
        partials = {name: fitted.parameters[name] for name in start}
        fits.append((-2 * fitted.log_likelihood, np.array(list(partials.values()))))
    return fits
