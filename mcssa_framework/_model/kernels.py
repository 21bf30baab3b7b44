"""Autocovariances that are sums of damped exponentials. Their likelihood costs O(N)."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np

from mcssa_framework._base.types import ComplexArray, FloatArray

Form: TypeAlias = Literal["oscillator", "phase walk", "smooth envelope"]

# Partial fractions need distinct poles. So a knee of order 2 or 4 is that many knees of order 1,
# a factor of about 1.3 apart.
_SPREAD = {1: np.ones(1), 2: np.array([0.87, 1.15]), 4: np.array([0.68, 0.88, 1.14, 1.47])}
_AT_ONCE = 4096  # Frequencies, so that the table of all terms stays small.


def _none() -> ComplexArray:
    return np.empty(0, complex)


def exponential_spectra(rate: Any, sine_squared: Any) -> Any:
    """The spectrum of exp(-rate |lag|) at whole lags, a rate a row, given sin(pi f) squared."""
    pole, gap = np.exp(-rate)[:, None], np.expm1(-rate)[:, None]
    return -gap * (1 + pole) / (gap**2 + 4 * pole * sine_squared)


@dataclass(frozen=True, eq=False)
class Kernel:
    """The real part of the sum of amplitude * exp(-rate * lag), plus white noise."""

    amplitude: ComplexArray = field(default_factory=_none)
    rate: ComplexArray = field(default_factory=_none)
    white: float = 0.0

    @staticmethod
    def total(kernels: Iterable["Kernel"]) -> "Kernel":
        if len(kernels := list(kernels) or [Kernel()]) == 1:
            return kernels[0]
        return Kernel(
            np.concatenate([kernel.amplitude for kernel in kernels]),
            np.concatenate([kernel.rate for kernel in kernels]),
            sum(kernel.white for kernel in kernels),
        )

    def scaled(self, factor: float) -> "Kernel":
        return Kernel(factor * self.amplitude, self.rate, factor * self.white)

    @property
    def variance(self) -> float:
        return float(self.amplitude.real.sum() + self.white)

    def at(self, lag: FloatArray) -> FloatArray:
        terms = self.amplitude @ np.exp(-np.outer(self.rate, np.abs(lag)))
        return np.asarray(terms.real + self.white * (lag == 0))

    def spectrum(self, frequency: FloatArray) -> FloatArray:
        """Of values a step apart, scaled so that white noise has its variance everywhere."""
        if len(frequency) > _AT_ONCE:
            parts = np.split(frequency, range(_AT_ONCE, len(frequency), _AT_ONCE))
            return np.concatenate([self.spectrum(part) for part in parts])
        sine_squared, real = np.sin(np.pi * frequency) ** 2, self.rate.imag == 0
        total = self.amplitude[real].real @ exponential_spectra(self.rate[real].real, sine_squared)
        if not real.all():
            waves = exponential_spectra(self.rate[~real], sine_squared)
            total += (self.amplitude[~real] @ waves).real
        return np.asarray(np.maximum(total + self.white, 0))


def all_pole(rate: ComplexArray) -> Kernel:
    """Of variance 1, with the spectrum 1 / prod(rate^2 + omega^2) in continuous time."""
    differences = rate[None] ** 2 - rate[:, None] ** 2
    np.fill_diagonal(differences, np.abs(rate[0]) ** 2)
    amplitude = 1 / (rate * np.prod(differences / np.abs(rate[0]) ** 2, axis=1))
    return Kernel(amplitude / amplitude.sum(), rate)


def falling(knee: float, order: int) -> Kernel:
    """Flat below the `knee`, and falling as 1 / f^(2 order) above it."""
    return all_pole(2 * np.pi * knee * _SPREAD[order] + 0j)


def rising(knee: float) -> Kernel:
    """Zero at the frequency 0, and flat above the `knee`: the differences of red noise."""
    red = falling(knee, 1)
    return Kernel.total([Kernel(white=1.0), red.scaled(-1 / red.spectrum(np.zeros(1))[0])])


def alternating(knee: float) -> Kernel:
    """Red noise with a negative lag-one correlation."""
    return Kernel(np.ones(1, complex), np.array([2 * np.pi * knee + 1j * np.pi]))


def resonance(centre: float, half_width: float, form: Form, *, on_grid: bool) -> Kernel:
    """Of variance 1, with a peak of this half width at half its height.

    An oscillator is driven by white noise; on a grid it is an AR(2) process. A phase walk has the
    same peak with symmetric tails. With a smooth envelope, the tails fall twice as fast.
    """
    damping, omega = 2 * np.pi * half_width, 2 * np.pi * centre
    if form == "smooth envelope":
        envelope = falling(half_width / np.sqrt(np.sqrt(2) - 1), 2)
        return Kernel(envelope.amplitude, envelope.rate + 1j * omega)
    skew = np.tanh(damping) / np.tan(omega) if on_grid else damping / omega
    amplitude = 1 + 1j * skew if form == "oscillator" else 1 + 0j
    return Kernel(np.array([amplitude]), np.array([damping + 1j * omega]))
