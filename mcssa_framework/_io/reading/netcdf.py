"""Variables of netCDF files."""

import io
from pathlib import Path

import numpy as np
import xarray as xr

from mcssa_framework._base.errors import InputError
from mcssa_framework._io.reading.choices import Options, flag, listing, pick
from mcssa_framework._io.reading.layout import trim
from mcssa_framework._io.reading.numbers import as_number, mask_marks


def netcdf_variable(path: Path | bytes, options: Options) -> xr.DataArray:
    """A series, loaded and checked for missing-value marks, or a field, left on disk."""
    dataset = _open(path)
    variable = _variable(dataset, options.column, options.time)
    variable.attrs["column"] = str(variable.name)
    if variable.ndim > 1:
        marks = [mark for mark in map(as_number, options.missing) if mark is not None]
        stored = np.array(marks, variable.dtype if variable.dtype.kind == "f" else float)
        return variable.where(~variable.isin(stored)) if marks else variable
    with dataset:
        series = variable.load()
    values = series.values.astype(np.float64)
    if found := mask_marks(values, [], options):
        series = series.copy(data=values).assign_attrs(missing_marks=", ".join(found))
    return trim(series)


def _open(path: str | Path | bytes) -> xr.Dataset:
    failure = None
    for decode_times in (True, False):  # "months since" is no date, but a fine numeric axis.
        try:
            return xr.open_dataset(
                io.BytesIO(path) if isinstance(path, bytes) else path,
                decode_times=decode_times,
                decode_timedelta=False,
            )
        except Exception as error:  # Each backend has errors of its own for a damaged file.
            failure = error
    raise InputError(f"Cannot be read as netCDF: {failure}")


def _variable(
    dataset: xr.Dataset, column: str | int | None, time: tuple[str | int, ...]
) -> xr.DataArray:
    if time and time != ("none",):
        every = [str(name) for name in dataset.variables]
        stamps = dataset[every[pick(every, time[0], "time")]]
        if stamps.ndim != 1 or len(time) > 1:
            raise InputError(f"{flag('time')} must name one variable with one dimension.")
        dataset = dataset.swap_dims({stamps.dims[0]: stamps.name})
    bounds = {v.attrs.get("bounds", v.encoding.get("bounds")) for v in dataset.variables.values()}
    names = [
        str(name)
        for name, variable in dataset.data_vars.items()
        if variable.size > 1
        and variable.dtype.kind in "fiu"
        and name not in bounds
        and not str(name).endswith(("_bnds", "_bounds"))
    ]
    if not names:
        raise InputError("There is no numeric variable with more than one value.")
    if column is None and len(names) > 1:
        raise InputError(
            f"There are several variables: {listing(names)}. Choose one with {flag('column')}."
        )
    variable = dataset[names[0 if column is None else pick(names, column, "column")]].squeeze()
    if variable.ndim == 1 and time == ("none",):
        return variable.drop_vars(list(variable.coords))
    if variable.ndim == 1 and variable.dims[0] not in variable.coords:
        for name in ("time", "date", "year", "age"):  # A time that is stored as one more variable.
            if name in dataset and name != variable.name and dataset[name].dims == variable.dims:
                return variable.assign_coords({name: dataset[name]})
    return variable
