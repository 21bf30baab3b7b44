"""One row for each oscillation of the model, with its component and its 95% intervals."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from mcssa_framework._base.types import FloatArray
from mcssa_framework._inference.record_model import RecordModel
from mcssa_framework._model.aliases import rival_frequencies
from mcssa_framework._model.grouping import Group
from mcssa_framework._model.strength import strength_of
from mcssa_framework._model.terms.sinusoids import amplitude_variances
from mcssa_framework._numerics.analytic import analytic

_QUANTILE = 0.975
_BROAD = 0.5  # A width, as a share of the frequency. Such a wave dies away within one cycle.


@dataclass(eq=False)
class ListRow:
    """One oscillation of a list. Frequencies are in cycles per step."""

    frequency: float
    frequency_bounds: tuple[float, float]
    """The 95% interval of the mean frequency; or, for a broad row, its band."""
    width: float
    """At half the peak's height; 0 for a steady sinusoid."""
    component: FloatArray
    """Of channels, in the combination that shows it best."""
    amplitude: float
    """Of channels it only ranks the rows."""
    amplitude_bounds: tuple[float, float] = (np.nan, np.nan)
    broad: bool = False
    rivals: tuple[float, ...] = ()
    """The other frequencies that the sample times cannot tell from this one, the best first."""
    fundamental: "ListRow | None" = None
    multiple: int = 1
    p_harmonic: float = 0.0
    """For a harmonic that is judged with its family: the p-value of its own amplitude."""

    source: tuple[RecordModel, Group] | None = None
    """What it describes. A broad excess is in no model."""
    fitted_frequency: float = np.nan
    """At a named period: the one that the record prefers, if the name lies outside its interval."""
    phase_reach: float = np.nan
    """At a named period: half of the phase's interval. Of channels, what they all share of it."""

    @property
    def alias(self) -> float:
        """The best of the `rivals` that lies outside the interval, or NaN."""
        low, high = self.frequency_bounds
        return next((x for x in self.rivals if not low <= x <= high), np.nan)

    def phase(self, times: FloatArray) -> float:
        return float(_first_phases(self.component, self.frequency, times))


def _first_phases(courses: FloatArray, frequency: float, times: FloatArray) -> Any:
    """At the time 0, of the cosine that fits the first cycle of each course."""
    count = max(int(np.searchsorted(times, 1 / frequency - 0.5)), 4)
    angle = 2 * np.pi * frequency * times[:count]
    pair = np.column_stack([np.cos(angle), -np.sin(angle)])
    real, imaginary = np.linalg.lstsq(pair, courses[..., :count].T, rcond=1e-8)[0]
    return np.arctan2(imaginary, real)


def phase_reach(amplitude: Any, reach: Any) -> Any:
    """Fieller's half interval for the phase of a sinusoid whose coefficients have this `reach`."""
    ratio = reach / np.maximum(amplitude, 1e-300)
    return np.arcsin(np.minimum(ratio, 1)) + np.pi / 2 * (ratio >= 1)


def amplitude_of(model: RecordModel, courses: FloatArray) -> float:
    """The amplitude of an oscillation that has these courses in the factors."""
    series = model.mixing @ courses
    if len(series) > 1:
        series /= np.linalg.norm(model.mixing, axis=1, keepdims=True)
    return float(np.sqrt(2 * np.sum(np.mean(series[:, model.prepare.observed] ** 2, axis=1))))


def clearest(model: RecordModel, courses: FloatArray, frequency: float) -> FloatArray:
    """The combination of the factors' courses with the highest ratio of signal to noise.

    Its noise is uncorrelated with any channel that lacks the wave, provided that the courses come
    from one filter. The weights are complex, since the wave reaches the factors at different times.
    """
    if len(courses) == 1:
        return np.asarray(model.mixing[0, 0] * courses[0])
    correlation = np.corrcoef([each.white for each in model.fit.series])
    root = np.linalg.cholesky(correlation + 1e-9 * np.eye(len(courses)))
    scaled = courses / np.sqrt(model.noise_at(frequency))[:, None]
    white = np.asarray(np.linalg.solve(root, scaled), float)
    waves = white + 1j * analytic(white, frequency).imag
    weights = np.linalg.eigh(waves @ waves.conj().T)[1][:, -1]
    weights = weights * np.exp(-0.5j * np.angle(weights @ weights))  # As nearly real as can be.
    return np.asarray((weights.conj() @ waves).real)


def row_of(
    model: RecordModel, group: Group, *, named: bool = False, aliases: bool = True
) -> ListRow:
    """The row of a group. A `named` one gets an interval for its phase too.

    A named row that is one line must have a flat prior in the `model`.
    """
    estimates, step, waves = model.estimates, model.sampling.step, group.waves
    frequency, error = estimates.frequency[group.lead], estimates.error[group.lead]
    shares = estimates.variance[waves] / (estimates.variance[waves].sum() + 1e-300)
    wanders = bool(estimates.half_width[waves].any())
    if wanders and len(waves) > 1:
        frequency = shares @ estimates.frequency[waves]
        misses = np.hypot(estimates.error[waves], estimates.frequency[waves] - frequency)
        error = np.sqrt(shares @ misses**2)
    if estimates.terms[group.lead].gives("envelope"):
        frequency = _centroid(model, waves, frequency, estimates.half_width[group.lead])
    width = 2 * shares @ (estimates.half_width[waves] + abs(estimates.frequency[waves] - frequency))
    quantile = float(special.stdtrit(estimates.degrees_of_freedom(group.lead), _QUANTILE))
    broad = bool(width > _BROAD * frequency)
    reach = max(quantile * error, width / 2) if broad else quantile * error
    rivals = []
    if aliases and not named and estimates.multiple[group.lead] == 1:
        rivals = rival_frequencies(model.fit, estimates.terms[group.lead], error)
    # Fringes, as between two campaigns, lie within the resolution of the values without their gaps.
    together = [x for x in (frequency, *rivals) if abs(x - frequency) * model.sampling.covered < 1]
    bounds = (
        max(min(together) - reach, 0.5 / model.sampling.span),
        min(max(together) + reach, model.sampling.highest),
    )

    courses = model.courses(waves)
    amplitude = amplitude_of(model, courses)
    if wanders and len(courses) > 1:
        courses = model.courses(waves, like=model.clearest_factor(courses, frequency / step))
    component = clearest(model, courses, frequency / step)
    row = ListRow(
        frequency=float(frequency / step),
        frequency_bounds=(bounds[0] / step, bounds[1] / step),
        width=float(width / step),
        component=component,
        amplitude=amplitude,
        broad=broad,
        rivals=tuple(x / step for x in rivals),
        multiple=group.multiple,
        source=(model, group),
        p_harmonic=0 if named else min(estimates.harmonic_p_value(wave) for wave in waves),
    )
    if named:  # The phase is best known in the middle, and the frequency's error carries it off.
        drift = 0 if wanders else 2 * np.pi * quantile * error * model.sampling.times.mean()
        row.phase_reach = min(drift, np.pi)
    if len(model.mixing) > 1:
        return row
    size = abs(float(model.mixing[0, 0]))
    if wanders:  # The component lacks the part that the noise hides, and the interval has it.
        centre, deviation = size * np.array(estimates.wandering_amplitude(waves))
    else:
        square = 0.0 if width else estimates.members.squares[0, group.lead]
        if named and not width:
            row.amplitude = size * np.sqrt(square)
        elif not width:  # Near the highest frequency, a large sinusoid can have small values.
            near_edge = frequency > model.sampling.highest - 1 / model.sampling.span
            # The prior has shrunk it.
            fitted = size * np.sqrt(square + amplitude_variances(model.fit)[0, group.lead])
            row.amplitude = float(min(fitted, np.abs(component).max() if near_edge else np.inf))
        centre, deviation = row.amplitude, size * estimates.line_amplitude_error(group.lead)
    low, high = max(centre - quantile * deviation, 0), centre + quantile * deviation
    row.amplitude_bounds = min(low, row.amplitude), max(high, row.amplitude)
    if named:
        of_noise = _phase_reach(model, waves, frequency, quantile)
        row.phase_reach = min(float(np.hypot(row.phase_reach, of_noise)), np.pi)
    return row


def _centroid(model: RecordModel, waves: list[int], centre: float, half_width: float) -> float:
    """The frequency at which a burst's variance lies. Its fitted centre counts all times alike."""
    sampling = model.sampling
    power = sampling.periodogram(model.courses(waves)[:, model.prepare.observed])
    near = np.abs(sampling.frequency - centre) <= 2 * half_width + 1 / sampling.span
    return float(np.average(sampling.frequency[near], weights=power[near] + 1e-300))


def _phase_reach(model: RecordModel, waves: list[int], frequency: float, quantile: float) -> float:
    estimates, lead = model.estimates, waves[0]
    if not estimates.half_width[waves].any():
        error = estimates.line_amplitude_error(lead, across=True)
        return float(phase_reach(abs(model.estimates.members.amplitude[0, lead]), quantile * error))
    times, batches = model.sampling.times, estimates.drawn_courses(waves)
    turns = np.exp(1j * np.concatenate([_first_phases(x, frequency, times) for x in batches]))
    return float(np.quantile(np.abs(np.angle(turns / turns.mean())), 2 * _QUANTILE - 1))


def strength_in_time(model: RecordModel, group: Group) -> tuple[FloatArray, FloatArray, float]:
    """The amplitude and its error at every step, and the p-value of a constant one.

    Of channels, they are those of the factor that shows the oscillation best.
    """
    at, joint = model.estimates.frequency[group.lead] / model.sampling.step, len(model.mixing) > 1
    series = model.clearest_factor(model.courses(group.waves), at) if joint else 0
    found, times = (
        strength_of(model.estimates, group.waves, series),
        model.sampling.times_of(model.prepare),
    )
    size = float(np.linalg.norm(model.mixing[:, series]))
    amplitude, error = (
        size * np.interp(times, found.times, each) for each in (found.amplitude, found.error)
    )
    return amplitude, error, found.p_change
