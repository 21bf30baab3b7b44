"""Corrections that start from each vector's own p-value.

A weight w multiplies a vector's share of alpha by w over the mean weight.
"""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from mcssa_framework import InputError, LevelWarning, MCSSAWarning
from mcssa_framework.api import (
    Context,
    Decision,
    FloatArray,
    check_options,
    single_p_values,
    surrogates_needed,
)
from mcssa_plugins.corrections._ranks import (
    FAMILY_WISE,
    QUANTILE_METHOD,
    critical_value,
    require_surrogates,
    tidy,
)


def _tails(context: Context) -> int:
    return 2 if context.two_sided else 1


def _refuse_equal_width(context: Context) -> None:
    if context.equal_width:
        raise InputError(
            "weights='equal-width' needs the correction 'max' or 'max-stepdown': the others take "
            "their intervals from each vector's own quantiles. Change one of the two."
        )


def _require_for_lone_vector(weights: FloatArray, context: Context) -> None:
    level = context.alpha * weights.max() / weights.sum() / _tails(context)
    require_surrogates(level, context, f" when it is shared among {len(weights)} vectors")


def _by_rank(
    p_value: FloatArray, surrogates: FloatArray, levels: FloatArray, context: Context
) -> Decision:
    """The decision of corrected p-values, where `levels` are what each vector's own had to meet."""
    ordered, levels = np.sort(surrogates, axis=0), levels / _tails(context)
    lower = -critical_value(-ordered[::-1], levels if context.two_sided else 0.0)
    p_value = tidy(p_value, context)
    return Decision(
        p_value=p_value,
        significant=p_value <= context.alpha,
        lower=lower,
        upper=critical_value(ordered, levels),
    )


@dataclass(frozen=True, kw_only=True)
class _OneStep:
    rule: Literal["rank", "quantile"] = "rank"

    def __post_init__(self) -> None:
        check_options(self)

    def _shares(self, weights: FloatArray) -> FloatArray:
        raise NotImplementedError

    def decide(
        self, observed: FloatArray, surrogates: FloatArray, weights: FloatArray, context: Context
    ) -> Decision:
        shares = self._shares(weights)
        p_value = single_p_values(observed, surrogates, two_sided=context.two_sided) / shares
        if self.rule == "rank":
            return _by_rank(p_value, surrogates, context.alpha * shares, context)
        lower, upper = np.empty((2, len(observed)))
        for share in np.unique(shares):
            tail, same = context.alpha * share / _tails(context), shares == share
            lower[same], upper[same] = np.quantile(
                surrogates[:, same], [tail, 1 - tail], axis=0, method=QUANTILE_METHOD
            )
        if not context.two_sided:
            lower[:] = -np.inf
        significant = (observed > upper) | (observed < lower)
        return Decision(
            p_value=tidy(p_value, context), significant=significant, lower=lower, upper=upper
        )


@dataclass(frozen=True, kw_only=True)
class Uncorrected(_OneStep):
    """Test each vector alone. Something will stand out in most pure noise.

    Parameters
    ----------
    rule : {"rank", "quantile"}
        The exact rank rule, or the paper's quantile rule.
    """

    description: ClassVar[str] = "no correction"
    controls: ClassVar[str] = "error rate of each vector alone"

    def _shares(self, weights: FloatArray) -> FloatArray:
        return np.ones_like(weights)

    def check(self, weights: FloatArray, context: Context) -> None:
        _refuse_equal_width(context)
        if np.ptp(weights):
            context.warn(
                MCSSAWarning(
                    "Without a correction there is no alpha to share, so weights only switch "
                    "vectors on or off. Use correction='max' for their sizes to count."
                )
            )
        if self.rule == "rank":
            require_surrogates(context.alpha / _tails(context), context)


@dataclass(frozen=True, kw_only=True)
class Bonferroni(_OneStep):
    """Test each of the H vectors at alpha / H. It needs many surrogates.

    Parameters
    ----------
    rule : {"rank", "quantile"}
        The exact rank rule, or the paper's quantile rule, which is liberal with few surrogates.
    """

    description: ClassVar[str] = "Bonferroni's correction"
    controls: ClassVar[str] = FAMILY_WISE

    def _shares(self, weights: FloatArray) -> FloatArray:
        return weights / float(weights.sum())

    def check(self, weights: FloatArray, context: Context) -> None:
        _refuse_equal_width(context)
        if self.rule == "rank":
            _require_for_lone_vector(weights, context)


@dataclass(frozen=True)
class Holm:
    """Bonferroni's correction, with alpha shared anew after each rejection."""

    description: ClassVar[str] = "Holm's correction"
    controls: ClassVar[str] = FAMILY_WISE

    def check(self, weights: FloatArray, context: Context) -> None:
        _refuse_equal_width(context)
        _require_for_lone_vector(weights, context)

    def decide(
        self, observed: FloatArray, surrogates: FloatArray, weights: FloatArray, context: Context
    ) -> Decision:
        ratio = single_p_values(observed, surrogates, two_sided=context.two_sided) / weights
        order = np.argsort(ratio, kind="stable")
        remaining = np.cumsum(weights[order][::-1])[::-1]
        p_value = np.empty_like(ratio)
        p_value[order] = tidy(np.maximum.accumulate(ratio[order] * remaining), context)
        last = min(int(np.count_nonzero(p_value <= context.alpha)), len(order) - 1)
        return _by_rank(p_value, surrogates, context.alpha * weights / remaining[last], context)


@dataclass(frozen=True)
class FDRBH:
    """Benjamini and Hochberg's control of the false discovery rate."""

    description: ClassVar[str] = "a step-up rule (Benjamini and Hochberg 1995)"
    controls: ClassVar[str] = "false discovery rate"

    def _penalty(self, n_vectors: int) -> float:
        return 1.0

    def check(self, weights: FloatArray, context: Context) -> None:
        _refuse_equal_width(context)
        level = context.alpha / self._penalty(len(weights)) / _tails(context)
        shares = np.sort(weights)[::-1] / weights.sum()
        require_surrogates(level * (shares * np.arange(1, len(shares) + 1)).max(), context)
        if context.n_surrogates < (needed := surrogates_needed(level * shares[0])):
            context.warn(
                LevelWarning(
                    f"With n_surrogates = {context.n_surrogates}, one vector can only be "
                    f"significant together with others. A lone one needs at least {needed}."
                )
            )

    def decide(
        self, observed: FloatArray, surrogates: FloatArray, weights: FloatArray, context: Context
    ) -> Decision:
        from scipy.stats import false_discovery_control

        n_vectors = len(weights)
        shares = weights / weights.mean() / self._penalty(n_vectors)
        single = single_p_values(observed, surrogates, two_sided=context.two_sided)
        # The adjustment is linear in the p-values, which must stay below 1 on the way.
        ratio = single / shares
        p_value = tidy(false_discovery_control(ratio / ratio.max()) * ratio.max(), context)
        found = max(np.count_nonzero(p_value <= context.alpha), 1)
        return _by_rank(p_value, surrogates, context.alpha * shares * found / n_vectors, context)


@dataclass(frozen=True)
class FDRBY(FDRBH):
    """Benjamini and Yekutieli's false discovery rate, valid under any dependence."""

    description: ClassVar[str] = "a step-up rule (Benjamini and Yekutieli 2001)"

    def _penalty(self, n_vectors: int) -> float:
        return float(np.sum(1 / np.arange(1, n_vectors + 1)))
