"""Align two records by their labels, and cut them to the time that they share."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mcssa_framework._base.errors import InputError
from mcssa_framework._base.types import FloatArray
from mcssa_framework._series.regular import RegularSeries
from mcssa_framework._series.units import SAMPLES, is_time_unit, parse_period, words


@dataclass(frozen=True)
class Placed:
    """A record's part of the overlap. Times are in the unit that both records are given."""

    series: RegularSeries
    start: float
    step: float


def _kind(series: RegularSeries) -> str:
    """Axes of one kind count from the same origin in the same direction."""
    first, last = series.time[0], series.time[-1]
    if hasattr(first, "year"):
        return "dates in a time zone" if getattr(first, "tzinfo", None) else "dates"
    if isinstance(series.time, pd.TimedeltaIndex):
        return "durations"
    if series.unit == SAMPLES:
        return "no time axis"
    if first > last:
        origins = {"b2k": " before 2000", "bce": " BCE"}
        return "ages" + "".join(
            text for word, text in origins.items() if word in words(series.time_attrs)
        )
    return "calendar years" if series.unit == "years" else "numbers"


def _dates(series: RegularSeries) -> Any:
    time = series.time
    time = time.to_timestamp() if isinstance(time, pd.PeriodIndex) else time
    return time.as_unit("us") if isinstance(time, pd.DatetimeIndex) else time


def _in_years(series: RegularSeries) -> FloatArray:
    if _kind(series) == "calendar years":
        return np.asarray(series.time, float)
    dates = _dates(series)
    dates = dates.tz_localize(None) if isinstance(dates, pd.DatetimeIndex) else dates
    return np.asarray(xr.DataArray(dates).dt.decimal_year, float)


def _labels(x: RegularSeries, y: RegularSeries) -> tuple[str, list[FloatArray]]:
    """A unit for both, and the labels of each as rising numbers of it."""
    kind, other = _kind(x), _kind(y)
    one_calendar = getattr(x.time, "calendar", "") == getattr(y.time, "calendar", "")
    if kind == other and kind.startswith(("dates", "durations")) and one_calendar:
        day, origin = pd.Timedelta(days=1), _dates(x)[0]
        length = parse_period("1 day", x.unit, "x", year_length=x.year_length)
        return x.unit, [length * np.asarray((_dates(s) - origin) / day, float) for s in (x, y)]
    if len({kind, other} - {"calendar years"}) < 2 and all(
        each.startswith(("dates", "calendar")) for each in (kind, other)
    ):
        return "years", [_in_years(x), _in_years(y)]
    if kind == other and (x.unit == y.unit or (is_time_unit(x.unit) and is_time_unit(y.unit))):
        sign = -1 if kind.startswith("ages") else 1
        return x.unit, [sign * _factor(s, x.unit) * np.asarray(s.time, float) for s in (x, y)]
    first, second = (_kind(s) + f", counted in {s.unit}" * (s.unit != SAMPLES) for s in (x, y))
    raise InputError(
        f"The two time axes cannot be compared: x has {first}, and y has {second}. Give both the "
        "same kind of labels, with the same origin and a known unit."
    )


def _factor(series: RegularSeries, unit: str) -> float:
    if series.unit == unit:
        return 1.0
    return parse_period(f"1 {series.unit}", unit, "unit", year_length=series.year_length)


def overlap(x: RegularSeries, y: RegularSeries, min_length: int) -> tuple[str, Placed, Placed]:
    unit, labels = _labels(x, y)
    steps = [each.step * _factor(each, unit) for each in (x, y)]
    first = max(own[0] for own in labels) - min(steps) / 2
    last = min(own[-1] for own in labels) + min(steps) / 2
    placed = []
    for name, series, own, step in zip("xy", (x, y), labels, steps, strict=True):
        inside = np.flatnonzero((own >= first) & (own <= last) & np.isfinite(series.values))
        if len(inside) < min_length or np.ptp(series.values[inside]) == 0:
            raise InputError(
                f"{name} has {len(inside)} values in the time that both records cover, and needs "
                f"{min_length} that are not all equal. x runs from {x.time[0]} to {x.time[-1]}, "
                f"and y from {y.time[0]} to {y.time[-1]}. Check that both have the same origin."
            )
        part = series.between(int(inside[0]), int(inside[-1]) + 1)
        # Months differ in length, and labels are rounded, so all of them say where the grid lies.
        start = np.mean(own[inside[0] : inside[-1] + 1] - step * part.places)
        placed.append(Placed(part, float(start), step))
    return (
        unit,
        replace(placed[0], start=0.0),
        replace(placed[1], start=placed[1].start - placed[0].start),
    )
