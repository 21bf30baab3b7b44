"""Time axes of plain numbers: decimal years, ages before present, seconds, depths."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mcssa_framework._base.types import FloatArray, IntArray
from mcssa_framework._series.regular import TimeGrid
from mcssa_framework._series.spacing import (
    Spacing,
    UnevenError,
    find_bins,
    find_spacing,
    snap,
    uneven,
)
from mcssa_framework._series.units import UNKNOWN, YEAR, parse_period


@dataclass(frozen=True)
class NumericAxis:
    """Stamps, oldest first: rising times, or falling ages. Only `binned` allows repeats."""

    stamps: np.ndarray
    order: IntArray
    unit: str
    attrs: dict[str, Any]
    vague: bool = True
    """Whether its name leaves it open that an unknown unit is years."""

    @property
    def _sign(self) -> int:
        return 1 if self.stamps[0] < self.stamps[-1] else -1

    @property
    def elapsed(self) -> FloatArray:
        """The stamps as rising numbers."""
        return self._sign * self.stamps.astype(np.float64)

    def regular(self) -> TimeGrid:
        """The grid that the stamps lie on."""
        times, unit, year_length = self.elapsed, self.unit, YEAR
        rounding = _rounding(self.stamps)
        spacing = find_spacing(times, rounding)
        if unit == "years" or (unit == UNKNOWN and self.vague and like_years(times)):
            if daily := _days_in_years(times, rounding, spacing):
                (spacing, year_length), unit = daily, "years"
            elif spacing and spacing.step == 1 / 12:
                unit = "years"
        if spacing is None:
            raise uneven(times, unit)
        positions = spacing.positions
        labels = self.stamps
        if positions[-1] >= len(positions):
            labels = np.interp(np.arange(positions[-1] + 1), positions, labels)
            if self.stamps.dtype.kind in "iu" and spacing.step.is_integer():
                labels = labels.round().astype(self.stamps.dtype)
        attrs = self.attrs if unit == self.unit else self.attrs | {"units": unit}
        return TimeGrid(spacing.step, unit, labels, attrs, self.order, positions, None, year_length)

    def binned(self, resample: Any) -> TimeGrid:
        """Bins of width `resample`, labelled by their centres."""
        unit, attrs = self.unit, self.attrs
        if unit == UNKNOWN:
            with suppress(UnevenError):  # Even stamps may show by their step that they are years.
                grid = replace(self, stamps=np.unique(self.stamps)[:: self._sign]).regular()
                unit, attrs = grid.unit, grid.time_attrs
        width = parse_period(resample, unit, "resample")
        # Binned by the stamps themselves, so that an age on an edge goes where it would be read.
        rising = self.stamps[:: self._sign].astype(np.float64)
        bins, times, centre = find_bins(rising / width)
        labels = (centre + np.arange(bins[-1] + 1)) * width
        if self._sign < 0:
            bins, times, labels = bins[-1] - bins[::-1], bins[-1] - times[::-1], labels[::-1]
        return TimeGrid(width, unit, labels, attrs, self.order, bins, times)


def like_years(times: np.ndarray) -> bool:
    """Whether every number could be a year of the instrumental or model record."""
    return bool(times.min() >= 1000 and times.max() < 3000)


def _rounding(stamps: np.ndarray) -> float:
    """The coarsest power of ten that every stamp is a multiple of, or else their precision."""
    precision = float(np.spacing(np.abs(stamps).max())) if stamps.dtype.kind == "f" else 0.0
    exact = stamps.astype(np.float64)
    for decimals in range(9):
        if np.abs(exact - exact.round(decimals)).max() <= precision:
            return max(10.0**-decimals, precision)
    return precision


def _days_in_years(
    years: FloatArray, rounding: float, plain: Spacing | None
) -> tuple[Spacing, float] | None:
    """The spacing of weekly or finer data dated in decimal years, and the days in their year.

    A day is 1/365 of one year and 1/366 of another, so such stamps are even only as dates.
    """
    if np.diff(years).min() > 0.025 or np.abs(years).max() > 1e6:
        return None
    whole = np.floor(years)
    first, following = (
        (whole + k - 1970).astype(np.int64).astype("M8[Y]").astype("M8[D]").astype(np.int64)
        for k in (0, 1)
    )
    days = first + (years - whole) * (following - first)
    rounding = max(rounding, 4 * float(np.spacing(np.abs(years).max())))
    dated = find_spacing(days, rounding * YEAR)
    if dated and (plain is None or dated.scatter <= 1.1 * plain.scatter + 1e-6):
        near = round(dated.step) if dated.step > 0.75 else 1 / round(1 / dated.step)
        if abs(dated.step / near - 1) < 5e-4:
            return Spacing(dated.positions, near / YEAR, dated.scatter), YEAR
    if plain and plain.step < 1.1 / YEAR:
        for length in (YEAR, 365.0, 360.0):
            per_day = round(1 / (plain.step * length))
            if 1440 % per_day == 0 and (even := snap(years, plain, [1 / (per_day * length)])):
                return even, length
    return None
