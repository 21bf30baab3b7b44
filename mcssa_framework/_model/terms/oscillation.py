"""What steady and wandering oscillations share: a frequency, and the penalty for choosing it."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from mcssa_framework._base.types import FloatArray
from mcssa_framework._model.approximation import scan_of
from mcssa_framework._model.fit import Fit, per_fit
from mcssa_framework._model.penalties import CLEAR, FAMILY, PARAMETER, frequency_penalty
from mcssa_framework._model.record import Record
from mcssa_framework._model.resonance_grid import BROAD
from mcssa_framework._model.scan import Peak, Scan
from mcssa_framework._model.term import Proposal, Term
from mcssa_framework._model.terms.noise import noise_of

_VALUES_PER_SINUSOID = 4  # So half of the degrees of freedom are left to the noise.
_ONE_SHAPE = 14
_SPARE = 5  # Times that the trend, the shape of the noise and a free frequency take.


@dataclass(frozen=True)
class Oscillation(Term):
    """A peak in the spectrum."""

    frequency: float = 0.0
    known: bool = False
    """Whether the frequency was given beforehand, by the calendar or the user."""

    @property
    def frequencies(self) -> FloatArray:
        return np.array([self.frequency])

    def penalty(self, fit: Fit) -> float:
        """The penalty of a free frequency; and more for one that lies close above another's.

        Two peaks that one narrow resonance could span are more often one oscillation than two. So
        they count as two only if that is clearly better.
        """
        if self.known:
            return 0.0
        penalty = entry_penalty(fit.record) + fit.record.surcharge(self.frequency)
        return float(penalty + CLEAR * (self in _crowded(fit)))

    def mean_squares(self, fit: Fit) -> FloatArray:
        """The variance that it adds to each series."""
        raise NotImplementedError


@per_fit
def _crowded(fit: Fit) -> set[Oscillation]:
    single = [x for x in fit.model.of(Oscillation) if not x.known and len(x.frequencies) == 1]
    pairs = pairwise(sorted(single, key=lambda term: term.frequency))
    return {high for low, high in pairs if are_close(low.frequency, high.frequency)}


def are_close(one: float, other: float) -> bool:
    """Whether one narrow resonance could span both frequencies."""
    return abs(math.log(one / other)) < math.log1p(1 / BROAD)


def entry_penalty(record: Record) -> float:
    """The penalty of a single line: for its frequency, and its variance in each further series.

    Of groups, it pays for their departures as a family does for its harmonics.
    """
    repeats = record.n_series if record.dependent else 1
    further = PARAMETER * (record.n_series - 1) + FAMILY * (record.sampling.groups is not None)
    return repeats * frequency_penalty(record.span) + further


def room_for_sinusoids(fit: Fit) -> int:
    """How many more the record can bear. A resonance takes the room of two."""
    sampling, taken = fit.record.sampling, 0
    for x in fit.model.of(Oscillation):
        pairs = 2 if x.half_width else (fit.places[x].stop - fit.places[x].start) // 2
        taken += pairs - x.in_mean * len(x.frequencies) * len(sampling.contrasts)
    room = max((sampling.n_times - _SPARE) // _VALUES_PER_SINUSOID, 1)
    # Groups multiply the columns. Beyond those of one shape, that leaves room for fewer.
    return min(room, max(room // len(sampling.memberships), _ONE_SHAPE)) - taken


def strongest_lines(fit: Fit, scan: Scan, least: float) -> list[Peak]:
    """The scan's best lines, and the one at the top of the plain periodogram.

    A strong slow line hides inside the fit of the noise, but not from that periodogram.
    """
    residuals = fit.residuals / fit.residuals.std(axis=1, keepdims=True)
    plain = fit.record.sampling.periodogram(residuals)
    frequency = np.append(scan.shortlisted_lines(least)[1], scan.highest(plain[None]))
    lines = scan.lines(np.zeros(len(frequency), int), frequency)
    return list(map(lines.peak, range(len(frequency))))


def strongest_peaks(fit: Fit, scan: Scan, least: float) -> list[Peak]:
    """The `strongest_lines`, and the scan's best resonances."""
    return strongest_lines(fit, scan, least) + [x for _, x in scan.shortlisted_resonances(least)]


@per_fit
def shortlisted_peaks(fit: Fit) -> list[Peak]:
    """The `strongest_peaks` that might pay their penalty, each once."""
    scan, span = scan_of(fit), fit.record.span
    if room_for_sinusoids(fit) <= 0 or not scan.scanner.allowed.any():
        return []
    kept: list[Peak] = []
    for peak in sorted(
        strongest_peaks(fit, scan, entry_penalty(fit.record)), key=lambda x: -x.log_ratio
    ):
        rivals = [
            other.frequency for other in kept if bool(other.half_width) == bool(peak.half_width)
        ]
        if all(abs(peak.frequency - x) >= max(0.5 / span, peak.half_width) for x in rivals):
            kept.append(peak)
    return kept


def beside_its_noise(fit: Fit, peak: Peak, term: Oscillation, promise: float = 0.0) -> Proposal:
    """The addition of a peak's `term`, with the noise that the scan has fitted beside it."""
    noise = noise_of(fit)
    return Proposal((noise.with_amounts(peak.amounts), term), (noise,), promise)
