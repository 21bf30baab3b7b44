"""The analytic signal of a wave: a complex series whose angle is the wave's phase."""

from functools import partial

import numpy as np
from scipy import ndimage

from mcssa_framework._base.types import ComplexArray, FloatArray


def alternates(frequency: float, span: float) -> bool:
    """Whether a wave is so near two steps long that a sine and a cosine can be huge, and cancel."""
    return frequency > 0.5 - 1 / span


def analytic(waves: FloatArray, frequency: float) -> ComplexArray:
    """A sinusoid is fitted around each time. Unlike a Hilbert transform, that holds at the ends."""
    steps = np.arange(n := waves.shape[-1])
    if alternates(frequency, n):
        return waves.astype(complex)
    turns = np.exp(2j * np.pi * frequency * steps)
    width = 1 / (3 * max(min(frequency, 0.5 - frequency), 2 / n))
    near = partial(ndimage.gaussian_filter1d, sigma=width, mode="constant")
    along, double, total = near(waves / turns), near(turns**-2), near(np.ones(n))
    fitted = (total * along - double * along.conj()) / (1.000001 * total**2 - abs(double) ** 2)
    return np.asarray(2 * turns * fitted)
