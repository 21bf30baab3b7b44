"""What a series holds beside its oscillations and its noise, as the one fit gives it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mcssa_framework._base.types import FloatArray
from mcssa_framework._inference.calendar import determined_cycles, waves_of_cycle
from mcssa_framework._inference.candidates import is_slow
from mcssa_framework._inference.record_model import RecordModel
from mcssa_framework._inference.rows import ListRow, row_of
from mcssa_framework._model.grouping import Group
from mcssa_framework._model.named import groups_at, with_flat_priors
from mcssa_framework._model.scan import FEWEST_CYCLES
from mcssa_framework._model.slopes import trend_slope
from mcssa_framework._model.term import Estimate, Term
from mcssa_framework._model.terms.calendar import KnownCycle
from mcssa_framework._model.terms.groups import GroupMeans
from mcssa_framework._model.terms.trend import Trend

SLOW_DEGREE = 5
"""The degree of the polynomial that describes slow variation. It can follow almost two cycles."""


@dataclass(frozen=True, eq=False)
class Background:
    """Its courses are those of the first series as it was modelled, at every step."""

    searched: RecordModel
    """The model as the search left it."""
    listed: Sequence[tuple[float, float]] = ()
    """The bounds of the frequency of each row that has under two cycles, in cycles a step."""

    def _slow_groups(self, model: RecordModel) -> list[Group]:
        """A named period has a row with fewer than two cycles too, and is no slow variation."""
        if np.all(model.estimates.frequency * model.sampling.span >= FEWEST_CYCLES):
            return []
        if not (slow := [group for group in model.groups if is_slow(model, group)]):
            return []
        step = model.sampling.step
        ranges = [(low * step, high * step) for low, high in self.listed]
        named = groups_at(model.estimates, model.groups, ranges) if ranges else []
        taken = {wave for group in named if group for wave in group.waves}
        return [group for group in slow if group.lead not in taken]

    @cached_property
    def cycles(self) -> list[int]:
        """The indices of the known cycles that the sampling can determine."""
        return determined_cycles(self.searched.prepare)

    @cached_property
    def _waves(self) -> list[list[int]]:
        """By known cycle: its steady wave, and then its changes."""
        return [
            waves_of_cycle(self.searched, k) for k in range(len(self.searched.prepare.frequencies))
        ]

    @cached_property
    def model(self) -> RecordModel:
        """The model in which those cycles have a flat prior, so that none is shrunk."""
        steady = [self._waves[k][0] for k in self.cycles]
        return self.searched.with_fit(with_flat_priors(self.searched.fit, steady))

    @cached_property
    def cycle_rows(self) -> list[ListRow]:
        """The amplitude and the phase of each cycle that is determined, with its changes."""
        return self.rows_of(self.cycles)

    def rows_of(self, cycles: Sequence[int]) -> list[ListRow]:
        """The `cycle_rows` of the known cycles with these indices."""
        return [row_of(self.model, Group(self._waves[k]), named=True) for k in cycles]

    @property
    def changing(self) -> list[float]:
        """The frequencies of the known cycles that change."""
        pairs = zip(self.searched.prepare.frequencies, self._waves, strict=True)
        return sorted(frequency for frequency, waves in pairs if len(waves) > 1)

    def course(self, terms: Sequence[Term]) -> FloatArray:
        """The sum of these terms of the mean: as recorded, and at the middle of each gap's step."""
        model = self.model
        if model.prepare.complete:
            return np.asarray(model.mixing[0, 0] * model.fit.mean(terms)[0])
        course = model.fit.mean(terms, model.sampling.times_of(model.prepare))[0]
        course[model.prepare.observed] = model.fit.mean(terms)[0]
        return np.asarray(model.mixing[0, 0] * course)

    @cached_property
    def seasons(self) -> FloatArray:
        """The known cycles, with their changes."""
        model, changes = self.model, [wave for waves in self._waves for wave in waves[1:]]
        changed = model.mixing[0, 0] * model.courses(changes)[0]
        return np.asarray(self.course(model.fit.model.of(KnownCycle)) + changed)

    @cached_property
    def terms(self) -> dict[Term, FloatArray]:
        """The course of each further term of the mean."""
        return {term: self.course([term]) for term in self.model.further_terms}

    @cached_property
    def _fitted_trend(self) -> FloatArray:
        model, (trend,) = self.model, self.model.fit.model.of(Trend)
        times = model.sampling.times_of(model.prepare) - model.sampling.origin
        columns = trend.columns(times)
        columns[:, model.prepare.observed] = trend.recorded(model.sampling)
        means = model.mixing[0, 0] * model.fit.mean(model.fit.model.of(GroupMeans))[0]
        fitted = model.removed[0] @ columns + self.course([trend])
        fitted[model.prepare.observed] += means
        return np.asarray(fitted)

    @cached_property
    def _slow_and_noise(self) -> FloatArray:
        """At the observed times: the slow lines, and the noise without outliers and errors."""
        model, fit = self.model, self.model.fit
        errors = sum(term.variance(fit.record, 0) for term in fit.model.covariance_terms)
        slow = [w for group in self._slow_groups(model) for w in group.waves]
        slow = [wave for wave in slow if not model.estimates.known[wave]]
        peaks = np.flatnonzero(model.estimates.half_width).tolist()
        courses = (model.courses(slow) - model.courses(peaks))[0, model.prepare.observed]
        noise = fit.residuals[0] - errors * fit.series[0].weighed
        return np.asarray(model.mixing[0, 0] * (noise + courses))

    @cached_property
    def _level(self) -> float:
        """Slow noise and the trend share the mean level. All of it is given to the trend."""
        return float(self._slow_and_noise.mean()) if self.model.prepare.degree >= 0 else 0.0

    @property
    def trend(self) -> FloatArray:
        return self._fitted_trend + self._level

    def in_record_units(self, *parts: FloatArray) -> list[FloatArray]:
        """Parts whose sum is modelled, as what each adds to the record beyond those before it."""
        if (logarithm := self.model.logarithm) is None:
            return list(parts)
        return list(np.diff(logarithm.inverse(np.cumsum(parts, axis=0)), axis=0, prepend=0))

    @property
    def total(self) -> FloatArray:
        """The trend, the seasons and the further terms."""
        return np.asarray(self.trend + self.seasons + sum(self.terms.values()))

    @cached_property
    def slow_degree(self) -> int | None:
        """That of the slow variation, if there is a slow line or it is half of the noise."""
        model, prepare = self.searched, self.searched.prepare
        degree = max(SLOW_DEGREE, prepare.degree + 1)
        if prepare.observed.sum() < prepare.n_regressors + 8 * degree:
            return None
        noise = np.atleast_2d(prepare(model.keeping(())))
        dominant = prepare.with_degree(degree)(noise).var(axis=1) < noise.var(axis=1) / 2
        slow = [g for g in self._slow_groups(model) if not model.estimates.known[g.lead]]
        return degree if dominant.any() or slow else None

    @property
    def slow_variation(self) -> FloatArray:
        """What has fewer than two cycles in the record, as a polynomial; or zeros."""
        model, times = self.model, self.model.sampling.times_of(self.model.prepare)
        if self.slow_degree is None:
            return np.zeros(len(times))
        values = self._slow_and_noise - self._level
        curve = np.polynomial.Legendre.fit(model.sampling.times, values, self.slow_degree)
        return np.asarray(curve(times))

    @property
    def slope(self) -> Estimate:
        """The trend's mean slope, for each step of the record."""
        model = self.model
        if model.prepare.degree < 1:
            return Estimate(np.nan, np.nan, np.nan)
        weights, rest, half_length = trend_slope(model.fit)
        size, step = model.mixing[0, 0], model.sampling.step
        slope, half_length = (
            (weights @ model.removed[0] + size * rest) / step,
            abs(size) * half_length / step,
        )
        return Estimate(slope, slope - half_length, slope + half_length)
