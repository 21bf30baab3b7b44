import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

import mcssa_framework as mc
from helpers import plain_contributions, red_noise, wave
from mcssa_framework import api
from mcssa_framework._numerics import contributions
from mcssa_framework._numerics.esprit import vector_frequencies

pytestmark = pytest.mark.filterwarnings("ignore::mcssa_framework.MCSSAWarning")

BASES = ["theoretical", "theoretical:frequency=0.2", "sine", "empirical", "toeplitz"]


@pytest.mark.parametrize("basis", BASES)
@pytest.mark.parametrize("phi", [0, 0.7, -0.8, 0.995])
@pytest.mark.parametrize(("n", "window"), [(60, 2), (61, 3), (400, 60), (90, 70), (70, 70)])
def test_contributions_match_the_definition(basis, phi, n, window):
    x = red_noise(n, phi)
    result = mc.detect(x, window, noise=f"ar1:phi={phi},delta=1", basis=basis, n_surrogates=19)
    expected = plain_contributions(x - x.mean(), result.basis.values)
    np.testing.assert_allclose(result.contribution, expected, rtol=1e-7)


@pytest.mark.parametrize(
    "route",
    [
        contributions._direct,
        contributions.by_blocks,
        contributions._ends_by_fft,
        contributions._sinusoids,
    ],
)
@given(n=st.integers(8, 90), share=st.floats(0, 1), seed=st.integers(0, 999))
def test_every_route_gives_the_same_energy(route, n, share, seed):
    rng, window = np.random.default_rng(seed), 2 + int(share * (n - 2))
    vectors = api.Vectors.sinusoids(window, rng.uniform(0.01, 0.49, 5), rng.random(5) < 0.5)
    if route is not contributions._sinusoids:
        vectors = api.Vectors.from_columns(rng.normal(size=(window, 5)), frequency=np.zeros(5))
    batch = rng.normal(size=(3, n))
    expected = plain_contributions(batch, vectors.matrix) * (n - window + 1)
    np.testing.assert_allclose(route(vectors)(batch), expected, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("basis", ["theoretical", "toeplitz"])
@pytest.mark.parametrize(
    "x",
    [
        red_noise(1500) + 1e6,
        red_noise(1500) + wave(1500, 0.1, 1e6),
        np.cumsum(red_noise(1500, 0.999)),
    ],
    ids=["offset", "line", "steep"],
)
def test_cancellation_takes_the_safe_route(x, basis):
    result = mc.detect(x, 150, noise="white:delta=1", basis=basis, detrend=None, n_surrogates=19)
    expected = plain_contributions(x, result.basis.values)
    np.testing.assert_allclose(result.contribution, expected, rtol=1e-7)


@pytest.mark.parametrize(("n", "n_lags"), [(50, 5), (300, 300), (30_011, 40), (41_000, 500)])
def test_lag_products(n, n_lags):
    batch = np.random.default_rng(0).normal(size=(2, n))
    expected = [[row[: n - lag] @ row[lag:] for lag in range(n_lags)] for row in batch]
    np.testing.assert_allclose(api.lag_products(batch, n_lags), expected, atol=1e-13 * n)


@given(phi=st.floats(-0.9999, 0.9999), window=st.integers(2, 60))
def test_red_noise_basis_diagonalises_the_covariance(phi, window):
    result = mc.detect(red_noise(60), window, noise=f"ar1:phi={phi},delta=1", n_surrogates=19)
    basis = result.basis.values
    rotated = basis.T @ linalg.toeplitz(phi ** np.arange(window)) @ basis
    np.testing.assert_allclose(basis.T @ basis, np.eye(window), atol=1e-8)
    np.testing.assert_allclose(rotated, np.diag(np.diag(rotated)), atol=1e-8)
    assert np.all(np.diff(result.frequency) > 0)


@pytest.mark.parametrize("basis", ["theoretical", "sine"])
def test_closed_form_frequencies_are_the_esprit_ones(basis):
    result = mc.detect(red_noise(200), 31, basis=basis, n_surrogates=19)
    np.testing.assert_allclose(result.frequency, vector_frequencies(result.basis.values), atol=1e-8)


def test_aimed_basis_holds_eigenvectors_of_the_papers_matrix():
    options = {"noise": "ar1:phi=0.7,delta=3", "dt": 0.5, "n_surrogates": 19}
    result = mc.detect(red_noise(200), 30, basis="theoretical:frequency=0.4,strength=2", **options)
    lag, basis = np.arange(30), result.basis.values
    rotated = basis.T @ linalg.toeplitz(0.7**lag + 2 * np.cos(2 * np.pi * 0.2 * lag)) @ basis
    np.testing.assert_allclose(rotated, np.diag(np.diag(rotated)), atol=1e-10)
    assert np.sum(abs(result.frequency - 0.4) < 0.005) == 2


def test_empirical_contributions_are_the_ssa_eigenvalues():
    x = red_noise(120)
    result = mc.detect(x, 20, basis="empirical", detrend=None, n_surrogates=19)
    sigma = np.linalg.svd(linalg.hankel(x[:20], x[19:]), compute_uv=False)
    np.testing.assert_allclose(np.sort(result.contribution)[::-1], sigma**2 / 101)


def test_log_projection_is_the_logarithm():
    plain, logged = (
        mc.detect(red_noise(100), 10, statistic=name, rng=0)
        for name in ("projection", "log-projection")
    )
    np.testing.assert_allclose(logged.contribution, np.log(plain.contribution))
    assert np.isneginf(logged.lower).all()


def test_periodogram_peak_is_the_highest_whitened_ordinate_near_each_vector():
    x = red_noise(100)
    options = {"noise": "ar1:phi=0.7,delta=2", "detrend": None}
    result = mc.detect(x, 10, statistic="periodogram-peak", **options)
    white = np.append(x[0] * np.sqrt(0.51), x[1:] - 0.7 * x[:-1]) / 2
    grid = np.arange(2, 199) / 400
    power = np.abs(np.exp(-2j * np.pi * np.outer(grid, np.arange(100))) @ white) ** 2 / 100
    nearest = np.abs(grid[:, None] - result.frequency.values).argmin(axis=1)
    np.testing.assert_allclose(result.contribution, [power[nearest == k].max() for k in range(10)])


@pytest.mark.parametrize(("n", "window"), [(900, 301), (330, 301), (301, 301)])
def test_blocks_of_a_long_window_and_many_series(n, window):
    rng = np.random.default_rng(0)
    vectors = api.Vectors.from_columns(rng.normal(size=(window, 70)), frequency=np.zeros(70))
    batch = rng.normal(size=(300, n))
    expected = plain_contributions(batch[::13], vectors.matrix) * (n - window + 1)
    found = contributions.by_blocks(vectors)(batch)[::13]
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-13 * n)


def test_sinusoids_of_a_long_window_are_summed_block_by_block():
    vectors = api.Vectors.sinusoids(601, np.linspace(0.001, 0.499, 601), np.arange(601) % 2)
    batch = np.random.default_rng(0).normal(size=(3, 1500))
    np.testing.assert_allclose(np.linalg.norm(vectors.matrix, axis=0), 1)
    expected = plain_contributions(batch, vectors.matrix) * 900
    np.testing.assert_allclose(contributions._sinusoids(vectors)(batch), expected, rtol=1e-8)
