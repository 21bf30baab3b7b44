"""What `.mcssa` offers for a study."""

from typing import Any

import xarray as xr

from mcssa_framework._errors import InputError
from mcssa_framework.study._summaries import describe

# For each study: variables that its views need, and the dimensions that they can show.
_SHAPES = {
    "rejection_rate": ({"rate", "p_global"}, {"run"}),
    "power_curve": ({"power"}, {"run", "frequency", "amplitude"}),
    "detectable_amplitude": ({"amplitude"}, {"run", "frequency"}),
    "corrected_level": ({"corrected_alpha", "type_i_error"}, {"run", "level"}),
    "roc": ({"auc", "power"}, {"run", "level", "hypothesis"}),
    "compare": ({"type_i_error"}, {"run", "test", "baseline", "hypothesis"}),
}


def _checked(result: xr.Dataset) -> xr.Dataset:
    needed, dims = _SHAPES[result.attrs["study"]]
    if extra := set(result.dims) - dims:
        raise InputError(
            f"This holds several studies, along {', '.join(map(repr, sorted(map(str, extra))))}. "
            "Select one; to overlay them, plot each on the same axes."
        )
    whole = "level" not in dims or result.attrs["alpha"] in result.indexes.get("level", ())
    if not (isinstance(result, xr.Dataset) and needed <= set(result.data_vars) and whole):
        raise InputError("This is only part of a study. Plot or summarise the whole result.")
    return result


def summary(result: xr.Dataset) -> str:
    return describe(_checked(result))


def plot(result: xr.Dataset, ax: Any = None, **options: Any) -> Any:
    """Draw a study. The options are `label`, `color` and, for a power curve, `x`."""
    from mcssa_framework.study._plots import draw

    return draw(_checked(result), ax, **options)
