"""Which oscillations are harmonics of others."""

import numpy as np

from mcssa_framework._base.types import BoolArray, FloatArray, IntArray

_ERRORS = 3.5  # Standard errors within which a frequency counts as a multiple.
_FIRST_MULTIPLES = 4  # One of these must be there before higher ones are believed.
_ESTABLISHED = 3  # From so many harmonics on, a family may claim any line within...
_CROWDED = 0.7  # ...this many Fourier bins, since crowded lines push each other aside.
_FAINTEST = 15  # A fundamental's error is at most so many times that of a stronger harmonic.
_VAGUEST = 0.06  # A frequency less well known than this share of itself could be any multiple.


def harmonics(frequency: FloatArray, error: FloatArray, n: int) -> tuple[IntArray, IntArray]:
    """For frequencies in order of strength: each one's fundamental, or -1, and its multiple.

    Aliases count. Of two explanations, the lower multiple wins.
    """
    parent, multiple = np.full(len(frequency), -1), np.ones(len(frequency), int)
    error = np.maximum(error, 1e-3 / n)
    usable = error < _VAGUEST * frequency
    for root in np.flatnonzero(usable).tolist():
        if parent[root] < 0:
            _grow(root, frequency, error, n, usable, parent, multiple)
        elif multiple[root] > _FIRST_MULTIPLES:
            # A large family can claim a line by chance, whose own second harmonic gives it away.
            miss = np.abs(frequency - 2 * frequency[root]) / np.hypot(error, 2 * error[root])
            alone = usable & (parent < 0) & (error[root] < _FAINTEST * error)
            if np.any((alone & (miss <= _ERRORS))[:root]):
                parent[root], multiple[root] = -1, 1
                _grow(root, frequency, error, n, usable, parent, multiple)
    return parent, multiple


def _grow(
    root: int,
    frequency: FloatArray,
    error: FloatArray,
    n: int,
    usable: BoolArray,
    parent: IntArray,
    multiple: IntArray,
) -> None:
    base, weight, members = frequency[root], error[root] ** -2, 0
    k, highest, index = 1, _FIRST_MULTIPLES, np.arange(len(parent))
    while (k := k + 1) <= highest:
        if k * base > 0.5 and not members:  # An alias alone is too easily chance.
            break
        place = k * base - np.rint(k * base)
        tolerance = _ERRORS * np.sqrt(error**2 + k**2 / weight)
        loose = np.maximum(tolerance, _CROWDED / n if members >= _ESTABLISHED else 0)
        miss = np.abs(frequency - abs(place))
        free = usable & ((parent < 0) | (multiple > k)) & (index != root) & (parent != root)
        free &= (k * base <= 0.5) | (index > root)  # An alias is weaker than its fundamental.
        free &= (index > root) | (error[root] < _FAINTEST * error)
        if not (near := free & (miss <= loose)).any():
            continue
        found = int(np.where(near, miss, np.inf).argmin())
        adopted = parent == found  # A fundamental can be weaker than its second harmonic.
        parent[adopted], multiple[adopted] = root, k * multiple[adopted]
        parent[found], multiple[found] = root, k
        members, highest = members + 1, k + 2 + members
        if miss[found] <= tolerance[found]:
            share = (k / error[found]) ** 2
            base += share / (weight + share) * (np.sign(place) * frequency[found] - place) / k
            weight += share
