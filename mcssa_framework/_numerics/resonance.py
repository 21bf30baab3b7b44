"""A wandering oscillation, as a Lorentzian peak on the noise's spectrum.

Its likelihood is Whittle's, and is summed over a grid of centres, widths and heights. That gives
the centre's error, and an evidence that can be set against that of steady sinusoids.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, special

from mcssa_framework._base.types import FloatArray
from mcssa_framework._numerics.background import Background

_NARROWEST = 1.0  # A half width, in Fourier bins. Anything narrower is steady for this record.
_BLOCK_GROWTH = 1.15


@dataclass(frozen=True)
class Resonance:
    """Frequencies are in cycles per step."""

    centre: float
    error: float
    """The standard error of the centre."""
    half_width: float
    height: float
    """Over the noise, at the centre."""
    evidence: float
    """The log-likelihood that it gains, averaged over what is not known of it."""

    def excess(self, noise: Background) -> FloatArray:
        """Its variance over the noise's, for each DCT-II coefficient."""
        n = len(noise.variances)
        offset = (np.arange(n) / (2 * n) - self.centre) / self.half_width
        tilt = np.minimum(noise.at(self.centre) / noise.variances, 1)
        excess: FloatArray = self.height * tilt / (1 + offset**2)
        return excess


def filtered(x: FloatArray, gain: FloatArray) -> FloatArray:
    """Multiply each DCT-II coefficient by its gain."""
    return np.asarray(fft.idct(gain * fft.dct(x, norm="ortho"), norm="ortho"))


def line_evidence(gain: FloatArray | float) -> FloatArray:
    """That of a sinusoid which raises the log-likelihood by `gain`, on the same scale."""
    return np.asarray(gain - 1.5 * np.log(np.maximum(gain, 1)))


def fit_resonance(
    power: FloatArray, noise: Background, start: float, widest: float, refinements: int = 0
) -> Resonance:
    """Fit the whitened periodogram `power`, of mean 1, near the frequency `start`."""
    n = len(noise.variances)
    centre, last = start * n, len(power) - 1
    # Far from the peak the ordinates are pooled, so that the cost hardly grows with n.
    reach = np.rint(_BLOCK_GROWTH ** np.arange(np.log(n) / np.log(_BLOCK_GROWTH) + 1))
    edges = np.unique(np.clip(round(centre) + np.r_[-reach, 0, reach], 1, last + 1)).astype(int)
    sizes, sums = np.diff(edges), np.add.reduceat(power, edges[:-1])
    place = edges[:-1] + (sizes - 1) / 2
    tilt = np.minimum(noise.at(start) / noise.at(place / n), 1)

    top = max(widest * n, 2 * _NARROWEST)
    widths = np.geomspace(_NARROWEST, top, max(int(2 * np.log(top)), 2) + 1)
    span, share = 1.5 * widths[:, None], 1 / len(widths)
    for turn in range(refinements + 1):
        steps = np.linspace(-1, 1, 17 if refinements else 7)
        centres = np.clip(centre + span * steps, 0.5, n / 2)
        shape = 1 / (1 + ((place - centres[..., None]) / widths[:, None, None]) ** 2)
        usual = np.maximum(shape**2 @ (sums - sizes) / (shape**3 @ sizes), 0.3)
        heights = usual[..., None] * np.exp(np.arange(-2.1, 1.5, 0.7))
        ratio = 1 + heights[..., None] * (shape * tilt)[:, :, None]
        gain = (1 - 1 / ratio) @ sums - np.log(ratio) @ sizes
        gain += np.log(span * (steps[1] - steps[0]) * 0.7 * share)[..., None]
        total, weight = float(special.logsumexp(gain)), special.softmax(gain)
        by_centre, by_width = weight.sum(axis=2), weight.sum(axis=(1, 2))
        centre = float(np.sum(by_centre * centres))
        coarseness = by_width @ (span[:, 0] * (steps[1] - steps[0])) ** 2 / 12
        error = float(np.sqrt(np.sum(by_centre * (centres - centre) ** 2) + coarseness))
        if turn < refinements:
            span = np.minimum(1.5 * widths[:, None] + error, 5 * error)
    width, height = np.exp([by_width @ np.log(widths), np.sum(weight * np.log(heights))])
    return Resonance(centre / n, error / n, width / n, height, total)
