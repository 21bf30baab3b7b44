"""Monte Carlo p-values, in which the observed value joins the null sample."""

import math

import numpy as np

from mcssa_framework._base.types import FloatArray


def surrogates_needed(level: float) -> int:
    """The fewest surrogates with which a p-value can be as small as `level`."""
    return math.ceil((1 - 1e-12) / level) - 1


def single_p_values(observed: FloatArray, surrogates: FloatArray, *, two_sided: bool) -> FloatArray:
    """Each vector's own p-value, (1 + surrogates at least as extreme) / (G + 1).

    The two-sided one is twice the smaller tail's.
    """
    count = 1 + np.count_nonzero(surrogates >= observed, axis=0)
    if two_sided:
        count = 2 * np.minimum(count, 1 + np.count_nonzero(surrogates <= observed, axis=0))
    p_value: FloatArray = np.minimum(count / (len(surrogates) + 1), 1.0)
    return p_value
