"""The Cholesky factor of a sum of damped exponentials, in O(N) (Foreman-Mackey et al. 2017).

The covariance of the values i and j < i is the sum over k of left[i, k] right[j, k], times what
exponential k decays by from j to i. From value i - 1 to value i that is decays[gap[i], k]. The
first columns of the left are the same for all values, and are kept apart as the `steady` ones.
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
) -> tuple[FloatArray, IntArray, FloatArray, FloatArray, FloatArray]:
    """The `decays`, `gap`, `steady`, `left` and `right` of exponentials with their `owner`'s scale.

    One that oscillates takes two columns: a cosine and a sine.
    """
    width, n_steady, is_even = len(rate), 0, True
    for i in range(len(gap)):
        is_even &= scales[0, i] == 1
    for r in range(len(rate)):
        width += rate[r].imag != 0
        n_steady += is_even and n_steady == r and owner[r] == 0 and rate[r].imag == 0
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
    steady, phases = np.empty(n_steady), np.ones(len(rate), np.complex128)
    for r in range(n_steady):
        steady[r] = amplitude[r].real
    left, right = np.empty((len(gap), width - n_steady)), np.ones((len(gap), width))
    for i in range(len(gap)):
        k = 0
        for r in range(n_steady, len(rate)):
            scale, phase = scales[owner[r], i], phases[r]
            if rate[r].imag:
                phase *= turns[gap[i], r]
                # A step of Newton's keeps rounding from moving it off the unit circle.
                phases[r] = phase = phase * (1.5 - 0.5 * (phase.real**2 + phase.imag**2))
                left[i, k + 1] = scale * (amplitude[r] * phase).imag
                right[i, n_steady + k + 1] = scale * phase.imag
            left[i, k] = scale * (amplitude[r] * phase).real
            right[i, n_steady + k] = scale * phase.real
            k += 2 if rate[r].imag else 1
    return decays, gap, steady, left, right


@compiled
def factorise(
    decays: FloatArray,
    gap: IntArray,
    steady: FloatArray,
    left: FloatArray,
    right: FloatArray,
    diagonal: FloatArray,
) -> bool:
    """Turn `right` into that of L, and the `diagonal` into D, in L D L'. False if that fails."""
    width = right.shape[1]
    state, seen = np.zeros((width, width)), np.empty(width)
    gain, lost, decay, read = np.zeros(width), np.zeros(width), np.empty(width), np.empty(width)
    for j in range(len(steady)):
        read[j] = steady[j]
    for i in range(len(gap)):
        for j in range(width):
            decay[j] = decays[gap[i], j]
        for j in range(left.shape[1]):
            read[len(steady) + j] = left[i, j]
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
    gap: IntArray,
    steady: FloatArray,
    left: FloatArray,
    right: FloatArray,
    rows: FloatArray,
    inverse: bool,
    transposed: bool,
    diagonal: float,
) -> None:
    """Multiply each row by the triangular matrix, or by its transpose.

    The `inverse` is that of a matrix with ones on its `diagonal`.
    """
    (count, width), whole = right.shape, np.empty((1, right.shape[1]))
    for k in range(len(steady)):
        whole[0, k] = steady[k]
    reads, writes = (right, whole) if transposed else (whole, right)
    for first in range(0, len(rows), _ROWS):
        some = rows[first : first + _ROWS]
        state, driver = np.zeros((len(some), width)), np.zeros(len(some))
        before = count - 1 if transposed else 0
        for step in range(count):
            i = count - 1 - step if transposed else step
            later, read, written = (before, i, 0) if transposed else (i, 0, before)
            for k in range(left.shape[1]):
                whole[0, len(steady) + k] = left[later, k]
            g = gap[later]
            for m in range(len(some)):
                last, total = driver[m], 0.0
                for k in range(width):
                    state[m, k] = entry = decays[g, k] * (state[m, k] + writes[written, k] * last)
                    total += reads[read, k] * entry
                value = some[m, i]
                some[m, i] = value - total if inverse else diagonal * value + total
                driver[m] = value - total if inverse else value
            before = i
