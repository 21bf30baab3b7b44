"""Put names, units and provenance on the arrays of an analysis."""

import json
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from mcssa_framework._host.hooks import KINDS
from mcssa_framework._pipeline.analysis import Analysis
from mcssa_framework._pipeline.plan import Plan
from mcssa_framework._pipeline.weights import EQUAL_WIDTH
from mcssa_framework._series import RegularSeries, TimeGrid, frequency_unit
from mcssa_framework._version import __version__

FORMAT_VERSION = 1
WEIGHT_FUNCTION = "function"
COORDINATES = ("frequency", "period")
_DIMS = {"basis": ("lag", "vector"), "surrogate_contribution": ("surrogate", "vector")}

_LONG_NAMES = {
    "frequency": "frequency",
    "period": "period",
    "contribution": "contribution of the vector",
    "null_mean": "mean contribution of the surrogates",
    "null_std": "standard deviation of the surrogates' contributions",
    "null_spectrum": "spectrum of the noise, as variance",
    "lower": "lower bound of the corrected prediction interval",
    "upper": "upper bound of the corrected prediction interval",
    "p_value": "corrected p-value",
    "p_single": "uncorrected p-value",
    "significant": "whether the contribution lies outside its interval",
    "tested": "whether the vector was tested",
    "weight": "weight of the vector",
    "basis": "unit vectors",
    "surrogate_contribution": "contributions of the surrogates",
    "reject": "whether any vector is significant",
    "p_global": "smallest corrected p-value",
    "p_misfit": "Ljung-Box p-value of the whitened residuals",
    "settings": "the attributes as JSON, so that each run keeps its own among several",
    "corrected_alpha": "nominal level at which the true level is alpha",
}


def describe(name: str, time_unit: str) -> dict[str, str]:
    """The attributes of the variable `name`."""
    attrs = {"long_name": _LONG_NAMES.get(name) or f"{name.removeprefix('noise_')} of the noise"}
    if name in COORDINATES:
        attrs["units"] = time_unit if name == "period" else frequency_unit(time_unit)
    return attrs


def record(
    plan: Plan, axis: RegularSeries | TimeGrid, seed: int, dt: Any, resample: Any
) -> dict[str, Any]:
    """The attributes that repeat a run. netCDF has no None, list of text or big integer, so
    options that may be one are JSON text, and the seed is a decimal string.
    """
    weights = plan.weights
    if weights is not None:
        named = EQUAL_WIDTH.value if weights is EQUAL_WIDTH else WEIGHT_FUNCTION
        weights = weights.tolist() if isinstance(weights, np.ndarray) else named
    attrs: dict[str, Any] = {
        "mcssa_kind": "detection",
        "format_version": FORMAT_VERSION,
        "mcssa_version": __version__,
        "window": plan.window_for(len(axis.time)),
        "alternative": plan.alternative,
        "alpha": plan.alpha,
        "n_surrogates": plan.n_surrogates,
        "band": json.dumps(plan.band),
        "weights": json.dumps(weights),
        "detrend": json.dumps(None if plan.degree < 0 else plan.degree),
        "remove_periods": json.dumps(plan.periods),
        "dt": _length_of_time(dt),
        "resample": _length_of_time(resample),
        "calibrate": json.dumps(plan.calibrate),
        "seed": str(seed),
        "time_step": axis.step,
        "time_unit": axis.unit,
        "n_steps": len(axis.time),
        "quantity": getattr(plan.statistic.component, "quantity", "contribution"),
        "controls": getattr(plan.correction.component, "controls", "error rate"),
        "noise_alternatives": json.dumps(getattr(plan.noise.component, "alternatives", ())),
    }
    for kind in KINDS:
        choice = getattr(plan, kind)
        attrs[kind] = choice.text
        attrs[f"{kind}_provider"] = f"{choice.provider} {choice.version}".strip()
    return attrs


def _length_of_time(value: Any) -> str:
    if isinstance(value, np.timedelta64) or hasattr(value, "total_seconds"):
        value = f"{float(value / np.timedelta64(1, 'D'))!r} days"
    return json.dumps(value if value is None or isinstance(value, str) else float(value))


@lru_cache(maxsize=32)
def _template(layout: tuple[tuple[str, tuple[int, ...]], ...], time_unit: str) -> xr.Dataset:
    """A result of this shape, without data. Copying it is far quicker than building a Dataset."""
    result = xr.Dataset(
        {
            name: (
                _DIMS.get(name, ("vector",) * len(shape)),
                np.broadcast_to(0.0, shape),
                describe(name, time_unit),
            )
            for name, shape in layout
        }
    )
    counted = {dim: np.arange(size) for dim, size in result.sizes.items()}
    return result.assign_coords(counted).set_coords(COORDINATES)


def label(
    analysis: Analysis, series: RegularSeries, attrs: dict[str, Any], keep_surrogates: bool
) -> xr.Dataset:
    run = analysis.run
    attrs = attrs | {
        "series_name": series.name,
        "series_units": str(series.attrs.get("units", "")),
        "n_missing": int(np.isnan(series.values).sum()),
        "n_tested": int(np.count_nonzero(run.weights)),
        "warnings": json.dumps([str(warning) for warning in analysis.warnings]),
    }
    arrays = {**analysis.by_vector, "basis": run.vectors.matrix}
    arrays |= {name: np.asarray(value) for name, value in analysis.scalars.items()}
    arrays["settings"] = np.array(json.dumps(attrs))
    if keep_surrogates:
        run.surrogates.flags.writeable = True
        arrays["surrogate_contribution"] = run.surrogates
    layout = tuple((name, values.shape) for name, values in arrays.items())
    result = _template(layout, series.unit).copy()
    variables = result.variables
    for name, values in arrays.items():
        variables[name].data = values
    result.attrs = attrs
    return result
