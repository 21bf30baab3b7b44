"""What the words and tables of a result add, when several channels were tested jointly."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from mcssa_framework._results.settings import Attributes, recorded_texts
from mcssa_framework._series.channels import Layout
from mcssa_framework._views.channels import each_channel, own_attrs
from mcssa_framework._views.periods import lag_text, period_of
from mcssa_framework._views.tables import tidy
from mcssa_framework._views.words import columns_text, listed, number, paragraph

_MOST_LISTED, _MOST_ROWS = 20, 3
CYCLE_AMPLITUDES = ("cycle_amplitude", "cycle_amplitude_lower", "cycle_amplitude_upper")


def channel_dims(result: xr.Dataset) -> list[Hashable]:
    """Those that no selection has taken away."""
    return [dim for dim in recorded_texts(result.attrs, "channel_dims") if dim in result.dims]


def by_channel_names(result: xr.Dataset) -> list[Hashable]:
    """The variables with one number for each oscillation and channel."""
    dims = {"oscillation", *channel_dims(result)}
    return [name for name, variable in result.data_vars.items() if set(variable.dims) == dims]


def slow_shares(result: xr.Dataset) -> xr.DataArray:
    """The share of the variance that slow variation holds, in the series or in each channel."""
    if "slow_variation" not in result or "time" not in result.dims:
        return xr.DataArray(0.0)

    def squares(x: xr.DataArray) -> xr.DataArray:  # Dask's own variance warns of empty channels.
        deviation: xr.DataArray = x - x.sum("time") / x.count("time").clip(min=1)
        return (deviation**2).sum("time").compute()

    total = squares(result.signal + result.residual - result.background)
    share: xr.DataArray = squares(result.slow_variation) / total.where(total > 0)
    return share.fillna(0).clip(max=1)


def _largest(values: xr.DataArray) -> tuple[str, dict[Hashable, Any]]:
    """The name and the indexer of the channel with the largest value."""
    best = int(values.fillna(-1).values.argmax())
    place = np.unravel_index(best, values.shape)
    return Layout.of(values, np.array([best])).name(0), dict(zip(values.dims, place, strict=True))


def _clearest_cycles(result: xr.Dataset) -> dict[str, Any]:
    """Each known cycle's amplitude in the channel where it is largest beside its error."""
    clarity = result.cycle_amplitude / (result.cycle_amplitude_upper - result.cycle_amplitude)
    best = [_largest(each) for each in clarity.transpose("cycle", ...)]
    own = [result[list(CYCLE_AMPLITUDES)].isel(at).isel(cycle=k) for k, (_, at) in enumerate(best)]
    columns: dict[str, Any] = {name: [float(x[name]) for x in own] for name in CYCLE_AMPLITUDES}
    columns["cycle_channel"] = [name for name, _ in best]
    columns["cycle_units"] = [own_attrs(x.cycle_amplitude).get("units", "") for x in own]
    return {f"clearest_{name}": ("cycle", values) for name, values in columns.items()}


def overview(result: xr.Dataset) -> xr.Dataset:
    """A list as if of one series: each row in its clearest channel, and all else in the first's.

    The attribute `shown_channel` and the variable `clearest_channel` name them.
    """
    if not channel_dims(result):
        return result
    count = result.sizes["oscillation"]
    ranks = list(result.variance_explained.transpose("oscillation", ...))
    names, places = zip(
        *map(_largest, ranks or [result.signal.count("time").compute()]), strict=True
    )
    one = result.isel(places[0])
    for name in ("signal", "residual", "background"):
        one[name].attrs = own_attrs(one[name])
    units = str(one.signal.attrs.get("units", ""))
    for name in map(str, by_channel_names(result)):
        each = [result[name].isel(at).values[row] for row, at in enumerate(places[:count])]
        one[name] = one[name].copy(data=np.array(each))
    over = [name for name, coord in result.coords.items() if {*coord.dims} & {*places[0]}]
    one = one.drop_vars(over).assign(clearest_channel=("oscillation", list(names[:count])))
    if "cycle_p_value" in result:
        one = one.assign(_clearest_cycles(result))
    if (slow := slow_shares(result)).any():
        one = one.assign_attrs(slow_share=float(slow.max()), slow_channel=_largest(slow)[0])
    return one.assign_attrs(shown_channel=names[0], series_units=units).compute()


def patterns_text(result: xr.Dataset) -> list[str]:
    """The first oscillations' amplitudes and phases by channel, in paragraphs."""
    if not (channel_dims(result) and result.sizes["oscillation"]):
        return []
    rows = tidy(overview(result), "oscillation")
    shown = ", ".join(dict.fromkeys(rows.clearest_channel[:_MOST_ROWS]))
    more = ", and so on" * (rows.clearest_channel[_MOST_ROWS:].size > 0)
    note = f"Each amplitude and share above is that of the row's clearest channel ({shown}{more})."
    channels, count = each_channel(result.amplitude, ["oscillation"], _MOST_LISTED)
    if count > _MOST_LISTED:
        if "channel_confirmed" in result:
            counts = result.channel_confirmed.sum(channel_dims(result)).values[:_MOST_ROWS]
            note += f" The channels that take part number {listed([f'{n:,}' for n in counts])}."
        return [paragraph(f"{note} See `amplitude` and `phase`, or the plot, for all {count:,}.")]
    header, lines = ["channel"], [[name] for name, _ in channels]
    for k, row in enumerate(rows[:_MOST_ROWS].itertuples()):
        header += [period_of(row, result.attrs), "lead"]
        for line, (_, at) in zip(lines, channels, strict=True):
            own = result[by_channel_names(result)].isel(at).isel(oscillation=k)
            size = f"{number(float(own.amplitude), 3)} {own_attrs(own.amplitude).get('units', '')}"
            line += [size.rstrip(), _lead(own, row, result.attrs)]
    note += " By channel, the amplitude, and the lead over that channel"
    note += ", with its 95% interval:" if "lead" in result else " in degrees:"
    return [f"{paragraph(note)}\n{columns_text(header, lines)}"]


def _lead(own: xr.Dataset, row: Any, attrs: Attributes) -> str:
    if "lead" not in own:  # Format version 1 has no test of the channels.
        return f"{round(np.angle(np.exp(1j * (float(own.phase) - row.phase)), deg=True)):+d}"
    if own.lead.isnull():
        return "no part shown"
    reach = float(own.lead_upper - own.lead)
    return lag_text(float(own.lead), reach, row.period, attrs) if reach else "0"


def by_channel_table(result: xr.Dataset, rows: Any) -> Any:
    """Spread the table of `rows` over the channels that were used."""
    dims = ["oscillation", *channel_dims(result)]
    each = (
        result[own := by_channel_names(result)]
        .to_dataframe(dim_order=dims)
        .dropna(subset="amplitude")
    )
    each = each.reset_index()
    each = each.drop(columns=[name for name in rows if name in each and name != "oscillation"])
    labels = [name for name in each if name not in own]
    whole = each.merge(rows, on="oscillation")
    return whole[[*labels, *(name for name in rows if name not in labels), *own]]
