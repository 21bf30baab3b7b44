"""The covariance of several channels over a window, without their trajectory matrix."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg

from mcssa_framework.api import FloatArray


def covariance(x: FloatArray, window: int) -> FloatArray:
    """X X' / K for `x` of (D, n), where the rows of X run over channels and then lags."""
    count, k = len(x), x.shape[1] - window + 1
    sums = np.empty((count, window, count, window))
    first = np.einsum("ak,blk->abl", x[:, :k], sliding_window_view(x, k, axis=1))
    sums[:, 0], sums[..., 0] = first, first.transpose(1, 2, 0)
    head, tail = x[:, : window - 1], x[:, k:]
    for lag in range(1, window):  # One step down a diagonal drops one product and gains one.
        change = tail[:, lag - 1, None, None] * tail - head[:, lag - 1, None, None] * head
        sums[:, lag, :, 1:] = sums[:, lag - 1, :, :-1] + change
    return np.asarray(sums.reshape(count * window, -1) / k)


def leading(x: FloatArray, window: int, count: int) -> tuple[FloatArray, FloatArray]:
    """The largest eigenvalues of that covariance, and their eigenvectors as columns."""
    values, vectors = linalg.eigh(covariance(x, window), driver="evd")
    return values[-count:].clip(0), vectors[:, -count:]
