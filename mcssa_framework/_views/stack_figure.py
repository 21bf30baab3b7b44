"""Periods by record."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from mcssa_framework._views.named import is_named
from mcssa_framework._views.stack import record_names, table, whole
from mcssa_framework._views.style import (
    LEGEND_ABOVE,
    MUTED,
    SIGNAL,
    axes_or_new,
    period_axis,
    plain,
)

_MOST_NAMES = 40


def size(result: xr.Dataset) -> tuple[float, float]:
    return 7.2, 1.8 + 0.16 * min(result.p_global.size, _MOST_NAMES)


def plot(
    result: xr.Dataset, ax: Axes | None = None, *, color: Any = None, label: str = "Confirmed"
) -> Axes:
    result = whole(result, "plot()")
    ax, rows = axes_or_new(ax, size(result)), table(result)
    place, names = record_names(result, rows).factorize()
    marker_size = 4 if len(names) <= 100 else 2
    doubt = "Not found" if is_named(result.attrs) else "Significant alone"
    for own, colour, face, words in (
        (rows.period.notna() & ~rows.confirmed, MUTED, "none", doubt),
        (rows.confirmed, color or SIGNAL, None, plain(label)),
    ):
        ax.hlines(place[own], rows.period_lower[own], rows.period_upper[own], color=colour, lw=0.8)
        ax.plot(
            rows.period[own], place[own], "o", ms=marker_size, color=colour, mfc=face, label=words
        )
    for k, at in enumerate(np.unique(place[rows.reason != ""])):
        ax.axhspan(
            at - 0.5, at + 0.5, color="0.92", lw=0, zorder=0, label=None if k else "Not tested"
        )
    if rows.period.notna().any():
        ax.update_datalim([(rows.period_lower.min() / 2, 0), (2 * rows.period_upper.max(), 0)])
        period_axis(ax)
    else:
        ax.text(0.5, 0.5, "No oscillation in any record", ha="center", transform=ax.transAxes)
        ax.set_xticks([])
    ax.yaxis.set_major_locator(MaxNLocator(_MOST_NAMES, integer=True, min_n_ticks=1))
    ax.yaxis.set_major_formatter(
        FuncFormatter(lambda y, _: plain(names[int(y)]) if 0 <= y < len(names) else "")
    )
    ax.tick_params(axis="y", labelsize="small")
    ax.set(ylim=(len(names) - 0.5, -0.5), xlabel=plain(f"Period ({result.attrs['time_unit']})"))
    ax.set_ylabel(plain(", ".join(map(str, result.p_global.dims)).capitalize()))
    ax.legend(**LEGEND_ABOVE)
    return ax
