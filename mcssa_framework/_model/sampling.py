"""When a record was sampled, and Fourier sums at those times."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from threading import get_ident
from typing import Any

import numpy as np
from scipy import fft, linalg

from mcssa_framework import _compiled
from mcssa_framework._base.types import ComplexArray, FloatArray, IntArray
from mcssa_framework._numerics.preparation import Preparation
from mcssa_framework._numerics.vectors import phasors

OVERSAMPLING = 3
"""Ordinates of a periodogram for each Fourier bin, which is one cycle a record."""

SHORT, VERY_SHORT = 48, 23
"""Records with up to so many different times. A short one cannot pay for a flexible noise, and a
very short one for anything but lines and outliers."""

_STRONG_ALIAS = 0.25  # Of the sampling's periodogram. Such an alias explains a quarter as much.
_MOST_ALIASES = 4
_BAND_SHARE, _FEWEST_BANDS = 0.06, 96
"""A band spans at most this share of its frequency, and there are at least so many."""


def folded(frequency: Any) -> Any:
    """The alias from 0 to 0.5 that values a step apart show."""
    return np.abs(frequency - np.rint(frequency))


@dataclass(frozen=True, eq=False)
class Sampling:
    times: FloatArray
    """From 0 upwards, in steps. Frequencies are searched up to half a cycle a step."""
    step: float = 1.0
    """In steps of the record: more than 1 if, say, only every third holds a value."""
    samples: tuple[FloatArray, Callable[[Any], Any]] | None = None
    """Where the values are means of samples: their times, and the map from them to the means."""
    origin: float = 0.0
    """The time of the first sample, from which phases and the times of all columns count."""
    groups: IntArray | None = None
    """The number of each value's group, from 0, if the record has groups."""
    gains: FloatArray | float = 1.0
    """What a wave that the groups share is multiplied by at each value."""

    @staticmethod
    def of(prepare: Preparation) -> "Sampling":
        """That of the observed values. Its step is the usual one between them."""
        if prepare.uneven:
            return Sampling(prepare.times, groups=prepare.groups, gains=prepare.gains)
        grid = _of_grid(np.asarray(prepare.observed, bool).tobytes())
        if not prepare.resampled:
            return grid

        def means(samples: FloatArray) -> FloatArray:
            return prepare.average(samples)[..., prepare.observed]

        first = prepare.sample_times[0]
        origin = float(first - prepare.observed.argmax()) / grid.step
        return replace(
            grid, samples=((prepare.sample_times - first) / grid.step, means), origin=origin
        )

    def __len__(self) -> int:
        return len(self.times)

    def times_of(self, prepare: Preparation) -> FloatArray:
        """Of all steps of the record, the gaps too."""
        return (prepare.times - prepare.observed.argmax()) / self.step

    @cached_property
    def whole_steps(self) -> bool:
        """Whether the times lie on a grid, perhaps with repeats."""
        return bool(np.all(self.times == np.rint(self.times)))

    @cached_property
    def on_grid(self) -> bool:
        return self.whole_steps and bool(np.diff(self.times).all())

    @cached_property
    def n_times(self) -> int:
        """The number of different times."""
        return int(np.count_nonzero(np.diff(self.times))) + 1

    @cached_property
    def memberships(self) -> FloatArray:
        """By group, 1 at its values and 0 at the others. Without groups, all values are one."""
        groups = np.zeros(len(self), int) if self.groups is None else self.groups
        return np.asarray(groups == np.arange(groups.max() + 1)[:, None], float)

    @cached_property
    def contrasts(self) -> FloatArray:
        """The differences between the groups, as uncorrelated rows of mean 0 and variance 1."""
        roots = np.sqrt(self.memberships.mean(axis=1))
        return np.asarray(linalg.null_space(roots[None]).T / roots @ self.memberships)

    @cached_property
    def cells(self) -> IntArray:
        """For each value, a number that only its replicates share."""
        pairs = self.times + 1j * self.memberships.argmax(axis=0)
        return np.unique(pairs, return_inverse=True)[1]

    @property
    def sparse(self) -> bool:
        """Whether the values lie off a grid, or fill less than half of it."""
        return not self.on_grid or 2 * len(self) < self.span

    @cached_property
    def has_aliases(self) -> bool:
        """Whether gaps or uneven times let one frequency pass for another."""
        return self.sparse or (len(self) < self.span and bool(len(self.alias_shifts)))

    def shown_at(self, frequency: Any) -> Any:
        """The frequency itself; or on a grid its alias, which the values cannot tell from it."""
        return folded(frequency) if self.whole_steps else frequency

    def stretched(self, factor: float) -> "Sampling":
        """The same times in steps that are shorter by this factor."""
        if factor not in self._stretched:
            self._stretched[factor] = replace(self, times=factor * self.times, samples=None)
        return self._stretched[factor]

    @cached_property
    def _stretched(self) -> dict[float, "Sampling"]:
        return {}

    @property
    def highest(self) -> float:
        """The frequency beyond which all are exact aliases."""
        return 0.5 if self.whole_steps else np.inf

    @cached_property
    def span(self) -> float:
        return float(self.times[-1] + 1)

    @cached_property
    def covered(self) -> float:
        """The span without the long gaps: none counts for more than three usual ones."""
        gaps = np.diff(np.unique(self.times))
        return float(np.minimum(gaps, 3 * np.median(gaps)).sum() + 1)

    @cached_property
    def size(self) -> int:
        """Of the Fourier transform."""
        return 2 * fft.next_fast_len(int(np.ceil(OVERSAMPLING * self.span / 2)), real=True)

    @cached_property
    def frequency(self) -> FloatArray:
        return np.arange(self.size // 2 + 1) / self.size

    @cached_property
    def band_edges(self) -> IntArray:
        """Indices into `frequency` of bands in which a spectrum without a peak hardly changes."""
        edges, count = [0], len(self.frequency)
        while edges[-1] < count:
            width = min(_BAND_SHARE * edges[-1], count / _FEWEST_BANDS)
            edges.append(edges[-1] + max(int(width), 2))
        return np.array([*edges[:-1], count])

    def index(self, frequency: Any) -> Any:
        """Of the nearest ordinate, once the frequency is folded back below half a cycle a step."""
        return np.rint(folded(frequency) * self.size).astype(int)

    def averaged(self, function: Callable[[FloatArray], FloatArray]) -> FloatArray:
        """A function of time, as the values record it."""
        if self.samples is None:
            return function(self.times)
        return np.asarray(self.samples[1](function(self.samples[0])))

    @property
    def last(self) -> float:
        """The time of the last sample, counted from the first."""
        return float((self.times if self.samples is None else self.samples[0])[-1])

    def waves(self, frequency: FloatArray) -> ComplexArray:
        """exp(2 pi i f t), a frequency a row."""
        if self.samples is not None:
            turns = 2 * np.pi * np.outer(frequency, self.samples[0])
            return np.asarray(self.samples[1](np.cos(turns)) + 1j * self.samples[1](np.sin(turns)))
        if self.on_grid and not self.sparse and len(frequency):
            return np.asarray(phasors(int(self.span), frequency)[self.times.astype(int)].T)
        return np.asarray(np.exp(2j * np.pi * np.outer(frequency, self.times)))

    def transform(self, batch: FloatArray, *, rough: bool = False) -> ComplexArray:
        """The sums of x(t) exp(-2 pi i f t) at each `frequency`, along the last axis."""
        if not self.on_grid:
            rows, plan = batch.reshape(-1, len(self)) * self._shift, _plan(self, rough, get_ident())
            sums = np.empty((len(rows), len(self.frequency)), complex)
            for row, out in zip(np.ascontiguousarray(rows), sums, strict=True):
                plan.execute(row, out)
            return sums.reshape(*batch.shape[:-1], -1)
        if len(self) < self.span:
            values, batch = batch, np.zeros((*batch.shape[:-1], int(self.span)))
            batch[..., self.times.astype(int)] = values
        return np.asarray(fft.rfft(batch, self.size))

    def periodogram(self, rows: FloatArray) -> FloatArray:
        """The sum of the squared moduli of the rows' `transform`."""
        return np.asarray(_compiled.ordinates.squares(self.transform(rows)[None])[0])

    def quadratic(self, matrices: FloatArray) -> FloatArray:
        """The sums of M[i, j] cos 2 pi f (t[i] - t[j]) at each `frequency`, for symmetric M.

        With the covariance matrix of a series, that is the series' mean periodogram.
        """
        import finufft

        first, second = np.triu_indices(len(self), 1)
        lags, count = self.angles[second] - self.angles[first], len(self.frequency)
        pairs = matrices[..., first, second] * np.exp(-1j * (count // 2) * lags)
        sums = finufft.nufft1d1(
            lags, np.ascontiguousarray(pairs), count, isign=-1, **_NUFFT | _EXACT
        )
        return np.asarray(2 * sums.real + np.trace(matrices, axis1=-2, axis2=-1)[..., None])

    def inverse(self, terms: ComplexArray) -> FloatArray:
        """What undoes the `transform` on a grid; its adjoint at any times."""
        if self.on_grid:
            values = fft.irfft(terms, self.size)
            return np.asarray(
                values[..., slice(len(self)) if len(self) == self.span else self.times.astype(int)]
            )
        import finufft

        terms = np.ascontiguousarray(terms * self.shares)
        sums = finufft.nufft1d2(self.angles, terms, isign=1, **_NUFFT)
        return np.asarray((sums * self._shift.conj()).real)

    @cached_property
    def shares(self) -> FloatArray:
        """Of each ordinate in an integral over all frequencies, negative ones too."""
        shares = np.full(len(self.frequency), 2 / self.size)
        shares[[0, -1]] /= 2
        return shares

    @cached_property
    def angles(self) -> FloatArray:
        """The times, as FINUFFT counts them."""
        return 2 * np.pi * self.times / self.size

    @cached_property
    def _shift(self) -> ComplexArray:
        """FINUFFT's frequencies lie around 0, and ours start there."""
        return np.asarray(np.exp(-1j * (len(self.frequency) // 2) * self.angles))

    @cached_property
    def window(self) -> FloatArray:
        """The sampling's own periodogram, 1 at the frequency 0. Its peaks make aliases."""
        return np.abs(self.transform(np.ones(len(self))) / len(self)) ** 2

    @cached_property
    def alias_shifts(self) -> FloatArray:
        """Where that periodogram has its highest peaks. Off a grid, up to three cycles a step."""
        reach = 1 if self.whole_steps else 6
        wider = self if self.whole_steps else self.stretched(reach)
        window = wider.window
        rises = np.append(np.diff(window) > 0, False)
        tops = np.flatnonzero(rises[:-1] & ~rises[1:] & (window[1:] > _STRONG_ALIAS)) + 1
        return np.asarray(reach * wider.frequency[tops[np.argsort(-window[tops])[:_MOST_ALIASES]]])


@lru_cache(maxsize=1)
def _of_grid(observed: bytes) -> Sampling:
    """All nulls of a record share it, with its tables, and so do the records of a stack."""
    times = np.flatnonzero(np.frombuffer(observed, bool))
    gaps = np.diff(times)
    step = float(gaps.min() if np.gcd.reduce(gaps) == gaps.min() else np.median(gaps))
    sampling = Sampling((times - times[0]) / step, step)
    sampling.times.flags.writeable = False
    return sampling


@lru_cache(maxsize=4)
def _plan(sampling: Sampling, rough: bool, thread: int) -> Any:
    """FINUFFT's plan, which takes as long to make as to use. Threads cannot share one."""
    import finufft

    options = _NUFFT | (_ROUGH if rough else {})
    plan = finufft.Plan(1, (len(sampling.frequency),), isign=-1, **options)
    plan.setpts(sampling.angles)
    return plan


_NUFFT = {"eps": 1e-7, "nthreads": 1}
_EXACT = {"eps": 1e-11}  # For sums of squares, whose errors are not squared.
_ROUGH = {"eps": 1e-3, "upsampfac": 1.25}
