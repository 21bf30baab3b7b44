"""The parts of `detect` that R can check: basis frequencies, the AR(1) fit and quantiles."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

import mcssa_framework as mc
from mcssa_framework.api import Vectors
from mcssa_validation.rssa import bridge, distances
from mcssa_validation.rssa.bridge import Arrays
from mcssa_validation.rssa.cases import Case

# Nearer to 1, arima takes the first value's variance for a diffuse prior and drops its term.
_LARGEST_PHI = 0.9999


def _detect(x: NDArray[Any], window: int, code: str, **options: Any) -> xr.Dataset:
    with warnings.catch_warnings():
        # These are about the verdict of the test, which is not used.
        warnings.simplefilter("ignore", mc.MCSSAWarning)
        defaults: dict[str, Any] = {"n_surrogates": 99, "rng": 0, "progress": False}
        return mc.detect(x, window, **(mc.paper(code) | defaults | options))


def _basis(case: Case) -> xr.Dataset:
    settings = case.settings
    return _detect(
        case.x, settings["window"], "ST1est", basis=settings["basis"], detrend="constant"
    )


def basis_reference(case: Case) -> Arrays:
    vectors = _basis(case)["basis"].transpose("lag", "vector").to_numpy()
    return bridge.numbers("vector_frequencies", vectors, len(vectors)) | {"vectors": vectors}


def basis_differences(case: Case, theirs: Arrays) -> Iterator[tuple[str, float]]:
    """Check the frequencies that the basis states, and our ESPRIT of the vectors that R saw.

    These differ in route: the theoretical basis has its frequencies from a formula.
    """
    result, anew = _basis(case), Vectors.from_columns(theirs["vectors"])
    for quantity, vectors, frequency in (
        ("basis frequencies", result["basis"].to_numpy(), result["frequency"].to_numpy()),
        ("basis frequencies, by ESPRIT", anew.matrix, anew.frequency),
    ):
        same = np.abs(theirs["vectors"].T @ vectors).argmax(axis=1)
        for ours, value in zip(frequency[same], theirs["frequency"], strict=True):
            if not np.isnan(value):
                yield quantity, abs(ours - value)


def ar1_reference(case: Case) -> Arrays:
    # arima's search is tuned for values of about 1.
    scale = np.abs(case.x).max()
    fit = bridge.numbers("arima", case.x / scale)
    return fit | {"delta": fit["delta"] * scale}


def ar1_differences(case: Case, theirs: Arrays) -> Iterator[tuple[str, float]]:
    if abs(theirs["phi"][0]) < _LARGEST_PHI:
        result = _detect(case.x, 2, "MT1est")
        yield "AR(1) phi", abs(float(result["noise_phi"]) - theirs["phi"][0])
        yield "AR(1) delta", distances.relative(float(result["noise_delta"]), theirs["delta"][0])


@dataclass(frozen=True)
class _Replay:
    """A noise model that hands out stored series, so that no random stream is involved."""

    series: NDArray[np.float64]
    parameters: dict[str, float] = field(default_factory=dict)

    def fit_to(self, x: Any, context: Any, rng: np.random.Generator) -> "_Replay":
        return self

    def take(self, start: int, count: int) -> NDArray[np.float64]:
        return self.series[start : start + count]

    def sample(self, count: int, rng: np.random.Generator) -> NDArray[np.float64]:
        return rng.choice(self.series, count)


def _intervals(case: Case) -> xr.Dataset:
    """The paper's two-tailed single test of the first row of `x`, against the other rows."""
    options = {"alpha": case.settings["alpha"], "n_surrogates": len(case.x) - 1, "basis": "sine"}
    return _detect(
        case.x[0], 5, "ST2est", noise=_Replay(case.x[1:]), keep_surrogates=True, **options
    )


def quantile_reference(case: Case) -> Arrays:
    sample = _intervals(case)["surrogate_contribution"].transpose("surrogate", "vector").to_numpy()
    tail = case.settings["alpha"] / 2
    return bridge.numbers("quantiles", sample, len(sample), [tail, 1 - tail])


def quantile_differences(case: Case, theirs: Arrays) -> Iterator[tuple[str, float]]:
    bounds = _intervals(case)[["lower", "upper"]].to_dataarray().to_numpy()
    for ours, value in zip(bounds.flat, theirs["quantiles"].flat, strict=True):
        yield "type 8 quantiles", distances.relative(ours, value)
