"""Sort components into groups, by weighted correlation or by frequency."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any, Literal

import numpy as np
import xarray as xr
from scipy import signal
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from mcssa_framework._base.arguments import is_number, one_of, whole_number
from mcssa_framework._base.errors import InputError
from mcssa_framework._results.ssa import Opened, describe, one_group
from mcssa_framework._series import parse_band, time_grid
from mcssa_framework._tasks.ssa.reconstruct import group_series, wcorr

_LEADING = 50
_SEPARATE = 0.2  # Components whose w-correlation is below this are not joined unless asked.
_REST = "rest"
_EDGE = 1e-12  # In cycles per step: rounding must not decide the side of an edge.


def group(
    decomposition: xr.Dataset,
    method: Literal["wcorr", "frequency"] = "wcorr",
    *,
    components: Any = None,
    n_groups: int | None = None,
    bands: Any = None,
    threshold: float | None = None,
) -> dict[str, list[int]]:
    """Sort the components of a decomposition into groups, for `reconstruct`.

    Parameters
    ----------
    decomposition : xarray.Dataset
        A result of `decompose`.
    method : {"wcorr", "frequency"}
        "wcorr" joins components that are not separated, by complete linkage on (1 - w) / 2.
        "frequency" gives each to the band that holds the largest share of its periodogram.
    components : list of int, optional
        The components to sort; by default the first 50.
    n_groups : int, optional
        For "wcorr". By default half the number of components, as in Rssa, but more if that would
        join components whose w-correlation is below 0.2.
    bands : int, list or dict, optional
        For "frequency": a number of equal bands, by default 2 as in Rssa; a list of bands; or a
        dict that names them. A band is two frequencies, ``(0, 0.1)``, or two periods with a
        unit, ``"2-7 years"``. It holds its lower frequency, but not its upper.
    threshold : float, optional
        For "frequency": the least share that a component must have in its band. Those with less,
        or with none, form the group "rest".

    Returns
    -------
    dict
        From each group's name to its components. No group is empty.

    Examples
    --------
    >>> import numpy as np, mcssa_framework as mc
    >>> t = np.arange(119)
    >>> d = mc.decompose(5 + 2 * np.sin(np.pi * t / 6) + np.sin(0.6 * np.pi * t), n_components=5)
    >>> mc.group(d)
    {'0': [0], '1-2': [1, 2], '3-4': [3, 4]}
    >>> mc.group(d, "frequency", bands={"slow": (0, 0.1), "fast": (0.1, 0.5)})
    {'slow': [0, 1, 2], 'fast': [3, 4]}
    """
    one_of(method, "method", ("wcorr", "frequency"))
    if method == "wcorr" and (bands is not None or threshold is not None):
        raise InputError("`bands` and `threshold` need method='frequency'. Give that too.")
    if method == "frequency" and n_groups is not None:
        raise InputError("`n_groups` is for method='wcorr'. For frequencies, give `bands`.")
    opened = Opened.of(decomposition)
    d = opened.dataset
    leading = d.indexes["component"][:_LEADING]
    numbers = sorted(one_group(d, leading if components is None else components, "components"))
    if method == "wcorr":
        return _by_wcorr(d, numbers, n_groups)
    return _by_frequency(opened, numbers, 2 if bands is None else bands, threshold or 0)


def _by_wcorr(d: xr.Dataset, numbers: list[int], n_groups: int | None) -> dict[str, list[int]]:
    count = len(numbers)
    if n_groups is not None:
        n_groups = whole_number(n_groups, "n_groups", 1, count, ", the number of components")
    if count == 1:
        return {describe(numbers): numbers}
    distances = squareform((1 - wcorr(d, numbers).to_numpy()) / 2, checks=False)
    tree = hierarchy.linkage(distances, "complete")
    if n_groups is None:
        n_groups = max(count // 2, 1 + int((tree[:, 2] > (1 - _SEPARATE) / 2).sum()))
    clusters = [[number] for number in numbers]
    for first, second in tree[: count - n_groups, :2].astype(int):
        clusters.append(sorted(clusters[first] + clusters[second]))
        clusters[first] = clusters[second] = []
    return {describe(members): members for members in sorted(filter(None, clusters))}


def _by_frequency(
    opened: Opened, numbers: list[int], bands: Any, threshold: float
) -> dict[str, list[int]]:
    if not is_number(threshold) or not 0 <= threshold <= 1:
        raise InputError(f"threshold must be a share from 0 to 1, not {threshold!r}.")
    edges = _band_edges(opened.dataset, bands)
    parts = np.nan_to_num(group_series(opened, {number: [number] for number in numbers})[0])
    size = np.abs(parts).max(axis=(1, 2), keepdims=True)
    frequency, power = signal.periodogram(parts / np.where(size > 0, size, 1), detrend=False)
    power, (low, high) = power.sum(axis=1), np.transpose(list(edges.values()))
    high[high >= 0.5 - _EDGE] = np.inf
    inside = (frequency[:, None] >= low - _EDGE) & (frequency[:, None] < high - _EDGE)
    if len(empty := np.flatnonzero(~inside.any(axis=0))):
        step = opened.dataset.attrs["time_step"]
        raise InputError(
            f"The band {list(edges)[empty[0]]!r} holds none of this record's frequencies, which "
            f"run from 0 to {0.5 / step:.4g} in steps of {frequency[1] / step:.4g}. Widen it, or "
            "give periods with their unit."
        )
    groups: dict[str, list[int]] = {name: [] for name in (*edges, _REST)}
    for number, held, total in zip(numbers, power @ inside, power.sum(axis=1), strict=True):
        enough = held.max() > max(threshold - _EDGE, _EDGE) * total
        groups[list(edges)[held.argmax()] if enough else _REST].append(number)
    return {name: members for name, members in groups.items() if members}


def _band_edges(d: xr.Dataset, bands: Any) -> dict[str, tuple[float, float]]:
    """Each band under its name, in cycles per step."""
    step, unit = d.attrs["time_step"], d.attrs["time_unit"]
    if is_number(bands):
        count = whole_number(bands, "bands", 1, d.sizes["time"] // 2)
        bands = list(pairwise(np.linspace(0, 0.5 / step, count + 1)))
    if isinstance(bands, Mapping):
        named = list(bands.items())
    else:
        one = isinstance(bands, str) or not np.iterable(bands) or all(map(is_number, bands))
        named = [(band if isinstance(band, str) else "", band) for band in [bands] * one or bands]
    if not named or any(not isinstance(name, str) or name == _REST for name, _ in named):
        raise InputError(f"`bands` must hold a band or more, named by text other than {_REST!r}.")
    year_length, edges = time_grid(d["time"]).year_length, {}
    for name, band in named:
        low, high = parse_band(band, unit, year_length=year_length)
        edges[name or f"{low:.6g}-{high:.6g}"] = (low * step, high * step)
    return edges
