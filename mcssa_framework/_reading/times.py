"""Find the columns that hold the time, and read them."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from mcssa_framework._errors import InputError
from mcssa_framework._reading import dates
from mcssa_framework._reading.cells import is_clock, is_date, is_mark, is_number, month_number
from mcssa_framework._reading.names import role
from mcssa_framework._reading.numbers import to_numbers
from mcssa_framework._reading.options import Options, flag, listing, pick
from mcssa_framework._reading.table import Table
from mcssa_framework._series.numeric import like_years
from mcssa_framework._series.spacing import find_spacing
from mcssa_framework._series.units import UNKNOWN, axis_unit
from mcssa_framework._types import FloatArray

_ORDER = ("year", "month", "day", "hour", "minute", "second")
_RANGES = {"month": (1, 12), "day": (1, 31), "hour": (0, 24), "minute": (0, 59), "second": (0, 59)}
_SECONDS = {"hour": 3600, "minute": 60, "second": 1}


@dataclass(frozen=True)
class Times:
    """One stamp for each row, and the columns that they came from."""

    stamps: Any
    columns: list[int]
    attrs: dict[str, str] = field(default_factory=dict)
    backward: bool = False


def mostly(cells: list[str], test: Any) -> bool:
    """Whether most of the cells that are not missing pass `test`."""
    sample = [cell for cell in cells[:: len(cells) // 200 + 1] if not is_mark(cell)]
    sample = sample or [cell for cell in cells if not is_mark(cell)]
    return 2 * sum(bool(test(cell)) for cell in sample) > len(sample)


def is_row_number(table: Table, j: int) -> bool:
    """Whether column `j` is the unnamed count of rows that pandas and R write."""
    cells = table.columns[j]
    unnamed = table.names[j].lower() in ("", "index", "unnamed: 0", "row", "no", "no.", "id", "#")
    return (
        j == 0
        and unnamed
        and any(all(cell == str(n) for n, cell in enumerate(cells, start)) for start in (0, 1))
    )


def find_times(table: Table, options: Options, value: int | None) -> Times | None:
    """The time of each row, never taken from column `value`; None if the file has none."""
    if options.time == ("none",):
        return None
    if options.time:
        chosen = [pick(table.labels, name, "time") for name in options.time]
    else:
        free = [j for j in range(len(table.columns)) if j != value]
        chosen = _time_columns(table, free, options) if len(table.columns) > 1 else []
    if not chosen:
        return None
    times = _read(table, chosen, options)
    if (bad := np.flatnonzero(pd.isna(times.stamps))).size:
        cells = " ".join(table.columns[j][bad[0]] for j in chosen)
        raise InputError(
            f"Line {table.lines[bad[0]]}: {cells!r} is not a valid time. Correct it, start a note "
            f"with '#', or name the time column with {flag('time')}."
        )
    return times


def _numbers(table: Table, j: int, options: Options) -> FloatArray:
    """A column of times as numbers, with NaN for what is none."""
    cells = [str(month_number(cell) or cell).lstrip("Qq") for cell in table.columns[j]]
    cells = [cell if is_number(cell) else "" for cell in cells]
    # Decimal years such as 1950,042 are no thousands, so there is rarely anything to settle.
    return to_numbers(cells, table.lines, table.separator, replace(options, missing=()))


def _time_columns(table: Table, free: list[int], options: Options) -> list[int]:
    columns = table.columns
    roles = {j: role(table.names[j]) for j in free}
    dated = [j for j in free if mostly(columns[j], is_date)]
    clocks = [j for j in free if mostly(columns[j], is_clock)]
    if dated:
        hours = clocks or [j for j in free if roles[j] == "hour"]
        return [dated[0], *hours[:1]]
    numeric = [
        j
        for j in free
        if mostly(columns[j], lambda c: is_number(c.lstrip("Qq")) or month_number(c))
    ]
    if len(numeric) > 2 and is_row_number(table, numeric[0]):
        numeric = numeric[1:]
    years = [j for j in numeric if roles[j] == "year"]
    if years and len(parts := _parts(table, years[0], numeric, options)) > 1:
        return parts + clocks[:1]
    named = [j for j in numeric if roles[j] and is_number(max(columns[j], key=is_number))]
    if len(named) > 1:
        named = [j for j in named if len(set(columns[j])) == len(columns[j])] or named[:1]
    if len(named) > 1:
        raise InputError(
            f"Several columns could be the time: {listing([table.labels[j] for j in named])}. "
            f"Name one with {flag('time')}."
        )
    if named and (named[0] == numeric[0] or _runs_on(_numbers(table, named[0], options))):
        hours = [j for j in numeric if roles[j] == "hour" and j != named[0]]
        compact = dates.from_digits(np.nan_to_num(_numbers(table, named[0], options))) is not None
        return named + ((clocks or hours)[:1] if compact else [])
    if clocks or not numeric:
        return clocks[:1]
    return _unnamed_time(table, numeric, options)


def _unnamed_time(table: Table, numeric: list[int], options: Options) -> list[int]:
    """The leading columns, if they behave as a time does."""
    if len(numeric) > 2 and mostly(table.columns[numeric[0]], month_number):
        return [numeric[1], numeric[0]]
    constant = len(numeric) > 2 and len(set(table.columns[numeric[0]])) == 1
    if constant and not like_years(_numbers(table, numeric[0], options)):
        numeric = numeric[1:]  # A station number, and not the one year of a short record.
    first = numeric[0]
    numbers = _numbers(table, first, options)
    numbers = numbers[np.isfinite(numbers)]
    if len(numbers) < 2:
        return []
    distinct = np.unique(numbers)
    years = like_years(numbers) and not (numbers % 1).any() and np.ptp(numbers) < 2 * len(distinct)
    if (years or _runs_on(numbers)) and len(parts := _parts(table, first, numeric, options)) > 1:
        return parts
    if years or dates.from_digits(numbers) is not None:
        return [first]
    if not _runs_on(numbers) or 2 * len(distinct) <= len(numbers):
        return []
    # A column with a name of its own, such as CO2, may rise without being a time.
    anonymous = table.names[first] in ("", "t", "x")
    return [first] if anonymous or find_spacing(distinct, 0.01) else []


def _runs_on(numbers: FloatArray) -> bool:
    """Whether the numbers rise, or fall, nearly all the way."""
    steps = np.diff(numbers[np.isfinite(numbers)])
    return bool(min((steps < 0).sum(), (steps > 0).sum()) <= 0.02 * len(steps) + (len(steps) > 10))


def _parts(table: Table, year: int, numeric: list[int], options: Options) -> list[int]:
    """The year column and the finer parts of the date: by name, or next to it and needed."""
    chosen = [year]
    by_role = {role(table.names[j]): j for j in reversed(numeric)}
    for part in _ORDER[1:]:
        named = [by_role[name] for name in _aliases(part) if name in by_role]
        distinct = len(set(zip(*(table.columns[j] for j in chosen), strict=True)))
        following = chosen[-1] + 1
        if named:
            chosen.append(named[0])
        elif 1.5 * distinct < len(table.lines) and following in numeric[:-1]:
            numbers = _numbers(table, following, options)
            low, high = (1, 366) if part == "month" else _RANGES[part]
            if np.mean((numbers >= low) & (numbers <= high) & (numbers % 1 == 0)) < 0.95:
                break
            chosen.append(following)
        elif not (
            part == "day" and len(chosen) == 2 and _is_day_of_year(table, chosen[1], options)
        ):
            break
    return chosen


def _aliases(part: str) -> tuple[str, ...]:
    return ("month", "quarter", "doy") if part == "month" else (part,)


def _is_day_of_year(table: Table, j: int, options: Options) -> bool:
    name = role(table.names[j])
    return name == "doy" or (name != "month" and bool((_numbers(table, j, options) > 53).any()))


def _read(table: Table, chosen: list[int], options: Options) -> Times:
    clocks = [j for j in chosen if mostly(table.columns[j], is_clock)]
    seconds: Any = 0
    if clocks:
        cells = table.columns[clocks[0]]
        seconds = np.where([is_clock(c) for c in cells], dates.clock_seconds(cells), np.nan)
    rest = [j for j in chosen if j not in clocks]
    if not rest:
        return Times(pd.to_timedelta(seconds, unit="s"), chosen)
    first = rest[0]
    if mostly(table.columns[first], is_date):
        stamps = dates.from_text(table.columns[first], options.dayfirst)
        parts: tuple[str, ...] = _ORDER[3:]
    else:
        numbers = _numbers(table, first, options)
        known = numbers[np.isfinite(numbers)]
        unit, _ = axis_unit(table.names[first], table.units[first])
        compact = None
        if (
            len(known)
            and unit in (UNKNOWN, "years", "months", "days")
            and not _is_age(table, first)
        ):
            compact = (
                dates.from_digits(np.nan_to_num(numbers)) if len(known) == len(numbers) else None
            )
        if compact is not None:
            stamps, parts = compact, _ORDER[3:]
        elif len(rest) == 1:
            return _numeric(table, first, numbers)
        else:
            stamps, used = _calendar(table, numbers, rest[1:], options)
            rest, parts = rest[used:], _ORDER[3:]
    for part, j in zip(parts, rest[1:], strict=False):
        numbers = _numbers(table, j, options)
        valid = (numbers >= 0) & (numbers < _RANGES[part][1] + 1)
        seconds = seconds + np.where(valid, numbers, np.nan) * _SECONDS[part]
    return Times(stamps + pd.to_timedelta(seconds, unit="s").as_unit("us"), chosen)


def _is_age(table: Table, j: int) -> bool:
    return axis_unit(table.names[j], table.units[j])[1]


def _calendar(
    table: Table, year: FloatArray, rest: list[int], options: Options
) -> tuple[pd.DatetimeIndex, int]:
    """Dates from a year and the columns after it, and how many of those were used."""
    second, name = _numbers(table, rest[0], options), role(table.names[rest[0]])
    if _is_day_of_year(table, rest[0], options):
        stamps = dates.from_parts(year) + pd.to_timedelta(second - 1, unit="D").as_unit("us")
        return pd.DatetimeIndex(stamps.where(stamps.year == year)), 1
    unnamed_quarters = name != "month" and set(second) == {1, 2, 3, 4} and len(set(year)) > 1
    if name == "quarter" or (unnamed_quarters and len(rest) == 1):
        return dates.from_parts(year, 3 * second - 2), 1
    if len(rest) == 1:
        return dates.from_parts(year, second), 1
    return dates.from_parts(year, second, _numbers(table, rest[1], options)), 2


def _numeric(table: Table, j: int, numbers: FloatArray) -> Times:
    name = table.names[j]
    unit, backward = axis_unit(name, table.units[j])
    if unit == UNKNOWN and (role(name) == "year" or like_years(numbers[np.isfinite(numbers)])):
        unit = "years"
    attrs = {"long_name": name} if name else {}
    if unit != UNKNOWN:
        attrs["units"] = f"{unit} before present" if backward else unit
    whole = np.isfinite(numbers).all() and not (numbers % 1).any() and np.abs(numbers).max() < 2**53
    return Times(numbers.astype(np.int64) if whole else numbers, [j], attrs, backward)
