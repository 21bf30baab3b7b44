"""The label-free numerics against plain definitions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, signal

from mcssa_framework._numerics import leading_pairs, trajectory
from mcssa_framework._numerics.esprit import vector_frequencies
from mcssa_framework._numerics.folded import FoldedProduct
from mcssa_framework._numerics.lags import lag_products


def red(n, seed=0):
    return signal.lfilter([1], [1, -0.7], np.random.default_rng(seed).standard_normal(n))


def hankel(x, window):
    return linalg.hankel(x[:window], x[window - 1 :])


def plain_frequency(w):
    u = linalg.svd(hankel(w, (len(w) + 1) // 2))[0][:, :2]
    roots = linalg.eigvals(linalg.lstsq(u[:-1], u[1:])[0])
    return abs(np.angle(max(roots, key=abs))) / (2 * np.pi)


@given(st.integers(3, 40), st.data())
def test_products_and_averages_follow_their_definitions(n, data):
    window = data.draw(st.integers(2, n - 1))
    x, matrix = red(n), hankel(red(n), window)
    u, v = red(2 * window, 1).reshape(-1, 2), red(2 * (n - window + 1), 2).reshape(-1, 2)
    assert_array_equal(trajectory.trajectory_matrix(x, window), matrix)
    assert_allclose(trajectory.HankelProduct.of(x).columns(v), matrix @ v, atol=1e-12)
    assert_allclose(trajectory.HankelProduct.of(x).columns(u), matrix.T @ u, atol=1e-12)
    product = FoldedProduct(x)
    assert_allclose(product(product(u[:, 0])), matrix @ matrix.T @ u[:, 0], atol=1e-10)
    covariances = [np.mean(x[lag:] * x[: n - lag]) for lag in range(window)]
    assert_allclose(
        lag_products(x[None], window)[0] / (n - np.arange(window)), covariances, atol=1e-12
    )
    flipped = (u * [2, 3] @ v.T)[::-1]
    diagonals = [flipped.diagonal(k) for k in range(1 - window, len(v))]
    sums = trajectory.diagonal_sums((u * [2, 3]).T, v.T)
    assert_allclose(sums / list(map(len, diagonals)), list(map(np.mean, diagonals)), atol=1e-12)


T = np.arange(399)
HARD = {
    "noise": red(399),
    "large mean": 1e6 + red(399),
    "tied pairs": np.sin(2 * np.pi * T / 10) + np.sin(2 * np.pi * T / 4),
    "periodic, every value tied": np.resize(red(40, 3), 399),
    "constant": np.ones(399),
    "spike": 1.0 * (T == 200),
    "huge": 1e200 * red(399),
    "tiny": 1e-200 * red(399),
}


@pytest.mark.parametrize("window", [120, 200, 280])
@pytest.mark.parametrize("name", HARD)
def test_truncated_route_gives_true_leading_triples(name, window, monkeypatch):
    monkeypatch.setattr(trajectory, "truncation_pays", lambda *_: True)
    x = HARD[name]
    sigma, u, v = trajectory.leading_components(x, window, 6)
    exact = linalg.svdvals(hankel(x, window))[:6]
    assert_allclose(sigma, exact, rtol=1e-8, atol=1e-12 * exact[0])
    assert_allclose(hankel(x, window) @ v, u * sigma, atol=1e-12 * exact[0])
    for vectors in (u, v):
        assert_allclose(vectors.T @ vectors, np.eye(6), atol=1e-12)


@pytest.mark.parametrize("count", [3, 5])
def test_truncated_route_finds_both_of_two_equal_values(count, monkeypatch):
    monkeypatch.setattr(trajectory, "truncation_pays", lambda *_: True)
    # Stopped early, ARPACK often misses the second.
    arpack = trajectory._arpack
    monkeypatch.setattr(
        trajectory, "_arpack", lambda *a, tolerance=1e-9: arpack(*a, tolerance=tolerance)
    )
    for seed in range(10):
        x = np.resize(np.random.default_rng(seed).standard_normal(100).cumsum(), 199)
        exact = linalg.svdvals(hankel(x, 100))[:count]
        assert_allclose(trajectory.leading_components(x, 100, count)[0], exact, rtol=1e-10)


@pytest.mark.parametrize("window", [150, 395])  # The second has large negative eigenvalues.
@pytest.mark.parametrize("solve", [trajectory.leading_components, trajectory.toeplitz_components])
def test_routes_agree_with_signs_and_repeat_exactly(solve, window, monkeypatch):
    monkeypatch.setattr(trajectory, "truncation_pays", lambda *_: False)
    dense = solve(red(400), window, 4)
    monkeypatch.setattr(trajectory, "truncation_pays", lambda *_: True)
    for plain, first, second in zip(
        dense, *(solve(red(400), window, 4) for _ in "12"), strict=True
    ):
        assert_allclose(first, plain, atol=1e-9)
        assert_array_equal(first, second)


def test_many_columns_go_in_blocks(monkeypatch):
    monkeypatch.setattr(trajectory, "_BLOCK_VALUES", 150)
    sigma, u, v = trajectory.toeplitz_components(red(50), 20, 20)
    means = trajectory.diagonal_sums((u * sigma).T, v.T) / np.convolve(np.ones(20), np.ones(31))
    assert_allclose(means, red(50), atol=1e-12)


@pytest.mark.parametrize("window", [5, 6, 40, 113, 160])
def test_vector_frequencies_match_a_dense_svd_for_each(window):
    empirical = linalg.svd(hankel(red(4 * window), window), full_matrices=False)[0]
    noise = np.random.default_rng(1).standard_normal((window, 10))
    nearly_rank_one = 1 + 1e-5 * np.cos(np.arange(window))
    vectors = np.column_stack([empirical, noise, nearly_rank_one])
    assert_allclose(vector_frequencies(vectors), list(map(plain_frequency, vectors.T)), atol=1e-9)


def test_vectors_that_do_not_converge_take_the_dense_route(monkeypatch):
    monkeypatch.setattr(leading_pairs, "_KRYLOV_SIZES", (12,))
    monkeypatch.setattr(leading_pairs, "_BATCH_VALUES", 2000)
    vectors = np.random.default_rng(2).standard_normal((130, 7))
    vectors[:, 3] = np.cos(np.arange(130))
    assert_allclose(vector_frequencies(vectors), list(map(plain_frequency, vectors.T)), atol=1e-9)


@given(st.integers(4, 300), st.floats(0.01, 0.49), st.floats(0, 6))
def test_a_sinusoid_has_its_own_frequency(window, frequency, phase):
    vector = np.cos(2 * np.pi * frequency * np.arange(window) + phase)
    assert vector_frequencies(vector[:, None])[0] == pytest.approx(frequency, abs=1e-9)


@pytest.mark.parametrize("window", [2, 3, 4, 5, 6, 31, 140])
def test_degenerate_vectors(window):
    lag = np.arange(window)
    assert_array_equal(vector_frequencies(np.column_stack([1 + 0 * lag, (-1) ** lag])), [0, 0.5])
    assert_allclose(vector_frequencies(np.eye(window)), 0.25)
    if window >= 4:
        real_roots = np.column_stack(
            [0.9**lag, 0.9**lag + (-0.95) ** lag, 0.95**lag + (-0.9) ** lag]
        )
        assert_array_equal(vector_frequencies(real_roots), [0, 0.5, 0])
