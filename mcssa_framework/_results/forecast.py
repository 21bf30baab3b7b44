"""The result of `forecast`."""

from typing import Any

import xarray as xr

from mcssa_framework._base.types import FloatArray
from mcssa_framework._engine.prediction import Margins
from mcssa_framework._results.channels import on_channels, require_free_names
from mcssa_framework._results.settings import stamp
from mcssa_framework._series.channels import Layout
from mcssa_framework._series.future import future_time

_NAMES = ("forecast", "lower", "upper", "series", "fitted", "recurrence", "past", "lag")


def label(
    series: xr.DataArray,
    layout: Layout,
    fitted: FloatArray,
    forecast: FloatArray,
    margins: Margins | None,
    attrs: dict[str, Any],
) -> xr.Dataset:
    """`series` is the labelled record, `fitted` (D, N) its part that `forecast` (D, h) continues.

    `attrs` must hold `series_name`, `time_step`, `time_unit` and `continued`, which says in words
    what was continued and how; with `margins`, also `confidence`, `noise`, `n_surrogates` and
    `seed`.
    """
    require_free_names(layout, _NAMES)
    future = {"forecast": forecast}
    if margins is not None:
        future |= {"lower": forecast + margins.lower, "upper": forecast + margins.upper}
    variables = {
        name: on_channels(values.T, ("time", ...), layout, series.attrs)
        for name, values in future.items()
    }
    variables["series"] = series.transpose("time", ...).rename(time="past")
    variables["fitted"] = on_channels(fitted.T, ("past", ...), layout, series.attrs)
    for name, values in margins.parameters.items() if margins else ():
        variables[f"noise_{name}"] = on_channels(values, (...,), layout)
    time = future_time(series["time"], attrs["time_step"], forecast.shape[1])
    return xr.Dataset(variables, {"time": time}, attrs | stamp("forecast"))
