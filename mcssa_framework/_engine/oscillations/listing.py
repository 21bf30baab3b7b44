"""Which features of a series are oscillations by its test.

One strong line makes many vectors significant, and bends the fit of the noise. So the clear
features are brought down to the noise, the noise is fitted again, and each feature is put back
alone and judged against those same surrogates. What is then still significant is taken one by one.
That costs a few tests in all, however many lines there are.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import special

from mcssa_framework._base.errors import ignore
from mcssa_framework._base.parallel import Workers
from mcssa_framework._base.random import Streams
from mcssa_framework._base.types import BoolArray, FloatArray
from mcssa_framework._components.protocols import Context
from mcssa_framework._engine.calibration import judge, run_test
from mcssa_framework._engine.diagnostics import trend_share
from mcssa_framework._engine.options import Plan
from mcssa_framework._engine.oscillations.features import (
    FEWEST_CYCLES,
    Feature,
    clear_lines,
    room_for_lines,
    sorted_out,
    weak_feature,
)
from mcssa_framework._engine.stages import Run
from mcssa_framework._numerics.background import Background
from mcssa_framework._numerics.lines import least_squares
from mcssa_framework._numerics.preparation import Preparation
from mcssa_framework._numerics.vectors import Vectors

SLOW_DEGREES = 3, 5  # Of the polynomials that stand for slow variation.
_SLOW_LEVEL = 0.001
LITTLE = 0.3  # Slow variation that leaves less of the variance is reported without a test.
REACH = 0.6  # In units of 1 / window: a vector responds fully to lines this near.
MOST_BROAD = 3  # Each broad excess costs a test.
_NOISELESS = 1e-6


@dataclass(frozen=True)
class Jury:
    """A test, run on one series, that can judge others against the same surrogates."""

    plan: Plan
    context: Context
    run: Run

    def excesses(self, x: FloatArray) -> tuple[FloatArray, BoolArray, FloatArray]:
        """By vector: the p-value of `x` (1 for a deficit), whether it is significant, the score."""
        run = judge(self.plan, self.run, self.context.prepare(x), self.context)
        above = run.score > 0
        p_value = np.where(above, run.spread(run.decision.p_value, 1.0), 1.0)
        return p_value, above & run.spread(run.decision.significant, False), run.score

    def near(self, feature: Feature) -> BoolArray:
        reach = max(REACH / self.context.window, feature.half_width)
        return np.abs(self.run.vectors.frequency - feature.frequency) <= reach

    def verdict(self, x: FloatArray, feature: Feature, among: BoolArray | bool = True) -> "Verdict":
        p_value, significant, _ = self.excesses(x)
        near = self.near(feature) & among
        return Verdict(float(p_value[near].min(initial=1)), bool(significant[near].any()))


@dataclass(frozen=True)
class Verdict:
    p_value: float
    significant: bool


@dataclass(frozen=True)
class Court:
    """How to run tests on the series of one record."""

    streams: Streams
    workers: Workers
    progress: bool | None

    def jury(self, plan: Plan, context: Context, x: FloatArray, vectors: Vectors | None) -> Jury:
        context = replace(context, warn=ignore)
        run = run_test(plan, x, context, self.streams, self.workers, self.progress, vectors)
        return Jury(plan, context, run)


@dataclass(frozen=True)
class Finding:
    feature: Feature
    verdict: Verdict
    alone: Callable[[], FloatArray]
    """Gives the series with this feature in it, and no clear or stronger one."""
    clear: bool
    """Whether it stood out before any test."""


@dataclass
class Survey:
    """The features of one prepared series, found once for any number of tests."""

    x: FloatArray
    """In the user's units, and without any slow variation."""
    prepare: Preparation
    """The test's own; or with a higher polynomial, if there is slow variation."""
    points: int
    """Of the running mean that the series is, or looks like."""
    features: list[Feature]
    slow: bool
    weak: list[Feature] = field(default_factory=list)
    """Those that only a test has pointed to. Each call of `findings` adds its own."""
    complete: bool = True

    def without(self, features: list[Feature]) -> FloatArray:
        return self.x - sum((feature.excess for feature in features), np.zeros_like(self.x))

    @cached_property
    def calm(self) -> FloatArray:
        """For fitting a null. Wandering peaks stay, since some nulls count them as noise."""
        return self.without([feature for feature in self.features if feature.resonance is None])

    def context(self, context: Context) -> Context:
        return replace(context, prepare=self.prepare)


def survey(first: Run, context: Context, points: int) -> Survey:
    prepare, x, size = context.prepare, first.x, float(first.x.std())
    lines, noise = clear_lines(x / size, prepare, points)
    is_slow = lines.frequency < FEWEST_CYCLES / context.n
    rest = size * (lines.residual + lines.waves[is_slow].sum(axis=0))
    degree = _slow_degree(rest, first, context, bool(is_slow.any()))
    if degree and np.count_nonzero(prepare.observed) > prepare.n_regressors + 4 * degree:
        prepare = prepare.with_degree(degree)
        x = prepare(x)
        lines, noise = clear_lines(x / size, prepare, points)
    features = [replace(f, excess=size * f.excess) for f in sorted_out(lines, noise)]
    return Survey(x, prepare, points, features, bool(degree))


def _slow_degree(x: FloatArray, run: Run, context: Context, has_slow_line: bool) -> int:
    """Of the polynomial that stands for the slow variation of `x`, or 0 if it has none."""
    prepare = context.prepare
    low, high = (max(degree, prepare.degree + 1) for degree in SLOW_DEGREES)
    if np.count_nonzero(prepare.observed) > prepare.n_regressors + 8 * high:
        # A noise fitted to so much slow variation takes it in, and no test would tell.
        left, least = (prepare.with_degree(degree)(x).var() for degree in (low, high))
        if least < LITTLE * x.var():
            return high if least < left / 2 else low
    return low * (has_slow_line or bool(trend_share(x, context)) or _drifts(x, run, prepare, low))


def _drifts(x: FloatArray, run: Run, prepare: Preparation, degree: int) -> bool:
    """Whether higher polynomials than were removed take more than noise would give them."""
    terms = prepare.polynomials(degree)[prepare.degree + 1 :]
    white = run.null.whiten(np.vstack([x, prepare(terms)]))
    fit = least_squares(white[1:], white[0]) @ white[1:]
    scale = max(float(np.mean((white[0] - fit)[prepare.observed] ** 2)), 1.0)
    return bool(special.chdtrc(len(terms), fit @ fit / scale) < _SLOW_LEVEL)


def _refit(found: Survey, x: FloatArray, jury: Jury, court: Court) -> Jury:
    if x.std() < _NOISELESS * found.x.std():
        return jury
    return court.jury(jury.plan, found.context(jury.context), x, jury.run.vectors)


def calm_jury(found: Survey, first: Jury, court: Court) -> Jury:
    """The test with its noise fitted to the series without clear lines and slow variation."""
    steady = any(feature.resonance is None for feature in found.features)
    return _refit(found, found.calm, first, court) if steady or found.slow else first


def findings(
    found: Survey, first: Jury, jury: Jury, court: Court, among: BoolArray | None = None
) -> list[Finding]:
    """Let the calm `jury` judge the clear features, and add weak ones, `among` these vectors."""
    context, vectors = first.context, first.run.vectors
    among = (first.run.tested if among is None else among).copy()
    rest, judged = found.without([*found.features, *found.weak]), []
    for feature in found.features:
        alone = _adding(rest, feature.excess)
        judged.append(Finding(feature, jury.verdict(alone(), feature, among), alone, True))
    # A wandering peak that is not significant belongs to the noise.
    rest = rest + sum(f.feature.excess for f in judged if _is_noise(f))
    if found.weak or any(f.feature.resonance and f.verdict.significant for f in judged):
        jury = _refit(found, rest, jury, court)

    n, broad = context.n, 0
    at_first = first.run.spread(first.run.decision.significant, False) & (first.run.score > 0)
    for _ in range(room_for_lines(found.prepare)):
        p_value, significant, score = jury.excesses(rest)
        if not (significant := significant & among).any() or broad == MOST_BROAD:
            break
        vector = np.lexsort([-score, np.where(significant, p_value, np.inf)])[0]
        level = jury.run.null.spectrum(np.arange(n) / (2 * n)) / found.x.var()
        noise = Background(np.maximum(level, 1e-8 * level.max()), found.prepare.observed)
        size, reach = found.x.std(), REACH / context.window
        feature = weak_feature(rest / size, noise, vectors.frequency[vector], reach, found.prepare)
        feature = replace(feature, excess=size * feature.excess)
        found.weak.append(feature)
        # A broad excess that shows only once the null is refitted is that null's misfit.
        verdict = Verdict(float(p_value[vector]), not feature.resonance or bool(at_first[vector]))
        judged.append(Finding(feature, verdict, _adding(rest, 0), False))
        rest, among[vector] = rest - feature.excess, False
        if feature.resonance:
            jury, broad = _refit(found, rest, jury, court), broad + 1
    found.complete &= not (significant & among).any()
    return judged


def _is_noise(finding: Finding) -> bool:
    return finding.feature.resonance is not None and not finding.verdict.significant


def _adding(x: FloatArray, excess: FloatArray | float) -> Callable[[], FloatArray]:
    """On demand, so that many features of a long series do not each keep a copy of it."""
    return lambda: x + excess
