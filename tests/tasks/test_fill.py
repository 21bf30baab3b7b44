"""Iterative gap filling, against the plain iteration and against the true signal."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mcssa_framework as mc
from helpers import red_noise, wave
from mcssa_framework._numerics.filling import trial_gaps

pytestmark = pytest.mark.filterwarnings("error::mcssa_framework.MCSSAWarning")

SIGNAL = 5 + 2 * wave(200, 1 / 16) + wave(200, 1 / 7)
GAPS = np.isin(np.arange(200), np.r_[40:53, 120:133, 170])
X = np.where(GAPS, np.nan, SIGNAL + 0.3 * red_noise(200, 0))


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.fixture(scope="module")
def filled():
    return mc.fill_gaps(X)


@settings(max_examples=15)
@given(st.integers(20, 100), st.sets(st.integers(0, 199), min_size=1, max_size=30))
def test_a_signal_of_finite_rank_comes_back(window, missing):
    gaps = np.isin(np.arange(200), list(missing))
    found = mc.fill_gaps(np.where(gaps, np.nan, SIGNAL), window, 5, tolerance=1e-9)
    assert_array_equal(found[~gaps], SIGNAL[~gaps])
    assert_array_equal(found.ssa_filled, gaps)
    assert_allclose(found, SIGNAL, atol=1e-5)


@pytest.mark.parametrize("kind", ["basic", "space-time"])
def test_channels_follow_the_plain_iteration(kind):
    x = np.c_[X, 1e3 * np.roll(X, 30)][:150]
    x[:6, 1] = np.nan
    size, gaps = np.nanstd(x, axis=0), np.isnan(x)
    plain = np.where(gaps, np.nanmean(x, axis=0), x) / size
    for _ in range(50):
        d = mc.decompose(plain, 30, kind, 5, channels=True)
        plain[gaps] = mc.reconstruct(d, [range(5)]).values[0][gaps]
    assert_allclose(mc.fill_gaps(x, 30, 5, channels=True, kind=kind), plain * size, rtol=1e-5)


def test_cross_validation_finds_the_rank_and_the_error(filled):
    assert filled.attrs["n_components"] == 5
    assert (filled.attrs["converged"], filled.attrs["n_filled"]) == (1, 27)
    # A hidden value holds noise of 0.3. About 100 are hidden, for a standard error of 7%.
    assert filled.attrs["cv_error"] == pytest.approx(0.3, rel=0.25)
    linear = pd.Series(X).interpolate().to_numpy()
    assert rms((filled - SIGNAL)[GAPS]) < rms((linear - SIGNAL)[GAPS]) / 2
    again = mc.fill_gaps(X, filled.attrs["window"], 5)
    assert_allclose(again, filled, atol=1e-4)
    assert "cv_error" not in again.attrs
    assert mc.fill_gaps(X, 33).attrs["window"] == 33
    assert mc.fill_gaps(X, n_components=5).attrs["window"] == 100


@pytest.mark.parametrize(("offset", "scale"), [(0, 1e-100), (1e7, 1), (30 * np.arange(200), 1)])
def test_neither_units_nor_a_large_mean_or_trend_hide_the_cycles(offset, scale):
    found = mc.fill_gaps(scale * X + offset, 60)
    assert rms(((found - offset) / scale - SIGNAL)[GAPS]) < 0.3


def test_a_channel_draws_on_its_neighbour():
    common = red_noise(150, 0.5)
    x = np.c_[common, 2 * common + 0.1 * red_noise(150, 0, 1)]
    x[60:75, 0] = np.nan
    found = mc.fill_gaps(x, 3, channels=True)
    assert found.attrs["kind"] == "space-time"
    assert rms(found[60:75, 0] - common[60:75]) < 0.2 * common.std()


def test_trial_gaps_are_like_the_real_ones():
    gaps = np.zeros((3, 2000), bool)
    gaps[:2, 500:520] = True
    for hidden in trial_gaps(gaps, np.random.default_rng(0)):
        assert not (hidden & gaps).any()
        assert_array_equal(hidden, [hidden[0], hidden[0], np.zeros(2000)])
        lengths = np.diff(np.flatnonzero(np.diff(hidden[0], prepend=False, append=False)))[::2]
        assert np.median(lengths) == 20
        assert 198 <= hidden[0].sum() < 218


def test_it_says_when_it_has_not_converged():
    with pytest.warns(mc.MCSSAWarning, match="not converged: after 2 iterations"):
        stopped = mc.fill_gaps(X, 50, 5, max_iterations=2)
    assert not stopped.attrs["converged"]
    assert "NOT" in stopped.mcssa.summary()
    rough, fine = (mc.fill_gaps(X, 50, 5, tolerance=t).attrs["n_iterations"] for t in (0.01, 1e-9))
    assert rough < fine


def test_labels_absent_rows_and_land(tmp_path):
    months = pd.date_range("2000", periods=200, freq="MS")
    series = mc.fill_gaps(pd.Series(X, months, name="sst").dropna(), 50, 5)
    assert (series.name, list(series.indexes["time"])) == ("sst", list(months))
    assert mc.fill_gaps(X, 50, 5, dt="1 day").attrs["time_unit"] == "days"
    cells = np.array([[X, X * np.nan], [np.roll(X, 9), np.full(200, 2.0)]])
    field = xr.DataArray(cells, {"time": months}, ("y", "x", "time"), attrs={"units": "K"})
    mc.fill_gaps(field, 50, 5, channels=True).to_netcdf(tmp_path / "filled.nc")
    found = xr.load_dataarray(tmp_path / "filled.nc")
    assert (found.dims, found.attrs["units"]) == (field.dims, "K")
    assert found.count("time").values.tolist() == [[200, 0], [200, 200]]
    assert_array_equal(found.where(~found.ssa_filled), field)
    assert mc.decompose(found, 50, n_components=2, channels=True).attrs["n_channels"] == 3


def test_detect_warns_of_a_filled_series_in_any_form(filled):
    options = {"window": 20, "n_surrogates": 19, "noise": "white:delta=2", "rng": 0}
    for x in (
        filled,
        2 * filled[30:].drop_attrs(),
        filled.drop_vars("ssa_filled"),
        filled.to_dataset(name="a"),
    ):
        with pytest.warns(mc.MCSSAWarning) as caught:
            mc.detect(x, **options)
        assert caught[0].category is mc.LevelWarning
        assert "filled by fill_gaps" in str(caught[0].message)
    complete = mc.fill_gaps(SIGNAL)
    assert_array_equal(complete, SIGNAL)
    with warnings.catch_warnings(record=True, action="always") as caught:
        for x in (filled[53:120], filled.where(~filled.ssa_filled), complete):
            assert mc.detect(x, **options).attrs["time_unit"] == "samples"
    assert not any("fill_gaps" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("x", [[1, np.nan, 3, 4, 5], [2, 2, np.nan, 2, 2], [0, 0, 0, 0, np.nan]])
def test_tiny_and_constant_series(x):
    found = mc.fill_gaps(x)
    assert np.nanmin(x) - 1e-9 <= found.min() <= found.max() <= np.nanmax(x) + 1e-9


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 200}, "from 2 to 199"),
        ({"window": 10, "n_components": 10}, "from 1 to 9"),
        ({"tolerance": 0}, "positive number"),
        ({"max_iterations": 0}, "max_iterations must be"),
        ({"kind": "toeplitz"}, "kind cannot be"),
        ({"x": np.r_[X, X * np.nan]}, "at most half"),
        ({"x": np.c_[X, X]}, "channels=True"),
    ],
)
def test_bad_fills(options, message):
    with pytest.raises(mc.InputError, match=message):
        mc.fill_gaps(**({"x": X} | options))


def test_a_window_may_be_a_length_of_time():
    x = np.where(np.arange(60) == 30, np.nan, np.sin(np.arange(60)))
    filled = mc.fill_gaps(x, "2 years", 2, dt="1 month")
    assert filled.attrs["window"] == mc.decompose(filled, "2 years").attrs["window"] == 24
