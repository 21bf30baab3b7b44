"""The result of `fill_gaps`, and the mark by which a filled series is known again."""

from typing import Any

import numpy as np
import xarray as xr

from mcssa_framework._base.errors import LevelWarning, warn
from mcssa_framework._base.types import FloatArray
from mcssa_framework._results.channels import on_channels, require_free_names
from mcssa_framework._results.coordinates import storable_time
from mcssa_framework._results.settings import stamp
from mcssa_framework._results.ssa import quantity_attrs
from mcssa_framework._series.channels import Channels
from mcssa_framework._series.units import SAMPLES

MARK = "ssa_filled"
"""The coordinate that is true at filled values. In a table, it ends the name of their column."""


def label(found: Channels, values: FloatArray, attrs: dict[str, Any]) -> xr.DataArray:
    require_free_names(found.layout, [MARK])
    gaps, time = np.isnan(found.values), storable_time(found.grid)
    if found.grid.unit == SAMPLES:  # The result is input again, and must read as before.
        time.attrs = time.attrs | {"units": SAMPLES}
    attrs = quantity_attrs(found.attrs) | stamp("filling") | attrs | {"n_filled": int(gaps.sum())}
    filled = on_channels(values.T, ("time", ...), found.layout, attrs)
    mark = on_channels(gaps.T, ("time", ...), found.layout, fill=False).variable
    return filled.assign_coords({"time": time, MARK: mark}).rename(found.name or None)


def warn_if_filled(x: Any) -> None:
    """Warn if `x`, or any of its columns or variables, holds values from `fill_gaps`."""
    if isinstance(x, xr.Dataset):
        filled = any(map(_is_filled, x.data_vars.values()))
    else:
        filled = _is_filled(x) or any(MARK in str(name) for name in getattr(x, "columns", ()))
    if filled:
        warn(
            LevelWarning(
                "x was filled by fill_gaps, which puts the series' own cycles into its gaps and "
                "no noise. Cycles then look stronger than they are, and the p-values are too "
                "small. Test the series with its gaps: detect allows for them."
            )
        )


def _is_filled(x: Any) -> bool:
    if isinstance(x, xr.DataArray) and MARK in x.coords:
        return bool((x[MARK].astype(bool) & x.notnull()).any())
    attrs = getattr(x, "attrs", {})
    by_attrs = attrs.get("mcssa_kind") == "filling" and attrs.get("n_filled", 0) > 0
    return bool(by_attrs) or MARK in str(getattr(x, "name", ""))
