"""A wandering oscillation: a Gaussian process whose spectrum has one peak."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import ClassVar, Self, get_args

import numpy as np

from mcssa_framework._base.types import FloatArray
from mcssa_framework._model import kernels
from mcssa_framework._model.approximation import whittles
from mcssa_framework._model.fit import Fit
from mcssa_framework._model.kernels import Form, Kernel
from mcssa_framework._model.penalties import MARGIN, PARAMETER, WIDTH
from mcssa_framework._model.record import Record
from mcssa_framework._model.resonance_grid import LOWEST_QUALITY, variance_log_ratio
from mcssa_framework._model.scan import FEWEST_CYCLES, Peak
from mcssa_framework._model.search import neighbours
from mcssa_framework._model.term import Parameter, Proposal, Term
from mcssa_framework._model.terms.oscillation import (
    Oscillation,
    are_close,
    beside_its_noise,
    entry_penalty,
    shortlisted_peaks,
)
from mcssa_framework._model.weights import USUAL

_OTHER_FORM = 2 * PARAMETER  # The penalty of another form than the oscillator's.
_FLANK = 0.05  # Of a peak's height. Further out, the noise can make up for its tails.
_NARROWEST = 1e-3  # A half width, in Fourier bins.


@dataclass(frozen=True)
class Resonance(Oscillation):
    """A damped oscillator driven by noise, or a peak of another `form` with other tails."""

    name: ClassVar[str] = "resonance"
    in_very_short_records: ClassVar[bool] = False

    width: float = 0.0
    """The half width of its peak, at half the height."""
    variances: FloatArray = field(default_factory=lambda: np.empty(0))
    """One for each series."""
    form: Form = "oscillator"

    @property
    def half_width(self) -> float:
        return self.width

    def at(self, peak: Peak) -> Self:
        """The resonance that a scan has found. It is present in every series, however faintly."""
        variances = np.maximum(peak.variance, 1e-3 * peak.variance.max() + 1e-30)
        return replace(self, frequency=peak.frequency, width=peak.half_width, variances=variances)

    def propose(self, fit: Fit) -> Iterator[Proposal]:
        for peak in shortlisted_peaks(fit):
            if peak.half_width:
                promise = peak.log_ratio - entry_penalty(fit.record) - WIDTH
                yield beside_its_noise(fit, peak, self.at(peak), promise)

    def replacements(self, fit: Fit, term: Term) -> Iterator[Proposal]:
        """A resonance in the place of one peak, of it and the nearest other, or of all near it."""
        single = [
            x
            for x in fit.model.of(Oscillation)
            if x.half_width or (len(x.frequencies) == 1 and not x.known)
        ]
        if not (isinstance(term, Oscillation) and term in single):
            return
        near = neighbours([term], single, fit.record.span)
        if not near:
            close = [x for x in single if x is not term and are_close(x.frequency, term.frequency)]
            near = sorted(close, key=lambda x: abs(x.frequency - term.frequency))[:1]
        groups = dict.fromkeys([(term, *near[:1]), (term, *near)] if near else [])
        wide = [group for group in groups if _may_merge(fit, group)]
        for group in [*wide, (term,)] if term.half_width or _may_wander(fit, term) else wide:
            for resonance in self._in_place_of(fit, group):
                yield Proposal((resonance,), group)

    def centres(self, record: Record, centre: float, half_width: float) -> list[float]:
        """Where a resonance of this kind could lie, to stand for a peak at this centre."""
        return [centre]

    def _in_place_of(self, fit: Fit, group: Sequence[Oscillation]) -> Iterator[Self]:
        """A resonance of each form, with the variance, the centre and the spread of the group."""
        span, variances = fit.record.span, np.array([term.mean_squares(fit) for term in group])
        shares = (variances.sum(axis=1) + 1e-30) / (variances.sum(axis=1) + 1e-30).sum()
        frequencies = np.array([term.frequency for term in group])
        centre = float(shares @ frequencies)
        half = float(shares @ (np.abs(frequencies - centre) + [term.half_width for term in group]))
        half = min(half or 0.05 / span, centre / (2 * LOWEST_QUALITY))
        if centre * span < FEWEST_CYCLES or centre > 0.5 - 0.25 / span:
            return
        alone = group[0] if len(group) == 1 and isinstance(group[0], Resonance) else None
        for frequency in self.centres(fit.record, centre, half):
            for form in get_args(Form):
                same = alone and (type(alone), alone.form) == (type(self), form)
                # The tails tell an oscillator from a phase walk, and only a fitted one shows them.
                if not same and (alone or form != "phase walk"):
                    width = max(half, 0.2 / span) if form == "smooth envelope" else half
                    total = variances.sum(axis=0) + 1e-30
                    yield replace(
                        self, frequency=frequency, width=width, variances=total, form=form
                    )

    def penalty(self, fit: Fit) -> float:
        return super().penalty(fit) + WIDTH + _OTHER_FORM * (self.form != "oscillator")

    def mean_squares(self, fit: Fit) -> FloatArray:
        return self.variances

    def kernel(self, record: Record, series: int) -> Kernel:
        on_grid = record.sampling.on_grid
        shape = kernels.resonance(self.frequency, self.width, self.form, on_grid=on_grid)
        return shape.scaled(self.variances[series])

    def scaled(self, factors: FloatArray) -> Self:
        return replace(self, variances=self.variances * factors)

    def centre_unit(self, record: Record) -> float:
        """The unit in which the centre is fitted: the half width, or half a Fourier bin."""
        return max(self.width, 0.5 / record.span)

    def parameters(self, fit: Fit) -> Iterator[Parameter]:
        """The logarithms of the variances and of the width; and the centre, unless it is known."""
        for series in range(fit.record.n_series):
            yield Parameter("variance", partial(_louder, series), series)
        yield Parameter("width", lambda x, step: replace(x, width=x.width * np.exp(step)))
        if not self.known:
            unit = self.centre_unit(fit.record)
            yield Parameter(
                "centre", lambda x, step: replace(x, frequency=x.frequency + step * unit)
            )

    def within_bounds(self, record: Record) -> Self:
        span, highest, centre = record.span, record.sampling.highest, self.frequency
        if not self.known:
            centre = min(max(centre, FEWEST_CYCLES / span), highest - 0.25 / span)
        widest = min(centre / (2 * LOWEST_QUALITY), highest - centre + 1 / span)
        return replace(
            self, frequency=centre, width=min(max(self.width, _NARROWEST / span), widest)
        )


def _louder(series: int, resonance: Resonance, step: float) -> Resonance:
    return resonance.scaled(np.exp(step * (np.arange(len(resonance.variances)) == series)))


def _may_wander(fit: Fit, line: Oscillation) -> bool:
    """The score test for a coefficient that walks at random, which fills the line's flanks."""
    if line.frequency > USUAL:
        return False
    sampling = fit.record.sampling
    flanks = 1 / (((sampling.frequency - line.frequency) * sampling.span) ** 2 + 1)
    seen = expected = spread = 0.0
    for series, whittle in zip(fit.series, whittles(fit), strict=True):
        seen += float(flanks @ whittle.power(series.weighed))
        expected += float(flanks @ whittle.weight)
        spread += float(flanks**2 @ whittle.weight)
    return bool(variance_log_ratio(seen / expected, expected**2 / spread) > WIDTH - MARGIN)


def _may_merge(fit: Fit, group: Sequence[Oscillation]) -> bool:
    """Whether one peak across these lines might fit as well, by Whittle's likelihood.

    A peak that is high enough for strong lines fits the noise between them badly. The noise is held
    here, so the peak may cost twice what the lines do.
    """
    sampling, centres = fit.record.sampling, np.array([term.frequency for term in group])
    if any(term.half_width for term in group) or centres.max() > USUAL:
        return True
    half = max(np.ptp(centres) / 2, 0.5 / sampling.span)
    flanks, at_lines = (
        1 / (1 + ((x - np.mean(centres)) / half) ** 2) for x in (sampling.frequency, centres)
    )
    near, of_peak, of_lines = flanks > _FLANK, 0.0, sum(term.penalty(fit) for term in group)
    for series, whittle in zip(fit.series, whittles(fit), strict=True):
        waves = (series.coefficients[fit.places[x]] @ series.columns[fit.places[x]] for x in group)
        energy = np.array([wave @ wave for wave in waves])
        heights = np.geomspace(0.1, energy.max() + 1, 12)[:, None]
        level, power = 1 + heights * flanks[near], whittle.power(series.weighed)[near]
        deviances = np.log(level) @ whittle.weight[near] + (1 / level - 1) @ power
        of_peak += np.min(deviances + 1 / (1 + heights * at_lines) @ energy)
        of_lines += np.sum(energy - variance_log_ratio(energy / 2, 2))
    return bool(of_peak < 2 * of_lines)
