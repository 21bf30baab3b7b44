"""Turn a user's values into floats, and refuse a series that cannot be analysed."""

import math
import os
import sys
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from mcssa_framework._base.errors import InputError
from mcssa_framework._base.types import FloatArray
from mcssa_framework._series.spacing import TRUE_TIMES, UnevenError

_ROUNDING = 1e-13
"""A range this small, relative to the values, is what arithmetic leaves of a constant."""


def as_floats(x: Any) -> tuple[FloatArray, float]:
    """A fresh one-dimensional copy with NaN for missing values, and its relative precision."""
    if isinstance(x, str | os.PathLike):
        raise InputError(f"x must be a series of numbers, got {x!r}. Read a file with read_series.")
    try:
        array = np.asarray(x)
    except (TypeError, ValueError):
        array = np.empty(())
    if array.ndim == 0:
        raise InputError(
            "x must be a flat list, an array, a pandas Series or a DataArray of numbers, "
            f"got {type(x).__name__}."
        )
    if array.ndim > 1:
        raise InputError(
            f"x must be one-dimensional, got shape {array.shape}. Select one series, test the "
            "columns together with channels=True, or map a DataArray of many series with "
            "detect(x, dim='time')."
        )
    kind = array.dtype.kind
    if kind == "c":
        raise InputError("x is complex. Analyse its real and imaginary parts one at a time.")
    if kind in "fiub":
        values = array.astype(np.float64)
    else:
        values = np.array([_number(item, i) for i, item in enumerate(_items(x, array))], float)
    if isinstance(x, np.ma.MaskedArray):
        values[np.ma.getmaskarray(x)] = np.nan
    return values, precision_of(array)


def precision_of(array: np.ndarray) -> float:
    return 2.0**-22 if array.dtype.kind == "f" and array.itemsize == 4 else _ROUNDING


def is_constant(low: Any, high: Any, precision: float) -> Any:
    return high - low <= precision * np.maximum(abs(low), abs(high))


def _items(x: Any, array: np.ndarray) -> Any:
    # NumPy turns a whole list into text if one item is text, which would hide the culprit.
    return x if isinstance(x, list | tuple) else array


def _number(item: Any, position: int) -> float:
    if item is None or item is getattr(sys.modules.get("pandas"), "NA", None):
        return math.nan
    if isinstance(item, Real | Decimal | np.bool_) and not isinstance(item, np.timedelta64):
        return float(item)
    raise InputError(
        f"x must hold real numbers, but item {position} is {item!r}. Convert it to a number, "
        "or to NaN if it is missing."
    )


def refuse_infinite(values: FloatArray) -> None:
    """Raise `InputError` if any value is infinite."""
    if (infinite := np.isinf(values)).any():
        raise InputError(
            f"x has {infinite.sum()} infinite value(s), the first at position "
            f"{infinite.argmax()}. Values must be finite; mark missing ones with NaN."
        )


def check_observed(
    observed: FloatArray, length: int, precision: float, min_length: int, allow_constant: bool
) -> None:
    """Check the observed values of a series that spans `length` steps."""
    count = len(observed)
    if count < max(min_length, 1):
        raise InputError(
            f"x is too short: it has {count} observed (not missing) value(s), and at least "
            f"{min_length} are needed."
        )
    if 2 * count < length:
        raise UnevenError(
            f"x is mostly missing: {length - count} of its {length} steps have no value, and at "
            "most half may be missing. Select a fuller stretch, or average it to a longer step "
            f"with resample= (--resample). {TRUE_TIMES}."
        )
    low, high = float(observed.min()), float(observed.max())
    if not allow_constant and is_constant(low, high, precision):
        raise InputError(
            f"x is constant (every value is {low:g}, up to rounding), so it has no oscillation "
            "to find. Check that this is the right column."
        )
