"""A record with some of its oscillations brought down to the noise, so that they leave no hole."""

from collections.abc import Collection
from typing import Any

import numpy as np

from mcssa_framework._base.types import BoolArray, FloatArray
from mcssa_framework._model.fit import Fit, per_fit
from mcssa_framework._model.terms.line import Line
from mcssa_framework._model.terms.resonance import Resonance
from mcssa_framework._model.terms.sinusoids import members_of


def _excess(fit: Fit, rows: Any, *, unshrunk: bool = False) -> FloatArray:
    """By series, the share of these columns that goes. As much stays as noise would put there.

    The prior has left some of the wave in the residuals. If `unshrunk`, that part counts too.
    """
    shares = []
    for series in fit.series:
        columns, growth = series.columns[rows], 1.0
        if unshrunk:
            growth += series.precision[rows].sum() / (np.sum(columns**2) + 1e-280)
        wave = growth * series.coefficients[rows] @ columns
        shares.append(growth * (1 - max(wave @ wave / max(len(columns), 1), 1) ** -0.5))
    return np.array(shares)


@per_fit
def _excess_of_members(fit: Fit) -> FloatArray:
    """By series and member. What a family's many members left behind would add up to a cycle."""
    members = members_of(fit)
    in_family = [len(line.multiples) > 1 for line in members.lines for _ in line.multiples]
    shares = [
        _excess(fit, rows, unshrunk=many)
        for rows, many in zip(members.rows, in_family, strict=True)
    ]
    return np.reshape(shares, (-1, fit.record.n_series)).T


@per_fit
def _information(fit: Fit) -> list[FloatArray]:
    """By series, the posterior precision of the coefficients."""
    return [x.columns @ x.columns.T + np.diag(x.precision) for x in fit.series]


def _proven_share(fit: Fit, d: int, kept: BoolArray, gone: BoolArray) -> float:
    """The share of the `kept` columns' wave that has, alone, the log ratio that it has in the fit.

    The columns that are `gone` could have explained some of that wave, and they took degrees of
    freedom from the noise. Among a few dozen values, both make a chance line seem much stronger.
    """
    series, information = fit.series[d], _information(fit)[d]
    coefficients = series.coefficients * kept
    scores = information @ coefficients - series.precision * coefficients

    def energy_beside(others: BoolArray) -> float:
        explained = np.linalg.solve(information[np.ix_(others, others)], scores[others])
        return max(float(coefficients @ scores - explained @ scores[others]), 1e-12)

    free = max(series.free - np.sum(1 - (series.precision * series.variances)[gone]), 1)
    log_ratio = free * np.log1p(energy_beside(~kept) / free)
    alone = series.free * np.expm1(log_ratio / series.free)
    return min(float(np.sqrt(alone / energy_beside(~kept & ~gone))), 1.0)


def keeping(fit: Fit, waves: Collection[int], *, for_test: bool = False) -> FloatArray:
    """The record's values with these waves, numbered as in `Estimates`, and without the others.

    Known cycles and the terms that are no oscillations always stay. A resonance goes by whitening
    with it and colouring without it. The lines that stay pass through that too, so that they stand
    out from the noise no more than they did before. `for_test`, they are also shrunk to what they
    prove beside the lines that go.
    """
    members, model, searched = members_of(fit), fit.model, fit.model.of(Line)
    count = len(members.frequency)
    gone = np.array([line in searched for line in members.lines for _ in line.multiples], bool)
    gone[[k for k in waves if k < count]] = False
    weights = np.zeros((fit.record.n_series, len(fit.design.columns)))
    weights[:, members.rows] = (_excess_of_members(fit) * gone)[..., None]
    goes, stays = np.zeros((2, len(fit.design.columns)), bool)
    goes[members.rows[gone]] = True
    for line, place in zip(members.lines, members.places, strict=True):
        stop = fit.places[line].stop - members.departures[place].size
        changes = slice(members.rows[place.stop - 1, 1] + 1, stop)
        if line.changes and gone[place.start]:
            weights[:, changes] = _excess(fit, changes)[:, None]
        goes[changes], stays[fit.places[line]] = gone[place.start], line in searched
    # Of groups, the known cycles go too, since a test removes them only as far as all are alike.
    known = [line not in searched for line in members.lines for _ in line.multiples]
    every = np.hstack([members.rows, members.departures])
    for rows in every[gone | known] if members.departures.size else ():
        weights[:, rows], goes[rows] = _excess(fit, rows)[:, None], True
    if for_test and goes.any() and (stays := stays & ~goes).any():
        for d in range(fit.record.n_series):
            weights[d, stays] = 1 - _proven_share(fit, d, stays, goes)
    weights *= [series.coefficients for series in fit.series]
    values = fit.record.values - weights @ fit.design.columns
    if peaks := [x for k, x in enumerate(model.of(Resonance), count) if k not in waves]:
        rests = values - fit.mean(term for term in model.mean_terms if term not in searched)
        for d, (series, rest) in enumerate(zip(fit.series, rests, strict=True)):
            without = model.changed(remove=peaks).covariance(fit.record, d)
            values[d] += without.colour(series.covariance.whiten(rest)) - rest
    return np.asarray(values)
