"""`read_series`: tell the kind of file, and hand it to its reader."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Literal

import xarray as xr

from mcssa_framework._base.errors import InputError
from mcssa_framework._io.reading.choices import Options, flag, listing
from mcssa_framework._io.reading.layout import table_series
from mcssa_framework._io.reading.netcdf import netcdf_variable
from mcssa_framework._io.reading.source import Source, decode, fetch, is_netcdf, workbook_rows
from mcssa_framework._io.reading.table import NoTableError, Table, find_table
from mcssa_framework._io.reading.text import sheet_rows, text_rows


def read_series(
    path: Source,
    column: str | int | None = None,
    *,
    time: str | int | Sequence[str | int] | None = None,
    missing: str | float | Iterable[str | float] | None = None,
    dayfirst: bool | None = None,
    decimal: Literal[".", ","] | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    skip: int = 0,
    empty_rows: Literal["skip", "missing"] | None = None,
) -> xr.DataArray:
    """Read one series from a text, xlsx or netCDF file, as its provider publishes it.

    The layout is found from the content. The options are needed only where a file is ambiguous,
    and the error then names the one to give.

    Parameters
    ----------
    path : str, path or open file
        The file, or "-" for standard input.
    column : str or int, optional
        The column or netCDF variable with the values: its name, or its number counting from 1.
    time : str, int or sequence of them, optional
        The time column; or several, from the year down, as in ``["year", "month"]``; or "none".
    missing : str, number or sequence of them, optional
        Marks for missing values, beyond the usual ones. With "none" among them, no number is
        taken for a mark unless it is named too.
    dayfirst : bool, optional
        Whether 01/02/2020 is the first of February.
    decimal : {".", ","}, optional
        The decimal mark.
    separator : str, optional
        The character between cells, or "tab", or "space" for any run of blanks.
    encoding : str, optional
        The text encoding, such as "cp1251".
    sheet : str or int, optional
        The worksheet: its name, or its number counting from 1.
    skip : int
        The number of opening lines to pass over.
    empty_rows : {"skip", "missing"}, optional
        What an empty row means in a file with no time column.

    Returns
    -------
    xarray.DataArray
        The values, with NaN where one is missing and with missing ends trimmed. From a table they
        come oldest first, along ``time``, which has a coordinate only if the file gives times.

    Raises
    ------
    InputError
        If the file cannot be read, or can be read in more than one way.

    Examples
    --------
    >>> import io
    >>> read_series(io.StringIO("year;flow\\n2001;3,5\\n2002;-999\\n2003;4,25")).values
    array([3.5 ,  nan, 4.25])
    """
    series = read_any(
        path,
        column=column,
        time=time,
        missing=missing,
        dayfirst=dayfirst,
        decimal=decimal,
        separator=separator,
        encoding=encoding,
        sheet=sheet,
        skip=skip,
        empty_rows=empty_rows,
    )
    if series.ndim > 1:
        raise InputError(
            f"{series.name!r} is a field with the dimensions {dict(series.sizes)}, not a series. "
            "Open it with xarray.open_dataset, and select a point or pass it all to detect."
        )
    return series


def read_any(path: Source, *, time: Any = None, missing: Any = None, **rest: Any) -> xr.DataArray:
    """As `read_series`, but a netCDF variable may have any number of dimensions."""
    options = Options(
        time=tuple(time.split(",")) if isinstance(time, str) else _several(time),
        missing=tuple(str(mark).strip() for mark in _several(missing)),
        **rest,
    )
    try:
        content = fetch(path)
        if isinstance(content, bytes) and content.startswith(b"PK\x03\x04"):
            return table_series(_sheet_table(content, options), options)
        if options.sheet is not None:
            raise InputError(f"{flag('sheet')} applies only to .xlsx files.")
        if isinstance(content, Path) or (isinstance(content, bytes) and is_netcdf(content)):
            return netcdf_variable(content, options)
        text = content if isinstance(content, str) else decode(content, options.encoding)
        return table_series(find_table(*text_rows(text, options), options), options)
    except InputError as error:
        if not isinstance(path, str | os.PathLike):
            raise
        raise InputError(f"{'Standard input' if path == '-' else path}: {error}") from None


def _several(value: Any) -> tuple[Any, ...]:
    if value is None:
        return ()
    return tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)


def _sheet_table(content: bytes, options: Options) -> Table:
    tables, failures = {}, {}
    for title, cells in workbook_rows(content, options.sheet).items():
        try:
            tables[title] = find_table(sheet_rows(cells, options), "\t", options)
        except NoTableError:
            continue
        except InputError as error:
            failures[title] = error
    # A sheet of notes may hold a number or two, but not a series.
    titles = [title for title, table in tables.items() if len(table.lines) > 2] or list(tables)
    if len(titles := titles + list(failures)) > 1:
        raise InputError(f"Several sheets hold data: {listing(titles)}. Give {flag('sheet')}.")
    if failures:
        raise failures[titles[0]]
    if not titles:
        raise InputError("No sheet has rows of numbers.")
    return tables[titles[0]]
