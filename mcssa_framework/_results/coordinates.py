"""Give a result the time axis of its series."""

import pandas as pd
import xarray as xr

from mcssa_framework._series.regular import RegularSeries, TimeGrid


def storable_time(series: RegularSeries | TimeGrid) -> xr.Variable:
    """The time coordinate. netCDF holds no periods or zones: those become starts, and UTC."""
    time, attrs = series.time, series.time_attrs
    if isinstance(time, pd.PeriodIndex):
        time = time.to_timestamp()
    elif isinstance(time, pd.DatetimeIndex) and time.tz is not None:
        time, attrs = time.tz_convert(None), attrs | {"time_zone": "UTC"}
    return xr.Variable("time", time, attrs)
