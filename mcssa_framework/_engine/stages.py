"""One run of the test, on plain arrays."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcssa_framework._base.errors import InputError, LevelWarning, PluginError
from mcssa_framework._base.memory import require_memory
from mcssa_framework._base.parallel import (
    chunks,
    parallel_map,
    single_threaded_blas,
)
from mcssa_framework._base.random import Streams
from mcssa_framework._base.types import BoolArray, ComplexArray, FloatArray
from mcssa_framework._components.capabilities import (
    BasisCapabilities,
    CorrectionCapabilities,
    NoiseCapabilities,
    StatisticCapabilities,
)
from mcssa_framework._components.choice import Choice
from mcssa_framework._components.contracts import blame, checked_array
from mcssa_framework._components.declarations import declared
from mcssa_framework._components.joint import JointNull
from mcssa_framework._components.null import Null
from mcssa_framework._components.protocols import Context, Decision, DrawingMeasure, Measure
from mcssa_framework._engine import defaults
from mcssa_framework._engine.channels.components import bind_jointly, build_jointly
from mcssa_framework._engine.channels.null import fit_jointly
from mcssa_framework._engine.options import Plan
from mcssa_framework._engine.surrogate_checks import warn_of_copied_spectrum, warn_of_repeats
from mcssa_framework._engine.weights import NothingToTestError, vector_weights
from mcssa_framework._numerics.vectors import Vectors

# Each purpose has its own stream. These numbers and the batch size fix what a seed draws.
SET_UP, _PILOT, _SURROGATES, CALIBRATION = range(4)
CHECKS = 5  # What is drawn beside the tests.
_BATCH_VALUES = 2**18  # Smaller batches have the threads waiting on each other for the interpreter.
_THREADED = 100  # Fourier bins.
_SIZE_LIMIT = 1e60  # Fourth powers of the values must be representable.

Drawn = dict[int, NDArray[np.float32]]
"""Batches of surrogates, by the number of their first."""


@dataclass(frozen=True)
class Run:
    """All that one run found. The decision covers the tested vectors only."""

    x: FloatArray
    """The prepared series, or channels (D, n)."""
    null: Null
    vectors: Vectors
    weights: FloatArray
    observed: FloatArray
    surrogates: FloatArray
    null_mean: FloatArray
    null_std: FloatArray
    decision: Decision
    measure: Measure
    corrected_alpha: float | None = None
    null_runs: ComplexArray | None = None
    """The strongest evidence of each run of a calibration, sorted."""

    @property
    def tested(self) -> BoolArray:
        return self.weights > 0

    @property
    def score(self) -> FloatArray:
        """Each contribution's excess over the surrogates' mean, in their standard deviations."""
        return (self.observed - self.null_mean) / np.maximum(self.null_std, 1e-300)

    def spread(self, values: Any, fill: Any = np.nan) -> Any:
        """From the tested vectors to all."""
        everywhere = np.full(self.observed.shape, fill)
        everywhere[..., self.tested] = values
        return everywhere


def run_once(
    plan: Plan,
    values: FloatArray,
    context: Context,
    streams: Streams,
    threads: int = 1,
    progress: bool | None = False,
    vectors: Vectors | None = None,
    null: Null | None = None,
    drawn: Drawn | None = None,
) -> Run:
    """Prepare, fit the noise, build the basis, measure data and surrogates, correct."""
    with single_threaded_blas():
        x, rng = prepare(values, context), streams.generator(SET_UP)
        null = null or fit_noise(plan, x, context, streams, rng)
        vectors = vectors or build_basis(plan, x, null, context, rng)
        weights = checked_weights(plan, vectors, context)
        measure = bind_statistic(plan, vectors, null, context, rng)
        observed = measure(x[None])[0]
        surrogates = simulate(x, null, measure, context, streams, threads, progress, drawn=drawn)
        mean, deviation = surrogates.mean(axis=0), surrogates.std(axis=0, ddof=1)
        if context.equal_width:
            weights = weights * deviation
            if not weights.any():
                raise NothingToTestError(
                    f"{plan.statistic} is the same in all surrogates, so there is nothing to "
                    "compare with. Widen band, or raise n_surrogates."
                )
        decision = decide(plan, observed, surrogates, weights, context)
    return Run(x, null, vectors, weights, observed, surrogates, mean, deviation, decision, measure)


def prepare(values: FloatArray, context: Context) -> FloatArray:
    largest = np.abs(values[..., context.prepare.observed]).max()
    if not 1 / _SIZE_LIMIT < largest < _SIZE_LIMIT:
        raise InputError(
            f"x has values of size {largest:.1e}, outside the range 1e-60 to 1e60 that can be "
            "computed with. Multiply it by a constant, which changes no p-value."
        )
    # A second pass removes what rounding left of a large offset or trend.
    x = np.array(context.prepare(context.prepare(values)))
    if np.abs(x).max() < 1e-14 * largest:
        raise InputError(
            "Nothing is left of x once its trend and known cycles are removed: it is exactly "
            "those. There is no noise to test against."
        )
    x.flags.writeable = False
    return x


def _require_grid(choice: Choice, uses_true_times: bool, context: Context) -> None:
    if context.prepare.uneven and not uses_true_times:
        raise InputError(
            f"{choice} needs values on a grid, and this record is taken at its true times. Use "
            "the default, or average the record to a step with resample= (--resample)."
        )


def fit_noise(
    plan: Plan, x: FloatArray, context: Context, streams: Streams, rng: np.random.Generator
) -> Null:
    model = plan.noise.component
    says = declared(model, NoiseCapabilities)
    _require_grid(plan.noise, says.uses_true_times, context)
    if context.prepare.groups is not None and plan.noise.name != defaults.SECOND_NULL:
        raise InputError(
            "Only the default noise gives each group a scatter of its own. Leave noise out."
        )
    if context.prepare.resampled and not (says.uses_sample_times or context.prepare.uneven):
        context.warn(
            LevelWarning(
                f"{plan.noise} treats the resampled values as evenly spaced samples, so the level "
                "can be off where the bins hold unequal numbers of them. Use a longer step in "
                "resample, or a noise model that draws at the true times, as the default does."
            )
        )
    if context.smoothed > 1 and not says.uses_smoothed:
        raise InputError(
            f"{plan.noise} cannot allow for a running mean of {context.smoothed} points. Use "
            f"noise={defaults.SECOND_NULL!r} or {defaults.NOISE!r} (--noise), or test the values "
            "before they were averaged. If the model describes the running mean itself, give "
            "smoothed=1 (--smoothed 1)."
        )
    pilot_rng = partial(streams.generator, _PILOT)

    def fit_one(x: FloatArray, context: Context) -> Null:
        with blame(str(plan.noise)):
            fitted = model.fit_to(x, context, rng)
        return Null(fitted, context, str(plan.noise), pilot_rng)

    if x.ndim > 1:
        # Space-time vectors would find the channels' mere correlation, if the null had none.
        mixed = declared(plan.basis.component, BasisCapabilities).build_jointly is not None
        return fit_jointly(plan.noise, x, context, rng, pilot_rng, fit_one, keep_mixed=mixed)
    return fit_one(x, context)


def build_basis(
    plan: Plan, x: FloatArray, null: Null, context: Context, rng: np.random.Generator
) -> Vectors:
    if context.named:
        return _named_vectors(context)
    with blame(str(plan.basis)):
        if isinstance(null, JointNull):
            vectors = build_jointly(plan.basis, x, null, context, rng)
        else:
            vectors = plan.basis.component.build(x, null, context, rng)
    if not isinstance(vectors, Vectors):
        raise PluginError(
            f"{plan.basis}: build() must return Vectors, not {type(vectors).__name__}. "
            "Use Vectors.from_columns."
        )
    space_time = x.ndim > 1 and len(vectors.matrix) == len(x) * context.window
    shape = (len(vectors.matrix) if space_time else context.window, len(vectors.frequency))
    checked_array(vectors.matrix, shape, f"{plan.basis}: build()")
    if vectors.from_data and plan.calibrate is None:
        context.warn(
            LevelWarning(
                f"{plan.basis} is taken from the data, which makes the test liberal: it finds "
                "signals in noise more often than alpha says. Correct that with calibrate=999 "
                "(--calibrate 999), or use the default basis."
            )
        )
    return vectors


def _named_vectors(context: Context) -> Vectors:
    """One sinusoid at a named period. In a range, they are as dense as a basis' vectors."""
    frequencies = []
    for low, high in context.named:
        count = max(math.ceil(2 * context.window * (high - low)), 1)
        frequencies += list(low + (high - low) * (np.arange(count) + 0.5) / count)
    return Vectors.sinusoids(context.window, frequencies, False)


def checked_weights(plan: Plan, vectors: Vectors, context: Context) -> FloatArray:
    band, frequency = plan.band, vectors.frequency / context.step
    if band and context.searched and context.searched[1] > 0.5:
        band = min(band[0], frequency.max()), band[1]  # The last vector stands for all beyond it.
    weights = vector_weights(plan.weights, band, frequency)
    check_correction(plan, weights[weights > 0], context)
    return weights


def check_correction(plan: Plan, weights: FloatArray, context: Context) -> None:
    if (check := declared(plan.correction.component, CorrectionCapabilities).check) is not None:
        with blame(str(plan.correction)):
            check(weights, context)


def bind_statistic(
    plan: Plan, vectors: Vectors, null: Null, context: Context, rng: np.random.Generator
) -> Measure:
    count, n_vectors, source = context.n_surrogates, len(vectors.frequency), str(plan.statistic)
    says = declared(plan.statistic.component, StatisticCapabilities)
    _require_grid(plan.statistic, says.uses_true_times, context)
    require_memory(
        8.0 * n_vectors * (2 * count + context.window),
        f"A table of {count:,} surrogates by {n_vectors:,} vectors",
        "Reduce n_surrogates or window.",
    )
    with blame(source):
        if isinstance(null, JointNull):
            bound = bind_jointly(plan.statistic.component, vectors, null, context, rng)
        else:
            bound = plan.statistic.component.bind(vectors, null, context, rng)

    def measure(batch: FloatArray) -> FloatArray:
        with blame(source):
            return checked_array(bound(batch), (len(batch), n_vectors), source)

    return replace(bound, of_series=measure) if isinstance(bound, DrawingMeasure) else measure


def batches_for(context: Context, n_channels: int = 1) -> list[range]:
    """Equal batches, in an even number unless the work is too little to share."""
    count, length = (
        context.n_surrogates,
        max(int(context.prepare.span), len(context.prepare.sample_times)),
    )
    length *= math.ceil(n_channels / 4)  # Each factor is drawn apart, and needs a fair batch too.
    if count * length <= _BATCH_VALUES // 2:
        return [range(count)]
    # A few long series together still share each pass over the basis's tables.
    largest = max(_BATCH_VALUES // length, min(4, 2 * _BATCH_VALUES // length), 1)
    return chunks(count, math.ceil(count / (2 * math.ceil(count / largest / 2))))


def simulate(
    x: FloatArray,
    null: Null,
    measure: Measure,
    context: Context,
    streams: Streams,
    threads: int,
    progress: bool | None,
    first: int = 0,
    drawn: Drawn | None = None,
) -> FloatArray:
    """The statistic of the surrogates from number `first` on.

    Runs that differ in their statistic alone can share `drawn`, which keeps each batch in single
    precision.
    """
    marks, stamp = np.empty(context.n_surrogates), np.sqrt(np.arange(1.0, x.size + 1))
    batches, size = batches_for(context, x.size // context.n), np.abs(x).max(-1, keepdims=True)
    if isinstance(measure, DrawingMeasure):
        # Its draws need no checks. In a short record its fits take most of the time, and they hold
        # the interpreter's lock, so threads would lose.
        return monte_carlo(
            lambda rows, rng: measure.of_surrogates(len(rows), rng),
            batches,
            streams,
            threads if context.prepare.span * context.reach >= _THREADED else 1,
            progress,
            first,
        )

    def measured(rows: range, rng: np.random.Generator) -> FloatArray:
        start = first + rows.start
        if drawn is not None and start in drawn:
            return measure(drawn[start].astype(float) * size)
        draws = context.prepare(null.sample(len(rows), rng, start))
        if drawn is not None:
            drawn[start] = (draws / size).astype(np.float32)
        marks[rows.start : rows.stop] = draws.reshape(len(rows), -1) @ stamp
        if not start:
            series, some = (x, draws) if x.ndim == 1 else (x[0], draws[:, 0])
            warn_of_copied_spectrum(series, some, context)
        return measure(draws)

    is_new = not drawn
    table = monte_carlo(measured, batches, streams, threads, progress, first)
    if is_new:
        warn_of_repeats(marks, context)
    return table


def monte_carlo(
    measured: Callable[[range, np.random.Generator], FloatArray],
    batches: list[range],
    streams: Streams,
    threads: int,
    progress: bool | None,
    first: int = 0,
) -> FloatArray:
    """The one loop over surrogates, by surrogate and hypothesis. Each batch has its own stream."""

    def of_batch(rows: range) -> FloatArray:
        return measured(rows, streams.generator(_SURROGATES, first + rows.start))

    table = np.concatenate(parallel_map(of_batch, batches, threads, progress, "Surrogates"))
    table.flags.writeable = False
    return table


def decide(
    plan: Plan, observed: FloatArray, surrogates: FloatArray, weights: FloatArray, context: Context
) -> Decision:
    """Ask the correction about the vectors of positive weight, and check its answer."""
    source, tested = str(plan.correction), weights > 0
    observed = observed[tested]
    with blame(source):
        answer = plan.correction.component.decide(
            observed,
            surrogates if tested.all() else surrogates[:, tested],
            weights[tested],
            context,
        )
    return checked_decision(answer, observed, source)


def checked_decision(answer: Any, observed: FloatArray, source: str) -> Decision:
    if not isinstance(answer, Decision):
        raise PluginError(
            f"{source}: decide() must return a Decision, not {type(answer).__name__}."
        )
    p_value, significant, lower, upper = (
        checked_array(
            getattr(answer, name), observed.shape, f"{source}: {name}", allow_infinite=True
        )
        for name in ("p_value", "significant", "lower", "upper")
    )
    if p_value.min() < 0 or p_value.max() > 1:
        raise PluginError(f"{source} returned p-values outside 0 to 1.")
    decision = Decision(p_value=p_value, significant=significant > 0, lower=lower, upper=upper)
    agreed = reconcile(decision, observed)
    if agreed is not decision and not np.allclose(
        [agreed.lower, agreed.upper], [lower, upper], rtol=1e-6, atol=0
    ):
        raise PluginError(f"{source} returned bounds that disagree with what it calls significant.")
    return agreed


def reconcile(decision: Decision, observed: FloatArray) -> Decision:
    """Move a bound across the observed value, where rounding left it on the wrong side."""
    lower, upper, significant = decision.lower, decision.upper, decision.significant
    outside = (observed > upper) | (observed < lower)
    if np.array_equal(outside, significant):
        return decision
    missed, by_upper = significant & ~outside, upper - observed <= observed - lower
    upper = np.where(missed & by_upper, np.nextafter(observed, -np.inf), upper)
    lower = np.where(missed & ~by_upper, np.nextafter(observed, np.inf), lower)
    return replace(
        decision,
        lower=np.where(significant, lower, np.minimum(lower, observed)),
        upper=np.where(significant, upper, np.maximum(upper, observed)),
    )
