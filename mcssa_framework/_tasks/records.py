"""One way in for a series and for channels."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from mcssa_framework._base.random import Streams
from mcssa_framework._components.protocols import Context
from mcssa_framework._engine.channels.reduction import Reduced, reduce
from mcssa_framework._engine.diagnostics import warn_of_marks
from mcssa_framework._series import RegularSeries, as_series
from mcssa_framework._series.convert import only_variable
from mcssa_framework._series.joint import JointRecord, as_record


def opened(
    x: Any, channels: Any, dim: Hashable | None = None, **axis: Any
) -> tuple[RegularSeries, JointRecord | None]:
    """The series; or, unless `channels` is None, their time axis and the channels."""
    if channels is None:
        return as_series(only_variable(x), **axis), None
    several = as_record(x, channels, dim=dim, **axis)
    return several.axis, several


def tested_series(
    series: RegularSeries,
    several: JointRecord | None,
    n_pcs: int | None,
    context: Context,
    streams: Streams,
) -> Reduced:
    """A series is one channel."""
    if several is not None:
        return reduce(several, n_pcs, context, streams)
    warn_of_marks(series.values, context)
    values, one = series.values[None], np.ones((1, 1))
    n_missing = int(np.isnan(values).sum())
    return Reduced(values, np.zeros(values.shape, bool), np.ones(1, bool), n_missing, one)
