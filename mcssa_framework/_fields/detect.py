"""`detect` for a field: check it, probe the options, test the cells, label."""

import json
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from mcssa_framework._errors import InputError, MCSSAWarning, NoiseWarning, warn
from mcssa_framework._fields.blocks import run_lazily, run_now
from mcssa_framework._fields.cells import Job, Position, Remarks, UntestedWarning, blank_record
from mcssa_framework._fields.flags import REASONS, Status, category, status_attrs, warning_attrs
from mcssa_framework._fields.probe import run_probe, same_in_every_cell, smallest_p_value
from mcssa_framework._parallel import Workers
from mcssa_framework._pipeline.plan import make_plan
from mcssa_framework._random import Streams
from mcssa_framework._results.labels import COORDINATES, describe, record
from mcssa_framework._series import TimeGrid, time_grid
from mcssa_framework._series.convert import time_coordinate

_OWN_DIMS = ("surrogate", "vector")


def detect_field(
    x: xr.DataArray,
    window: int | None,
    dim: Any,
    options: dict[str, Any],
    dt: Any,
    resample: Any,
    keep_surrogates: bool,
    workers: Workers,
    progress: bool | None,
    seed: int,
) -> xr.Dataset:
    """Test each series along `dim`. The result is lazy if `x` is backed by Dask."""
    _check(x)
    grid = _grid(x, dim, dt, resample)
    plan = make_plan(grid, window, **options)
    plan = replace(plan, window=plan.window_for(len(grid)))  # A short cell must not get its own.
    probe, series = run_probe(plan, grid)
    fixed = same_in_every_cell(plan, probe, series)
    common = {str(w): w for w in probe.warnings if not isinstance(w, NoiseWarning)}
    job = Job(
        plan=plan,
        grid=replace(grid, time=range(len(grid))),  # Workers have no use for the dates.
        streams=Streams(seed),
        dims=tuple(sorted((name for name in x.dims if name != dim), key=str)),
        blank=blank_record(probe, shared_frequency=fixed, keep_surrogates=keep_surrogates),
        frequency=probe.by_vector["frequency"] if fixed else None,
        common_warnings=tuple(common),
    )
    coords = x.coords.to_dataset().drop_dims(dim, errors="ignore").coords
    _refuse_clashes({*job.dims, *coords}, job)
    for warning in common.values():
        warn(warning)

    if x.chunks is None:
        arrays, remarks = run_now(job, x.variable, dim, workers, progress)
        _sum_up(remarks, arrays["status"], job)
    else:
        arrays = run_lazily(job, x.variable, dim)

    variables = {name: _label(name, array, job, x.dims) for name, array in arrays.items()}
    for name in COORDINATES if fixed else ():
        variables[name] = xr.Variable("vector", probe.by_vector[name], describe(name, grid.unit))
    attrs = record(plan, grid, seed, dt, resample) | {
        "mcssa_kind": "field",
        "dim": str(dim),
        "smallest_p_value": smallest_p_value(plan, probe, series),
        "series_name": "" if x.name is None else str(x.name),
        "series_units": str(x.attrs.get("units", "")),
        "warnings": json.dumps(list(common)),
    }
    result = xr.Dataset(variables, coords, attrs).set_coords(COORDINATES)
    return result.assign_coords(
        {d: np.arange(result.sizes[d]) for d in _OWN_DIMS if d in result.dims}
    )


def _check(x: xr.DataArray) -> None:
    if x.dtype.kind not in "fiub":
        raise InputError(f"x must hold real numbers, but its type is {x.dtype}. Convert it.")
    if empty := [name for name, size in x.sizes.items() if not size]:
        raise InputError(
            f"x has no values: its dimension {empty[0]!r} has length 0. If you selected a slice, "
            "check that it runs the same way as the coordinate."
        )


def _grid(x: xr.DataArray, dim: Hashable, dt: Any, resample: Any) -> TimeGrid:
    """The time axis that one of the series would have alone."""
    along = [name for name, coordinate in x.coords.items() if coordinate.dims == (dim,)]
    coords = x.coords.to_dataset()[along].coords
    coordinate = time_coordinate(xr.DataArray(np.empty(x.sizes[dim]), coords, [dim]))
    return time_grid(x.sizes[dim] if coordinate is None else coordinate, dt=dt, resample=resample)


def _refuse_clashes(names: set[Hashable], job: Job) -> None:
    ours = {*(job.blank.dtype.names or ()), *COORDINATES, *_OWN_DIMS}
    if clashes := sorted(map(str, names & ours)):
        raise InputError(
            f"x has a dimension or coordinate {clashes[0]!r}, a name that the result needs. "
            f"Rename it: x.rename({clashes[0]}='my_{clashes[0]}')."
        )


def _label(name: str, array: Any, job: Job, order: tuple[Hashable, ...]) -> xr.Variable:
    unit = job.grid.unit
    ours: dict[str, dict[str, Any]] = {
        "dominant_period": {"long_name": "period of the most significant vector", "units": unit},
        "n_steps": {"long_name": "steps from the first value to the last"},
        "n_missing": {"long_name": "missing values among those steps"},
        "status": status_attrs(),
        "warning_flags": warning_attrs(),
    }
    own = _OWN_DIMS[len(_OWN_DIMS) - job.blank[name].ndim :]
    variable = xr.Variable((*job.dims, *own), array, ours.get(name) or describe(name, unit))
    return variable.transpose(*(dim for dim in order if dim in job.dims), *own)


def _sum_up(remarks: Remarks, status: Any, job: Job) -> None:
    """One warning of each kind, however many cells gave it."""
    kinds: dict[type[Warning], dict[Position, Warning]] = {}
    for position, warning in remarks:
        kind = UntestedWarning if isinstance(warning, UntestedWarning) else category(warning)
        kinds.setdefault(kind, {}).setdefault(position, warning)
    for kind, cells in kinds.items():
        count = f"{len(cells):,} of {status.size:,} cells"
        first = f"The first is {job.name(min(cells))}: {cells[min(cells)]}"
        if kind is UntestedWarning:
            warn(MCSSAWarning(f"{count} could not be tested; see `status`. {first}"))
        else:
            warn(kind(f"{count} gave a warning; see `warning_flags`. {first}"))
    if UntestedWarning not in kinds and (status != Status.OK).all():
        reasons = " or ".join(REASONS[Status(code)] for code in np.unique(status))
        warn(MCSSAWarning(f"No cell could be tested: each is {reasons}. Check dim and window."))
