"""Whittle's likelihood in bands, maximised over sums of shapes with amounts from 0 up."""

import numpy as np

from mcssa_framework._base.types import FloatArray, IntArray
from mcssa_framework._compiled.jit import compiled

_DEPENDENT = 1e-13  # A shape with no more of its square outside the others' span adds nothing.
_SETTLED = 1e-10  # The square of a score's z-value.
_MOST_STEPS = 40


@compiled
def _solve(gram: FloatArray, count: int, root: FloatArray, values: FloatArray) -> bool:
    """Turn the `values` into their solution, for the first rows. False if those are dependent."""
    for j in range(count):
        for k in range(j + 1):
            rest = gram[j, k]
            for m in range(k):
                rest -= root[j, m] * root[k, m]
            if k == j and not rest > _DEPENDENT * gram[j, j]:
                return False
            root[j, k] = np.sqrt(rest) if k == j else rest / root[k, k]
        for k in range(j):
            values[j] -= root[j, k] * values[k]
        values[j] /= root[j, j]
    for j in range(count - 1, -1, -1):
        for k in range(j + 1, count):
            values[j] -= root[k, j] * values[k]
        values[j] /= root[j, j]
    return True


@compiled
def _join(
    shapes: FloatArray, weight: FloatArray, used: IntArray, count: int, gram: FloatArray
) -> None:
    """Fill in the row of the Gram matrix for the shape that is used in the place `count`."""
    new = used[count]
    for k in range(count + 1):
        old, total = used[k], 0.0
        for b in range(len(weight)):
            total += weight[b] * shapes[new, b] * shapes[old, b]
        gram[count, k] = total


@compiled
def non_negative(
    shapes: FloatArray, weight: FloatArray, values: FloatArray, amounts: FloatArray
) -> None:
    """Move the `amounts` to those of weighted least squares, none below 0 (Lawson and Hanson)."""
    n_shapes, n_bands = shapes.shape
    gram, root = np.empty((n_shapes, n_shapes)), np.empty((n_shapes, n_shapes))
    used, count = np.empty(n_shapes, np.intp), 0
    precision, step, pull = np.empty(n_shapes), np.empty(n_shapes), np.empty(n_bands)
    for k in range(n_shapes):
        total = 1e-300
        for b in range(n_bands):
            total += weight[b] * shapes[k, b] ** 2
        precision[k] = 1 / total
        if amounts[k] > 0:
            used[count] = k
            _join(shapes, weight, used, count, gram)
            count += 1
    is_best = False  # Whether the amounts are the best for the shapes in use.
    for _ in range(10 * n_shapes):
        for b in range(n_bands):
            pull[b] = values[b]
        for j in range(count):
            k, amount = used[j], amounts[used[j]]
            for b in range(n_bands):
                pull[b] -= amount * shapes[k, b]
        for b in range(n_bands):
            pull[b] *= weight[b]
        if is_best:
            best, highest = -1, _SETTLED
            for k in range(n_shapes):
                score = 0.0
                for b in range(n_bands):
                    score += shapes[k, b] * pull[b]
                if score > 0 and amounts[k] == 0 and score**2 * precision[k] > highest:
                    best, highest = k, score**2 * precision[k]
            if best < 0:
                return
            used[count] = best
            _join(shapes, weight, used, count, gram)
            count += 1
        for j in range(count):
            k, score = used[j], 0.0
            for b in range(n_bands):
                score += shapes[k, b] * pull[b]
            step[j] = score
        share, stop = 1.0, -1  # The step ends where the first amount reaches 0.
        if not _solve(gram, count, root, step) or (is_best and step[count - 1] <= 0):
            share, stop = 0.0, count - 1
            if is_best:  # Rounding alone spoke for the new shape, so it is not tried again.
                precision[used[stop]] = 0
        for j in range(count):
            if amounts[used[j]] + share * step[j] < 0:
                share, stop = -amounts[used[j]] / step[j], j
        for j in range(count if share else 0):
            amounts[used[j]] = max(amounts[used[j]] + share * step[j], 1e-300)
        is_best = stop < 0
        if not is_best:
            amounts[used[stop]] = 0
            count -= 1
            for j in range(stop, count):
                used[j] = used[j + 1]
                for k in range(j + 1):
                    gram[j, k] = gram[j + 1, k + (k >= stop)]


@compiled
def best(
    shapes: FloatArray,
    weight: FloatArray,
    power: FloatArray,
    fixed: FloatArray,
    level: FloatArray,
    amounts: FloatArray,
    enough: float,
) -> float:
    """Fisher scoring from the `level`, which it overwrites, as it does the `amounts` of 0.

    Returns the deviance. A step that gains less than `enough` is the last.
    """
    n_shapes, n_bands = shapes.shape
    excess, information, tried = np.empty(n_bands), np.empty(n_bands), np.empty(n_bands)
    trial, lowest = np.zeros(n_shapes), np.inf
    for _ in range(_MOST_STEPS):
        for b in range(n_bands):
            excess[b] = power[b] / weight[b] - fixed[b]
            information[b] = weight[b] / level[b] ** 2
        non_negative(shapes, information, excess, trial)
        for _ in range(4):
            for b in range(n_bands):
                tried[b] = fixed[b] + 1e-30
            for k in range(n_shapes):
                amount = trial[k]
                if amount:
                    for b in range(n_bands):
                        tried[b] += amount * shapes[k, b]
            deviance = 0.0
            for b in range(n_bands):
                deviance += weight[b] * np.log(tried[b]) + power[b] / tried[b]
            if deviance < lowest:
                break
            for k in range(n_shapes):
                trial[k] = (trial[k] + 2 * amounts[k]) / 3
        else:
            break
        gained, lowest = lowest - deviance, deviance
        for k in range(n_shapes):
            amounts[k] = trial[k]
        for b in range(n_bands):
            level[b] = tried[b]
        if gained < enough:
            break
    return lowest


@compiled
def best_of_rows(
    shapes: FloatArray,
    weight: FloatArray,
    power: FloatArray,
    fixed: FloatArray,
    level: FloatArray,
    enough: float,
) -> tuple[FloatArray, FloatArray]:
    """The amounts and the deviance of `best`, for each row of the `power` and of the `level`."""
    amounts, deviance = np.zeros((len(power), len(shapes))), np.empty(len(power))
    for row in range(len(power)):
        deviance[row] = best(shapes, weight, power[row], fixed, level[row], amounts[row], enough)
    return amounts, deviance
