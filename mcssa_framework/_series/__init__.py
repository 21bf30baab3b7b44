"""From what a user holds to values on a regular time grid, and back."""

from mcssa_framework._series.regular import RegularSeries, as_series

__all__ = ["RegularSeries", "as_series"]
