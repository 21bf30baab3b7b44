"""The variance of a series along each vector, |X'W|^2 / K, without the trajectory matrix X.

Slide W over the series and past both its ends. The energy of all those products is one sum over
lags, of the series' lag products times the vector's. What the two overhangs added is then taken
off: in closed form for sinusoids, and by matrix products or FFTs for other vectors. Each route
is at least three times as fast as the others somewhere; `benchmarks/routes.py` shows where.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from mcssa_framework._base.parallel import chunks
from mcssa_framework._base.types import FloatArray
from mcssa_framework._numerics.blocks import block_size, by_blocks
from mcssa_framework._numerics.lags import lag_products
from mcssa_framework._numerics.vectors import Vectors, phasors

Route: TypeAlias = Callable[[FloatArray], FloatArray]

_WORKING_VALUES = 2**16  # Size of the temporary arrays, chosen to stay in the cache.
_TINY_JOB = 30_000  # Multiply-adds that take less time than setting out on any route.
# The subtraction's rounding error is some 1e-15 of the series' energy. A result below this
# share of it could be wrong in the eighth digit, and is computed again without subtracting.
_CANCELLATION = 2e-7


def projector(vectors: Vectors, n: int) -> Route:
    """Return a function from a batch of series (count, n) to their contributions (count, H).

    It takes the cheapest route for these sizes, and is accurate to 1e-7 relative.
    """
    matrix = vectors.matrix
    window, n_vectors = matrix.shape
    k = n - window + 1
    # Rough costs of one series, in multiply-adds of a matrix product.
    lags, batch = n * min(5 * window, 150), min(max(2**18 / n, 4), 500)
    m = block_size(window, n_vectors)
    blocks = window * n_vectors * (window / m * (1.2 + 50 / batch) + 2.4 * m)
    costs: dict[Callable[[Vectors], Route], float] = {
        _direct: k * (window * n_vectors + 15 * (window + n_vectors)),
        by_blocks: 2 * lags + blocks + window * (8000 + 8 * window),
        _ends_by_fft: lags + 450 * window * n_vectors + 5e5,
    }
    if vectors.odd is not None:
        costs[_sinusoids] = lags + window * (7 * n_vectors + 1200)
    route = min(costs, key=lambda option: costs[option])
    energy = route(vectors)
    if route is _direct:
        return lambda batch: energy(batch) / k

    floor = np.full(n_vectors, _CANCELLATION)
    if route is _sinusoids:
        floor *= 1 + 1 / (window * np.sin(2 * np.pi * vectors.frequency))

    def contributions(batch: FloatArray) -> FloatArray:
        if len(batch) * k * matrix.size <= _TINY_JOB:
            exact: FloatArray = _direct(vectors)(batch) / k
            return exact
        values = energy(batch)
        doubtful = values < np.outer(np.vecdot(batch, batch), floor)
        for row in np.flatnonzero(doubtful.any(axis=1)):
            values[row, doubtful[row]] = _by_convolution(batch[row], matrix[:, doubtful[row]])
        values /= k
        return values

    return contributions


def _by_convolution(x: FloatArray, matrix: FloatArray) -> FloatArray:
    """The safe route for one series: every product is formed, and only squares are added."""
    window, size = len(matrix), fft.next_fast_len(len(x), real=True)
    transform = fft.rfft(x, size)
    energy = np.empty(matrix.shape[1])
    for part in chunks(len(energy), max(1, _WORKING_VALUES // size)):
        products = fft.irfft(transform * fft.rfft(matrix[::-1, part].T, size), size)
        inside = products[:, window - 1 : len(x)]
        energy[part] = np.vecdot(inside, inside)
    return energy


def _direct(vectors: Vectors) -> Route:
    """The definition itself, for tiny windows or tiny K, a few columns of X at a time."""
    matrix = vectors.matrix
    window, n_vectors = matrix.shape
    budget = max(64, _WORKING_VALUES // max(window, n_vectors))

    def energy(batch: FloatArray) -> FloatArray:
        lagged = sliding_window_view(batch, window, axis=1)
        total = np.zeros((len(batch), n_vectors))
        for rows in chunks(len(batch), max(1, budget // lagged.shape[1])):
            for start in range(0, lagged.shape[1], budget):
                block = lagged[rows.start : rows.stop, start : start + budget]
                products = np.ascontiguousarray(block).reshape(-1, window) @ matrix
                products = products.reshape(len(rows), -1, n_vectors)
                total[rows.start : rows.stop] += np.einsum("gkh,gkh->gh", products, products)
        return total

    return energy


def _both_signs(window: int) -> FloatArray:
    """How often each lag occurs in a symmetric sum."""
    return np.where(np.arange(window) == 0, 1.0, 2.0)


def _ends_by_fft(vectors: Vectors) -> Route:
    """Convolve each end of the series with each vector."""
    rows = np.ascontiguousarray(vectors.matrix.T)
    n_vectors, window = rows.shape
    size = fft.next_fast_len(2 * window - 2, real=True)
    whole = (lag_products(rows, window) * _both_signs(window)).T
    kernels = fft.rfft(rows[:, :0:-1], size), fft.rfft(rows[:, :-1], size)
    parts = [slice(p.start, p.stop) for p in chunks(n_vectors, max(8, 2**15 // size))]

    def energy(batch: FloatArray) -> FloatArray:
        total = lag_products(batch, window) @ whole
        for end, kernel in zip((batch, batch[:, ::-1]), kernels, strict=True):
            transforms = fft.rfft(end[:, : window - 1], size)
            for part in parts:
                for row, transform in enumerate(transforms):
                    overhang = fft.irfft(kernel[part] * transform, size)[:, : window - 1]
                    total[row, part] -= np.vecdot(overhang, overhang)
        return total

    return energy


def _sinusoids(vectors: Vectors) -> Route:
    """For a cosine (+) or sine (-) of angular frequency t about the window's centre,

        W'SW (L +- sin(Lt) / sin t) = sum d(lag) cos(t lag)
            +- (sum e(lag) sin(t (L - lag)) + sum c(lag) sin(t lag) / 2) / sin t

    over lags of both signs. With r the lag products of the series, and a its first L - 1 values:
    d = (L - lag) r - sum_m (L - 1 - m - lag) a[m] a[m + lag], e = r - sum_m a[m] a[m + lag] / 2,
    and c = sum_m a[m] a[L - 2 + lag - m]. The last L - 1 values, reversed, enter in the same way.
    """
    assert vectors.odd is not None
    window = len(vectors.matrix)
    t, lag = 2 * np.pi * vectors.frequency, np.arange(window)
    # The sums over the lags go block by block, so that a long window needs no large table.
    block = min(window, max(_WORKING_VALUES // len(t), 1))
    within = phasors(block, vectors.frequency)
    cosines, sines = np.array([within.real, within.imag])
    across = np.exp(1j * np.outer(lag[block::block], t))
    sign = np.where(vectors.odd, -1, 1) / np.sin(t)
    sin_window, cos_window = np.sin(window * t), np.cos(window * t)
    norm = window + sign * sin_window
    twice, ramp = _both_signs(window), window - 1.0 - lag[:-1]
    size = fft.next_fast_len(2 * window - 1, real=True)

    def energy(batch: FloatArray) -> FloatArray:
        ends = np.zeros((2, 2, len(batch), size))  # Plain and ramped, the first and the last.
        for side, values in enumerate((batch[:, : window - 1], batch[:, :-window:-1])):
            ends[0, side, :, : window - 1] = values
            np.multiply(values, ramp, out=ends[1, side, :, : window - 1])
        transform, weighted = fft.rfft(ends)
        conjugate, products = transform.conj(), np.empty((3, *transform.shape[1:]), complex)
        factors = (conjugate, weighted), (conjugate, transform), (transform, transform)
        for product, (left, right) in zip(products, factors, strict=True):
            np.multiply(left[0], right[0], out=product)
            product += left[1] * right[1]
        ramped, plain, folded = fft.irfft(products, size)
        r = lag_products(batch, window)
        d, e, c = terms = np.zeros((3, len(batch), window))
        d[:] = ((window - lag) * r - ramped[:, :window]) * twice
        e[:] = (r - plain[:, :window] / 2) * twice
        c[:, :-1] = folded[:, window - 2 : 2 * window - 3] - folded[:, window - 2 :: -1]

        rows, count = terms.reshape(-1, window), len(batch)
        by_cosine, by_sine = rows[:-count, :block] @ cosines, rows[count:, :block] @ sines
        for start, turns in zip(range(block, window, block), across, strict=True):
            part, lags = rows[:, start : start + block], slice(window - start)
            sums = (part @ cosines[lags] + 1j * (part @ sines[lags])) * turns
            by_cosine += sums.real[:-count]
            by_sine += sums.imag[count:]
        (cos_d, cos_e), (sin_e, sin_c) = (x.reshape(2, count, -1) for x in (by_cosine, by_sine))
        total: FloatArray = cos_d + sign * (sin_window * cos_e - cos_window * sin_e + sin_c / 2)
        return total / norm

    return energy
