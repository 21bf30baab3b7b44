"""One component for each stage of the test in mcssa-framework."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

import mcssa_framework as mc
from mcssa_framework import api
from mcssa_framework.api import FloatArray
from mcssa_plugins import Uncorrected


def _power_law(frequency: FloatArray, beta: float) -> FloatArray:
    return frequency**-beta


def power_law(beta: float | None = None) -> api.NoiseModel:
    """Noise with the spectrum 1 / f^beta, where beta is estimated unless given."""
    known = {} if beta is None else {"beta": beta}
    return mc.noise_from_spectrum(_power_law, {"beta": (0, 2.5)}, known=known)


def tapered(window: int) -> FloatArray:
    """One vector a column. The framework normalises them and finds their frequencies."""
    lag = np.arange(1, window + 1)
    taper = np.sin(np.pi * lag / (window + 1)) ** 2
    vectors: FloatArray = taper[:, None] * np.sin(np.pi * np.outer(lag, lag) / (window + 1))
    return vectors


@dataclass(frozen=True)
class Burst:
    """The variance along each vector in its most active stretch, for cycles that come and go.

    Parameters
    ----------
    stretches : int
        The series is cut into this many, and each is moved on by half its length as well.
    """

    stretches: int = 3

    quantity: ClassVar[str] = "peak variance"
    minimum: ClassVar[float] = 0.0

    def __post_init__(self) -> None:
        api.check_options(self)
        if self.stretches < 1:
            raise mc.InputError(f"stretches must be 1 or more, not {self.stretches}.")

    def bind(
        self, vectors: api.Vectors, null: api.Null, context: api.Context, rng: np.random.Generator
    ) -> api.Measure:
        length = max(context.n // self.stretches, context.window)
        starts = np.linspace(0, context.n - length, 2 * self.stretches - 1).astype(int)
        project = api.projector(vectors, length)
        return lambda batch: np.max([project(batch[:, i : i + length]) for i in starts], axis=0)


@dataclass(frozen=True)
class Sidak:
    """Sidak's correction: exact for independent vectors, and a little sharper than Bonferroni's."""

    controls: ClassVar[str] = "family-wise error rate"

    @staticmethod
    def _each(n_vectors: int, context: api.Context) -> api.Context:
        return replace(context, alpha=1 - (1 - context.alpha) ** (1 / n_vectors))

    def check(self, weights: FloatArray, context: api.Context) -> None:
        Uncorrected().check(weights, self._each(len(weights), context))

    def decide(
        self,
        observed: FloatArray,
        surrogates: FloatArray,
        weights: FloatArray,
        context: api.Context,
    ) -> api.Decision:
        each = self._each(len(weights), context)
        single = Uncorrected().decide(observed, surrogates, weights, each)
        return replace(single, p_value=1 - (1 - single.p_value) ** len(weights))


@mc.hookimpl
def mcssa_noise_models() -> dict[str, Callable[..., object]]:
    return {"power-law": power_law}


def _tapered_basis() -> Callable[[int], FloatArray]:
    """Hann-tapered sinusoids, which leak far less beside a strong line."""
    return tapered


@mc.hookimpl
def mcssa_bases() -> dict[str, Callable[..., object]]:
    return {"tapered": _tapered_basis}


@mc.hookimpl
def mcssa_statistics() -> dict[str, Callable[..., object]]:
    return {"burst": Burst}


@mc.hookimpl
def mcssa_corrections() -> dict[str, Callable[..., object]]:
    return {"sidak": Sidak}
