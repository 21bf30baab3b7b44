"""The exact likelihood of a short record under each of a grid of noises, for many series at once.

Whittle's likelihood is too rough for a few dozen times, and it cannot see the scatter of
replicates. There the noise is white noise plus one red noise, whose knee and size lie on a grid.
For one knee, all sizes share their eigenvectors, so the whole grid costs a few matrix products.
"""

from functools import lru_cache

import numpy as np

from mcssa_framework._base.types import FloatArray, IntArray
from mcssa_framework._model.family import knees_of
from mcssa_framework._model.fit import Fit
from mcssa_framework._model.term import Term

RATIOS = np.array([0, 0.15, 0.4, 1, 2.5, 7, 25, 300])
"""The red noise's variance over the white noise's."""
_MOST_CELLS = 256  # Pairs of a time and a group. The work grows as the cube of their number.
_UNSEEN = 1e-6  # Of a column's sum of squares. The times cannot show what has less left.


def has_few_cells(fit: Fit) -> bool:
    """Whether `RedNoises` is quick enough for the record."""
    return int(fit.record.sampling.cells.max()) < _MOST_CELLS


def red_noises(fit: Fit, series: int, noise: Term, shares: tuple[float, ...]) -> "RedNoises":
    """Those of one series of the fit, whose scales and further variances stay as they are.

    Of groups, the red noise may be common to all, or each group's own: `shares` holds the common
    shares that are tried.
    """
    record, model, sampling = fit.record, fit.model, fit.record.sampling
    scale = model.scale(record, series, record.times) * np.ones(len(sampling))
    extra = sum(term.variance(record, series) for term in model.covariance_terms)
    deviations = np.sqrt(
        scale**2 + extra / (model.kernel(record, series, [noise]).variance + 1e-12)
    )
    groups = np.zeros(len(sampling)) if sampling.groups is None else sampling.groups
    table = np.array([record.times, groups, sampling.cells, (scale / deviations).round(9)])
    rows = np.concatenate([[deviations], fit.design.columns])
    return _red_noises(table.tobytes(), record.span, shares, rows.tobytes())


@lru_cache(maxsize=16)
def _red_noises(table: bytes, span: float, shares: tuple[float, ...], rows: bytes) -> "RedNoises":
    """The records of a stack mostly share all of this: the `rows` are deviations and columns."""
    cells, vectors, values = _eigenvectors(table, span, shares)
    given = np.frombuffer(rows).reshape(-1, len(cells))
    return RedNoises(cells, vectors, values, given[0], given[1:], len(values) // len(shares))


class RedNoises:
    """The restricted likelihoods of a series, with all `columns` projected out.

    Arrays run over the knees of each share, and then over the `RATIOS`.
    """

    def __init__(
        self,
        cells: FloatArray,
        vectors: FloatArray,
        values: FloatArray,
        deviations: FloatArray,
        columns: FloatArray,
        n_knees: int,
    ) -> None:
        self._cells, self._vectors, self._deviations = cells, vectors, deviations
        spread, self._n_knees = 1 + RATIOS[:, None] * values[:, None], n_knees
        self._shrink, self.free = spread**-0.5, len(cells) - len(columns)

        # The columns have a part that varies between the cells, and one that varies within them.
        within = columns / deviations - columns / deviations @ cells @ cells.T
        left, sizes, _ = np.linalg.svd(within.T, full_matrices=False)
        self._basis = np.hstack([cells, left[:, sizes**2 > _UNSEEN**2 * len(cells)]])
        white = self._whitened(columns)
        root = np.linalg.cholesky(white @ white.mT + _UNSEEN**2 * np.eye(len(columns)))
        self._flat = np.linalg.inv(root) @ white
        volume = np.log(spread).sum(axis=-1) + 2 * np.log(root.diagonal(0, -2, -1)).sum(axis=-1)
        # The deviance rises with the sum of squares times this weight.
        self._weight = np.exp((volume - volume.min()) / max(self.free, 1))
        self._flat_scores = self._as_scores(self._flat)

    def _whitened(self, rows: FloatArray) -> FloatArray:
        """Coordinates of the rows that the red noise or the columns have a part in, by noise."""
        between, within = np.hsplit(rows / self._deviations @ self._basis, [self._cells.shape[1]])
        between = (between @ self._vectors)[:, None] * self._shrink[:, :, None]
        within = np.broadcast_to(within, (*between.shape[:-1], within.shape[1]))
        return np.concatenate([between, within], axis=-1) if within.size else between

    def _as_scores(self, white: FloatArray) -> FloatArray:
        """From directions among whitened series to the weights that give their scores at once."""
        between, within = np.split(white, [self._cells.shape[1]], axis=-1)
        between = between * self._shrink[:, :, None]
        between = between.reshape(len(between), -1, between.shape[-1]) @ self._vectors.mT
        both = np.concatenate([between.reshape(*within.shape[:-1], between.shape[-1]), within], -1)
        return np.asarray(both * np.sqrt(self._weight)[..., None, None])

    def _explained(self, scores: FloatArray, coordinates: FloatArray) -> FloatArray:
        """The sum of the squares of the scores along their last axis but one, for each series."""
        each = scores.reshape(-1, len(coordinates)) @ coordinates
        each = each.reshape(*scores.shape[:-1], coordinates.shape[1])
        return np.asarray(np.einsum("...kr,...kr->...r", each, each))

    def _residuals(self, batch: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The coordinates of the rows, one a column; and the weighted squares that are left."""
        rows = batch / self._deviations
        coordinates = self._basis.T @ rows.T
        between = coordinates[: self._cells.shape[1]]
        within = rows - between.T @ self._cells.T
        squares = self._shrink**2 @ (self._vectors.mT @ between) ** 2 + np.vecdot(within, within)
        squares *= self._weight[..., None]
        return coordinates, squares - self._explained(self._flat_scores, coordinates)

    def best(self, values: FloatArray) -> tuple[int, float]:
        """The index of the knee, and the ratio, that fit these values best."""
        knee, ratio = divmod(int(self._residuals(values[None])[1].argmin()), len(RATIOS))
        return knee % self._n_knees, float(RATIOS[ratio])

    def directions(self, waves: FloatArray) -> FloatArray:
        """What `log_ratios` needs of several waves, each of which is a stack of columns."""
        white = self._whitened(waves.reshape(-1, waves.shape[-1]))
        whole = np.vecdot(white, white).max(axis=-1)[..., None, None]
        white -= white @ self._flat.mT @ self._flat
        by_wave = white.reshape(*white.shape[:2], *waves.shape[:2], -1)
        values, vectors = np.linalg.eigh(by_wave @ by_wave.mT)
        roots = np.sqrt(np.where(values > _UNSEEN * whole, values, np.inf))
        orthonormal = (vectors.mT @ by_wave / roots[..., None]).reshape(white.shape)
        return self._as_scores(orthonormal).reshape(by_wave.shape)

    def log_ratios(self, batch: FloatArray, directions: FloatArray) -> FloatArray:
        """By row and wave: twice the log-likelihood ratio, with the best noise on either side."""
        coordinates, squares = self._residuals(batch)
        left = squares[:, :, None] - self._explained(directions, coordinates)
        without, beside = (np.log(x.min(axis=(0, 1)).clip(1e-300)) for x in (squares, left))
        return np.asarray(self.free * (without - beside).T)


@lru_cache(maxsize=4)
def _eigenvectors(
    table: bytes, span: float, shares: tuple[float, ...]
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """An orthonormal vector for each cell; and in those, each red noise's eigenvectors and values.

    The `table` holds the times, the groups, the cells and the scales.
    """
    times, groups, labels, scale = np.frombuffer(table).reshape(4, -1)
    first: IntArray = np.unique(labels, return_index=True)[1]
    cells = (labels[:, None] == labels[first]) * (scale[:, None] + 1e-100)
    sizes, same = np.linalg.norm(cells, axis=0), groups[first, None] == groups[first]
    red = np.exp(
        -2 * np.pi * knees_of(span)[:, None, None] * abs(times[first, None] - times[first])
    )
    matrices = np.concatenate([red * np.where(same, 1, share) for share in shares])
    values, vectors = np.linalg.eigh(matrices * np.outer(sizes, sizes))
    return cells / sizes, vectors, values.clip(0)
