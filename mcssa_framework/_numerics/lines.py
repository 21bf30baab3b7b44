"""Find, refine and subtract sinusoids in coloured noise."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from mcssa_framework._base.parallel import chunks
from mcssa_framework._base.types import ComplexArray, FloatArray, IntArray
from mcssa_framework._numerics.preparation import Preparation
from mcssa_framework._numerics.vectors import phasors

Whitener = Callable[[FloatArray], FloatArray]
RowWhitener = Callable[[Any, FloatArray], FloatArray]
"""Whitens (..., len(rows), n), each series for the noise of its row."""

STRONG = 9.0
"""By how much more than log(n) a strong line raises the log-likelihood.

Pure noise has such a line in under one series of a thousand.
"""
_LONG = 4096  # Beyond it, one ordinary peak hardly moves a fit, and coarser padding will do.
_REFINEMENTS = 12
_SETTLED = 1e-7  # A step that moves the fit by this share of the residuals' squares is the last.
_WORKING_VALUES = 2**16
_LEAST_SEPARATION = 0.5  # In Fourier bins.


def padded_transform(white: FloatArray) -> tuple[FloatArray, ComplexArray]:
    """Frequencies, and each row's Fourier transform at them, finely enough to find its peaks."""
    n = white.shape[-1]
    size = fft.next_fast_len((4 if n <= _LONG else 2) * n, real=True)
    return fft.rfftfreq(size), fft.rfft(white, size)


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


class Peak(NamedTuple):
    """The highest peak of each row's padded spectrum."""

    frequency: FloatArray
    transform: ComplexArray
    """The Fourier transform at that frequency."""
    place: IntArray
    """Its index in `heights`."""
    heights: FloatArray
    """The modulus of the transform at all frequencies, from 0 to 0.5."""


def highest_peak(white: FloatArray, lowest: float = 0.0, below: float = np.inf) -> Peak:
    """Find each row's highest peak at a frequency from `lowest` on, and `below` that one."""
    grid, transform = padded_transform(white)
    heights, (start, stop) = np.abs(transform), np.searchsorted(grid, [lowest, below])
    place = start + heights[:, start:stop].argmax(axis=1)
    return Peak(grid[place], transform[np.arange(len(place)), place], place, heights)


def subtract_at(
    frequency: FloatArray,
    batch: FloatArray,
    white: FloatArray,
    whiten: Whitener,
    prepare: Preparation,
) -> FloatArray:
    """Take from each row the sinusoid at its frequency that fits its whitened form best."""
    pair = prepare(waves(frequency, batch.shape[1]))
    cos, sin = whiten(pair)
    cc, ss, cs = np.vecdot(cos, cos), np.vecdot(sin, sin), np.vecdot(cos, sin)
    cx, sx = np.vecdot(cos, white), np.vecdot(sin, white)
    # Gaps or a removed cycle can leave the pair with one direction, or none.
    ridge = 1e-4 * (cc + ss) + 1e-6
    cc, ss = cc + ridge, ss + ridge
    amplitudes = np.stack([ss * cx - cs * sx, cc * sx - cs * cx]) / (cc * ss - cs * cs)
    rest: FloatArray = batch - np.einsum("pg,pgn->gn", amplitudes, pair)
    return rest


def cycles_at(frequency: FloatArray, prepare: Preparation) -> tuple[FloatArray, FloatArray]:
    """Cosines and sines at the times of the samples, one frequency a row."""
    elapsed = prepare.sample_times - prepare.sample_times[0]
    if prepare.resampled:
        turns = np.exp(2j * np.pi * np.outer(frequency, elapsed))
    else:
        turns = phasors(len(prepare.observed), frequency)
        turns = (turns if prepare.complete else turns[prepare.observed]).T
    return np.ascontiguousarray(turns.real), np.ascontiguousarray(turns.imag)


def _gram(rows: FloatArray) -> FloatArray:
    """The Gram matrix, with a ridge that voids directions a million times too weak."""
    gram = rows @ rows.mT
    ridge = 1e-13 * gram.max(axis=(-2, -1), keepdims=True) + 1e-300
    return np.asarray(gram + ridge * np.eye(gram.shape[-1]))


def _combined(weights: FloatArray, rows: FloatArray) -> FloatArray:
    return np.asarray(weights[..., None, :] @ rows)[..., 0, :]


def least_squares(rows: FloatArray, target: FloatArray) -> FloatArray:
    """The weights of the rows. The normal equations lose digits, which a second step restores.

    Any leading axes hold separate problems.
    """
    gram = _gram(rows)
    weights = np.asarray(np.linalg.solve(gram, rows @ target[..., None])[..., 0], float)
    rest = target - _combined(weights, rows)
    return np.asarray(weights + np.linalg.solve(gram, rows @ rest[..., None])[..., 0])


def _separation(frequency: FloatArray, prepare: Preparation) -> FloatArray:
    """The distance from each line of a row to the nearest other line or removed cycle."""
    among = np.abs(frequency[:, :, None] - frequency[:, None])
    among[:, np.eye(frequency.shape[1], dtype=bool)] = np.inf
    removed = np.abs(frequency[:, :, None] - np.array(prepare.frequencies))
    return np.asarray(np.concatenate([among, removed], axis=2).min(axis=2))


def for_any_row(whiten: Whitener) -> RowWhitener:
    return lambda _, batch: whiten(batch.reshape(-1, batch.shape[-1])).reshape(batch.shape)


def by_row(whiteners: Sequence[Whitener]) -> RowWhitener:
    """Whiten the series of row k with the k-th of the `whiteners`."""

    def whiten(rows: Any, batch: FloatArray) -> FloatArray:
        numbers = enumerate(np.arange(len(whiteners))[rows])
        white = [for_any_row(whiteners[row])(0, batch[..., k, :]) for k, row in numbers]
        return np.stack(white, axis=-2)

    return whiten


def subtract_lines(
    batch: FloatArray, rows: IntArray, starts: FloatArray, whiten: RowWhitener, prepare: Preparation
) -> tuple[FloatArray, FloatArray]:
    """The frequencies and residuals of sinusoids fitted to these rows, each with its `starts`."""
    frequency, rest = starts.copy(), batch[rows]
    for part in chunks(len(rows), max(_WORKING_VALUES // (starts.shape[1] * batch.shape[1]), 1)):
        at = slice(part.start, part.stop)
        frequency[at], rest[at] = _refined(rest[at], starts[at], rows[at], whiten, prepare)
    return frequency, rest


def _refined(
    x: FloatArray, starts: FloatArray, rows: IntArray, whiten: RowWhitener, prepare: Preparation
) -> tuple[FloatArray, FloatArray]:
    """For each series, the frequencies by Gauss and Newton's method, and the residuals."""
    n, found, residuals = x.shape[1], starts.copy(), x.copy()
    low, high = np.maximum(starts - 1 / n, 0.5 / n), np.minimum(starts + 1 / n, 0.5)
    target, active, frequency = whiten(rows, x), np.arange(len(x)), starts
    for _ in range(_REFINEMENTS + 1):
        fit = _Lines(frequency, target[active], partial(whiten, rows[active]), prepare)
        found[active], residuals[active] = frequency, x[active] - fit.fitted
        moved = np.clip(frequency + fit.step, low[active], high[active])
        apart = _separation(moved, prepare)
        crowding = (apart < _LEAST_SEPARATION / n) & (apart < _separation(frequency, prepare))
        moved[crowding] = frequency[crowding]
        onward = np.abs(moved - frequency).max(axis=1) >= 1e-8 / n
        onward &= fit.change(moved - frequency) >= _SETTLED * fit.squares
        if not onward.any():
            break
        active, frequency = active[onward], moved[onward]
    return found, residuals


class _Lines:
    """Sinusoids of these frequencies, a row for each series, fitted to the whitened `target`."""

    def __init__(
        self, frequency: FloatArray, target: FloatArray, whiten: Whitener, prepare: Preparation
    ) -> None:
        count, n = frequency.shape[1], target.shape[1]
        white = np.empty((len(target), 3 * count, n))  # Cosines, sines, and slopes in frequency.
        at_once = max(2 * _WORKING_VALUES // target.size, 1)
        parts = [slice(part.start, part.stop) for part in chunks(count, at_once)]

        def cycles(part: slice) -> Iterator[FloatArray]:
            pair = cycles_at(frequency[:, part].ravel(), prepare)
            return (wave.reshape(len(target), -1, wave.shape[-1]) for wave in pair)

        def whitened(waves: FloatArray) -> FloatArray:
            return whiten(prepare(prepare.average(waves)).swapaxes(0, 1)).swapaxes(0, 1)

        cosines, sines, slopes = np.split(white, 3, axis=1)
        for part in parts:
            cosines[:, part], sines[:, part] = map(whitened, cycles(part))
        weights = least_squares(white[:, : 2 * count], target)
        a, b = np.split(weights, 2, axis=1)
        amplitude = np.hypot(a, b) + 1e-300
        elapsed = prepare.sample_times - prepare.sample_times[0]
        total = np.zeros((len(target), len(elapsed)))
        for part in parts:
            cos, sin = cycles(part)
            total += _combined(a[:, part], cos) + _combined(b[:, part], sin)
            turned = (b / amplitude)[:, part, None] * cos - (a / amplitude)[:, part, None] * sin
            slopes[:, part] = whitened(turned * (elapsed / n))
        rest = target - _combined(weights, white[:, : 2 * count])
        turn = least_squares(white, rest)[:, 2 * count :]
        self.fitted, self.squares = prepare(prepare.average(total)), np.vecdot(rest, rest)
        self.step = np.clip(turn, -1.5 * amplitude, 1.5 * amplitude) / amplitude / (2 * np.pi * n)
        self._gram, self._scale = slopes @ slopes.mT, 2 * np.pi * n * amplitude

    def change(self, step: FloatArray) -> FloatArray:
        """The sum of squares by which such a step of the frequencies moves each whitened fit."""
        step = step * self._scale
        return np.asarray(np.vecdot(_combined(step, self._gram), step))
