"""Choose the model: add, drop or swap whatever lowers the deviance plus the penalties.

The search knows the protocol of a term, and no term. It can end at a local optimum.
"""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, count

import numpy as np

from mcssa_framework._base.parallel import shown
from mcssa_framework._model.fit import Fit
from mcssa_framework._model.model import Kind, Model
from mcssa_framework._model.penalties import CLEAR, MARGIN
from mcssa_framework._model.record import Record
from mcssa_framework._model.refine import CONVERGED, far_terms, holding, refined
from mcssa_framework._model.sampling import VERY_SHORT
from mcssa_framework._model.term import Proposal, Term

_WORK_OF_ADDITIONS, _MOST_WORK = 2e6, 3e6  # For 1,000 values and 50 sinusoids, 150 and 220 trials.
_LONG = 4  # In thousands of values. A longer record gets as many trials as that.
_COLUMNS_OF_A_KERNEL = 16  # They take as long as the noise or a resonance does.
_ALSO_TRIED = 0.25  # A large promise is rough, so all with this share of the best are compared.
_SAME_PROMISE, _SAME_SHARE = 1.0, 0.25  # In deviance, and as a share of the promise.
NEAR = 4.0  # In half widths or Fourier bins. Further apart, one peak cannot pass for two.
_NEAR_COLUMNS = 8  # Of the peaks of the mean that stay free while a change is screened.
_HELD = 1.0  # In deviance: what the others might add to a change's worth, once they are free again.
_MOST_CORRECTIONS = 3


def best_fit(
    record: Record, kinds: Sequence[Term], given: Iterable[Term] = (), progress: bool | None = False
) -> Fit:
    """The best fit that the search finds with these `kinds` of term, beside the terms `given`."""
    started = chain.from_iterable(kind.start(record) for kind in kinds)
    return improved(refined(Fit(record, Model((*given, *started)))), kinds, progress)


def improved(fit: Fit, kinds: Sequence[Term], progress: bool | None = False) -> Fit:
    """Add terms while that pays, and then revise each. Nothing that failed is tried again.

    An addition counts as new once its promise or its neighbours have changed. A term is revised
    again once it or its neighbours have changed.
    """
    is_long = fit.record.sampling.n_times > VERY_SHORT
    search = _Search([kind for kind in kinds if is_long or kind.in_very_short_records])
    for _ in shown(count(), None, progress, "Changes of the model"):
        if not (better := search.added(fit) or search.revised(fit)):
            break
        del fit  # That of a long record is large.
        fit = refined(better)
        del better
    return fit


def without_unclear(fit: Fit, terms_of: type[Term]) -> Fit:
    """The fit without the terms of this class that do not clearly pay their penalty."""
    while better := _best_of(fit, _drops(fit, fit.model.of(terms_of), CLEAR), margin=-CLEAR):
        fit = better
    return fit


@dataclass
class _Search:
    """What has been tried in vain, and the work that has been spent.

    A trial's work grows as the square of the model's columns. Its limit ends the search of a record
    that no small model fits, in which the most promising changes have by then been made.
    """

    kinds: Sequence[Term]
    refused: dict[Hashable, list[float]] = field(default_factory=dict)
    settled: set[tuple[str, Hashable]] = field(default_factory=set)
    work: float = 0.0

    def added(self, fit: Fit) -> Fit | None:
        """The best addition in the first group, of about equal promise, in which any pays."""
        waiting = {}
        for kind in self.kinds if self.work < _WORK_OF_ADDITIONS else ():
            for proposal in kind.propose(fit):
                situation = _situation(fit, (*proposal.add, *proposal.remove))
                before = np.array(self.refused.get(situation, []))
                is_new = not np.isclose(before, proposal.promise, _SAME_SHARE, _SAME_PROMISE).any()
                if proposal.promise > -MARGIN and is_new:
                    waiting[proposal] = situation
        while waiting:
            highest = max(proposal.promise for proposal in waiting)
            least = min(_ALSO_TRIED * highest, highest - 2 * MARGIN)
            group = sorted((x for x in waiting if x.promise >= least), key=lambda x: -x.promise)
            if better := _best_of(fit, self._counted(fit, group)):
                return better
            for proposal in group:
                self.refused.setdefault(waiting.pop(proposal), []).append(proposal.promise)
        return None

    def revised(self, fit: Fit) -> Fit | None:
        """The best other account of the first term that has a better one. Wide peaks come first."""
        offered = {type(kind) for kind in self.kinds}
        for term in sorted(fit.model.terms, key=lambda x: (not len(x.frequencies), -x.half_width)):
            around = (term,) if len(term.frequencies) else fit.model.terms
            situation = term.name, _situation(fit, around)
            if situation in self.settled or self.work > _MOST_WORK:
                continue
            drops = _drops(fit, [term] if type(term) in offered else [])
            others: Iterable[Proposal] = chain(
                drops, *(kind.replacements(fit, term) for kind in self.kinds)
            )
            # Two terms that might merge offer each other the same.
            others = (x for x in others if len(x.remove) < 2 or not self._has_tried(fit, x, term))
            if better := _best_of(fit, self._counted(fit, others)):
                return better
            self.settled.add(situation)
        return None

    def _has_tried(self, fit: Fit, proposal: Proposal, term: Term) -> bool:
        """Whether another term of this very fit has already offered such a replacement."""
        key = frozenset(proposal.remove), *map(type, proposal.add)
        return fit.memory.setdefault(key, term) is not term

    def _counted(self, fit: Fit, proposals: Iterable[Proposal]) -> Iterator[Proposal]:
        for proposal in proposals:
            self.work += _work_of_a_trial(fit)
            yield proposal


def _work_of_a_trial(fit: Fit) -> float:
    """About the time that a trial takes. The noise and each of its peaks count as some columns."""
    kernels = 1 + sum(bool(term.half_width) for term in fit.model.covariance_terms)
    length = np.clip(len(fit.record.times) / 1000, 1, _LONG)
    return float(length * (len(fit.design.columns) + _COLUMNS_OF_A_KERNEL * kernels) ** 2)


def _drops(fit: Fit, terms: Iterable[Term], margin: float = 0.0) -> Iterator[Proposal]:
    """The removal of each of the terms that might be dispensable.

    Once the rest is refitted, a term of the mean keeps at least a third of its log ratio.
    """
    for term in terms:
        needed = 3 * (term.penalty(fit) + margin)
        if not term.required and (term.in_covariance or fit.log_ratios(term).sum() < needed):
            yield Proposal((), (term,))


def neighbours(terms: Iterable[Term], among: Iterable[Kind], span: float) -> list[Kind]:
    """The others `among` these whose first peak is near one of the `terms`, the nearest first."""
    peaks = [(term.frequencies[0], term.half_width) for term in terms if len(term.frequencies)]
    distances = {
        other: min(
            abs(other.frequencies[0] - centre) / (half + other.half_width + 1 / span)
            for centre, half in peaks
        )
        for other in among
        if peaks and len(other.frequencies) and other not in terms
    }
    return sorted((x for x in distances if distances[x] < NEAR), key=distances.__getitem__)


def _situation(fit: Fit, terms: Sequence[Term]) -> Hashable:
    """The kinds and the Fourier bins of these terms, and of their neighbours in the model."""
    span = fit.record.span
    return tuple(
        frozenset((type(x), len(x.frequencies), *np.rint(x.frequencies[:1] * span)) for x in some)
        for some in (terms, neighbours(terms, fit.model.terms, span))
    )


def _best_of(fit: Fit, proposals: Iterable[Proposal], margin: float = CONVERGED) -> Fit | None:
    """The best of the proposed fits, if it lowers the penalised deviance by over the `margin`."""
    best, to_beat = None, fit.penalised_deviance - margin
    for proposal in proposals:
        if (trial := _tried(fit, proposal, to_beat)) and trial.penalised_deviance < to_beat:
            best, to_beat = trial, trial.penalised_deviance - CONVERGED
        del trial  # That of a long record is large.
    return best


def _tried(fit: Fit, proposal: Proposal, to_beat: float) -> Fit | None:
    """The refined fit after the change; None if it has no chance, or cannot be computed.

    A change at a few frequencies must first pay while the far peaks of the mean are held.
    """
    model, changed = fit.model.changed(*proposal[:2]), (*proposal.add, *proposal.remove)
    centres = [centre for term in changed for centre in term.frequencies]
    far = far_terms(fit, centres, _NEAR_COLUMNS) if centres else []
    far = [term for term in far if term not in changed]
    held = _held(model, changed, fit.record.span)
    try:
        if 2 * sum(len(term.frequencies) for term in far) > max(2 * len(centres), _NEAR_COLUMNS):
            few, near = holding(fit, far), model.changed(remove=far)
            needed = few.penalised_deviance + to_beat - fit.penalised_deviance + _HELD
            local = _refined_change(few, near, held, needed)
            if _corrected(local).penalised_deviance > needed:
                return None
            model = model.swapped(dict(zip(near.terms, local.model.terms, strict=True)))
            del few, local
        return _corrected(_refined_change(fit, model, held, to_beat))
    except np.linalg.LinAlgError:
        return None


def _held(model: Model, changed: Sequence[Term], span: float) -> list[int]:
    """The indices of the scales and far peaks, which a change at some frequencies leaves alone."""
    if any(term.in_covariance for term in changed) and not any(len(x.frequencies) for x in changed):
        return []
    moving = {*changed, *neighbours(changed, model.terms, span)}
    return [
        k
        for k, term in enumerate(model.covariance_terms)
        if term not in moving and (len(term.frequencies) or term.gives("scale"))
    ]


def _refined_change(fit: Fit, model: Model, held: list[int], to_beat: float) -> Fit:
    """The fit of the changed model. The `held` terms move too, if it is a close decision."""
    # A penalty that depends on the fit may still fall, so the trial is not given up too early.
    trial = refined(fit.with_model(model), to_beat, held, fit.penalty + CLEAR)
    return refined(trial) if held and abs(trial.penalised_deviance - to_beat) < MARGIN else trial


def _corrected(trial: Fit) -> Fit:
    """The fit after the changes that its classes of term insist on."""
    for _ in range(_MOST_CORRECTIONS):
        classes = dict.fromkeys(type(term) for term in trial.model.terms)
        if not (correction := next(filter(None, (x.corrected(trial) for x in classes)), None)):
            break
        model = trial.model.changed(*correction[:2])
        trial = refined(trial.with_model(model), held=range(len(model.covariance_terms)))
    return trial
