"""The fixed test of an analysis on several channels, and what other choices would have said."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from mcssa_framework._base.errors import InputError
from mcssa_framework._base.parallel import shown
from mcssa_framework._components.protocols import Context
from mcssa_framework._engine.analysis import (
    CHECKS,
    NULLS,
    RED,
    Analysis,
    bic_of_nulls,
    other_windows,
    side_surrogates,
    under,
)
from mcssa_framework._engine.channels.listing import Peeling
from mcssa_framework._engine.channels.null import FactorNull
from mcssa_framework._engine.channels.reduction import Reduced
from mcssa_framework._engine.cross_check import SECOND_NULL
from mcssa_framework._engine.options import Plan
from mcssa_framework._engine.oscillations.listing import Court, Jury


def analysed_jointly(plan: Plan, context: Context, reduced: Reduced, court: Court) -> Analysis:
    smooth = court.jury(plan, context, reduced.values, None)
    progress, court = court.progress, replace(court, progress=False)
    vectors = smooth.run.vectors
    red = court.jury(under(RED, plan), context, reduced.values, vectors)
    found = Peeling(smooth.run.x, reduced.missing, context.prepare, context.smoothed, court)
    found.take(smooth)
    confirmed, complete = len(found.rows), found.complete
    found.take(red)
    found.complete = complete  # That red noise does not fit is no fault of the list.
    rows, count, windows = found.rows, side_surrogates(plan), other_windows(context)
    side = replace(plan, n_surrogates=count)
    quick = replace(context, prepare=found.prepare, n_surrogates=count)
    calm = found.refitted(smooth, found.calm) if rows else smooth

    def judge(choice: str | int) -> Jury:
        if choice in (SECOND_NULL, RED):
            return calm if choice == SECOND_NULL else found.refitted(red, found.calm)
        if isinstance(choice, str):
            return court.jury(under(choice, side), quick, found.calm, vectors)
        return court.jury(side, replace(quick, window=choice), found.calm, None)

    choices: list[str | int] = [*NULLS, *windows]
    p_values = np.full((len(rows), len(choices)), np.nan)
    for k, choice in (
        shown(enumerate(choices), len(choices), progress, "Other choices") if rows else ()
    ):
        with suppress(InputError):  # Too few values for that model, or no vector in the band.
            jury = judge(choice)
            p_values[:, k] = [row.verdict_of(jury).p_value for row in rows]
    for name, first, own in (
        (SECOND_NULL, smooth, slice(confirmed)),
        (RED, red, slice(confirmed, None)),
    ):
        column = p_values[:, NULLS.index(name)]
        column[own] = [row.verdict.p_value for row in rows[own]]
        column[:] = np.maximum(column, first.run.decision.p_value.min())

    null, rng = calm.run.null, court.streams.generator(CHECKS)
    assert isinstance(null, FactorNull)
    factors = null.factors.unmix @ found.rest
    bic = np.sum(
        [
            bic_of_nulls(replace(calm, run=replace(calm.run, null=own)), factor, court, rng)
            for own, factor in zip(null.factors.nulls, factors, strict=True)
        ],
        axis=0,
    )
    return Analysis(
        smooth,
        red,
        found.survey,
        found.listed,
        p_values[:, : len(NULLS)],
        windows,
        p_values[:, len(NULLS) :],
        count,
        bic - np.nanmin(bic),
        null.whiten(found.prepare(found.rest)[None])[0],
        np.empty(0),
        np.empty(0),
    )
