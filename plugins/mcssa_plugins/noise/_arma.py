"""Autoregressive and moving-average noise."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from mcssa_framework import InputError, noise_from_autocovariance
from mcssa_framework.api import Context, FittedNoise, FloatArray, check_options
from mcssa_plugins.noise._ar_order import choose_order
from mcssa_plugins.noise._arma_process import Coefficients, Process
from mcssa_plugins.noise._options import Estimated, check_delta, known_scale

_HIGHEST_ORDER = 20


def _fit(
    process: Process,
    model: "AR | ARMA",
    x: FloatArray,
    context: Context,
    rng: np.random.Generator,
    start: FloatArray | None = None,
) -> FittedNoise:
    return noise_from_autocovariance(
        process.autocovariance,
        process.bounds(),
        known=known_scale(model.delta),
        start=None if start is None else dict(zip(process.bounds(), start, strict=True)),
        fit=model.fit,
        matched=model.matched,
        name=type(model).__name__.lower(),
        report=process.report,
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
class AR(Estimated):
    """Autoregressive noise: x[n] = phi1 x[n - 1] + phi2 x[n - 2] + ... + delta e[n].

    From order 2 it can have a broad spectral peak, which then belongs to the null.

    Parameters
    ----------
    order : int, optional
        Unless given, BIC's choice on the series without its strongest sinusoids, raised while
        AIC favours the next lag.
    max_order : int
        The highest order that may be chosen.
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

    description: ClassVar[str] = "autoregressive noise"
    alternatives: ClassVar[tuple[str, ...]] = ("smooth", "arma", "arfima:ar=true")

    def __post_init__(self) -> None:
        check_options(self)
        _order(self.max_order, "max_order", None, 1)
        if _order(self.order, "order", self.phi, 1) is not None and self.max_order != AR.max_order:
            raise InputError("max_order has no effect when the order is given. Leave it out.")
        _check_stationary(self.phi)
        check_delta(self.delta, phi=self.phi)

    @property
    def fits_memory(self) -> bool:
        return self.phi is None

    def fit_to(self, x: FloatArray, context: Context, rng: np.random.Generator) -> FittedNoise:
        if self.phi is not None:
            return _fit(Process(int(np.size(self.phi)), 0, self.phi), self, x, context, rng)
        highest = self.order or max(1, min(self.max_order, context.prepare.observed.sum() // 10))
        partials = choose_order(x, highest, self.fit == "robust", not self.order, context, rng)
        process = Process(len(partials), 0, reported_p=0 if self.order else self.max_order)
        return _fit(process, self, x, context, rng, partials)


@dataclass(frozen=True, kw_only=True)
class ARMA(Estimated):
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

    uses_smoothed: ClassVar[bool] = True
    description: ClassVar[str] = "ARMA noise, such as red noise with measurement error"
    alternatives: ClassVar[tuple[str, ...]] = ("smooth", "arfima:ar=true", "arma:p=2,q=2")

    @property
    def can_peak(self) -> bool:
        return max(self.p or 1, self.q or 1, np.size(self.phi), np.size(self.theta)) > 1  # type: ignore[arg-type]

    def __post_init__(self) -> None:
        check_options(self)
        _check_stationary(self.phi)
        process = self._process()
        check_delta(
            self.delta, phi=self.phi if process.p else 0, theta=self.theta if process.q else 0
        )

    @property
    def fits_memory(self) -> bool:
        return bool(self._process().bounds())

    def _process(self) -> Process:
        p, q = _order(self.p, "p", self.phi, 0), _order(self.q, "q", self.theta, 0)
        return Process(1 if p is None else p, 1 if q is None else q, self.phi, self.theta)

    def fit_to(self, x: FloatArray, context: Context, rng: np.random.Generator) -> FittedNoise:
        return _fit(self._process(), self, x, context, rng)
