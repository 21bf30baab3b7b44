"""Two public-domain records that come with statsmodels."""

from importlib.util import find_spec
from pathlib import Path

import pandas as pd
import xarray as xr

from mcssa_framework._base.errors import InputError


def load_example(name: str) -> xr.DataArray:
    """Load "elnino" (monthly sea surface temperature, 1950-2010) or "sunspots" (1700-2008)."""
    if name not in ("elnino", "sunspots"):
        raise InputError(f"example must be 'elnino' or 'sunspots', got {name!r}.")
    # Importing statsmodels would take longer than the analysis.
    folder = Path(str(find_spec("statsmodels").origin)).parent  # type: ignore[union-attr]
    table = pd.read_csv(folder / "datasets" / name / f"{name}.csv", index_col="YEAR")
    values, years = table.to_numpy(float).ravel(), table.index.to_numpy(int)
    if name == "sunspots":
        time = xr.Variable("time", years, {"units": "years"})
        attrs = {"long_name": "Yearly sunspot number"}
    else:
        time = xr.Variable("time", pd.date_range(str(years[0]), periods=len(values), freq="MS"))
        attrs = {"long_name": "Ni\u00f1o 1+2 sea surface temperature", "units": "\u00b0C"}
    return xr.DataArray(values, {"time": time}, "time", name, attrs)
