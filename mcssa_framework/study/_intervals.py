"""Confidence intervals for rates, their paired differences and quantiles."""

from typing import Any

import numpy as np
from scipy import special

from mcssa_framework._types import BoolArray, FloatArray


def binomial(count: Any, total: int, confidence: float) -> tuple[Any, Any, Any]:
    """The rate, and Clopper and Pearson's exact interval."""
    tail = (1 - confidence) / 2
    lower = special.betaincinv(np.maximum(count, 1), total - count + 1, tail)
    upper = special.betaincinv(count + 1, np.maximum(total - count, 1), 1 - tail)
    return count / total, np.where(count > 0, lower, 0.0), np.where(count < total, upper, 1.0)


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
        np.minimum(2 * special.bdtr(np.minimum(wins, losses), wins + losses, 0.5), 1),
    )


def quantile_interval(levels: FloatArray, share: float, confidence: float) -> tuple[float, float]:
    """The order statistics that enclose a quantile of numbers in 0 to 1, whatever their law."""
    total, tail = len(levels), (1 - confidence) / 2
    at_most = special.bdtr(np.arange(total + 1), total, share)
    low, high = np.searchsorted(at_most, [tail, 1 - tail])
    ordered = np.concatenate([[0], np.sort(levels), [1]])
    return float(ordered[low]), float(ordered[high + 1])
