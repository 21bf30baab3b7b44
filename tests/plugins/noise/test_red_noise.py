import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft, linalg, optimize, signal, stats

import mcssa_framework as mc
from helpers import red_noise, wave
from mcssa_framework import api
from mcssa_plugins import AR1
from mcssa_plugins.noise import _ar1
from mcssa_plugins.noise._equal_steps import _recur

pytestmark = pytest.mark.filterwarnings("ignore::mcssa_framework.NoiseWarning")

ML = {"noise": "ar1:fit=ml", "detrend": None, "n_surrogates": 19}


def fitted(model, x, prepare=None):
    prepare = prepare or api.Preparation(np.ones(len(x), bool))
    context = api.Context(n=len(x), window=2, prepare=prepare)
    return model.fit_to(prepare(x), context, np.random.default_rng(0))


def likelihood_maximum(x, times):
    """Exact maximum likelihood, from the full covariance matrix."""

    def scale(phi):
        covariance = phi ** np.abs(times[:, None] - times) / (1 - phi**2)
        return x @ np.linalg.solve(covariance, x) / len(x), np.linalg.slogdet(covariance)[1]

    def deviance(phi):
        variance, log_determinant = scale(phi)
        return len(x) * np.log(variance) + log_determinant

    phi = optimize.minimize_scalar(deviance, bounds=(-0.9999, 0.9999), options={"xatol": 1e-10}).x
    return phi, np.sqrt(scale(phi)[0])


@given(phi=st.floats(-0.95, 0.95), n=st.integers(8, 40), seed=st.integers(0, 999))
def test_fit_is_exact_maximum_likelihood(phi, n, seed):
    x = red_noise(n, phi, seed)
    result = mc.detect(x, **ML)
    expected = likelihood_maximum(x, np.arange(n))
    np.testing.assert_allclose([result.noise_phi, result.noise_delta], expected, atol=1e-6)


@pytest.mark.parametrize("phi", [-0.6, 0, 0.7, 0.97])
def test_fit_through_gaps_is_exact_maximum_likelihood(phi):
    x = red_noise(150, phi)
    x[1:-1][np.random.default_rng(1).random(148) < 0.3] = np.nan
    result, times = mc.detect(x, **ML), np.flatnonzero(~np.isnan(x))
    # The maximum is interpolated in a table, to a small share of its standard error of 0.08.
    expected = likelihood_maximum(x[times], times)
    np.testing.assert_allclose([result.noise_phi, result.noise_delta], expected, atol=2e-3)


@given(phi=st.floats(-0.9999, 0.9999), n=st.integers(1, 700))
def test_blocked_recurrence_is_the_filter(phi, n):
    drive = np.random.default_rng(n).normal(size=(3, n))
    np.testing.assert_allclose(
        _recur(drive.copy(), phi), signal.lfilter([1], [1, -phi], drive), atol=1e-10
    )


def assert_covariance(draws, expected):
    """Every entry within 4.5 standard errors, which some hundred of them keep with P > 0.999."""
    error = np.sqrt((np.outer(np.diag(expected), np.diag(expected)) + expected**2) / len(draws))
    assert np.all(np.abs(draws.T @ draws / len(draws) - expected) <= 4.5 * error)


@pytest.mark.parametrize("phi", [0, -0.5, 0.95])
def test_the_start_is_stationary(phi):
    draws = fitted(AR1(phi=phi, delta=2), np.arange(12.0)).sample(20_000, np.random.default_rng(0))
    assert_covariance(draws, 4 * linalg.toeplitz(phi ** np.arange(12)) / (1 - phi**2))


def test_resampled_surrogates_are_averages_at_the_true_times():
    times = np.sort(np.random.default_rng(0).uniform(-0.5, 11.5, 30))
    times = times[np.abs(times - 5) > 0.5]
    bins = np.rint(times).astype(int) - round(times[0])
    prepare = api.Preparation(np.bincount(bins) > 0, 0, (), times, bins)
    null = fitted(AR1(phi=0.6, delta=1), np.arange(bins[-1] + 1.0), prepare)
    average = (bins == np.c_[0 : bins[-1] + 1]) / np.maximum(np.bincount(bins), 1)[:, None]
    expected = average @ (0.6 ** np.abs(times[:, None] - times) / 0.64) @ average.T
    assert_covariance(null.sample(20_000, np.random.default_rng(0)), expected)


def test_resampling_does_not_bias_the_fit():
    fine = red_noise(100_000, 0.7**0.05)
    kept = np.sort(np.random.default_rng(0).choice(len(fine), 8000, replace=False))
    result = mc.detect(pd.Series(fine[kept], kept / 20), 20, resample=1, n_surrogates=19)
    assert abs(result.noise_phi - 0.7) < 3.3 * np.sqrt(
        0.51 / 4000
    )  # About 4,000 bins hold a value.


def test_matching_takes_the_spread_out_of_the_estimates():
    x = red_noise(200)
    target = fitted(AR1(), x).parameters
    for matched, low, high in ((True, 0, 0.25), (False, 0.7, 1.5)):
        draws = fitted(AR1(matched=matched), x).sample(100, np.random.default_rng(1))
        refits = [fitted(AR1(), row).parameters["phi"] - target["phi"] for row in draws]
        assert low < np.sqrt(np.mean(np.square(refits)) / (0.51 / 200)) < high


@pytest.mark.parametrize(
    "lines",
    [
        [(0.03, 10)],
        [(0.31, 1000)],
        [(0.1, 30), (0.105, 20), (0.4, 10)],
        [(k / 12, 20 / k) for k in range(1, 6)],
        [(0.5, 10)],
    ],
    ids=["slow", "huge", "close", "harmonics", "nyquist"],
)
def test_strong_lines_do_not_spoil_the_robust_fit(lines):
    noise = red_noise(500)
    x = noise + sum(wave(500, frequency, amplitude, 1) for frequency, amplitude in lines)
    clean, robust, plain = (
        fitted(m, y).parameters for m, y in ((AR1(), noise), (AR1(), x), (AR1(fit="ml"), x))
    )
    # Both estimates have a standard error of 0.032.
    assert robust == pytest.approx(clean, abs=0.032)
    assert plain["delta"] > 1.5 * clean["delta"]


def test_a_known_phi_is_kept_while_delta_is_fitted():
    x = 3 * red_noise(2000)
    result = mc.detect(x, 10, noise="ar1:phi=0.7", n_surrogates=19)
    assert result.noise_phi == 0.7
    assert abs(result.noise_delta - 3) < 3.3 * 3 / np.sqrt(4000)
    white = mc.detect(x, 10, noise="white:fit=ml", n_surrogates=19)
    assert white.noise_delta == pytest.approx(x.std())


def test_null_mean_is_the_eigenvalue():
    result = mc.detect(
        red_noise(100), 10, noise="ar1:phi=0.7,delta=2", detrend=None, n_surrogates=5000, rng=0
    )
    eigenvalues = np.linalg.eigvalsh(4 * linalg.toeplitz(0.7 ** np.arange(10)) / 0.51)[::-1]
    np.testing.assert_allclose(result.null_spectrum, eigenvalues)
    errors = (result.null_mean - eigenvalues) / (result.null_std / np.sqrt(5000))
    assert abs(errors).max() < stats.norm.isf(0.001 / 20)


@pytest.mark.parametrize("frequency", [0.5, 0.499, 0.498])
@pytest.mark.parametrize("amplitude", [3, 1000])
def test_a_cycle_of_two_steps_is_not_taken_for_negative_phi(frequency, amplitude):
    result = mc.detect(red_noise(480) + wave(480, frequency, amplitude, 1), 20, n_surrogates=19)
    assert result.noise_phi == pytest.approx(0.7, abs=3.3 * 0.033)
    assert result.significant[-1]


def test_dense_white_samples_can_be_fitted_as_white():
    rng = np.random.default_rng(0)
    times = np.sort(np.append(rng.uniform(0, 300, 30_000), np.arange(300, 600) + 0.5))
    result = mc.detect(pd.Series(rng.normal(size=30_300), times), 5, resample=1, n_surrogates=19)
    # Full bins and single samples agree on delta only if the memory is below every spacing.
    assert result.noise_delta == pytest.approx(1, abs=3.3 / np.sqrt(1200))
    assert result.noise_phi < 1e-200


@pytest.mark.parametrize(("n", "conditioned"), [(50, True), (3000, False)])
def test_short_surrogates_enter_the_robust_fit_with_the_datas_plain_phi(
    n, conditioned, monkeypatch
):
    x, entered = red_noise(n), []
    null, plain = fitted(AR1(), x), fitted(AR1(fit="ml"), x).phi
    refit = api.peak_robust_estimates
    monkeypatch.setattr(_ar1, "peak_robust_estimates", lambda *a: entered.append(a[0]) or refit(*a))
    null.sample(60, np.random.default_rng(0))
    errors = [fitted(AR1(fit="ml"), row).phi - plain for row in entered[0]]
    # Fresh draws scatter by one standard error.
    assert (np.sqrt(np.mean(np.square(errors)) / (0.51 / n)) < 0.4) == conditioned


@pytest.mark.parametrize("phi", [0.2, 0.7])
def test_short_surrogates_start_from_a_phi_whose_estimate_is_the_datas(phi):
    start = fitted(AR1(), red_noise(60)).matcher._less_biased(phi)
    estimates = [fitted(AR1(fit="ml"), red_noise(60, start, seed)).phi for seed in range(800)]
    # The bias is 0.03 to 0.05, of which the correction leaves a part of order 1 / n^2.
    assert abs(np.mean(estimates) - phi) < 3.3 * stats.sem(estimates) + 10 / 60**2


def test_matched_surrogates_have_the_datas_delta():
    x = 3 * red_noise(200)
    null = fitted(AR1(), x)
    refits = [fitted(AR1(), y).delta for y in null.sample(30, np.random.default_rng(0))]
    assert np.std(refits) / null.delta < 0.2 / np.sqrt(400)  # A fifth of the standard error.


def test_a_strong_line_does_not_reach_the_phi_that_short_surrogates_start_from():
    clean, lined = (fitted(AR1(), red_noise(100) + wave(100, 0.3, a)).matcher for a in (0, 10))
    assert lined.plain_phi == pytest.approx(clean.plain_phi, abs=0.03)


def test_the_fit_goes_on_past_a_notable_line():
    x = red_noise(500, 0) + wave(500, 0.1, 0.33) + wave(500, 0.3, 0.33)
    process = _ar1.red_process(
        api.Context(n=500, window=2, prepare=api.Preparation(np.ones(500, bool)))
    )
    fit = api.peak_robust_fit(x[None], process, api.Preparation(np.ones(500, bool)))
    assert fit.n_peaks[0] >= 2


def without_highest_peak(x, phi):
    """In double precision: least squares after whitening, at the peak of a fourfold periodogram."""
    n, size = len(x), fft.next_fast_len(4 * len(x), real=True)
    whiten = np.eye(n) - phi * np.eye(n, k=-1)
    whiten[0, 0] = np.sqrt(1 - phi**2)
    grid = fft.rfftfreq(size)
    height = np.abs(fft.rfft(whiten @ x, size)) * (grid >= 2 / n) * (grid < 0.5 - 0.4 / n)
    angle = 2 * np.pi * grid[height.argmax()] * np.arange(n)
    pair = signal.detrend(np.column_stack([np.cos(angle), np.sin(angle)]), 0, "constant")
    gram = pair.T @ whiten.T @ whiten @ pair
    ridge = (1e-4 * gram.trace() + 1e-6) * np.eye(2)
    return x - pair @ np.linalg.solve(gram + ridge, pair.T @ whiten.T @ whiten @ x)


@given(n=st.integers(13, 300), phi=st.floats(-0.99, 0.9999), seed=st.integers(0, 99))
def test_the_surrogates_refit_loses_little_to_single_precision(n, phi, seed):
    prepare, process = api.Preparation(np.ones(n, bool)), _ar1.EqualSteps(n)
    batch = prepare(np.array([red_noise(n, phi, [seed, row]) for row in range(6)]))
    batch[0] += prepare(wave(n, 0.2, 5))
    batch /= batch.std(axis=1, keepdims=True)
    whole = api.peak_robust_fit(batch, process, prepare)
    found = api.peak_robust_estimates(batch, process, prepare)
    np.testing.assert_allclose(found, whole.estimates, atol=1e-5)
    for row in np.flatnonzero((whole.n_peaks == 1) & (whole.cleaned == batch).all(axis=1)):
        rest = without_highest_peak(batch[row], process.estimate(batch)[row, 0])
        np.testing.assert_allclose(found[row], process.estimate(rest[None])[0], atol=1e-5)
