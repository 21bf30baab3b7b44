"""What every component is told about the test."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from mcssa_framework._base.errors import warn as issue_warning
from mcssa_framework._base.types import FloatArray
from mcssa_framework._numerics.preparation import Preparation


@dataclass(frozen=True, kw_only=True)
class Context:
    """The settings of one test."""

    n: int
    """Length of the series, gaps included."""
    window: int
    prepare: Preparation
    """The linear map that data and surrogates share."""
    step: float = 1.0
    """The time step: divide cycles per step by it to get the user's frequencies."""
    unit: str = "samples"
    """The unit of `step`."""
    alpha: float = 0.05
    two_sided: bool = False
    n_surrogates: int = 999
    equal_width: bool = False
    """Whether the weights are the null's standard deviations."""
    smoothed: int = 1
    """Each value is the mean of this many consecutive values of the noise."""
    smoothed_is_known: bool = False
    """Whether the user has said so, even with 1. Otherwise a model may look for a filter itself."""
    band: tuple[float, float] = (0.0, 0.5)
    """The frequencies that are tested, in cycles per step."""
    searched: tuple[float, float] | None = None
    """In a search by `analyse`: the band, which at uneven times can go beyond 0.5.

    The statistic then weights its frequencies, so its values compare as they are, uncentred.
    """
    reach: float = 0.5
    """The highest frequency at which the model seeks a steady wave."""
    named: Sequence[tuple[float, float]] = ()
    """If periods were named, only these ranges of frequencies are tested, by sinusoids in them.

    A single period is a range with equal ends.
    """
    errors: FloatArray | None = None
    """The standard error of each value, if the user gave them. The record is then uneven."""
    terms: Sequence[Any] = ()
    """The kinds of `Term` that the user has added to the shipped ones."""
    without: Sequence[str] = ()
    """The names of the shipped terms that are not to be sought."""
    labels: Any = None
    """The user's own time of each step, such as its date."""
    units: str = ""
    """The unit of the values."""
    threads: int = 1
    """How many the fit of the record's model may use."""
    start: Any = None
    """Where the engine has a model of this very series: what spares `fit_peak_free` its search."""
    warn: Callable[[Warning], None] = issue_warning
    """Report a warning. It is stored in the result, and given once in a study or field."""
