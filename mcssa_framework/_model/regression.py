"""Generalised least squares for one series, and its restricted likelihood."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from mcssa_framework._base.types import BoolArray, FloatArray, IntArray
from mcssa_framework._model.covariance import Covariance

UNDETERMINED = 50.0
"""A variance inflation that leaves a wave unknown. Values in a quarter of a cycle have as much."""
_FLAT = 1e-12  # A prior precision, relative to the column's information. It keeps a matrix regular.
_SETTLED = 0.03  # In deviance, for each prior variance.
_MOST_UPDATES = 20
_PROBES = 16


class Design(NamedTuple):
    """The regressors of the mean, one a row, and which of them share a prior variance."""

    columns: FloatArray
    group: IntArray
    flat: BoolArray


def _prior_precisions(
    gram: FloatArray, score: FloatArray, total: float, free: int, design: Design
) -> FloatArray:
    """The precisions that maximise the marginal likelihood, by the update of MacKay (1992).

    They start from the smallest that makes sense: that at which a column explains the whole series.
    """
    group, flat = design.group, design.flat
    information = (np.bincount(group, gram.diagonal()) / np.bincount(group))[group] + 1e-280
    least = precision = _FLAT * information
    if flat.all():
        return precision
    for update in range(_MOST_UPDATES):
        inverse = np.linalg.inv(gram + np.diag(precision))
        coefficients = inverse @ score
        size = max(total - float(coefficients @ score), 1e-14 * total) / free
        if not update:
            least = precision = np.where(flat, least, np.maximum(information * size / total, least))
            if 2 * len(gram) > free:  # So many could fit every value, and would not let go.
                precision = np.where(flat, least, np.maximum(least, information / free))
            continue
        determined = np.bincount(group, 1 - precision * inverse.diagonal()).clip(1e-12)
        best = (size * determined / (np.bincount(group, coefficients**2) + 1e-280))[group]
        before, precision = precision, np.where(flat, least, best.clip(least, information / _FLAT))
        # A precision's change matters only as far as the record determines its coefficient.
        if np.max(np.log(precision / before) ** 2 * determined[group] ** 2) < _SETTLED:
            break
    return precision


class Regression:
    """The coefficients are integrated out, and the overall size of the variances is fitted.

    A flat prior gives the restricted likelihood. The other priors are normal, with the variances
    that fit best unless their `precision` is given. So a column that the record does not need
    costs nothing, and one that it needs pays for its size as a kernel's variance does.
    """

    def __init__(
        self,
        covariance: Covariance,
        values: FloatArray,
        design: Design,
        precision: FloatArray | None = None,
    ) -> None:
        white = covariance.whiten(np.concatenate([values[None], design.columns]))
        columns, self.free = white[1:], len(values) - int(design.flat.sum())
        gram, score = columns @ columns.T, columns @ white[0]
        if precision is None:
            precision = _prior_precisions(gram, score, white[0] @ white[0], self.free, design)
        root = np.linalg.cholesky(gram + np.diag(precision))
        self.coefficients = lapack.dpotrs(root, score, lower=True)[0] if len(root) else np.empty(0)
        residual = np.concatenate(
            [white[0] - self.coefficients @ columns, self.coefficients * np.sqrt(precision)]
        )
        self.size = float(residual @ residual) / self.free + 1e-300
        """What the model's variances must be multiplied by. All that follows allows for it."""
        self.deviance = self.free * np.log(self.size) + covariance.log_determinant
        self.deviance += 2 * np.log(root.diagonal()).sum() - np.log(precision[~design.flat]).sum()
        deviation = np.sqrt(self.size)
        self.covariance, self.errors = covariance.scaled(deviation), residual / deviation
        self.white = self.errors[: len(values)]
        """The whitened residual. `errors` goes on with the standardised coefficients."""
        columns /= deviation
        self.columns, self.precision, self._root = columns, precision / self.size, root / deviation

    @cached_property
    def inverse_root(self) -> FloatArray:
        """Its transpose times itself is the coefficients' covariance."""
        return np.asarray(np.linalg.inv(self._root))

    @cached_property
    def variances(self) -> FloatArray:
        """The posterior variance of each coefficient."""
        return np.asarray(np.sum(self.inverse_root**2, axis=0))

    @cached_property
    def weighed(self) -> FloatArray:
        """The inverse covariance matrix times the residual."""
        return self.covariance.weigh(self.white)

    @cached_property
    def probes(self) -> FloatArray:
        """A few draws of what `weighed` would be under the model, one a row.

        The variance of any score among them is a cheap estimate of its information.
        """
        signs = 2.0 * np.random.default_rng(0).integers(2, size=(_PROBES, len(self.white))) - 1
        return self.covariance.weigh(self.project(signs))

    def along(self, white: FloatArray) -> FloatArray:
        """Coordinates along the whitened columns, once they are orthonormal but for the prior."""
        return np.asarray(white @ self.columns.T @ self.inverse_root.T)

    def project(self, white: FloatArray) -> FloatArray:
        """What the regression would leave of these whitened series."""
        return np.asarray(white - self.along(white) @ self.inverse_root @ self.columns)

    def added(self, columns: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The score and the information of each further column, if it alone were added.

        The score over the information is its coefficient, and over that root it is its z-value.
        """
        white = self.covariance.whiten(columns)
        whole, along = np.vecdot(white, white), self.along(white)
        return white @ self.white, np.maximum(
            whole - np.vecdot(along, along), _FLAT * whole + 1e-280
        )


def variance_inflation(columns: FloatArray, beside: FloatArray) -> float:
    """By how much the times and the columns `beside` them inflate the variance of a coefficient.

    `columns` may be a cosine and a sine. The answer is for the combination that shows worst.
    """
    basis = linalg.orth(beside.T, rcond=1e-8)
    rest = columns - columns @ basis @ basis.T
    return float(
        np.mean(np.vecdot(columns, columns)) / max(np.linalg.eigvalsh(rest @ rest.T)[0], 1e-100)
    )
