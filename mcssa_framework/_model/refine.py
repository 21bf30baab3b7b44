"""Maximise the likelihood of a model whose terms are given."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import NamedTuple

import numpy as np

from mcssa_framework._base.types import FloatArray
from mcssa_framework._model.approximation import band_power, whittles
from mcssa_framework._model.fit import Fit
from mcssa_framework._model.model import Model
from mcssa_framework._model.regression import Regression
from mcssa_framework._model.resonance_grid import BROAD
from mcssa_framework._model.sampling import folded
from mcssa_framework._model.term import Parameter, Term

CONVERGED = 0.1
"""A round that lowers the deviance by less is the last. That is a third of a standard error."""
NEGLIGIBLE = CONVERGED / 5
"""A step that promises less is not taken."""
_MOST_ROUNDS = 40
_MOST_FREE = 16  # Columns of peaks that are integrated out while the covariance moves.
_RESOLVED = 8.0  # In Fourier bins. So wide a half width spans enough of Whittle's bands.
_ALIKE = 0.5  # The deviation in time of the logarithm of a ratio of two scales.
_NUDGE = 1e-4  # For derivatives by finite differences.


class Direction(NamedTuple):
    """A parameter of the term at this `index` among the model's covariance terms."""

    index_: int
    parameter: Parameter

    def moved(self, model: Model, step: float) -> Model:
        term = model.covariance_terms[self.index_]
        return model.swapped({term: self.parameter.moved(term, step)})


def refined(
    fit: Fit, to_beat: float = np.inf, held: Collection[int] = (), most_penalty: float = 0.0
) -> Fit:
    """The fit after rounds of each class's own steps and of Fisher scoring.

    Scoring leaves alone the covariance terms whose indices are `held`. A fit that is not going to
    reach the deviance `to_beat` is given up. Its penalty counts too, up to `most_penalty`.
    """
    to_beat -= min(fit.penalty, most_penalty) if most_penalty else 0
    # Subclasses share their parent's steps. The mean goes first, since it moves the noise most.
    ordered = (*fit.model.mean_terms, *fit.model.covariance_terms)
    steps = {term.steps.__func__: term.steps for term in ordered}  # type: ignore[attr-defined]
    for _ in range(_MOST_ROUNDS):
        before = fit.deviance
        for step in steps.values():
            fit = first_better(fit, map(fit.model.swapped, step(fit)))
        fit = _scoring_step(fit, held)
        if before - fit.deviance < max(CONVERGED, (fit.deviance - to_beat) / 4):
            break
    return fit


def first_better(fit: Fit, models: Iterable[Model]) -> Fit:
    """The fit of the first of the `models` that has a lower deviance; or else the same fit."""
    for model in models:
        with suppress(np.linalg.LinAlgError):
            if (trial := fit.with_model(model)).deviance < fit.deviance:
                return trial
            del trial  # That of a long record is large.
    return fit


def far_terms(fit: Fit, frequencies: Sequence[float], n_columns: int) -> list[Term]:
    """The peaks of the mean, except for those nearest to the frequencies, up to so many columns."""
    peaks = [term for term in fit.model.mean_terms if len(term.frequencies)]
    sizes = np.array([fit.places[term].stop - fit.places[term].start for term in peaks])
    if sizes.sum() <= n_columns:
        return []
    centres = folded(np.array(frequencies))
    order = np.argsort([np.abs(folded(x.frequencies)[:, None] - centres).min() for x in peaks])
    return [peaks[k] for k in order[np.cumsum(sizes[order]) > n_columns]]


def holding(fit: Fit, terms: Sequence[Term]) -> Fit:
    """The fit of the other terms to the record less the fitted mean of these, which is faster."""
    if not terms:
        return fit
    record = replace(fit.record, values=fit.record.values - fit.mean(terms))
    return Fit(record, fit.model.changed(remove=terms), fit)


def with_few_columns(fit: Fit) -> Fit:
    """The fit while `holding` the peaks of the mean that tell little about the covariance."""
    centres = [centre for term in fit.model.covariance_terms for centre in term.frequencies]
    return holding(fit, far_terms(fit, [0, *centres], _MOST_FREE))


def directions(fit: Fit, indices: Iterable[int]) -> list[Direction]:
    """All parameters of the covariance terms at these indices."""
    terms = fit.model.covariance_terms
    return [Direction(k, parameter) for k in indices for parameter in terms[k].parameters(fit)]


def score_and_information(
    fit: Fit, along: list[Direction], *, rough: bool = False
) -> tuple[FloatArray, FloatArray]:
    """The log-likelihood's score and Fisher's information along these directions.

    Whittle's likelihood is much faster than the exact one, and serves where it is as good: for the
    broad features of a complete record's spectrum. If a `rough` answer will do, it serves for any
    kernel that is not narrow. The other directions then count as independent of those.
    """
    terms, span = fit.model.covariance_terms, fit.record.span
    narrowest = (1 if rough else _RESOLVED) / span
    spectral = np.array(
        [terms[k].gives("kernel") and not 0 < terms[k].half_width < narrowest for k, _ in along]
    )
    spectral &= [not terms[k].gives("envelope") for k, _ in along]
    # Whittle's likelihood gives the peaks the noise's scale, which will do if theirs is about that.
    noise, peaks = (
        fit.model.scale(fit.record, 0, fit.record.times, peaks=x) for x in (False, True)
    )
    if np.std(np.log(peaks / noise)) > _ALIKE:
        spectral &= [not terms[k].half_width for k, _ in along]
    score, information = np.zeros(len(along)), np.zeros((len(along),) * 2)
    for d, series in enumerate(fit.series):
        mine = np.array([parameter.series in (d, None) for _, parameter in along])
        usable = not fit.record.sampling.sparse if rough else series.covariance.toeplitz
        fast = spectral & usable & (rough or spectral.all())
        for chosen, changes in ((mine & fast, _spectral_changes), (mine & ~fast, _exact_changes)):
            if chosen.any():
                falls, slopes = changes(fit, d, list(compress(along, chosen)))
                score[chosen] += falls / (2 * _NUDGE)
                information[np.ix_(chosen, chosen)] += np.inner(slopes, slopes) / _NUDGE**2
    for k, (index, parameter) in enumerate(along):
        if middle := terms[index].prior_deviance():
            low, high = (parameter.moved(terms[index], x).prior_deviance() for x in (-1, 1))
            score[k] -= (high - low) / 4
            information[k, k] += (high + low) / 2 - middle
    return score, information


def _exact_changes(fit: Fit, d: int, along: list[Direction]) -> tuple[FloatArray, FloatArray]:
    """Each nudge's fall of deviance in series d, and how it moves the residuals and deviations."""
    record, base = fit.record, fit.series[d]
    deviations = base.covariance.log_deviations

    def changes(direction: Direction) -> tuple[float, FloatArray]:
        covariance = direction.moved(fit.model, _NUDGE).covariance(record, d)
        near = Regression(covariance, record.values[d], fit.design, base.precision)
        spread = near.covariance.log_deviations - deviations
        slopes = np.append(near.errors - base.errors, spread - spread.mean())
        return base.deviance - near.deviance, slopes

    falls, slopes = zip(*record.map(changes, along), strict=True)
    return np.array(falls), np.array(slopes)


def _spectral_changes(fit: Fit, d: int, along: list[Direction]) -> tuple[FloatArray, FloatArray]:
    """The answer of `_exact_changes`, from the logarithm of the spectrum in Whittle's bands."""
    whittle, record, model = whittles(fit)[d], fit.record, fit.model
    weight, spectrum = whittle.band_weight, partial(model.spectrum, record, d, whittle.centres)
    terms = [model.covariance_terms[k] for k, _ in along]
    before = {term: spectrum([term]) for term in set(terms)}
    nudged = (
        parameter.moved(term, _NUDGE) for term, (_, parameter) in zip(terms, along, strict=True)
    )
    changes = np.array(
        [spectrum([new]) - before[old] for old, new in zip(terms, nudged, strict=True)]
    )
    changes /= spectrum() + 1e-300
    changes -= (changes @ weight / weight.sum())[:, None]  # The overall size is fitted.
    return changes @ band_power(fit, d), changes * np.sqrt(weight / 2)


def _scoring_step(fit: Fit, held: Collection[int]) -> Fit:
    """The fit after a damped step of Fisher scoring for the parameters of the covariance.

    A class's own steps take turns with the rest. That crawls where a broad peak competes with it or
    the values are sparse, so there its parameters join in.
    """
    free = {k: term for k, term in enumerate(fit.model.covariance_terms) if k not in held}
    coupled = fit.record.sampling.sparse or any(
        np.any(term.frequencies < 2 * BROAD * term.half_width) for term in free.values()
    )
    indices = [k for k, term in free.items() if coupled or not term.gives("steps")]
    if not directions(fit, indices):
        return fit
    few = with_few_columns(fit)
    along = directions(few, indices)
    score, information = score_and_information(few, along, rough=True)

    def damped_models() -> Iterator[Model]:
        for damping in (1e-4, 0.1, 1, 10):
            # The constant keeps what the record hardly determines from running off.
            ridge = damping * np.diag(information) + 0.05 + 10 * damping
            steps, model = np.linalg.solve(information + np.diag(ridge), score), few.model
            if steps @ score > NEGLIGIBLE:
                for direction, step in zip(
                    along, steps / max(abs(steps).max() / 2, 1), strict=True
                ):
                    model = direction.moved(model, step)
                new = (term.within_bounds(fit.record) for term in model.covariance_terms)
                yield fit.model.swapped(dict(zip(fit.model.covariance_terms, new, strict=True)))

    return first_better(fit, damped_models())
