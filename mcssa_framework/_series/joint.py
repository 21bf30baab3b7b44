"""Any number of channels as one table on a regular grid, which stays lazy if it was."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from scipy import sparse

from mcssa_framework._base.errors import InputError
from mcssa_framework._base.memory import require_memory
from mcssa_framework._base.types import FloatArray
from mcssa_framework._series.channels import CHANNEL, UNITS, Layout, channel_table
from mcssa_framework._series.convert import time_grid
from mcssa_framework._series.regular import RegularSeries, TimeGrid

_CHUNK_VALUES = 2**21
_WORKING_COPIES = 4
_LATITUDES = ("lat", "latitude", "degrees_north", "degree_north")


@dataclass(frozen=True)
class JointRecord:
    table: Any
    """One channel a row, empty ones included, with NaN in the gaps. NumPy's or Dask's."""
    axis: RegularSeries
    """The times, name and attributes. It has a gap where no channel has a value."""
    layout: Layout
    area: FloatArray | None = None
    """On a grid of latitudes, each cell's."""

    @property
    def one_variable(self) -> bool:
        """Whether the channels are known to be in one unit."""
        return CHANNEL not in self.layout.sizes

    @property
    def mixed_units(self) -> bool:
        return UNITS in self.layout.coords


def by_rows(function: Callable[[FloatArray], FloatArray], table: Any, width: int) -> Any:
    """Apply `function` to a table's rows, lazily if the table is lazy. It gives `width` columns."""
    if isinstance(table, np.ndarray):
        return function(table)
    return table.map_blocks(function, chunks=(table.chunks[0], width), meta=np.empty((0, 0)))


def as_record(
    x: Any,
    channels: Any,
    *,
    dim: Hashable | None = None,
    dt: Any = None,
    resample: Any = None,
    min_length: int = 8,
) -> JointRecord:
    """The arguments are those of `as_channels`. Single channels are checked later."""
    labelled, stamps = channel_table(x, channels, dim)
    if labelled.dtype.kind not in "fiub":
        raise InputError(f"x must hold real numbers, but its type is {labelled.dtype}. Convert it.")
    grid = time_grid(stamps, dt=dt, resample=resample)
    cells = labelled.isel({labelled.dims[0]: 0}, drop=True)
    table = _rows(labelled)
    if not (seen := ~np.asarray(np.isnan(table).all(axis=0))).any():
        raise InputError("x has no values in any channel. Check what was selected.")
    try:
        axis = grid.series(
            np.where(seen, np.arange(len(seen)), np.nan),
            name="" if labelled.name is None else str(labelled.name),
            attrs=labelled.attrs,
            min_length=min_length,
        )
    except InputError as error:
        wide = " With channels, time comes first: is x transposed?" * (cells.size > len(seen))
        raise InputError(f"{error}{wide}") from None
    if grid.order is not None:
        table = by_rows(partial(_on_grid, sums=_sums(grid)), table, len(grid))
    table = table[:, axis.start : axis.start + len(axis.values)]
    return JointRecord(table, axis, Layout.of(cells, np.arange(cells.size)), _area(cells))


def _rows(labelled: xr.DataArray) -> Any:
    time, first, *others = labelled.dims
    labelled = labelled.transpose(..., time)
    if labelled.chunks is None:
        require_memory(
            8.0 * _WORKING_COPIES * labelled.size,
            f"A joint test of {labelled.size // labelled.sizes[time]:,} channels",
            "Give x in chunks, as x.chunk(), and Dask reduces it piece by piece.",
        )
        return np.ascontiguousarray(labelled.to_numpy(), float).reshape(-1, labelled.sizes[time])
    step = max(_CHUNK_VALUES * labelled.sizes[first] // labelled.size, 1)
    table = labelled.chunk({first: step} | dict.fromkeys([*others, time], -1)).data
    table = table.reshape(-1, labelled.sizes[time]).astype(float)
    return table.rechunk((max(_CHUNK_VALUES // table.shape[1], 1), -1))


def _sums(grid: TimeGrid) -> Any:
    """The matrix that adds up the stamps of each step."""
    assert grid.order is not None
    assert grid.positions is not None
    count = len(grid.order)
    return sparse.csr_array((np.ones(count), (grid.positions, grid.order)), (len(grid), count))


def _on_grid(table: FloatArray, sums: Any) -> FloatArray:
    seen = ~np.isnan(table.T)
    counts = sums @ seen
    return np.ascontiguousarray(
        (sums @ np.where(seen, table.T, 0) / np.where(counts, counts, np.nan)).T
    )


def _area(cells: xr.DataArray) -> FloatArray | None:
    """Stations have a latitude too, but not as a dimension."""
    for dim in cells.dims:
        if dim not in cells.coords or cells[dim].dtype.kind not in "fiu":
            continue
        latitude = cells[dim]
        said = (dim, latitude.attrs.get("standard_name"), latitude.attrs.get("units"))
        if any(str(word).lower() in _LATITUDES for word in said) and abs(latitude).max() <= 90:
            cosine = latitude.variable.copy(data=np.cos(np.deg2rad(latitude.values.astype(float))))
            return np.asarray(cosine.to_base_variable().set_dims(dict(cells.sizes))).ravel()  # type: ignore[no-untyped-call]
    return None
