"""An oscillation's amplitude in consecutive parts of the record, and whether those differ."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from mcssa_framework._base.types import FloatArray, IntArray
from mcssa_framework._model.estimates import FEWEST_DEGREES, NUDGE, Estimates
from mcssa_framework._model.model import Model
from mcssa_framework._model.terms.noise import Noise

_FEWEST_VALUES = 6
_MOST_PARTS = 24  # Of a line. More would hide a change among their degrees of freedom.
# Each part's error comes from draws of a wandering wave, and few draws leave it rough. A long
# record has so many parts that this averages out.
_DRAWS, _DRAWN_VALUES = (48, 400), 2**18
_CLEAR = 12.0  # Chi-squared of a line in one part: its amplitude is then 3.5 standard errors.


class Strength(NamedTuple):
    times: FloatArray
    """The middle of each part."""
    amplitude: FloatArray
    error: FloatArray
    p_change: float


def strength_of(estimates: Estimates, waves: Sequence[int], series: int) -> Strength:
    """A sinusoid is fitted to each part. The test is Wald's, that all have one amplitude."""
    sampling, frequency = estimates.fit.record.sampling, estimates.frequency[waves[0]]
    times, (wave,) = sampling.times, sampling.waves(np.array([frequency]))
    pair = np.array([wave.real, wave.imag])
    cycles = min(frequency, sampling.highest - frequency) * sampling.span

    def starts_of(count: float) -> IntArray:
        count = max(int(min(count, cycles, len(times) // _FEWEST_VALUES)), 2)
        return np.arange(count) * len(times) // count

    if half_width := estimates.half_width[list(waves)].max():
        # Each part is a quarter of the time over which the wave keeps its phase.
        starts = starts_of(max(8 * np.pi * half_width * sampling.span, _MOST_PARTS))
        draws = int(np.clip(_DRAWN_VALUES // len(times), *_DRAWS))
        batches = estimates.drawn_courses(waves, draws, series=series)
        drawn = np.concatenate([_coefficients(pair, batch, starts)[0] for batch in batches])
        sizes = np.linalg.norm(drawn, axis=-1)
        # With that divisor, one over the squared error is unbiased.
        amplitude, error = sizes.mean(axis=0), sizes.std(axis=0, ddof=3)
        freedom = _noise_degrees(estimates, frequency, series)
    else:
        regression, course = (
            estimates.fit.series[series],
            estimates.courses(waves, times, np.arange(0)),
        )
        line, *white_pair = regression.covariance.whiten(np.vstack([course[series], pair]))
        starts = starts_of(min(line @ line / _CLEAR, cycles / 2, _MOST_PARTS))
        amplitude, error = _of_a_line(np.array(white_pair), line + regression.white, starts)
        freedom = estimates.degrees_of_freedom(waves[0])

    weight = 1 / (error**2 + 1e-300)
    spread = weight @ (amplitude - np.average(amplitude, weights=weight)) ** 2
    p_change = special.fdtrc(len(starts) - 1, freedom, spread / (len(starts) - 1))
    middles = np.add.reduceat(times, starts) / np.diff(starts, append=len(times))
    return Strength(middles, amplitude, error, float(p_change))


def _noise_degrees(estimates: Estimates, frequency: float, series: int) -> float:
    """The degrees of freedom of the noise's level under a peak, which hides that level in part."""
    fit, _, covariance = estimates.covariance_parameters

    def log_level(model: Model) -> float:
        level = model.spectrum(fit.record, series, np.array([frequency]), model.of(Noise))
        return float(np.log(level[0] + 1e-300))

    slopes = (np.array(list(map(log_level, estimates.nudged))) - log_level(fit.model)) / NUDGE
    return max(
        float(2 / (slopes @ covariance @ slopes + 2 / len(fit.record.times))), FEWEST_DEGREES
    )


def _coefficients(
    pair: FloatArray, batch: FloatArray, starts: IntArray
) -> tuple[FloatArray, FloatArray]:
    """By series and part, those of least squares; and by part, their covariance in unit noise."""
    gram = np.add.reduceat(pair[:, None] * pair, starts, axis=-1).transpose(2, 0, 1)
    covariance = np.linalg.inv(gram + 1e-9 * np.trace(gram.sum(axis=0)) * np.eye(2))
    scores = np.stack([np.add.reduceat(batch * each, starts, axis=-1) for each in pair], axis=-1)
    return np.einsum("kij,...kj->...ki", covariance, scores), covariance


def _of_a_line(
    pair: FloatArray, white: FloatArray, starts: IntArray
) -> tuple[FloatArray, FloatArray]:
    """From whitened values. A part with more scatter than the rest gets a larger error."""
    coefficients, covariance = _coefficients(pair, white, starts)
    counts = np.diff(starts, append=len(white))
    rest = white - np.vecdot(np.repeat(coefficients, counts, axis=0), pair.T)
    variance = np.maximum(np.add.reduceat(rest**2, starts) / (counts - 2), 1)
    amplitude = np.linalg.norm(coefficients, axis=1)
    along = coefficients / (amplitude[:, None] + 1e-300)
    return amplitude, np.sqrt(variance * np.einsum("ki,kij,kj->k", along, covariance, along))
