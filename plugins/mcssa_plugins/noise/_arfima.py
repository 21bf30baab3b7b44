"""Long-memory noise."""

import math
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from mcssa_framework import InputError, noise_from_autocovariance
from mcssa_framework.api import Context, FittedNoise, FloatArray, check_options
from mcssa_plugins.noise._options import Estimated, check_delta, known_scale, scale_as_delta

_LARGEST_PHI = 0.99


def _autocovariance(lag: FloatArray, d: float, phi: float = 0.0) -> FloatArray:
    # The AR term smooths the fractional noise's autocovariance over this many lags each way.
    margin = math.ceil(math.log(1e-15) / math.log(abs(phi))) if phi else 0
    k = np.arange(1, len(lag) + margin)
    variance = math.gamma(1 - 2 * d) / math.gamma(1 - d) ** 2
    covariance: FloatArray = variance * np.cumprod(np.append(1, (k - 1 + d) / (k - d)))
    if not phi:
        return covariance
    from scipy.signal import lfilter

    forward = lfilter([1], [1, -phi], np.concatenate([covariance[margin:0:-1], covariance]))
    smoothed: FloatArray = lfilter([1], [1, -phi], forward[::-1])[::-1]
    return smoothed[margin : margin + len(lag)]


@dataclass(frozen=True, kw_only=True)
class ARFIMA(Estimated):
    """Long-memory noise: (1 - phi B) (1 - B)^d x[n] = delta e[n], with B the lag operator.

    Parameters
    ----------
    d : float, optional
        The memory, strictly between -0.5 and 0.5; the Hurst exponent is d + 0.5. Estimated
        unless given.
    ar : bool
        Whether to estimate the AR term phi as well. Without it, phi is 0.
    phi : float, optional
        A known AR term.
    delta, fit, matched
        As for `ar1`.
    """

    d: float | None = None
    ar: bool = False
    phi: float | None = None
    delta: float | None = None
    fit: Literal["robust", "ml"] = "robust"
    matched: bool = True

    uses_smoothed: ClassVar[bool] = True
    can_peak: ClassVar[bool] = False
    description: ClassVar[str] = "long-memory noise"
    alternatives: ClassVar[tuple[str, ...]] = ("smooth", "arfima:ar=true", "arma", "ar")

    def __post_init__(self) -> None:
        check_options(self)
        if self.d is not None and not -0.5 < self.d < 0.5:
            raise InputError(
                f"d must lie strictly between -0.5 and 0.5, not {self.d}: such noise is not "
                "stationary. For d from 0.5 up, test the series' differences."
            )
        if self.phi is not None and abs(self.phi) > 0.999:
            raise InputError(f"phi must lie between -0.999 and 0.999, not {self.phi}.")
        check_delta(self.delta, d=self.d, phi=self.phi if self.ar else 0)

    @property
    def fits_memory(self) -> bool:
        return self.d is None or (self.ar and self.phi is None)

    def fit_to(self, x: FloatArray, context: Context, rng: np.random.Generator) -> FittedNoise:
        bounds = {"d": (-0.49, 0.49)} | ({"phi": (-_LARGEST_PHI, _LARGEST_PHI)} if self.ar else {})
        given = {
            name: value for name, value in (("d", self.d), ("phi", self.phi)) if value is not None
        }
        return noise_from_autocovariance(
            _autocovariance,
            bounds,
            known=given | known_scale(self.delta),
            fit=self.fit,
            matched=self.matched,
            name="arfima",
            report=scale_as_delta,
        ).fit_to(x, context, rng)
