"""`detect` and `extract` for several channels: reduce them, test them jointly, label."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import xarray as xr

from mcssa_framework._base.errors import MCSSAWarning, ignore, warn
from mcssa_framework._base.parallel import Workers, single_threaded_blas
from mcssa_framework._base.random import Streams
from mcssa_framework._engine.channels.listing import Peeling
from mcssa_framework._engine.channels.reduction import reduce
from mcssa_framework._engine.cross_check import SECOND_NULL, second_plan
from mcssa_framework._engine.diagnostics import diagnose
from mcssa_framework._engine.options import for_channels, make_plan
from mcssa_framework._engine.oscillations.listing import Court
from mcssa_framework._engine.outcome import conclude
from mcssa_framework._results import joint, joint_list, settings
from mcssa_framework._results.detection import require_same_axis, selected_vectors
from mcssa_framework._results.extraction import INCOMPLETE
from mcssa_framework._series.joint import as_record


def detect_jointly(
    x: Any,
    channels: Any,
    dim: Hashable | None,
    options: dict[str, Any],
    keep_surrogates: bool,
    workers: Workers,
    progress: bool | None,
    seed: int,
) -> xr.Dataset:
    record = as_record(x, channels, dim=dim, dt=options["dt"], resample=options["resample"])
    plan, streams, warnings = (
        make_plan(record.axis, **for_channels(options)),
        Streams(seed),
        list[Warning](),
    )
    context = plan.context(record.axis, warnings.append)
    with single_threaded_blas():
        reduced = reduce(record, plan.n_pcs, context, streams)
    outcome = conclude(
        plan, reduced.values, context, warnings, streams, workers, progress, alone=True
    )
    for warning in warnings:
        warn(warning)
    attrs = settings.record("detection", plan, record.axis, seed)
    attrs |= joint.channel_attrs(record, reduced, outcome.run, channels, dim)
    return joint.label(outcome, record, attrs, keep_surrogates)


def extract_jointly(
    x: Any, result: xr.Dataset, components: Mapping[str, Any], court: Court
) -> xr.Dataset:
    attrs, recorded = result.attrs, settings.recorded_plan(result.attrs)
    channels, dim = joint.recorded_channels(attrs, x)
    record = as_record(x, channels, dim=dim, dt=recorded.dt, resample=recorded.resample)
    require_same_axis(result, record.axis)
    plan = settings.repeat_plan(result, record.axis, components)
    context = plan.context(record.axis, ignore)
    with single_threaded_blas():
        reduced = reduce(record, plan.n_pcs, context, court.streams)
        first = court.jury(plan, context, reduced.values, None)
        among = selected_vectors(result, first.run)
        _, points = diagnose(first.run, reduced.values, context, told=plan.smoothed is not None)
        found = Peeling(first.run.x, reduced.missing, context.prepare, points, court)
        found.take(first, among)
        confirmed = [plan.noise.name == SECOND_NULL] * len(found.rows)
        if result.confirmed and not all(confirmed):
            averaged = replace(context, prepare=found.prepare, smoothed=points)
            second = court.jury(second_plan(plan), averaged, found.calm, first.run.vectors)
            confirmed = [row.verdict_of(second).significant for row in found.rows]
        if not found.complete:
            warn(MCSSAWarning(INCOMPLETE))
        return joint_list.label(
            joint_list.Tested(record, reduced.used),
            context.prepare,
            found.survey,
            found.listed,
            [row.verdict.p_value for row in found.rows],
            confirmed,
            attrs,
            {name: float(result[name]) for name in ("p_global", "p_cross_check", "p_misfit")},
            range(len(found.rows)),
        )[0]
