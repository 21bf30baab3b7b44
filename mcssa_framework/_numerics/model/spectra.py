"""A record's periodogram at full resolution, and the spectra that were fitted to it."""

from typing import NamedTuple

import numpy as np

from mcssa_framework._base.types import FloatArray
from mcssa_framework._numerics.model.likelihood import Fit, Regression, expected_power

_PROBES = 48


class Spectra(NamedTuple):
    """By series and frequency, scaled so that white noise has its variance everywhere."""

    periodogram: FloatArray
    noise: FloatArray
    model: FloatArray
    """The noise with the resonances, and each line as high as a periodogram would show it."""


def spectra_of(fit: Fit) -> Spectra:
    """The series are whitened and the periodogram recoloured, so that little leaks.

    The trend and the known cycles are left out.
    """
    record, model, sampling = fit.record, fit.model, fit.record.sampling
    frequency, found = sampling.frequency, []
    known = model.known_members
    for d, own in enumerate(fit.series):
        values = record.values[d] - (fit.amplitudes[d, known] @ fit.waves[known]).real
        trend = Regression(own.covariance, values, record.trend, np.empty(0))
        weighed = own.covariance.weigh(trend.white) * np.sqrt(trend.size)
        ratio = np.abs(sampling.transform(weighed)) ** 2
        ratio /= expected_power(sampling, own.covariance, _PROBES)
        noise, peaks = model.noises[d].spectrum(frequency), fit.whittles[d].resonances
        lines = np.zeros(len(frequency))
        heights = len(sampling) * np.abs(fit.amplitudes[d, ~known]) ** 2 / 4
        np.add.at(lines, sampling.index(model.members[~known]), heights)
        found.append([ratio * (noise + peaks), noise, noise + peaks + lines])
    return Spectra(*np.swapaxes(found, 0, 1))
