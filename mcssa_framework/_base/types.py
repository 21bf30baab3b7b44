"""Aliases shared by the whole package."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

FloatArray: TypeAlias = NDArray[np.float64]
ComplexArray: TypeAlias = NDArray[np.complex128]
BoolArray: TypeAlias = NDArray[np.bool_]
IntArray: TypeAlias = NDArray[np.intp]
Seed: TypeAlias = int | np.random.SeedSequence | np.random.Generator | None
Period: TypeAlias = float | str
"""A length of time: a number in the series' unit, or text with its own, such as "3 months"."""
Periods: TypeAlias = Period | Sequence[Period]
Band: TypeAlias = str | tuple[Period, Period]
Weights: TypeAlias = ArrayLike | Callable[[Any], Any]
