"""Time axes of dates and durations: datetime, period, cftime and timedelta."""

import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mcssa_framework._base.types import FloatArray, IntArray
from mcssa_framework._series.regular import TimeGrid
from mcssa_framework._series.spacing import Spacing, find_bins, find_spacing, uneven
from mcssa_framework._series.units import YEAR, parse_period, quantity

_YEAR_LENGTHS = {"360_day": 360.0, "noleap": 365.0, "all_leap": 366.0}
_DAY = datetime.timedelta(days=1)


@dataclass(frozen=True)
class DateAxis:
    """A rising DatetimeIndex, PeriodIndex, CFTimeIndex or TimedeltaIndex.

    Only `binned` allows repeats.
    """

    stamps: Any
    order: IntArray
    attrs: dict[str, Any]

    @property
    def year_length(self) -> float:
        return _YEAR_LENGTHS.get(getattr(self.stamps[0], "calendar", ""), YEAR)

    @property
    def _clock(self) -> Any:
        """The stamps as a wall clock shows them."""
        if isinstance(self.stamps, pd.PeriodIndex):
            return self.stamps.to_timestamp()
        return self.stamps.tz_localize(None) if getattr(self.stamps, "tz", None) else self.stamps

    @property
    def elapsed(self) -> FloatArray:
        """The days since the first stamp."""
        stamps = self._clock if isinstance(self.stamps, pd.PeriodIndex) else self.stamps
        return _days(stamps, stamps[0])

    def regular(self) -> TimeGrid:
        """The grid that the stamps lie on: in years if it is monthly or longer, else in days."""
        clock = self._clock
        if spacing := _month_spacing(clock):
            labels = self._filled(spacing, lambda: _same_day_each_month(clock, spacing))
            return self._grid(spacing.step / 12, "years", labels, spacing.positions)
        # Across a change to summer time, hourly data are even in UTC, daily data on the clock.
        readings = [self.stamps, clock] if getattr(self.stamps, "tz", None) else [clock]
        fits = [(fit, r) for r in readings if (fit := find_spacing(_days(r, r[0])))]
        if not fits:
            raise uneven(_days(readings[0], readings[0][0]), "days")
        found, reading = min(fits, key=lambda pair: round(pair[0].scatter, 4))
        offsets = np.arange(found.positions[-1] + 1)
        labels = self._filled(found, lambda: _after(reading[0], offsets * found.step))
        months = found.step * 12 / self.year_length
        if months > 0.5 and abs(months / round(months) - 1) < 3e-4 and _has_calendar(clock):
            return self._grid(round(months) / 12, "years", labels, found.positions)
        return self._grid(found.step, "days", labels, found.positions)

    def binned(self, resample: Any) -> TimeGrid:
        """Calendar bins for whole months, else bins counted from midnight, labelled by start."""
        clock = self._clock
        number, given = quantity(resample, "resample")
        given = given or ("years" if _month_spacing(clock[~clock.duplicated()]) else "days")
        days = parse_period(f"{number!r} {given}", "days", "resample", year_length=self.year_length)
        months = days * 12 / self.year_length
        width = round(months)
        by_calendar = given in ("months", "quarters", "years", "decades") and _has_calendar(clock)
        if by_calendar and abs(months - width) < 0.005 * width:
            into = (np.asarray(clock.day) - 1 + _day_fraction(clock)) / np.asarray(
                clock.days_in_month
            )
            bins, times, centre = find_bins((_months(clock) + into) / width, may_shift=False)
            starts = (int(centre) + np.arange(bins[-1] + 1)) * width
            labels = self._own_type(_month_starts(clock, starts))
            return self._grid(width / 12, "years", labels, bins, times)
        if getattr(self.stamps, "tz", None) and not days.is_integer():
            clock = self.stamps
        origin = self._origin(clock)
        elapsed = _days(clock, origin)
        bins, times, centre = find_bins(np.maximum.accumulate(elapsed) / days)
        starts = (np.floor(centre) + np.arange(bins[-1] + 1)) * days
        return self._grid(days, "days", self._own_type(_after(origin, starts)), bins, times)

    def following(self, steps: int) -> Any:
        """The next stamps of an axis that lacks no row, and has no zone or periods."""
        clock, n = self._clock, len(self.stamps)
        if spacing := _month_spacing(clock):
            return _same_day_each_month(clock, Spacing(np.arange(n + steps), spacing.step, 0))[n:]
        grid = self.regular()
        step = grid.step * (self.year_length if grid.unit == "years" else 1)
        return _after(clock[-1], np.arange(1, steps + 1) * step)

    @staticmethod
    def _origin(clock: Any) -> Any:
        if not _has_calendar(clock):
            return pd.Timedelta(0)
        if isinstance(clock, pd.DatetimeIndex):
            return clock[0].normalize()
        return clock[0].replace(hour=0, minute=0, second=0, microsecond=0)

    def _grid(
        self, step: float, unit: str, labels: Any, at: IntArray, times: FloatArray | None = None
    ) -> TimeGrid:
        return TimeGrid(step, unit, labels, self.attrs, self.order, at, times, self.year_length)

    def _own_type(self, labels: Any) -> Any:
        if isinstance(self.stamps, pd.PeriodIndex):
            periods = labels.to_period(self.stamps.freq)
            return periods if periods.is_unique else labels
        if (zone := getattr(self.stamps, "tz", None)) and labels.tz is None:
            summer = np.ones(len(labels), bool)
            return labels.tz_localize(zone, ambiguous=summer, nonexistent="shift_forward")
        return labels

    def _filled(self, spacing: Spacing, make_labels: Any) -> Any:
        """The user's own stamps, with labels made up only for the absent rows."""
        positions = spacing.positions
        if positions[-1] < len(positions):
            return self.stamps
        absent = np.setdiff1d(np.arange(positions[-1]), positions)
        labels = self.stamps.append(self._own_type(make_labels())[absent]).sort_values()
        return cftime_index(list(labels)) if labels.dtype == object else labels


def _has_calendar(clock: Any) -> bool:
    return not isinstance(clock, pd.TimedeltaIndex)


def _days(stamps: Any, origin: Any) -> FloatArray:
    return np.asarray((stamps - origin) / _DAY, dtype=np.float64)


def _day_fraction(clock: Any) -> FloatArray:
    hour, minute, second = (np.asarray(getattr(clock, f)) for f in ("hour", "minute", "second"))
    return np.asarray((hour + minute / 60 + second / 3600) / 24, dtype=np.float64)


def _months(clock: Any) -> IntArray:
    return np.asarray(np.asarray(clock.year, np.intp) * 12 + np.asarray(clock.month) - 1)


def _after(origin: Any, days: Any) -> Any:
    """The stamps that lie `days` after `origin`."""
    offsets = np.rint(days * 86400e6).astype("m8[us]")
    if isinstance(origin, pd.Timestamp | pd.Timedelta):
        return origin + pd.TimedeltaIndex(offsets)
    return cftime_index([origin + offset for offset in offsets.tolist()])


def cftime_index(dates: list[Any]) -> Any:
    """An index of cftime dates. Only such dates make us import xarray."""
    from xarray import CFTimeIndex

    return CFTimeIndex(dates)  # type: ignore[no-untyped-call]


def _month_starts(clock: Any, months: IntArray) -> Any:
    if isinstance(clock, pd.DatetimeIndex):
        return pd.DatetimeIndex((months - 1970 * 12).astype("M8[M]").astype("M8[s]"))
    first = clock[0].replace(day=1, hour=0, minute=0, second=0, microsecond=0)
    return cftime_index([first.replace(year=m // 12, month=m % 12 + 1) for m in months.tolist()])


def _same_day_each_month(clock: Any, spacing: Spacing) -> Any:
    steps = np.arange(spacing.positions[-1] + 1) * round(spacing.step)
    starts = _month_starts(clock, _months(clock)[0] + steps)
    days = np.asarray(clock.day)
    day = 31 if (days == np.asarray(clock.days_in_month)).all() else int(np.median(days))
    offsets = np.minimum(day, np.asarray(starts.days_in_month)) - 1 + _day_fraction(clock)[0]
    return starts + pd.to_timedelta(np.rint(offsets * 86400).astype("m8[s]"))


def _month_spacing(clock: Any) -> Spacing | None:
    """The spacing in months, if the stamps keep to about the same day of the month."""
    if not _has_calendar(clock):
        return None
    months, spread = _months(clock), np.ptp(np.asarray(clock.day))
    # Six days cover the last working day of each month, which falls on the 26th to the 31st.
    if spread > 6 or len(months) < 2 or np.diff(months).min() < 1:
        return None
    gaps = np.diff(_days(clock, clock[0]))
    if spread and np.ptp(gaps) == 0 and gaps[0] < 360 and gaps[0].is_integer():
        return None  # A short record taken every 30 days, say.
    spacing = find_spacing(months.astype(np.float64))
    return spacing if spacing and spacing.scatter < 1e-9 else None
