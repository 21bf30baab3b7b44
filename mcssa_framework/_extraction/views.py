"""The methods of `result.mcssa` for the result of `extract`."""

from typing import Any

import xarray as xr

from mcssa_framework._results.words import p_text, period_text, table, with_units


def summary(result: xr.Dataset) -> str:
    if not result.sizes["oscillation"]:
        return "No oscillation was found."
    names = ("period", "frequency", "amplitude")
    rows = [
        [*(f"{float(row[name]):.4g}" for name in names), p_text(float(row.p_value), result.alpha)]
        for row in (result.isel(oscillation=k) for k in range(result.sizes["oscillation"]))
    ]
    header = [*(with_units(result[name]) for name in names), "p-value"]
    return f"Oscillations, most significant first:\n{table(header, rows)}"


def plot(result: xr.Dataset, ax: Any = None) -> Any:
    """The series with its signal, and below them each component, on one scale."""
    from mcssa_framework._plotting import (
        MUTED,
        NULL,
        SIGNAL,
        axes_or_new,
        axis_label,
        label_time,
        plain,
        time_axis,
    )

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
