"""Results as tidy tables."""

from collections.abc import Hashable

import pandas as pd
import xarray as xr


def tidy(result: xr.Dataset, rows: str) -> pd.DataFrame:
    """One row for each entry of the variable `rows`, and a column for each variable that fits.

    `rows` may be a dimension. Those along which runs were joined make further rows.
    """
    over = result["p_value" if rows in ("vector", "oscillation") else rows].dims
    fitting = [
        name
        for name, variable in result.data_vars.items()
        if set(variable.dims) <= set(over) and name != "settings"
        if rows not in over or rows in variable.dims
    ]
    chosen = result[fitting].compute()
    if not over:
        return pd.DataFrame([{name: v.values[()] for name, v in chosen.reset_coords().items()}])
    frame = chosen.to_dataframe(dim_order=over)
    labels = [name for name in frame if name in chosen.coords and name not in frame.index.names]
    frame = frame[labels + fitting].reset_index()
    return frame.dropna(subset="frequency", ignore_index=True) if rows in over else frame


def entries(result: xr.Dataset, value: Hashable) -> pd.DataFrame:
    """One row for each entry of `value` that is not NaN, with its coordinates in front."""
    if result[value].ndim == 0:
        return entries(result.expand_dims("row"), value).drop(columns="row")
    table = result.to_dataframe(dim_order=result[value].dims).reset_index()
    labels = [name for name in table if name not in result.data_vars]
    return table.loc[table[value].notna(), [*labels, *result.data_vars]].reset_index(drop=True)
