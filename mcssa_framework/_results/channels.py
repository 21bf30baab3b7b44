"""Put arrays over channels back on the user's dimensions, and take them off again."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from mcssa_framework._base.errors import InputError
from mcssa_framework._base.types import FloatArray
from mcssa_framework._results.coordinates import without_references
from mcssa_framework._series.channels import Layout


def on_channels(
    values: Any,
    dims: Sequence[Any],
    layout: Layout,
    attrs: Mapping[str, Any] | None = None,
    fill: Any = np.nan,
) -> xr.DataArray:
    """Label `values`, whose axis of channels is marked by `...` in `dims`.

    That axis becomes the user's dimensions, with their coordinates, and with `fill` in the cells
    that held no data. For one series it vanishes.
    """
    require_free_names(layout, dims)
    axis, values = list(dims).index(...), np.asarray(values)
    before, after, sizes = values.shape[:axis], values.shape[axis + 1 :], layout.sizes.values()
    if len(layout.kept) < (cells := int(np.prod(list(sizes)))):
        full = np.full((*before, cells, *after), fill, np.result_type(values, fill))
        full[(slice(None),) * axis + (layout.kept,)] = values
        values = full
    names = (*dims[:axis], *layout.sizes, *dims[axis + 1 :])
    coords = {
        name: (coord.dims, coord.data, without_references(coord.attrs))
        for name, coord in layout.coords.items()
    }
    return xr.DataArray(values.reshape((*before, *sizes, *after)), coords, names, attrs=attrs)


def require_free_names(layout: Layout | xr.DataArray, names: Iterable[Any]) -> None:
    """Refuse dimensions and coordinates of channels that are named like parts of the result."""
    for name in names:
        if name in layout.sizes or name in layout.coords:
            raise InputError(
                f"x has a dimension or coordinate {name!r}, and the result needs "
                f"that name. Rename it, as in x.rename({name}='{name}_')."
            )


def layout_of(array: xr.DataArray, others: Sequence[Hashable]) -> Layout:
    """The layout of a labelled array whose dimensions, apart from `others`, are of channels."""
    cells = array.notnull().any(others)
    return Layout.of(cells, np.flatnonzero(cells))


def off_channels(array: xr.DataArray, dims: Sequence[Any], layout: Layout) -> FloatArray:
    """The inverse of `on_channels`."""
    axis = list(dims).index(...)
    values = array.transpose(*dims[:axis], *layout.sizes, *dims[axis + 1 :]).to_numpy()
    values = values.reshape(*values.shape[:axis], -1, *values.shape[axis + len(layout.sizes) :])
    return values if values.shape[axis] == len(layout.kept) else values.take(layout.kept, axis)
