"""The Cholesky factor of a sum of damped exponentials, in O(N) (Foreman-Mackey et al. 2017).

The covariance of the values i and j < i is the sum over k of left[i, k] right[j, k], times what
exponential k decays by from j to i. From value i - 1 to value i that is decays[gap[i], k].
"""

import numpy as np

from mcssa_framework._base.types import ComplexArray, FloatArray, IntArray
from mcssa_framework._compiled.jit import compiled

_ROWS = 8  # Series that advance together, so that none waits for its own last step.


@compiled
def generators(
    amplitude: ComplexArray,
    rate: ComplexArray,
    scales: FloatArray,
    owner: IntArray,
    gaps: FloatArray,
    gap: IntArray,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The `decays`, `left` and `right` of exponentials that have the scales of their `owner`.

    One that oscillates takes two columns: a cosine and a sine.
    """
    width = len(rate)
    for each in rate:
        width += each.imag != 0
    decays, turns = np.empty((len(gaps), width)), np.empty((len(gaps), len(rate)), np.complex128)
    for g in range(len(gaps)):
        k = 0
        for r in range(len(rate)):
            decays[g, k] = np.exp(-rate[r].real * gaps[g])
            if rate[r].imag:
                angle = rate[r].imag * gaps[g]
                turns[g, r] = complex(np.cos(angle), -np.sin(angle))
                decays[g, k + 1] = decays[g, k]
                k += 1
            k += 1
    left, right = np.empty((len(gap), width)), np.empty((len(gap), width))
    phases = np.ones(len(rate), np.complex128)
    for i in range(len(gap)):
        k = 0
        for r in range(len(rate)):
            scale = scales[owner[r], i]
            if rate[r].imag:
                phase = phases[r] * turns[gap[i], r]
                # A step of Newton's keeps rounding from moving it off the unit circle.
                phases[r] = phase = phase * (1.5 - 0.5 * (phase.real**2 + phase.imag**2))
                left[i, k + 1] = scale * (amplitude[r] * phase).imag
                right[i, k + 1] = scale * phase.imag
            left[i, k] = scale * (amplitude[r] * phases[r]).real
            right[i, k] = scale * phases[r].real
            k += 2 if rate[r].imag else 1
    return decays, left, right


@compiled
def factorise(
    decays: FloatArray, left: FloatArray, right: FloatArray, gap: IntArray, diagonal: FloatArray
) -> bool:
    """Turn `right` into that of L, and the `diagonal` into D, in L D L'. False if that fails."""
    width = left.shape[1]
    state, seen = np.zeros((width, width)), np.empty(width)
    gain, lost, decay, read = np.zeros(width), np.zeros(width), np.empty(width), np.empty(width)
    for i in range(len(gap)):
        for j in range(width):  # The compiler knows that these copies overlap with nothing.
            decay[j], read[j] = decays[gap[i], j], left[i, j]
        for j in range(width):
            fall, loss, total = decay[j], lost[j], 0.0
            for k in range(width):
                state[j, k] = entry = fall * decay[k] * (state[j, k] + loss * gain[k])
                total += read[k] * entry
            seen[j] = total
        variance = diagonal[i]
        for j in range(width):
            variance -= seen[j] * read[j]
        if not variance > 0:
            return False
        diagonal[i], precision = variance, 1 / variance
        for j in range(width):
            lost[j] = right[i, j] - seen[j]
            gain[j] = right[i, j] = lost[j] * precision
    return True


@compiled
def substitute(
    decays: FloatArray,
    left: FloatArray,
    right: FloatArray,
    gap: IntArray,
    rows: FloatArray,
    inverse: bool,
    transposed: bool,
    diagonal: float,
) -> None:
    """Multiply each row by the triangular matrix, or by its transpose.

    The `inverse` is that of a matrix with ones on its `diagonal`.
    """
    count, width = left.shape
    reads, writes = (right, left) if transposed else (left, right)
    for first in range(0, len(rows), _ROWS):
        some = rows[first : first + _ROWS]
        state, driver = np.zeros((len(some), width)), np.zeros(len(some))
        before = count - 1 if transposed else 0
        for step in range(count):
            i = count - 1 - step if transposed else step
            g = gap[max(i, before)]
            for m in range(len(some)):
                last, total = driver[m], 0.0
                for k in range(width):
                    state[m, k] = entry = decays[g, k] * (state[m, k] + writes[before, k] * last)
                    total += reads[i, k] * entry
                value = some[m, i]
                some[m, i] = value - total if inverse else diagonal * value + total
                driver[m] = value - total if inverse else value
            before = i
