"""The oscillations beside their series."""

from typing import Any

import xarray as xr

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
from mcssa_framework._views.words import period_text


def plot(result: xr.Dataset, ax: Any = None) -> Any:
    """The series with its signal, and below them each component, on one scale."""
    count = result.sizes["oscillation"]
    ax = axes_or_new(ax, (8.0, min(3.2 + 0.7 * count, 10.0)))
    time, time_label = time_axis(result["time"])
    series = result.signal + result.residual - result.background
    ax.plot(time, series.values, color=MUTED, lw=0.7, label="Series minus background")
    ax.plot(time, result.signal.values, color=SIGNAL, lw=1.0, label="Signal")
    label_time(ax, time, time_label)
    floor, ceiling = ax.get_ylim()
    ticks = [tick for tick in ax.get_yticks() if floor <= tick <= ceiling]
    gap = 0.16 * (ceiling - floor)
    for period, values in zip(result.period.values, result.component.values, strict=True):
        top = floor - gap
        shifted = values - values.max() + top
        ax.plot(time, shifted, color=NULL, lw=0.9)
        ax.annotate(
            plain(period_text(period, result.attrs["time_unit"])),
            (0.01, top),
            xycoords=ax.get_yaxis_transform(),
            xytext=(0, 2),
            textcoords="offset points",
            color=NULL,
            fontsize="small",
        )
        floor = shifted.min()
    if not count:
        ax.set_title("No oscillation was found", loc="left", fontsize="medium")
    ax.set_yticks(ticks)
    ax.set_ylim(floor - gap / 3, ceiling + gap / 2)
    ax.set_ylabel(axis_label(result.attrs["series_name"], result.signal.attrs))
    ax.legend(frameon=False, fontsize="small", ncols=2, loc="upper left")
    return ax
