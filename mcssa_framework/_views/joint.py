"""What the words and tables of a result add, when several channels were tested jointly."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from mcssa_framework._results.channels import layout_of
from mcssa_framework._results.extraction import BY_CHANNEL
from mcssa_framework._results.settings import recorded_texts
from mcssa_framework._views.channels import each_channel, own_attrs
from mcssa_framework._views.tables import tidy
from mcssa_framework._views.words import columns_text, number, paragraph, period_of

_MOST_LISTED, _MOST_ROWS = 20, 3


def channel_dims(result: xr.Dataset) -> list[Hashable]:
    """Those that no selection has taken away."""
    return [dim for dim in recorded_texts(result.attrs, "channel_dims") if dim in result.dims]


def _clearest(result: xr.Dataset, row: int) -> tuple[str, dict[Hashable, Any]]:
    """The name and the indexer of the channel of which this row explains most."""
    dims = channel_dims(result)
    if not result.sizes["oscillation"]:
        return each_channel(result.signal.isel(time=[0]).compute(), ["time"], 1)[0][0]
    share = result.variance_explained.isel(oscillation=[row], drop=True).transpose(..., *dims)
    layout = layout_of(share, ["oscillation"])
    best = int(share.values.ravel()[layout.kept].argmax())
    place = np.unravel_index(layout.kept[best], share.shape[1:])
    return layout.name(best), dict(zip(dims, place, strict=True))


def overview(result: xr.Dataset) -> xr.Dataset:
    """A list as if of one series: each row in its clearest channel, and all else in the first's.

    The attribute `shown_channel` and the variable `clearest_channel` name them.
    """
    if not channel_dims(result):
        return result
    count = result.sizes["oscillation"]
    names, places = zip(*(_clearest(result, row) for row in range(max(count, 1))), strict=True)
    one = result.isel(places[0])
    for name in ("signal", "residual", "background"):
        one[name].attrs = own_attrs(one[name])
    units = str(one.signal.attrs.get("units", ""))
    for name in BY_CHANNEL:
        each = [float(result[name].isel(at)[row]) for row, at in enumerate(places[:count])]
        one[name] = one[name].copy(data=np.array(each))
    over = [name for name, coord in result.coords.items() if {*coord.dims} & {*places[0]}]
    one = one.drop_vars(over).assign(clearest_channel=("oscillation", list(names[:count])))
    return one.assign_attrs(shown_channel=names[0], series_units=units).compute()


def patterns_text(result: xr.Dataset) -> list[str]:
    """The first oscillations' amplitudes and phases by channel, in paragraphs."""
    if not (channel_dims(result) and result.sizes["oscillation"]):
        return []
    rows, unit = tidy(overview(result), "oscillation"), result.attrs["time_unit"]
    shown = ", ".join(dict.fromkeys(rows.clearest_channel[:_MOST_ROWS]))
    more = ", and so on" * (rows.clearest_channel[_MOST_ROWS:].size > 0)
    note = f"Each amplitude and share above is that of the row's clearest channel ({shown}{more})."
    channels, count = each_channel(result.amplitude, ["oscillation"], _MOST_LISTED)
    if count > _MOST_LISTED:
        return [paragraph(f"{note} See `amplitude` and `phase`, or the plot, for all {count:,}.")]
    header, lines = ["channel"], [[name] for name, _ in channels]
    for k, row in enumerate(rows[:_MOST_ROWS].itertuples()):
        header += [period_of(row, unit), "lead"]
        for line, (_, at) in zip(lines, channels, strict=True):
            own = result[["amplitude", "phase"]].isel(at).isel(oscillation=k)
            lead = np.angle(np.exp(1j * (float(own.phase) - rows.phase[k])), deg=True)
            size = f"{number(float(own.amplitude), 3)} {own_attrs(own.amplitude).get('units', '')}"
            line += [size.rstrip(), f"{round(lead):+d}"]
    note += " By channel, the amplitude, and the lead over that channel in degrees:"
    return [f"{paragraph(note)}\n{columns_text(header, lines)}"]


def by_channel_table(result: xr.Dataset, rows: Any) -> Any:
    """Spread the table of `rows` over the channels that were used."""
    dims = ["oscillation", *channel_dims(result)]
    each = result[list(BY_CHANNEL)].to_dataframe(dim_order=dims).dropna(subset="amplitude")
    each = each.reset_index()
    each = each.drop(columns=[name for name in rows if name in each and name != "oscillation"])
    labels = [name for name in each if name not in BY_CHANNEL]
    whole = each.merge(rows, on="oscillation")
    return whole[[*labels, *(name for name in rows if name not in labels), *BY_CHANNEL]]
