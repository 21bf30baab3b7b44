"""The structured varimax rotation of Groth and Ghil (2011), by plane rotations."""

from itertools import combinations

import numpy as np

from mcssa_framework._base.types import FloatArray

_SETTLED = 1e-14  # The gain of a sweep, relative to the squared total variance.


def structured_varimax(loadings: FloatArray) -> FloatArray:
    """The rotation T that gathers each column of B T in few channels, for B of (D, lags, r).

    With p_dk the sum over lags of (B T)^2, it maximises the sum over k of the variance of p_dk
    over d. Each plane's best angle has a closed form, so the criterion never falls.
    """
    count = loadings.shape[-1]
    loadings = loadings / (np.abs(loadings).max() or 1)
    products = loadings.mT @ loadings
    total = np.trace(products.sum(axis=0))
    products -= products.mean(axis=0)  # Then the criterion is the sum of the squared diagonals.
    rotation, gain = np.eye(count), np.inf
    while gain > _SETTLED * total**2:
        gain = 0.0
        for j, k in combinations(range(count), 2):
            contrast = products[:, j, j] - products[:, k, k] + 2j * products[:, j, k]
            moment = contrast @ contrast
            gain += (step := abs(moment) - moment.real)
            if step > (_SETTLED * total) ** 2:
                angle, pair = np.angle(moment) / 4, [j, k]
                turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
                rotation[:, pair] = rotation[:, pair] @ turn
                products[:, :, pair] = products[:, :, pair] @ turn
                products[:, pair] = turn.T @ products[:, pair]
    return rotation
