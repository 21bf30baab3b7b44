"""A fitted noise model, checked, and completed with whatever it does not supply itself."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from mcssa_framework._base.types import FloatArray
from mcssa_framework._components.context import Context
from mcssa_framework._components.contracts import blame, checked_array, checked_parameters
from mcssa_framework._components.declarations import declared
from mcssa_framework._components.fitted import FittedNoise, FittedNoiseCapabilities
from mcssa_framework._numerics.lags import sample_autocovariance
from mcssa_framework._numerics.stationary import cosine_variances, cosine_whiten, smoothed_spectrum

_PILOT_VALUES = 400_000  # Simulated to estimate an autocovariance that the model does not state.


class Null:
    """The null hypothesis as bases and statistics see it.

    A fitted noise model needs only `parameters` and `sample`. Where it has a method named like
    one below, that is used; otherwise the answer comes from its simulations.
    """

    def __init__(
        self,
        fitted: FittedNoise,
        context: Context,
        name: str,
        pilot_rng: Callable[[], np.random.Generator],
    ) -> None:
        self.fitted = fitted
        """What the noise model's `fit_to` returned."""
        self.n_channels = 1
        self._n, self._prepare = context.n, context.prepare
        self._shape: tuple[int, ...] = (context.n,)
        self._name = name
        self._pilot_rng = pilot_rng
        self.parameters = checked_parameters(fitted, name)
        says = declared(fitted, FittedNoiseCapabilities)
        self.n_parameters = len(self.parameters) if says.n_parameters is None else says.n_parameters
        """How many numbers were estimated from the series."""
        stated = self._has("autocovariance") and not self._has("take")
        self.exact = stated and bool(says.exact)
        """Whether the autocovariance is exactly that of the draws, and no estimate of it."""

    def _ask(self, method: str, shape: tuple[int, ...], *arguments: Any) -> FloatArray:
        with blame(self._name):
            answer = getattr(self.fitted, method)(*arguments)
        return checked_array(answer, shape, f"{self._name}: {method}()")

    def _has(self, method: str) -> bool:
        return getattr(declared(self.fitted, FittedNoiseCapabilities), method) is not None

    def sample(self, count: int, rng: np.random.Generator, start: int = 0) -> FloatArray:
        """Surrogates number `start` onwards. Stored ones come from the model's `take`."""
        shape = (count, *self._shape)
        if self._has("take"):
            return self._ask("take", shape, start, count)
        return self._ask("sample", shape, count, rng)

    def simulate(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Plain draws of the fitted process, not matched to the data. By default, `sample`."""
        method = "simulate" if self._has("simulate") else "sample"
        return self._ask(method, (count, *self._shape), count, rng)

    def autocovariance(self, n_lags: int) -> FloatArray:
        """The autocovariance at lags 0 to `n_lags - 1`, for `n_lags` up to n."""
        if self._has("autocovariance"):
            return self._ask("autocovariance", (n_lags,), n_lags)
        return self._pilot_autocovariance[:n_lags]

    def spectrum(self, frequency: FloatArray) -> FloatArray:
        """The spectral density, scaled so that white noise has its variance everywhere."""
        if self._has("spectrum"):
            return self._ask("spectrum", frequency.shape, frequency)
        return smoothed_spectrum(self.autocovariance(self._n), frequency)

    def whiten(self, batch: FloatArray) -> FloatArray:
        """Filter prepared series so that the null becomes white noise of variance about 1."""
        if self._has("whiten"):
            return self._ask("whiten", batch.shape, batch)
        white = cosine_whiten(batch, self._cosine_variances)
        return np.where(self._prepare.observed, white, 0.0)

    @cached_property
    def _cosine_variances(self) -> FloatArray:
        return cosine_variances(self.autocovariance(self._n))

    @cached_property
    def _pilot_autocovariance(self) -> FloatArray:
        n = self._n
        draws = self.simulate(max(4, _PILOT_VALUES // n), self._pilot_rng())
        return sample_autocovariance(self._prepare(draws), n)
