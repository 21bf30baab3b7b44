"""How far apart two results are. A NaN or a wrong shape is as far as can be."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import connected_components

_MULTIPLE_ROOT = 1e-4  # Rounding splits a triple root by up to about this much.


def _comparable(ours: Any, theirs: Any) -> bool:
    return np.shape(ours) == np.shape(theirs) and bool(np.isfinite([ours, theirs]).all())


def relative(ours: Any, theirs: Any, floor: float = np.finfo(float).tiny) -> float:
    """The largest difference, over the largest value of `theirs` or over `floor`."""
    if not _comparable(ours, theirs):
        return np.inf
    return float(np.abs(ours - theirs).max() / max(np.abs(theirs).max(), floor))


def subspace(ours: NDArray[Any], theirs: NDArray[Any]) -> float:
    """The sine of the largest angle between two spans, or the error in a column's length.

    For single vectors this is their distance up to sign.
    """
    if not _comparable(ours, theirs):
        return np.inf
    a, b = np.linalg.qr(ours).Q, np.linalg.qr(theirs).Q
    lengths = np.linalg.norm(ours, axis=0) - np.linalg.norm(theirs, axis=0)
    return float(max(np.linalg.norm(a - b @ (b.T @ a), 2), np.abs(lengths).max()))


def connected(near: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """From a matrix of "i is near j" to chains of neighbours, a row of members for each."""
    count, labels = connected_components(near, directed=False)
    return np.asarray(labels == np.arange(count)[:, None])


def roots(
    modulus: NDArray[Any], frequency: NDArray[Any], theirs: NDArray[Any]
) -> tuple[float, float, bool]:
    """The differences in roots and in frequencies, and whether any root is multiple.

    `theirs` has the columns real part, imaginary part and frequency. Rounding splits a multiple
    root, such as a polynomial trend's, but hardly moves the mean of the parts: means are compared.
    """
    ours, target = modulus * np.exp(2j * np.pi * frequency), theirs[:, 0] + 1j * theirs[:, 1]
    if not _comparable(ours, target):
        return np.inf, np.inf, False
    match = linear_sum_assignment(np.abs(target[:, None] - ours))[1]
    ours, turns = ours[match], frequency[match] - theirs[:, 2]
    turns -= np.round(turns)  # Frequencies 0.5 and -0.5 are the same.
    clusters = connected(np.abs(target[:, None] - target) < _MULTIPLE_ROOT)
    mean = clusters / clusters.sum(axis=1, keepdims=True)
    multiple = len(clusters) < len(target)
    return relative(mean @ ours, mean @ target, 1.0), float(np.abs(mean @ turns).max()), multiple
