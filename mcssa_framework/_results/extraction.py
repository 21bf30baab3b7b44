"""The result of `extract`."""

from typing import Any

import numpy as np
import xarray as xr

from mcssa_framework._base.types import FloatArray
from mcssa_framework._results.coordinates import storable_time
from mcssa_framework._results.detection import describe
from mcssa_framework._series import RegularSeries


def label(
    series: RegularSeries,
    prepared: FloatArray,
    table: FloatArray,
    components: FloatArray,
    attrs: dict[Any, Any],
) -> xr.Dataset:
    frequency, amplitude, p_value = table[0] / series.step, table[1], table[2]
    units = {"units": series.attrs["units"]} if "units" in series.attrs else {}
    signal = components.sum(axis=0)
    return xr.Dataset(
        {
            "frequency": ("oscillation", frequency, describe("frequency", series.unit)),
            "period": ("oscillation", 1 / frequency, describe("period", series.unit)),
            "amplitude": ("oscillation", amplitude, units),
            "p_value": ("oscillation", p_value, describe("p_value", series.unit)),
            "component": (("oscillation", "time"), components, units),
            "signal": ("time", signal, units),
            "residual": ("time", series.values - signal, units),
            "background": ("time", series.values - prepared, units),
        },
        {"oscillation": np.arange(len(frequency)), "time": storable_time(series)},
        attrs | {"mcssa_kind": "extraction"},
    )
