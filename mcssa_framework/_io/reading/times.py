"""Read the time of each row from the columns that hold it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from mcssa_framework._base.errors import InputError
from mcssa_framework._base.types import FloatArray
from mcssa_framework._io.reading import dates
from mcssa_framework._io.reading.cells import is_clock, is_date, mostly
from mcssa_framework._io.reading.choices import Options, flag, pick
from mcssa_framework._io.reading.names import role
from mcssa_framework._io.reading.table import Table
from mcssa_framework._io.reading.time_columns import is_day_of_year, time_columns, time_numbers
from mcssa_framework._series.numeric import like_years
from mcssa_framework._series.units import UNKNOWN, axis_unit, words

# The largest value of an hour, a minute and a second, and the seconds in each.
_CLOCK_PARTS = ((24, 3600), (59, 60), (60, 1))


@dataclass(frozen=True)
class Times:
    """One stamp for each row, and the columns that they came from."""

    stamps: Any
    columns: list[int]
    attrs: dict[str, str] = field(default_factory=dict)
    backward: bool = False


def find_times(table: Table, options: Options, value: int | None) -> Times | None:
    """The time of each row, never taken from column `value`; None if the file has none."""
    if options.time == ("none",):
        return None
    if options.time:
        chosen = [pick(table.labels, name, "time") for name in options.time]
    else:
        chosen = time_columns(table, value, options)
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


def _read(table: Table, chosen: list[int], options: Options) -> Times:
    clocks = [j for j in chosen if mostly(table.columns[j], is_clock)]
    seconds: Any = 0
    if clocks:
        cells = table.columns[clocks[0]]
        seconds = np.where([is_clock(cell) for cell in cells], dates.clock_seconds(cells), np.nan)
    if len(clocks) == len(chosen):
        return Times(pd.to_timedelta(seconds, unit="s"), chosen)
    first, *rest = (j for j in chosen if j not in clocks)
    if mostly(table.columns[first], is_date):
        stamps = dates.from_text(table.columns[first], options.dayfirst)
    else:
        numbers = time_numbers(table, first, options)
        unit, backward = axis_unit(table.names[first], table.units[first])
        may_be_dates = unit in (UNKNOWN, "years", "months", "days") and not backward
        if may_be_dates and (compact := dates.from_digits(numbers)) is not None:
            stamps = compact
        elif rest:
            stamps, rest = _calendar(table, numbers, rest, options)
        else:
            return _numeric(table, first, numbers)
    for j, (largest, length) in zip(rest, _CLOCK_PARTS, strict=False):
        numbers = time_numbers(table, j, options)
        seconds = (
            seconds + np.where((numbers >= 0) & (numbers <= largest), numbers, np.nan) * length
        )
    return Times(stamps + pd.to_timedelta(seconds, unit="s").as_unit("us"), chosen)


def _calendar(
    table: Table, year: FloatArray, rest: list[int], options: Options
) -> tuple[pd.DatetimeIndex, list[int]]:
    """Dates from a year and the columns after it, and the columns left for the time of day."""
    second, name = time_numbers(table, rest[0], options), role(table.names[rest[0]])
    if is_day_of_year(table, rest[0], options):
        days = np.where((second >= 1) & (second < 367), second - 1, np.nan)
        stamps = dates.from_parts(year) + pd.to_timedelta(days, unit="D").as_unit("us")
        return pd.DatetimeIndex(stamps.where(stamps.year == year)), rest[1:]
    unnamed_quarters = name != "month" and set(second) == {1, 2, 3, 4} and len(set(year)) > 1
    if name == "quarter" or (unnamed_quarters and len(rest) == 1):
        return dates.from_parts(year, 3 * second - 2), []
    day = time_numbers(table, rest[1], options) if rest[1:] else 1
    return dates.from_parts(year, second, day), rest[2:]


def _numeric(table: Table, j: int, numbers: FloatArray) -> Times:
    name = table.names[j]
    unit, backward = axis_unit(name, table.units[j])
    if unit == UNKNOWN and (role(name) == "year" or like_years(numbers)):
        unit = "years"
    if unit == UNKNOWN and "date" in words(name) and numbers.min() > 3000 and numbers.max() < 1e5:
        # Days counted by a spreadsheet, or from another day. Only monthly ones give away which.
        stamps = pd.DatetimeIndex(pd.to_datetime(numbers, unit="D", origin="1899-12-30"))
        if len(set(stamps.day)) == 1 or stamps.is_month_end.all():
            return Times(stamps, [j])
        unit = "days"
    attrs = {"long_name": name} if name else {}
    if unit != UNKNOWN:
        attrs["units"] = f"{unit} before present" if backward else unit
    whole = np.isfinite(numbers).all() and not (numbers % 1).any() and np.abs(numbers).max() < 2**53
    return Times(numbers.astype(np.int64) if whole else numbers, [j], attrs, backward)
