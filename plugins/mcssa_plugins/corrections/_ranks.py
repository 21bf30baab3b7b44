"""What the two rules share."""

from typing import Final

import numpy as np

from mcssa_framework import InputError
from mcssa_framework.api import Context, FloatArray, surrogates_needed

FAMILY_WISE = "family-wise error rate"
QUANTILE_METHOD: Final = "median_unbiased"  # R's type 8, which the paper's tables need.


def tidy(p_value: FloatArray, context: Context) -> FloatArray:
    """Cap p-values at 1, and undo rounding that would put 0.05 itself just above alpha = 0.05."""
    return np.where(
        np.abs(p_value - context.alpha) < 1e-12 * context.alpha,
        context.alpha,
        np.minimum(p_value, 1),
    )


def require_surrogates(level: float, context: Context, reason: str = "") -> None:
    """Refuse a test that could never reject."""
    if context.n_surrogates < (needed := surrogates_needed(level)):
        raise InputError(
            f"n_surrogates = {context.n_surrogates} is too few for alpha = {context.alpha:g} ever "
            f"to be reached{reason}. Use at least {needed}."
        )


def critical_value(ordered: FloatArray, level: FloatArray | float) -> FloatArray:
    """For sorted columns: what a value must exceed for its p-value to be at most `level`."""
    count = len(ordered)
    allowed = np.floor(np.asarray(level) * (count + 1) * (1 + 1e-12)).astype(int)
    row = np.minimum(np.maximum(count - allowed, 0), count - 1)
    picked = ordered[row] if ordered.ndim == 1 else ordered[row, np.arange(ordered.shape[1])]
    return np.where(allowed < 1, np.inf, np.where(allowed > count, -np.inf, picked))
