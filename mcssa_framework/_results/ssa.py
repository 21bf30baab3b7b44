"""Build and check a decomposition, and the groups of components that a user picks from it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mcssa_framework._base.errors import InputError, MCSSAWarning, warn
from mcssa_framework._base.types import FloatArray
from mcssa_framework._numerics.stacked import Factors, valid_columns
from mcssa_framework._results.channels import (
    layout_of,
    off_channels,
    on_channels,
    require_free_names,
)
from mcssa_framework._results.coordinates import storable_time
from mcssa_framework._results.settings import require_known_format, stamp
from mcssa_framework._series.channels import Channels, Layout

SPACE_TIME = "space-time"
_NAMES = ("sigma", "share", "U", "V", "pc", "series", "component", "lag", "start", "time")


def factor_names(kind: str) -> tuple[tuple[str, str], tuple[str, str]]:
    """The variable and dimension of the factor that the channels share, and of their own one."""
    u, v = ("U", "lag"), ("V", "start")
    return (v, u) if kind == SPACE_TIME else (u, v)


def quantity_attrs(attrs: Mapping[Any, Any]) -> dict[str, str]:
    """Other attributes, such as a valid range, would be untrue of a component."""
    return {key: str(attrs[key]) for key in ("units", "long_name") if key in attrs}


def source_attrs(found: Channels, kind: str, window: int) -> dict[str, Any]:
    """What every result of SSA says about its input."""
    return {
        "kind": kind,
        "window": window,
        "series_name": found.name,
        "time_step": found.grid.step,
        "time_unit": found.grid.unit,
        **({"n_channels": len(found.series)} if found.layout.sizes else {}),
    }


def label(
    found: Channels, kind: str, window: int, sigma: FloatArray, shared: FloatArray, own: FloatArray
) -> xr.Dataset:
    """The result of `decompose`, from the arrays of `stacked.leading_components`."""
    require_free_names(found.layout, _NAMES)
    values = found.values
    series = on_channels(values.T, ("time", ...), found.layout, quantity_attrs(found.attrs))
    bare = xr.Dataset(
        {"series": series},
        {"lag": np.arange(window), "time": storable_time(found.grid)},
        stamp("decomposition") | source_attrs(found, kind, window),
    )
    opened = Opened(bare, found.layout, values)
    return with_components(opened, np.arange(len(sigma)), sigma, shared, own)


@dataclass(frozen=True)
class Opened:
    """A decomposition, and its channels as rows of plain arrays."""

    dataset: xr.Dataset
    layout: Layout
    values: FloatArray
    """(D, N), with NaN in the missing ends."""

    @classmethod
    def of(cls, decomposition: object) -> "Opened":
        d = checked(decomposition)
        layout = layout_of(d["series"], ["time"])
        return cls(d, layout, off_channels(d["series"], (..., "time"), layout))

    def positions(self, numbers: list[int]) -> Any:
        return self.dataset.indexes["component"].get_indexer(pd.Index(numbers))

    def factors(self, numbers: list[int]) -> Factors:
        (shared, _), (own, along) = factor_names(self.dataset.attrs["kind"])
        d = self.dataset[["sigma", "U", "V"]].isel(component=self.positions(numbers))
        blocks = off_channels(d[own], (..., "component", along), self.layout)
        valid = valid_columns(self.values, len(d[shared]))
        weighted = np.where(valid[:, None], blocks, 0) * d["sigma"].to_numpy()[:, None]
        return Factors(d[shared].to_numpy().T, weighted, valid)


def with_components(
    opened: Opened, numbers: Any, sigma: FloatArray, shared: FloatArray, own: FloatArray
) -> xr.Dataset:
    """The decomposition with these components in place of any that it has."""
    d = opened.dataset.drop_dims("component", errors="ignore")
    (first, rows), (second, columns) = factor_names(d.attrs["kind"])
    valid = valid_columns(opened.values, len(shared))
    size = np.nanmax(np.abs(opened.values)) or 1.0
    total = np.nansum(Factors(shared.T, own.mT, valid).counts() * (opened.values / size) ** 2)
    own = own if valid.all() else np.where(valid[..., None], own, np.nan)
    units = {key: value for key, value in d["series"].attrs.items() if key == "units"}
    factors = {
        first: xr.DataArray(shared, dims=(rows, "component")),
        second: on_channels(own, (..., columns, "component"), opened.layout),
    }
    variables: dict[str, Any] = {
        "sigma": ("component", sigma, {"long_name": "singular value", **units}),
        "share": ("component", (sigma / size) ** 2 / (total or 1)),
        "U": factors["U"],
        "V": factors["V"],
    }
    if d.attrs["kind"] == SPACE_TIME:
        factors["U"].attrs["long_name"] = "space-time EOF"
        name = {"long_name": "space-time principal component"}
        variables["pc"] = (("start", "component"), shared * sigma, name | units)
    return d.assign(variables).assign_coords(component=numbers)[[*variables, "series"]]


def checked(decomposition: object) -> xr.Dataset:
    """A result of `decompose`, perhaps reloaded or with fewer components, with axes in order."""
    d = decomposition
    if not isinstance(d, xr.Dataset) or d.attrs.get("mcssa_kind") != "decomposition":
        raise InputError(
            "`decomposition` must be the Dataset that `mc.decompose(x, window)` returns, with its "
            f"attributes. This {type(d).__name__} is not."
        )
    require_known_format(d.attrs, "`decomposition`")
    (shared, rows), (own, columns) = factor_names(d.attrs["kind"])
    channels = set(d["series"].dims) - {"time"} if "series" in d else set()
    expected = {
        "sigma": {"component"},
        shared: {rows, "component"},
        own: {columns, "component", *channels},
        "series": {"time", *channels},
    }
    if (
        any(name not in d or set(d[name].dims) != dims for name, dims in expected.items())
        or not np.array_equal(d["lag"], np.arange(d.attrs["window"]))
        or d.sizes["lag"] + d.sizes["start"] - 1 != d.sizes["time"]
        or d["series"].notnull().any("time").sum() != d.attrs.get("n_channels", 1)
    ):
        raise InputError(
            "`decomposition` has lost variables, or was cut along time, lag, start or its "
            "channels. Pass it whole, and select from the result."
        )
    return d.transpose(..., "component")


def warn_of_empty(d: xr.Dataset, numbers: list[int], argument: str, consequence: str) -> None:
    """Warn of components whose vectors are arbitrary, since they hold nothing."""
    sigma = d["sigma"].to_series()
    empty = sigma[numbers] <= sigma.max() * d.sizes["time"] * np.finfo(float).eps
    if empty.any():
        warn(
            MCSSAWarning(
                f"Component {describe(empty.index[empty])} holds only rounding error, so "
                f"{consequence}. Leave it out of `{argument}`."
            )
        )


def one_group(d: xr.Dataset, group: Any, argument: str) -> list[int]:
    """The numbers in `group`, each a component of `d`."""
    members = _listed(group)
    if not members or not all(map(_is_integer, members)):
        raise InputError(
            f"In `{argument}`, {group!r} is not a group of components. Give one or more "
            "integers, such as [1, 2] or range(3, 10)."
        )
    numbers = [int(member) for member in members]
    if len(set(numbers)) < len(numbers):
        raise InputError(f"In `{argument}`, the group {numbers} repeats a component. Give it once.")
    known = d.indexes["component"]
    if absent := [number for number in numbers if number not in known]:
        raise InputError(
            f"`{argument}` asks for component {describe(absent)}, and the decomposition has "
            f"{describe(known)}. Components count from 0; for more of them, decompose with a "
            "larger `n_components` or `window`."
        )
    return numbers


def named_groups(d: xr.Dataset, groups: Any) -> dict[int | str, list[int]]:
    """Each group under its label: its key in a mapping, or else its position."""
    labelled: list[tuple[int | str, Any]]
    if groups is None:
        labelled = [(int(number), number) for number in d.indexes["component"]]
    elif isinstance(groups, Mapping):
        if not all(isinstance(name, str) for name in groups):
            raise InputError("Names in `groups` must be text, as in {'trend': [0]}.")
        labelled = list(groups.items())
    else:
        labelled = list(enumerate(_listed(groups)))
    if not labelled:
        raise InputError("`groups` is empty. Give at least one group, as in [[0], [1, 2]].")
    return {label: one_group(d, group, "groups") for label, group in labelled}


def describe(numbers: Iterable[int]) -> str:
    """Write [0, 1, 2, 5] as "0-2, 5"."""
    runs = groupby(enumerate(sorted(numbers)), key=lambda pair: pair[1] - pair[0])
    spans = [[number for _, number in run] for _, run in runs]
    return ", ".join(f"{s[0]}-{s[-1]}" if len(s) > 1 else f"{s[0]}" for s in spans)


def _listed(items: Any) -> list[Any]:
    return list(items) if np.iterable(items) and not isinstance(items, str) else [items]


def _is_integer(member: Any) -> bool:
    return not np.iterable(member) and np.asarray(member).dtype.kind in "iu"
