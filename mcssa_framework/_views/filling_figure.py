"""The plot of a series with its gaps filled."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from scipy.ndimage import binary_dilation

from mcssa_framework._views.filling import marks
from mcssa_framework._views.panels import by_channel
from mcssa_framework._views.style import DATA, SIGNAL, label_time, time_axis


def plot(
    result: xr.DataArray, ax: Axes | None = None, *, color: Any = SIGNAL, label: str = "Filled"
) -> Any:
    """Draw the observed values, and the filled ones in another colour."""
    filled, (time, time_label) = marks(result), time_axis(result["time"])

    def draw(ax: Axes, at: dict[Hashable, Any]) -> None:
        values, gaps = result.isel(at).to_numpy(), filled.isel(at).to_numpy()
        ax.plot(time, np.where(gaps, np.nan, values), color=DATA, linewidth=0.8, label="Observed")
        bridged = np.where(binary_dilation(gaps), values, np.nan)
        style: dict[str, Any] = {"color": color, "linewidth": 1, "markersize": 3}
        ax.plot(time, bridged, ".-", markevery=gaps.tolist(), label=label, **style)
        label_time(ax, time, time_label)

    return by_channel(result, ["time"], result.attrs["series_name"], ax, draw)
