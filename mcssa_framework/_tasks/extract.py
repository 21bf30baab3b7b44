"""From a test to its list of oscillations."""

from typing import Any

import numpy as np
import xarray as xr

from mcssa_framework._base.errors import InputError, MCSSAWarning, ignore, warn
from mcssa_framework._base.parallel import Workers, single_threaded_blas, thread_count
from mcssa_framework._base.random import Streams
from mcssa_framework._engine.oscillations.pairing import group_lines, oscillation
from mcssa_framework._engine.oscillations.peeling import peel
from mcssa_framework._engine.stages import run_once
from mcssa_framework._results.detection import single_run
from mcssa_framework._results.extraction import label
from mcssa_framework._results.settings import recorded_plan, repeat_plan
from mcssa_framework._series import as_series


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

    One strong line makes many vectors significant. So the strongest is fitted and moved into the
    null, and the test is repeated, until nothing is left.

    Parameters
    ----------
    x : array_like, pandas.Series or xarray.DataArray
        The series that was tested.
    result : xarray.Dataset
        What `detect` returned for it, also from a file.
    noise, basis, statistic, correction : object, optional
        Needed only for an unregistered component of your own, which a result cannot store.
    workers, progress
        As in `detect`.

    Returns
    -------
    xarray.Dataset
        Over `oscillation`, in the order found: `frequency`, `period`, `amplitude`, the corrected
        `p_value`, and the reconstructed `component` over `time`. `signal` is the components' sum,
        and `residual` is `x` minus that. It still holds the `background`: the mean, trend and
        known cycles that the test removed.
    """
    if not isinstance(result, xr.Dataset) or result.attrs.get("mcssa_kind") != "detection":
        raise InputError(
            "result must be the Dataset that detect returned for one series. For a cell of a "
            "field, run detect on that cell's series first."
        )
    result = single_run(result, "extract")
    attrs, recorded = result.attrs, recorded_plan(result.attrs)
    series = as_series(x, dt=recorded.dt, resample=recorded.resample)
    mismatch = InputError(
        "x is not the series that this result was made from, or a component has changed since. "
        "Pass the same series, with its time axis, or run detect again."
    )
    if len(series.values) != attrs["n_steps"] or not np.isclose(series.step, attrs["time_step"]):
        raise mismatch
    given = {"noise": noise, "basis": basis, "statistic": statistic, "correction": correction}
    plan = repeat_plan(result, series, given)
    context, streams = plan.context(series, ignore), Streams(int(attrs["seed"]))

    first = run_once(plan, series.values, context, streams, thread_count(workers), progress)
    labels = result.vector.values
    if labels.max(initial=0) >= len(first.observed) or not np.allclose(
        first.observed[labels], result.contribution, rtol=1e-3, atol=0
    ):
        raise mismatch
    p_values = np.full(len(first.observed), np.inf)
    p_values[labels] = result.p_value.where(result.contribution > result.upper, np.inf)

    with single_threaded_blas():
        peeled = peel(plan, series, first, p_values, streams, workers, progress)
        rows, components = [], []
        if lines := peeled.lines:
            reported = np.flatnonzero(np.isfinite(peeled.p_values))
            for group in group_lines(lines.frequency, reported, context.window):
                component, amplitude = oscillation(lines, group, context.window, context.prepare)
                rows.append((lines.frequency[group[0]], amplitude, peeled.p_values[group[0]]))
                components.append(component)
    if not peeled.complete:
        warn(
            MCSSAWarning(
                f"Vectors are still significant after {len(peeled.p_values)} sinusoids were "
                "removed, so the list of oscillations is incomplete. Such a broad excess means "
                "that the noise model does not fit: try another."
            )
        )
    table = np.reshape(rows, (-1, 3)).T
    return label(series, first.x, table, np.reshape(components, (-1, context.n)), attrs)
