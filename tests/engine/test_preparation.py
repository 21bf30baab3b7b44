import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mcssa_framework as mc
from helpers import KNOWN, plain_contributions, red_noise, wave
from mcssa_framework import api

N = 240
T = np.arange(N)


@given(
    seed=st.integers(0, 999),
    degree=st.integers(-1, 3),
    missing=st.floats(0, 0.4),
    period=st.floats(2, 30),
)
def test_preparation_is_regression_then_interpolation(seed, degree, missing, period):
    rng, t = np.random.default_rng(seed), np.arange(60)
    x, observed = rng.normal(size=60), (rng.random(60) >= missing) | (t % 59 == 0)
    period = round(period, 1)
    columns = [(t / 60) ** k for k in range(degree + 1)]
    design = np.column_stack(
        [*columns, np.cos(2 * np.pi * t / period), np.sin(2 * np.pi * t / period)]
    )
    rest = (x - design @ np.linalg.lstsq(design[observed], x[observed], rcond=1e-9)[0])[observed]
    prepared = api.Preparation(observed, degree, [1 / period])(np.where(observed, x, np.nan))
    np.testing.assert_allclose(prepared, np.interp(t, t[observed], rest), atol=1e-8)


@pytest.mark.parametrize("noise", ["ar1", "arma"])
@pytest.mark.parametrize("gaps", [slice(0), slice(100, 150), slice(5, None, 4)])
def test_what_is_removed_leaves_no_trace(noise, gaps):
    x = red_noise(N)
    x[gaps] = np.nan
    known = 0.3 * T - 1e-3 * T**2 + wave(N, 1 / 12, 50, 1) + wave(N, 1 / 2, 9, 1)
    plain, loaded = (
        mc.detect(y, noise=noise, detrend=2, remove_periods=[12, 2], n_surrogates=99, rng=0)
        for y in (x, x + known)
    )
    np.testing.assert_array_equal(plain.p_value, loaded.p_value)


def test_surrogates_go_through_the_same_preparation():
    x, rows = red_noise(N), np.stack([red_noise(N, seed=i) + T for i in range(1, 20)])
    x[50:70] = np.nan
    options = {
        "detrend": "linear",
        "remove_periods": 12,
        "n_surrogates": 19,
        "keep_surrogates": True,
    }
    result = mc.detect(x, 10, noise=mc.noise_from_surrogates(rows), **options)
    prepared = api.Preparation(~np.isnan(x), 1, [1 / 12])(rows)
    expected = plain_contributions(prepared, result.basis.values)
    np.testing.assert_allclose(result.surrogate_contribution, expected, rtol=1e-7)


def test_a_period_in_units_is_removed_and_another_is_still_found():
    x = red_noise(N) + wave(N, 1 / 12, 20) + wave(N, 0.3, 1)
    dated = pd.Series(x, pd.date_range("1990", periods=N, freq="MS"))
    assert mc.detect(dated, rng=0).mcssa.near(1).significant
    result = mc.detect(dated, remove_periods="12 months", rng=0)
    assert not result.mcssa.near(1).significant
    assert result.mcssa.near(3.6).significant


def test_a_known_cycle_is_removed_at_the_true_times():
    times = np.sort(np.random.default_rng(0).uniform(0, 100, 400))
    x = pd.Series(red_noise(400, 0), times)
    plain, loaded = (
        mc.detect(y, resample=1, remove_periods=5, rng=0)
        for y in (x, x + 100 * np.sin(2 * np.pi * times / 5))
    )
    np.testing.assert_array_equal(plain.p_value, loaded.p_value)
    with pytest.warns(mc.LevelWarning, match="evenly spaced"):
        mc.detect(x, resample=1, noise="arma", n_surrogates=19)


def test_missing_ends_are_trimmed():
    x = red_noise(N)
    padded = mc.detect(np.concatenate([[np.nan] * 7, x, [np.nan]]), rng=0)
    assert padded.identical(mc.detect(x, rng=0))


@pytest.mark.parametrize(
    ("x", "options", "message", "remedy"),
    [
        (
            red_noise(N) + 0.05 * T + wave(N, 1 / 12, 30),
            {},
            "trend.*detrend='linear'",
            {"detrend": "linear"},
        ),
        (red_noise(N) + 1e-3 * T**2, {"detrend": "linear"}, "trend.*detrend=2", {"detrend": 2}),
        (red_noise(N) + 9, {"detrend": None, "noise": KNOWN}, "mean.*detrend='constant'", {}),
    ],
)
def test_a_trend_left_in_warns_and_its_remedy_works(x, options, message, remedy):
    with pytest.warns(mc.NoiseWarning, match=message):
        mc.detect(x, n_surrogates=19, **options)
    with warnings.catch_warnings(action="error"):
        mc.detect(x, n_surrogates=19, **remedy)


def test_phi_near_one_warns():
    with pytest.warns(mc.NoiseWarning, match="near 1.*differences"):
        mc.detect(np.cumsum(red_noise(1000, 0)), 20, detrend="linear", n_surrogates=19)


def test_a_strong_cycle_with_gaps_warns_and_its_remedy_works():
    x = red_noise(N) + wave(N, 1 / 12, 10)
    x[1:-1][np.random.default_rng(0).random(N - 2) < 0.2] = np.nan
    with pytest.warns(mc.LevelWarning, match=r"gaps spread.*remove_periods=\[1[12]"):
        mc.detect(x, n_surrogates=19)
    with warnings.catch_warnings(action="error"):
        mc.detect(x, n_surrogates=19, remove_periods=12)
