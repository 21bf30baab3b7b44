"""Pair lines with the series' own SSA vectors, and reconstruct them."""

import numpy as np
from scipy import linalg, signal

from mcssa_framework._numerics.lines import Lines
from mcssa_framework._numerics.trajectory import diagonal_average
from mcssa_framework._preparation import Preparation
from mcssa_framework._types import FloatArray, IntArray


def group_lines(frequency: FloatArray, reported: IntArray, window: int) -> list[IntArray]:
    """Join lines that the window cannot tell apart: they are one modulated oscillation.

    The groups, and the lines within each, are in the order in which they were found.
    """
    rising = reported[np.argsort(frequency[reported])]
    groups = np.split(rising, np.flatnonzero(np.diff(frequency[rising]) > 1 / window) + 1)
    return sorted((np.sort(group) for group in groups if len(group)), key=lambda group: group[0])


def _span(frequency: FloatArray, window: int) -> FloatArray:
    phase = 2 * np.pi * np.outer(np.arange(window), frequency)
    span: FloatArray = linalg.orth(np.hstack([np.cos(phase), np.sin(phase)]), rcond=0.2)
    return span


def _products(x: FloatArray, vectors: FloatArray) -> FloatArray:
    """X'W for the trajectory matrix X of `x`."""
    products: FloatArray = signal.fftconvolve(x[:, None], vectors[::-1], mode="valid", axes=0)
    return products


def component(lines: Lines, group: IntArray, window: int, prepare: Preparation) -> FloatArray:
    """The group's sinusoids, and what SSA adds to them: their changes of amplitude and phase.

    The SSA is restricted to the band around the group. In the full one, a weak line's vectors mix
    with those of the red noise that has the same variance at a lower frequency.
    """
    frequency, coefficients = lines.frequency[group], lines.coefficient[group]
    steps = np.arange(len(lines.residual)) - prepare.sample_times[0]
    waves = (coefficients @ np.exp(2j * np.pi * np.outer(frequency, steps))).real
    if prepare.resampled:
        cos, sin = prepare.cycles(frequency)
        waves = np.where(prepare.observed, coefficients.real @ cos - coefficients.imag @ sin, waves)
    rest = np.where(prepare.observed, lines.residual, 0)
    # SSA with the longer of L and K as its window is the same, and a series has no K below 2.
    window = max(2, min(window, len(rest) - window + 1))

    band = _span(np.concatenate([frequency + shift / window for shift in (-0.5, 0, 0.5)]), window)
    products = _products(waves + rest, band)
    empirical = band @ np.linalg.eigh(products.T @ products)[1]
    theoretical = _span(frequency, window)
    overlap = np.sum((theoretical.T @ empirical) ** 2, axis=0)
    paired = empirical[:, np.argsort(-overlap)[: theoretical.shape[1]]]
    return waves + diagonal_average(np.ones(paired.shape[1]), paired, _products(rest, paired))
