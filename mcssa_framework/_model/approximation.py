"""Whittle's approximation to the likelihood near a fit, and the scan for oscillations under it."""

from collections.abc import Callable
from functools import partial

import numpy as np

from mcssa_framework._base.parallel import chunks
from mcssa_framework._base.types import FloatArray
from mcssa_framework._model.covariance import Covariance
from mcssa_framework._model.family import Family
from mcssa_framework._model.fit import Fit, per_fit
from mcssa_framework._model.sampling import Sampling
from mcssa_framework._model.scan import Scan, Scanner
from mcssa_framework._model.term import Term
from mcssa_framework._model.whittle import Whittle

_PROBES = 12  # Their error costs a fit about 1 / 12 in deviance for each parameter.
_FEW_VALUES = 150
_WORKING_VALUES = 2**17  # Of the series that are transformed at once.


class Refittable(Term):
    """The one term of a model whose spectrum Whittle's likelihood fits anew: its noise."""

    def family(self, fit: Fit, series: int) -> Family:
        """The spectra that it may have in this series."""
        raise NotImplementedError


def _batches(count: int, sampling: Sampling) -> list[range]:
    return chunks(count, max(_WORKING_VALUES // int(sampling.span), 2))


def expected_power(
    sampling: Sampling, covariance: Covariance, probes: int, scale: FloatArray | float = 1.0
) -> FloatArray:
    """The mean periodogram of `scale` times the inverse covariance times the noise.

    For a Toeplitz covariance it follows from the longest prediction filter (Musicus 1985).
    Otherwise it comes from fixed random signs, and is exact with as many probes as values.
    """
    if covariance.toeplitz:
        lags = np.arange(len(sampling))
        # The constant keeps the filter's tail clear of subnormal numbers, which are slow.
        longest = covariance.weigh((lags == lags[-1]) + 1e-100)[::-1]
        plain, ramped = sampling.transform(np.array([longest, (len(lags) - 2 * lags) * longest]))
        return np.asarray(np.abs((plain.conj() * ramped).real))
    if probes >= len(sampling):
        return sampling.periodogram(scale * covariance.weigh(np.eye(len(sampling))))
    rng, (total, of_signs) = np.random.default_rng(0), np.zeros((2, len(sampling.frequency)))
    for some in _batches(probes, sampling):
        signs = rng.choice([-1.0, 1.0], (len(some), len(sampling)))
        total += sampling.periodogram(scale * covariance.weigh(signs))
        if sampling.on_grid:  # There the signs' own periodogram holds most of the error.
            of_signs += sampling.periodogram(signs) / len(sampling)
    return np.asarray(total / (of_signs if sampling.on_grid else probes))


def whittle_of(fit: Fit, series: int, probes: int = _PROBES) -> Whittle:
    """Whittle's likelihood for one series, in which only the noise is free."""
    record, model, regression = fit.record, fit.model, fit.series[series]
    sampling, covariance = record.sampling, regression.covariance

    def before_and_after_projection(*scales: FloatArray | float) -> tuple[FloatArray, FloatArray]:
        """The sum over the scales. For few and sparse values, the sum over all pairs is quicker."""
        if sampling.sparse and len(sampling) ** 2 <= _FEW_VALUES**2 * len(sampling.memberships):
            root = covariance.weigh(np.eye(len(sampling)))
            taken = regression.inverse_root @ regression.columns @ root
            products = sum(np.outer(scale, scale) for scale in scales)
            whole, lost = sampling.quadratic(np.array([root.T @ root, taken.T @ taken]) * products)
            return whole.clip(1e-12 * whole.max()), (whole - lost).clip(0)

        def of_noise() -> FloatArray:
            return np.asarray(sum(expected_power(sampling, covariance, probes, x) for x in scales))

        def of_columns(some: range) -> FloatArray:
            weighed = covariance.weigh(regression.inverse_root[some] @ regression.columns)
            return np.asarray(sum(sampling.periodogram(scale * weighed) for scale in scales))

        tasks: list[Callable[[], FloatArray]] = [of_noise]
        tasks += [partial(of_columns, x) for x in _batches(len(regression.columns), sampling)]
        whole, *parts = record.map(lambda task: task(), tasks)
        return whole, (whole - sum(parts)).clip(0)

    copies = model.copies(record)
    scales = [covariance.scale] if copies is None else covariance.scale * copies
    whole, expected = before_and_after_projection(*scales)

    def divisor(strength: FloatArray | float) -> FloatArray:
        """The mean is estimated, and is unsure where a regressor has taken most of it."""
        scaled = np.ndim(covariance.scale) or np.ndim(strength)
        before, after = before_and_after_projection(strength) if scaled else (whole, expected)
        return np.maximum(after, before / 5)

    (noise,) = model.of(Refittable)
    spectrum = model.spectrum(record, series, sampling.frequency, [noise])
    spectrum = np.maximum(spectrum, 1e-14 * spectrum.max())
    peaks = [term for term in model.covariance_terms if term.half_width]
    others = [term for term in model.covariance_terms if term is not noise and term not in peaks]
    fixed = model.spectrum(record, series, sampling.frequency, others)
    if peaks:  # One that is narrower than a Fourier bin counts only as high as the record shows it.
        highest = np.maximum(sampling.span / whole - spectrum, spectrum)
        fixed += np.minimum(model.spectrum(record, series, sampling.frequency, peaks), highest)
    return Whittle(
        sampling,
        lambda batch: covariance.weigh(regression.project(covariance.whiten(batch))),
        expected,
        divisor,
        spectrum + fixed,
        noise.family(fit, series),
        fixed,
        tuple((centre, peak.half_width) for peak in peaks for centre in peak.frequencies),
        covariance.scale,
        copies,
    )


@per_fit
def whittles(fit: Fit) -> list[Whittle]:
    """Whittle's likelihood for each series."""
    return [whittle_of(fit, series) for series in range(fit.record.n_series)]


def band_power(fit: Fit, series: int) -> FloatArray:
    """The residual's sums of w r in the bands, which `Whittle.fit` takes."""
    whittle = whittles(fit)[series]
    return whittle.sums(whittle.power(fit.series[series].weighed))


def scan_within(fit: Fit, band: tuple[float, float]) -> Scan:
    """The scan of the fit's residuals for one more oscillation within the band."""
    weighed = np.array([[series.weighed for series in fit.series]])
    return Scan(Scanner(whittles(fit), band), weighed)


@per_fit
def scan_of(fit: Fit) -> Scan:
    """The scan of the fit's residuals at all frequencies."""
    return scan_within(fit, (0.0, fit.record.reach))
