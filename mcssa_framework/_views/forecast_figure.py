"""The plot of a forecast, after the end of its record."""

from collections.abc import Hashable
from typing import Any

import xarray as xr
from matplotlib.axes import Axes

from mcssa_framework._base.arguments import whole_number
from mcssa_framework._views.forecast import future
from mcssa_framework._views.panels import by_channel
from mcssa_framework._views.style import DATA, NULL, SIGNAL, label_time, time_axis


def plot(
    result: xr.Dataset,
    ax: Axes | None = None,
    *,
    history: int | None = None,
    color: Any = NULL,
    label: str = "Forecast",
) -> Any:
    """Draw the last `history` steps of the record, the forecast and its intervals.

    By default the history is five times as long as the forecast, and at least 100 steps.
    """
    ahead = future(result)
    steps = ahead.sizes["time"]
    history = max(100, 5 * steps) if history is None else whole_number(history, "history", 1)
    record = result[["series", "fitted"]].isel(past=slice(-history, None))
    (time, time_label), past = time_axis(ahead["time"]), time_axis(record["past"])[0]

    def draw(ax: Axes, at: dict[Hashable, Any]) -> None:
        before, after = record.isel(at), ahead.isel(at)
        ax.plot(past, before["series"], color=DATA, linewidth=0.7, label="Observed")
        ax.plot(past, before["fitted"], color=SIGNAL, linewidth=1, label="Fitted")
        ax.plot(time, after["forecast"], ".-" if steps < 30 else "-", color=color, label=label)
        if "lower" in after:
            name = f"{100 * result.attrs['confidence']:g}% interval"
            band: dict[str, Any] = {"color": color, "alpha": 0.3, "linewidth": 0, "label": name}
            ax.fill_between(time, after["lower"], after["upper"], **band)
        label_time(ax, time, time_label)

    return by_channel(ahead["forecast"], ["time"], result.attrs["series_name"], ax, draw)
