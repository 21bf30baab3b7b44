"""Noise whose spectrum has no peak. Every model has one such term."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, Self

import numpy as np

from mcssa_framework._base.types import FloatArray
from mcssa_framework._model.approximation import Refittable, band_power, whittles
from mcssa_framework._model.family import Family, shapes_of
from mcssa_framework._model.fit import Fit
from mcssa_framework._model.kernels import Kernel
from mcssa_framework._model.penalties import MARGIN, PARAMETER, frequency_penalty
from mcssa_framework._model.record import Record
from mcssa_framework._model.red_noises import has_few_cells, red_noises
from mcssa_framework._model.refine import NEGLIGIBLE
from mcssa_framework._model.sampling import SHORT, VERY_SHORT
from mcssa_framework._model.term import Parameter, Proposal, Term
from mcssa_framework._model.terms.groups import GroupNoise

RISING = 2 * PARAMETER
"""The penalty of a noise that rises with the frequency."""


@dataclass(frozen=True)
class Noise(Refittable):
    """A sum of shapes that all fall or all rise, as `Family` describes it for each series."""

    name: ClassVar[str] = "noise"
    required: ClassVar[bool] = True

    amounts: tuple[FloatArray, ...] = ()
    rising: tuple[bool, ...] = ()
    span: float = 1.0
    """The length of the record that the shapes were chosen for."""
    red: bool = False
    """Whether it is red or white, as that of a short record is unless it clearly needs more."""

    def start(self, record: Record) -> list[Term]:
        white = np.eye(1, len(shapes_of(record.span, False).kernels) + 1, 1).ravel()
        count, is_short = record.n_series, record.sampling.n_times <= SHORT
        return [Noise((white,) * count, (False,) * count, record.span, is_short)]

    def propose(self, fit: Fit) -> Iterator[Proposal]:
        """The noise rises where it fell, or falls where it rose; or red noise may be steeper.

        Only a grid can show a rise.
        """
        sampling = fit.record.sampling

        def others(series: int, family: Family) -> Iterator[Family]:
            yield from [replace(family, red=False)] if family.red else []
            if sampling.on_grid:
                yield replace(family, rising=not family.rising, red=False)

        if sampling.n_times > VERY_SHORT and (sampling.on_grid or noise_of(fit).red):
            families, noise, promise = in_best_families(fit, others, partial(_penalty, fit.record))
            if families:
                yield Proposal((noise,), (noise_of(fit),), promise)

    def penalty(self, fit: Fit) -> float:
        return sum(_penalty(fit.record, self.family(fit, d)) for d in range(len(self.rising)))

    def family(self, fit: Fit, series: int) -> Family:
        return Family(self.span, self.rising[series], fit.model.filter(series), self.red)

    def kernel(self, record: Record, series: int) -> Kernel:
        return shapes_of(self.span, self.rising[series]).total(self.amounts[series][1:])

    def variance(self, record: Record, series: int) -> float:
        return float(self.amounts[series][0])

    def scaled(self, factors: FloatArray) -> Self:
        return replace(self, amounts=tuple(map(np.multiply, self.amounts, factors)))

    def with_amounts(self, amounts: Sequence[FloatArray]) -> Self:
        """The noise with these amounts, except in a series in which they are all 0."""
        pairs = zip(amounts, self.amounts, strict=True)
        return replace(self, amounts=tuple(new if new.any() else old for new, old in pairs))

    def with_more(self, series: int, index: int, extra: float) -> Self:
        """The noise with `extra` added to one of the amounts of one series."""
        amounts = [each.copy() for each in self.amounts]
        amounts[series][index] += extra
        return replace(self, amounts=tuple(amounts))

    def parameters(self, fit: Fit) -> Iterator[Parameter]:
        """The logarithm of each amount that is not 0."""
        for series, amounts in enumerate(self.amounts):
            for index in np.flatnonzero(amounts).tolist():
                yield Parameter("amount", partial(_grown, series, index), series)

    @classmethod
    def steps(cls, fit: Fit) -> Iterator[Mapping[Term, Term]]:
        """Whittle's likelihood chooses the shapes and their amounts, and the exact one judges."""
        noise, best, promise = noise_of(fit), [], 0.0
        if is_on_the_grid_of_red_noises(fit):
            best = [_best_red(fit, series) for series in range(len(fit.series))]
            if np.abs(np.subtract(best, noise.amounts)).max() > 1e-12 * np.max(best):
                yield {noise: noise.with_amounts(best)}
            return
        for series, whittle in enumerate(whittles(fit)):
            found = whittle.sparing_fit(power := band_power(fit, series))
            best.append(found.amounts)
            promise += whittle.deviance(noise.amounts[series], power) - found.deviance
        whole = noise.with_amounts(best)
        for share in (1, 0.4) if promise >= NEGLIGIBLE else ():
            pairs = zip(whole.amounts, noise.amounts, strict=True)
            yield {
                noise: noise.with_amounts([share * new + (1 - share) * old for new, old in pairs])
            }


def _penalty(record: Record, family: Family) -> float:
    """In a short record, other shapes than red could take a line's place, and so pay as it does."""
    count = record.sampling.n_times
    flexibility = frequency_penalty(count) + PARAMETER if count <= SHORT and not family.red else 0
    return max(flexibility, RISING * family.rising)


def is_on_the_grid_of_red_noises(fit: Fit) -> bool:
    """Whether `RedNoises` can stand for the fit's noise."""
    plain = not any(term.half_width or term.gives("filter") for term in fit.model.covariance_terms)
    return noise_of(fit).red and plain and has_few_cells(fit)


def _best_red(fit: Fit, series: int) -> FloatArray:
    """The amounts of the white and the red noise that have the highest exact likelihood."""
    noise, shares = noise_of(fit), tuple(x.common_share for x in fit.model.of(GroupNoise))
    knee, ratio = red_noises(fit, series, noise, shares or (1.0,)).best(fit.record.values[series])
    amounts = np.zeros(len(noise.amounts[series]))
    amounts[[1, 2 + knee]] = noise.amounts[series].sum() * np.array([1, ratio]) / (1 + ratio)
    return amounts


def _grown(series: int, index: int, noise: Noise, step: float) -> Noise:
    return noise.with_more(series, index, noise.amounts[series][index] * np.expm1(step))


def noise_of(fit: Fit) -> Noise:
    """The noise of the fit's model."""
    return fit.model.of(Noise)[0]


def in_best_families(
    fit: Fit,
    candidates: Callable[[int, Family], Iterable[Family]],
    penalty: Callable[[Family], float],
) -> tuple[dict[int, Family], Noise, float]:
    """The best of each series' `candidates`, where it may beat that series' present family.

    Also returns the noise as Whittle's likelihood fits it in those families, and its promise.
    """
    noise, families, promise = noise_of(fit), {}, 0.0
    amounts, rising = list(noise.amounts), list(noise.rising)
    for series, whittle in enumerate(whittles(fit)):
        present = noise.family(fit, series)
        tried = [present, *candidates(series, present)]
        if (ripples := max(x.filter.length if x.filter else 1 for x in tried)) > 1:
            whittle = replace(whittle, ripples=ripples)
        power = whittle.sums(whittle.power(fit.series[series].weighed))
        fits = {family: whittle.fit(power, family) for family in tried}
        scores = {family: found.deviance + penalty(family) for family, found in fits.items()}
        to_beat = scores.pop(present)
        best = min(scores, key=scores.__getitem__, default=None)
        if best and scores[best] < to_beat + MARGIN / len(amounts) and fits[best].amounts.any():
            families[series], promise = best, promise + to_beat - scores[best]
            amounts[series], rising[series] = fits[best].amounts, best.rising
    red = noise.red and all(family.red for family in families.values())
    return families, Noise(tuple(amounts), tuple(rising), noise.span, red), promise
