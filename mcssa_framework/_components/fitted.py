"""What a noise model's fit must have, and what it may."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Protocol

import numpy as np

from mcssa_framework._base.types import FloatArray


class FittedNoise(Protocol):
    """The null hypothesis for one series. `FittedNoiseCapabilities` has its optional members."""

    @property
    def parameters(self) -> Mapping[str, float]:
        """Numbers to report; each becomes the result's variable `noise_<name>`."""

    def sample(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Draw surrogates, shape (count, n). The pipeline prepares them."""


class FittedNoiseCapabilities(Protocol):
    """What a fitted noise may declare. `Null` explains the methods, and stands in for them."""

    exact: bool = True
    """False if `autocovariance` only approximates that of the draws."""
    n_parameters: int | None = None
    """How many numbers were estimated from the series. By default, all of `parameters`."""
    take: Callable[[int, int], FloatArray] | None = None
    """`take(start, count)` gives stored surrogates, in the place of `sample`."""
    simulate: Callable[[int, np.random.Generator], FloatArray] | None = None
    autocovariance: Callable[[int], FloatArray] | None = None
    spectrum: Callable[[FloatArray], FloatArray] | None = None
    whiten: Callable[[FloatArray], FloatArray] | None = None
