"""Variables of netCDF files."""

import io
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import xarray as xr

from mcssa_framework._base.errors import InputError
from mcssa_framework._io.reading.choices import Options, flag, listing, pick
from mcssa_framework._io.reading.layout import trim
from mcssa_framework._io.reading.numbers import mask_marks
from mcssa_framework._io.reading.stored import Gaps, masked
from mcssa_framework._series.convert import TIME_NAMES


def netcdf_variable(path: Path | bytes, options: Options) -> xr.DataArray:
    """A series, loaded and checked for missing-value marks, or a field, left on disk."""
    stored, dataset = _open(path)
    with ExitStack() as closing:
        closing.enter_context(stored)
        name = _chosen(_value_names(dataset, options), options)
        decoded, gaps = dataset.variables[name], Gaps(stored.variables[name], options)
        variable = _with_time(dataset.assign({name: masked(decoded, gaps)}), name, options.time)
        variable.attrs["column"] = name
        if variable.ndim > 1:
            closing.pop_all()
            return variable
        series, unpacked = variable.load(), decoded.values.astype(variable.dtype)
        found, unexplained = [], ~np.isnan(unpacked)
        for mark, where in gaps.find(..., unpacked).items():
            found += [mark] if (where & unexplained).any() else []
            unexplained &= ~where
    values = series.values.astype(np.float64)
    if evident := mask_marks(values, [], options):
        series = series.copy(data=values)
    if found + evident:
        series.attrs["missing_marks"] = ", ".join(found + evident)
    return trim(series)


def netcdf_columns(path: Path | bytes, options: Options) -> list[str | int]:
    """The variables that could be read."""
    stored, dataset = _open(path)
    with stored:
        return list(_value_names(dataset, options))


def _open(path: Path | bytes) -> tuple[xr.Dataset, xr.Dataset]:
    """The file as it is stored, and decoded. Neither is loaded."""
    try:
        source = io.BytesIO(path) if isinstance(path, bytes) else path
        stored = xr.open_dataset(source, decode_cf=False, cache=False)
        try:
            return stored, xr.decode_cf(stored.copy(), decode_timedelta=False)
        except (ValueError, OverflowError):  # "months since" is no date, but a fine numeric axis.
            return stored, xr.decode_cf(stored.copy(), decode_times=False, decode_timedelta=False)
    except Exception as error:  # Each backend has errors of its own for a damaged file.
        raise InputError(f"Cannot be read as netCDF: {error}") from None


def _time_name(dataset: xr.Dataset, time: tuple[str | int, ...]) -> str | None:
    """The variable that the user names as the time."""
    if time in ((), ("none",)):
        return None
    every = [str(name) for name in dataset.variables]
    name = every[pick(every, time[0], "time")]
    if dataset[name].ndim != 1 or len(time) > 1:
        raise InputError(f"{flag('time')} must name one variable with one dimension.")
    return name


def _value_names(dataset: xr.Dataset, options: Options) -> list[str]:
    bounds = {v.attrs.get("bounds", v.encoding.get("bounds")) for v in dataset.variables.values()}
    names = [
        str(name)
        for name, variable in dataset.data_vars.items()
        if variable.size > 1
        and variable.dtype.kind in "fiu"
        and name not in (*bounds, _time_name(dataset, options.time))
        and not str(name).endswith(("_bnds", "_bounds"))
    ]
    if not names:
        raise InputError("There is no numeric variable with more than one value.")
    return names


def _chosen(names: list[str], options: Options) -> str:
    if options.column is None and len(names) > 1:
        raise InputError(
            f"There are several variables: {listing(names)}. Choose one, as with "
            f"{flag('column', names[0])}."
        )
    return names[0 if options.column is None else pick(names, options.column, "column")]


def _with_time(dataset: xr.Dataset, chosen: str, time: tuple[str | int, ...]) -> xr.DataArray:
    if stamps := _time_name(dataset, time):
        dataset = dataset.swap_dims({dataset[stamps].dims[0]: stamps})
    variable = dataset[chosen].squeeze()
    if variable.ndim == 1 and time == ("none",):
        return variable.drop_vars(list(variable.coords))
    if variable.ndim == 1 and variable.dims[0] not in variable.coords:
        for name in TIME_NAMES:  # A time that is stored as one more variable.
            if name in dataset and name != variable.name and dataset[name].dims == variable.dims:
                return variable.assign_coords({name: dataset[name]})
    return variable
