"""Red and white noise."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from mcssa_framework import InputError
from mcssa_framework.api import Context, FloatArray, Preparation, check_options, peak_robust_fit
from mcssa_plugins.noise._equal_steps import EqualSteps
from mcssa_plugins.noise._options import check_delta
from mcssa_plugins.noise._unequal_steps import UnequalSteps

KNOBS = {}


def red_process(context: Context, phi: float | None = None) -> EqualSteps | UnequalSteps:
    """The numerics that suit the series' sampling, for a `phi` that may be known."""
    if context.prepare.complete and not context.prepare.resampled:
        return EqualSteps(context.n, phi)
    return UnequalSteps(context.prepare, phi)


@dataclass(frozen=True)
class _Fitter:
    """One way of fitting, for the data and for their surrogates alike."""

    process: EqualSteps | UnequalSteps
    prepare: Preparation
    robust: bool

    def __call__(self, batch: FloatArray) -> FloatArray:
        if self.robust:
            return peak_robust_fit(batch, self.process, self.prepare).estimates
        return self.process.estimate(batch)


@dataclass(frozen=True)
class _RedNoise:
    parameters: dict[str, float]
    phi: float
    delta: float
    process: EqualSteps | UnequalSteps
    refit: _Fitter | None
    """Given when the surrogates are to be matched."""
    source: float = 0.0

    def simulate(self, count: int, rng: np.random.Generator) -> FloatArray:
        draws = self.process.draw(count, self.phi, rng)
        draws *= self.delta
        return draws

    def sample(self, count: int, rng: np.random.Generator) -> FloatArray:
        if self.refit is None:
            return self.simulate(count, rng)
        raw = self.process.draw(count, self.source, rng)
        draws = self.refit.prepare(raw)
        for _ in range(KNOBS.get("condition", 0)):
            draws = self.refit.prepare(
                self.process.recolour(
                    draws, self.process.estimate(draws), np.array([self.source, 1.0])
                )
            )
        return self.process.recolour(
            raw if KNOBS.get("raw") else draws, self.refit(draws), np.array([self.phi, self.delta])
        )

    def autocovariance(self, n_lags: int) -> FloatArray:
        return self.delta**2 / (1 - self.phi**2) * self.phi ** np.arange(n_lags, dtype=float)

    def spectrum(self, frequency: FloatArray) -> FloatArray:
        gain = (1 - self.phi) ** 2 + 4 * self.phi * np.sin(np.pi * frequency) ** 2
        return self.delta**2 / gain

    def whiten(self, batch: FloatArray) -> FloatArray:
        return self.process.whiten(batch, np.array([[self.phi, self.delta]])) / self.delta


@dataclass(frozen=True, kw_only=True)
class AR1:
    """Red noise: x[n] = phi x[n - 1] + delta e[n], from a stationary start.

    Parameters
    ----------
    phi : float, optional
        The lag-one correlation, strictly between -1 and 1. Estimated unless given.
    delta : float, optional
        The standard deviation of the innovations. Estimated unless given.
    fit : {"robust", "ml"}
        Subtract the strongest sinusoids before fitting, or use plain maximum likelihood.
    matched : bool
        Refit each surrogate and match it to the data's estimates, which gives the stated level.
        Without it the test is the paper's, and conservative.
    """

    phi: float | None = None
    delta: float | None = None
    fit: Literal["robust", "ml"] = "robust"
    matched: bool = True

    uses_sample_times: ClassVar[bool] = True
    alternatives: ClassVar[tuple[str, ...]] = ("arma", "arfima", "ar")

    def __post_init__(self) -> None:
        check_options(self)
        if self.phi is not None and not -1 < self.phi < 1:
            raise InputError(
                f"phi must lie strictly between -1 and 1, not {self.phi}: such noise is not "
                "stationary. For a random walk, test the series' differences."
            )
        check_delta(self.delta, phi=self.phi)

    def fit_to(self, x: FloatArray, context: Context, rng: np.random.Generator) -> _RedNoise:
        prepare = context.prepare
        if prepare.resampled and self.phi is not None and self.phi < 0:
            raise InputError("phi cannot be negative at uneven times. Give one from 0 up to 1.")
        process = red_process(context, self.phi)
        if self.phi is not None and self.delta is not None:
            phi, delta, refit = self.phi, self.delta, None
            source = phi
        else:
            fitter, size = _Fitter(process, prepare, self.fit == "robust"), np.sqrt(np.mean(x * x))
            phi, delta = fitter(x[None] / size)[0] * [1, size]
            refit = fitter if self.matched else None
            source = KNOBS.get("source", lambda **k: phi)(
                phi=phi, x=x / size, fitter=fitter, rng=rng, n=context.n
            )
        return _RedNoise({"phi": phi, "delta": delta}, phi, delta, process, refit, source)


@dataclass(frozen=True, kw_only=True)
class White:
    """White noise: independent Gaussian values.

    Parameters
    ----------
    delta : float, optional
        Their standard deviation. Estimated unless given.
    fit : {"robust", "ml"}
        As for `ar1`.
    matched : bool
        As for `ar1`.
    """

    delta: float | None = None
    fit: Literal["robust", "ml"] = "robust"
    matched: bool = True

    uses_sample_times: ClassVar[bool] = True
    alternatives: ClassVar[tuple[str, ...]] = ("ar1",)

    def __post_init__(self) -> None:
        check_options(self)
        self._as_red()

    def _as_red(self) -> AR1:
        return AR1(phi=0.0, delta=self.delta, fit=self.fit, matched=self.matched)

    def fit_to(self, x: FloatArray, context: Context, rng: np.random.Generator) -> _RedNoise:
        return self._as_red().fit_to(x, context, rng)
