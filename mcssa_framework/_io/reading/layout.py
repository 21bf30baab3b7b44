"""From a table to one series: choose its values and pair them with their times."""

import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mcssa_framework._base.errors import InputError
from mcssa_framework._base.types import FloatArray
from mcssa_framework._io.reading import dates
from mcssa_framework._io.reading.cells import (
    is_clock,
    is_date,
    is_number,
    like_number,
    month_number,
    mostly,
)
from mcssa_framework._io.reading.choices import Options, flag, listing, pick
from mcssa_framework._io.reading.names import role, split_unit
from mcssa_framework._io.reading.numbers import mask_marks, to_numbers
from mcssa_framework._io.reading.table import Table
from mcssa_framework._io.reading.time_columns import is_row_number
from mcssa_framework._io.reading.times import Times, find_times


def table_series(table: Table, options: Options) -> xr.DataArray:
    """The series in `table`, oldest first and without missing ends."""
    chosen = None if options.column is None else pick(table.labels, options.column, "column")
    times = find_times(table, options, chosen)
    _refuse_short_rows(table, times)
    if chosen is None and times and (months := _month_columns(table, times, options)):
        cells = [
            cell for row in zip(*(table.columns[j] for j in months), strict=True) for cell in row
        ]
        lines = [line for line in table.lines for _ in months]
        years = np.repeat(times.stamps, 12)
        times = Times(dates.from_parts(years, np.tile(np.arange(1, 13), len(table.lines))), [])
        name, attrs = "value", {"column": "year by month"}
        if times.stamps.hasnans:
            raise InputError("The years of a year-by-month table must lie between 1 and 9999.")
    else:
        j = _value_column(table, times, options) if chosen is None else chosen
        cells, lines = table.columns[j], table.lines
        if times is None:
            _refuse_unread_time(table, j, options)
            cells, lines = _with_empty_rows(table, cells, options)
        name, attrs = table.names[j] or "value", {"column": table.labels[j]}
        quantity, unit = split_unit(name)
        if unit := table.units[j] or unit:
            attrs |= {"long_name": quantity, "units": unit}
    values = to_numbers(cells, lines, table.separator, options)
    if marks := mask_marks(values, table.notes, options):
        attrs["missing_marks"] = ", ".join(marks)
    series = xr.DataArray(values, dims="time", name=name, attrs=attrs)
    counted = times and times.columns == [0] and is_row_number(table, 0) and not options.time
    if times and not counted:
        _refuse_repeats(times.stamps, lines)
        series = series.assign_coords(time=("time", times.stamps, times.attrs))
        series = series.sortby("time", ascending=not times.backward)
    return trim(series)


def trim(series: xr.DataArray) -> xr.DataArray:
    """Drop the missing values at both ends."""
    present = np.flatnonzero(series.notnull().values)
    if not len(present):
        raise InputError(f"Every value of {series.name!r} is missing. Check {flag('column')}.")
    return series[present[0] : present[-1] + 1]


def _month_columns(table: Table, times: Times, options: Options) -> list[int]:
    """The twelve columns of a year-by-month table, or none."""
    if isinstance(times.stamps, pd.Index) or times.stamps.dtype.kind != "i":
        return []
    rest = [j for j in range(len(table.columns)) if j not in times.columns]
    named = [(month, j) for j in rest if (month := month_number(split_unit(table.names[j])[0]))]
    months = [month for month, _ in named]
    if sorted(months) == list(range(1, 13)):
        if months[0] != 1 and set(np.diff(months) % 12) == {1}:
            raise InputError(
                "The months do not run from January to December, so their years are unclear. "
                "Rearrange the table, or give one row for each month."
            )
        return [j for _, j in sorted(named)]
    rest = [j for j in rest if j > times.columns[0]]
    if times.attrs.get("units") != "years":
        return []
    names = [table.names[j].lower().lstrip("m0") for j in rest]
    initials = "".join(table.names[j] for j in rest[:12]).upper() == "JFMAMJJASOND"
    if initials or names[:12] == [str(month) for month in range(1, 13)]:
        return rest[:12] if "13" not in names else []
    if any(table.names) or len(rest) not in (12, 13):
        return []
    return rest[:12] if len(rest) == 12 or _ends_in_annual(table, rest, options) else []


def _ends_in_annual(table: Table, columns: list[int], options: Options) -> bool:
    """Whether the last of thirteen unnamed columns is the mean or the sum of the others."""
    *months, annual = (
        to_numbers(table.columns[j], table.lines, table.separator, options) for j in columns
    )
    total: FloatArray = np.sum(months, axis=0)
    tolerance = 0.1 * np.median(np.std(months, axis=0)[np.isfinite(total)])
    return any(np.mean(np.abs(total / n - annual) * n / 12 <= tolerance) > 0.7 for n in (1, 12))


def _value_column(table: Table, times: Times | None, options: Options) -> int:
    def is_value(cell: str) -> bool:
        return cell in options.missing or (
            like_number(cell) and not is_date(cell) and not is_clock(cell)
        )

    candidates = [
        j
        for j, cells in enumerate(table.columns)
        if not (times and j in times.columns) and mostly(cells, is_value)
    ]
    others = [j for j in candidates if not role(table.names[j]) and not is_row_number(table, j)]
    # Beside a time, a lone "days" or "age" is a value; with no time, it is a time on its own.
    candidates = others or (candidates if times or options.time else [])
    if len(candidates) == 1:
        return candidates[0]
    if not candidates:
        raise InputError(
            f"None of the columns ({listing(table.labels)}) holds values beside the time. Check "
            f"{flag('separator')}, or choose with {flag('column')} and {flag('time')}."
        )
    labels = [table.labels[j] for j in candidates]
    raise InputError(
        f"There are several value columns: {listing(labels)}. Choose one with {flag('column')}."
    )


def _with_empty_rows(
    table: Table, cells: list[str], options: Options
) -> tuple[list[str], list[int]]:
    """Without a time, an empty row may be a gap, and dropping it would shift all that follows."""
    double_spaced = len(set(np.diff(table.lines))) == 1
    if options.empty_rows == "missing":
        rows = sorted(
            [*zip(table.lines, cells, strict=True), *((line, "") for line in table.empty)]
        )
        return [cell for _, cell in rows], [line for line, _ in rows]
    if table.empty and not double_spaced and options.empty_rows is None:
        raise InputError(
            f"Line {table.empty[0]} is empty, and with no time column it may be a missing value "
            f"or nothing. Give {flag('empty_rows', 'missing')} or {flag('empty_rows', 'skip')}."
        )
    return cells, table.lines


def _refuse_unread_time(table: Table, value: int, options: Options) -> None:
    """Before taking the rows for equal steps, make sure that the file does not say otherwise."""
    if options.time:
        return
    for j, cells in enumerate(table.columns):
        datelike = mostly(cells, re.compile(r"\d[^\d.,eE]+\d.*[^\d.,]\d|\d\d:\d\d").search)
        timely = role(table.names[j]) and not mostly(cells, is_number)
        if j != value and len(set(cells)) > 1 and (datelike or timely):
            raise InputError(
                f"Line {table.lines[0]}: {cells[0]!r} looks like a time, but cannot be read as "
                f"one. Write dates as 2020-01-31 12:00, or ignore them with {flag('time', 'none')}."
            )
    first, *rest = table.columns[value]
    if first == str(len(rest)) and not table.names[value] and not mostly(rest, str.isdecimal):
        raise InputError(
            f"Line {table.lines[0]}: {first} may be the number of values that follow. If it is, "
            f"give {flag('skip', table.lines[0])}; if it is a value, {flag('time', 'none')}."
        )


def _refuse_short_rows(table: Table, times: Times | None) -> None:
    for line, count in table.short.items():
        if times is None or count != max(times.columns) + 1:
            raise InputError(
                f"Line {line} has {count} of the table's {len(table.columns)} cells, and blanks do "
                "not show which are missing. Fill them with a mark such as NaN, or pass over "
                f"opening lines with {flag('skip')}."
            )


def _refuse_repeats(stamps: Any, lines: list[int]) -> None:
    index = pd.Index(stamps)
    if not index.is_unique:
        second = int(index.duplicated().argmax())
        first = int(np.argmax(index == index[second]))
        raise InputError(
            f"The time {index[second]} is repeated, on lines {lines[first]} and {lines[second]}. "
            f"Remove one, or name all the columns that make up the time with {flag('time')}."
        )
