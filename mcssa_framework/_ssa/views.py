"""Plots and summaries of decompositions, reconstructions, w-correlations and ESPRIT roots."""

from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mcssa_framework._errors import InputError
from mcssa_framework._numerics.esprit import vector_frequencies
from mcssa_framework._plotting import (
    DATA,
    MUTED,
    NULL,
    axes_or_new,
    axis_label,
    label_time,
    plain,
    time_axis,
)
from mcssa_framework._ssa.groups import checked, one_group

_LISTED = 10  # Rows in a summary, and entries in a legend.
_SHOWN = {"spectrum": 50, "vectors": 8, "pairs": 9}


def plot(result: Any, ax: Any = None, **options: Any) -> Any:
    """Draw a result, and return the axes.

    A decomposition takes `what` ("spectrum", "vectors" or "pairs") and `components`. A
    reconstruction takes `panels=True`, which gives each group its own axes in a new figure.
    """
    draw: Any = {
        "decomposition": _plot_decomposition,
        "reconstruction": _plot_reconstruction,
        "wcorr": _plot_wcorr,
        "esprit": _plot_roots,
    }[result.attrs["mcssa_kind"]]
    return draw(result, ax, **options)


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


def _plot_decomposition(
    result: xr.Dataset, ax: Axes | None, *, what: str = "spectrum", components: Any = None
) -> Axes:
    if what not in _SHOWN:
        raise InputError(f"`what` must be 'spectrum', 'vectors' or 'pairs', not {what!r}.")
    d = checked(result)
    if components is None:
        d = d.isel(component=slice(_SHOWN[what]))
    else:
        d = d.sel(component=one_group(d, components, "components"))
    return {"spectrum": _spectrum, "vectors": _vectors, "pairs": _pairs}[what](d, ax)


def _spectrum(d: xr.Dataset, ax: Axes | None) -> Axes:
    ax = axes_or_new(ax)
    ax.plot(d["component"], d["sigma"], "o-", color=NULL, markersize=4, linewidth=0.8)
    if (d["sigma"] > 0).any():
        ax.set_yscale("log", nonpositive="mask")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="Component", ylabel=axis_label("Singular value", d["sigma"].attrs))
    return ax


def _vectors(d: xr.Dataset, ax: Axes | None) -> Axes:
    """One vector a row, each scaled to fill it."""
    ax = axes_or_new(ax, (7.0, min(12.0, 1.2 + 0.55 * d.sizes["component"])))
    lags = d["lag"].to_numpy() * d.attrs["time_step"]
    for row, vector in enumerate(d["U"].to_numpy().T):
        ax.axhline(-row, color=MUTED, linewidth=0.4)
        ax.plot(lags, 0.42 * vector / np.abs(vector).max() - row, color=NULL, linewidth=1.2)
    names = [f"{k} ({s:.1%})" for k, s in zip(d["component"].data, d["share"].data, strict=True)]
    ax.set_yticks(-np.arange(len(names)), names)
    ax.set(xlabel=f"Lag ({plain(d.attrs['time_unit'])})", ylabel="Component (share)")
    return ax


def _pairs(d: xr.Dataset, ax: Axes | None) -> Axes:
    """Each vector against the next, on a grid: the two of a sinusoid trace a polygon."""
    if d.sizes["component"] < 2:
        raise InputError("A plot of pairs needs at least two `components`.")
    ax = axes_or_new(ax)
    for cell, pair in enumerate(pairwise(d["component"].to_numpy())):
        row, column = divmod(cell, 4)
        u = d["U"].sel(component=list(pair)).to_numpy()
        u = 0.42 * u / np.abs(u).max()
        ax.plot(column + u[:, 0], u[:, 1] - 1.2 * row, color=NULL, linewidth=0.8)
        ax.text(column, 0.48 - 1.2 * row, f"{pair[0]} and {pair[1]}", ha="center")
    ax.set_aspect("equal")
    ax.set_axis_off()
    return ax


def _plot_reconstruction(result: xr.DataArray, ax: Axes | None, *, panels: bool = False) -> Any:
    parts = _by_group(result)
    (time, time_label), names = time_axis(parts["time"]), _group_names(parts)
    quantity = axis_label(parts.attrs.get("long_name") or parts.attrs["series_name"], parts.attrs)
    axes: Any
    if not panels:
        last = axes = axes_or_new(ax)
        lines = last.plot(time, parts.to_numpy().T, linewidth=1)
        # Outside the axes, since long series leave no free corner.
        last.legend(
            lines[:_LISTED], names[:_LISTED], frameon=False, loc="upper left", bbox_to_anchor=(1, 1)
        )
        last.set_ylabel(quantity)
    elif ax is not None:
        raise InputError("`panels=True` makes its own figure. Leave out `ax`, or `panels`.")
    else:
        import matplotlib.pyplot as plt

        size = (7.0, min(20.0, 0.8 + 1.3 * len(names)))
        figure, grid = plt.subplots(
            len(names), sharex=True, squeeze=False, figsize=size, layout="constrained"
        )
        axes, last = grid[:, 0], grid[-1, 0]
        for panel, values, name in zip(grid[:, 0], parts.to_numpy(), names, strict=True):
            panel.plot(time, values, color=NULL, linewidth=1)
            panel.set_title(name, loc="left", fontsize="medium")
            panel.spines[["top", "right"]].set_visible(False)
        figure.supylabel(quantity, fontsize="medium")
    label_time(last, time, time_label)
    return axes


def _plot_wcorr(result: xr.DataArray, ax: Axes | None) -> Axes:
    ax = axes_or_new(ax, (5.4, 4.4))
    matrix = _by_group(result, "other_group")
    image = ax.imshow(np.abs(matrix.to_numpy()), cmap="Greys", vmin=0, vmax=1, origin="lower")
    ax.figure.colorbar(image, ax=ax, label="Absolute w-correlation")
    names = dict(zip(matrix["group"].data, matrix["components"].data, strict=True))
    for axis, dim in ((ax.yaxis, "group"), (ax.xaxis, "other_group")):
        labels = [plain(g if isinstance(g, str) else names.get(g, g)) for g in matrix[dim].data]
        every = -(-len(labels) // _LISTED)
        axis.set_ticks(range(0, len(labels), every), labels[::every])
        axis.set_label_text("Components")
    return ax


def _plot_roots(result: xr.Dataset, ax: Axes | None) -> Axes:
    ax = axes_or_new(ax, (4.4, 4.2))
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 361))
    turns = result["frequency"].to_numpy() * result.attrs["time_step"]
    roots = result["modulus"].to_numpy() * np.exp(2j * np.pi * turns)
    ax.plot(circle.real, circle.imag, color=MUTED, linewidth=0.8)
    ax.plot(roots.real, roots.imag, "o", color=DATA, markersize=4)
    ax.set(xlabel="Real part", ylabel="Imaginary part", aspect="equal")
    return ax


def _list_components(result: xr.Dataset) -> list[str]:
    d = checked(result)
    head = d.isel(component=slice(_LISTED))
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
    parts = _by_group(result)
    units = f" {parts.attrs['units']}" if "units" in parts.attrs else ""
    rows = zip(_group_names(parts, escape=False), parts.to_numpy()[:_LISTED], strict=False)
    return [
        *(f"{name}: mean {y.mean():.4g}, deviation {y.std():.4g}{units}" for name, y in rows),
        *_more(parts.sizes["group"]),
    ]


def _list_correlations(result: xr.DataArray) -> list[str]:
    matrix = _by_group(result, "other_group")
    pairs = matrix.to_series().sort_values(key=np.abs, ascending=False, kind="stable")
    strongest: dict[frozenset[Any], str] = {}
    for (a, b), value in zip(pairs.index, pairs, strict=True):
        if a != b and len(strongest) < _LISTED:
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
    return [f"... and {count - _LISTED} more"] if count > _LISTED else []


def _by_group(result: xr.DataArray, along: str = "time") -> xr.DataArray:
    """Restore the dimensions that selecting one label dropped."""
    if "components" not in result.coords or along not in result.coords:
        raise InputError("This result has lost its groups. Use xarray's own `.plot()` on it.")
    for dim in {"group", along} - set(result.dims):
        result = result.expand_dims(dim)
    components = np.atleast_1d(result["components"])
    return result.assign_coords(components=("group", components)).transpose("group", along)


def _group_names(parts: xr.DataArray, *, escape: bool = True) -> list[str]:
    names = [
        f"{label} ({held})" if isinstance(label, str) else f"components {held}"
        for label, held in zip(parts["group"].data, parts["components"].data, strict=True)
    ]
    return [plain(name) for name in names] if escape else names
