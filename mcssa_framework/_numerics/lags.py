"""Sums of lagged products."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from mcssa_framework._base.types import FloatArray

_FEW_LAGS = 24  # Up to here, one dot product for each lag beats two FFTs.
_BLOCK, _BLOCKED_LAGS, _BLOCKED_LENGTH = 8, 57, 400  # Where small matrix products beat both.
_SEGMENT_LAGS = 16  # A segment's FFT is this many times the number of lags.


def power(x: FloatArray, size: int) -> FloatArray:
    """Squared modulus of the real FFT of the last axis, padded to `size`."""
    transform = fft.rfft(x, size)
    squared: FloatArray = transform.real**2
    squared += transform.imag**2
    return squared


def lag_products(x: FloatArray, n_lags: int) -> FloatArray:
    """For each row, the sums of x[i] x[i + lag] at lags 0 to `n_lags - 1`."""
    count, n = x.shape
    if _BLOCK < n_lags <= _BLOCKED_LAGS and n >= _BLOCKED_LENGTH:
        return _blocked(x, n_lags)
    if n_lags <= _FEW_LAGS and count > _BLOCK:
        sums = np.empty((count, n_lags))
        for lag in range(n_lags):
            np.vecdot(x[:, : n - lag], x[:, lag:], out=sums[:, lag])
        return sums
    size = fft.next_fast_len(max(_SEGMENT_LAGS * n_lags, 2048), real=True)
    if n < 4 * size:
        size = fft.next_fast_len(n + n_lags - 1, real=True)
        return fft.irfft(power(x, size), size)[:, :n_lags]
    return np.stack([_segmented(row, n_lags, size) for row in x])


def _blocked(x: FloatArray, n_lags: int) -> FloatArray:
    """Multiply each block of values with those that follow, and add up along the diagonals."""
    blocks = np.pad(x, ((0, 0), (0, -x.shape[1] % _BLOCK))) if x.shape[1] % _BLOCK else x
    blocks = blocks.reshape(len(x), -1, _BLOCK)
    n_blocks, n_shifts = blocks.shape[1], -(-(n_lags - 1) // _BLOCK) + 1
    products = np.empty((len(x), _BLOCK, n_shifts * _BLOCK))
    for shift in range(n_shifts):
        target = products[..., shift * _BLOCK : (shift + 1) * _BLOCK]
        np.matmul(blocks[:, : n_blocks - shift].mT, blocks[:, shift:], out=target)
    windows = sliding_window_view(products, n_lags, axis=2)[:, :, :_BLOCK]
    sums: FloatArray = np.einsum("giil->gl", windows)
    return sums


def _segmented(x: FloatArray, n_lags: int, size: int) -> FloatArray:
    """Short FFTs stay in the cache. Pairs inside an overlap count twice, and are taken off."""
    length, step = size - n_lags, size - 2 * n_lags
    segments = np.zeros((-(-len(x) // step), size))
    for segment, start in zip(segments, range(0, len(x), step), strict=True):
        values = x[start : start + length]
        segment[: len(values)] = values

    def summed(rows: FloatArray, size: int) -> FloatArray:
        parts = fft.rfft(rows, size).view(float)
        squares = np.einsum("sk,sk->k", parts, parts)
        return fft.irfft(squares[::2] + squares[1::2], size)[:n_lags]

    short = fft.next_fast_len(2 * n_lags, real=True)
    return summed(segments, size) - summed(segments[1:, :n_lags], short)


def sample_autocovariance(batch: FloatArray, n_lags: int) -> FloatArray:
    """Averaged over the rows. Dividing by n, not n - lag, keeps it positive definite."""
    covariance: FloatArray = lag_products(batch, n_lags).mean(axis=0) / batch.shape[1]
    return covariance
