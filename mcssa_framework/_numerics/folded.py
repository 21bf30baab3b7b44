"""Repeated products with the trajectory matrix of one long series."""

import math

import numpy as np
from scipy.fft import next_fast_len

from mcssa_framework._base.types import ComplexArray, FloatArray


class FoldedProduct:
    """X v, or X' v, by the four-step FFT, in buffers that are reused. Not for several threads.

    The series is folded into a square, whose columns and then rows are transformed. Many short
    transforms vectorise and stay in the cache, which makes them about twice as fast as one long
    one. The spectrum comes out in a scrambled order, which a product does not mind.
    """

    def __init__(self, x: FloatArray) -> None:
        rows = next_fast_len(math.isqrt(len(x)), real=True)
        columns = next_fast_len(-(-len(x) // rows), real=True)
        turns = np.outer(np.arange(rows // 2 + 1), np.arange(columns)) / (rows * columns)
        self._length = len(x)
        self._twiddle = np.exp(-2j * np.pi * turns)
        self._untwiddle = self._twiddle.conj()
        self._real = np.empty((rows, columns))
        self._complex = np.empty_like(self._twiddle)
        self._spectrum = self._transform(x).copy()

    def _transform(self, vector: FloatArray) -> ComplexArray:
        flat, work = self._real.ravel(), self._complex
        flat[: len(vector)], flat[len(vector) :] = vector, 0
        np.fft.rfft(self._real, axis=0, out=work)
        work *= self._twiddle
        return np.fft.fft(work, out=work)

    def __call__(self, vector: FloatArray) -> FloatArray:
        """The product, valid until the next call, to which it may be passed."""
        work = self._transform(vector)
        np.conjugate(work, out=work)
        work *= self._spectrum
        np.fft.ifft(work, out=work)
        work *= self._untwiddle
        np.fft.irfft(work, len(self._real), axis=0, out=self._real)
        return self._real.ravel()[: self._length - len(vector) + 1]
