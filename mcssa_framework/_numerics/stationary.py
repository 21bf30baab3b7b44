"""Stationary Gaussian processes given by an autocovariance or a spectrum."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import fft, linalg

from mcssa_framework._base.errors import InputError
from mcssa_framework._base.memory import require_memory
from mcssa_framework._base.types import FloatArray

_ROUNDING = 1e-10  # Negative eigenvalues within this share of the largest count as zero.


def cosine_variances(autocovariance: FloatArray) -> FloatArray:
    """Exact variances of the orthonormal DCT-II coefficients of n consecutive values.

    The cosine transform has no jump at the series' ends, so even for very red noise its
    coefficients are nearly uncorrelated, which the Fourier transform's are not.
    """
    n = len(autocovariance)
    lag = np.arange(n)
    both = np.where(lag == 0, 1.0, 2.0) * autocovariance / n
    tapered, plain = fft.rfft(np.stack([(n - lag) * both, both]), 2 * n)[:, :n]
    variances: FloatArray = tapered.real.copy()
    variances[1:] += plain.imag[1:] / np.sin(np.pi * lag[1:] / n)
    return np.maximum(variances, 1e-14 * float(np.abs(variances).max()))


def cosine_whiten(batch: FloatArray, variances: FloatArray) -> FloatArray:
    """Divide each DCT-II coefficient by its standard deviation."""
    coefficients = fft.dct(batch, norm="ortho")
    coefficients /= np.sqrt(variances)
    white: FloatArray = fft.idct(coefficients, norm="ortho", overwrite_x=True)
    return white


def smoothed_spectrum(autocovariance: FloatArray, frequency: FloatArray) -> FloatArray:
    """The expected periodogram of n values, which is finite even for long memory."""
    n = len(autocovariance)
    tapered = np.where(np.arange(n) == 0, 1.0, 2.0) * (1 - np.arange(n) / n) * autocovariance
    return np.interp(frequency, fft.rfftfreq(4 * n), fft.rfft(tapered, 4 * n).real)


def spectrum_grid(n_lags: int) -> FloatArray:
    """Frequencies at which to integrate a spectrum: midpoints, so that a pole at 0 is missed."""
    size = fft.next_fast_len(max(4 * n_lags, 2048), real=True)
    return (np.arange(size) + 0.5) / (2 * size)


def integrate_spectrum(density: FloatArray, n_lags: int) -> FloatArray:
    """The autocovariance of a spectral density given on `spectrum_grid`."""
    covariance: FloatArray = fft.dct(density)[:n_lags] / (2 * len(density))
    return covariance


def gaussian_sampler(
    autocovariance: Callable[[int], FloatArray], n: int
) -> Callable[[int, np.random.Generator], FloatArray]:
    """Return a function that draws exact series of length `n`, one a row.

    It embeds the covariance matrix in a circulant one, enlarged if need be. Where no embedding is
    non-negative, it factorises the matrix itself.
    """
    for stretch in (1, 2, 4, 8):
        half = fft.next_fast_len(stretch * n, real=True)
        eigenvalues = fft.dct(autocovariance(half + 1), type=1)
        if eigenvalues.min() >= -_ROUNDING * eigenvalues.max():
            deviations = np.sqrt(np.maximum(eigenvalues, 0) / 2)
            deviations[[0, -1]] *= np.sqrt(2)  # These two coefficients are real.
            return partial(_draw_by_circulant, deviations, n)

    require_memory(
        24.0 * n * n,
        f"Exact simulation of this autocovariance over {n:,} steps",
        "Shorten the series, or give the model as a spectrum or a simulator.",
    )
    eigenvalues, directions = linalg.eigh(linalg.toeplitz(autocovariance(n)))
    if eigenvalues[0] < -_ROUNDING * eigenvalues[-1]:
        raise InputError(
            "The autocovariance is not positive definite, so no process has it. "
            "Check the formula and the bounds of its parameters."
        )
    factor = (directions * np.sqrt(np.maximum(eigenvalues, 0))).T
    return partial(_draw_by_factor, factor)


def _draw_by_factor(factor: FloatArray, count: int, rng: np.random.Generator) -> FloatArray:
    return rng.standard_normal((count, len(factor))) @ factor


def _draw_by_circulant(
    deviations: FloatArray, n: int, count: int, rng: np.random.Generator
) -> FloatArray:
    coefficients = rng.standard_normal((count, 2 * len(deviations))).view(complex)
    coefficients *= deviations
    return fft.irfft(coefficients, norm="ortho", overwrite_x=True)[:, :n]
