"""Maximise the likelihood of a model whose parts are given."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from mcssa_framework._base.types import FloatArray
from mcssa_framework._numerics.model.likelihood import Fit, Regression, covariance_of
from mcssa_framework._numerics.model.noise import Noise
from mcssa_framework._numerics.model.parameters import Parameter, covariance_parameters
from mcssa_framework._numerics.model.parts import Line, Model, Record
from mcssa_framework._numerics.model.sampling import Sampling, folded
from mcssa_framework._numerics.model.scan import FEWEST_CYCLES, LOWEST_QUALITY

CONVERGED = 0.1
"""A round that gains less is the last. Estimates are then within a third of an error."""

_MOST_ROUNDS = 40
_SLOWEST_LINE = 0.75  # In cycles a record. Such a line is no row, but it would bend the noise.
_NARROWEST = 1e-3  # In Fourier bins.
_MOST_FREE = 8  # Members that are integrated out while the covariance moves. Others are held.
_NUDGE = 1e-4  # For derivatives by finite differences.


def refined(fit: Fit, to_beat: float = np.inf, moving: Collection[int] | None = None) -> Fit:
    """Take turns at the lines, the noise and the resonances, or those of them that are `moving`.

    A fit that is not going to reach the deviance `to_beat` is given up.
    """
    for _ in range(_MOST_ROUNDS):
        before = fit.deviance
        fit = covariance_step(noise_step(line_step(fit)), moving)
        if before - fit.deviance < max(CONVERGED, (fit.deviance - to_beat) / 4):
            break
    return fit


def _first_better(fit: Fit, models: Iterator[Model]) -> Fit:
    """The first of `models` that is better than the fit's own."""
    for model in models:
        with suppress(np.linalg.LinAlgError):
            if (trial := fit.with_model(model)).deviance < fit.deviance:
                return trial
    return fit


def tying(model: Model) -> FloatArray:
    """The derivative of each member's frequency by that of each line that is free."""
    matrix = np.zeros((len(model.members), len(model.lines)))
    for k, (line, place) in enumerate(zip(model.lines, model.places(), strict=True)):
        matrix[place, k] = 0 if line.known else line.multiples
    return matrix


def frequency_covariance(fit: Fit) -> FloatArray:
    """Of the lines' frequencies. None is less well known than to a Fourier bin."""
    tie, span = tying(fit.model), fit.record.sampling.span
    information = tie.T @ fit.frequency_scores.information @ tie
    return np.asarray(np.linalg.inv(information + np.diag(span**2 + 1e-12 * np.diag(information))))


def line_step(fit: Fit) -> Fit:
    """A step of Gauss and Newton for the frequencies, and of MacKay for the prior variances."""
    model, span = fit.model, fit.record.sampling.span
    if not model.lines:
        return fit
    prior = model.line_variances
    determined = np.maximum(2 - fit.amplitude_variances / prior, 1e-6)
    variance = np.maximum(np.abs(fit.amplitudes) ** 2 / determined, 1e-30)
    shift = np.zeros(len(model.lines))
    if not all(line.known for line in model.lines):
        shift = frequency_covariance(fit) @ tying(model).T @ fit.frequency_scores.score

    def moved(share: float) -> Iterator[Line]:
        for line, place, step in zip(model.lines, model.places(), share * shift, strict=True):
            step = np.clip(step, -0.3 / span, 0.3 / span)
            frequency = (
                line.frequency
                if line.known
                else np.clip(
                    line.frequency + step, _SLOWEST_LINE / span, fit.record.sampling.highest
                )
            )
            yield replace(line, frequency=float(frequency), variance=variance[:, place])

    return _first_better(fit, (replace(model, lines=tuple(moved(share))) for share in (1, 0.3, 0)))


def noise_step(fit: Fit) -> Fit:
    """Whittle's likelihood chooses the shapes and their amounts, and the exact one accepts them."""
    noises = fit.model.noises
    best = [whittle.fit(fit.band_power(d)).amounts for d, whittle in enumerate(fit.whittles)]
    outliers = fit.model.outliers
    if outliers is not None:  # The square of what the fit puts down to each.
        outliers = (outliers * [own.covariance.weigh(own.white) for own in fit.series]) ** 2

    def towards(share: float) -> Model:
        return replace(
            fit.model,
            outliers=outliers,
            noises=tuple(
                Noise(noise.family, share * new + (1 - share) * noise.amounts)
                if new.any()
                else noise
                for noise, new in zip(noises, best, strict=True)
            ),
        )

    return _first_better(fit, map(towards, (1, 0.4)))


def _within_bounds(model: Model, sampling: Sampling) -> Model:
    peaks, span, highest = [], sampling.span, sampling.highest
    for peak in model.resonances:
        centre = (
            peak.frequency
            if peak.known
            else float(np.clip(peak.frequency, FEWEST_CYCLES / span, highest - 0.25 / span))
        )
        widest = min(centre / (2 * LOWEST_QUALITY), highest - centre + 1 / span)
        half = float(np.clip(peak.half_width, _NARROWEST / span, widest))
        peaks.append(replace(peak, frequency=centre, half_width=half))
    return replace(model, resonances=tuple(peaks))


def with_few_lines(fit: Fit) -> Fit:
    """The fit to the record less its many lines. Those nearest to a resonance or to 0 stay."""
    model, record = fit.model, fit.record
    if len(model.members) <= _MOST_FREE:
        return fit
    centres = np.array([0, *(peak.frequency for peak in model.resonances)])
    order = np.argsort(np.abs(folded(model.members)[:, None] - centres).min(axis=1), kind="stable")
    free, held = order[:_MOST_FREE], order[_MOST_FREE:]
    variance = model.line_variances
    values = record.values - (fit.amplitudes[:, held] @ fit.waves[held]).real
    lines = tuple(Line(float(model.members[k]), variance[:, [k]]) for k in free)
    return Fit(replace(record, values=values), replace(model, lines=lines))


def score_and_information(fit: Fit, parameters: list[Parameter]) -> tuple[FloatArray, FloatArray]:
    """Those of the log-likelihood, from how the whitened residuals and their deviations move."""
    record: Record = fit.record
    score, information = np.zeros(len(parameters)), np.zeros((len(parameters),) * 2)
    variances = fit.model.line_variances
    for d, base in enumerate(fit.series):
        own, slopes = [k for k, each in enumerate(parameters) if each.series in (d, None)], []
        for k in own:
            covariance = covariance_of(record, parameters[k].moved(fit.model, _NUDGE), d)
            near = Regression(covariance, record.values[d], fit.design, np.repeat(variances[d], 2))
            score[k] += (base.deviance - near.deviance) / (2 * _NUDGE)
            spread = near.covariance.log_deviations - base.covariance.log_deviations
            slopes.append(np.append(near.errors - base.errors, spread - spread.mean()) / _NUDGE)
        information[np.ix_(own, own)] += np.inner(slopes, slopes)
    return score, information


def covariance_step(fit: Fit, moving: Collection[int] | None) -> Fit:
    """A damped step of Fisher scoring for the resonances and the noise's amounts together."""
    if not (parameters := covariance_parameters(fit, moving)):
        return fit
    few = with_few_lines(fit)
    score, information = score_and_information(few, parameters)

    def stepped(damping: float) -> Model:
        # The constant keeps what the record hardly determines from running off.
        ridge = damping * np.diag(information) + 0.05 + 10 * damping
        steps = np.linalg.solve(information + np.diag(ridge), score)
        model = few.model
        for parameter, step in zip(
            parameters, steps / max(np.abs(steps).max() / 2, 1), strict=True
        ):
            model = parameter.moved(model, step)
        return replace(_within_bounds(model, fit.record.sampling), lines=fit.model.lines)

    return _first_better(fit, map(stepped, (1e-4, 0.1, 1, 10)))
