"""Checks of plain arguments, with messages that give the valid range."""

import difflib
import math
import numbers
import reprlib
from collections.abc import Iterable
from typing import Any

from mcssa_framework._base.errors import InputError


def is_number(value: Any) -> bool:
    """Whether `value` is a finite real number, and not a bool."""
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


def whole_number(value: Any, name: str, low: int, high: int | None = None, why: str = "") -> int:
    highest = math.inf if high is None else high
    if not is_number(value) or value != int(value) or not low <= value <= highest:
        allowed = f"from {low} up" if high is None else f"from {low} to {high}"
        raise InputError(
            f"{name} must be a whole number {allowed}{why}, not {reprlib.repr(value)}."
        )
    return int(value)


def probability(value: Any, name: str) -> float:
    if is_number(value) and 0 < value < 1:
        return float(value)
    hint = ""
    if is_number(value) and 1 < value < 100:
        meant = min(value, 100 - value) if name.endswith("alpha") else value
        hint = f" For {value:g}%, give {meant / 100:g}."
    raise InputError(f"{name} must lie strictly between 0 and 1, not {reprlib.repr(value)}.{hint}")


def suggestion(word: Any, known: Iterable[str]) -> str:
    """The nearest of the `known` words, if one is near, and the list of them all."""
    choices = list(known)
    nearest = difflib.get_close_matches(str(word).lower(), choices, n=1, cutoff=0.5)
    guess = f"Did you mean {nearest[0]!r}? " if nearest else ""
    return f"{guess}Choose from: {', '.join(choices)}." if choices else "There are none to choose."


def one_of(value: Any, name: str, choices: Iterable[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} cannot be {reprlib.repr(value)}. {suggestion(value, choices)}")
    return value
