"""The noise's spectrum beneath the oscillations, to weight their fits and size their errors."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import fft

from mcssa_framework._base.types import BoolArray, FloatArray
from mcssa_framework._numerics.preparation import Preparation
from mcssa_framework._numerics.running_means import running_mean_variances
from mcssa_framework._numerics.smooth_spectra import SmoothSpectra
from mcssa_framework._numerics.stationary import cosine_whiten

_FLOOR = 0.02  # Keeps the zeros of a running mean from outweighing all else; a share of a lobe.
_BINS_AROUND, _SHARE_AROUND = 12, 0.25  # Left out beside a line, and at most of its frequency.
_MOST_LEFT_OUT = 0.3


@dataclass(frozen=True)
class Background:
    variances: FloatArray
    """Of the orthonormal DCT-II coefficients."""
    observed: BoolArray

    @classmethod
    def beneath(cls, x: FloatArray, lines: FloatArray, prepare: Preparation, points: int) -> Self:
        """The smooth spectrum of `x`, a running mean of so many points, away from `lines`."""
        n, spectra, observed = len(x), SmoothSpectra.of(len(x)), prepare.observed
        gain = running_mean_variances(n, points) + _FLOOR / points**2 if points > 1 else np.ones(n)
        power = spectra.means(fft.dct(x, norm="ortho") ** 2) / spectra.means(gain)
        frequency = np.arange(n) / (2 * n)
        # A removed polynomial has emptied the lowest bands, which must not pull the fit down.
        emptied = np.count_nonzero(spectra.means(frequency) * 2 * n <= prepare.degree)
        if 0 < emptied < len(power):
            power[:emptied] = np.maximum(power[:emptied], power[emptied : emptied + 3].mean())
        distance = np.abs(spectra.means(frequency) - lines[:, None])
        near = np.asarray(
            np.any(distance < np.minimum(_BINS_AROUND / n, _SHARE_AROUND * lines[:, None]), 0)
        )
        if spectra.sizes @ near > _MOST_LEFT_OUT * n:
            near[:] = False
        weights = spectra.fit_beside_peaks(power[None] + 1e-26, ~near[None])[0]
        found = cls(np.exp(weights @ spectra.terms(frequency)) * gain, observed)
        if observed.all():
            return found
        # Interpolation carries no noise of its own, so the observed values hold more than the mean.
        squares = cosine_whiten(x, found.variances) ** 2 + 1e-26
        return cls(found.variances * squares[observed].mean() / squares.mean(), observed)

    def whiten(self, batch: FloatArray) -> FloatArray:
        white = cosine_whiten(batch, self.variances)
        return white if self.observed.all() else white * self.observed

    def at(self, frequency: FloatArray | float) -> FloatArray:
        n = len(self.variances)
        return np.asarray(np.interp(frequency, np.arange(n) / (2 * n), self.variances))

    def degrees_of_freedom(self, frequency: float) -> float:
        """How well the level is known there, as if it were a mean of so many squares."""
        terms = SmoothSpectra.of(len(self.variances)).terms(np.array([frequency]))
        return max(float(0.6 * self.observed.mean() / np.sum(terms**2)), 4.0)
