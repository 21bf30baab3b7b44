"""Test a finding again, against a null that real noise breaks far less often.

A vector is confirmed if it is significant under both. So the chance that pure noise has a
confirmed vector is at most alpha, whichever of the two nulls holds.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from mcssa_framework._base.errors import ignore
from mcssa_framework._base.parallel import Workers
from mcssa_framework._base.random import Streams
from mcssa_framework._base.types import BoolArray, FloatArray
from mcssa_framework._components.capabilities import NoiseCapabilities
from mcssa_framework._components.choice import Choice, choose
from mcssa_framework._components.declarations import declared
from mcssa_framework._components.protocols import Context
from mcssa_framework._engine.calibration import run_test
from mcssa_framework._engine.options import Plan
from mcssa_framework._engine.stages import Run


def confirms(noise: Choice) -> bool:
    """Whether what is significant against this null is confirmed, with no second test."""
    return bool(declared(noise.component, NoiseCapabilities).peak_free)


def confirmed(noise: Choice, significant: BoolArray, again: BoolArray | None) -> BoolArray:
    """Significant against `noise`, and against one without a peak: itself, or in a second test."""
    return significant & (confirms(noise) if again is None else again)


def is_wanted(plan: Plan, run: Run, *, alone: bool) -> bool:
    """Repeated tests are costly, so "auto" holds only for a series that is tested `alone`."""
    if plan.cross_check != "auto":
        return bool(plan.cross_check)
    return alone and is_advised(plan.noise, plan.calibrate) and bool(run.decision.significant.any())


def is_advised(noise: Choice, calibrate: int | None) -> bool:
    return calibrate is None and declared(noise.component, NoiseCapabilities).needs_cross_check


def second_plan(plan: Plan) -> Plan:
    return replace(plan, noise=choose("noise", plan.second_null))


def second_run(
    plan: Plan,
    values: FloatArray,
    first: Run,
    context: Context,
    streams: Streams,
    workers: Workers,
    progress: bool | None,
) -> Run:
    quiet = replace(context, warn=ignore)
    return run_test(second_plan(plan), values, quiet, streams, workers, progress, first.vectors)


def verdict(plan: Plan, first: Run, second: Run | None) -> tuple[dict[str, Any], dict[str, Any]]:
    """The result's variables by vector, and its scalars. The runs may hold a batch of series."""
    found = first.spread(first.decision.significant, False)
    if second is None:
        p_value, smallest = np.full(found.shape, np.nan), np.nan
        again = None
    else:
        p_value = second.spread(second.decision.p_value)
        among = np.where(found.any(axis=-1, keepdims=True), found, second.tested)
        smallest = np.where(among, p_value, np.inf).min(axis=-1)
        alike = np.sign(first.score) == np.sign(second.score)
        again = second.spread(second.decision.significant, False) & alike
    sure = confirmed(plan.noise, found, again)
    return (
        {"vector_p_cross_check": p_value, "vector_confirmed": sure},
        {"p_cross_check": smallest, "confirmed": sure.any(axis=-1)},
    )
