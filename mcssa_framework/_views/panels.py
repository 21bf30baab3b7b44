"""Figures with one panel for each channel or group, above a common time axis."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import xarray as xr
from matplotlib.axes import Axes

from mcssa_framework._base.errors import InputError
from mcssa_framework._views.channels import each_channel, own_attrs
from mcssa_framework._views.style import axes_or_new, axis_label, plain

_MOST_PANELS, _MOST_ENTRIES = 8, 10


def new_panels(titles: Sequence[str]) -> Any:
    """An array of axes in a new figure."""
    import matplotlib.pyplot as plt

    size = (7.0, min(20.0, 0.8 + 1.3 * len(titles)))
    _, grid = plt.subplots(
        len(titles), sharex=True, squeeze=False, figsize=size, layout="constrained"
    )
    for panel, title in zip(grid[:, 0], titles, strict=True):
        panel.set_title(plain(title), loc="left", fontsize="medium")
        panel.spines[["top", "right"]].set_visible(False)
    return grid[:, 0]


def by_channel(
    array: xr.DataArray,
    others: Sequence[Hashable],
    name: str,
    ax: Axes | None,
    draw: Callable[[Axes, dict[Hashable, Any]], None],
) -> Any:
    """Call `draw` with axes and the indexer of a channel, for the first channels of `array`.

    Returns the axes for one series, and an array of them for several.
    """
    channels, count = each_channel(array, others, _MOST_PANELS)
    if count > 1 and ax is not None:
        raise InputError("Several channels need a figure of their own. Select one, or omit `ax`.")
    panels = new_panels([title for title, _ in channels]) if count > 1 else [axes_or_new(ax)]
    for panel, (_, at) in zip(panels, channels, strict=True):
        draw(panel, at)
        attrs = own_attrs(array.isel(at))
        quantity = axis_label(attrs.get("long_name") or name, attrs)
        panel.set_ylabel(plain(attrs.get("units", "")) if count > 1 else quantity)
        if count > 1:
            panel.label_outer()
    # Outside the axes, since long series leave no free corner.
    handles, labels = panels[0].get_legend_handles_labels()
    handles, labels = handles[:_MOST_ENTRIES], labels[:_MOST_ENTRIES]
    if count == 1:
        panels[0].legend(handles, labels, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
        return panels[0]
    figure = panels[0].figure
    figure.legend(handles, labels, frameon=False, loc="outside lower center", ncols=4)
    if count > len(channels):
        figure.suptitle(f"The first {len(channels)} of {count:,} channels", fontsize="medium")
    return panels
