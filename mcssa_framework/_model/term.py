"""The protocol of one part of the model."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np

from mcssa_framework._base.types import FloatArray

if TYPE_CHECKING:
    from mcssa_framework._model.filters import Filter
    from mcssa_framework._model.fit import Fit
    from mcssa_framework._model.kernels import Kernel
    from mcssa_framework._model.record import Record
    from mcssa_framework._model.sampling import Sampling


class Proposal(NamedTuple):
    """A change of a model, which the search makes if it lowers the penalised deviance."""

    add: tuple[Term, ...]
    remove: tuple[Term, ...] = ()
    promise: float = np.inf
    """A cheap estimate of that fall. The search tries the most promising additions first, and
    before them those that give no estimate."""


class Parameter(NamedTuple):
    """One number of a term's kernel, scale or variance, which Fisher scoring fits."""

    name: str
    moved: Callable[[Any, float], Term]
    """From the term and a step to the term after it. A step of 1 should be a large change."""
    series: int | None = None
    """The series that it belongs to, or None if they all share it."""


class Words(NamedTuple):
    """Whole sentences that say what a term has found, and how it was fitted."""

    summary: str = ""
    methods: str = ""


class Estimate(NamedTuple):
    """A number in the user's units, with its 95% interval."""

    value: float
    lower: float
    upper: float


@dataclass(frozen=True, eq=False)
class Term:
    """One part of the model of a record. Subclass it as a frozen dataclass.

    The object that a hook or a user gives stands for a *kind* of term. It puts fitted terms into a
    model through `start`, `propose` and `replacements`. A fitted term overrides those of `columns`,
    `kernel`, `filter`, `scale` and `variance` that it needs. Terms never change: make a new one
    with `dataclasses.replace`.
    """

    name: ClassVar[str] = "term"
    """What results and options call terms of this kind."""
    required: ClassVar[bool] = False
    """Whether the search must keep the term, even if it gains nothing."""
    scales_peaks: ClassVar[bool] = True
    """Whether its `scale` multiplies the wandering oscillations too, or only the noise."""
    in_very_short_records: ClassVar[bool] = True
    """Whether it is sought in a record of fewer than 24 different times."""
    columns_per_variance: ClassVar[int] = 1
    """So many consecutive columns share one prior variance, as a cosine and a sine do."""
    _overridden: ClassVar[set[str]] = set()

    flat: bool = field(default=False, kw_only=True)
    """Whether the columns' coefficients have a flat prior, and not a normal one of fitted variance.

    Likelihoods with different flat columns cannot be compared, so such a term must be `required`.
    """

    def __init_subclass__(cls) -> None:
        """Terms are told apart by identity, whatever their dataclass asks for."""
        cls.__eq__, cls.__hash__ = object.__eq__, object.__hash__  # type: ignore[method-assign]
        cls._overridden = {name for base in cls.__mro__ if base is not Term for name in vars(base)}

    # How a kind of term enters a model.

    def start(self, record: Record) -> Iterable[Term]:
        """The terms of this kind that the first model of the record has."""
        return ()

    def propose(self, fit: Fit) -> Iterable[Proposal]:
        """Additions to the fit's model, each with its promise. It is asked after every change."""
        return ()

    def replacements(self, fit: Fit, term: Term) -> Iterable[Proposal]:
        """What this kind would put in the place of a `term` of any kind, once no addition pays."""
        return ()

    def penalty(self, fit: Fit) -> float:
        """What the term must lower the deviance by to stay in the model of this fit."""
        return 0.0

    # What a term adds to the model.

    def columns(self, times: FloatArray) -> FloatArray:
        """Regressors of the mean at these times, one a row. The fit finds their coefficients."""
        return np.empty((0, len(times)))

    def recorded(self, sampling: Sampling) -> FloatArray:
        """The `columns` as the record holds them: averaged, if its values are means of samples."""
        return sampling.averaged(self.columns)

    def priors(self, sampling: Sampling, count: int) -> tuple[list[int], list[bool]]:
        """For each of its `count` columns: the number of its prior, from 0, and if that is flat."""
        return [k // self.columns_per_variance for k in range(count)], [self.flat] * count

    def kernel(self, record: Record, series: int) -> Kernel | None:
        """An autocovariance that is added to that of the series' Gaussian process."""
        return None

    def filter(self, series: int) -> Filter | None:
        """The filter that the process has passed through. A model has at most one."""
        return None

    def scale(self, record: Record, series: int, times: FloatArray) -> FloatArray | float:
        """What the process is multiplied by at these times."""
        return 1.0

    def copies(self, record: Record) -> FloatArray | None:
        """If the process is a sum of independent copies: the weight of each at every value.

        At each value their squares add up to 1. Only a term with a `scale` may give them.
        """
        return None

    def envelope(self, times: FloatArray) -> FloatArray | float:
        """What the process of this term's own kernel is multiplied by. Only a peak may have one."""
        return 1.0

    def without_envelope(self) -> Term:
        """The stationary term that is most like one with an `envelope`."""
        return self

    def variance(self, record: Record, series: int) -> FloatArray | float:
        """The variance of an independent error that is added to each of the record's values."""
        return 0.0

    @property
    def frequencies(self) -> FloatArray:
        """Where in the spectrum the term lies; empty if it is everywhere.

        The search holds terms fixed that lie far from the change which it is trying.
        """
        return np.empty(0)

    @property
    def half_width(self) -> float:
        """That of its spectral peak, at half the peak's height."""
        return 0.0

    # How a term is fitted.

    def scaled(self, factors: FloatArray) -> Self:
        """The term with each series' kernel and variance multiplied by that series' factor."""
        return self

    def parameters(self, fit: Fit) -> Iterable[Parameter]:
        """The numbers that Fisher scoring is to fit."""
        return ()

    def prior_deviance(self) -> float:
        """Minus twice the logarithm of any prior density of those numbers, up to a constant."""
        return 0.0

    def within_bounds(self, record: Record) -> Self:
        """The nearest term whose parameters are allowed."""
        return self

    @classmethod
    def steps(cls, fit: Fit) -> Iterable[Mapping[Term, Term]]:
        """A faster way to improve all terms of this class at once: maps from old terms to new.

        The first that lowers the deviance is taken, so the later ones should be shorter steps.
        """
        return ()

    @classmethod
    def corrected(cls, fit: Fit) -> Proposal | None:
        """A change that a refined model must undergo, since its terms of this class are invalid."""
        return None

    # What a term says of itself.

    def words(self, fit: Fit) -> Words:
        """Its sentences for the summary and for the methods paragraph."""
        said = f"The model has the term {self.name!r}."
        return Words(said, said.replace("has", "had", 1))

    def estimates(self, fit: Fit) -> Mapping[str, Estimate]:
        """The numbers to report, by name."""
        return {}

    def gives(self, method: str) -> bool:
        """Whether the term's class overrides the method of this name."""
        return method in self._overridden

    @property
    def in_mean(self) -> bool:
        """Whether the term has columns."""
        return type(self).columns is not Term.columns or type(self).recorded is not Term.recorded

    @property
    def in_covariance(self) -> bool:
        """Whether the term has a kernel, a filter, a scale or a variance."""
        kind = type(self)
        return (kind.kernel, kind.filter, kind.scale, kind.variance) != _NO_COVARIANCE


_NO_COVARIANCE = Term.kernel, Term.filter, Term.scale, Term.variance
