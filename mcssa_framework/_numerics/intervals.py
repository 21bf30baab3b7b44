"""Confidence intervals for rates, their paired differences and quantiles."""

from typing import Any

import numpy as np
from scipy import special
from scipy.stats import binomtest

from mcssa_framework._base.types import BoolArray, FloatArray


def binomial(count: Any, total: int, confidence: float) -> tuple[Any, Any, Any]:
    """The rate, and Clopper and Pearson's exact interval."""

    def exact(successes: int) -> tuple[float, float]:
        return tuple(binomtest(successes, total).proportion_ci(confidence))  # type: ignore[return-value]

    return count / total, *np.vectorize(exact)(count)


def paired(reject: BoolArray, confidence: float) -> tuple[FloatArray, ...]:
    """For verdicts (test, run): each rate minus each other, its interval and its p-value.

    Only runs on which two tests disagree count. The interval is Bonett and Price's adjusted Wald
    interval, and the p-value is that of McNemar's exact test.
    """
    total = reject.shape[1]
    wins = reject.astype(int) @ (~reject).astype(int).T
    losses = wins.T
    more, fewer = (wins + 1) / (total + 2), (losses + 1) / (total + 2)
    error = np.sqrt((more + fewer - (more - fewer) ** 2) / (total + 2))
    reach = special.ndtri((1 + confidence) / 2) * error
    np.fill_diagonal(reach, 0)
    difference = (wins - losses) / total
    return (
        difference,
        np.clip(more - fewer - reach, -1, difference),
        np.clip(more - fewer + reach, difference, 1),
        np.vectorize(lambda k, n: binomtest(k, n).pvalue if n else 1.0)(wins, wins + losses),
    )


def quantile_interval(levels: FloatArray, share: float, confidence: float) -> tuple[float, float]:
    """The order statistics that enclose a quantile of numbers in 0 to 1, whatever their law."""
    total, tail = len(levels), (1 - confidence) / 2
    at_most = special.bdtr(np.arange(total + 1), total, share)
    low, high = np.searchsorted(at_most, [tail, 1 - tail])
    ordered = np.concatenate([[0], np.sort(levels), [1]])
    return float(ordered[low]), float(ordered[high + 1])
