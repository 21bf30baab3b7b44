"""The result of `analyse`: a list of oscillations, with what its summary and report need."""

from importlib import metadata
from typing import Any

import numpy as np
import xarray as xr

from mcssa_framework._engine.analysis import NULLS, TARGET_POWER, Analysis
from mcssa_framework._engine.cross_check import SECOND_NULL
from mcssa_framework._engine.diagnostics import misfit_p_value
from mcssa_framework._engine.known_parts import known_parts
from mcssa_framework._engine.paired import STATISTICS, projections
from mcssa_framework._results import extraction
from mcssa_framework._results.settings import Attributes
from mcssa_framework._series import RegularSeries


def label(
    analysis: Analysis, series: RegularSeries, periods: tuple[float, ...], attrs: Attributes
) -> xr.Dataset:
    """`periods` are those of the known cycles."""
    smooth, listed, step = analysis.smooth, analysis.listed, series.step
    prepare, p_value = smooth.context.prepare, analysis.p_by_null[:, NULLS.index(SECOND_NULL)]
    confirmed = p_value <= smooth.plan.alpha
    order = np.lexsort([np.array([-row.amplitude for row in listed.rows]), ~confirmed])
    attrs = {
        **attrs,
        "side_surrogates": analysis.side_surrogates,
        "target_power": TARGET_POWER,
        "libraries": ", ".join(f"{name} {metadata.version(name)}" for name in ("NumPy", "SciPy")),
    }
    scalars = {
        "p_global": float(smooth.run.decision.p_value.min()),
        "p_misfit": misfit_p_value(analysis.whitened, smooth.context),
    }
    result = extraction.label(
        series,
        prepare,
        analysis.found,
        listed,
        list(p_value),
        list(confirmed),
        attrs,
        scalars,
        list(order),
        "analysis",
    )
    parts = known_parts(result.residual.values, len(periods), prepare, analysis.found.prepare)
    units, unit = series.attrs.get("units"), series.unit

    def variable(dims: Any, values: Any, name: str, units: str | None = None) -> xr.Variable:
        return xr.Variable(dims, values, {"long_name": name} | ({"units": units} if units else {}))

    variables = {
        "p_by_null": variable(
            ("oscillation", "null"), analysis.p_by_null[order], "p-value under each null"
        ),
        "p_by_window": variable(
            ("oscillation", "window"), analysis.p_by_window[order], "p-value at other windows"
        ),
        "bic": variable("null", analysis.bic, "BIC of the null, above the best one's"),
        "trend": variable("time", parts.trend, "mean and trend", units),
        "trend_slope": variable((), parts.slope / step, "mean slope of the trend"),
        "seasons": variable("time", parts.seasons, "known cycles", units),
        "cycle_amplitude": variable(
            "cycle", parts.amplitudes, "amplitude of the known cycle", units
        ),
        "whitened": variable(
            "time", np.where(prepare.observed, analysis.whitened, np.nan), "whitened noise"
        ),
        "detectable_amplitude": variable(
            "trial_period", analysis.detectable, "smallest amplitude that the test finds", units
        ),
        "spectrum": variable("vector", projections(smooth.run.observed), "variance of the series"),
    }
    for name, run in (("smooth", smooth.run), ("red", analysis.red.run)):
        mean, bound = np.mean(run.surrogates**3, axis=0), run.spread(run.decision.upper)
        variables[f"{name}_spectrum"] = variable(
            "vector", mean[:: len(STATISTICS)], f"variance of {name} noise"
        )
        variables[f"{name}_bound"] = variable(
            "vector", projections(bound), f"bound under {name} noise"
        )
    vector_period = step / smooth.run.vectors.frequency[:: len(STATISTICS)]
    return result.assign(variables).assign_coords(
        null=list(NULLS),
        window=np.array(analysis.windows, int),
        cycle=variable("cycle", np.array(periods, float), "period of the known cycle", unit),
        trial_period=variable("trial_period", step / analysis.trial_frequencies, "period", unit),
        vector_period=variable("vector", vector_period, "period", unit),
    )
