"""The oscillations beside their series."""

from typing import Any

import xarray as xr

from mcssa_framework._base.errors import InputError
from mcssa_framework._results.extraction import as_list
from mcssa_framework._views import doubts, joint_figure
from mcssa_framework._views.extraction import selection, table
from mcssa_framework._views.joint import channel_dims
from mcssa_framework._views.periods import period_of
from mcssa_framework._views.style import (
    MUTED,
    NULL,
    SIGNAL,
    axes_or_new,
    axis_label,
    label_time,
    plain,
    time_axis,
)

_MOST_COMPONENTS = 8


def name_of(row: Any, result: xr.Dataset) -> str:
    """A row's period as the table gives it."""
    doubted = doubts.was_checked(result) and not row.confirmed
    period = plain(period_of(row, result.attrs))
    return f"{period}, unconfirmed" if doubted else period


def size(n_oscillations: int) -> tuple[float, float]:
    return 8.0, 3.2 + 0.7 * min(n_oscillations, _MOST_COMPONENTS)


def plot(
    result: xr.Dataset,
    ax: Any = None,
    *,
    color: Any = None,
    label: str | None = None,
    show: str | None = None,
    oscillation: int = 0,
) -> Any:
    """The series with its signal, and below them the first components, on one scale.

    For channels, `show` is the "pattern" of amplitudes and phases of the row `oscillation`, its
    "composites", or the "components" beside each channel.
    """
    result = as_list(result, "plot()")
    if channel_dims(result):
        return joint_figure.plot(result, ax, show, oscillation, color, label)
    if show is not None:
        raise InputError("show chooses among the figures of several channels. Leave it out.")
    if "time" not in result.dims:
        raise InputError("plot() draws the oscillations over time. Select a stretch, not one time.")
    whole, result = result.sizes["oscillation"], result.isel(oscillation=slice(_MOST_COMPONENTS))
    count = result.sizes["oscillation"]
    ax = axes_or_new(ax, size(count))
    time, time_label = time_axis(result["time"])
    series = result.signal + result.residual - result.background
    series = series - result.get("slow_variation", 0)
    ax.plot(time, series.values, color=MUTED, lw=0.7, label=plain(label or joint_figure.SERIES))
    ax.plot(time, result.signal.values, color=color or SIGNAL, lw=1.0, label="Signal")
    label_time(ax, time, time_label)
    floor, ceiling = ax.get_ylim()
    ticks = [tick for tick in ax.get_yticks() if floor <= tick <= ceiling]
    gap = 0.16 * (ceiling - floor)
    for row, values in zip(table(result).itertuples(), result.component.values, strict=True):
        top = floor - gap
        shifted = values - values.max() + top
        ax.plot(time, shifted, color=NULL, lw=0.9)
        ax.annotate(
            name_of(row, result),
            (0.01, top),
            xycoords=ax.get_yaxis_transform(),
            xytext=(0, 2),
            textcoords="offset points",
            color=NULL,
            fontsize="small",
        )
        floor = shifted.min()
    notes = [] if count else [selection(result)[:-1] or "No oscillation was found"]
    if whole > count:
        notes.append(f"The first {count} of {whole} oscillations")
    if doubts.misfits(result):
        notes.append("The noise model does not fit")
    ax.set_title(". ".join(notes), loc="left", fontsize="medium")
    ax.set_yticks(ticks)
    ax.set_ylim(floor - gap / 3, ceiling + gap / 2)
    ax.set_ylabel(axis_label(result.attrs["series_name"], result.signal.attrs))
    ax.legend(frameon=False, fontsize="small", ncols=2, loc="upper left")
    return ax
