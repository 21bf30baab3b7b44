"""`detect` with channels: its statistics by their definitions, its options, and its level."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose
from scipy import linalg

import mcssa_framework as mc
from helpers import assert_at_least, assert_rate, mixed_noise, red_noise, same_numbers, travelling
from mcssa_framework._base.errors import ignore
from mcssa_framework._base.random import Streams
from mcssa_framework._engine.options import make_plan
from mcssa_framework._engine.stages import run_once
from mcssa_framework._numerics.factors import completed, decoupled, unmixing
from mcssa_framework._numerics.preparation import Preparation
from mcssa_framework._series import as_series

N = 120
NOISE = mixed_noise(N, 3, 0)
X = NOISE + travelling(N, 0.2, 1.2, [0, 1, 2])
FRAME = pd.DataFrame(X, pd.date_range("2000", periods=N, freq="MS"), ["a", "b", "c"])


def detect(x=X, window=12, **options):
    usual = {"channels": True, "n_surrogates": 19, "cross_check": False, "rng": 0}
    return mc.detect(x, window, **usual | options)


def run(**options):
    plan = make_plan(series := as_series(X[:, 0]), window=12, n_surrogates=19, **options)
    return run_once(plan, X.T, plan.context(series, ignore), Streams(0))


def trajectory(x, window):
    lagged = np.vstack([sliding_window_view(c - c.mean(), window).T for c in x.T])
    return lagged / np.sqrt(lagged.shape[1])


def test_factors_are_uncorrelated_at_lags_zero_and_one():
    x = (NOISE - NOISE.mean(axis=0)).T
    unmix, phi = unmixing(x)
    factors = unmix @ x
    assert_allclose(factors @ factors.T / N, np.eye(3), atol=1e-9)
    assert_allclose(np.diff(factors) @ np.diff(factors).T / (2 * N), np.diag(1 - phi), atol=1e-9)
    assert np.all(np.diff(phi) < 0)


def test_surrogates_are_as_uncorrelated_as_the_factors():
    draws = np.array(
        [[red_noise(N, phi, 7 * k + j) for j, phi in enumerate((0.8, 0.2))] for k in range(20)]
    )

    def correlation(batch):
        return np.abs([np.corrcoef(pair)[0, 1] for pair in batch]).mean()

    draws -= draws.mean(axis=2, keepdims=True)
    made = decoupled(draws, at_lag_one=True)
    assert correlation(made) < correlation(draws) / 4
    assert_allclose(made.var(axis=2), draws.var(axis=2))


def test_a_gap_is_drawn_given_the_other_channels():
    rng = np.random.default_rng(0)
    first = red_noise(600)
    x = np.array([first, first + 0.1 * rng.standard_normal(600)])
    missing = np.zeros(x.shape, bool)
    missing[1, 200:400] = True
    filled = completed(np.where(missing, 0, x), missing, Preparation(np.ones(600, bool)), rng)
    # A standard deviation from 200 values, with one fitted to 400, is known to 6%.
    assert np.std((filled[1] - filled[0])[200:400]) == pytest.approx(0.1, rel=0.25)
    assert np.ptp((filled - x)[1, ~missing[1]]) < 1e-9


def test_the_largest_root_is_that_of_the_cross_spectral_matrix():
    found = run(statistic="largest-root")
    terms, k = np.fft.rfft(found.null.whiten(found.x[None])[0]), np.arange(N // 2 + 1)
    for frequency, value in zip(found.vectors.frequency, found.observed, strict=True):
        offset = (k / N - frequency) * 12
        weights = np.sinc(offset) ** 2 * (np.abs(offset) <= 0.6) * (k > 0)
        matrix = (terms * weights) @ terms.conj().T / (N * weights.sum())
        assert value == pytest.approx(linalg.eigvalsh(matrix)[-1])


def test_the_projection_is_the_trace():
    found = run(statistic="projection")
    white = found.null.whiten(found.x[None])[0]
    each = (sliding_window_view(white, 12, axis=1) @ found.vectors.matrix) ** 2
    assert_allclose(found.observed, each.mean(axis=1).sum(axis=0), rtol=1e-5)


def test_the_published_test_compares_rotated_eigenvalues():
    with pytest.warns(mc.LevelWarning, match="taken from the data"):
        result = detect(basis="empirical", statistic="procrustes")
    assert result.basis.dims == ("series", "lag", "vector")
    assert_allclose(np.sort(result.contribution), linalg.svdvals(trajectory(X, 12))[::-1] ** 2)
    assert result.frequency[result.contribution.argmax("vector")] == pytest.approx(0.2, abs=0.02)

    found = run(basis="empirical", statistic="procrustes")
    own, sigma, _ = linalg.svd(trajectory(NOISE, 12), full_matrices=False)
    turn, _ = linalg.orthogonal_procrustes(own * sigma, found.vectors.matrix * found.observed**0.5)
    other = (NOISE - NOISE.mean(axis=0)).T[None]
    assert_allclose(found.measure(other)[0], np.diag(turn.T @ np.diag(sigma**2) @ turn), rtol=1e-6)


def test_a_wave_is_found_confirmed_and_described():
    result = detect(FRAME, cross_check="auto")
    assert result.statistic == "largest-root"
    assert result.confirmed
    assert result.mcssa.near("5 months").significant
    assert not result.mcssa.near("2.3 months").significant
    summary = " ".join(result.mcssa.summary().split())
    assert summary.startswith("The channels differ from ar1 noise")
    assert "3 channels of 120 values" in summary
    assert "3 channels" in result.mcssa.near("5 months").mcssa.summary()
    assert len(result.mcssa.table()) == 12
    assert result.mcssa.plot().has_data()


@settings(max_examples=4)
@given(st.integers(0, 2**32))
def test_no_mixing_of_the_channels_changes_what_is_measured(seed):
    rng = np.random.default_rng(seed)
    mixture = rng.standard_normal((3, 3)) * 10.0 ** rng.integers(-8, 8, 3)
    moved = X @ mixture + 100 * np.abs(mixture).max(axis=0)
    assert_allclose(detect(moved).contribution, detect().contribution, rtol=1e-3)


def test_every_container_gives_the_same_numbers():
    array = xr.DataArray(X.T, {"time": FRAME.index}, ("site", "time"))
    dataset = xr.Dataset({name: ("time", FRAME[name]) for name in FRAME}, {"time": FRAME.index})
    expected = detect(FRAME)
    for x, channels in (
        (array, "site"),
        (array.chunk(site=1, time=50), True),
        (array.isel(time=slice(None, None, -1)), "site"),
        (dataset, ["a", "b", "c"]),
        (FRAME.assign(note="text"), ["a", "b", "c"]),
    ):
        assert_allclose(detect(x, channels=channels).null_mean, expected.null_mean, rtol=1e-5)
    assert same_numbers(detect(FRAME, workers=2), expected)


@pytest.mark.filterwarnings("ignore::mcssa_framework.NoiseWarning")
def test_trends_and_known_cycles_are_each_channels_own():
    added = np.outer(np.arange(N), [1, -2, 0]) + travelling(N, 1 / 12, [5, 0, 9], [1, 2, 3])
    options = {"detrend": "linear", "remove_periods": 12}
    assert_allclose(detect(X + added, **options).p_value, detect(**options).p_value)
    with pytest.warns(mc.NoiseWarning, match="combination of them: A trend"):
        detect(X + np.outer(np.arange(N), [1, -2, 0]))


def test_options_take_effect():
    assert not detect(band=(0.3, 0.5)).tested.sel(vector=4)
    assert detect(statistic="projection").statistic == "projection"
    assert detect(keep_surrogates=True).surrogate_contribution.shape == (19, 12)
    assert detect(FRAME, 6, resample="2 months").n_steps == N // 2
    calibrated = detect(calibrate=9, alpha=0.1)
    assert calibrated.p_global == 0.1
    assert "corrected_alpha" in calibrated
    reduced = detect(n_pcs=2)
    assert (reduced.n_pcs, reduced.sizes["factor"]) == ("2", 2)
    assert "standardised, and tested jointly through 2 principal" in reduced.mcssa.summary()


def test_channels_have_their_own_gaps_and_ends():
    x = X.copy()
    x[:20, 0] = x[50:58, 1] = x[90] = x[-1] = np.nan
    result = detect(x)
    assert (result.n_steps, result.n_missing) == (N - 1, 31)
    assert result.mcssa.near(0.2).significant
    with pytest.warns(mc.LevelWarning, match="no running mean"):
        detect(x, smoothed=2, noise="smooth")


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (X[:, 0], "copies or combinations.*: 3"),
        (2 * X[:, 0] - X[:, 2] + 7, "copies or combinations.*: 3"),
        (np.full(N, 0.1), "constant.*: 3"),
        (np.where(np.arange(N) < 10, X[:, 0] ** 2, np.nan), "fewer than 30 values.*: 3"),
    ],
)
def test_a_channel_that_adds_nothing_is_left_out_and_named(extra, message):
    with pytest.warns(mc.MCSSAWarning, match=message):
        result = detect(np.column_stack([X, extra]))
    assert_allclose(result.contribution, detect().contribution)


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (X[:, 0], {}, "two-dimensional"),
        (X.T, {}, "is x transposed"),
        (X[:, 0], {"channels": None, "n_pcs": 2}, "Give channels"),
        (X, {"n_pcs": 4}, "only 3 channels"),
        (X, {"n_pcs": 0}, "n_pcs"),
        (mixed_noise(60, 40, 0), {"n_pcs": 30}, "60 steps cannot carry"),
        (X * [1, np.inf, 1], {}, "infinite values in the channels 1"),
        (X * np.nan, {}, "no values in any channel"),
        (X * 0, {}, "No channel can be tested.*constant"),
        (X, {"basis": "toeplitz"}, "cannot serve channels"),
        (X, {"statistic": "procrustes"}, "basis='empirical'"),
        (X, {"n_surrogates": 10**12}, "GB of memory"),
        (mixed_noise(3000, 5, 0), {"basis": "empirical", "window": 1000}, "at most 4,000"),
    ],
)
def test_refusals_name_the_cause(x, options, message):
    with pytest.raises(mc.MCSSAError, match=message):
        detect(x, **options)


def test_noise_that_lags_is_noticed_and_measured_apart():
    x = np.transpose([red_noise(305, seed=k) for k in range(3)])
    x = np.column_stack([x[5:, :2], x[:-5, 0] + 0.3 * x[5:, 2]])
    assert "still correlated at a lag" in " ".join(detect(x, 30).mcssa.summary().split())
    smooth = detect(x, 30, noise="smooth")
    assert smooth.measured_apart
    assert "measured alone" in " ".join(smooth.mcssa.summary().split())


def test_channels_measured_apart_give_the_largest_of_their_own_values():
    x = np.transpose([red_noise(305, seed=k) for k in range(2)])
    x = np.column_stack([x[5:, 0], x[:-5, 0] + 0.3 * x[5:, 1]])
    options = {"window": 30, "noise": "smooth", "basis": "sine", "statistic": "periodogram-peak"}
    joint = detect(x, **options)
    assert joint.measured_apart
    alone = [mc.detect(channel, n_surrogates=19, rng=0, **options).contribution for channel in x.T]
    assert_allclose(joint.contribution, np.max(alone, axis=0), rtol=1e-4)


def test_channels_that_are_running_means_are_noticed():
    x = sliding_window_view(mixed_noise(304, 2, 0), 5, axis=0).mean(axis=2)
    with pytest.warns(mc.NoiseWarning, match="running mean of 5 points"):
        assert detect(x, 30).reject


def mixed(n, rng):
    return mixed_noise(n, 3, rng)


def study(n_runs, **options):
    usual = {"true_noise": mixed, "channels": True, "n_surrogates": 19, "rng": 0, "workers": 1}
    return mc.study.rejection_rate(N, 12, n_runs=n_runs, **usual | options)


def test_studies_take_channels():
    found = study(2, signal=X - NOISE, missing=np.arange(3 * N).reshape(N, 3) % 17 == 0)
    assert (found.rate, found.statistic) == (1, "largest-root")
    assert "2 runs of 3 channels by 120 steps" in found.mcssa.summary()
    found = study(
        2, true_noise="white:delta=1", channels=4, n_pcs=2, signal=mc.study.sinusoid(0.2, 1)
    )
    assert (found.rate, found.n_channels) == (1, 4)
    with pytest.raises(mc.InputError, match="give their number"):
        study(2, true_noise="white:delta=1")
    with pytest.raises(mc.InputError, match="give channels=True"):
        study(2, channels=None)


@pytest.mark.slow
def test_the_level_holds_for_sources_of_unlike_memory():
    assert_rate(study(400, alpha=0.2).reject.sum(), 400, 0.2)


@pytest.mark.slow
def test_the_level_holds_for_components_of_many_red_channels():
    found = study(150, true_noise="ar1:phi=0.8,delta=1", channels=60, n_pcs=3, alpha=0.2)
    assert_rate(found.reject.sum(), 150, 0.2)


@pytest.mark.slow
def test_a_weak_travelling_wave_is_found():
    def record(n, rng):
        sources = [
            red_noise(n, phi, rng) * np.sqrt(1 - phi**2) for phi in np.linspace(0.1, 0.92, 4)
        ]
        wave = travelling(n, 0.13, 0.25, np.pi * (np.arange(4) / 2 + 2 * rng.random()))
        return (np.transpose(sources) + wave) @ rng.standard_normal((4, 4))

    options = {"channels": True, "n_surrogates": 99, "n_runs": 60, "rng": 0, "workers": 1}
    found = mc.study.rejection_rate(300, 30, true_noise=record, **options)
    assert_at_least(found.reject.sum(), 60, 0.85)
