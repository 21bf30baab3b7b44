"""Noise of any spectrum without a peak."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from mcssa_framework.api import Context, FloatArray, SharedNoise, check_options, describe_fit
from mcssa_plugins.noise._smooth_process import SmoothNoise, SmoothProcess
from mcssa_plugins.noise._smooth_shared import SmoothFamily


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

    description: ClassVar[str] = "a smooth spectrum of free shape"
    peak_free: ClassVar[bool] = True
    fits_memory: ClassVar[bool] = True
    fits_scale: ClassVar[bool] = True
    uses_sample_times: ClassVar[bool] = True  # Bins of unequal variance are within its null.
    uses_smoothed: ClassVar[bool] = True
    falls_back_to_channels: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_options(self)

    @property
    def fit_description(self) -> str:
        text = describe_fit(estimated=True, robust=self.fit == "robust", matched=self.matched)
        if self.innovations == "wild":
            text += " The surrogates were driven by the whitened residuals under random signs."
        return text

    def fit_to(self, x: FloatArray, context: Context, rng: np.random.Generator) -> SmoothNoise:
        size = float(np.sqrt(np.mean(x * x)))
        process = SmoothProcess(context, robust=self.fit == "robust")
        (x,) = process.without_strong_lines(x[None] / size)
        target = process.fit(x)
        if self.innovations == "wild":
            process.take_innovations_from(x)
        return SmoothNoise(process, target if self.matched else None, size)

    def share(self, context: Context) -> SharedNoise | None:
        if context.smoothed > 1 or not self.matched:
            return None
        return SmoothFamily(context, robust=self.fit == "robust", wild=self.innovations == "wild")
