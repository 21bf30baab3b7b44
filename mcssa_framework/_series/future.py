"""Continue a time axis beyond its last step."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mcssa_framework._base.errors import InputError
from mcssa_framework._series.dates import DateAxis


def future_time(time: xr.DataArray, step: float, steps: int) -> xr.Variable:
    """The `steps` labels after those of a result's `time`, whose attribute `time_step` is `step`.

    Months stay calendar months, and ages go on falling.
    """
    stamps: Any = time.to_index()
    if stamps.dtype.kind not in "fiu":
        if isinstance(stamps, pd.DatetimeIndex | pd.TimedeltaIndex) and stamps.unit == "ns":
            stamps = stamps.as_unit("us")  # Nanoseconds end in the year 2262.
        try:
            labels = DateAxis(stamps, np.arange(len(stamps)), {}).following(steps)
        except (OverflowError, pd.errors.OutOfBoundsDatetime):
            raise InputError(f"The dates cannot go on for {steps:,} steps. Give fewer.") from None
        return xr.Variable("time", labels, time.attrs)
    stamps = stamps.to_numpy()
    step = step if stamps[-1] > stamps[0] else -step
    # Stamps may be rounded, so that the last alone does not tell where the grid lies.
    last = np.median(stamps + step * np.arange(len(stamps))[::-1])
    labels = last + step * np.arange(1, steps + 1)
    whole = stamps.dtype.kind in "iu" and float(step).is_integer()
    return xr.Variable("time", labels.round().astype(np.int64) if whole else labels, time.attrs)
