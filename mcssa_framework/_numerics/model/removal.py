"""A record with some of its oscillations brought down to the noise, so that they leave no hole."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mcssa_framework._base.types import FloatArray
from mcssa_framework._numerics.model.likelihood import Fit, covariance_of


@dataclass(frozen=True, eq=False)
class Removal:
    """Terms are numbered as in `Estimates`. Known cycles and the trend always stay."""

    fit: Fit

    @cached_property
    def _excess(self) -> FloatArray:
        """The coefficients of what goes. Of each line, as much stays as noise would put there."""
        fit, flat = self.fit, len(self.fit.record.trend)
        model, rows = fit.model, []
        free = np.repeat(
            [not x.known for x in model.lines], [len(x.multiples) for x in model.lines]
        )
        for each in fit.series:
            pairs, terms = each.coefficients[flat:].reshape(-1, 2), each.terms[flat:]
            waves = pairs[:, :1] * terms[::2] + pairs[:, 1:] * terms[1::2]
            share = 1 - np.maximum(np.vecdot(waves, waves) / 2, 1) ** -0.5
            rows.append((pairs * (share * free)[:, None]).ravel())
        return np.array(rows)

    def keeping(self, terms: Collection[int]) -> FloatArray:
        """The record's values with these terms, and without the others."""
        fit, count = self.fit, len(self.fit.model.members)
        gone = np.repeat([k not in terms for k in range(count)], 2)
        values = fit.record.values - (self._excess * gone) @ fit.design[len(fit.record.trend) :]
        kept = tuple(x for k, x in enumerate(fit.model.resonances, count) if k in terms)
        if len(kept) < len(fit.model.resonances):
            fewer = replace(fit.model, resonances=kept)
            for d, each in enumerate(fit.series):
                values[d] += covariance_of(fit.record, fewer, d).colour(each.white)
            values -= fit.residuals
        return np.asarray(values)
