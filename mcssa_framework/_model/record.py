"""What a model is fitted to."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Self

import numpy as np

from mcssa_framework._base.parallel import Result, Task, parallel_map
from mcssa_framework._base.types import BoolArray, FloatArray
from mcssa_framework._model.penalties import CLEAR
from mcssa_framework._model.sampling import Sampling
from mcssa_framework._model.weights import USUAL, SearchWeights
from mcssa_framework._numerics.preparation import Preparation

_THREADED = 3000  # With fewer values, threads would mostly wait for the interpreter.


@lru_cache(maxsize=2)
def dither(count: int, length: int, seed: int = 0) -> FloatArray:
    """A fixed trace of white noise. Without it, errors of arithmetic would pass for cycles."""
    trace = 1e-5 * np.random.default_rng(seed).standard_normal((count, length))
    trace.flags.writeable = False
    return trace


def tied_share(values: FloatArray) -> float:
    """The largest share that one value has in any of these series."""
    counts = (np.unique(row, return_counts=True, equal_nan=False)[1] for row in values)
    return max(float(count.max() / count.sum()) for count in counts)


@dataclass(frozen=True, eq=False)
class Record:
    """Independent series at the same times, each of about variance 1.

    The times need lie on no grid. They count in steps from the first value, and frequencies are in
    cycles per step.
    """

    sampling: Sampling
    values: FloatArray
    """One series a row. There are several only for channels."""
    errors: FloatArray | None = None
    """Each value's stated standard error, up to a common factor."""
    known: tuple[float, ...] = ()
    """The frequencies of the known cycles."""
    season: float | None = None
    """The frequency of the calendar's longest cycle, even if that is not among the known ones."""
    step: float = 1.0
    """The length of a step, in the user's unit of time."""
    deviation: float = 1.0
    """What a single series was divided by, in the user's unit. It is NaN for channels."""
    unit: str = "samples"
    """The user's unit of time."""
    units: str = ""
    """The user's unit of the values."""
    labels: Any = None
    """The user's own time of each value, such as its date."""
    dependent: bool = False
    """Whether the series may repeat one another after all, and so count the same evidence again."""
    reach: float = USUAL
    """The highest frequency at which a steady wave is sought. Uneven times allow a higher one."""
    band: tuple[float, float] = (0.0, np.inf)
    """The frequencies that the user asks about."""
    tied: float = 0.0
    """The share of the user's values that equal the commonest one, as the dry days of rain do."""
    threads: int = 1
    """How many may work on it."""

    @classmethod
    def of(
        cls,
        values: FloatArray,
        prepare: Preparation,
        step: float = 1.0,
        errors: FloatArray | None = None,
        *,
        sampling: Sampling | None = None,
        dither_seed: int = 0,
    ) -> Self:
        """The record of series of variance 1 on the steps of `prepare`, which are `step` long."""
        sampling = sampling or Sampling.of(prepare)
        return cls(
            sampling,
            values[:, prepare.observed] + dither(len(values), len(sampling), dither_seed),
            errors,
            tuple(frequency * sampling.step for frequency in prepare.frequencies),
            prepare.season and prepare.season * sampling.step,
            step * sampling.step,
        )

    @property
    def times(self) -> FloatArray:
        """The time of each value, rising from 0."""
        return self.sampling.times

    @property
    def span(self) -> float:
        """The length of the record. Its reciprocal is a Fourier bin."""
        return self.sampling.span

    @property
    def n_series(self) -> int:
        return len(self.values)

    def map(self, function: Callable[[Task], Result], tasks: Sequence[Task]) -> list[Result]:
        """The function's results, in order. Threads share the tasks, if the record is long."""
        if len(self.times) < _THREADED:
            return list(map(function, tasks))
        return parallel_map(function, tasks, self.threads, False, "")

    def surcharge(self, frequency: Any) -> Any:
        """What a steady wave pays for a frequency beyond the usual ones, or outside the band.

        It chooses among aliases that fit alike, so on a grid, which has none, it is 0.
        """
        if self.sampling.whole_steps:
            return 0.0 * frequency
        weights = SearchWeights(1 / self.span, max(self.reach, 2 * USUAL))
        beyond = -2 * np.log(USUAL * weights.density(frequency)) * (frequency > USUAL)
        return beyond + CLEAR * ((frequency < self.band[0]) | (frequency > self.band[1]))

    def when(self, time: float) -> str:
        """The first value from this time on, in words: "on 2011-03-11", or "at 120"."""
        index = min(
            int(np.searchsorted(self.times - self.sampling.origin, time)), len(self.times) - 1
        )
        label = index if self.labels is None else self.labels[index]
        if isinstance(label, int | float | np.number):
            return f"at {label:.7g}"
        return f"on {label}".removesuffix(" 00:00:00")

    def amount(self, value: float) -> str:
        """A value with the user's unit, to three digits."""
        return f"{float(f'{value:.3g}'):g} {self.units}".rstrip()

    def part(self, kept: BoolArray) -> Self:
        """The record of the `kept` values alone."""
        times = self.times[kept]
        return replace(
            self,
            sampling=Sampling(times - times[0], self.sampling.step),
            values=self.values[:, kept],
            labels=None,
            errors=None if self.errors is None else self.errors[kept],
        )
