"""Checks on what components return, with errors that name the component."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from mcssa_framework._base.errors import MCSSAError, PluginError
from mcssa_framework._base.types import FloatArray


def checked_array(
    value: Any, shape: tuple[int, ...], source: str, *, allow_infinite: bool = False
) -> FloatArray:
    """Return `value` as a float array, if it has the right shape and holds numbers."""
    array = np.asarray(value)
    if array.dtype.kind not in "fiub":
        found = f"an array of {array.dtype}" if array.ndim else type(value).__name__
        raise PluginError(f"{source} must return real numbers, but returned {found}.")
    if array.shape != shape:
        raise PluginError(f"{source} must return shape {shape}, but returned {array.shape}.")
    if np.isnan(array).any() if allow_infinite else not np.isfinite(array).all():
        raise PluginError(f"{source} returned NaN or infinite values; it must return numbers.")
    return array.astype(float, copy=False)


def checked_parameters(fitted: Any, source: str) -> dict[str, float]:
    """Return the parameters of a fitted noise model as plain floats."""
    if not callable(getattr(fitted, "sample", None)):
        raise PluginError(
            f"{source}: fit_to() must return an object with a method sample(count, rng), "
            f"but returned {type(fitted).__name__}."
        )
    return {
        str(name): float(checked_array(value, (), f"{source}: the parameter {name!r}"))
        for name, value in getattr(fitted, "parameters", {}).items()
    }


@contextmanager
def blame(source: str) -> Iterator[None]:
    """Name the component in an error that its own code raises."""
    try:
        yield
    except (MCSSAError, MemoryError, Warning):
        raise
    except Exception as error:
        raise PluginError(f"{source} failed: {type(error).__name__}: {error}") from error
