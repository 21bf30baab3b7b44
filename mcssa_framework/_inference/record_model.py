"""The model of the series that are tested, in their own units and on their own time steps."""

from collections.abc import Collection
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from mcssa_framework._base.errors import InputError
from mcssa_framework._base.random import Streams
from mcssa_framework._base.types import BoolArray, FloatArray
from mcssa_framework._components.contracts import blame
from mcssa_framework._components.kinds import kinds_for
from mcssa_framework._components.protocols import Context
from mcssa_framework._engine.channels.reduction import without_own_gaps
from mcssa_framework._engine.stages import prepare as prepared
from mcssa_framework._model.estimates import Estimates
from mcssa_framework._model.filters import Filter, MovingAverage
from mcssa_framework._model.fit import Fit
from mcssa_framework._model.grouping import Group, groups_of
from mcssa_framework._model.model import Model
from mcssa_framework._model.named import beside_names
from mcssa_framework._model.record import Record, dither, tied_share
from mcssa_framework._model.refine import refined
from mcssa_framework._model.regression import variance_inflation
from mcssa_framework._model.removal import keeping
from mcssa_framework._model.sampling import Sampling
from mcssa_framework._model.search import best_fit, improved, without_unclear
from mcssa_framework._model.term import Term
from mcssa_framework._model.terms import OSCILLATIONS
from mcssa_framework._model.terms.calendar import KnownCycle
from mcssa_framework._model.terms.covariate import Covariate
from mcssa_framework._model.terms.groups import GroupMeans
from mcssa_framework._model.terms.logarithm import Logarithm
from mcssa_framework._model.terms.noise import noise_of
from mcssa_framework._model.terms.oscillation import Oscillation
from mcssa_framework._model.terms.pulse_sizes import PulseSizes
from mcssa_framework._model.terms.step import GivenStep
from mcssa_framework._model.terms.trend import Trend
from mcssa_framework._numerics.anomalies import anomalies, coefficients
from mcssa_framework._numerics.factors import factor_coupling_p_value, unmixing
from mcssa_framework._numerics.preparation import Preparation

_COUPLED = 0.01  # The p-value below which channels are taken to follow one another.
_REPEATED = 1e8  # A variance inflation that only rounding keeps finite.
LONG_RECORD = 10_000
"""From here on, what is done beside the test would take most of the time, and much memory."""
_MOST_KEPT = 2**21  # Values of the series that are kept for further tests.
_DISCOUNTED = 25.0  # Times the usual variance of an innovation.


@dataclass(frozen=True, eq=False)
class RecordModel:
    """The model is fitted to independent factors of variance 1. One series is its own factor.

    A wave is one sinusoid or one resonance, numbered as in `Estimates`.
    """

    fit: Fit
    mixing: FloatArray
    """From the factors to the series."""
    prepare: Preparation
    shape: tuple[int, ...]
    """(n,) for a series, and (D, n) for channels."""
    removed: FloatArray
    """By series, the coefficients of the trend that least squares took out before the fit."""

    @property
    def sampling(self) -> Sampling:
        return self.fit.record.sampling

    @cached_property
    def estimates(self) -> Estimates:
        return Estimates(self.fit)

    @cached_property
    def groups(self) -> list[Group]:
        return groups_of(self.estimates)

    @property
    def filter(self) -> Filter | None:
        """The one that most factors have passed through."""
        filters = list(map(self.fit.model.filter, range(len(self.mixing))))
        return max(filters, key=filters.count)

    @property
    def running_mean(self) -> int:
        """The points of that filter, if it is one; or else 1."""
        usual = self.filter
        return usual.points if isinstance(usual, MovingAverage) and usual.passes == 1 else 1

    @property
    def further_terms(self) -> list[Term]:
        """The terms of the mean beside the trend and the oscillations."""
        return further_terms(self.fit.model)

    @property
    def logarithm(self) -> Logarithm | None:
        """The transform, if the model is of the record's logarithm."""
        return next(iter(self.fit.model.of(Logarithm)), None)

    @cached_property
    def discounted(self) -> BoolArray:
        """The steps at which a value has next to no weight in the fit, as a gross outlier has."""
        spreads = np.array([series.covariance.log_deviations for series in self.fit.series])
        extra = [
            sum(x.variance(self.fit.record, d) for x in self.fit.model.terms)
            for d in range(len(spreads))
        ]
        found = np.zeros(len(self.prepare.observed), bool)
        for variance, spread in zip(extra, spreads, strict=True):
            found[self.prepare.observed] |= variance > _DISCOUNTED * np.exp(2 * np.median(spread))
        return found

    def keeping(self, waves: Collection[int], *, for_test: bool = False) -> FloatArray:
        """The series with these waves, and with all other oscillations brought down to noise."""
        key = frozenset(waves), for_test and bool(waves)
        if (values := self._kept.get(key)) is None:
            values = np.zeros((len(self.mixing), self.shape[-1]))
            factors = keeping(self.fit, waves, for_test=for_test)
            values[:, self.prepare.observed] = self.mixing @ factors
            values.flags.writeable = False
            if not waves or (len(self._kept) + 1) * values.size <= _MOST_KEPT:
                self._kept[key] = values
        return values.reshape(self.shape)

    @cached_property
    def _kept(self) -> dict[tuple[frozenset[int], bool], FloatArray]:
        """The series that `keeping` has made. Every null is asked about the same ones."""
        return {}

    def start_for(self, waves: Collection[int]) -> Model | None:
        """The model of the series that is `keeping` these waves. Channels have none."""
        model, kept = self.fit.model, {self.estimates.terms[k] for k in waves}
        gone = {*model.mean_terms, *model.of(Oscillation), *model.of(PulseSizes)} - kept
        return model.changed(remove=gone) if len(self.shape) == 1 else None

    def courses(self, waves: Collection[int], like: int | None = None) -> FloatArray:
        """The sum of these waves in each factor, at every step."""
        times = self.sampling.times_of(self.prepare)
        return self.estimates.courses(waves, times, np.flatnonzero(self.prepare.observed), like)

    def noise_at(self, frequency: float) -> FloatArray:
        """The spectrum of each factor's noise, at a frequency in cycles per step."""
        at = np.array([frequency * self.sampling.step])
        fit, series = self.fit, range(len(self.mixing))
        return (
            np.ravel([fit.model.spectrum(fit.record, d, at, [noise_of(fit)]) for d in series])
            + 1e-30
        )

    def clearest_factor(self, courses: FloatArray, frequency: float) -> int:
        return int(np.argmax(courses.var(axis=1) / self.noise_at(frequency)))

    def at_other_times(self, values: FloatArray, context: Context) -> "RecordModel":
        """The model of one series at other times, without its oscillations. Nothing is sought."""
        prepare, model, size = context.prepare, self.fit.model, self.mixing[0, 0]
        factor = anomalies(values[None], prepare.polynomials(prepare.degree)) / size
        record = replace(Record.of(factor, prepare, context.step, context.errors), deviation=size)
        plain = model.changed(remove=[term for term in model.of(Oscillation) if not term.known])
        return _with_columns(replace(self, fit=refined(Fit(record, plain)), prepare=prepare))

    def with_clear_oscillations(self) -> Self:
        return self.with_fit(without_unclear(self.fit, Oscillation))

    def with_fit(self, fit: Fit) -> Self:
        return replace(self, fit=fit)


def model_of(
    values: FloatArray,
    missing: BoolArray,
    context: Context,
    dither_seed: int = 0,
    progress: bool | None = False,
) -> RecordModel:
    """`missing` marks what a channel lacks while others have a value, and holds drawn noise.

    Channels are fitted again once their waves are known. The factors are then those of the noise
    alone, and no wave stops at a gap, where it would seem to wander.
    """
    model = _fitted(
        values, np.atleast_2d(prepared(values, context)), context, dither_seed, progress
    )
    for _ in range(0 if len(model.mixing) == 1 else 2 if missing.any() else 1):
        if model.estimates.known.all():
            break
        lines, noise = _split(values, missing, model)
        trace = np.nanstd(lines, axis=1, keepdims=True) * dither(*noise.shape)
        model = _fitted(lines + noise, context.prepare(noise + trace), context)
    return model


def _fitted(
    values: FloatArray,
    noise: FloatArray,
    context: Context,
    dither_seed: int = 0,
    progress: bool | None = False,
) -> RecordModel:
    """The factors are those of `noise`, which is prepared."""
    prepare, table = context.prepare, np.atleast_2d(values)
    # Unmixing channels that follow one another would put peaks into their factors' spectra.
    lagging = factor_coupling_p_value(noise) < _COUPLED
    unmix = np.eye(len(noise)) if lagging else unmixing(noise)[0]
    unmix = unmix / (unmix @ prepare(table)).std(axis=1, keepdims=True)
    table = np.where(prepare.observed, table, np.nan)
    polynomials, mixing = prepare.polynomials(prepare.degree), np.linalg.inv(unmix)
    factors = unmix @ anomalies(table, polynomials)
    record = Record.of(factors, prepare, context.step, context.errors, dither_seed=dither_seed)
    deviation = float(mixing[0, 0]) if len(table) == 1 else np.nan
    labels = None if context.labels is None else context.labels[np.flatnonzero(prepare.observed)]
    record = replace(
        record, dependent=lagging, deviation=deviation, labels=labels, threads=context.threads
    )
    low, high = np.multiply(context.searched or (0, np.inf), record.sampling.step).tolist()
    record = replace(record, unit=context.unit, units=context.units, band=(low, high))
    record = replace(record, reach=context.reach, tied=tied_share(table[:, prepare.observed]))
    names = " or ".join(
        repr(x.name) for x in context.terms if not isinstance(x, GivenStep | Covariate)
    )
    with blame(f"The term {names}") if names else nullcontext():
        fit = best_fit(
            record, [Trend(prepare.degree), GroupMeans(), *kinds_for(context)], progress=progress
        )
    if context.named and (found := [x for x in further_terms(fit.model) if not x.required]):
        ranges = [
            (low * record.sampling.step, high * record.sampling.step) for low, high in context.named
        ]
        fit = improved(beside_names(fit, ranges, found), OSCILLATIONS)
    # The shapes of the further terms are now fixed, so their sizes need no prior.
    if flat := {term: replace(term, flat=True) for term in further_terms(fit.model)}:
        fit = refined(fit.with_model(fit.model.swapped(flat)))
        _require_distinct(fit)
    if len(record.times) > LONG_RECORD:
        fit = fit.with_model(fit.model)  # It is rid of the large tables that the search has left.
    removed = coefficients(table, polynomials)
    return _with_columns(RecordModel(fit, mixing, prepare, values.shape, removed))


def further_terms(model: Model) -> list[Term]:
    """The model's terms of the mean beside the trend and the oscillations."""
    return [
        term for term in model.mean_terms if not isinstance(term, Trend | GroupMeans | Oscillation)
    ]


def _require_distinct(fit: Fit) -> None:
    """Refuse a user's term that only repeats the trend, the known cycles or the terms before it."""
    before: list[Term] = [
        x for x in fit.model.terms if isinstance(x, Trend | GroupMeans | KnownCycle)
    ]
    for term in (term for term in further_terms(fit.model) if term.required):
        others = np.concatenate([fit.design.columns[fit.places[x]] for x in before])
        if variance_inflation(fit.design.columns[fit.places[term]], others) > _REPEATED:
            what = (
                f"covariate {term.label!r}"
                if isinstance(term, Covariate)
                else f"term {term.name!r}"
            )
            raise InputError(
                f"The {what} repeats the trend, the known cycles, or other covariates or terms, "
                "so its own effect cannot be told. Leave it out, or one of those."
            )
        before.append(term)


def _with_columns(model: RecordModel) -> RecordModel:
    """The model whose preparation takes its further terms out of the record and the surrogates."""
    fit, observed = model.fit, model.prepare.observed
    if not (places := [fit.places[term] for term in model.further_terms]):
        return model
    recorded = np.concatenate([fit.design.columns[place] for place in places])
    columns = np.zeros((len(recorded), len(observed)))
    columns[:, observed] = recorded / (np.abs(recorded).max(axis=1, keepdims=True) + 1e-300)
    return replace(model, prepare=model.prepare.with_columns(columns))


def _split(
    values: FloatArray, missing: BoolArray, model: RecordModel
) -> tuple[FloatArray, FloatArray]:
    """Sinusoids fitted to each channel's own values; and the rest, with new noise in its gaps."""
    prepare, estimates = model.prepare, model.estimates
    strong = [group.lead for group in model.groups if not estimates.known[group.lead]]
    waves = np.concatenate(prepare.cycles(estimates.frequency[strong] / model.sampling.step))
    seen = np.where(missing | ~prepare.observed, np.nan, values)
    weights = coefficients(seen, np.concatenate([waves, prepare.design()]))
    lines = np.nan_to_num(weights[:, : len(waves)]) @ waves
    return lines, without_own_gaps(seen - lines, prepare, Streams(0))
