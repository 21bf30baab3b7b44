"""A variance that changes along the record, smoothly or in jumps."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np

from mcssa_framework.api import Fit, FloatArray, Proposal, Record, Term, Words

_ENTRY = 6.0  # The penalty for having a changing variance at all: a likelihood ratio of 20.
_PARAMETER = 4.0  # Twice Akaike's, since squares have heavier tails than normal values.
_FEWEST_VALUES = 12  # Between two knots, or beside a jump.
_MOST_KNOTS = 33
_BLOCKS = 128  # Into which the squares are summed for a fit.
# No stretch counts as quieter than this share of the usual deviation. A stretch that is constant,
# as in a stuck sensor, would otherwise outweigh all the rest.
_QUIETEST = 0.1


@dataclass(frozen=True)
class ChangingVariance(Term):
    """The logarithm of the noise's deviation is linear between knots, and may jump."""

    name: ClassVar[str] = "changing-variance"
    in_very_short_records: ClassVar[bool] = False
    scales_peaks: ClassVar[bool] = False

    knots: tuple[float, ...] = ()
    jumps: tuple[float, ...] = ()
    """The time of the first value after each."""
    weights: FloatArray = field(default_factory=lambda: np.zeros((1, 1)))
    """By series, those of the `_basis`."""

    def _basis(self, times: FloatArray) -> FloatArray:
        hats = [np.interp(times, self.knots, one) for one in np.eye(len(self.knots))]
        return np.array([*(hats or [times**0]), *(times >= jump for jump in self.jumps)], float)

    def scale(self, record: Record, series: int, times: FloatArray) -> FloatArray:
        weights, count = self.weights[series % len(self.weights)], len(self.knots) or 1
        logs = np.interp(times, self.knots or (0,), weights[:count])
        for jump, weight in zip(self.jumps, weights[count:], strict=True):
            logs += weight * (times >= jump)
        return np.asarray(np.maximum(np.exp(logs), _QUIETEST))

    def penalty(self, fit: Fit) -> float:
        """Heavy tails multiply the log ratio of variances by (kurtosis - 1) / 2 (Box 1953)."""
        squares = [series.white**2 for series in fit.series]
        kurtosis = np.mean([len(x) * (x @ x) / x.sum() ** 2 for x in squares])
        count = max(len(self.knots) - 1, 0) + len(self.jumps)
        choices = 2 * np.log(len(fit.record.times) / _FEWEST_VALUES) * len(self.jumps)
        penalty = _ENTRY + _PARAMETER * count * fit.record.n_series + choices
        return float(penalty * max((kurtosis - 1) / 2, 1))

    def propose(self, fit: Fit) -> Iterator[Proposal]:
        """One more jump, or another number of knots. The squared innovations shortlist them."""
        present, times = fit.model.of(ChangingVariance), fit.record.times
        old = present[0] if present else self
        squares, shapes = old._squares(fit), []
        if (jump := _best_jump(fit)) is not None:
            shapes += [replace(old, jumps=(*old.jumps, jump))]
            shapes += [replace(old, knots=(), jumps=(*old.jumps, jump))] if old.knots else []
        count = 2
        while count <= min(len(times) / _FEWEST_VALUES / 2, _MOST_KNOTS):
            knots = tuple(np.unique(np.quantile(times, np.linspace(0, 1, count))).tolist())
            shapes += [replace(old, knots=knots)] if knots != old.knots else []
            count = 2 * count - 1
        before = old._deviance(fit, squares) + (old.penalty(fit) if present else 0)
        fitted = [shape._fitted(fit, squares) for shape in shapes]
        promises = [before - new._deviance(fit, squares) - new.penalty(fit) for new in fitted]
        if max(promises, default=0) > 0:
            yield Proposal((fitted[np.argmax(promises)],), tuple(present), max(promises))

    def replacements(self, fit: Fit, term: Term) -> Iterator[Proposal]:
        """The term without its knots, or without one of its jumps; or in the place of an envelope.

        A burst that came first may hold the noise's change, which then gains nothing beside it.
        """
        if term.gives("envelope"):
            present = fit.model.of(ChangingVariance)
            for kept in ((), (term.without_envelope(),)):
                for proposal in self.propose(fit.with_model(fit.model.changed(kept, [term]))):
                    yield Proposal((*kept, *proposal.add), (term, *present))
        if isinstance(term, ChangingVariance):
            fewer = [
                replace(term, jumps=tuple(x for x in term.jumps if x != jump))
                for jump in term.jumps
            ]
            fewer += [replace(term, knots=())] if term.knots else []
            for shape in (x for x in fewer if x.knots or x.jumps):
                yield Proposal((shape._fitted(fit, term._squares(fit)),), (term,))

    @classmethod
    def steps(cls, fit: Fit) -> Iterator[Mapping[Term, Term]]:
        for term in fit.model.of(ChangingVariance):
            new = term._fitted(fit, squares := term._squares(fit))
            if term._deviance(fit, squares) - new._deviance(fit, squares) > 0.1:
                yield {term: new}

    def words(self, fit: Fit) -> Words:
        scales = [self.scale(fit.record, d, fit.record.times) for d in range(fit.record.n_series)]
        ratio = max(scale.max() / scale.min() for scale in scales)
        jumps = ", ".join(map(fit.record.when, sorted(self.jumps)[:3]))
        how = f", and jumps {jumps}{', and later' if len(self.jumps) > 3 else ''}" if jumps else ""
        return Words(
            f"The noise's deviation changes {ratio:.2g}-fold along the record{how}. Quieter "
            "stretches got more weight.",
            f"The logarithm of the noise's deviation had {len(self.knots)} knots and "
            f"{len(self.jumps)} jumps along the record.",
        )

    def _squares(self, fit: Fit) -> FloatArray:
        """By series, the squared innovations as they would be without this term."""
        scales = [self.scale(fit.record, d, fit.record.times) for d in range(fit.record.n_series)]
        return np.asarray(([series.white for series in fit.series] * np.array(scales)) ** 2)

    def _deviance(self, fit: Fit, squares: FloatArray) -> float:
        """The deviance of independent values with these squares, with their overall size fitted."""
        scales = np.array(
            [self.scale(fit.record, d, fit.record.times) for d in range(len(squares))]
        )
        sizes = np.mean(squares / scales**2, axis=1)
        return float(squares.shape[1] * np.log(sizes).sum() + 2 * np.log(scales).sum())

    def _fitted(self, fit: Fit, squares: FloatArray) -> "ChangingVariance":
        """The term after a gamma regression of the squares, with a median scale of 1."""
        times = fit.record.times
        starts = np.arange(0, len(times), max(len(times) // _BLOCKS, 1))
        starts = np.union1d(starts, np.searchsorted(times, self.jumps)).astype(int)
        counts = np.diff(starts, append=len(times))
        basis = self._basis(np.add.reduceat(times, starts) / counts + 1e-9)
        means = np.add.reduceat(squares, starts, axis=1) / counts
        means = np.maximum(
            means, 1e-4 * means.mean(axis=1, keepdims=True) ** 2 / means.max(axis=1, keepdims=True)
        )
        regress = np.linalg.pinv((basis * counts) @ basis.T, hermitian=True) @ (basis * counts)
        weights = np.log(means) @ regress.T
        for _ in range(6):
            logs = weights @ basis
            ratios = means * np.exp(-logs)
            size = ratios @ counts[:, None] / len(times)
            weights = (logs + np.log(size) + np.minimum(ratios / size, 20) - 1) @ regress.T
        weights[:, : len(self.knots) or 1] -= np.median(weights @ basis, axis=1, keepdims=True)
        return replace(self, weights=weights / 2)


def _best_jump(fit: Fit) -> float | None:
    """The time at which the mean of the squared innovations changes most."""
    squares, times = np.array([series.white**2 for series in fit.series]), fit.record.times
    before = np.arange(_FEWEST_VALUES, len(times) - _FEWEST_VALUES + 1)
    if not len(before := before[times[before] > times[before - 1]]):
        return None
    sums, after = np.cumsum(squares, axis=1) + 1e-12, len(times) - before
    early, late = sums[:, before - 1], sums[:, -1:] - sums[:, before - 1] + 1e-12
    deviance = np.sum(before * np.log(early / before) + after * np.log(late / after), axis=0)
    return float(times[before[deviance.argmin()]])
