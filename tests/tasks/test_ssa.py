"""decompose, reconstruct, esprit and wcorr, as a user meets them."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg

import mcssa_framework as mc

T = np.arange(119)
CYCLE = 2 * np.sin(2 * np.pi * T / 12)
NOISE = np.random.default_rng(0).standard_normal(119)


@pytest.fixture(scope="module")
def d():
    return mc.decompose(5 + CYCLE + 0.3 * NOISE, 24)


@given(st.integers(3, 60), st.sampled_from(["basic", "toeplitz"]), st.data())
def test_all_components_add_up_to_the_series(n, kind, data):
    window = data.draw(st.integers(2, n - 1))
    d = mc.decompose(NOISE[:n], window, kind=kind)
    assert d.sizes["component"] == (window if kind == "toeplitz" else min(window, n - window + 1))
    assert (np.diff(d.sigma) <= 0).all()
    assert float(d.share.sum()) == pytest.approx(1)
    assert_allclose(mc.reconstruct(d).sum("group"), NOISE[:n], atol=1e-12)


def test_separable_parts_come_back_exactly():
    d = mc.decompose(5 + CYCLE)
    assert d.attrs["window"] == 60
    assert_allclose(d.sigma[:3], [300, 60, 60])
    parts = mc.reconstruct(d, {"level": 0, "cycle": [1, 2]})
    assert_allclose(parts.sel(group="level"), 5)
    assert_allclose(parts.sel(group="cycle"), CYCLE, atol=1e-12)
    assert parts.components.values.tolist() == ["0", "1-2"]
    assert_allclose(mc.wcorr(d, [[0], [1, 2]]), np.eye(2), atol=1e-12)


def test_toeplitz_vectors_diagonalise_the_lag_covariances():
    u = mc.decompose(NOISE, 10, kind="toeplitz").U.values
    covariances = linalg.toeplitz([np.mean(NOISE[k:] * NOISE[: 119 - k]) for k in range(10)])
    rotated = u.T @ covariances @ u
    assert_allclose(rotated, np.diag(rotated.diagonal()), atol=1e-12)


def test_wcorr_is_the_cosine_between_trajectory_matrices(d):
    groups = [[0, 3], [1], [2], [4, 5]]
    flat = np.array([linalg.hankel(y[:24], y[23:]).ravel() for y in mc.reconstruct(d, groups).data])
    flat /= np.linalg.norm(flat, axis=1, keepdims=True)
    assert_allclose(mc.wcorr(d, groups), flat @ flat.T, atol=1e-12)


@pytest.mark.parametrize("kind", ["basic", "toeplitz"])
def test_a_zero_series_gives_zeros(kind):
    d = mc.decompose(np.zeros(2000), 900, kind, 2)
    assert not d.sigma.any()
    assert not mc.reconstruct(d).any()
    assert_array_equal(mc.wcorr(d), np.eye(2))


@pytest.mark.parametrize("solver", ["ls", "tls"])
def test_esprit_finds_exact_roots_in_time_units(solver):
    x = 1.01**T + 0.98**T * CYCLE + (-0.9) ** T
    roots = mc.esprit(mc.decompose(x, 40, dt=0.5), range(4), solver=solver)
    assert_allclose(roots.modulus, [1.01, 0.98, 0.98, 0.9])
    assert_allclose(roots.frequency, [0, 1 / 6, -1 / 6, 1])
    assert_allclose(roots.period, [np.inf, 6, -6, 1])


def test_total_least_squares_follows_its_definition(d):
    u = d.U.values[:, 3:6]
    v = linalg.svd(np.hstack([u[:-1], u[1:]]))[2].T
    expected = np.sort(np.abs(linalg.eigvals(-v[:3, 3:] @ linalg.inv(v[3:, 3:]))))[::-1]
    assert_allclose(mc.esprit(d, [3, 4, 5], solver="tls").modulus, expected)
    assert not np.allclose(mc.esprit(d, [3, 4, 5]).modulus, expected)


def test_esprit_warns_of_empty_components():
    with pytest.warns(mc.MCSSAWarning, match="Component 2 holds only rounding"):
        mc.esprit(mc.decompose(CYCLE, 24), [0, 1, 2])


MONTHS = pd.date_range("1990-01-01", periods=119, freq="MS")


@pytest.mark.parametrize(
    ("time", "period", "unit"),
    [
        (MONTHS, 1, "years"),
        (pd.date_range("1990-01-01", periods=119, freq="6h"), 3, "days"),
        (xr.date_range("1990-01-01", periods=119, freq="MS", calendar="360_day"), 1, "years"),
        (("time", 0.25 * T, {"units": "s"}), 3, None),
    ],
)
def test_labels_survive_netcdf(time, period, unit, tmp_path):
    attrs = {"units": "K", "checked": True}
    x = xr.DataArray(CYCLE, dims="time", coords={"time": time}, name="sst", attrs=attrs)

    def reloaded(result):
        result.to_netcdf(tmp_path / "saved.nc")
        load = xr.load_dataset if isinstance(result, xr.Dataset) else xr.load_dataarray
        back = load(tmp_path / "saved.nc")
        xr.testing.assert_equal(back, result)
        return back

    d = reloaded(mc.decompose(x, 24))
    parts = reloaded(mc.reconstruct(d, {"cycle": [0, 1]}))
    assert parts.attrs["units"] == "K"
    xr.testing.assert_allclose(
        parts.isel(group=0, drop=True).drop_vars("components", errors="ignore"), x
    )
    roots = reloaded(mc.esprit(d, [0, 1]))
    assert_allclose(roots.period, [period, -period])
    assert roots.period.attrs["units"] in ([unit] if unit else ["s", "seconds"])
    assert "sst" in reloaded(mc.wcorr(d, [0, 1])).mcssa.summary()
    assert parts.mcssa.plot().get_ylabel() == "sst (K)"


@pytest.mark.parametrize("index", [MONTHS.to_period(), MONTHS.tz_localize("UTC")])
def test_periods_and_zones_become_storable_dates(index, tmp_path):
    mc.decompose(pd.Series(CYCLE, index), 24).to_netcdf(tmp_path / "d.nc")
    assert_array_equal(xr.load_dataset(tmp_path / "d.nc").time, MONTHS)


def test_groups_name_components_not_positions(d):
    subset = d.sel(component=[2, 1]).transpose()
    xr.testing.assert_allclose(mc.reconstruct(subset, [[1, 2]]), mc.reconstruct(d, [[1, 2]]))
    assert_array_equal(mc.reconstruct(d, np.array([1, 2])), mc.reconstruct(d, [[1], [2]]))


def test_the_input_is_not_shared():
    x = CYCLE.copy()
    d = mc.decompose(x, 24)
    x[:] = 0
    assert_array_equal(d.series, CYCLE)


def test_a_long_series_never_forms_its_matrix():
    cycle = np.sin(np.arange(40_000) / 7)
    x = cycle + 0.5 * np.random.default_rng(0).standard_normal(40_000)
    mc.decompose(CYCLE)  # Imports are not to be counted.
    tracemalloc.start()
    try:
        part = mc.reconstruct(mc.decompose(x, 20_000, n_components=2), [[0, 1]])
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 50e6  # The matrix would take 3,200 MB.
    assert np.std(part.values[0] - cycle) < 0.025  # Four times 0.5 sqrt(6 / N).


@pytest.mark.parametrize("kind", ["basic", "toeplitz"])
def test_too_large_a_job_is_refused(kind):
    with pytest.raises(mc.TooLargeError, match="n_components"):
        mc.decompose(np.arange(2e6), 1_000_000, kind=kind)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 1}, "window must be a whole number from 2 to 118"),
        ({"window": 119}, "window must be"),
        ({"window": 12.5}, "window must be"),
        ({"kind": "circulant"}, "`kind`"),
        ({"n_components": 0}, "n_components must be"),
        ({"n_components": True}, "n_components must be"),
        ({"window": 110, "n_components": 11}, "from 1 to 10"),
        ({"x": np.where(T == 50, np.nan, CYCLE)}, "lacks 1 of its 119 values.*Fill"),
        ({"x": pd.Series(CYCLE, MONTHS).drop(MONTHS[7])}, "lacks 1 of"),
    ],
)
def test_bad_decompositions(options, message):
    with pytest.raises(mc.InputError, match=message):
        mc.decompose(**({"x": CYCLE} | options))


@pytest.mark.parametrize("function", [mc.reconstruct, mc.wcorr])
@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ([[24]], "has 0-23"),
        ([[-1]], "count from 0"),
        ([[1, 1]], "repeats"),
        ([[]], "not a group"),
        ([[1.0]], "not a group"),
        ([[True, False]], "not a group"),
        ([[[1, 2]]], "not a group"),
        ("12", "not a group"),
        ([], "empty"),
        ({1: [1]}, "must be text"),
    ],
)
def test_bad_groups(d, function, groups, message):
    with pytest.raises(mc.InputError, match=message):
        function(d, groups)


def test_bad_esprit(d):
    with pytest.raises(mc.InputError, match="`solver`"):
        mc.esprit(d, [1, 2], solver="svd")
    with pytest.raises(mc.InputError, match="fewer `components` than the window"):
        mc.esprit(d, range(24))


def test_damaged_decompositions_are_refused(d):
    cut = d.isel(time=slice(50))
    later = d.assign_attrs(format_version=99)
    for damaged in (CYCLE, cut, later, d.drop_vars("V"), d.isel(lag=slice(None, None, -1))):
        with pytest.raises(mc.InputError, match="`decomposition`"):
            mc.reconstruct(damaged, [0])
