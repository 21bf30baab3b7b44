"""`detect` for several channels: reduce them, test them jointly, label."""

from collections.abc import Hashable
from typing import Any

import xarray as xr

from mcssa_framework._base.errors import warn
from mcssa_framework._base.parallel import Workers, single_threaded_blas
from mcssa_framework._base.random import Streams
from mcssa_framework._engine.channels.reduction import reduce
from mcssa_framework._engine.options import for_channels, make_plan
from mcssa_framework._engine.outcome import conclude
from mcssa_framework._results import joint, settings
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
