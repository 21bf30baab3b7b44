"""Check a decomposition, and the groups of components that a user picks from it."""

from collections.abc import Iterable, Mapping
from itertools import groupby
from typing import Any

import numpy as np
import xarray as xr

from mcssa_framework._base.errors import InputError
from mcssa_framework._results.settings import require_known_format

_LAYOUT = {
    "sigma": {"component"},
    "U": {"lag", "component"},
    "V": {"start", "component"},
    "series": {"time"},
}


def checked(decomposition: object) -> xr.Dataset:
    """A result of `decompose`, perhaps reloaded or with fewer components, with axes in order."""
    d = decomposition
    if not isinstance(d, xr.Dataset) or d.attrs.get("mcssa_kind") != "decomposition":
        raise InputError(
            "`decomposition` must be the Dataset that `mc.decompose(x, window)` returns, with its "
            f"attributes. This {type(d).__name__} is not."
        )
    require_known_format(d.attrs, "`decomposition`")
    if (
        any(name not in d or set(d[name].dims) != dims for name, dims in _LAYOUT.items())
        or not np.array_equal(d["lag"], np.arange(d.attrs["window"]))
        or d.sizes["lag"] + d.sizes["start"] - 1 != d.sizes["time"]
    ):
        raise InputError(
            "`decomposition` has lost variables, or was cut along time, lag or start. Pass it "
            "whole, and select from the result."
        )
    return d.transpose(..., "component")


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
