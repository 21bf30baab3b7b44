"""The result of `analyse`: a list of oscillations, with what its summary and report need."""

from dataclasses import replace
from importlib import metadata
from typing import Any

import numpy as np
import xarray as xr

from mcssa_framework._engine.analysis import NULLS, TARGET_POWER, Analysis
from mcssa_framework._engine.cross_check import SECOND_NULL
from mcssa_framework._engine.diagnostics import misfit_p_value
from mcssa_framework._engine.known_parts import known_parts
from mcssa_framework._engine.paired import STATISTICS, projections
from mcssa_framework._results import extraction, joint_list
from mcssa_framework._results.channels import require_free_names
from mcssa_framework._results.settings import Attributes
from mcssa_framework._series import RegularSeries


def label(
    analysis: Analysis,
    series: RegularSeries,
    periods: tuple[float, ...],
    attrs: Attributes,
    channels: joint_list.Tested | None = None,
) -> xr.Dataset:
    """`periods` are those of the known cycles. With `channels`, the series is their time axis."""
    smooth, listed, step = analysis.smooth, analysis.listed, series.step
    prepare, p_value = smooth.context.prepare, analysis.p_by_null[:, NULLS.index(SECOND_NULL)]
    if listed.changing:  # The sinusoids that span a cycle's slow change have no name of their own.
        known = step / np.array(periods)
        nearest = {float(known[np.abs(known - f).argmin()]) for f in listed.changing}
        listed = replace(listed, changing=sorted(nearest))
    confirmed = p_value <= smooth.plan.alpha
    order = np.lexsort([np.array([-row.amplitude for row in listed.rows]), ~confirmed])
    if channels is not None:  # Their oscillations were found in order of strength.
        order = np.argsort(~confirmed, kind="stable")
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
    found, verdicts = analysis.found, (list(p_value), list(confirmed))
    rows = (listed, *verdicts, attrs, scalars, list(order), "analysis")
    if channels is None:
        result = extraction.label(series, prepare, found, *rows)
        parts = known_parts(result.residual.values, len(periods), prepare, found.prepare)
    else:
        result, fitted = joint_list.label(channels, prepare, found, *rows)
        parts = joint_list.known_parts(
            channels.record, fitted, len(periods), prepare, found.prepare
        )
    over = () if channels is None else tuple(channels.record.layout.sizes)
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
        "trend": variable(("time", *over), parts.trend, "mean and trend", units),
        "trend_slope": variable(over, parts.slope / step, "mean slope of the trend"),
        "seasons": variable(("time", *over), parts.seasons, "known cycles", units),
        "cycle_amplitude": variable(
            ("cycle", *over), parts.amplitudes, "amplitude of the known cycle", units
        ),
        "whitened": variable(
            ("factor", "time")[-analysis.whitened.ndim :],
            np.where(prepare.observed, analysis.whitened, np.nan),
            "whitened noise",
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
    coords = {
        "null": list(NULLS),
        "window": np.array(analysis.windows, int),
        "cycle": variable("cycle", np.array(periods, float), "period of the known cycle", unit),
        "trial_period": variable("trial_period", step / analysis.trial_frequencies, "period", unit),
        "vector_period": variable("vector", vector_period, "period", unit),
    }
    if channels is not None:
        require_free_names(channels.record.layout, [*variables, *coords, "vector", "factor"])
    return result.assign(variables).assign_coords(coords)
