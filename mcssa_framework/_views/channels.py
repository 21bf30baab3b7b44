"""Walk through the channels of a result, for its words and its figures."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from mcssa_framework._results.channels import layout_of
from mcssa_framework._series.channels import UNITS


def each_channel(
    array: xr.DataArray, others: Sequence[Hashable], most: int
) -> tuple[list[tuple[str, dict[Hashable, Any]]], int]:
    """Names and `isel` indexers of the first channels that hold data, and the number of them all.

    `others` are the dimensions of `array` that are not of channels. One series has the name "".
    """
    layout = layout_of(array, [dim for dim in others if dim in array.dims])
    if not layout.sizes:
        return [("", {})], 1
    places = np.transpose(np.unravel_index(layout.kept[:most], tuple(layout.sizes.values())))
    indexers = [dict(zip(layout.sizes, place, strict=True)) for place in places]
    return [(layout.name(i), at) for i, at in enumerate(indexers)], len(layout.kept)


def own_attrs(array: xr.DataArray) -> dict[Any, Any]:
    """The attributes of one channel, with its own units."""
    own = UNITS in array.coords and array[UNITS].ndim == 0
    return array.attrs | ({"units": array[UNITS].item()} if own else {})


def subject(attrs: dict[Any, Any]) -> str:
    """What was analysed: "sst", "3 channels of sst" or "the series"."""
    name, count = attrs["series_name"], attrs.get("n_channels")
    if count is None:
        return str(name or "the series")
    return f"{count} channel{'s' * int(count > 1)}" + (f" of {name}" if name else "")
