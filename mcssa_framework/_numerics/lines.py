"""Find, refine and subtract sinusoids in coloured noise."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from mcssa_framework._base.types import ComplexArray, FloatArray
from mcssa_framework._numerics.preparation import Preparation
from mcssa_framework._numerics.vectors import phasors

Whitener = Callable[[FloatArray], FloatArray]

_LONG = 4096  # Beyond it, one ordinary peak hardly moves a fit, and coarser padding will do.
_REFINEMENTS = 12
_SETTLED = 1e-6  # A step that changes the fit by this many variances of the noise is the last.
_LEAST_SEPARATION = 0.5  # In Fourier bins.


def padded_spectrum(white: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Frequencies, and the modulus of the padded Fourier transform at them."""
    n = white.shape[-1]
    size = fft.next_fast_len((4 if n <= _LONG else 2) * n, real=True)
    return fft.rfftfreq(size), np.abs(fft.rfft(white, size))


def waves(frequency: FloatArray, n: int) -> FloatArray:
    """Cosines and sines, shape (2, len(frequency), n), in single precision.

    Each is a product of two short tables, which is far cheaper than n cosines.
    """
    width = int(np.sqrt(n - 1)) + 1
    steps = np.arange(width) * frequency[:, None]
    turns = np.stack([steps * width, steps])
    angle = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    cos, sin = np.cos(angle), np.sin(angle)
    coarse = np.stack([np.stack([cos[0], -sin[0]], -1), np.stack([sin[0], cos[0]], -1)])
    table: FloatArray = coarse @ np.stack([cos[1], sin[1]], 1)
    return table.reshape(2, len(frequency), -1)[..., :n]


def subtract_strongest(
    batch: FloatArray, whiten: Whitener, prepare: Preparation, lowest: float
) -> tuple[FloatArray, FloatArray]:
    """Take from each row the sinusoid at the highest peak of its whitened periodogram.

    Peaks below the frequency `lowest`, or next to 0.5, are passed over. The rows must be of
    order 1, since the search runs in single precision. Returns the rows and the frequencies.
    """
    n = batch.shape[1]
    white = whiten(batch.astype(np.float32))
    grid, height = padded_spectrum(white)
    height[:, : np.searchsorted(grid, lowest)] = 0
    height[:, np.searchsorted(grid, 0.5 - 0.4 / n) :] = 0
    frequency = grid[height.argmax(axis=1)]

    pair = prepare(waves(frequency, n))
    cos, sin = whiten(pair)
    cc, ss, cs = np.vecdot(cos, cos), np.vecdot(sin, sin), np.vecdot(cos, sin)
    cx, sx = np.vecdot(cos, white), np.vecdot(sin, white)
    # Gaps or a removed cycle can leave the pair with one direction, or none.
    ridge = 1e-4 * (cc + ss) + 1e-6
    cc, ss = cc + ridge, ss + ridge
    amplitudes = np.stack([ss * cx - cs * sx, cc * sx - cs * cx]) / (cc * ss - cs * cs)
    return batch - np.einsum("pg,pgn->gn", amplitudes, pair), frequency


@dataclass(frozen=True)
class Lines:
    """Sinusoids fitted to one series."""

    frequency: FloatArray
    coefficient: ComplexArray
    """Each sinusoid is Re(coefficient exp(2 pi i frequency t)), with t from the first sample."""
    residual: FloatArray


def cycles_at(frequency: FloatArray, prepare: Preparation) -> tuple[FloatArray, FloatArray]:
    """Cosines and sines at the times of the samples, one frequency a row."""
    elapsed = prepare.sample_times - prepare.sample_times[0]
    if prepare.resampled:
        turns = np.exp(2j * np.pi * np.outer(frequency, elapsed))
    else:
        turns = phasors(len(prepare.observed), frequency)
        turns = (turns if prepare.complete else turns[prepare.observed]).T
    return np.ascontiguousarray(turns.real), np.ascontiguousarray(turns.imag)


def least_squares(rows: FloatArray, target: FloatArray) -> FloatArray:
    """The weights of the rows. Directions a million times weaker than the strongest get none."""
    inverse = np.linalg.pinv(rows @ rows.T, rtol=1e-12, hermitian=True)
    weights = inverse @ (rows @ target)
    # The normal equations lose digits, which one more step restores.
    return np.asarray(weights + inverse @ (rows @ (target - weights @ rows)))


def _separation(frequency: FloatArray, prepare: Preparation) -> FloatArray:
    """From each line to the nearest other line or removed cycle."""
    distance = np.abs(frequency[:, None] - np.append(frequency, prepare.frequencies))
    np.fill_diagonal(distance, np.inf)
    nearest: FloatArray = distance.min(axis=1)
    return nearest


def fit_lines(
    x: FloatArray, frequencies: Sequence[float], whiten: Whitener, prepare: Preparation
) -> Lines:
    """Fit sinusoids jointly to the prepared `x`, by least squares after whitening.

    Gauss-Newton steps refine each frequency, within one Fourier bin of its start. Lines do not
    close in on each other or on a removed cycle: such a pair would cancel, with huge amplitudes.
    """
    n, count = len(x), len(frequencies)
    frequency = np.array(frequencies, dtype=float)
    low, high = np.maximum(frequency - 1 / n, 0.5 / n), np.minimum(frequency + 1 / n, 0.5)
    elapsed = prepare.sample_times - prepare.sample_times[0]
    target = whiten(x[None])[0]
    for remaining in range(_REFINEMENTS, -1, -1):
        cos, sin = cycles_at(frequency, prepare)
        design = prepare(prepare.average(np.concatenate([cos, sin])))
        white = whiten(design)
        weights = least_squares(white, target)
        a, b = weights[:count, None], weights[count:, None]
        amplitude = np.hypot(a, b)
        if not remaining or not amplitude.all():
            break
        slopes = (b * cos - a * sin) / amplitude * (elapsed / n)
        extended = np.concatenate([white, whiten(prepare(prepare.average(slopes)))])
        rest = target - weights @ white
        turn = least_squares(extended, rest)[2 * count :] / amplitude[:, 0]
        moved = np.clip(frequency + np.clip(turn, -1.5, 1.5) / (2 * np.pi * n), low, high)
        apart = _separation(moved, prepare)
        crowding = (apart < _LEAST_SEPARATION / n) & (apart < _separation(frequency, prepare))
        moved[crowding] = frequency[crowding]
        change = (2 * np.pi * n * (moved - frequency) * amplitude[:, 0]) @ extended[2 * count :]
        if np.abs(moved - frequency).max() < 1e-8 / n or change @ change < _SETTLED * rest.var():
            break
        frequency = moved
    return Lines(frequency, (a - 1j * b)[:, 0], x - weights @ design)
