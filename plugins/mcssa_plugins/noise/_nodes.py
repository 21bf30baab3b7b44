"""The grid of lag-one correlations on which the cells of a field share their surrogates."""

import numpy as np

from mcssa_framework.api import FloatArray

# In artanh(phi). A cell's own vectors then lie within 3% of their spacing from its node's.
_STEP = 0.1


def nearest_node(phi: FloatArray) -> FloatArray:
    return np.tanh(_STEP * np.rint(np.arctanh(phi) / _STEP))
