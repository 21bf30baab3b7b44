"""What is added to the noise under the alternative."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mcssa_framework._base.errors import InputError
from mcssa_framework._base.types import FloatArray
from mcssa_framework._engine.studies.functions import check_two_arguments, checked_series, name_of
from mcssa_framework._series import TimeGrid, frequency_unit

SignalFunction: TypeAlias = Callable[[FloatArray, np.random.Generator], ArrayLike]
SignalLike: TypeAlias = ArrayLike | SignalFunction


@dataclass(frozen=True)
class Sinusoid:
    frequency: float
    amplitude: float
    phase: float | None

    def __call__(self, t: FloatArray, rng: np.random.Generator) -> FloatArray:
        phase = rng.uniform(0, 2 * np.pi) if self.phase is None else self.phase
        return self.amplitude * np.sin(2 * np.pi * self.frequency * t + phase)


@dataclass(frozen=True)
class Signal:
    """A checked signal on the study's times."""

    source: FloatArray | SignalFunction
    time: FloatArray
    text: str
    channels: int | None

    def draw(self, rng: np.random.Generator) -> FloatArray:
        if not callable(self.source):
            return self.source
        values = self.source(self.time.copy(), rng)
        return checked_series(values, len(self.time), "signal must return", self.channels)


def as_signal(given: Any, grid: TimeGrid, channels: int | None = None) -> Signal:
    if isinstance(given, Sinusoid):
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
        given = checked_series(given, len(grid), "signal must be a function (t, rng), or", channels)
        text = f"an array with root mean square {np.sqrt(np.mean(given**2)):.4g}"
    return Signal(given, grid.time, text, channels)
