"""Several series on one time axis, and where each stood in what the user holds."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mcssa_framework._base.arguments import suggestion
from mcssa_framework._base.errors import InputError
from mcssa_framework._base.types import FloatArray, IntArray
from mcssa_framework._series.convert import (
    TIME_NAMES,
    as_series,
    time_coordinate,
    time_grid,
    without_bounds,
)
from mcssa_framework._series.regular import RegularSeries, TimeGrid
from mcssa_framework._series.values import as_floats

CHANNEL = "channel"
"""The dimension of columns and of variables."""
UNITS = "channel_units"
"""The coordinate that holds each channel's units, where they differ."""


@dataclass(frozen=True)
class Layout:
    """The user's dimensions of channels. One series has none."""

    sizes: dict[Hashable, int]
    coords: dict[Hashable, xr.Variable]
    kept: IntArray
    """For each channel, its cell in those dimensions, flattened. Other cells hold no data."""

    @classmethod
    def of(cls, cells: xr.DataArray, kept: IntArray) -> "Layout":
        """`cells` lies over the dimensions of channels alone."""
        coords = {name: c.variable.compute() for name, c in cells.coords.items() if c.ndim}
        return cls(dict(cells.sizes), coords, kept)

    def name(self, channel: int) -> str:
        """Words for one channel, such as "sst" or "lat=10, lon=20"."""
        place = np.unravel_index(self.kept[channel], tuple(self.sizes.values()) or (1,))
        labels = {
            dim: self.coords[dim].values[i] if dim in self.coords else i
            for dim, i in zip(self.sizes, place, strict=False)
        }
        return ", ".join(f"{v!s}" if d == CHANNEL else f"{d}={v!s}" for d, v in labels.items())


@dataclass(frozen=True)
class Channels:
    """D series on one grid, which reaches from the first value of any to the last of any."""

    series: tuple[RegularSeries, ...]
    """Each without its own missing ends. Its `start` counts from the start of `grid`."""
    grid: TimeGrid
    layout: Layout
    name: str
    attrs: dict[str, Any]
    """The input's attributes. `units` is among them only if all channels share it."""

    @property
    def values(self) -> FloatArray:
        """A fresh array (D, N), with NaN in gaps and missing ends."""
        values = np.full((len(self.series), len(self.grid)), np.nan)
        for row, series in zip(values, self.series, strict=True):
            row[series.start : series.start + len(series.values)] = series.values
        return values


def as_channels(
    x: Any,
    channels: Any,
    *,
    dim: Hashable | None = None,
    dt: Any = None,
    resample: Any = None,
    trim: bool = True,
    **checks: Any,
) -> Channels:
    """Check several series and put them on their regular grid. Empty channels are dropped.

    Parameters
    ----------
    x : DataArray, Dataset, DataFrame or two-dimensional array with time first
        It is never modified.
    channels : str, list, True or None
        A dimension or several; a list of columns or variables; or True for all. With None, `x`
        is one series, which becomes one channel without dimensions.
    dim : str, optional
        The time dimension, where `channels` leaves it open.
    dt, resample, **checks
        As in `as_series`. The checks apply to each channel.
    trim : bool
        Drop the times, at either end, at which no channel has a value.
    """
    x = without_bounds(x)
    if channels is None or channels is False:
        if len(getattr(x, "data_vars", ())) > 1 or np.prod(getattr(x, "shape", ())[1:]) > 1:
            raise InputError(
                "x holds several series. Select one, or analyse them together with "
                "channels=True (--channels)."
            )
        one = as_series(x, dt=dt, resample=resample, **checks)
        found, layout, name, attrs = [one], Layout({}, {}, np.arange(1)), one.name, one.attrs
        grid = time_grid(_stamps(x), dt=dt, resample=resample)
    else:
        table, stamps = channel_table(x, channels, dim)
        grid = time_grid(stamps, dt=dt, resample=resample)
        name, attrs = "" if table.name is None else str(table.name), dict(table.attrs)
        table = table.compute()
        cells = table.count(table.dims[:1])
        if not (kept := np.flatnonzero(cells)).size:
            raise InputError("x has no values in any channel. Check what was selected.")
        layout, found = Layout.of(cells, kept), []
        columns = table.to_numpy().reshape(len(table), -1)
        units = cells[UNITS].broadcast_like(cells).values.ravel() if UNITS in cells.coords else None
        for number, cell in enumerate(kept):
            own = attrs if units is None else attrs | {"units": str(units[cell])}
            label = layout.name(number)
            try:
                found.append(grid.series(columns[:, cell], name=label, attrs=own, **checks))
            except InputError as error:
                raise InputError(f"Channel {label}: {error} Or leave this channel out.") from None
    first = min(series.start for series in found) if trim else 0
    last = max(series.start + len(series.values) for series in found) if trim else len(grid)
    span = TimeGrid(
        grid.step, grid.unit, grid.time[first:last], grid.time_attrs, year_length=grid.year_length
    )
    moved = tuple(replace(series, start=series.start - first) for series in found)
    return Channels(moved, span, layout, name, attrs)


def _stamps(x: Any) -> Any:
    """What `time_grid` needs of something whose first axis is time."""
    if isinstance(x, pd.Series | pd.DataFrame):
        return x.index
    if isinstance(x, xr.Dataset):
        (x,) = x.data_vars.values()
    coordinate = time_coordinate(x) if isinstance(x, xr.DataArray) else None
    return len(x) if coordinate is None else coordinate


def channel_table(x: Any, channels: Any, dim: Hashable | None = None) -> tuple[xr.DataArray, Any]:
    """`x` over (time, *dimensions of channels), not yet loaded, and its stamps for `time_grid`."""
    names = None
    if channels is not True and channels is not np.True_:
        names = list(channels) if np.iterable(channels) and not isinstance(channels, str) else None
        names = [channels] if names is None else names
        if not all(isinstance(n, Hashable) for n in names) or not 0 < len(names) == len({*names}):
            raise InputError(f"channels must be True, or name each one once, not {channels!r}.")
    if isinstance(x, xr.Dataset):
        x, names = _from_variables(without_bounds(x), names)
    if isinstance(x, xr.DataArray):
        time = _time_dimension(x, names, dim)
        for stacked in [d for d in x.dims if isinstance(x.indexes.get(d), pd.MultiIndex)]:
            x = x.reset_index(stacked)  # netCDF cannot hold a MultiIndex.
        table = x.transpose(time, ...)
        if not table.size:
            raise InputError(f"x is empty: its sizes are {dict(x.sizes)}. Check the selection.")
        return table, _stamps(table.isel(dict.fromkeys(table.dims[1:], 0), drop=True))
    if dim is not None:
        raise InputError(
            f"dim={dim!r} names a dimension of a DataArray, but x is a {type(x).__name__}, whose "
            "rows are the times. Leave dim out."
        )
    frame = x if isinstance(x, pd.DataFrame) else _as_frame(x)
    return _from_columns(frame, names), frame.index


def _as_frame(x: Any) -> pd.DataFrame:
    try:
        array = np.asanyarray(x)
    except ValueError:
        array = np.empty(())
    if array.ndim != 2:
        raise InputError(
            "With channels, x must be a DataArray, a Dataset, a DataFrame or a two-dimensional "
            f"array with time first, not a {type(x).__name__} of shape {array.shape}. For one "
            "series, leave channels out; put series of unequal lengths in a DataFrame."
        )
    return pd.DataFrame(array)


def _require_known(names: list[Any], known: list[Any], kind: str) -> None:
    for name in names:
        if name not in known:
            raise InputError(
                f"channels names {name!r}, which is no {kind} of x. "
                f"{suggestion(name, map(str, known[:30]))} Or give True for all."
            )


def _from_columns(frame: pd.DataFrame, names: list[Any] | None) -> xr.DataArray:
    dimension: Hashable = CHANNEL
    if names == [frame.columns.name] and names[0] not in frame.columns:
        dimension, names = frame.columns.name, None
    if names is not None:
        _require_known(names, list(frame.columns), "column")
        frame = frame[names]
    labels = np.asarray(frame.columns)
    labels = np.array([str(label) for label in labels]) if labels.dtype == object else labels
    if not len(labels) or len(set(labels)) < len(labels):
        raise InputError(f"The columns of x must be one or more, each named once, not {labels}.")
    columns = []
    for label, (_, column) in zip(labels, frame.items(), strict=True):
        try:
            numbers = as_floats(column)[0]
        except InputError as error:
            raise InputError(
                f"Channel {label}: {error} Or list the columns of numbers in channels, and make "
                "the times the index."
            ) from None
        columns.append(numbers)
    return xr.DataArray(
        np.transpose(columns), {dimension: labels}, ("time", dimension), attrs=frame.attrs
    )


def _from_variables(
    x: xr.Dataset, names: list[Any] | None
) -> tuple[xr.DataArray, list[Any] | None]:
    """The variables along one more dimension, and the dimensions of channels if any are named."""
    _require_known(names or [], [*x.data_vars, *x.dims], "variable or dimension")
    dims = [name for name in names or () if name not in x.data_vars]
    chosen = [name for name in names or () if name in x.data_vars] or list(x.data_vars)
    if len({frozenset(x[name].dims) for name in chosen}) != 1:
        raise InputError(
            "The variables of x must lie over the same dimensions, and they have "
            f"{ {name: x[name].dims for name in chosen} }. List like ones in channels."
        )
    if len(chosen) == 1 and x[chosen[0]].ndim > 1:
        return x[chosen[0]], dims or None
    if CHANNEL in x[chosen].coords or CHANNEL in x[chosen].dims:
        raise InputError(f"x already has a {CHANNEL!r}, which its variables need. Rename it.")
    table = x[chosen].to_dataarray(CHANNEL).assign_coords({CHANNEL: list(map(str, chosen))})
    units = [str(x[name].attrs.get("units", "")) for name in chosen]
    table.attrs = {"units": units[0]} if len(set(units)) == 1 and units[0] else {}
    if len(set(units)) > 1:
        table = table.assign_coords({UNITS: (CHANNEL, units)})
    return table, [CHANNEL, *dims] if dims else None


def _time_dimension(x: xr.DataArray, names: list[Any] | None, dim: Hashable | None) -> Hashable:
    listed = ", ".join(map(repr, x.dims))
    if x.ndim < 2:
        raise InputError(f"x is one series, over {listed}. Leave channels out.")
    if dim is not None and dim not in x.dims:
        raise InputError(f"dim must name the time dimension of x, one of {listed}, not {dim!r}.")
    timelike = [dim] if dim is not None else [d for d in x.dims if _is_time(x, d)]
    if names is None:
        others = [d for d in x.dims if d != CHANNEL]
        if len(found := timelike or others) != 1:
            raise InputError(
                f"It is not clear which of {listed} is time. Name all the others in channels."
            )
        return found[0]
    _require_known(names, list(x.dims), "dimension")
    rest = [d for d in x.dims if d not in names]
    if len(rest) != 1 or (timelike and rest[0] not in timelike):
        raise InputError(
            f"channels must name every dimension of x but time. x has {listed}, and {names} "
            f"leaves {rest}. Name the others too, or select one value of each."
        )
    return rest[0]


def _is_time(x: xr.DataArray, dim: Hashable) -> bool:
    dated = isinstance(x.indexes.get(dim), pd.DatetimeIndex | pd.PeriodIndex | xr.CFTimeIndex)
    return dated or dim in TIME_NAMES
