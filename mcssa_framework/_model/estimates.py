"""What a fit says of each of its waves, with standard errors.

A *wave* is one sinusoid or one resonance. They are numbered: the lines' members come first.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import compress

import numpy as np
from scipy import special

from mcssa_framework._base.parallel import chunks
from mcssa_framework._base.types import BoolArray, FloatArray, IntArray
from mcssa_framework._model.approximation import whittles
from mcssa_framework._model.covariance import Covariance
from mcssa_framework._model.fit import Fit
from mcssa_framework._model.model import Model
from mcssa_framework._model.refine import (
    Direction,
    directions,
    score_and_information,
    with_few_columns,
)
from mcssa_framework._model.search import neighbours
from mcssa_framework._model.term import Parameter
from mcssa_framework._model.terms.harmonics import highest_tried
from mcssa_framework._model.terms.noise import Noise, noise_of
from mcssa_framework._model.terms.oscillation import Oscillation
from mcssa_framework._model.terms.resonance import Resonance
from mcssa_framework._model.terms.sinusoids import (
    Members,
    amplitude_variances,
    frequency_covariance,
    frequency_scores,
    members_of,
    tying,
)

NUDGE = 1e-3
_BATCH_VALUES = 2**18
_DRAWS, _FEW_DRAWS = 48, 4  # Of a resonance given the record: for a deviation, and for a slope.
FEWEST_DEGREES = 4.0  # Of freedom, so that an interval stays finite.


@dataclass(frozen=True, eq=False)
class Estimates:
    """The estimates of a fit. Its arrays run over the waves."""

    fit: Fit

    @property
    def members(self) -> Members:
        return members_of(self.fit)

    @cached_property
    def n_members(self) -> int:
        return len(self.members.frequency)

    @cached_property
    def resonances(self) -> list[Resonance]:
        return self.fit.model.of(Resonance)

    @cached_property
    def terms(self) -> list[Oscillation]:
        """The term of the model that each wave belongs to."""
        return [*(line for line in self.members.lines for _ in line.multiples), *self.resonances]

    @cached_property
    def frequency(self) -> FloatArray:
        """On a grid, a harmonic beyond the highest frequency has that of its alias."""
        members = self.members.frequency
        members = self.fit.record.sampling.shown_at(members)
        return np.append(members, [peak.frequency for peak in self.resonances])

    @cached_property
    def half_width(self) -> FloatArray:
        return np.array([term.half_width for term in self.terms])

    @cached_property
    def known(self) -> BoolArray:
        return np.array([term.known for term in self.terms], bool)

    @cached_property
    def multiple(self) -> IntArray:
        multiples = [k for line in self.members.lines for k in line.multiples]
        return np.array(multiples + [1] * len(self.resonances), int)

    @cached_property
    def fundamental(self) -> IntArray:
        """The first member of each wave's family, which may be the wave itself."""
        return np.array([self.terms.index(term) for term in self.terms], int)

    @cached_property
    def covariance_parameters(self) -> tuple[Fit, list[Direction], FloatArray]:
        """A smaller fit, the parameters of its covariance, and their covariance matrix.

        A prior precision keeps that matrix finite.
        """
        few = with_few_columns(self.fit)
        along = directions(few, range(len(few.model.covariance_terms))) + _shoulders(few)
        information = score_and_information(few, along)[1]
        return few, along, np.linalg.inv(information + 0.1 * np.eye(len(along))).astype(float)

    @cached_property
    def nudged(self) -> list[Model]:
        """The model of that smaller fit after a `NUDGE` of each parameter, for derivatives."""
        few, along, _ = self.covariance_parameters
        return few.record.map(lambda x: few.with_model(x.moved(few.model, NUDGE)).model, along)

    def _variance_of(self, resonance: Oscillation, name: str) -> float:
        """The sampling variance of the resonance's parameter of this name; 0 if it is fixed."""
        _, along, covariance = self.covariance_parameters
        wanted = self.fit.model.covariance_terms.index(resonance), name
        at = [k for k, (index, parameter) in enumerate(along) if (index, parameter.name) == wanted]
        return float(covariance[at[0], at[0]]) if at else 0.0

    @cached_property
    def error(self) -> FloatArray:
        """The standard error of the frequency."""
        fit, tie = self.fit, tying(self.fit)
        lines = np.sqrt(np.vecdot(tie @ frequency_covariance(fit), tie)) if self.n_members else []
        centres = [
            np.sqrt(self._variance_of(peak, "centre")) * peak.centre_unit(fit.record)
            for peak in self.resonances
        ]
        return np.append(lines, centres)

    def degrees_of_freedom(self, wave: int) -> float:
        """The degrees of a wave's squared errors: by the noise at a line, or by a peak's width."""
        if wave >= self.n_members:
            return max(2 / self._variance_of(self.terms[wave], "width"), FEWEST_DEGREES)
        return noise_degrees(self.fit, self.frequency[wave])

    def harmonic_p_value(self, wave: int) -> float:
        """Wald's p-value for a harmonic's amplitude, with Bonferroni's correction; else 0."""
        if self.multiple[wave] == 1:
            return 0.0
        count, amplitude = 2 * self.fit.record.n_series, self.members.amplitude[:, wave]
        # The prior has shrunk the statistic by its degrees of freedom.
        shrunk = 2 * np.abs(amplitude) ** 2 @ (1 / amplitude_variances(self.fit)[:, wave])
        tried = sum(highest_tried(line) for line in self.members.lines if not line.known)
        return float(min(tried * special.chdtrc(count, shrunk + count), 1))

    def line_amplitude_error(self, member: int, series: int = 0, *, across: bool = False) -> float:
        """The standard error of a member's amplitude; or that `across` it, which moves the phase.

        It allows for the errors of the fitted frequencies.
        """
        fit, rows = self.fit, self.members.rows[member]
        pair = fit.series[series].coefficients[rows]
        direction = (pair[::-1] * [1, -1] if across else pair) / max(np.hypot(*pair), 1e-300)
        moves = direction @ frequency_scores(fit).shifts[series][rows] @ tying(fit)
        fixed = np.sum((fit.series[series].inverse_root[:, rows] @ direction) ** 2)
        return float(np.sqrt(fixed + moves @ frequency_covariance(fit) @ moves))

    def courses(
        self, waves: Collection[int], times: FloatArray, observed: IntArray, like: int | None = None
    ) -> FloatArray:
        """The sum of these waves in each series, given the record, at rising `times`.

        Those at the indices `observed` are the record's own. With `like`, the resonances of every
        series are taken out by the filter of that one.
        """
        fit, record, model = self.fit, self.fit.record, self.fit.model
        total, since = np.zeros((record.n_series, len(times))), times - record.sampling.origin
        for line, place in zip(self.members.lines, self.members.places, strict=True):
            if not (wanted := [k for k in waves if place.start <= k < place.stop]):
                continue
            turns = np.outer(self.members.frequency[wanted], line.clock(since))
            total += (self.members.amplitude[:, wanted] @ np.exp(2j * np.pi * turns)).real
            if line.changes and place.start in wanted:  # They go with the fundamental.
                columns = line.columns(since)
                after = slice(2 * len(line.multiples), len(columns))
                total += fit.coefficients(line)[:, after] @ columns[after]
        if record.sampling.groups is not None:  # Those have no other times than their own.
            rows = self.members.departures[[k for k in waves if k < self.n_members]].ravel()
            total *= record.sampling.gains
            total += fit.series[0].coefficients[rows] @ fit.design.columns[rows]
        peaks = [self.terms[k] for k in waves if k >= self.n_members]
        for d, series in enumerate(fit.series if peaks else ()):
            by = d if like is None else like
            covariance, white, weighed = (
                fit.series[by].covariance,
                series.white,
                np.zeros(len(times)),
            )
            if by != d:  # That filter does not know this series' outliers and other resonances.
                plain = noise_model(model).changed(peaks)
                white = covariance.whiten(plain.covariance(record, d).colour(white))
            weighed[observed] = covariance.weigh(white)
            total[d] += model.times_covariance(record, by, peaks, times, weighed)
        return np.asarray(total)

    @cached_property
    def variance(self) -> FloatArray:
        """The mean square of each wave's course, over all series."""
        times = self.fit.record.times
        courses = (self.courses([k], times, np.arange(len(times))) for k in range(len(self.terms)))
        return np.array([np.sum(course**2) / len(times) for course in courses])

    def drawn_courses(
        self,
        waves: Collection[int],
        count: int = _DRAWS,
        model: Model | None = None,
        series: int = 0,
    ) -> Iterator[FloatArray]:
        """Batches of draws of the waves' true sum in one series, given the record, at its times."""
        few = self.covariance_parameters[0]
        model, record, times = model or few.model, few.record, few.record.times
        peaks = [model.of(Resonance)[k - self.n_members] for k in waves if k >= self.n_members]
        lines = self.courses([k for k in waves if k < self.n_members], times, np.arange(len(times)))
        *others, (kernel, scale) = model.processes(record, series, times, peaks)
        others = [x for x in others if len(x[0].rate)]
        of_peaks = Covariance(kernel, times, scale, 0.0, others, model.copies(record))
        of_rest = model.changed(remove=peaks).covariance(record, series)
        whole = (
            few.series[series].covariance
            if model is few.model
            else model.covariance(record, series)
        )
        rng = np.random.default_rng(0)
        for batch in chunks(count, max(_BATCH_VALUES // len(times), 1)):
            shocks = rng.standard_normal((len(batch), 2, len(times)))
            drawn = of_peaks.colour(shocks[:, 0])
            unexplained = few.residuals[series] - drawn - of_rest.colour(shocks[:, 1])
            weighed = whole.weigh(whole.whiten(unexplained))
            yield (
                drawn
                + lines[series]
                + model.times_covariance(record, series, peaks, times, weighed)
            )

    def wandering_amplitude(self, waves: Collection[int]) -> tuple[float, float]:
        """The amplitude of the waves' true sum, which the noise partly hides; and its error.

        The error adds to the spread of the `drawn_courses` what the estimated parameters bring.
        """
        few, along, covariance = self.covariance_parameters
        terms, own = self.fit.model.covariance_terms, [self.terms[k] for k in waves]
        near = {*own, *neighbours(own, terms, few.record.span)}
        matters = [terms[k] in near or not terms[k].half_width for k, _ in along]

        def amplitudes(model: Model, count: int) -> FloatArray:
            batches = self.drawn_courses(waves, count, model)
            return np.concatenate([np.sqrt(2 * np.mean(batch**2, axis=1)) for batch in batches])

        draws, slopes = amplitudes(few.model, _DRAWS), np.zeros(len(along))
        nudged = list(compress(self.nudged, matters))
        moved = few.record.map(partial(amplitudes, count=_FEW_DRAWS), nudged)
        slopes[matters] = np.mean(np.array(moved) - draws[:_FEW_DRAWS], axis=1) / NUDGE
        variance = draws.var(ddof=1) + slopes @ covariance @ slopes
        return float(draws.mean()), float(np.sqrt(variance))


def noise_degrees(fit: Fit, frequency: float) -> float:
    """The degrees of freedom with which the noise's level is known at this frequency."""
    total, index = 0.0, fit.record.sampling.index(frequency)
    for whittle, amounts in zip(whittles(fit), noise_of(fit).amounts, strict=True):
        shapes = whittle.shapes[amounts > 0] * amounts[amounts > 0, None]
        here = shapes[:, np.searchsorted(whittle.edges, index, "right") - 1]
        information = (shapes * whittle.band_weight) @ shapes.T
        total += 1 / max(float(here @ np.linalg.pinv(information, hermitian=True) @ here), 1e-9)
    return max(total, FEWEST_DEGREES)


def noise_model(model: Model) -> Model:
    """The terms that describe a series' noise at all times: not its peaks, nor single values."""
    return Model(tuple(x for x in model.covariance_terms if x.required or x.gives("scale")))


def _shoulders(fit: Fit) -> list[Direction]:
    """Red noise with its knee at each resonance, in units of a tenth of that one's variance.

    Its fitted amount is often 0, and yet it could hold a part of a broad peak.
    """

    def raised(series: int, shape: int, unit: float, noise: Noise, step: float) -> Noise:
        return noise.with_more(series, shape, step * unit)

    noise, found = noise_of(fit), []
    for series in range(fit.record.n_series):
        knees = noise.family(fit, series).shapes.knees
        for peak in fit.model.of(Resonance):
            shape = int(np.abs(np.log(knees / peak.frequency)).argmin()) + 1
            moved = partial(raised, series, shape, peak.variances[series] / 10)
            found.append(Parameter("shoulder", moved, series))
    return [Direction(fit.model.covariance_terms.index(noise), parameter) for parameter in found]
