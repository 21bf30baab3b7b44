"""Red noise at equal steps: exact simulation, whitening and likelihood, for whole batches."""

from dataclasses import dataclass

import numpy as np

from mcssa_framework.api import FloatArray

LARGEST_PHI = 1 - 1e-8
_BLOCK = 16


def _recur(drive: FloatArray, phi: float) -> FloatArray:
    """Solve x[i] = phi x[i - 1] + drive[i] along the last axis, overwriting `drive`.

    A step-by-step filter waits for each value in turn. In blocks it is one matrix product, once
    the value before each block is known, and those obey the same recurrence with phi^_BLOCK.
    """
    count, n = drive.shape
    width = min(n, _BLOCK) if n > 2 * _BLOCK else n
    powers = phi ** np.arange(width)
    powers[np.abs(powers) < 1e-30] = 0  # Subnormal numbers are slow.
    lags = np.arange(width) - np.arange(width)[:, None]
    kernel = np.where(lags >= 0, powers[lags], 0)
    if n == width:
        return drive @ kernel
    if n % width:
        drive = np.concatenate([drive, np.zeros((count, -n % width))], axis=1)
    blocks = drive.reshape(-1, width)
    ends = _recur((blocks @ powers[::-1].copy()).reshape(count, -1), phi * powers[-1])
    blocks.reshape(count, -1, width)[:, 1:, 0] += phi * ends[:, :-1]
    return (blocks @ kernel).reshape(count, -1)[:, :n]


def _best_phi(n: int, total: FloatArray, lagged: FloatArray, inner: FloatArray) -> FloatArray:
    """The root in (-1, 1) of the cubic that the exact likelihood's derivative comes to.

    The cubic changes sign at -1 and at 1, so it has three real roots and this is the middle one.
    """
    lead = (n - 1) * np.maximum(inner, 1e-9 * total)
    b, c, d = -(n - 2) * lagged / lead, -(n * inner + total) / lead, n * lagged / lead
    radius = np.sqrt(b * b / 9 - c / 3)
    cosine = np.clip((b * c / 6 - b * b * b / 27 - d / 2) / (radius * radius * radius), -1, 1)
    root = 2 * radius * np.cos((np.arccos(cosine) - 2 * np.pi) / 3) - b / 3
    return np.clip(root, -LARGEST_PHI, LARGEST_PHI)


@dataclass(frozen=True)
class EqualSteps:
    """AR(1) observed at each of `n` steps. Estimates are rows of (phi, delta)."""

    n: int
    known_phi: float | None = None

    def estimate(self, batch: FloatArray) -> FloatArray:
        total = np.vecdot(batch, batch)
        lagged = np.vecdot(batch[:, 1:], batch[:, :-1])
        inner = total - batch[:, 0] ** 2 - batch[:, -1] ** 2
        estimates = np.empty((len(batch), 2))
        phi = _best_phi(self.n, total, lagged, inner) if self.known_phi is None else self.known_phi
        squares = np.maximum(total - phi * (2 * lagged - phi * inner), 1e-15 * total)
        estimates[:, 0], estimates[:, 1] = phi, np.sqrt(squares / self.n)
        return estimates

    def whiten(self, batch: FloatArray, estimates: FloatArray) -> FloatArray:
        phi = estimates[:, :1]
        white = np.empty(batch.shape, batch.dtype)
        np.multiply(batch[..., :-1], -phi.astype(batch.dtype), out=white[..., 1:])
        white[..., 1:] += batch[..., 1:]
        white[..., :1] = batch[..., :1] * np.sqrt(1 - phi * phi)
        return white

    def draw(self, count: int, phi: float, rng: np.random.Generator) -> FloatArray:
        """Series with delta = 1."""
        return self._colour(rng.standard_normal((count, self.n)), phi)

    def recolour(self, draws: FloatArray, estimates: FloatArray, target: FloatArray) -> FloatArray:
        """Whiten each series with its own estimates, and colour it with `target`."""
        white = self.whiten(draws, estimates)
        white *= target[1] / estimates[:, 1:]
        return self._colour(white, target[0])

    @staticmethod
    def _colour(white: FloatArray, phi: float) -> FloatArray:
        white[:, 0] /= np.sqrt(1 - phi * phi)  # The stationary start.
        return _recur(white, phi) if phi else white
