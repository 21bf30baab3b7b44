"""From groups of components back to series, and how well those series are separated."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mcssa_framework._base.memory import require_memory
from mcssa_framework._numerics import trajectory
from mcssa_framework._results.ssa import checked, describe, named_groups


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
        Over (group, time), with the time axis and units of the input. The coordinate
        `components` says what each group holds. All components add up to the series.

    Examples
    --------
    >>> import numpy as np, mcssa_framework as mc
    >>> d = mc.decompose(5 + np.sin(2 * np.pi * np.arange(47) / 12), 24)
    >>> mc.reconstruct(d, {"level": [0], "cycle": [1, 2]}).values[:, 3].round(6)
    array([5., 1.])
    """
    d = checked(decomposition)
    named = named_groups(d, groups)
    require_memory(
        8 * len(named) * d.sizes["time"], f"Reconstructing {len(named):,} groups", "Ask for fewer."
    )
    sigma, u, v = (d[name].to_numpy() for name in ("sigma", "U", "V"))
    values = np.empty((len(named), d.sizes["time"]))
    for row, numbers in zip(values, named.values(), strict=True):
        index = d["component"].to_index().get_indexer(pd.Index(numbers))
        row[:] = trajectory.diagonal_average(sigma[index], u[:, index], v[:, index])
    return xr.DataArray(
        values,
        dims=("group", "time"),
        coords={
            "group": list(named),
            "components": ("group", [describe(numbers) for numbers in named.values()]),
            "time": d["time"],
        },
        name="reconstruction",
        attrs=d.attrs | d["series"].attrs | {"mcssa_kind": "reconstruction"},
    )


def wcorr(decomposition: xr.Dataset, groups: Any = None) -> xr.DataArray:
    """Weighted correlations between reconstructed groups: near 0 where they are well separated.

    Each time is weighted by how often it stands in the trajectory matrix. As in Rssa, no mean
    is removed and the sign is kept. A group that is zero throughout correlates with no other.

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
    parts = reconstruct(decomposition, groups)
    rows = parts.to_numpy()
    size = np.abs(rows).max(axis=1, keepdims=True)
    rows /= np.where(size > 0, size, 1)
    rows *= np.sqrt(trajectory.diagonal_lengths(rows.shape[1], int(parts.attrs["window"])))
    rows /= np.where(size > 0, np.linalg.norm(rows, axis=1, keepdims=True), 1)
    correlations = np.clip(rows @ rows.T, -1, 1)
    np.fill_diagonal(correlations, 1)
    return xr.DataArray(
        correlations,
        dims=("group", "other_group"),
        coords={
            "group": parts["group"],
            "components": parts["components"],
            "other_group": parts["group"].to_numpy(),
        },
        name="wcorr",
        attrs=decomposition.attrs | {"mcssa_kind": "wcorr"},
    )
