"""Take the strongest line, move it into the null, and see what is still significant."""

from dataclasses import dataclass, replace

import numpy as np

from mcssa_framework._base.errors import InputError, ignore
from mcssa_framework._base.parallel import Workers
from mcssa_framework._base.random import Streams
from mcssa_framework._base.types import FloatArray
from mcssa_framework._engine.calibration import run_test
from mcssa_framework._engine.options import Plan
from mcssa_framework._engine.stages import Run
from mcssa_framework._numerics.lines import Lines, fit_lines, padded_spectrum
from mcssa_framework._series import RegularSeries

_MOST_LINES = 40
_VALUES_PER_LINE = 8
_TOWERING = 9.0  # Above log(n), a whitened peak leaks enough to light vectors far from it.
_PEAK_REACH = 0.6  # In units of 1 / window: a vector responds fully to lines this near.
_SIDEBAND = 2.0  # In Fourier bins.
_NOISELESS = 1e-6


@dataclass(frozen=True)
class Peeled:
    lines: Lines | None
    p_values: FloatArray
    """For each line; NaN for one that was only in the way, such as a cycle outside the band."""
    complete: bool
    """False if vectors were still significant when there was no room for more lines."""


def _excess_p_values(run: Run) -> FloatArray:
    """The p-values of the vectors above their upper bounds, and infinity for the others."""
    p_values = np.full(len(run.weights), np.inf)
    above = run.observed[run.tested] > run.decision.upper
    p_values[run.tested] = np.where(above, run.decision.p_value, np.inf)
    return p_values


def peel(
    plan: Plan,
    series: RegularSeries,
    first: Run,
    first_p_values: FloatArray,
    streams: Streams,
    workers: Workers,
    progress: bool | None,
) -> Peeled:
    """`first_p_values` has infinity for the vectors of `first` that are not to be followed up."""
    context = plan.context(series, ignore)
    n, reach = context.n, 1 / context.window
    room = min(_MOST_LINES, max(1, int(context.prepare.observed.sum()) // _VALUES_PER_LINE))
    run, candidates = first, first_p_values.copy()
    lines: Lines | None = None
    p_values: list[float] = []
    while np.isfinite(candidates).any() and len(p_values) < room:
        grid, height = padded_spectrum(run.null.whiten(run.x[None])[0])
        known = [] if lines is None else list(lines.frequency)
        for taken in (0, *known, *context.prepare.frequencies):
            height[np.abs(grid - taken) < 0.5 / n] = 0
        strongest = np.lexsort([-run.score, candidates])[0]
        if height.max() ** 2 < n * (np.log(n) + _TOWERING):
            height[np.abs(grid - run.vectors.frequency[strongest]) > _PEAK_REACH * reach] = 0
        if not height.any():
            candidates[strongest] = np.inf
            continue
        start = grid[height.argmax()]
        near = np.abs(run.vectors.frequency - start) <= reach
        # Right beside a removed cycle lies its change in strength, which is no new oscillation.
        sideband = np.any(np.abs(np.subtract(context.prepare.frequencies, start)) < _SIDEBAND / n)
        p_values.append(np.inf if sideband else candidates[near].min(initial=np.inf))
        lines = fit_lines(first.x, [*known, start], run.null.whiten, context.prepare)
        if lines.residual.std() < _NOISELESS * first.x.std():
            candidates = np.empty(0)
            break

        again = replace(
            plan, remove_periods=(*plan.remove_periods, *(series.step / lines.frequency))
        )
        try:
            run = run_test(
                again, series.values, again.context(series, ignore), streams, workers, progress
            )
        except InputError:  # No vector is left in the band, or too few values to test again.
            candidates = np.empty(0)
            break
        # The refit moves the vectors a little. None may be more significant than it was at first.
        before = np.abs(run.vectors.frequency[:, None] - first.vectors.frequency) <= reach / 2
        earlier = np.where(before, first_p_values, np.inf).min(axis=1)
        candidates = np.maximum(_excess_p_values(run), earlier)
    found = np.array(p_values)
    return Peeled(
        lines, np.where(np.isfinite(found), found, np.nan), not np.isfinite(candidates).any()
    )
