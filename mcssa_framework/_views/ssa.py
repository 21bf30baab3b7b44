"""Decompositions, reconstructions, w-correlations and ESPRIT roots in words."""

from typing import Any

import numpy as np
import xarray as xr

from mcssa_framework._base.errors import InputError
from mcssa_framework._numerics.esprit import vector_frequencies
from mcssa_framework._results.ssa import checked

LISTED = 10  # Rows in a summary, and entries in a legend.


def summary(result: Any) -> str:
    """Describe a result in a few lines."""
    attrs = result.attrs
    rows: Any = {
        "decomposition": _list_components,
        "reconstruction": _list_groups,
        "wcorr": _list_correlations,
        "esprit": _list_roots,
    }[attrs["mcssa_kind"]]
    title = f"{attrs['kind'].capitalize()} SSA of {attrs['series_name'] or 'the series'}"
    return "\n".join([f"{title}, window {attrs['window']}.", *rows(result)])


def _list_components(result: xr.Dataset) -> list[str]:
    d = checked(result)
    head = d.isel(component=slice(LISTED))
    frequencies = vector_frequencies(head["U"].to_numpy()) / d.attrs["time_step"]
    columns = (head[name].data for name in ("component", "sigma", "share"))
    return [
        f"{d.sizes['time']} values; {d.sizes['component']} components hold "
        f"{float(d['share'].sum()):.1%} of the squared norm.",
        f"component       sigma    share  period ({d.attrs['time_unit']})",
        *(
            f"{k:9d}  {sigma:10.4g}  {share:7.2%}  {f'{1 / f:.4g}' if f else 'none'}"
            for k, sigma, share, f in zip(*columns, frequencies, strict=True)
        ),
        *_more(d.sizes["component"]),
    ]


def _list_groups(result: xr.DataArray) -> list[str]:
    parts = by_group(result)
    units = f" {parts.attrs['units']}" if "units" in parts.attrs else ""
    rows = zip(group_names(parts), parts.to_numpy()[:LISTED], strict=False)
    return [
        *(f"{name}: mean {y.mean():.4g}, deviation {y.std():.4g}{units}" for name, y in rows),
        *_more(parts.sizes["group"]),
    ]


def _list_correlations(result: xr.DataArray) -> list[str]:
    matrix = by_group(result, "other_group")
    pairs = matrix.to_series().sort_values(key=np.abs, ascending=False, kind="stable")
    strongest: dict[frozenset[Any], str] = {}
    for (a, b), value in zip(pairs.index, pairs, strict=True):
        if a != b and len(strongest) < LISTED:
            strongest.setdefault(frozenset((a, b)), f"groups {a} and {b}: {value:.3f}")
    return ["Strongest w-correlations:", *strongest.values()] if strongest else ["One group only."]


def _list_roots(result: xr.Dataset) -> list[str]:
    columns = (np.atleast_1d(result[name]) for name in ("frequency", "period", "modulus"))
    return [
        f"ESPRIT ({result.attrs['solver']}) of components {result.attrs['components']}; "
        f"periods in {result.attrs['time_unit']}.",
        " frequency      period   modulus",
        *(f"{f:10.5g}  {p:10.5g}  {m:8.5f}" for f, p, m in zip(*columns, strict=True)),
    ]


def _more(count: int) -> list[str]:
    return [f"... and {count - LISTED} more"] if count > LISTED else []


def by_group(result: xr.DataArray, along: str = "time") -> xr.DataArray:
    """Restore the dimensions that selecting one label dropped."""
    if "components" not in result.coords or along not in result.coords:
        raise InputError("This result has lost its groups. Use xarray's own `.plot()` on it.")
    for dim in {"group", along} - set(result.dims):
        result = result.expand_dims(dim)
    components = np.atleast_1d(result["components"])
    return result.assign_coords(components=("group", components)).transpose("group", along)


def group_names(parts: xr.DataArray) -> list[str]:
    return [
        f"{label} ({held})" if isinstance(label, str) else f"components {held}"
        for label, held in zip(parts["group"].data, parts["components"].data, strict=True)
    ]
