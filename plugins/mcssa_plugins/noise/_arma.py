"""Autoregressive and moving-average noise.

The fit runs over partial autocorrelations, where the stationary, invertible models fill a box.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from types import SimpleNamespace
from typing import ClassVar, Literal

import numpy as np

from mcssa_framework import InputError, noise_from_autocovariance
from mcssa_framework.api import Context, FittedNoise, FloatArray, check_options, peak_robust_fit
from mcssa_plugins.noise._ar1 import red_process
from mcssa_plugins.noise._options import check_delta, known_scale

Coefficients = float | Sequence[float] | None
_LARGEST_PARTIAL = 0.995
_HIGHEST_ORDER = 20


@cache
def _statsmodels() -> SimpleNamespace:
    with warnings.catch_warnings():  # Importing it adds warning filters.
        from statsmodels.tsa.arima_process import arma_acovf
        from statsmodels.tsa.stattools import levinson_durbin_pacf, pacf_burg
    return SimpleNamespace(
        autocovariance=arma_acovf, from_partial=levinson_durbin_pacf, burg=pacf_burg
    )


@dataclass(frozen=True)
class _Process:
    """ARMA(p, q), where either polynomial may be known. `reported_p` pads phi with zeros."""

    p: int
    q: int
    phi: Coefficients = None
    theta: Coefficients = None
    reported_p: int = 0

    def bounds(self) -> dict[str, tuple[float, float]]:
        names = [f"ar{j}" for j in range(self.p if self.phi is None else 0)]
        names += [f"ma{j}" for j in range(self.q if self.theta is None else 0)]
        return dict.fromkeys(names, (-_LARGEST_PARTIAL, _LARGEST_PARTIAL))

    def _coefficients(self, partials: dict[str, float]) -> tuple[FloatArray, FloatArray]:
        def polynomial(known: Coefficients, prefix: str, sign: int) -> FloatArray:
            if known is not None:
                return np.atleast_1d(np.asarray(known, dtype=float))
            values = [value for name, value in partials.items() if name.startswith(prefix)]
            if len(values) > 1:
                values = _statsmodels().from_partial([1, *values])[0]
            coefficients: FloatArray = sign * np.array(values)
            return coefficients

        return polynomial(self.phi, "ar", 1), polynomial(self.theta, "ma", -1)

    def autocovariance(self, lag: FloatArray, **partials: float) -> FloatArray:
        phi, theta = self._coefficients(partials)
        count = max(len(lag), self.p + self.q + 2)
        covariance: FloatArray = _statsmodels().autocovariance(
            np.append(1, -phi), np.append(1, theta), count
        )
        return covariance[: len(lag)]

    def report(self, scale: float, **partials: float) -> dict[str, float]:
        phi, theta = self._coefficients(partials)
        phi = np.pad(phi, (0, max(self.reported_p - len(phi), 0)))
        return {
            **({"order": self.p} if self.reported_p else {}),
            **{f"phi{j}": value for j, value in enumerate(phi, 1)},
            **{f"theta{j}": value for j, value in enumerate(theta, 1)},
            "delta": scale,
        }

    def fit(
        self,
        model: "AR | ARMA",
        x: FloatArray,
        context: Context,
        rng: np.random.Generator,
        start: FloatArray | None = None,
    ) -> FittedNoise:
        return noise_from_autocovariance(
            self.autocovariance,
            self.bounds(),
            known=known_scale(model.delta),
            start=None if start is None else dict(zip(self.bounds(), start, strict=True)),
            fit=model.fit,
            matched=model.matched,
            name=type(model).__name__.lower(),
            report=self.report,
        ).fit_to(x, context, rng)


def _order(order: int | None, name: str, known: Coefficients, lowest: int) -> int | None:
    """The order that the options give, if they give one."""
    if order is not None and not lowest <= order <= _HIGHEST_ORDER:
        raise InputError(f"{name} must be from {lowest} to {_HIGHEST_ORDER}, not {order}.")
    if known is not None and order not in (None, np.size(known)):
        raise InputError(
            f"{name} is {order}, but {np.size(known)} coefficients are given. Leave it out."
        )
    return order if known is None else int(np.size(known))


def _check_stationary(phi: Coefficients) -> None:
    if (
        phi is not None
        and np.abs(np.roots(np.append(1, np.negative(phi)))).max(initial=0) > 1 - 1e-9
    ):
        raise InputError(
            f"phi = {phi} is not stationary: the roots of 1 - phi1 z - phi2 z^2 - ... must lie "
            "outside the unit circle. For a random walk, test the series' differences."
        )


@dataclass(frozen=True, kw_only=True)
class AR:
    """Autoregressive noise: x[n] = phi1 x[n - 1] + phi2 x[n - 2] + ... + delta e[n].

    From order 2 it can have a broad spectral peak, which then belongs to the null.

    Parameters
    ----------
    order : int, optional
        Chosen by BIC, on the series without its strongest sinusoids, unless given.
    max_order : int
        The highest order that BIC may choose.
    phi : list of float, optional
        Known coefficients, as in ``ar:phi=[0.6,-0.3],delta=1``.
    delta, fit, matched
        As for `ar1`.
    """

    order: int | None = None
    max_order: int = 5
    phi: Coefficients = None
    delta: float | None = None
    fit: Literal["robust", "ml"] = "robust"
    matched: bool = True

    alternatives: ClassVar[tuple[str, ...]] = ("arma", "arfima:ar=true")

    def __post_init__(self) -> None:
        check_options(self)
        _order(self.max_order, "max_order", None, 1)
        if _order(self.order, "order", self.phi, 1) is not None and self.max_order != AR.max_order:
            raise InputError("max_order has no effect when the order is given. Leave it out.")
        _check_stationary(self.phi)
        check_delta(self.delta, phi=self.phi)

    def fit_to(self, x: FloatArray, context: Context, rng: np.random.Generator) -> FittedNoise:
        if self.phi is not None:
            return _Process(int(np.size(self.phi)), 0, self.phi).fit(self, x, context, rng)
        rest = x[None] / np.sqrt(np.mean(x * x))
        if self.fit == "robust":
            rest = peak_robust_fit(rest, red_process(context), context.prepare).residuals
        n = int(context.prepare.observed.sum())
        highest = self.order or max(1, min(self.max_order, n // 10))
        partials = np.zeros(highest)
        with np.errstate(all="ignore"):  # A series without noise runs out of variance.
            found = _statsmodels().burg(rest[0], min(highest, n // 2), demean=False)[0][1:]
        partials[: len(found)] = np.clip(np.nan_to_num(found), -0.99, 0.99)
        bic = np.cumsum(n * np.log(1 - partials**2) + np.log(n))
        order = self.order or int(bic.argmin()) + 1
        process = _Process(order, 0, reported_p=0 if self.order else self.max_order)
        return process.fit(self, x, context, rng, partials[:order])


@dataclass(frozen=True, kw_only=True)
class ARMA:
    """Autoregressive moving-average noise. The default orders cover red plus white noise.

    x[n] = phi1 x[n - 1] + ... + delta (e[n] + theta1 e[n - 1] + ...).

    Parameters
    ----------
    p, q : int, optional
        The autoregressive and moving-average orders: 1 each, unless coefficients are given.
    phi, theta : float or list of float, optional
        Known coefficients, as in ``arma:phi=0.8,theta=-0.4,delta=1``.
    delta, fit, matched
        As for `ar1`.
    """

    p: int | None = None
    q: int | None = None
    phi: Coefficients = None
    theta: Coefficients = None
    delta: float | None = None
    fit: Literal["robust", "ml"] = "robust"
    matched: bool = True

    alternatives: ClassVar[tuple[str, ...]] = ("arfima:ar=true", "ar", "arma:p=2,q=2")

    def __post_init__(self) -> None:
        check_options(self)
        _check_stationary(self.phi)
        process = self._process()
        check_delta(
            self.delta, phi=self.phi if process.p else 0, theta=self.theta if process.q else 0
        )

    def _process(self) -> _Process:
        p, q = _order(self.p, "p", self.phi, 0), _order(self.q, "q", self.theta, 0)
        return _Process(1 if p is None else p, 1 if q is None else q, self.phi, self.theta)

    def fit_to(self, x: FloatArray, context: Context, rng: np.random.Generator) -> FittedNoise:
        return self._process().fit(self, x, context, rng)
