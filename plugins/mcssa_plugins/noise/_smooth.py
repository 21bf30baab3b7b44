"""Noise of any spectrum without a peak."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from scipy import fft

from mcssa_framework.api import Context, FloatArray, SmoothSpectra, check_options, peak_robust_fit
from mcssa_plugins.noise._smooth_process import SmoothProcess, cosine, inverse_cosine


@dataclass(frozen=True)
class _Estimator:
    """The plain fit, for `peak_robust_fit`. Estimates are the weights, and the scale."""

    spectra: SmoothSpectra
    terms: FloatArray
    gain: FloatArray
    """What a running mean does to the variance of each coefficient."""

    def estimate(self, batch: FloatArray) -> FloatArray:
        spectra = self.spectra
        power = spectra.means(cosine(batch) ** 2) / spectra.means(self.gain)
        weights = spectra.fit(power)
        ratio = np.average(power * np.exp(-weights @ spectra.design), 1, spectra.sizes)
        return np.column_stack([weights, np.sqrt(ratio * np.exp(weights @ self.terms.mean(1)))])

    def whiten(self, batch: FloatArray, estimates: FloatArray) -> FloatArray:
        logs = estimates[:, :-1] @ self.terms + np.log(self.gain)
        return inverse_cosine(cosine(batch) * np.exp((logs.mean(1, keepdims=True) - logs) / 2))


@dataclass(frozen=True)
class _Fitted:
    process: SmoothProcess
    target: FloatArray | None
    """The data's own fit, to match surrogates to."""
    size: float

    exact: ClassVar[bool] = False  # Its draws are stationary only away from the ends.

    @property
    def parameters(self) -> dict[str, float]:
        variance, covariance = self.autocovariance(2)
        return {"std": np.sqrt(variance), "lag_one": covariance / variance}

    def simulate(self, count: int, rng: np.random.Generator) -> FloatArray:
        return self.size * inverse_cosine(self.process.draw(count, rng))

    def sample(self, count: int, rng: np.random.Generator) -> FloatArray:
        coefficients = self.process.draw(count, rng)
        if self.target is not None:
            self.process.match(coefficients, self.target)
        coefficients *= self.size
        return inverse_cosine(coefficients)

    def autocovariance(self, n_lags: int) -> FloatArray:
        variances = self.size**2 * self.process.variances
        covariance: FloatArray = fft.dct(variances, type=1, n=len(variances) + 1)[:n_lags]
        return covariance / (2 * len(variances))

    def spectrum(self, frequency: FloatArray) -> FloatArray:
        variances = self.process.variances
        grid = np.arange(len(variances)) / (2 * len(variances))
        return self.size**2 * np.exp(np.interp(frequency, grid, np.log(variances)))

    def whiten(self, batch: FloatArray) -> FloatArray:
        coefficients = cosine(batch)
        coefficients /= self.size * np.sqrt(self.process.variances)
        white: FloatArray = inverse_cosine(coefficients) * self.process.prepare.observed
        return white


@dataclass(frozen=True, kw_only=True)
class Smooth:
    """Noise of any spectrum without a peak: red, long-memory, with measurement error, and more.

    A very broad peak, such as El Nino's, counts as noise too.

    Parameters
    ----------
    innovations : {"wild", "gaussian"}
        What drives the surrogates: the series' own whitened values under random signs, which
        keeps its changing variance and its outliers, or normal numbers.
    fit : {"robust", "ml"}
        Leave the peaks out of the fit, or use plain maximum likelihood.
    matched : bool
        As for `ar1`.
    """

    innovations: Literal["wild", "gaussian"] = "wild"
    fit: Literal["robust", "ml"] = "robust"
    matched: bool = True

    uses_sample_times: ClassVar[bool] = True  # Bins of unequal variance are within its null.
    uses_smoothed: ClassVar[bool] = True
    falls_back_to_channels: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_options(self)

    def fit_to(self, x: FloatArray, context: Context, rng: np.random.Generator) -> _Fitted:
        size = float(np.sqrt(np.mean(x * x)))
        x, process = x / size, SmoothProcess(context, robust=self.fit == "robust")
        if process.robust:
            # A strong line leaks far beyond the bands that can be left out.
            estimator = _Estimator(process.spectra, process.terms, process.gain)
            x = peak_robust_fit(x[None], estimator, context.prepare).cleaned[0]
        target = process.fit(x)
        if self.innovations == "wild":
            process.take_innovations_from(x)
        return _Fitted(process, target if self.matched else None, size)
