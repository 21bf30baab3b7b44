"""How a record's values were written down: held, interpolated or rounded."""

from typing import NamedTuple

import numpy as np

from mcssa_framework._base.errors import NoiseWarning
from mcssa_framework._base.types import BoolArray, FloatArray

_EXACT = 1e-3  # Of the usual difference. Less is what printing the values has left.
_MONTHS = 28 / 31  # Real values count as evenly spaced if they are as even as months.
_FEWEST_REAL, _FEWEST_LEVELS = 24, 9  # A noiseless square or triangle wave has few levels.


class RealValues(NamedTuple):
    kept: BoolArray
    how: str
    """What was done between them."""
    spacing: int


def real_values(table: FloatArray) -> RealValues | None:
    """Those of series, one a row, whose other values only hold or interpolate them."""
    for order, how in ((1, "held"), (2, "interpolated")):
        steps = np.abs(np.nan_to_num(np.diff(table, order)))
        usual = np.sqrt(np.mean(steps**2, axis=1, keepdims=True))
        at = np.flatnonzero((steps > _EXACT * usual).any(axis=0)) + 1
        if len(at) < _FEWEST_REAL or len(np.unique(table[0, at].round(9))) < _FEWEST_LEVELS:
            continue
        spacing = np.diff(at) / (median := np.median(np.diff(at)))
        if median >= 2 and spacing.min() >= _MONTHS and np.mean(spacing <= 1 / _MONTHS) > 0.75:
            return RealValues(np.isin(np.arange(table.shape[1]), at), how, round(median))
    return None


def rounding_warnings(values: FloatArray, noise: float, amplitudes: FloatArray) -> list[Warning]:
    """Rounding a wave or a trend makes further waves, unless the `noise` blurs the steps."""
    steps = np.diff(np.unique(values[np.isfinite(values)]))
    if len(steps) < 2 or np.abs(steps / steps.min() - np.rint(steps / steps.min())).max() > _EXACT:
        return []
    unit = float(steps.min())
    # The error of rounding is a sawtooth, whose strongest sinusoid has the amplitude unit / pi.
    if noise > unit / 2 or not (amplitudes < unit / np.pi).any():
        return []
    return [
        NoiseWarning(
            f"The values are rounded to steps of {unit:.3g}, and have too little noise to blur "
            f"that. An oscillation with an amplitude below {unit / np.pi:.2g} may be rounding "
            "error. Use more digits, if you have them."
        )
    ]
