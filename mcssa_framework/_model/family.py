"""Spectra without a peak: sums, with amounts from 0 up, of shapes that all fall or all rise."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from mcssa_framework._base.types import BoolArray, FloatArray, IntArray
from mcssa_framework._model import kernels
from mcssa_framework._model.filters import Filter
from mcssa_framework._model.kernels import Kernel, exponential_spectra

LOWEST_KNEE = 0.1  # In cycles a record. Over the record, such red noise is a random walk.
_HIGHEST_KNEE = 0.5


@dataclass(frozen=True, eq=False)
class Shapes:
    """Kernels of variance 1. The first is white noise."""

    kernels: tuple[Kernel, ...]

    @cached_property
    def _exponentials(self) -> tuple[FloatArray, np.ndarray, FloatArray]:
        every, owner = self._stacked
        rate = every.rate
        amplitudes = np.zeros((len(self.kernels), len(rate)))
        amplitudes[owner, np.arange(len(rate))] = every.amplitude.real
        white = np.array([[kernel.white] for kernel in self.kernels])
        return amplitudes, rate if rate.imag.any() else rate.real, white

    @cached_property
    def knees(self) -> FloatArray:
        return np.array([k.rate.real.min(initial=np.inf) / (2 * np.pi) for k in self.kernels])

    @cached_property
    def _stacked(self) -> tuple[Kernel, IntArray]:
        """All exponentials in one kernel, and the shape that each belongs to."""
        owner = np.repeat(np.arange(len(self.kernels)), [len(k.rate) for k in self.kernels])
        return Kernel.total(self.kernels), owner

    def total(self, amounts: FloatArray) -> Kernel:
        """The sum of the shapes with these amounts."""
        (every, owner), white = self._stacked, self._exponentials[2][:, 0]
        used = (sizes := amounts[owner]).nonzero()
        return Kernel(every.amplitude[used] * sizes[used], every.rate[used], float(amounts @ white))

    def spectra(self, frequency: FloatArray) -> FloatArray:
        """The spectrum of each shape, one a row."""
        amplitudes, rate, white = self._exponentials
        spectra = exponential_spectra(rate, np.sin(np.pi * frequency) ** 2).real
        return np.asarray(np.maximum(amplitudes @ spectra + white, 0))


def knees_of(span: float) -> FloatArray:
    """The knees that a record of this length can tell apart. They are an octave apart."""
    return np.asarray(_HIGHEST_KNEE / 2 ** np.arange(np.log2(_HIGHEST_KNEE * span / LOWEST_KNEE)))


@lru_cache(maxsize=16)
def shapes_of(span: float, rising: bool) -> Shapes:
    """Among the falling shapes, white noise is followed by the red noise of each knee."""
    knees = knees_of(span)
    if rising:  # A knee at the last few cycles from either end would be a line there.
        knees = knees[knees > min(2 / span, 0.1)]
        shapes = [shape(knee) for shape in (kernels.rising, kernels.alternating) for knee in knees]
    else:
        shapes = [kernels.falling(knee, order) for order in (1, 2, 4) for knee in knees]
    return Shapes((Kernel(white=1.0), *shapes))


@dataclass(frozen=True)
class Family:
    """The spectra that one series' noise may have.

    Its first amount is that of white noise added after the filter, and the rest are the shapes'.
    """

    span: float
    rising: bool = False
    filter: Filter | None = None
    red: bool = False
    """Whether it has only white and red noise, and none of the steeper shapes."""

    @cached_property
    def usable(self) -> BoolArray:
        """Which of the shapes it may have."""
        if self.red:
            return np.arange(len(self.shapes.kernels)) <= len(knees_of(self.span))
        return self.shapes.knees >= (self.filter.lowest_knee if self.filter else 0)

    @property
    def shapes(self) -> Shapes:
        return shapes_of(self.span, self.rising)

    def gain(self, frequency: FloatArray) -> FloatArray:
        """What the filter multiplies a spectrum by."""
        return np.ones(frequency.shape) if self.filter is None else self.filter.gain(frequency)

    def emptied(self, frequency: FloatArray) -> BoolArray:
        """Where the filter has left nothing to search."""
        if self.filter is None:
            return np.zeros(frequency.shape, bool)
        return self.filter.emptied(frequency)
