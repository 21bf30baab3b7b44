"""What all plots share: colours, new axes and labels."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser
from matplotlib.ticker import (
    FuncFormatter,
    LogLocator,
    MaxNLocator,
    NullFormatter,
    StrMethodFormatter,
)

from mcssa_framework._base.errors import InputError

# From the Okabe-Ito palette, which stays distinct for colour-blind readers.
DATA = "#222222"
NULL = "#0072B2"
INTERVAL = "#A6CEE3"
SIGNAL = "#D55E00"
MUTED = "#999999"
STEPS = (1, 2, 5, 10)
LEGEND_ABOVE: dict[str, Any] = {
    "frameon": False,
    "fontsize": "small",
    "loc": (0, 1),
    "ncols": 4,
    "columnspacing": 1.2,
}
_EASTWARD = {"x", "lon", "longitude", "rlon", "nlon", "degrees_east"}


def axes_or_new(ax: Axes | None, size: tuple[float, float] = (7.0, 4.2)) -> Axes:
    """Return `ax`, or the axes of a new figure."""
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(figsize=size, layout="constrained")
        ax.spines[["top", "right"]].set_visible(False)
    elif not isinstance(ax, Axes):
        raise InputError(
            f"ax must be Matplotlib axes, not {type(ax).__name__}. To save a plot, call "
            "plot().figure.savefig(path)."
        )
    return ax


def axes_pair(ax: Any, size: tuple[float, float], **layout: Any) -> Any:
    """Two panels, one above the other: the given ones, or new ones in the given or a new figure."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.figure(figsize=size, layout="constrained")
    if isinstance(ax, Figure):
        return ax.subplots(2, **layout)
    if np.size(ax) != 2:
        raise InputError("This figure has two panels. Give ax a pair of axes, or leave it out.")
    return np.ravel(ax)


def plain(text: object) -> str:
    """Escape a user's text, so that Matplotlib does not read `$` as mathematics."""
    return re.sub(r"(?<!\\)\$", r"\\$", str(text))


def drawable(text: Any) -> Any:
    """A user's label as it is, unless it holds `$` and is no valid mathematics."""
    if isinstance(text, str) and "$" in text:
        try:
            MathTextParser("path").parse(text)
        except ValueError:
            return plain(text)
    return text


def axis_label(name: object, attrs: Mapping[Any, Any]) -> str:
    name, units = str(name or "Value"), str(attrs.get("units") or "")
    said = not units or name.endswith((f"({units})", f"[{units}]", f", {units}"))
    return plain(name if said else f"{name} ({units})")


def coordinate_label(coordinate: xr.DataArray) -> str:
    return axis_label(coordinate.attrs.get("long_name", coordinate.name), coordinate.attrs)


def time_axis(time: xr.DataArray) -> tuple[Any, str]:
    """Positions and a label. Matplotlib cannot place durations, nor dates of model calendars."""
    if isinstance(time.to_index(), xr.CFTimeIndex):
        return time.dt.decimal_year.to_numpy(), "Year"
    if time.dtype.kind == "m":
        return time.to_numpy() / np.timedelta64(1, "D"), "Time (days)"
    name = str(time.attrs.get("long_name") or "time")  # An age must not read as a calendar year.
    attrs = {} if name.endswith((")", "]")) else time.attrs  # As in "Age (ka BP)".
    places = time.to_numpy().astype("M8[us]" if time.dtype.kind == "M" else time.dtype)
    return places, axis_label(name[0].upper() + name[1:], attrs)


def label_time(ax: Axes, time: Any, label: str) -> None:
    """Label the axis of what `time_axis` gave, with dates short enough not to run together."""
    ax.set_xlabel(label)
    if time.dtype.kind == "M":
        ax.xaxis.set_major_locator(locator := AutoDateLocator())  # type: ignore[no-untyped-call]
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]


def places(axis: Axis, coordinate: xr.DataArray, *, in_order: bool) -> xr.Variable:
    """Numbers and dates stand where they are; anything else is counted, and named on the axis."""
    values = coordinate.values
    if coordinate.ndim > 1:
        return coordinate.variable
    if values.dtype.kind in "fiuM":
        if values.dtype.kind in "iu":
            axis.set_major_locator(MaxNLocator("auto", integer=True, steps=STEPS))
        if not in_order or (values[1:] > values[:-1]).all() or (values[1:] < values[:-1]).all():
            return coordinate.variable.to_base_variable()
    labels = {i: f"{v:g}" if isinstance(v, float) else plain(v) for i, v in enumerate(values)}
    axis.set_major_locator(MaxNLocator("auto", integer=True, steps=STEPS))
    axis.set_major_formatter(FuncFormatter(lambda place, _: labels.get(place, "")))
    if axis is axis.axes.xaxis and max(map(len, labels.values())) > 6:
        axis.set_tick_params(labelrotation=30, labelsize="small")
    return xr.Variable(coordinate.dims, np.arange(len(values)))


def map_dims(array: xr.DataArray) -> tuple[Hashable, Hashable]:
    """The horizontal and the vertical one of two dimensions."""
    first, second = array.dims
    marks = {str(first).lower(), *map(str, array[first].attrs.values())}
    return (first, second) if marks & {*_EASTWARD, "X"} else (second, first)


def period_axis(ax: Axes) -> None:
    """A logarithmic horizontal axis with plain numbers."""
    ax.set_xscale("log")
    plain_log_ticks(ax.xaxis, ax.dataLim.x1 / ax.dataLim.minposx if ax.dataLim.x1 > 0 else 1)


def plain_log_ticks(axis: Axis, ratio: float) -> None:
    """For a logarithmic axis whose ends have this ratio."""
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if ratio < 1e4 else (1,)))
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(NullFormatter())
