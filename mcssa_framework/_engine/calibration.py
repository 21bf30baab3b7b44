"""Correct a test's level from runs of the whole pipeline on the fitted noise.

Runs are ranked by their smallest p-value. A very liberal test gives many of them the smallest
p-value that its surrogates allow, so ties go to the larger standardised contribution.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from mcssa_framework._base.errors import ignore
from mcssa_framework._base.parallel import (
    Workers,
    chunks,
    parallel_map,
    single_threaded_blas,
    thread_count,
)
from mcssa_framework._base.random import Streams
from mcssa_framework._base.types import ComplexArray, FloatArray
from mcssa_framework._components.null import Null
from mcssa_framework._components.protocols import Context, Decision
from mcssa_framework._engine.options import Plan
from mcssa_framework._engine.stages import CALIBRATION, Run, decide, reconcile, run_once
from mcssa_framework._engine.weights import NothingToTestError
from mcssa_framework._numerics.vectors import Vectors

_RUNS_PER_TASK = 10
NO_EVIDENCE = complex(1, np.finfo(float).max)


def _units(run: Run) -> FloatArray:
    units: FloatArray = np.maximum(run.null_std[run.tested], 1e-300) / run.weights[run.tested]
    return units


def evidence(run: Run, context: Context) -> ComplexArray:
    """For each tested vector p - iz, which NumPy sorts by p, and then by falling z."""
    z = (run.observed - run.null_mean)[run.tested] / _units(run)
    return run.decision.p_value - 1j * (np.abs(z) if context.two_sided else z)


def _null_runs(
    plan: Plan, null: Null, context: Context, streams: Streams, runs: range
) -> list[complex]:
    strongest = []
    for index in runs:
        with single_threaded_blas():
            (values,) = null.simulate(1, streams.generator(index))
        try:
            run = run_once(plan, values, context, streams.child(index))
            strongest.append(evidence(run, context).min())
        except NothingToTestError:
            strongest.append(NO_EVIDENCE)
    return strongest


def run_test(
    plan: Plan,
    values: FloatArray,
    context: Context,
    streams: Streams,
    workers: Workers = 1,
    progress: bool | None = False,
    vectors: Vectors | None = None,
) -> Run:
    """Run the test, and calibrate it if the plan says so. `vectors` replace its basis."""
    run = run_once(plan, values, context, streams, thread_count(workers), progress, vectors)
    if plan.calibrate is None:
        return run
    quiet = replace(context, warn=ignore, start=None)
    task = partial(_null_runs, plan, run.null, quiet, streams.child(CALIBRATION))
    tasks = chunks(plan.calibrate, _RUNS_PER_TASK)
    found = parallel_map(task, tasks, workers, progress, "Calibration")
    return _calibrated(plan, run, quiet, np.sort(np.concatenate(found)))


def judge(plan: Plan, run: Run, observed: FloatArray, context: Context) -> Run:
    """`run` with another series' statistic in the place of its own, and the same surrogates."""
    decision = decide(plan, observed, run.surrogates, run.weights, context)
    run = replace(run, observed=observed, decision=decision)
    return run if run.null_runs is None else _calibrated(plan, run, context, run.null_runs)


def _calibrated(plan: Plan, run: Run, context: Context, reference: ComplexArray) -> Run:
    ours, total = evidence(run, context), len(reference) + 1
    rank = 1 + np.searchsorted(reference, ours, side="right")
    allowed = int(plan.alpha * total * (1 + 1e-12))
    level, score = reference[allowed - 1].real, -reference[allowed - 1].imag

    def at(alpha: float) -> Decision:
        return decide(
            plan, run.observed, run.surrogates, run.weights, replace(context, alpha=alpha)
        )

    # Between the bounds for p <= level and for p < level, the tie-breaking score decides.
    with np.errstate(over="ignore"):
        mean, reach = run.null_mean[run.tested], score * _units(run)
    inner = at(level)
    lower, upper = np.minimum(mean - reach, inner.lower), np.maximum(mean + reach, inner.upper)
    if level > min(reference[0].real, ours.real.min()):
        outer = at(level * (1 - 1e-9))
        lower, upper = np.maximum(lower, outer.lower), np.minimum(upper, outer.upper)
    decision = Decision(p_value=rank / total, significant=rank <= allowed, lower=lower, upper=upper)
    return replace(
        run,
        decision=reconcile(decision, run.observed[run.tested]),
        corrected_alpha=float(level),
        null_runs=reference,
    )
