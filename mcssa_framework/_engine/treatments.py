"""Notice that a record was averaged, interpolated or filtered, which makes false cycles."""

import numpy as np

from mcssa_framework._base.errors import NoiseWarning
from mcssa_framework._base.types import FloatArray, IntArray
from mcssa_framework._components.protocols import Context
from mcssa_framework._numerics.running_means import noticed_running_means, running_mean_variances
from mcssa_framework._numerics.smooth_spectra import steepest_octave

_CLIFF = 300.0  # Within an octave, as a power law of exponent 8 falls.
# A filter's edge can pass for a running mean's first zero, but it falls further by this much.
_FURTHER = 60.0
_INTERPOLATED = 0.3  # The share of values that lie on a straight line between their neighbours.


class RecordWarning(NoiseWarning):
    """What was done to the record misleads every null."""


def noticed_treatments(
    values: FloatArray, rest: FloatArray, context: Context, *, told: bool
) -> tuple[IntArray, list[tuple[int, Warning]]]:
    """The points of the running mean that each row is, and warnings with their rows.

    `rest` is the prepared `values` without their lines. What the user `told` is taken as true.
    """
    points = np.full(len(rest), context.smoothed) if told else noticed_running_means(rest)
    doubts: list[tuple[int, Warning]] = []
    if context.smoothed > 1:
        return points, doubts
    for row in np.flatnonzero((points > 1) | (steepest_octave(rest) > _CLIFF)).tolist():
        count = int(points[row])
        if count > 1 and _is_interpolated(values[row]):
            doubts.append((row, _interpolated(count)))
        elif steepest_octave(rest[row], running_mean_variances(context.n, count)) > _FURTHER:
            points[row] = 1
            doubts.append((row, _filtered()))
        else:
            doubts.append((row, _averaged(count)))
    return points, doubts


def _is_interpolated(values: FloatArray) -> bool:
    steps = np.diff(values)
    return bool(np.mean(np.abs(np.diff(steps)) < 1e-6 * np.abs(steps[1:])) > _INTERPOLATED)


def _interpolated(points: int) -> Warning:
    return RecordWarning(
        f"The series looks interpolated, with {points} steps between its true values. Its "
        "spectrum then has lobes, which pass for cycles. Test the true values alone, as analyse "
        "does."
    )


def _filtered() -> Warning:
    return RecordWarning(
        "The series looks filtered: its spectrum has a cliff. The filter's edge passes for "
        "a cycle under a noise model that cannot follow it. Test the values before they were "
        "filtered, use analyse, or filter a simulator's values in the same way."
    )


def _averaged(points: int) -> Warning:
    return NoiseWarning(
        f"The series looks like a running mean of {points} points. Its spectrum then has lobes, "
        f"which pass for cycles. If it is one, give smoothed={points} (--smoothed {points}), or "
        "test the values before they were averaged. If it is not, give smoothed=1."
    )
