"""`analyse` for a stack of records."""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mcssa_framework._base.errors import InputError, MCSSAWarning, TooLargeError, warn
from mcssa_framework._base.parallel import (
    Workers,
    as_processes,
    chunks,
    in_order,
    reusing_memory,
    shown,
    single_threaded_blas,
)
from mcssa_framework._base.parcel import Parcel
from mcssa_framework._base.random import Streams
from mcssa_framework._components.choice import choose
from mcssa_framework._components.registry import SHIPPED_PROVIDER
from mcssa_framework._engine import checks
from mcssa_framework._inference.listing import warnings_of
from mcssa_framework._inference.significance import EXCEEDANCES, Tester
from mcssa_framework._inference.stack import screened, surrogates_lacking
from mcssa_framework._results.groups import group_attrs
from mcssa_framework._results.stack import Tested, label, outcome_of
from mcssa_framework._series.covariates import names_in
from mcssa_framework._series.groups import without_labels
from mcssa_framework._series.stacks import Stack, as_stack
from mcssa_framework._tasks.given_terms import turned_off
from mcssa_framework._tasks.modelled import SHORTEST_DESIGN, modelled, read_record

_KINDS = "noise", "basis", "statistic", "correction"
_LABELS = "labels of the groups"
_RECORDS_PER_TASK = 8
_RECORDS_PER_PROCESS = 16  # Starting one takes as long as so many records of some length.
_AHEAD = 64  # Tasks that are read before their turn.


@dataclass(frozen=True)
class _Job:
    """What a worker needs. A record's random numbers depend on its place in the stack alone."""

    options: Parcel[Mapping[str, Any]]
    periods: Any
    errors: str | None
    groups: Any
    """A name, or the labels that all records share."""
    seed: int
    most: int | None = None
    """Surrogates, if more than `n_surrogates` are needed."""

    def __call__(self, task: tuple[Sequence[int], list[Any]]) -> list[Tested | str]:
        with single_threaded_blas(), reusing_memory():
            return [self._one(*each) for each in zip(*task, strict=True)]

    def _one(self, place: int, x: Any) -> Tested | str:
        if isinstance(x, InputError):  # From reading a file.
            return str(x)
        options, streams = self.options.open(), Streams(self.seed).child(place)
        try:
            series, _ = read_record(
                x,
                options,
                periods=self.periods,
                errors=self.errors,
                groups=self.groups,
                shortest=SHORTEST_DESIGN,
            )
            record = modelled(series, options, streams, self.periods)
            plan, tester = record.plan, Tester(record.model, streams, 1, False)
            most = self.most or plan.n_surrogates
            found = screened(tester, plan, record.context, record.tested_cycles, most)
            record.warnings.extend(warnings_of(found.listing, record.reduced.values))
            attrs = record.attrs("stack", self.seed) | group_attrs(series, self.groups)
            return outcome_of(found, series, attrs)
        except (InputError, TooLargeError, np.linalg.LinAlgError) as error:
            return str(error)


def analyse_each(
    x: Any,
    dim: Hashable,
    by: Hashable | None,
    options: Mapping[str, Any],
    periods: Any,
    errors: Any,
    groups: Any,
    seed: int,
    workers: Workers,
    progress: bool | None,
) -> xr.Dataset:
    checks.surrogates(options["n_surrogates"])  # Too many are no fault of any one record.
    if isinstance(errors, xr.DataArray) and isinstance(x, xr.DataArray):
        x, errors = x.assign_coords(standard_error=errors), "standard_error"
    if not (errors is None or isinstance(errors, str)):
        raise InputError(
            "For many records, errors must name a column, variable or coordinate of x."
        )
    # Names are looked up here, since a worker lacks the plugins that a program has registered.
    chosen = {kind: choose(kind, options[kind]) for kind in _KINDS}
    terms = checks.components("term", options["terms"])
    turned_off(options["without"])
    given = {"dim": str(dim), "by": "" if by is None else str(by)}
    if groups is not None:
        given["groups"] = groups if isinstance(groups, str) else ""
        x, groups = _with_labels(x, groups)
    beside = [*filter(None, [errors]), *names_in(options["covariates"])]
    stack = as_stack(x, dim, by, beside, groups if isinstance(groups, str) else None)
    job = _Job(Parcel({**options, **chosen, "terms": terms}), periods, errors, groups, seed)
    # A user's component may hold what cannot be sent, so it leaves this process only on request.
    ours = all(each.provider == SHIPPED_PROVIDER for each in (*chosen.values(), *terms))
    pool = as_processes(workers, ours * stack.layout.size // _RECORDS_PER_PROCESS)
    outcomes = _outcomes(job, stack, pool, progress)
    result = label(outcomes, stack.layout, given)
    if count := int((result.warning != "").sum()):
        warn(
            MCSSAWarning(f"{count} of the records gave a warning. The variable `warning` has each.")
        )
    return result


def _with_labels(x: Any, groups: Any) -> tuple[Any, Any]:
    """A table takes an array of labels as a column, so that each record gets those of its rows."""
    if isinstance(x, pd.Series | pd.DataFrame) and x.index.nlevels > 1:
        x = (x.to_frame(x.name or "value") if isinstance(x, pd.Series) else x).reset_index()
    if not isinstance(x, pd.DataFrame):
        return x, groups if isinstance(groups, str) else np.asarray(groups, object)
    labels = np.asarray(without_labels(x, groups)[1], object)
    return (x, groups) if isinstance(groups, str) else (x.assign(**{_LABELS: labels}), _LABELS)


def _outcomes(
    job: _Job, stack: Stack, workers: Workers, progress: bool | None
) -> list[Tested | str]:
    """Records at the smallest p-value are tested again, if they need more surrogates."""
    outcomes = _run(job, stack, chunks(stack.layout.size, _RECORDS_PER_TASK), workers, progress)
    if not (tested := [each for each in outcomes if isinstance(each, Tested)]):
        raise InputError(
            f"None of the {len(outcomes)} records can be tested. The first: {outcomes[0]}"
        )

    alpha, most = (tested[0].attrs[name] for name in ("alpha", "n_surrogates"))
    p_global = np.array([np.nan if isinstance(each, str) else each.p_global for each in outcomes])
    p_calendar = np.array(
        [np.nan if isinstance(each, str) else each.p_calendar for each in outcomes]
    )
    if more := max(surrogates_lacking(p, most, alpha) for p in (p_global, p_calendar)):
        places = [
            range(k, k + 1)
            for k, each in enumerate(outcomes)
            if isinstance(each, Tested)
            and (each.n_surrogates == most or each.p_calendar * (most + 1) <= EXCEEDANCES)
        ]
        again = _run(replace(job, most=more), stack, places, workers, progress)
        for (place,), outcome in zip(places, again, strict=True):
            # A noise with stored surrogates has no more to give.
            outcomes[place] = outcome if isinstance(outcome, Tested) else outcomes[place]
    return outcomes


def _run(
    job: _Job, stack: Stack, places: list[range], workers: Workers, progress: bool | None
) -> list[Tested | str]:
    tasks = ((own, stack.take(own)) for own in places)
    with closing(in_order(job, tasks, workers, min(len(places) - 1, _AHEAD))) as results:
        return [
            each for batch in shown(results, len(places), progress, "Records") for each in batch
        ]
