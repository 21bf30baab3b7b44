"""The methods of `result.mcssa` for a field, and for one cell selected from it."""

import json
from typing import Any

import numpy as np
import xarray as xr

from mcssa_framework._arguments import is_number
from mcssa_framework._errors import InputError
from mcssa_framework._fields import significance
from mcssa_framework._fields.flags import REASONS, WARNING_WORDS, Status
from mcssa_framework._fields.words import describe_cell, describe_field
from mcssa_framework._results import views as single
from mcssa_framework._results.labels import FORMAT_VERSION

_NEEDED = ("status", "warning_flags", "reject", "p_misfit", "dominant_period")
_FIELD_ONLY = ("status", "warning_flags", "dominant_period", "n_steps", "n_missing")


def _is_cell(result: xr.Dataset, method: str) -> bool:
    if result.attrs.get("format_version", 0) > FORMAT_VERSION:
        single.single_run(result, method)  # It refuses, with the remedy.
    if missing := [name for name in _NEEDED if name not in result]:
        raise InputError(f"{method} needs the variable {missing[0]!r} of the field's result.")
    return not result.status.dims


def _maps(result: xr.Dataset, method: str) -> xr.Dataset:
    """The variables with one value a cell, computed in one pass if they are lazy."""
    if "significant" in result and "vector" not in result.dims:
        raise InputError(
            f"{method} describes all the vectors of a field, and one was selected. Call it before "
            "selecting, or map that vector with result.significant.plot()."
        )
    return result.drop_dims(["vector", "surrogate"], errors="ignore").compute()


def _untested(cell: xr.Dataset) -> str:
    if cell.status == Status.OK:
        return ""
    reason = "masked" if cell.status.isnull() else REASONS[Status(int(cell.status))]
    return f"This cell was not tested: it is {reason}."


def _as_single(cell: xr.Dataset) -> xr.Dataset:
    """A tested cell, as `detect` would return it for one series."""
    warnings = json.loads(cell.attrs["warnings"]) + [
        f"In this cell {words}. Run detect on its series alone for the details."
        for bit, words in WARNING_WORDS.items()
        if int(cell.warning_flags) & bit
    ]
    result = cell.drop_vars([*_FIELD_ONLY, *significance.VARIABLES], errors="ignore")
    if "vector" in result.dims:  # A short cell can have fewer vectors than the others.
        result = result.isel(vector=result.frequency.notnull().values)
    # Masking with `where` turns these into floats.
    flags = {name: result[name].astype(bool) for name in ("significant", "tested", "reject")}
    return result.assign(flags).assign_attrs(
        mcssa_kind="detection",
        n_steps=int(cell.n_steps),
        n_missing=int(cell.n_missing),
        warnings=json.dumps(warnings),
    )


def summary(result: xr.Dataset) -> str:
    if not _is_cell(result, "summary()"):
        return describe_field(_maps(result, "summary()"))
    cell = result.compute()
    return _untested(cell) or single.summary(_as_single(cell)) + describe_cell(cell)


def plot(result: xr.Dataset, ax: Any = None, **options: Any) -> Any:
    if not _is_cell(result, "plot()"):
        from mcssa_framework._fields.maps import plot_field

        return plot_field(_maps(result, "plot()"), ax, **options)
    cell = result.compute()
    if reason := _untested(cell):
        raise InputError(f"{reason} There is nothing to plot; select another.")
    return single.plot(_as_single(cell), ax, **options)


def near(result: xr.Dataset, frequency: float) -> xr.Dataset:
    """In each cell, the vector nearest to `frequency`. A lazy result stays lazy."""
    if result.p_value.chunks is None or not is_number(frequency):
        return single.near(result, frequency)
    if result.frequency.dims == ("vector",):
        distance = np.abs(result.frequency.values - frequency)
        if np.isclose(distance, distance.min(), rtol=1e-9, atol=0).sum() == 1:
            return result.isel(vector=int(distance.argmin()))
    # xarray cannot index with a lazy array, so each chunk makes its own choice.
    result = result.chunk(vector=-1).unify_chunks()
    template = result.isel(vector=0)
    cells = template.p_value.reset_coords(drop=True)
    spread = {
        name: template[name].reset_coords(drop=True).broadcast_like(cells).chunk(cells.chunksizes)
        for name in ("vector", "frequency", "period")
    }
    return xr.map_blocks(
        _near_in_chunk, result, [frequency], template=template.assign_coords(spread)
    )


def _near_in_chunk(chunk: xr.Dataset, frequency: float) -> xr.Dataset:
    rows = single.near(chunk, frequency)
    shape, dims = rows.p_value.shape, rows.p_value.dims
    return rows.assign_coords(
        {
            name: (dims, np.broadcast_to(rows[name].values, shape), rows[name].attrs)
            for name in ("vector", "frequency", "period")
        }
    )
