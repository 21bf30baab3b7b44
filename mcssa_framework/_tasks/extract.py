"""From a test to its list of oscillations."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import xarray as xr

from mcssa_framework._base.errors import InputError, MCSSAWarning, ignore, warn
from mcssa_framework._base.parallel import Workers, single_threaded_blas
from mcssa_framework._base.random import Streams
from mcssa_framework._engine.cross_check import SECOND_NULL, second_plan
from mcssa_framework._engine.diagnostics import diagnose
from mcssa_framework._engine.oscillations.listing import Court, calm_jury, findings, survey
from mcssa_framework._engine.oscillations.rows import list_rows
from mcssa_framework._results.detection import require_same_axis, selected_vectors, single_run
from mcssa_framework._results.extraction import INCOMPLETE, label
from mcssa_framework._results.field import as_single, is_cell, why_untested
from mcssa_framework._results.joint import is_joint
from mcssa_framework._results.settings import recorded_plan, repeat_plan
from mcssa_framework._series import as_series
from mcssa_framework._series.convert import only_variable
from mcssa_framework._tasks.channels import extract_jointly


def extract(
    x: Any,
    result: xr.Dataset,
    *,
    noise: Any = None,
    basis: Any = None,
    statistic: Any = None,
    correction: Any = None,
    workers: Workers = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Turn the significant vectors of a result into oscillations.

    Each oscillation gets one row, be it steady or wandering, however many vectors it lights.

    Parameters
    ----------
    x : array_like, pandas.Series, pandas.DataFrame, xarray.DataArray or xarray.Dataset
        The series that was tested, or the channels.
    result : xarray.Dataset
        What `detect` returned for it, also from a file; or one cell of a field's result.
    noise, basis, statistic, correction : object, optional
        Needed only for an unregistered component of your own, which a result cannot store.
    workers, progress
        As in `detect`.

    Returns
    -------
    xarray.Dataset
        Over `oscillation`, most significant first: `frequency`, `period` and `amplitude`, the last
        two with 95% bounds in `_lower` and `_upper`; `width`, `phase`, `variance_explained`, the
        corrected `p_value`, `confirmed` and `harmonic_of`; and `component` over `time`. `signal` is
        the components' sum, and `residual` is `x` minus that. It still holds the `background` that
        the test removed, and any `slow_variation`, which has fewer than two cycles and no row.

        For channels the strongest comes first. Amplitudes, phases, shares of variance and all that
        lies over `time` gain their dimensions, with NaN where a channel was not used. `cycle_phase`
        is each oscillation's phase over `time`, and `composite` the channels' mean anomaly in each
        `octant` of it.
    """
    x, result = _one_series(x, result)
    attrs, recorded = result.attrs, recorded_plan(result.attrs)
    given = {"noise": noise, "basis": basis, "statistic": statistic, "correction": correction}
    court = Court(Streams(int(attrs["seed"])), workers, progress)
    if is_joint(attrs):
        return extract_jointly(x, result, given, court)
    series = as_series(x, dt=recorded.dt, resample=recorded.resample)
    require_same_axis(result, series)
    plan = repeat_plan(result, series, given)
    context = plan.context(series, ignore)

    with single_threaded_blas():
        first = court.jury(plan, context, series.values, None)
        among = selected_vectors(result, first.run)
        _, points = diagnose(first.run, series.values, context, told=plan.smoothed is not None)
        found = survey(first.run, context, points)
        judged = []
        if (result.contribution > result.upper).any():
            judged = findings(found, first, calm_jury(found, first, court), court, among)
        listed = list_rows(found, judged)
        p_values = [max(row.verdict.p_value, float(result.p_global)) for row in listed.rows]
        confirmed = [plan.noise.name == SECOND_NULL] * len(p_values)
        if result.confirmed and not all(confirmed):
            averaged = replace(found.context(context), smoothed=points)
            second = court.jury(second_plan(plan), averaged, found.calm, first.run.vectors)
            confirmed = [row.verdict_of(second).significant for row in listed.rows]
    if not found.complete:
        warn(MCSSAWarning(INCOMPLETE))
    scalars = {name: float(result[name]) for name in ("p_global", "p_cross_check", "p_misfit")}
    return label(series, context.prepare, found, listed, p_values, confirmed, attrs, scalars)


def _one_series(x: Any, result: Any) -> tuple[Any, xr.Dataset]:
    kind = result.attrs.get("mcssa_kind") if isinstance(result, xr.Dataset) else None
    if kind not in ("detection", "field"):
        raise InputError("result must be the Dataset that detect returned.")
    if is_joint(result.attrs):
        return x, single_run(result, "extract")
    x = only_variable(x)
    if kind == "field":
        if not is_cell(result, "extract"):
            first = ", ".join(f"{dim}=0" for dim in result.status.dims)
            raise InputError(
                f"extract takes one cell of a field. Select it in x and in result: .isel({first})."
            )
        if reason := why_untested(result := result.compute()):
            raise InputError(f"{reason} Select another.")
        result = as_single(result)
    if isinstance(x, xr.DataArray) and x.ndim > 1:  # The cell's own coordinates say which series.
        x = x.sel(
            {dim: result[dim] for dim in x.dims if dim in result.coords and not result[dim].ndim}
        )
    return x, single_run(result, "extract")
