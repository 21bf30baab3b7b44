"""The test of each oscillation, beside the others.

One strong oscillation makes many vectors significant, and bends the fit of the noise. So the null
is fitted without the oscillations, and each is put back alone and compared with the same
surrogates. That costs one or two tests, however many oscillations there are.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from mcssa_framework._base.errors import InputError, ignore
from mcssa_framework._base.parallel import Workers
from mcssa_framework._base.random import Streams
from mcssa_framework._base.types import BoolArray, FloatArray
from mcssa_framework._components.capabilities import StatisticCapabilities
from mcssa_framework._components.declarations import declared
from mcssa_framework._components.protocols import Context
from mcssa_framework._engine.calibration import judge as judged_run
from mcssa_framework._engine.calibration import run_test
from mcssa_framework._engine.cross_check import confirms
from mcssa_framework._engine.options import Plan
from mcssa_framework._engine.stages import Run, check_correction, simulate
from mcssa_framework._inference.candidates import Candidate
from mcssa_framework._inference.record_model import RecordModel
from mcssa_framework._model.hypotheses import Hypotheses
from mcssa_framework._model.sampling import SHORT
from mcssa_framework._numerics.vectors import Vectors

_BATCH_VALUES = 2**18
EXCEEDANCES = 5
"""A test that stops once so many surrogates exceed the record has its p-value to within a half."""


class Judgement(NamedTuple):
    """P-values and decisions, by hypothesis or by candidate."""

    p_value: FloatArray
    significant: BoolArray


@dataclass(frozen=True, eq=False)
class NullDistribution:
    """The surrogates of one run, with which other series can be compared."""

    plan: Plan
    context: Context
    run: Run
    among: BoolArray | bool = True
    """The vectors that count, of those that are tested."""

    def by_vector(self, series: FloatArray) -> tuple[Judgement, FloatArray]:
        """The judgement of a series, in which only an excess counts; and each vector's score."""
        return next(self._by_vector([series]))

    def _by_vector(self, series: Iterable[FloatArray]) -> Iterator[tuple[Judgement, FloatArray]]:
        """Several are measured at once, which is much faster."""
        series, size = iter(series), max(_BATCH_VALUES // self.run.x.size, 1)
        while batch := list(islice(series, size)):
            yield from map(self._judged, self.run.measure(self.context.prepare(np.array(batch))))

    def _judged(self, observed: FloatArray) -> tuple[Judgement, FloatArray]:
        run = judged_run(self.plan, self.run, observed, self.context)
        counts = ((run.score > 0) | bool(self.context.named)) & self.among
        p_value = np.where(counts, run.spread(run.decision.p_value, 1.0), 1.0)
        significant = counts & run.spread(run.decision.significant, False)
        return Judgement(p_value, significant), run.score

    def extended(self, count: int, streams: Streams) -> "NullDistribution":
        """The distribution with more surrogates, so that it has this `count` in all."""
        run, have = self.run, len(self.run.surrogates)
        further = replace(self.context, n_surrogates=count - have)
        more = simulate(run.x, run.null, run.measure, further, streams, 1, False, have)
        table = np.vstack([run.surrogates, more])
        run = replace(run, surrogates=table, null_mean=table.mean(0), null_std=table.std(0, ddof=1))
        plan, context = (replace(each, n_surrogates=count) for each in (self.plan, self.context))
        return NullDistribution(plan, context, run, self.among)  # type: ignore[arg-type]

    @cached_property
    def hypotheses(self) -> Hypotheses:
        """The range of frequencies that each vector stands for."""
        frequency, context = self.run.vectors.frequency, self.context
        if context.named:
            return Hypotheses.of_names(frequency, context.named)
        searches = declared(self.plan.statistic.component, StatisticCapabilities).searches
        return Hypotheses.of_vectors(
            frequency, self.run.tested, None if searches else context.window
        )

    def near(self, bands: Sequence[tuple[float, float]]) -> BoolArray:
        """The hypotheses that these bands bear on. A search places a peak to a Fourier bin."""
        return self.hypotheses.touching(
            bands, 0 if self.context.named else 1 / self.context.prepare.span
        )

    def judge(self, model: RecordModel, candidates: Sequence[Candidate]) -> Judgement:
        """Judge each candidate. Those that fail go back as noise, and the rest are judged anew."""
        if (key := (model, *candidates)) not in self._judgements:
            self._judgements[key] = self._judgement(model, candidates)
        return self._judgements[key]

    @cached_property
    def _judgements(self) -> dict[tuple[object, ...], Judgement]:
        return {}

    def _judgement(self, model: RecordModel, candidates: Sequence[Candidate]) -> Judgement:
        found = Judgement(np.ones(len(candidates)), np.ones(len(candidates), bool))
        noise, before = frozenset[int](), None
        while noise != before:
            left = np.flatnonzero(found.significant).tolist()
            series = (
                model.keeping(candidate.waves | noise, for_test=True)
                if candidate.series is None
                else candidate.series
                for candidate in (candidates[k] for k in left)
            )
            for k, ((p_value, significant), _) in zip(left, self._by_vector(series), strict=True):
                near = self.near(candidates[k].bands)
                found.p_value[k] = p_value[near].min(initial=1)
                found.significant[k] = significant[near].any()
            dropped = (candidates[k].waves for k in np.flatnonzero(~found.significant).tolist())
            noise, before = frozenset[int]().union(*dropped), noise
        return found


def fewer_surrogates(plan: Plan, context: Context, count: int) -> tuple[Plan, Context]:
    """The test with this `count` of surrogates, or as many more as its correction needs."""
    weights = np.ones(len(context.named) or context.window)
    while count < plan.n_surrogates:
        with suppress(InputError):
            check_correction(plan, weights, fewer := replace(context, n_surrogates=count))
            return replace(plan, n_surrogates=count), fewer
        count = 2 * count + 1
    return plan, context


@dataclass(frozen=True)
class Tester:
    """Runs tests on one record, all from the same random streams."""

    model: RecordModel
    streams: Streams
    workers: Workers
    progress: bool | None
    most_surrogates: int = 0
    """Up to so many, the plan's number is doubled until five exceed the record."""

    def null_distribution(
        self,
        plan: Plan,
        context: Context,
        candidates: Sequence[Candidate],
        vectors: Vectors | None = None,
    ) -> NullDistribution:
        """Run the test on the record without its steady lines, and keep the surrogates.

        Some nulls count a wandering peak as noise, so it stays unless it is significant. A null
        without peaks leaves it out by itself. At few or sparse times it gets the lines too, and
        leaves out only clear ones: there a refit cannot undo the removal of a chance line.
        """
        stays = self.model.estimates.half_width > 0
        sampling = self.model.sampling
        stays |= confirms(plan.noise) and (sampling.sparse or sampling.n_times <= SHORT)
        peaks = [candidate for candidate in candidates if stays[list(candidate.waves)].any()]

        def fitted_with(kept: Sequence[Candidate], context: Context) -> NullDistribution:
            waves = {k for candidate in kept for k in candidate.waves if stays[k]}
            series = self.model.keeping(waves)
            helped = replace(context, start=self.model.start_for(waves))
            run = run_test(plan, series, helped, self.streams, self.workers, self.progress, vectors)
            return NullDistribution(plan, replace(context, warn=ignore), run)

        null = fitted_with(peaks, context)
        if not confirms(plan.noise) and (real := null.judge(self.model, peaks).significant).any():
            null = fitted_with([peaks[k] for k in np.flatnonzero(~real)], null.context)
        while (count := null.plan.n_surrogates) < self.most_surrogates:
            rest = null.by_vector(self.model.keeping(()))[0].p_value.min()
            smallest = null.judge(self.model, candidates).p_value.min(initial=rest)
            if smallest * (count + 1) > EXCEEDANCES + 0.5:
                break
            null = null.extended(min(2 * count + 1, self.most_surrogates), self.streams)
        return null
