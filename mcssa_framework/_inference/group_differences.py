"""Each group's amplitude and phase at one row's period, and whether the groups differ in them."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np
from scipy import linalg, optimize, special

from mcssa_framework._base.types import BoolArray, FloatArray, IntArray
from mcssa_framework._inference.record_model import RecordModel
from mcssa_framework._inference.rows import phase_reach
from mcssa_framework._model.estimates import NUDGE
from mcssa_framework._model.fit import Fit
from mcssa_framework._model.grouping import Group
from mcssa_framework._model.penalties import CLEAR, PARAMETER
from mcssa_framework._model.refine import Direction, directions, refined, score_and_information
from mcssa_framework._model.regression import UNDETERMINED, variance_inflation
from mcssa_framework._model.term import Parameter
from mcssa_framework._model.terms.groups import GroupNoise
from mcssa_framework._model.terms.noise import Noise, noise_of
from mcssa_framework._model.terms.sinusoids import Sinusoids
from mcssa_framework._model.terms.trend import Regressors

_QUANTILE = 0.975
FEWEST_VALUES = 4  # For a group's mean, its two coefficients, and one more.
_CLEAR_CYCLE = 0.005  # A p-value. Berger and Boos (1994) show that a test's level rises by no more.


@dataclass(frozen=True, eq=False)
class GroupWaves:
    """One sinusoid for each of the groups whose times can show it."""

    shown: BoolArray
    """Which groups those are. The other arrays run over them."""
    pairs: FloatArray
    """The coefficients of the cosine and the sine, in the record's units."""
    covariance: FloatArray
    """Of all those coefficients."""
    degrees: FloatArray
    """Satterthwaite's degrees of freedom of each group's variance."""
    joint_degrees: float
    """Those of the variance of a difference."""

    @classmethod
    def of(cls, model: RecordModel, group: Group) -> Self:
        """The sinusoids take the place of the row's steady wave, with a flat prior."""
        fit, shown = _with_own_waves(model, group)
        rows = np.arange(2 * shown.sum()) + fit.places[fit.model.of(Regressors)[0]].start

        def covariance_in(fit: Fit) -> FloatArray:
            root = fit.series[0].inverse_root[:, rows]
            return np.asarray(root.T @ root)

        def log_variances(fit: Fit) -> FloatArray:
            variances = covariance_in(fit).diagonal().reshape(-1, 2).sum(axis=1)
            return np.asarray(np.log(np.append(variances, variances.sum() + 1e-300)))

        along = _uncertain(fit, model.estimates.frequency[group.lead])
        nudged = [log_variances(fit.with_model(x.moved(fit.model, NUDGE))) for x in along]
        slopes = (np.reshape(nudged, (-1, shown.sum() + 1)) - log_variances(fit)) / NUDGE
        information = score_and_information(fit, along)[1] + 0.1 * np.eye(len(along))
        doubt = np.vecdot(slopes.T, np.linalg.solve(information, slopes).T) + 2 / fit.series[0].free
        size, pairs = model.mixing[0, 0], fit.series[0].coefficients[rows].reshape(-1, 2)
        degrees = np.maximum(2 / doubt, 1)
        return cls(shown, size * pairs, size**2 * covariance_in(fit), degrees[:-1], degrees[-1])

    @property
    def amplitude(self) -> FloatArray:
        return np.asarray(np.hypot(*self.pairs.T))

    @property
    def phase(self) -> FloatArray:
        """That of a cosine at the record's first time."""
        return np.asarray(np.arctan2(-self.pairs[:, 1], self.pairs[:, 0]))

    @cached_property
    def _blocks(self) -> FloatArray:
        count = len(self.pairs)
        return self.covariance.reshape(count, 2, count, 2)[range(count), :, range(count)]

    def _reach(self, *, across: bool) -> FloatArray:
        unit = self.pairs / self.amplitude[:, None]
        unit = unit[:, ::-1] * [1, -1] if across else unit
        errors = np.sqrt(np.einsum("gi,gij,gj->g", unit, self._blocks, unit))
        return np.asarray(special.stdtrit(self.degrees, _QUANTILE) * errors)

    @property
    def amplitude_bounds(self) -> tuple[FloatArray, FloatArray]:
        """The lower one is 0 unless the group shows a cycle by itself."""
        reach = self._reach(across=False)
        is_there = self.p_value <= 2 * (1 - _QUANTILE)
        return np.maximum(self.amplitude - reach, 0) * is_there, self.amplitude + reach

    @property
    def phase_reach(self) -> FloatArray:
        """Half of each phase's 95% interval."""
        return np.asarray(phase_reach(self.amplitude, self._reach(across=True)))

    @cached_property
    def p_value(self) -> FloatArray:
        """That of each group's own cycle at this period, by Wald's F test."""
        squares = np.vecdot(
            self.pairs, np.linalg.solve(self._blocks, self.pairs[..., None])[..., 0]
        )
        return np.asarray(special.fdtrc(2, self.degrees, squares / 2))

    @cached_property
    def _whitener(self) -> FloatArray:
        return np.asarray(np.linalg.inv(np.linalg.cholesky(self.covariance)))

    def _tail(self, distance: float, count: IntArray | int) -> FloatArray:
        return np.asarray(special.fdtrc(count, self.joint_degrees, distance / count))

    @property
    def p_amplitude_differs(self) -> float:
        """That of the distance to the nearest waves of one amplitude, whatever their phases.

        An estimated amplitude is never 0, and is larger in a noisier group. So the p-value is at
        least that of no cycle at all.
        """
        if (count := len(self.pairs)) < 2:
            return np.nan

        def misses(numbers: FloatArray) -> FloatArray:
            waves = numbers[0] * np.column_stack([np.cos(numbers[1:]), -np.sin(numbers[1:])])
            return np.asarray(self._whitener @ (self.pairs - waves).ravel())

        start = np.append(self.amplitude.mean(), self.phase)
        scales = np.append(start[0], np.ones(count))
        nearest = 2 * optimize.least_squares(misses, start, x_scale=scales).cost
        whole = np.sum(misses(0 * start) ** 2)
        return float(max(self._tail(nearest, count - 1), self._tail(whole, 2 * count)))

    @property
    def p_phase_differs(self) -> float:
        """That of the distance to the nearest waves of one phase, whatever their amplitudes.

        A group without a cycle has no phase. Its estimate points away from the common one half of
        the time, and then adds a degree of freedom. So does any group whose cycle is not clear.
        """
        if (count := len(self.pairs)) < 2:
            return np.nan
        white, columns = self._whitener @ self.pairs.ravel(), self._whitener.reshape(-1, count, 2)

        def distance(phase: float) -> float:
            return float(optimize.nnls(columns @ [np.cos(phase), -np.sin(phase)], white)[1] ** 2)

        tried = np.unique([*np.linspace(-np.pi, np.pi, 37), *self.phase])
        best = tried[np.argmin(list(map(distance, tried)))]
        found = optimize.minimize_scalar(
            distance, bounds=(best - np.pi / 18, best + np.pi / 18), options={"xatol": 1e-9}
        )
        further = np.arange(np.sum(self.p_value > _CLEAR_CYCLE) + 1)
        tails = self._tail(min(found.fun, distance(best)), count - 1 + further)
        return float(special.binom(further[-1], further) @ tails / 2.0 ** further[-1])


def _uncertain(fit: Fit, frequency: float) -> list[Direction]:
    """The parameters of the covariance whose errors lower the degrees of freedom.

    The fit has chosen among knees, so red noise below and above the frequency is among them. But a
    noise that may well be white counts as known, as in an F test. Its chance redness has already
    widened the errors.
    """
    noise, along = noise_of(fit), directions(fit, range(len(fit.model.covariance_terms)))
    index = fit.model.covariance_terms.index(noise)
    total, knees = noise.amounts[0].sum(), noise.family(fit, 0).shapes.knees
    white = noise.with_amounts([total * (np.arange(len(knees) + 1) == 1)])
    if fit.with_model(fit.model.swapped({noise: white})).deviance < fit.deviance + PARAMETER:
        return [direction for direction in along if direction.index_ != index]

    def raised(shape: int, noise: Noise, step: float) -> Noise:
        return noise.with_more(0, shape + 1, step * total)

    shapes = {int(np.abs(np.log(knees / (frequency * x))).argmin()) for x in (0.5, 4)}
    return along + [Direction(index, Parameter("knee", partial(raised, k))) for k in sorted(shapes)]


def _with_own_waves(model: RecordModel, group: Group) -> tuple[Fit, BoolArray]:
    """The fit with those sinusoids, and the groups that have one. The frequencies are held.

    If the row's own was fitted, a further column stands for its error, which moves the phases of
    groups that were observed at different times.
    """
    fit, estimates, sampling = model.fit, model.estimates, model.sampling
    term, frequency = estimates.terms[group.lead], estimates.frequency[group.lead]
    (wave,) = sampling.waves(np.array([frequency]))
    own = sampling.memberships[:, None] * [wave.real, wave.imag]
    shown = np.array(
        [
            each.sum() >= FEWEST_VALUES and variance_inflation(pair, each[None]) < UNDETERMINED
            for each, pair in zip(sampling.memberships, own, strict=True)
        ]
    )
    columns, error = own[shown].reshape(-1, len(sampling)), estimates.error[group.lead]
    lines = {line: replace(line, known=True) for line in fit.model.of(Sinusoids)}
    if isinstance(term, Sinusoids):
        others = term.multiples[term.multiples != estimates.multiple[group.lead]]
        lines[term] = replace(lines[term], multiples=others)
        if error:
            coefficients = linalg.lstsq(
                own.reshape(-1, len(sampling)).T, model.courses([group.lead])[0]
            )[0]
            turned = coefficients.reshape(-1, 2)[:, ::-1] * [1, -1]
            slope = np.tensordot(turned, own) * (sampling.times - sampling.times.mean())
            columns = np.vstack([columns, slope / (slope.std() + 1e-300)])
    held = fit.model.swapped(lines)
    held = held.changed([Regressors(columns)], [x for x in lines.values() if not len(x.multiples)])
    fit = refined(fit.with_model(held))
    # Common noise cancels in a difference, so it is trusted only where the record clearly shows it.
    (noise,) = fit.model.of(GroupNoise)
    apart = refined(fit.with_model(fit.model.swapped({noise: noise.without_common_share()})))
    return apart if apart.deviance < fit.deviance + CLEAR else fit, shown
