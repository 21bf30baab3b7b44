"""Red noise seen through gaps, or averaged from samples at uneven times.

Each value is regressed on the one before it. With gaps that is the exact likelihood; with
averages it is a composite one, which is still consistent. The slopes and variances are tabulated
over phi, so that a whole batch is fitted by one matrix product.
"""

from typing import Any

import numpy as np
from scipy.linalg.lapack import dtbtrs

from mcssa_framework.api import FloatArray, Preparation


def _recur(drive: FloatArray, slopes: FloatArray) -> FloatArray:
    """Solve x[i] = slopes[i] x[i - 1] + drive[i] for each row."""
    bands = np.ones((2, len(slopes)))
    bands[1, :-1] = -slopes[1:]
    solution: FloatArray = dtbtrs(bands, drive.T, uplo="L", diag="U")[0].T
    return solution


def _decay(phi: float, spacing: FloatArray) -> FloatArray:
    """The correlation of each sample with the one before; the first has none."""
    decay: FloatArray = np.where(spacing > 0, phi**spacing, 0)
    return decay


class UnequalSteps:
    """AR(1) at the times of a `Preparation`.

    Estimates are rows of (phi, scale), where the scale is the geometric mean of the residuals'
    deviations. Unlike delta, it measures how well a series fits.
    """

    def __init__(self, prepare: Preparation, known_phi: float | None = None) -> None:
        self._prepare = prepare
        self._kept = np.flatnonzero(prepare.observed)
        self._spacing = np.diff(prepare.sample_times, prepend=prepare.sample_times[0])
        if known_phi is not None:
            self._phis = np.array([known_phi])
        elif prepare.resampled:  # In continuous time phi is exp(-1 / memory), and never negative.
            # Shorter memories would underflow; interpolating towards white noise covers them.
            memories = np.geomspace(0.0015, 20 * len(prepare.observed), 110)
            self._phis = np.append(0, np.exp(-1 / memories))
        else:
            self._phis = np.tanh(np.linspace(-6.5, 6.5, 261))

        if prepare.resampled:
            self._kind = np.arange(len(self._kept))
            self._slope, variance = np.stack([self._averaged(phi) for phi in self._phis], axis=1)
        else:  # Values that follow gaps of one length share a column.
            lengths, self._kind = np.unique(self._spacing, return_inverse=True)
            self._slope = np.stack([_decay(phi, lengths) for phi in self._phis])
            variance = 1 - self._slope**2
        variance /= 1 - self._phis[:, None] ** 2
        counts = np.bincount(self._kind)
        self._log_scale = np.log(variance) @ counts / len(self._kept) / 2
        variance /= np.exp(2 * self._log_scale[:, None])
        self._deviation = np.sqrt(variance)
        self._order, self._starts = np.argsort(self._kind), np.cumsum(counts) - counts
        self._quadratic = (
            np.stack([np.ones_like(variance), -2 * self._slope, self._slope**2]) / variance
        ).transpose(0, 2, 1)

    def scale_per_delta(self, phi: Any) -> Any:
        return np.exp(np.interp(phi, self._phis, self._log_scale))

    def _averaged(self, phi: float) -> FloatArray:
        """Slopes and residual variances of the bin means of a process of variance 1."""
        times, bins = self._prepare.sample_times, self._prepare.sample_bins
        first = np.searchsorted(bins, self._kept)
        counts = np.diff(first, append=len(bins))
        last = first + counts - 1

        def mean(samples: FloatArray) -> FloatArray:
            return np.add.reduceat(samples, first) / counts

        within = _decay(phi, self._spacing)
        between = within[first]
        within[first] = 0
        variance = (1 + 2 * mean(_recur(within[None], within)[0])) / counts
        entering = mean(phi ** (times - np.repeat(times[first], counts)))
        leaving = mean(phi ** (np.repeat(times[last], counts) - times))
        covariance = np.roll(leaving, 1) * between * entering
        slope = covariance / np.roll(variance, 1)
        return np.stack([slope, variance - slope * covariance])

    def estimate(self, batch: FloatArray) -> FloatArray:
        now, before = batch[:, self._kept[self._order]], batch[:, self._kept[self._order - 1]]
        sums = np.add.reduceat(
            np.stack([now * now, now * before, before * before]), self._starts, 2
        )
        squares = np.maximum((sums @ self._quadratic).sum(axis=0), 1e-300)
        deviance = np.log(squares / len(self._kept))
        if len(self._phis) == 1:
            position, lowest = np.zeros(len(batch)), deviance[:, 0]
        else:  # The vertex of the parabola through the best three nodes.
            node = np.clip(deviance.argmin(axis=1), 1, len(self._phis) - 2)
            left, centre, right = np.take_along_axis(deviance, node[:, None] + [-1, 0, 1], 1).T
            slope, curvature = (right - left) / 2, np.maximum(left + right - 2 * centre, 1e-12)
            shift = np.clip(-slope / curvature, -1, 1)
            position, lowest = node + shift, centre + shift * (slope + shift * curvature / 2)
        phi = np.interp(position, np.arange(len(self._phis)), self._phis)
        return np.stack([phi, np.exp(lowest / 2)], axis=1)

    def _coefficients(self, phi: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each observed value's slope and residual deviation, one row for each phi."""
        position = np.interp(phi, self._phis, np.arange(len(self._phis)))
        below, above = np.floor(position).astype(int), np.ceil(position).astype(int)
        share = (position - below)[:, None]
        slope, deviation = (
            (table[below] + share * (table[above] - table[below]))[:, self._kind]
            for table in (self._slope, self._deviation)
        )
        return slope, deviation

    def _spread(self, values: FloatArray) -> FloatArray:
        spread = np.zeros((*values.shape[:-1], len(self._prepare.observed)), values.dtype)
        spread[..., self._kept] = values
        return spread

    def _innovations(self, batch: FloatArray, estimates: FloatArray) -> FloatArray:
        slope, deviation = self._coefficients(estimates[:, 0])
        values = batch[..., self._kept]
        values[..., 1:] -= slope[:, 1:] * values[..., :-1]
        values /= deviation
        return values

    def whiten(self, batch: FloatArray, estimates: FloatArray) -> FloatArray:
        return self._spread(self._innovations(batch, estimates))

    def draw(
        self, count: int, phi: float, rng: np.random.Generator, delta: float = 1.0
    ) -> FloatArray:
        """Series drawn at the true times and recorded as the data were."""
        decay = _decay(phi, self._spacing)
        drive = rng.standard_normal((count, len(decay)))
        drive *= delta * np.sqrt((1 - decay**2) / (1 - phi**2))
        return self._prepare.average(_recur(drive, decay))

    def recolour(self, draws: FloatArray, estimates: FloatArray, target: FloatArray) -> FloatArray:
        """Whiten each series with its own estimates, and colour it with `target`."""
        (slope,), deviation = self._coefficients(target[:1])
        drive = self._innovations(draws, estimates) * deviation * (target[1] / estimates[:, 1:])
        return self._spread(_recur(drive, slope))
