"""A wandering oscillation that is strong at some times and weak at others."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np

from mcssa_framework._base.types import FloatArray
from mcssa_framework._model.fit import Fit
from mcssa_framework._model.penalties import CLEAR, PARAMETER, WIDTH
from mcssa_framework._model.record import Record
from mcssa_framework._model.refine import refined, with_few_columns
from mcssa_framework._model.term import Parameter, Proposal, Term
from mcssa_framework._model.terms.oscillation import (
    beside_its_noise,
    entry_penalty,
    shortlisted_peaks,
)
from mcssa_framework._model.terms.resonance import Resonance

_KNOTS = (2, 3, 5, 9, 17)
_MOST_TRIED = 2
_FAINTEST = 0.003  # Of the envelope's top. The likelihood is flat below the noise.


@dataclass(frozen=True)
class Burst(Resonance):
    """A resonance times an envelope, whose logarithm is linear between evenly spaced knots.

    It is the rival of a noise whose variance changes: both make the innovations larger at some
    times. So it is proposed only where they are.
    """

    name: ClassVar[str] = "burst"
    in_very_short_records: ClassVar[bool] = False

    knots: FloatArray = field(default_factory=lambda: np.empty(0))
    logs: FloatArray = field(default_factory=lambda: np.empty(0))

    def envelope(self, times: FloatArray) -> FloatArray:
        return np.asarray(np.exp(np.interp(times, self.knots, self.logs)))

    def without_envelope(self) -> Resonance:
        return Resonance(**_fields(self))

    def penalty(self, fit: Fit) -> float:
        return super().penalty(fit) + _envelope_penalty(len(self.knots))

    def propose(self, fit: Fit) -> Iterator[Proposal]:
        """An envelope for the model's strongest resonances, and for the best that it lacks."""
        if (promise := _unevenness(fit)) <= 0:
            return
        strongest = sorted(fit.model.of(Resonance), key=lambda peak: -peak.variances.sum())
        for peak in strongest[:_MOST_TRIED]:
            if not peak.known and (burst := _with_envelope(fit, peak)):
                yield Proposal((burst,), (peak,), promise)
        peaks = [peak for peak in shortlisted_peaks(fit) if peak.half_width]
        if peaks and (more := peaks[0].log_ratio - entry_penalty(fit.record) - WIDTH) > 0:
            (noise, plain), remove, _ = beside_its_noise(fit, peaks[0], Resonance().at(peaks[0]))
            trial = fit.with_model(fit.model.changed((noise, plain), remove))
            if burst := _with_envelope(trial, trial.model.of(Resonance)[-1]):
                yield Proposal((trial.model.terms[-2], burst), remove, promise + more)

    def replacements(self, fit: Fit, term: Term) -> Iterator[Proposal]:
        return iter(())

    def parameters(self, fit: Fit) -> Iterator[Parameter]:
        yield from super().parameters(fit)
        for knot in np.delete(np.arange(len(self.logs)), self.logs.argmax()).tolist():
            yield Parameter("envelope", partial(_raised, knot))

    def within_bounds(self, record: Record) -> Self:
        """The envelope has the mean square 1, so that the variance is that over the record."""
        burst = replace(self, logs=np.maximum(self.logs, self.logs.max() + np.log(_FAINTEST)))
        square = np.mean(burst.envelope(record.times) ** 2)
        burst = replace(burst, logs=burst.logs - np.log(square) / 2)
        return Resonance.within_bounds(burst.scaled(np.full(1, square)), record)


def _fields(peak: Resonance) -> dict[str, Any]:
    return {x.name: getattr(peak, x.name) for x in fields(Resonance)}


def without_envelopes(fit: Fit) -> Fit:
    """The fit in which each burst is a stationary resonance."""
    plain = {burst: burst.without_envelope() for burst in fit.model.of(Burst)}
    return refined(fit.with_model(fit.model.swapped(plain))) if plain else fit


def _raised(knot: int, burst: Burst, step: float) -> Burst:
    return replace(burst, logs=burst.logs + step * (np.arange(len(burst.logs)) == knot))


def _envelope_penalty(n_knots: int) -> float:
    """That of a changing variance with as many knots."""
    return CLEAR + 2 * PARAMETER * (n_knots - 1)


def _local_means(times: FloatArray, values: FloatArray, knots: FloatArray) -> FloatArray:
    """The mean of the values around each knot; or of all, for a knot in a gap."""
    hats = np.array([np.interp(times, knots, one) for one in np.eye(len(knots))]) ** 2 + 1e-9
    return np.asarray(hats @ values / hats.sum(axis=1))


def _unevenness(fit: Fit) -> float:
    """About what the innovations would gain from a variance that changes, less its penalty."""
    times, best = fit.record.times, 0.0
    squares = np.mean([series.white**2 for series in fit.series], axis=0) + 1e-12
    for count in _KNOTS:
        knots = np.linspace(0, times[-1], count)
        local = np.exp(np.interp(times, knots, np.log(_local_means(times, squares, knots))))
        gain = len(times) * np.log(squares.mean() / np.mean(squares / local)) - np.log(local).sum()
        best = max(best, fit.record.n_series * gain - _envelope_penalty(count))
    return float(best)


def _with_envelope(fit: Fit, peak: Resonance) -> Burst | None:
    """The peak with the best of the envelopes that follow its course. A cycle has one knot."""
    record, shared = fit.record, _fields(peak)
    squares = sum(
        fit.model.times_covariance(record, d, [peak], record.times, series.weighed) ** 2
        for d, series in enumerate(fit.series)
    )
    few = with_few_columns(fit)
    same = few.model.covariance_terms[fit.model.covariance_terms.index(peak)]

    def with_knots(count: int) -> tuple[float, Burst]:
        knots = np.linspace(0, record.times[-1], count)
        means = _local_means(record.times, squares / np.mean(squares), knots)
        burst = Burst(**shared, knots=knots, logs=np.log(means + 1e-30) / 2).within_bounds(record)
        deviance = few.with_model(few.model.swapped({same: burst})).deviance
        return deviance + _envelope_penalty(count), burst

    tried = record.map(with_knots, [x for x in _KNOTS if x - 1 <= peak.frequency * record.span])
    return min(tried, key=lambda pair: pair[0])[1] if tried else None
