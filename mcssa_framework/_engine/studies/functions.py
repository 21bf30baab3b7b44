"""Series that come from the user: an array, or a function that returns one."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from mcssa_framework._base.errors import InputError
from mcssa_framework._base.types import FloatArray


def checked_series(values: Any, n: int, source: str, channels: int | None = None) -> FloatArray:
    """Return `values` as `n` finite floats. `source` opens the message, as in "signal must be".

    With `channels`, they may also be a table with time first, which comes back with time last.
    """
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "fiub" or array.ndim == 0:
        raise InputError(f"{source} n = {n} real numbers, not this {type(values).__name__}.")
    if array.shape not in ((n,), (n, channels)):
        table = f" or shape {(n, channels)}," if channels else ""
        hint = " For a joint test, give channels=True." * (array.ndim == 2 and not channels)
        raise InputError(
            f"{source} n = {n} values, one for each step,{table} not shape {array.shape}.{hint}"
        )
    if np.ma.is_masked(values) or not np.isfinite(array).all():
        raise InputError(f"{source} finite values only. Give the gaps as the mask missing=.")
    return array.T.astype(float)


def check_two_arguments(function: Callable[..., Any], name: str, example: str) -> None:
    """Refuse a function that cannot be called as `example` is."""
    try:
        # A ufunc would take the generator for its `out`.
        inspect.signature(len if isinstance(function, np.ufunc) else function).bind(0, 0)
    except TypeError:
        raise InputError(f"A function as {name} takes two arguments, as in {example}.") from None
    except ValueError:
        return  # Compiled functions may have no signature to check.


def name_of(function: Callable[..., Any]) -> str:
    return f"the function {getattr(function, '__name__', type(function).__name__)}"
