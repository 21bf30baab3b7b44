"""Which vectors are tested, and how much each one counts."""

from collections.abc import Callable
from enum import StrEnum
from typing import Any

import numpy as np

from mcssa_framework._base.errors import InputError
from mcssa_framework._base.types import FloatArray


class _Named(StrEnum):
    EQUAL_WIDTH = "equal-width"


EQUAL_WIDTH = _Named.EQUAL_WIDTH


class NothingToTestError(InputError):
    """No vector is tested. With a basis that depends on the fit, this can befall single runs."""


def as_weights(weights: Any) -> FloatArray:
    try:
        values = np.array(weights, dtype=float)
    except (TypeError, ValueError):
        values = np.empty(())
    if values.ndim != 1:
        raise InputError(
            "weights must be one number for each vector, a function of frequency, or "
            f"'equal-width', not {weights!r}."
        )
    if len(bad := values[~(np.isfinite(values) & (values >= 0))]):
        raise InputError(f"weights must be finite and 0 or more, but one is {bad[0]:g}.")
    if not values.any():
        raise NothingToTestError("weights are all zero. At least one must be above 0.")
    return values


def _evaluate(function: Callable[[Any], Any], frequency: FloatArray) -> Any:
    try:
        return np.broadcast_to(function(frequency.copy()), frequency.shape)
    except (TypeError, ValueError):  # A function written for one number at a time.
        return [function(one) for one in frequency]


def vector_weights(
    weights: Any, band: tuple[float, float] | None, frequency: FloatArray
) -> FloatArray:
    """One weight a vector, zero outside the band. `frequency` is in the user's unit."""
    if callable(weights):
        weights = as_weights(_evaluate(weights, frequency))
    elif not isinstance(weights, np.ndarray):
        weights = np.ones(len(frequency))
    if len(weights) != len(frequency):
        raise InputError(
            f"weights has {len(weights)} entries, but the basis has {len(frequency)} vectors. "
            "Give one for each, in order of rising frequency, or a function of frequency."
        )
    if band is None:
        return np.array(weights)
    inside = (frequency >= band[0] * (1 - 1e-12)) & (frequency <= band[1] * (1 + 1e-12))
    if not inside.any():
        nearest = frequency[np.abs(frequency - np.mean(band)).argmin()]
        raise NothingToTestError(
            f"band, the frequencies {band[0]:.4g} to {band[1]:.4g}, holds no vector. They run from "
            f"{frequency[0]:.4g} to {frequency[-1]:.4g}, and the nearest is at {nearest:.4g}. "
            "Widen the band, or raise window for a finer grid."
        )
    if not weights[inside].any():
        raise NothingToTestError("weights are all zero inside band. At least one must be above 0.")
    return np.where(inside, weights, 0.0)
