"""The smallest nominal level at which a run rejects.

That is its p-value only where the verdict is ``p <= alpha``. The paper's quantile rule decides
otherwise, and so may anyone's correction, so the correction itself is asked.
"""

from bisect import bisect_left
from dataclasses import replace
from functools import cache

import numpy as np

from mcssa_framework._base.errors import ignore
from mcssa_framework._components.protocols import Context
from mcssa_framework._engine.options import Plan
from mcssa_framework._engine.stages import Run, decide


@cache
def _levels(alpha: float) -> tuple[float, ...]:
    """`alpha` and all three-digit numbers from 1e-6 to 1, so that a printed level is exact."""
    grid = {digits / 10**power for power in range(3, 9) for digits in range(100, 1000)}
    return tuple(sorted(grid | {alpha, 1.0}))


def critical_level(plan: Plan, run: Run, context: Context) -> float:
    """Assumes that a run which rejects at one level rejects at all higher ones."""
    levels = _levels(plan.alpha)
    guess = bisect_left(levels, run.decision.p_value.min() * (1 - 1e-12))
    if plan.calibrate is not None:  # Its verdict is p <= alpha, whatever the correction's rule.
        return levels[guess]

    def rejects(level: float) -> bool:
        if level == 1:
            return True
        at_level = replace(context, alpha=level, warn=ignore)
        decision = decide(plan, run.observed, run.surrogates, run.weights, at_level)
        return bool(np.any(decision.significant))

    if not rejects(levels[guess]):
        return levels[bisect_left(levels, True, guess + 1, key=rejects)]
    if guess == 0 or not rejects(levels[guess - 1]):
        return levels[guess]
    return levels[bisect_left(levels, True, 0, guess - 1, key=rejects)]
