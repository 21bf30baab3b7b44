"""ARMA processes by partial autocorrelations, where stationary, invertible ones fill a box."""

import threading
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from types import SimpleNamespace

import numpy as np

from mcssa_framework.api import FloatArray

Coefficients = float | Sequence[float] | None
_LARGEST_PARTIAL = 0.995
_IMPORTING = threading.Lock()  # Two threads in catch_warnings would restore each other's filters.


@cache
def statsmodels() -> SimpleNamespace:
    with _IMPORTING, warnings.catch_warnings():  # Importing it adds warning filters.
        from statsmodels.tsa.arima_process import arma_acovf
        from statsmodels.tsa.stattools import levinson_durbin_pacf, pacf_burg
    return SimpleNamespace(
        autocovariance=arma_acovf, from_partial=levinson_durbin_pacf, burg=pacf_burg
    )


@dataclass(frozen=True)
class Process:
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
                values = statsmodels().from_partial([1, *values])[0]
            coefficients: FloatArray = sign * np.array(values)
            return coefficients

        return polynomial(self.phi, "ar", 1), polynomial(self.theta, "ma", -1)

    def autocovariance(self, lag: FloatArray, **partials: float) -> FloatArray:
        phi, theta = self._coefficients(partials)
        if len(phi) == len(theta) == 1:  # The default is spared the slow import of statsmodels.
            (a,), (b,) = phi, theta
            later = (1 + a * b) * (a + b) * a ** np.arange(len(lag) - 1)
            return np.asarray(np.append(1 + 2 * a * b + b**2, later) / (1 - a**2))
        count = max(len(lag), self.p + self.q + 2)
        covariance: FloatArray = statsmodels().autocovariance(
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
