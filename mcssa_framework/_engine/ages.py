"""Carry an ensemble of ages into the verdict and the intervals.

A row's p-value is the larger of its own and the median of the members'. So the level is at most
that at the given ages, however the members depend on one another.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from mcssa_framework._base.errors import ignore
from mcssa_framework._base.parallel import parallel_map, single_threaded_blas
from mcssa_framework._base.types import FloatArray
from mcssa_framework._engine import stages
from mcssa_framework._engine.analysis import Analysis
from mcssa_framework._engine.oscillations.candidates import Candidate, peak_of
from mcssa_framework._engine.oscillations.named import named_candidates, named_rows
from mcssa_framework._engine.oscillations.record_model import RecordModel
from mcssa_framework._engine.oscillations.rows import ListRow, row_of
from mcssa_framework._engine.oscillations.significance import NullDistribution, Tester
from mcssa_framework._numerics.model.grouping import Group
from mcssa_framework._numerics.model.search import with_best_peak
from mcssa_framework._numerics.model.spectra import spectra_of
from mcssa_framework._series.ensembles import Member

_PARTS = 4  # Of the record. A member's rates over these say where a period may have moved to.
_NORMAL = special.ndtri((np.arange(40) + 0.5) / 40) / special.ndtri(0.975)


class _Found(NamedTuple):
    """In one member."""

    p_value: FloatArray
    estimates: FloatArray
    """By row: the bounds of the frequency, those of the amplitude, and the phase at the time 0."""
    periodogram: FloatArray


@dataclass(frozen=True)
class Ensemble:
    count: int
    share: FloatArray
    """By row: of the members in which it is significant."""
    periodogram: FloatArray
    """Its 5% and 95% points over the members."""


def with_ages(
    analysis: Analysis, members: Sequence[Member], tester: Tester
) -> tuple[Analysis, Ensemble]:
    listing, alpha = analysis.listing, analysis.main.plan.alpha
    plain = [replace(row, source=None, fundamental=None) for row in listing.rows]
    task = partial(_in_member, analysis.main, tester.model, plain, tester)
    # A member borrows the surrogates of the given ages, which cannot be sent to other processes.
    found = parallel_map(task, members, 1, tester.progress, "Members of the ensemble")
    p_members, estimates, periodograms = (np.array(each) for each in zip(*found, strict=True))

    p_value = np.maximum(listing.p_value, np.quantile(p_members, 0.5, axis=0, method="higher"))
    for k, row in enumerate(listing.rows):
        seen = p_members[:, k] <= alpha
        _widen(row, estimates[seen if listing.confirmed[k] and seen.sum() > 1 else slice(None), k])
    listing = replace(listing, p_value=p_value, confirmed=listing.confirmed & (p_value <= alpha))
    p_global = max(analysis.p_global, float(p_value.min(initial=1))) if plain else analysis.p_global
    spread = np.quantile(periodograms, [0.05, 0.95], axis=0)
    ensemble = Ensemble(len(members), np.mean(p_members <= alpha, axis=0), spread)
    return replace(analysis, listing=listing, p_global=p_global), ensemble


def _widen(row: ListRow, estimates: FloatArray) -> None:
    """To the middle 95% of the mixture of the members' own intervals, each taken for normal."""

    def bounds(ends: FloatArray, own: tuple[float, float]) -> tuple[float, float]:
        draws = ends.mean(axis=1, keepdims=True) + np.diff(ends) / 2 * _NORMAL
        low, high = np.quantile(draws, [0.025, 0.975])
        return min(max(low, ends.min()), own[0]), max(min(high, ends.max()), own[1])

    row.frequency_bounds = bounds(estimates[:, :2], row.frequency_bounds)
    row.amplitude_bounds = bounds(estimates[:, 2:4], row.amplitude_bounds)
    turns = np.exp(1j * estimates[:, 4])
    spread = np.quantile(np.abs(np.angle(turns / turns.mean())), 0.95)
    row.phase_reach = min(float(np.hypot(row.phase_reach, spread)), np.pi)


def _in_member(
    main: NullDistribution, given: RecordModel, rows: list[ListRow], tester: Tester, member: Member
) -> _Found:
    with single_threaded_blas():
        plan = main.plan
        context = plan.context(member.series, ignore)
        model = given.at_other_times(member.series.values, context)
        parts = np.array_split(np.arange(context.n), _PARTS)
        lengths = np.array(
            [[np.ptp(t[part]) for part in parts] for t in (given.prepare.times, member.times)]
        )
        rates = (lengths[0] + 1) / (lengths[1] + 1)

        candidates = []
        for row in rows:
            if context.named and not row.amplitude_bounds[0]:
                continue
            low, high = np.sort([*peak_of(row), *row.frequency_bounds])[[0, -1]]
            band = (
                low * rates.min() - 1 / context.prepare.span,
                high * rates.max() + 1 / context.prepare.span,
            )
            if peak := with_best_peak(model.fit, band):
                model, added = model.with_fit(peak.fit), peak.fit.model.parts[peak.term]
                band = added.frequency, added.frequency
            candidates.append(band)
        estimates = model.estimates
        if context.named:
            model = model.with_clear_oscillations()
            own, judged = (
                named_rows(model, context.named)[0],
                named_candidates(model, context.named),
            )
        else:
            free = np.flatnonzero(~estimates.known)
            terms = [
                int(free[np.abs(estimates.frequency[free] - low).argmin()]) for low, _ in candidates
            ]
            own = [row_of(model, Group([term]), aliases=False) for term in terms]
            judged = [
                Candidate([x], [peak_of(x)], frozenset([k]))
                for x, k in zip(own, terms, strict=True)
            ]

        p_value = np.empty(0)
        if rows:
            rng, noise = (
                tester.streams.generator(stages.SET_UP),
                stages.prepare(model.keeping(()), context),
            )
            helped = replace(context, start=model.start_for(()))
            null = stages.fit_noise(plan, noise, helped, tester.streams, rng)
            measure = stages.bind_statistic(plan, main.run.vectors, null, context, rng)
            borrowed = NullDistribution(plan, context, replace(main.run, measure=measure))
            p_value = borrowed.verdicts(model, judged).p_value
        start = member.times.min()
        columns = [
            [
                *x.frequency_bounds,
                *x.amplitude_bounds,
                x.phase(context.prepare.times) - 2 * np.pi * x.frequency * start,
            ]
            for x in own
        ]
        periodogram = spectra_of(model.fit).periodogram[0] * model.mixing[0, 0] ** 2
        periodogram = np.interp(given.sampling.frequency[1:], model.sampling.frequency, periodogram)
        return _Found(p_value, np.reshape(columns, (-1, 5)), periodogram)
