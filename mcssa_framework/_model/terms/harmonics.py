"""Which lines are harmonics of others, and so have their frequency tied to a fundamental's."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from mcssa_framework._base.types import FloatArray, IntArray
from mcssa_framework._model.approximation import scan_of
from mcssa_framework._model.fit import Fit
from mcssa_framework._model.model import Model
from mcssa_framework._model.penalties import FAMILY, MARGIN, MULTIPLE, RESOLVED
from mcssa_framework._model.record import Record
from mcssa_framework._model.scan import FEWEST_CYCLES
from mcssa_framework._model.term import Proposal
from mcssa_framework._model.terms.oscillation import Oscillation, entry_penalty, room_for_sinusoids
from mcssa_framework._model.terms.sinusoids import (
    Sinusoids,
    frequency_covariance,
    frequency_scores,
    member_log_ratios,
    members_of,
)
from mcssa_framework._model.weights import USUAL

# A smaller family may not claim a line at the alias of a multiple, which is too easily chance.
_FEWEST_FOR_ALIASES = 3
_MISS = 10.8  # The 0.1% point of chi-squared: a family can have dozens of members to test.
_CHANCE = 0.05
FAINT = 0.05
"""With less of its variance in the odd members, a family all but repeats in half its period."""
# In Fourier bins. A line that shows at all is placed so well, even at the highest frequency, where
# the likelihood has no curvature to say so.
_LEAST_SURE = 0.25
# A square wave, the sparsest of the usual shapes, has five of its first nine multiples, and the
# fundamental of a pulse or an edge is about its strongest member.
_FIRST, _PRESENT, _FUNDAMENTAL_SHARE = 9, 5, 1 / 3


def family_penalty(multiples: IntArray, record: Record) -> float:
    """What a line pays for having these multiples."""
    return FAMILY + MULTIPLE * record.n_series * (multiples[-1] - 1) if len(multiples) > 1 else 0.0


def is_harmonic(
    miss: float, error: float, frequency: float, step: float, roots: int, span: float
) -> bool:
    """Whether `frequency` lies at a multiple, and chance would seldom have put it there.

    It misses by `miss`, with the standard `error`. The multiple is `step` above the last one that
    is there, and there are so many `roots` to choose from. An unrelated frequency is taken to be
    uniform in its logarithm, over all that the record can show. Shapes seldom skip multiples, so
    the level is shared among steps in proportion to their inverse squares.
    """
    window = 2 * max(2 * error, abs(miss)) / frequency
    chance = roots * step**2 * window / math.log(span / 4 + 1)
    return abs(miss) <= math.sqrt(_MISS) * error and chance <= _CHANCE


def possible_fundamentals(model: Model, frequency: float) -> int:
    """The number of oscillations whose harmonic this frequency could have been."""
    return max(sum(not x.known and x.frequency < 0.6 * frequency for x in model.of(Oscillation)), 1)


def highest_tried(line: Sinusoids) -> int:
    """The highest multiple that is tried as a further member."""
    return 2 * int(line.multiples[-1]) + 8


def further_ratios(fit: Fit, frequency: Any) -> FloatArray:
    """The residuals' periodogram over the noise at these frequencies. One that is not resolved
    from an earlier one has 0.
    """
    scan, sampling = scan_of(fit), fit.record.sampling
    index, shown = sampling.index(frequency), sampling.shown_at(frequency)
    # A harmonic can lie at the very highest frequency, where no line of its own is sought.
    ratio = scan.ratio[0, index] * (scan.scanner.allowed[index] | (index == sampling.size // 2))
    if (beyond := shown > USUAL).any():
        waves = sampling.waves(frequency[beyond])
        each = [abs(waves @ x.weighed) ** 2 / (x.weighed @ x.weighed) for x in fit.series]
        ratio[beyond] = np.mean(each, axis=0)
    repeats = np.tril(np.abs(shown[:, None] - shown) * sampling.span < RESOLVED, -1).any(axis=1)
    return np.asarray(ratio * ~repeats)


def _grown(fit: Fit, line: Sinusoids, highest: int) -> tuple[float, Sinusoids]:
    """The line with the best further members up to the `highest` multiple, and their promise."""
    sampling, top, multiples = (
        fit.record.sampling,
        int(line.multiples[-1]),
        np.arange(1, highest + 1),
    )
    if len(line.multiples) < _FEWEST_FOR_ALIASES and sampling.whole_steps:
        multiples = multiples[: max(int((0.5 + 1 / sampling.span) / line.frequency), top)]
    log_ratios = scan_of(fit).line_log_ratio(further_ratios(fit, line.frequency * multiples))
    log_ratios = np.minimum(log_ratios, entry_penalty(fit.record))
    log_ratios *= ~np.isin(multiples, line.multiples)
    total = np.cumsum(log_ratios) - MULTIPLE * fit.record.n_series * np.maximum(multiples - top, 0)
    last = int(total.argmax()) + 1
    new = multiples[:last][log_ratios[:last] > MULTIPLE][: room_for_sinusoids(fit)]
    if not len(new) and line.multiples[0] == 1:
        return -np.inf, line
    promise = total.max() - (FAMILY if len(line.multiples) == 1 else 0)
    return promise, replace(line, multiples=np.union1d(line.multiples, [1, *new]))


def new_families(fit: Fit, kind: Sinusoids) -> Iterator[Proposal]:
    """The family whose members gain most together, even if none would pay alone."""
    (log_ratio,), (frequency,), size = scan_of(fit).families
    if log_ratio[best := log_ratio.argmax()] > 0:
        _, family = _grown(fit, replace(kind, frequency=float(frequency[best])), size[best])
        yield Proposal((family,), (), float(log_ratio[best]) - entry_penalty(fit.record))


def more_members(fit: Fit) -> Iterator[Proposal]:
    """More members for every line at once. A family may itself start at the 2nd or 3rd multiple."""
    room, promise, grown = room_for_sinusoids(fit), 0.0, {}
    for line in (x for x in members_of(fit).lines if x.is_free and x.chooses_members):
        best, longer = 0.0, line
        for divisor in (1, 2, 3) if len(line.multiples) > 1 else (1,):
            lower = replace(
                line, frequency=line.frequency / divisor, multiples=line.multiples * divisor
            )
            if lower.frequency * fit.record.span >= FEWEST_CYCLES:
                found, family = _grown(fit, lower, highest_tried(lower))
                found -= MULTIPLE * fit.record.n_series * (lower.multiples[-1] - line.multiples[-1])
                best, longer = (found, family) if found > best else (best, longer)
        if longer is not line and (new := len(longer.multiples) - len(line.multiples)) <= room:
            room, promise, grown[line] = room - new, promise + best, longer
    if grown:
        yield Proposal(tuple(grown.values()), tuple(grown), promise)


def with_clear_members(fit: Fit, line: Sinusoids) -> IntArray:
    """The fundamental, and those of the line's multiples that pay for themselves."""
    return np.union1d([1], line.multiples[member_log_ratios(fit, line) > MULTIPLE])


def _kept_and_freed(fit: Fit, line: Sinusoids, place: slice) -> list[Sinusoids]:
    """The family without the members that gain nothing, and those that are lines of their own."""
    span, least, scores = fit.record.span, entry_penalty(fit.record), frequency_scores(fit)
    multiples, log_ratio = line.multiples, member_log_ratios(fit, line)
    size = np.sqrt(members_of(fit).squares[:, place].sum(axis=0))
    clear = log_ratio > least / 2
    # So regular a family is no chance, however little each of its members proves.
    regular = (
        np.sum(multiples[clear] <= _FIRST) >= _PRESENT
        and size[0] >= _FUNDAMENTAL_SHARE * size.max()
    )
    # The information on a member's own frequency, once the family's has adjusted.
    alone = np.diag(scores.information)[place]
    apart = alone * (1 - multiples**2 * alone / (multiples**2 @ alone + 1e-300)) + 1e-300
    miss = scores.score[place] / np.maximum(apart, (span / _LEAST_SURE) ** 2)
    frequency = fit.record.sampling.shown_at(line.frequencies)
    errors = np.minimum(apart**-0.5, _LEAST_SURE / span)
    tied, previous = np.ones(len(multiples), bool), 0
    for k in np.flatnonzero(clear[1:]) + 1:
        # Harmonics fall about as 1 / multiple. One that is larger is as rare as one that skips.
        growth = size[k] * multiples[k] / (size[previous] * multiples[previous] + 1e-300)
        step = (multiples[k] - multiples[previous]) * np.clip(growth, 1, multiples[k])
        roots = possible_fundamentals(fit.model, frequency[k])
        if regular:
            tied[k] = abs(miss[k]) * np.sqrt(apart[k]) < np.sqrt(least + _MISS)
        else:
            tied[k] = is_harmonic(miss[k], errors[k], frequency[k], step, roots, span)
        previous = int(k) if tied[k] else previous
    total = np.cumsum(log_ratio * tied) - MULTIPLE * fit.record.n_series * multiples
    kept = tied & (log_ratio > MULTIPLE / 2) & (np.arange(len(multiples)) <= total.argmax())
    higher = multiples[1:][kept[1:]]
    # A fundamental that does not show stays only if the others need it.
    kept[0] = log_ratio[0] > MULTIPLE or not len(higher) or np.gcd.reduce(higher) < higher[0]
    kept[0] |= not kept[0] and line.frequency * higher[0] > fit.record.sampling.highest
    if kept.all():
        return [line]
    first = int(multiples[kept][0])
    shorter = replace(line, frequency=line.frequency * first, multiples=multiples[kept] // first)
    return [shorter, *map(type(line), frequency[~tied].tolist())]


def without_false_members(fit: Fit) -> Proposal | None:
    """The change after which every member of a family gains, and lies at its multiple."""
    members, added, removed = members_of(fit), [], []
    for line, place in zip(members.lines, members.places, strict=True):
        chosen = len(line.multiples) > 1 and line.chooses_members and not line.changes
        if chosen and (lines := _kept_and_freed(fit, line, place)) != [line]:
            added += lines
            removed.append(line)
    return Proposal(tuple(added), tuple(removed)) if removed else None


def unfolded(fit: Fit) -> Proposal | None:
    """The change after which a family starts at its lowest member, if all are multiples of that.

    On a grid, the aliases of the multiples of 5 / 168 cycles an hour are the multiples of 1 / 168.
    The wave repeats in a week, so that is its period.
    """
    sampling = fit.record.sampling
    for line in (x for x in members_of(fit).lines if x.is_free and x.chooses_members):
        shown = np.sort(sampling.shown_at(line.frequencies))
        if FEWEST_CYCLES <= shown[0] * sampling.span < line.frequency * sampling.span - RESOLVED:
            multiples = np.rint(shown / shown[0]).astype(int)
            lowest = float(shown @ multiples / (multiples @ multiples))
            fits = np.abs(shown - lowest * multiples).max() * sampling.span < _LEAST_SURE
            if fits and np.diff(multiples).all():
                return Proposal((replace(line, frequency=lowest, multiples=multiples),), (line,))
    return None


def without_twins(fit: Fit) -> Proposal | None:
    """The removal of the lines that are not resolved from a member of another.

    The two would have large amplitudes that cancel. They are one wave that changes.
    """
    members, sampling = members_of(fit), fit.record.sampling
    frequency = sampling.shown_at(members.frequency)
    lines = [(x, frequency[at]) for x, at in zip(members.lines, members.places, strict=True)]
    taken, twins = np.empty(0), []
    for line, shown in sorted(lines, key=lambda pair: -len(pair[1])):  # Of equals, the first stays.
        if not line.known and np.any(np.abs(taken - shown[0]) * sampling.span < RESOLVED):
            twins.append(line)
        elif not line.known:
            taken = np.append(taken, shown)
    return Proposal((), tuple(twins)) if twins else None


def ties(fit: Fit) -> list[Proposal]:
    """The three best ways to tie the model's lines into a family. Each saves some penalties."""
    lines, record = members_of(fit).lines, fit.record
    free = [line for line in lines if line.is_free and line.chooses_members]
    free.sort(key=lambda line: line.frequency)
    if len(free) < 2:
        return []
    errors = dict(
        zip(
            lines,
            np.sqrt(np.diag(frequency_covariance(fit))).clip(max=_LEAST_SURE / record.span),
            strict=True,
        )
    )
    found, variances = [], {line: line.mean_squares(fit).sum() for line in free}
    for line, divisor in product(free, (1, 2)):  # The lowest line may be a second harmonic.
        loudest, multiples = variances[line] / FAINT, line.multiples * divisor
        others = [x for x in free if x is not line and variances[x] < loudest]
        root = replace(line, frequency=line.frequency / divisor, multiples=np.union1d(1, multiples))
        taken, family = _with_its_harmonics(
            fit, root, others, errors | {root: errors[line] / divisor}
        )
        taken = [line, *taken]
        saved = (len(taken) - divisor) * entry_penalty(record) - family_penalty(
            family.multiples, record
        )
        saved += sum(family_penalty(each.multiples, record) for each in taken)
        third = [x for x in taken if round(x.frequency / family.frequency) == 3]
        share = sum(variances[x] for x in third) / variances[line]
        if len(taken) > 1 and (divisor == 1 or (share > 2 * FAINT and 4 in family.multiples)):
            found.append(Proposal((family,), tuple(taken), saved))
    # A tie only simplifies the model, so it goes before any addition.
    found.sort(key=lambda proposal: -proposal.promise)
    return [Proposal(*proposal[:2]) for proposal in found[:3] if proposal.promise > -MARGIN]


def _with_its_harmonics(
    fit: Fit, root: Sinusoids, others: list[Sinusoids], errors: dict[Sinusoids, float]
) -> tuple[list[Sinusoids], Sinusoids]:
    """Those of the `others` that are harmonics of the root; and the family that they all make."""
    sampling, multiples, taken = fit.record.sampling, set(root.multiples.tolist()), []
    frequency, error, k, previous = root.frequency, errors[root], 1, 1
    # Further on, a multiple would cost more than a frequency of its own.
    while others and (k := k + 1) < max(multiples) + entry_penalty(fit.record) / MULTIPLE:
        aliased = k * frequency > sampling.highest + 1 / sampling.span
        if aliased and len(multiples) < _FEWEST_FOR_ALIASES:
            break
        place = k * frequency - round(k * frequency) * sampling.whole_steps
        other = min(others, key=lambda line: abs(line.frequency - abs(place)))
        miss, spread = (
            math.copysign(other.frequency, place) - place,
            math.hypot(errors[other], k * error),
        )
        roots = possible_fundamentals(fit.model, other.frequency)
        if is_harmonic(miss, spread, other.frequency, k - previous, roots, sampling.span):
            frequency += miss * k * (error / spread) ** 2
            error *= errors[other] / spread
            multiples.update((k * other.multiples).tolist())
            others.remove(other)
            taken.append(other)
        previous = k if k in multiples else previous
    return taken, replace(root, frequency=frequency, multiples=np.array(sorted(multiples)))
