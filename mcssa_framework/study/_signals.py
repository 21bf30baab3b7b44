"""What is added to the noise under the alternative."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mcssa_framework._arguments import is_number
from mcssa_framework._errors import InputError
from mcssa_framework._series import TimeGrid, frequency_unit
from mcssa_framework._types import FloatArray
from mcssa_framework.study._functions import check_two_arguments, checked_series, name_of

SignalFunction: TypeAlias = Callable[[FloatArray, np.random.Generator], ArrayLike]
SignalLike: TypeAlias = ArrayLike | SignalFunction


@dataclass(frozen=True)
class _Sinusoid:
    frequency: float
    amplitude: float
    phase: float | None

    def __call__(self, t: FloatArray, rng: np.random.Generator) -> FloatArray:
        phase = rng.uniform(0, 2 * np.pi) if self.phase is None else self.phase
        return self.amplitude * np.sin(2 * np.pi * self.frequency * t + phase)


def sinusoid(frequency: float, amplitude: float, *, phase: float | None = None) -> SignalFunction:
    """Return the signal ``amplitude * sin(2 pi frequency t + phase)``, with t counted from 0.

    Parameters
    ----------
    frequency : float
        In cycles per sample, or per unit of time if the study has `dt`.
    amplitude : float
        In the units of the noise.
    phase : float, optional
        In radians. By default each run draws its own.
    """
    if not is_number(frequency) or frequency <= 0:
        raise InputError(f"frequency must be a number above 0, not {frequency!r}.")
    if not is_number(amplitude) or amplitude < 0:
        raise InputError(f"amplitude must be a number from 0 up, not {amplitude!r}.")
    if phase is not None and not is_number(phase):
        raise InputError(f"phase must be in radians, or None for a random one, not {phase!r}.")
    return _Sinusoid(float(frequency), float(amplitude), None if phase is None else float(phase))


@dataclass(frozen=True)
class Signal:
    """A checked signal on the study's times."""

    source: FloatArray | SignalFunction
    time: FloatArray
    text: str

    def draw(self, rng: np.random.Generator) -> FloatArray:
        if not callable(self.source):
            return self.source
        values = self.source(self.time.copy(), rng)
        return checked_series(values, len(self.time), "signal must return")


def as_signal(given: Any, grid: TimeGrid) -> Signal:
    if isinstance(given, _Sinusoid):
        unit, highest = frequency_unit(grid.unit), 0.5 / grid.step
        if given.frequency > highest * (1 + 1e-9):
            raise InputError(
                f"frequency must be at most {highest:g} {unit}, the highest that these series can "
                f"hold, not {given.frequency:g}. For a period of {given.frequency:g}, give "
                f"{1 / given.frequency:.4g}; for another step, give dt."
            )
        phase = "random phase" if given.phase is None else f"phase {given.phase:g}"
        text = f"a sinusoid of amplitude {given.amplitude:g} at {given.frequency:g} {unit}, {phase}"
    elif callable(given):
        check_two_arguments(given, "signal", "lambda t, rng: np.sin(t)")
        text = name_of(given)
    else:
        given = checked_series(given, len(grid), "signal must be a function (t, rng), or")
        text = f"an array with root mean square {np.sqrt(np.mean(given**2)):.4g}"
    return Signal(given, grid.time, text)
