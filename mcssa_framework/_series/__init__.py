"""From what a user holds to values on a regular time grid, and back."""

from mcssa_framework._series.convert import as_series, time_grid
from mcssa_framework._series.regular import RegularSeries, TimeGrid
from mcssa_framework._series.units import frequency_unit, parse_band, parse_period

__all__ = [
    "RegularSeries",
    "TimeGrid",
    "as_series",
    "frequency_unit",
    "parse_band",
    "parse_period",
    "time_grid",
]
