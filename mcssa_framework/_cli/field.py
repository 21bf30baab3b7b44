"""`mcssa detect` on a field."""

import warnings
from typing import Any

import xarray as xr

import mcssa_framework as mc
from mcssa_framework._errors import warn
from mcssa_framework._fields.significance import has_valid_p_values


def run(field: xr.DataArray, window: int | None, options: dict[str, Any]) -> xr.Dataset:
    """Test every cell, and then the field. `options` are the keywords of `detect`.

    The field is left unchunked on purpose. `detect` then reads it in slabs of bounded size and
    hands the cells to the workers, which needs no Dask here and no access to the file there.
    """
    result = mc.detect(field, window, **options).compute()
    if not has_valid_p_values(result.attrs):
        warn(mc.LevelWarning("Field significance was left out: it needs a --correction."))
        return result
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mc.LevelWarning)  # The summary says the same.
        return mc.field_significance(result)
