"""The grid of lag-one correlations on which the cells of a field share their surrogates."""

import numpy as np

from mcssa_framework.api import FloatArray

# In artanh(phi). Neighbouring nodes' vectors then differ by a few percent of their spacing.
_STEP = 0.1


def nearest_node(phi: FloatArray) -> FloatArray:
    return np.tanh(_STEP * np.rint(np.arctanh(phi) / _STEP))
