"""Whittle's likelihood on the cosine transform, for any autocovariance with parameters.

The data get an optimiser. Their surrogates get the model's linearisation at the data's estimate,
which one batched regression fits, and which removes the same directions of variation from them.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import fft, optimize

from mcssa_framework._base.parallel import chunks
from mcssa_framework._base.types import FloatArray
from mcssa_framework._numerics.preparation import Preparation

_BANDS = 200  # Of equal width; as many again, at most, resolve the lowest frequencies.
_STEP = 1e-6  # Of the finite differences, as a share of each parameter's range.
_SCORING_STEPS = 6
_ORDINARY = 2.5  # Standard deviations. Matching may more than double a coefficient only up to here.


class Bands:
    """Mean squares of the cosine coefficients in bands, and their expectation once prepared."""

    def __init__(self, prepare: Preparation) -> None:
        n = len(prepare.observed)
        edges = np.concatenate([np.linspace(0, n, _BANDS + 1), np.geomspace(1, n, _BANDS // 2)])
        edges = np.unique(np.rint(edges).astype(int))
        self._starts, self._sizes = edges[:-1], np.diff(edges)
        self._transfer = None
        passed = np.ones(len(self._starts))
        if not prepare.complete or prepare.n_regressors > 1 or prepare.frequencies:
            self._transfer = self._leakage(prepare)
            passed = self._transfer.sum(axis=0)
        # The mean, and bands that the regression has emptied, say nothing about the noise.
        weights = np.where((passed > 0.2) & (self._starts > 0), self._sizes, 0)
        self.weights = weights / weights.sum()

    def _leakage(self, prepare: Preparation) -> FloatArray:
        """How much of each band's variance the preparation moves into each other band."""
        n = len(prepare.observed)
        signs = np.where(np.random.default_rng(0).random(n) < 0.5, -1.0, 1.0)
        band = self.spread(np.arange(len(self._starts), dtype=float))
        rows = [
            self.power(prepare(fft.idct(signs * (band == np.c_[part]), norm="ortho")))
            for part in chunks(len(self._starts), max(1, 2**18 // n))
        ]
        return np.concatenate(rows)

    def _mean(self, values: FloatArray) -> FloatArray:
        return np.add.reduceat(values, self._starts, axis=-1) / self._sizes

    def spread(self, values: FloatArray) -> FloatArray:
        return np.repeat(values, self._sizes, axis=-1)

    def power(self, batch: FloatArray) -> FloatArray:
        return self._mean(fft.dct(batch, norm="ortho") ** 2)

    def log_expected(self, variances: FloatArray) -> FloatArray:
        means = self._mean(variances)
        if self._transfer is None:
            return np.log(means)
        return np.log(np.where(self.weights > 0, means @ self._transfer, means))

    def centre(self, logs: FloatArray) -> FloatArray:
        """Take out the scale, so that the geometric mean over frequency is 1."""
        centred: FloatArray = logs - (logs @ self.weights)[..., None]
        return centred

    def whiten(self, batch: FloatArray, log_expected: FloatArray) -> FloatArray:
        coefficients = fft.dct(batch, norm="ortho")
        coefficients *= self.spread(np.exp(-0.5 * log_expected.astype(batch.dtype)))
        white: FloatArray = fft.idct(coefficients, norm="ortho", overwrite_x=True)
        return white


class Optimiser:
    """Fits one series at a time. Estimates are the parameters, each from 0 to 1, and the scale."""

    def __init__(
        self,
        variances: Callable[[FloatArray], FloatArray],
        bands: Bands,
        n_parameters: int,
        start: FloatArray | None,
    ) -> None:
        self._variances, self._bands = variances, bands
        self._count, self._start = n_parameters, start

    def _shape(self, point: FloatArray) -> FloatArray:
        return self._bands.centre(self._bands.log_expected(self._variances(point)))

    @cached_property
    def _candidates(self) -> tuple[list[FloatArray], list[FloatArray]]:
        """Starting points with their shapes; each optimum joins them."""
        if self._start is not None or not self._count:
            points = [np.empty(0) if self._start is None else self._start]
        else:
            # A rank-1 lattice: each parameter takes each of `size` even values once.
            size = 2 ** min(2 + self._count, 6)
            strides = [pow(size // 3 | 1, k, size) for k in range(self._count)]
            points = list((np.outer(np.arange(size), strides) % size + 0.5) / size)
        return points, [self._shape(point) for point in points]

    def _deviance(self, point: FloatArray, power: FloatArray) -> tuple[float, FloatArray]:
        shape = self._shape(point)
        ratio = power * np.exp(-shape)
        return np.log(ratio.sum()), -(tangents(self._shape, point, shape) @ ratio) / ratio.sum()

    def estimate(self, batch: FloatArray) -> FloatArray:
        points, shapes = self._candidates
        rows = []
        # Single precision hides rounding, so that rescaled data lead the optimiser the same way.
        for power in self._bands.power(batch).astype(np.float32) * self._bands.weights:
            point = points[int((np.exp(-np.array(shapes)) @ power).argmin())]
            if self._count:
                point = optimize.minimize(
                    self._deviance,
                    point,
                    args=(power,),
                    jac=True,
                    method="L-BFGS-B",
                    bounds=[(0, 1)] * self._count,
                    options={"ftol": 1e-4 / batch.shape[1], "gtol": 1e-4, "maxiter": 100},
                ).x
                points.append(point)
                shapes.append(self._shape(point))
            rows.append([*point, np.sqrt(np.exp(-shapes[-1]) @ power)])
        return np.array(rows)

    def whiten(self, batch: FloatArray, estimates: FloatArray) -> FloatArray:
        return self._bands.whiten(batch, np.array([self._shape(row[:-1]) for row in estimates]))


def tangents(
    function: Callable[[FloatArray], FloatArray], point: FloatArray, value: FloatArray
) -> FloatArray:
    """Derivatives by each parameter, one a row, from steps that stay inside the unit cube."""
    steps = np.where(point > 0.5, -_STEP, _STEP)
    rows = [
        (function(point + move) - value) / step
        for move, step in zip(np.diag(steps), steps, strict=True)
    ]
    return np.reshape(rows, (len(point), len(value)))


class Linearised:
    """Fits batches near one point. Estimates are moves along orthonormal axes, and the scale."""

    def __init__(
        self,
        variances: Callable[[FloatArray], FloatArray],
        bands: Bands,
        point: FloatArray,
        *,
        ignore_bounds: bool = False,
    ) -> None:
        def logs(at: FloatArray) -> FloatArray:
            of_process = variances(at)
            return np.concatenate([bands.log_expected(of_process), np.log(of_process)])

        self._bands, split = bands, len(bands.weights)
        here = logs(point)
        # A parameter held at a bound was not free to follow the data, so it follows no surrogate.
        slopes = tangents(logs, point, here)[((point > 0) & (point < 1)) | ignore_bounds]
        slopes -= (slopes[:, :split] @ bands.weights)[:, None]
        mixing, strength, _ = np.linalg.svd(slopes[:, :split] * np.sqrt(bands.weights), False)
        useful = strength > 1e-4 * strength.max(initial=1)
        axes = (mixing[:, useful] / strength[useful]).T @ slopes
        # Where roots nearly cancel, an axis is a spike. At a frequency that the fit cannot see, or
        # sees blurred by gaps, it could turn a small move into any factor at all.
        reach = np.linalg.norm(axes, axis=0)
        seen = reach[:split][bands.weights > 0].max()
        axes *= np.divide(seen, reach, out=np.ones_like(reach), where=reach > seen)
        self._axes, self._process_axes = axes[:, :split], axes[:, split:]
        self._shape = bands.centre(here[:split])
        self.unit_scale = float(np.exp(here[:split] @ bands.weights / 2))
        """The scale that is estimated, on average, for the autocovariance as it is written."""
        self._ordinary = _ORDINARY * np.exp(here[split:] / 2) / self.unit_scale

    def estimate(self, batch: FloatArray) -> FloatArray:
        power = self._bands.power(batch) * (self._bands.weights * np.exp(-self._shape))
        move, ratio = np.zeros((len(batch), len(self._axes))), power
        for _ in range(_SCORING_STEPS if len(self._axes) else 0):
            # Newton's method. The small ridge limits the step where one peak holds all the power.
            shares = ratio / ratio.sum(axis=1, keepdims=True)
            score = shares @ self._axes.T
            second = (shares @ self._products.T).reshape(len(batch), len(self._axes), -1)
            curvature = second - score[:, :, None] * score[:, None] + 0.05 * np.eye(len(self._axes))
            step = np.linalg.solve(curvature, score[..., None])[..., 0]
            move += step / np.maximum(1, np.linalg.norm(step, axis=1, keepdims=True))
            ratio = power * np.exp(-np.clip(move @ self._axes, -50, 50))
            if np.abs(step).max() < 1e-2 / np.sqrt(batch.shape[1]):
                break
        return np.column_stack([move, np.sqrt(ratio.sum(axis=1))])

    @cached_property
    def _products(self) -> FloatArray:
        products: FloatArray = (self._axes[:, None] * self._axes).reshape(-1, len(self._shape))
        return products

    def whiten(self, batch: FloatArray, estimates: FloatArray) -> FloatArray:
        return self._bands.whiten(
            batch, self._shape + np.clip(estimates[:, :-1] @ self._axes, -50, 50)
        )

    def recolour(self, draws: FloatArray, estimates: FloatArray) -> FloatArray:
        """Whiten each series with its own estimates, and colour it as at the point, at scale 1."""
        coefficients = fft.dct(draws, norm="ortho")
        limit = np.maximum(2 * np.abs(coefficients), self._ordinary)
        coefficients *= np.exp(-0.5 * np.clip(estimates[:, :-1] @ self._process_axes, -50, 50))
        np.clip(coefficients, -limit, limit, out=coefficients)
        coefficients *= self.unit_scale / estimates[:, -1:]
        matched: FloatArray = fft.idct(coefficients, norm="ortho", overwrite_x=True)
        return matched
