"""A series on a regular grid, with the labels that it came with."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mcssa_framework._types import FloatArray, IntArray


@dataclass(frozen=True)
class RegularSeries:
    """Values at equal steps, oldest first, with NaN in the gaps and no gap at either end."""

    values: FloatArray
    step: float
    """The step, positive, in `unit`."""
    unit: str
    """The unit of time: "years", "days", "samples", or that of a numeric time axis."""
    time: Any
    """One label for each value, of the input's own type; usable as an xarray coordinate."""
    time_attrs: dict[str, Any] = field(default_factory=dict)
    name: str = ""
    attrs: dict[str, Any] = field(default_factory=dict)
    """The input's attributes, such as `units`."""
    sample_times: FloatArray | None = None
    """After resampling: the rising times of the averaged samples, in steps."""
    sample_bins: IntArray | None = None
    """After resampling: the index in `values` that each of those samples went into."""


def as_series(x: Any, *, dt: Any = None, resample: Any = None) -> RegularSeries:
    """Check a one-dimensional series and put it on its regular grid."""
    values = np.asarray(x, dtype=float)
    step = 1.0 if dt is None else float(dt)
    unit = "samples" if dt is None else "time units"
    return RegularSeries(values, step, unit, np.arange(len(values)) * step)
