"""From groups of components back to series, and how well those series are separated."""

from typing import Any

import numpy as np
import xarray as xr

from mcssa_framework._base.memory import require_memory
from mcssa_framework._base.types import FloatArray
from mcssa_framework._results.channels import on_channels, require_free_names
from mcssa_framework._results.ssa import Opened, describe, named_groups


def reconstruct(decomposition: xr.Dataset, groups: Any = None) -> xr.DataArray:
    """Turn groups of components into series, by diagonal averaging.

    Parameters
    ----------
    decomposition : xarray.Dataset
        A result of `decompose`, which may have been saved and loaded.
    groups : list or dict, optional
        Groups of components, which count from 0: `[[0], [1, 2]]`, or with names,
        `{"trend": [0], "cycle": [1, 2]}`. A bare integer is a group of one, so `[1, 2]` is two
        groups. By default each component is a group.

    Returns
    -------
    xarray.DataArray
        Over (group, time) and any channels, with the time axis and units of the input. The
        coordinate `components` says what each group holds. All components add up to the series.

    Examples
    --------
    >>> import numpy as np, mcssa_framework as mc
    >>> d = mc.decompose(5 + np.sin(2 * np.pi * np.arange(47) / 12), 24)
    >>> mc.reconstruct(d, {"level": [0], "cycle": [1, 2]}).values[:, 3].round(6)
    array([5., 1.])
    """
    opened = Opened.of(decomposition)
    d, named = opened.dataset, named_groups(opened.dataset, groups)
    require_free_names(opened.layout, ["components"])
    parts = on_channels(group_series(opened, named)[0].mT, ("group", "time", ...), opened.layout)
    parts.attrs = d.attrs | d["series"].attrs | {"mcssa_kind": "reconstruction"}
    return parts.assign_coords(_group_coords(named) | {"time": d["time"]}).rename("reconstruction")


def group_series(opened: Opened, named: dict[Any, list[int]]) -> tuple[FloatArray, FloatArray]:
    """Each group's series, (groups, D, N), and how often each value stands in the matrix."""
    require_memory(
        8 * len(named) * opened.values.size,
        f"Reconstructing {len(named):,} groups",
        "Ask for fewer.",
    )
    used = sorted({number for numbers in named.values() for number in numbers})
    factors, values = opened.factors(used), np.empty((len(named), *opened.values.shape))
    for row, numbers in zip(values, named.values(), strict=True):
        row[:] = factors.take(np.searchsorted(used, numbers)).series()
    return values, factors.counts()


def _group_coords(named: dict[Any, list[int]]) -> dict[str, Any]:
    return {"group": list(named), "components": ("group", list(map(describe, named.values())))}


def wcorr(decomposition: xr.Dataset, groups: Any = None) -> xr.DataArray:
    """Weighted correlations between reconstructed groups: near 0 where they are well separated.

    Each time is weighted by how often it stands in the trajectory matrix. As in Rssa, no mean
    is removed and the sign is kept. A group that is zero throughout correlates with no other.
    With channels, the sums run over them too.

    Parameters
    ----------
    decomposition : xarray.Dataset
        A result of `decompose`.
    groups : list or dict, optional
        As in `reconstruct`; `range(20)` compares the first 20 components.

    Returns
    -------
    xarray.DataArray
        Symmetric, over (group, other_group).
    """
    opened = Opened.of(decomposition)
    named = named_groups(opened.dataset, groups)
    parts, counts = group_series(opened, named)
    rows = np.nan_to_num(parts, copy=False).reshape(len(named), -1)
    size = np.abs(rows).max(axis=1, keepdims=True)
    rows /= np.where(size > 0, size, 1)
    rows *= np.sqrt(counts.ravel())
    rows /= np.where(size > 0, np.linalg.norm(rows, axis=1, keepdims=True), 1)
    correlations = np.clip(rows @ rows.T, -1, 1)
    np.fill_diagonal(correlations, 1)
    return xr.DataArray(
        correlations,
        dims=("group", "other_group"),
        coords=_group_coords(named) | {"other_group": list(named)},
        name="wcorr",
        attrs=decomposition.attrs | {"mcssa_kind": "wcorr"},
    )
