"""From a table to one series: choose its values and pair them with their times."""

import re
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mcssa_framework._base.errors import InputError
from mcssa_framework._io.reading.agreement import (
    refuse_numeric_heading,
    require_agreement,
    with_clocks,
)
from mcssa_framework._io.reading.cells import is_flagged, is_number, is_value, mostly
from mcssa_framework._io.reading.choices import Options, flag, listing, pick
from mcssa_framework._io.reading.names import role, split_unit
from mcssa_framework._io.reading.numbers import mask_marks, to_numbers
from mcssa_framework._io.reading.table import Table
from mcssa_framework._io.reading.time_columns import is_row_number, runs_on, time_numbers
from mcssa_framework._io.reading.times import Times, find_times
from mcssa_framework._io.reading.wide import across
from mcssa_framework._series import time_grid

# A measurement that cannot be read as it stands: "<0.1", "$12.50", "12%", "3.5 mm", "1.5A".
_MEASURED = re.compile(r"[<>≤≥~$€£¥]\s?-?[\d.,]+|-?[\d.,]+\s?[%‰]|-?\d*[.,]\d+\s?[^\d\s]{1,6}")
_DATELIKE = re.compile(r"\d[^\d.,eE]+\d.*[^\d.,]\d|\d\d:\d\d")


def table_series(table: Table, options: Options) -> xr.DataArray:
    """The series in `table`, oldest first and without missing ends."""
    chosen = (
        None
        if options.column is None
        else pick(table.labels, options.column, options.column_option)
    )
    table, times = _timed(table, options, chosen)
    if times is None:
        chosen = _value_column(table, times, options) if chosen is None else chosen
        _refuse_unread_time(table, [chosen], options)
    return _series(table, times, chosen, options)


def every_series(table: Table, options: Options) -> dict[str | int, xr.DataArray | InputError]:
    """Each of `table_columns`, or why it cannot be read. Their times are sought only once."""
    table, times = _timed(table, options, None)
    if times and across(table, times, options):
        return {}
    columns, found = _value_columns(table, times, options), dict[str | int, Any]()
    if times is None:
        _refuse_unread_time(table, columns, options)
    for j in columns:
        try:
            found[_selector(table, j)] = _series(table, times, j, options)
        except InputError as error:
            found[_selector(table, j)] = error
    return found


def _series(
    table: Table, times: Times | None, chosen: int | None, options: Options
) -> xr.DataArray:
    attrs: dict[str, Any]
    if chosen is None and times and (wide := across(table, times, options)):
        columns, times = wide
        cells = [
            cell for row in zip(*(table.columns[j] for j in columns), strict=True) for cell in row
        ]
        lines = [line for line in table.lines for _ in columns]
        monthly = len(columns) == 12 and not times.smoothed
        name, attrs = "value", {"column": f"year by {'month' if monthly else 'season'}"}
    else:
        j = _value_column(table, times, options) if chosen is None else chosen
        cells, lines = table.columns[j], table.lines
        if times is None:
            _refuse_count(table, j, options)
            cells, lines = _with_empty_rows(table, cells, options)
        name, attrs = table.names[j] or "value", {"column": table.labels[j]}
        quantity, unit = split_unit(name)
        if unit := table.units[j] or unit:
            attrs |= {"long_name": quantity, "units": unit}
    values = to_numbers(cells, lines, table.separator, options)
    if marks := mask_marks(values, table.notes, options):
        attrs["missing_marks"] = ", ".join(marks)
    present = np.flatnonzero(~np.isnan(values))
    counts = {
        "flagged": sum(is_flagged(cells[i]) for i in present),
        "noted": len(table.noted.intersection(lines[i] for i in present)),
        "smoothed": times.smoothed if times else 0,
    }
    attrs |= {key: count for key, count in counts.items() if count}
    series = xr.DataArray(values, {"row": ("time", np.arange(len(values)))}, "time", name, attrs)
    counted = times and times.columns == [0] and is_row_number(table, 0) and not options.time
    if times and not counted:
        _refuse_repeats(times.stamps, lines)
        series = series.assign_coords(time=("time", times.stamps, times.attrs))
        series = _without_events(series.sortby("time", ascending=not times.backward))
    series = trim(series)
    series.encoding |= {
        "rows": series["row"].values,
        "n_rows": len(values),
        "lines": _account(table),
    }
    return series.drop_vars("row")


def _timed(table: Table, options: Options, value: int | None) -> tuple[Table, Times | None]:
    """The table with its clocks written as such, and its times, checked against the rest of it."""
    refuse_numeric_heading(table, options)
    table = table if options.time == ("none",) else with_clocks(table, value)
    if times := find_times(table, options, value):
        require_agreement(table, times, options)
    _refuse_short_rows(table, times)
    return table, times


def _without_events(series: xr.DataArray) -> xr.DataArray:
    """A logger writes rows with no value between its steps, which must not make them uneven."""
    for own in (series, series.dropna("time")):
        with suppress(InputError):
            if (own is series and not series.isnull().any()) or len(
                time_grid(own["time"])
            ) <= 2 * len(own):
                return own
    return series


def _account(table: Table) -> str:
    """What each line that is not empty was taken for."""
    if not table.n_lines:
        return ""
    data, heading = len(table.lines), any(table.names) + any(table.units)
    return f"lines: {data} data, {heading} heading, {max(table.n_lines - data - heading, 0)} other"


def table_columns(table: Table, options: Options) -> list[str | int]:
    """What to give as `column` for each series in `table`; nothing if its columns are months."""
    table, times = _timed(table, options, None)
    if times and across(table, times, options):
        return []
    return [_selector(table, j) for j in _value_columns(table, times, options)]


def _selector(table: Table, j: int) -> str | int:
    """The name of column `j` or, if that would not single it out, its number."""
    return table.names[j] if table.names[j] and table.labels.count(table.names[j]) == 1 else j + 1


def trim(series: xr.DataArray) -> xr.DataArray:
    """Drop the missing values at both ends."""
    present = np.flatnonzero(series.notnull().values)
    if not len(present):
        raise InputError(f"Every value of {series.name!r} is missing. Check {flag('column')}.")
    series = series[present[0] : present[-1] + 1]
    series.encoding["first_row"] = int(present[0])  # To line up columns that have no times.
    return series


def _value_columns(table: Table, times: Times | None, options: Options) -> list[int]:
    def is_measured(cell: str) -> bool:
        return cell in options.missing or is_value(cell) or bool(_MEASURED.fullmatch(cell[:80]))

    timing = times.columns if times else []
    label = [] if options.by is None else [pick(table.labels, options.by, "by")]
    candidates = [
        j
        for j, cells in enumerate(table.columns)
        if j not in timing + label and mostly(cells, is_measured)
    ]
    others = [
        j
        for j in candidates
        if not (role(table.names[j]) or is_row_number(table, j))
        and not (min(timing, default=0) < j < max(timing, default=0) and not table.names[j])
        and not (j < min(timing, default=0) and _is_station(table.columns[j]))
    ]
    # Beside a time, a lone "days" or "age" is a value; with no time, it is a time on its own.
    return others or (candidates if times or options.time else [])


def _is_station(cells: list[str]) -> bool:
    """Whether a column holds a number that all but never changes."""
    changes = sum(a != b for a, b in pairwise(cells))
    return len(cells) > 2 and changes <= len(cells) / 50 and all(map(str.isdecimal, cells))


def _value_column(table: Table, times: Times | None, options: Options) -> int:
    candidates = _value_columns(table, times, options)
    if len(candidates) == 1:
        return candidates[0]
    if not candidates:
        raise InputError(
            f"None of the columns ({listing(table.labels)}) holds values beside the time. Check "
            f"{flag('separator')}, or choose with {flag('column')} and {flag('time')}."
        )
    labels = [table.labels[j] for j in candidates]
    # What runs one way is more likely a time or a count than the values.
    varied = [j for j in candidates if not runs_on(time_numbers(table, j, options))]
    raise InputError(
        f"There are several value columns: {listing(labels)}. Choose one, as with "
        f"{flag('column', _selector(table, (varied or candidates[::-1])[0]))}. The commands also "
        "take several together, with --channels all, and analyse takes each alone with --each."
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


def _refuse_unread_time(table: Table, values: list[int], options: Options) -> None:
    """Before taking the rows for equal steps, make sure that the file does not say otherwise."""
    if options.time:
        return
    for j, cells in enumerate(table.columns):
        datelike = mostly(cells, lambda cell: _DATELIKE.search(cell[:80]))
        timely = role(table.names[j]) and not mostly(cells, is_number)
        if j not in values and len(set(cells)) > 1 and (datelike or timely):
            raise InputError(
                f"Line {table.lines[0]}: {cells[0][:80]!r} looks like a time, but cannot be read "
                f"as one. Write dates as 2020-01-31 12:00, or ignore them with "
                f"{flag('time', 'none')}."
            )


def _refuse_count(table: Table, value: int, options: Options) -> None:
    first, *rest = table.columns[value]
    unexplained = not (options.time or table.names[value])
    if unexplained and first == str(len(rest)) and not mostly(rest, str.isdecimal):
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
    """Repeats are for `resample` to average, unless they show that this is not the whole time."""
    index = pd.Index(stamps)
    ranks, distinct = pd.factorize(index, sort=True)
    scattered = 4 * len(distinct) < 3 * len(index) and not runs_on(ranks.astype(float))
    if scattered or len(distinct) == 1 < len(index):
        second = int(index.duplicated().argmax())
        first = int(np.argmax(index == index[second]))
        raise InputError(
            f"The time {index[second]} is repeated, on lines {lines[first]} and {lines[second]}, "
            f"as are many. Name all the columns that make up the time with "
            f"{flag('time')}, or take the rows as equal steps with {flag('time', 'none')}."
        )
