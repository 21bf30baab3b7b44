"""A steady oscillation that the search finds: a sinusoid, with any harmonics."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from scipy import ndimage

from mcssa_framework._model.approximation import scan_of, scan_within
from mcssa_framework._model.fit import Fit
from mcssa_framework._model.penalties import DRIFT, FAMILY, MARGIN
from mcssa_framework._model.refine import first_better, refined, with_few_columns
from mcssa_framework._model.sampling import OVERSAMPLING
from mcssa_framework._model.scan import between_ordinates
from mcssa_framework._model.search import NEAR
from mcssa_framework._model.shapes import Shape, best_shapes, shapes_in_place_of, worth_fitting
from mcssa_framework._model.term import Proposal, Term
from mcssa_framework._model.terms import harmonics
from mcssa_framework._model.terms.changes import (
    change_penalty,
    further_changes,
    without_overgrown_changes,
)
from mcssa_framework._model.terms.noise import Noise, noise_of
from mcssa_framework._model.terms.oscillation import (
    Oscillation,
    beside_its_noise,
    entry_penalty,
    room_for_sinusoids,
    shortlisted_peaks,
    strongest_lines,
)
from mcssa_framework._model.terms.sinusoids import Sinusoids, member_log_ratios, members_of

_MOST_LINES = 6  # That one resonance may turn into at once.


@dataclass(frozen=True)
class Line(Sinusoids):
    """Its frequency is fitted, unless the user has named it."""

    name: ClassVar[str] = "line"

    def penalty(self, fit: Fit) -> float:
        changes = sum(change_penalty(change, fit) for change in self.changes)
        return super().penalty(fit) + self.shape_penalty(fit) + changes

    def shape_penalty(self, fit: Fit) -> float:
        """A family pays for a second frequency if its fundamental does not show, which is rare.

        So does one that all but repeats in a half or a third of its period: that gets two rows.
        """
        penalty = harmonics.family_penalty(self.multiples, fit.record)
        if len(self.multiples) > 1:
            members = members_of(fit)
            squares = members.squares[:, members.places[members.lines.index(self)]].sum(axis=0)
            others = min(squares[self.multiples % k > 0].sum() for k in (2, 3))
            if others < harmonics.FAINT * squares.sum() or member_log_ratios(fit, self)[0] < FAMILY:
                penalty += entry_penalty(fit.record)
        return penalty

    def propose(self, fit: Fit) -> Iterator[Proposal]:
        if not (peaks := shortlisted_peaks(fit)):
            return
        if fit.record.sampling.has_aliases:
            for shape in worth_fitting(fit, best_shapes(fit, entry_penalty(fit.record) / 2)):
                promise = shape.log_ratio - entry_penalty(fit.record)
                yield Proposal((_line_of(shape, room_for_sinusoids(fit)),), (), promise)
        for peak in peaks:
            if not peak.half_width:
                promise = peak.log_ratio - entry_penalty(fit.record)
                yield beside_its_noise(fit, peak, Line(peak.frequency), promise)
        yield from _separate_lines(fit)
        yield from harmonics.new_families(fit, self)
        yield from harmonics.more_members(fit)
        yield from harmonics.ties(fit)
        yield from further_changes(fit)

    def replacements(self, fit: Fit, term: Term) -> Iterator[Proposal]:
        """Lines can hide in what is random: in a resonance, or in the noise."""
        if isinstance(term, Noise):
            yield from _two_lines(fit)
        elif isinstance(term, Oscillation) and term.half_width:
            yield from self._in_resonance(fit, term)
        elif type(term) is Line and not term.known and fit.record.sampling.has_aliases:
            room = room_for_sinusoids(fit) + len(term.multiples)
            for shape in worth_fitting(fit, shapes_in_place_of(fit, term)):
                if abs(shape.frequency - term.frequency) * fit.record.span > 0.5:
                    yield Proposal((_line_of(shape, room),), (term,))
        if isinstance(term, Line):
            for change in term.changes:
                fewer = tuple(other for other in term.changes if other is not change)
                yield Proposal((replace(term, changes=fewer),), (term,))

    def _in_resonance(self, fit: Fit, term: Oscillation) -> list[Proposal]:
        """Lines in the place of a resonance; or one beside it, which it has widened to cover."""
        few, least = with_few_columns(fit), entry_penalty(fit.record)
        peak = few.model.covariance_terms[fit.model.covariance_terms.index(term)]
        trial = few.with_model(few.model.changed(remove=[peak]))
        proposals, best, lowest = [], None, np.inf
        for count in range(1, _MOST_LINES + 1):
            line, log_ratio = _strongest_within(trial, term)
            if count == 1 and log_ratio > least:
                proposals.append(Proposal((line,)))
            if count > 1 and log_ratio < least / 2:
                break
            trial = trial.with_model(trial.model.changed([line]))
            for _ in range(3):
                trial = first_better(trial, map(trial.model.swapped, Line.steps(trial)))
            if trial.deviance + count * least < lowest:
                best, lowest = trial.model.terms[-count:], trial.deviance + count * least
        return proposals if best is None else [*proposals, Proposal(best, (term,))]

    @classmethod
    def corrected(cls, fit: Fit) -> Proposal | None:
        return (
            harmonics.without_twins(fit)
            or without_overgrown_changes(fit)
            or harmonics.unfolded(fit)
            or harmonics.without_false_members(fit)
        )


def _line_of(shape: Shape, room: int) -> Line:
    return Line(shape.frequency, multiples=np.arange(1, max(min(shape.n_harmonics, room), 1) + 1))


def _two_lines(fit: Fit) -> Iterator[Proposal]:
    """The best line with the best beside it. Each raises the noise that the other is judged by."""
    trial, least, lines = with_few_columns(fit), entry_penalty(fit.record), []
    for needed in (least / 2, least):
        scan = scan_of(trial)
        if not scan.scanner.allowed.any() or room_for_sinusoids(fit) < 2:
            return
        peak = max(strongest_lines(trial, scan, needed), key=lambda peak: peak.log_ratio)
        if peak.log_ratio < needed - MARGIN:
            return
        lines.append(Line(peak.frequency))
        add, remove, _ = beside_its_noise(trial, peak, lines[-1])
        trial = trial.with_model(trial.model.changed(add, remove))
    yield Proposal((noise_of(trial), *lines), (noise_of(fit),))


def _strongest_within(fit: Fit, peak: Oscillation) -> tuple[Line, float]:
    """The strongest line near a peak, and its log ratio beside the noise as it is."""
    near = NEAR * peak.half_width + 2 / fit.record.span
    scan = scan_within(fit, (peak.frequency - near, peak.frequency + near))
    frequency = scan.highest(scan.unfitted).item()
    return Line(frequency), scan.line_log_ratio(scan.unfitted[0, scan.sampling.index(frequency)])


def _separate_lines(fit: Fit) -> Iterator[Proposal]:
    """All lines that stand alone, at once; and then those that they hid, and so on.

    One by one, each would take a round of the search, and a cluster would pass for a resonance.
    """
    trial, before = fit, len(fit.model.terms)
    while len(lines := _standing_alone(trial)) > (2 if trial is fit else 0):
        more = refined(trial.with_model(trial.model.changed(lines)))
        if more.penalised_deviance > trial.penalised_deviance or harmonics.without_twins(more):
            break
        trial = more
    if trial is not fit:
        added = (noise_of(trial), *trial.model.terms[before:])
        yield Proposal(added, (noise_of(fit),), fit.penalised_deviance - trial.penalised_deviance)


def _standing_alone(fit: Fit) -> list[Line]:
    """The peaks that rise above their surroundings, and above what stronger ones leak there."""
    scan, sampling, least = scan_of(fit), fit.record.sampling, entry_penalty(fit.record)
    promises = (scan.line_log_ratio(scan.ratio[0]) - least) * scan.scanner.allowed
    if promises.max() <= 0:
        return []
    # A taper keeps strong lines from raising the surroundings of their neighbours.
    taper = np.sin(np.pi * (sampling.times + 0.5) / sampling.span) ** (0 if sampling.sparse else 1)
    ratio = sampling.periodogram(taper * [x.weighed for x in fit.series])
    tops = np.flatnonzero(
        (promises > 0) & (ratio == ndimage.maximum_filter1d(ratio, 3 * OVERSAMPLING))
    )
    for line in members_of(fit).lines:  # Beside each member lie its own changes.
        distances = np.abs(tops[:, None] - sampling.index(line.frequencies)) / OVERSAMPLING
        tops = tops[distances.min(axis=1) > (0.5 if line.known else DRIFT)]
    chosen, window = list[int](), np.abs(sampling.transform(taper) / taper.sum()) ** 2
    for top in tops[np.argsort(-ratio[tops])].tolist():
        around = np.median(ratio[max(top - 6 * OVERSAMPLING, 0) : top + 6 * OVERSAMPLING])
        leaked = ratio[chosen] @ window[np.abs(top - np.array(chosen, int))]
        if ratio[top] > 4 * leaked and scan.line_log_ratio(ratio[top] / around) > least:
            chosen.append(top)
    places = between_ordinates(ratio, np.array(chosen[: room_for_sinusoids(fit)], int))
    return list(map(Line, (places / sampling.size).tolist()))
