"""The methods of `result.mcssa` for the result of `detect`."""

import json
from typing import Any

import numpy as np
import xarray as xr

from mcssa_framework._arguments import is_number
from mcssa_framework._errors import InputError
from mcssa_framework._results.labels import FORMAT_VERSION
from mcssa_framework._results.words import describe_result


def single_run(result: xr.Dataset, method: str) -> xr.Dataset:
    """Check that `result` is one run, in a format that this version knows."""
    if result.attrs.get("format_version", 0) > FORMAT_VERSION:
        raise InputError(
            f"This result has format version {result.attrs['format_version']}, and this version "
            f"of mcssa-framework knows up to {FORMAT_VERSION}. Upgrade it."
        )
    if "significant" not in result or "reject" not in result:
        raise InputError(f"{method} needs the result of detect, with all its variables.")
    if others := [dim for dim in result.significant.dims if dim != "vector"]:
        raise InputError(
            f"{method} takes one run, but this result has the dimension {others[0]!r}. "
            f"Select one first: result.isel({others[0]}=0)."
        )
    if result.reject.ndim:
        raise InputError(
            f"{method} cannot take a result masked with `where`, which spreads the verdict over "
            "the vectors. Select instead: result.sel(vector=result.significant)."
        )
    if "settings" in result:  # xr.concat keeps the attributes of the first run alone.
        result = result.drop_vars("settings").assign_attrs(json.loads(result.settings.item()))
    if "vector" not in result.dims:
        scalars = [name for name in result.data_vars if str(name).startswith(_SCALARS)]
        rows = result.drop_vars(scalars).reset_coords(["frequency", "period"]).expand_dims("vector")
        result = rows.set_coords(["frequency", "period"]).assign(
            result[scalars].reset_coords(drop=True)
        )
    return result


_SCALARS = ("reject", "p_global", "p_misfit", "noise_", "corrected_alpha")


def summary(result: xr.Dataset) -> str:
    return describe_result(single_run(result, "summary()"))


def plot(result: xr.Dataset, ax: Any = None, **options: Any) -> Any:
    from mcssa_framework._results.plot import plot_contributions

    return plot_contributions(single_run(result, "plot()"), ax, **options)


def near(result: xr.Dataset, frequency: float) -> xr.Dataset:
    """Of vectors equally near, the one with the smallest p-value."""
    if not is_number(frequency):
        raise InputError(f"frequency must be a number, not {frequency!r}.")
    distance = abs(result.frequency - frequency).fillna(np.inf)
    nearest = distance <= distance.min("vector") * (1 + 1e-12)
    if nearest.ndim == 1 and nearest.sum() == 1:
        return result.isel(vector=int(nearest.values.argmax()))
    return result.isel(vector=result.p_value.fillna(2).where(nearest, 3).argmin("vector"))
