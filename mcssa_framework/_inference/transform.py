"""Whether a positive record is better modelled as it is, or by its logarithm."""

from dataclasses import replace

import numpy as np

from mcssa_framework._components.protocols import Context
from mcssa_framework._inference.record_model import RecordModel, model_of
from mcssa_framework._model.fit import Fit
from mcssa_framework._model.record import Record
from mcssa_framework._model.refine import refined
from mcssa_framework._model.terms.logarithm import PENALTY, Logarithm
from mcssa_framework._model.terms.oscillation import entry_penalty
from mcssa_framework._numerics.anomalies import anomalies
from mcssa_framework._series import RegularSeries

_RICH = 10  # Oscillations, or other terms that pay as much.
_PROMISING = 0.5  # The share of the penalty that a rough comparison must promise.
# Shares of the variance of the values, their differences and their innovations. The shape of a
# cycle can move them so much.
_UNSURE = (0.05, 0.05, 0.01)


def transformed(series: RegularSeries, logarithm: Logarithm | None) -> RegularSeries:
    """The series that a model is of, with its errors."""
    if logarithm is None:
        return series
    errors = None if series.errors is None else series.errors * logarithm.level / series.values
    return replace(series, values=logarithm(series.values), errors=errors)


def better_in_logarithms(
    series: RegularSeries, context: Context, plain: RecordModel
) -> RecordModel | None:
    """The model of the logarithm, if it has the lower penalised deviance.

    A second search is worth its time only if the variation grows with the record's level. Where it
    would be long, the logarithm must also suit the terms that were found without it.
    """
    if Logarithm.name in context.without or np.nanmin(series.values) <= 0:
        return None
    logarithm = Logarithm.of(series.values)
    if _promise(series, logarithm, plain) < _PROMISING * PENALTY:
        return None
    logs = transformed(series, logarithm)
    is_rich = plain.fit.penalty > _RICH * entry_penalty(plain.fit.record)
    if is_rich and not _suits_the_same_terms(logs, plain):
        return None
    context = replace(context, errors=logs.errors)
    model = model_of(logs.values, np.zeros((1, context.n), bool), context)
    if _criterion(model) + PENALTY >= _criterion(plain):
        return None
    return model.with_fit(model.fit.with_model(model.fit.model.changed([logarithm])))


def _promise(series: RegularSeries, logarithm: Logarithm, plain: RecordModel) -> float:
    """The most that the logarithm gains as white noise, a random walk, or the innovations."""
    seen, (fitted,) = plain.prepare.observed, plain.fit.series
    both = np.array([series.values, logarithm(series.values)])
    innovations = fitted.white * np.exp(fitted.covariance.log_deviations)
    level = (
        np.sqrt(both[0, seen] * np.append(both[0, seen][0], both[0, seen][:-1])) / logarithm.level
    )
    pairs = plain.prepare(both)[:, seen], np.diff(both[:, seen]), [innovations, innovations / level]
    gains = np.log([np.var(one) / np.var(other) for one, other in pairs]) - _UNSURE
    return float(seen.sum() * gains.max())


def _suits_the_same_terms(logs: RegularSeries, plain: RecordModel) -> bool:
    """Whether the logarithm's deviance is higher by no more than chance could have given them.

    That is taken as half of their penalties.
    """
    fit, prepare = plain.fit, plain.prepare
    values = np.where(prepare.observed, logs.values, np.nan)[None] / plain.mixing[0, 0]
    values = anomalies(values, prepare.polynomials(prepare.degree))
    of_logs = Record.of(values, prepare, errors=logs.errors, sampling=plain.sampling)
    record = replace(fit.record, values=of_logs.values, errors=of_logs.errors)
    to_beat = fit.deviance + fit.penalty / 2 + PENALTY
    return refined(Fit(record, fit.model), to_beat).deviance < to_beat


def _criterion(model: RecordModel) -> float:
    """The penalised deviance in the record's own units, with a normal prior for every step."""
    found = {term: replace(term, flat=False) for term in model.further_terms if not term.required}
    fit = model.fit.with_model(model.fit.model.swapped(found))
    return float(fit.penalised_deviance + 2 * fit.series[0].free * np.log(abs(model.mixing[0, 0])))
