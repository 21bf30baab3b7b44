"""Pair lines with the series' own SSA vectors, and reconstruct them."""

import numpy as np
from scipy import linalg, signal

from mcssa_framework._base.types import FloatArray, IntArray
from mcssa_framework._numerics.lines import Lines
from mcssa_framework._numerics.preparation import Preparation
from mcssa_framework._numerics.trajectory import diagonal_average


def group_lines(frequency: FloatArray, reported: IntArray, window: int) -> list[IntArray]:
    """Join lines that the window cannot tell apart: they are one modulated oscillation.

    Each joins the nearest group whose first line is within 1 / window, so a broad band cannot
    chain into one. The groups, and the lines within each, are in the order they were found in.
    """
    groups: list[list[int]] = []
    for line in reported:
        distance = np.abs(frequency[[group[0] for group in groups]] - frequency[line])
        if distance.min(initial=np.inf) <= 1 / window:
            groups[distance.argmin()].append(line)
        else:
            groups.append([line])
    return [np.array(group) for group in groups]


def _sinusoids(lines: Lines, group: IntArray, prepare: Preparation) -> tuple[FloatArray, float]:
    """The group's sum as the prepared series holds it, continued through gaps; and its amplitude.

    The amplitude comes from the sum's variance. The coefficients themselves can be huge and cancel,
    near a trend, the Nyquist frequency or each other.
    """
    frequency, coefficients = lines.frequency[group], lines.coefficient[group]
    origin = prepare.sample_times[0]

    def at(times: FloatArray) -> FloatArray:
        total: FloatArray = (
            coefficients @ np.exp(2j * np.pi * np.outer(frequency, times - origin))
        ).real
        return total

    steps, observed = np.arange(len(lines.residual), dtype=float), prepare.observed
    sampled = at(prepare.sample_times)
    recorded = prepare.average(sampled)
    prepared = prepare(recorded)
    removed = np.interp(steps, steps[observed], (recorded - prepared)[observed])
    waves = np.where(observed, prepared, at(steps) - removed)

    amplitude = np.sqrt(2 * np.mean(prepared[observed] ** 2))
    # An alternation's mean square is its amplitude squared.
    if frequency[0] > 0.5 - 1 / len(steps):
        amplitude = min(amplitude, np.abs(prepared).max())
    if prepare.resampled:  # Averaging into bins weakened it.
        amplitude *= np.sqrt(np.mean(sampled**2) / np.mean(recorded[observed] ** 2))
    return waves, float(amplitude)


def _span(frequency: FloatArray, window: int) -> FloatArray:
    phase = 2 * np.pi * np.outer(np.arange(window), frequency)
    span: FloatArray = linalg.orth(np.hstack([np.cos(phase), np.sin(phase)]), rcond=0.2)
    return span


def _products(x: FloatArray, vectors: FloatArray) -> FloatArray:
    """X'W for the trajectory matrix X of `x`."""
    products: FloatArray = signal.fftconvolve(x[:, None], vectors[::-1], mode="valid", axes=0)
    return products


def oscillation(
    lines: Lines, group: IntArray, window: int, prepare: Preparation
) -> tuple[FloatArray, float]:
    """The group's sinusoids with the changes that SSA adds to them, and their amplitude.

    The SSA is restricted to the band around the group. In the full one, a weak line's vectors mix
    with those of the red noise that has the same variance at a lower frequency.
    """
    frequency, (waves, amplitude) = lines.frequency[group], _sinusoids(lines, group, prepare)
    rest = np.where(prepare.observed, lines.residual, 0)
    # SSA with the longer of L and K as its window is the same, and a series has no K below 2.
    window = max(2, min(window, len(rest) - window + 1))

    band = _span(np.concatenate([frequency + shift / window for shift in (-0.5, 0, 0.5)]), window)
    products = _products(waves + rest, band)
    empirical = band @ np.linalg.eigh(products.T @ products)[1]
    theoretical = _span(frequency, window)
    overlap = np.sum((theoretical.T @ empirical) ** 2, axis=0)
    paired = empirical[:, np.argsort(-overlap)[: theoretical.shape[1]]]
    changes = diagonal_average(np.ones(paired.shape[1]), paired, _products(rest, paired))
    return waves + changes, amplitude
