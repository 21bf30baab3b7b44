"""Learn what a field's result holds from a made-up series, without reading the field."""

import math
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np

from mcssa_framework._base.errors import InputError, ignore
from mcssa_framework._base.random import Streams
from mcssa_framework._components.capabilities import BasisCapabilities
from mcssa_framework._components.declarations import declared
from mcssa_framework._components.null import Null
from mcssa_framework._engine.fields.cells import same
from mcssa_framework._engine.options import Plan
from mcssa_framework._engine.outcome import Outcome, examine
from mcssa_framework._engine.stages import decide
from mcssa_framework._engine.weights import NothingToTestError
from mcssa_framework._series import RegularSeries, TimeGrid

_COLOURS = (0.5, 0.0, 0.8, 0.95, -0.5)


def _red_noise(grid: TimeGrid, phi: float) -> RegularSeries:
    from scipy.signal import lfilter

    shocks = Streams(0).generator().standard_normal(len(grid if grid.order is None else grid.order))
    return grid.series(lfilter([1], [1, -phi], shocks))


def run_probe(plan: Plan, grid: TimeGrid) -> tuple[Outcome, RegularSeries]:
    """Test one made-up series. An error here is the options' fault, and no cell's."""
    if plan.calibrate is not None:
        plan = replace(plan, calibrate=min(plan.calibrate, math.ceil(1 / plan.alpha)))
    refusals = []
    for phi in _COLOURS:  # Frequencies move with the fit, so a narrow band can suit some cells.
        series = _red_noise(grid, phi)
        try:
            return examine(plan, series, Streams(0)), series
        except NothingToTestError as error:
            refusals.append(error)
    raise refusals[0]


def smallest_p_value(plan: Plan, probe: Outcome, series: RegularSeries) -> float:
    """The p-value of a cell with one overwhelming vector: all that the surrogates allow."""
    if plan.calibrate is not None:
        return 1 / (plan.calibrate + 1)
    run, context = probe.run, plan.context(series, ignore)
    observed, favoured = run.null_mean.copy(), run.weights.argmax()
    observed[favoured] += 1e3 * run.null_std[favoured]
    p_value = decide(plan, observed, run.surrogates, run.weights, context).p_value
    return max(float(p_value.min()), 1 / (plan.n_surrogates + 1))


class _Sealed:
    """Stands in for what differs between cells, and fails on any use."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise LookupError("This value differs between cells.")

    __getattr__ = __array__ = __bool__ = __len__ = _refuse


def same_in_every_cell(plan: Plan, probe: Outcome, series: RegularSeries) -> bool:
    """Whether the basis says so, or can be built with neither the data nor random numbers."""
    basis, vectors = plan.basis.component, probe.run.vectors
    fixed = declared(basis, BasisCapabilities).fixed
    if fixed is not None or vectors.from_data:
        return bool(fixed)
    sealed: Any = _Sealed()
    contexts = [plan.context(series, ignore)]
    try:  # Known noise may still depend on a cell's length and gaps.
        values = series.values[: max((len(series.values) * 2) // 3, plan.window or 0)].copy()
        values[[1, 2, -1]] = 0, np.nan, 0  # A new gap, and none at the end.
        shorter = replace(series, values=values, sample_times=None, sample_bins=None)
        contexts.append(plan.context(shorter, ignore))
    except InputError:
        pass  # Too short to have a shorter cell of this kind.
    for context in contexts:
        try:
            fitted = plan.noise.component.fit_to(sealed, context, sealed)
            null = Null(fitted, context, str(plan.noise), sealed)
        except Exception:  # It reads the data, so a basis that reads it cannot be fixed.
            null = sealed
        try:
            built = basis.build(sealed, null, replace(context, n=sealed, prepare=sealed), sealed)
        except Exception:
            return False
        if not same(built.frequency, vectors.frequency):
            return False
    return True
