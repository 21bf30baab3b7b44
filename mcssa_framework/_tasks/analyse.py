"""From a record to a verdict, in one call."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from mcssa_framework._base.arguments import is_number
from mcssa_framework._base.errors import ignore, warn
from mcssa_framework._base.parallel import Workers, single_threaded_blas, thread_count
from mcssa_framework._base.random import Streams, seed_from
from mcssa_framework._base.types import Band, FloatArray, Period, Periods, Seed
from mcssa_framework._engine.analysis import analysed, window_for
from mcssa_framework._engine.channels.analysis import analysed_jointly
from mcssa_framework._engine.channels.reduction import reduce
from mcssa_framework._engine.cross_check import SECOND_NULL
from mcssa_framework._engine.diagnostics import diagnose, warn_of_marks
from mcssa_framework._engine.known_parts import calendar_cycles, with_changes
from mcssa_framework._engine.options import OPTIONS, Plan, is_asked, make_plan
from mcssa_framework._engine.oscillations.listing import Court
from mcssa_framework._engine.paired import JOINT_STATISTICS, Both, Twice, weights
from mcssa_framework._engine.stages import run_once
from mcssa_framework._engine.treatments import RecordWarning
from mcssa_framework._results.analysis import label
from mcssa_framework._results.filling import warn_if_filled
from mcssa_framework._results.joint import channel_attrs
from mcssa_framework._results.joint_list import Tested
from mcssa_framework._results.settings import record, texts
from mcssa_framework._series import RegularSeries, as_series
from mcssa_framework._series.convert import only_variable
from mcssa_framework._series.joint import as_record

_SHORTEST = 24


def analyse(
    x: Any,
    *,
    band: Band | None = None,
    alpha: float = 0.05,
    n_surrogates: int = 999,
    detrend: str | int | None = "linear",
    remove_periods: Periods | None = "auto",
    smoothed: int | None = None,
    dt: Period | None = None,
    resample: Period | None = None,
    channels: Any = None,
    n_pcs: int | None = None,
    workers: Workers = None,
    progress: bool | None = None,
    rng: Seed = None,
) -> xr.Dataset:
    """Find the oscillations in a record, by one test that is fixed beforehand.

    The test is against noise of any spectrum without a peak, and looks for steady and wandering
    oscillations together. What stands out from red noise alone is listed too, as unconfirmed.
    To choose the noise or the window yourself, or to map a field, use `detect`.

    Parameters
    ----------
    x : array_like, pandas.Series, pandas.DataFrame, xarray.DataArray or xarray.Dataset
        The record, with NaN in its gaps: one series, or several `channels`.
    band : str or (low, high), optional
        Look only at these periods, such as ``"2-7 years"``. Choose them before you look.
    alpha : float
        The probability that anything is confirmed in pure noise.
    n_surrogates : int
        The number of noise series to compare with.
    detrend : {"linear", "constant", None} or int
        The polynomial to remove, by name or degree.
    remove_periods : "auto", None, or sequence of float or str
        Known cycles to remove. By default, on a calendar, the year's and the day's with their
        harmonics.
    smoothed : int, optional
        The record is a running mean of this many points. By default that is noticed; 1 denies it.
    dt, resample, channels, n_pcs, workers, progress, rng
        As in `detect`.

    Returns
    -------
    xarray.Dataset
        What `extract` returns, with the confirmed rows first, and the strongest of them first.
        `p_by_null` and `p_by_window` show how each fares under other choices. See its
        ``.mcssa.summary()``, ``.plot()``, ``.table()``, ``.methods()`` and ``.report(path)``.

    Examples
    --------
    >>> import numpy as np
    >>> x = np.sin(2 * np.pi * np.arange(400) / 8) + np.random.default_rng(0).normal(size=400)
    >>> found = analyse(x, rng=0)
    >>> round(float(found.period[0]), 1), bool(found.confirmed[0])
    (8.0, True)
    """
    options = {name: value for name, value in locals().items() if name in OPTIONS}
    joint, seed = is_asked(channels, n_pcs), seed_from(rng)
    seed = seed if is_number(rng) else seed % 10**9  # Short enough to quote in a paper.
    thread_count(workers)
    axis: dict[str, Any] = {"dt": dt, "resample": resample, "min_length": _SHORTEST}
    several = as_record(x, channels, **axis) if joint else None
    series = several.axis if several else as_series(x := only_variable(x), **axis)
    warn_if_filled(x)

    word = " ".join(map(str, np.ravel(np.array(remove_periods, object)))).lower()
    automatic, changing = word == "auto", list[float]()
    if automatic or word == "none":
        options["remove_periods"], changing = calendar_cycles(series) if automatic else ([], [])
    chosen = ["cycles"] * automatic
    both = Both(JOINT_STATISTICS) if joint else Both()
    fixed = {"noise": SECOND_NULL, "basis": Twice(), "statistic": both, "cross_check": False}
    plan = make_plan(series, window=window_for(len(series.values)), **fixed, **options)
    periods = plan.remove_periods
    wider = with_changes(periods, changing, len(series.values) * series.step)
    tested = replace(plan, remove_periods=tuple(wider), weights=weights)

    with single_threaded_blas():
        court, warnings = Court(Streams(seed), workers, progress), list[Warning]()
        context = tested.context(series, warnings.append)
        reduced = reduce(several, plan.n_pcs, context, court.streams) if several else None
        points = _looks(tested, series, reduced.values if reduced else series.values, warnings)
        if plan.smoothed is None and points > 1:
            plan, tested = (replace(each, smoothed=points) for each in (plan, tested))
            chosen.append("smoothed")
        context, attrs = tested.context(series, ignore), record("analysis", plan, series, seed)
        if several and "smoothed" in chosen:  # The principal components depend on it.
            warnings = [warning for warning in warnings if isinstance(warning, RecordWarning)]
            heard = replace(context, warn=warnings.append)
            reduced = reduce(several, plan.n_pcs, heard, court.streams)
        for warning in warnings:
            warn(warning)
        attrs |= {
            "series_name": series.name,
            "series_units": str(series.attrs.get("units", "")),
            "n_missing": int(np.isnan(series.values).sum()),
            "warnings": texts(warnings),
            "chosen": texts(chosen + ["changes"] * bool(changing)),
        }
        if several is None or reduced is None:
            return label(analysed(tested, context, series.values, court), series, periods, attrs)
        analysis = analysed_jointly(tested, context, reduced, court)
        attrs |= channel_attrs(several, reduced, analysis.smooth.run, channels, None)
        return label(analysis, series, periods, attrs, Tested(several, reduced.used))


analyze = analyse


def _looks(plan: Plan, series: RegularSeries, values: FloatArray, warnings: list[Warning]) -> int:
    """The running mean that the record is. What is amiss under any null is added to `warnings`."""
    usual = make_plan(series, window=2, n_surrogates=19)
    glance = replace(
        usual, detrend=plan.detrend, remove_periods=plan.remove_periods, smoothed=plan.smoothed
    )
    heard: list[Warning] = []
    context = glance.context(series, heard.append)
    run = run_once(glance, values, context, Streams(0))
    _, points = diagnose(run, values, context, told=plan.smoothed is not None)
    warnings += [warning for warning in heard if isinstance(warning, RecordWarning)]
    if values.ndim == 1:
        warn_of_marks(values, replace(context, warn=warnings.append))
    return points
