"""SSA of several channels, varimax and automatic groups, against their plain definitions."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg
from scipy.stats import special_ortho_group

import mcssa_framework as mc
from mcssa_framework._numerics import trajectory

T = np.arange(119)
NOISE = np.random.default_rng(0).standard_normal((119, 4))
WAVE = np.arange(1, 5) * np.sin(2 * np.pi * T[:, None] / 12 + np.arange(4))


def hankels(x, window):
    columns = [column[~np.isnan(column)] for column in x.T]
    return [linalg.hankel(y[:window], y[window - 1 :]) for y in columns]


@given(st.integers(8, 30), st.integers(1, 4), st.data())
def test_channels_stand_side_by_side_whatever_their_ends(n, count, data):
    x = NOISE[:n, :count].copy()
    for column in x.T[1:]:
        column[: data.draw(st.integers(0, 2))] = np.nan
        column[n - data.draw(st.integers(0, 2)) :] = np.nan
    window = data.draw(st.integers(2, n - 5))
    d = mc.decompose(x, window, channels=True)
    matrix = np.hstack(hankels(x, window))
    v = d.V.values.reshape(-1, d.sizes["component"])
    assert_allclose(d.sigma, linalg.svdvals(matrix), atol=1e-12)
    assert_allclose(d.U.values * d.sigma.values @ v[~np.isnan(v[:, 0])].T, matrix, atol=1e-12)
    assert float(d.share.sum()) == pytest.approx(1)
    assert_allclose(mc.reconstruct(d).sum("group", skipna=False), x, atol=1e-12)


def test_space_time_eofs_diagonalise_the_grand_covariance_matrix():
    x = WAVE + NOISE
    d = mc.decompose(x, 10, "space-time", channels=True)
    matrix, eofs = np.vstack(hankels(x, 10)), d.U.values.reshape(40, 40)
    assert d.U.dims == ("channel", "lag", "component")
    assert_allclose(eofs.T @ matrix @ matrix.T @ eofs, np.diag(d.sigma**2), atol=1e-9)
    assert_allclose(d.pc, matrix.T @ eofs, atol=1e-10)
    assert_allclose(mc.reconstruct(d).sum("group"), x, atol=1e-12)


@pytest.mark.parametrize("kind", ["basic", "space-time"])
def test_a_travelling_wave_is_one_pair(kind):
    d = mc.decompose(0.99 ** T[:, None] * WAVE, 30, kind, channels=True, dt=0.5)
    assert_allclose(mc.reconstruct(d, [[0, 1]])[0], d.series, atol=1e-12)
    roots = mc.esprit(d, [0, 1])
    assert_allclose([roots.period, roots.modulus], [[6, -6], [0.99, 0.99]])


def test_wcorr_is_the_cosine_between_stacked_matrices():
    x = np.where((T[:, None] < 20) & (np.arange(4) == 1), np.nan, WAVE + NOISE)
    d, groups = mc.decompose(x, channels=True), [[0, 3], [1], [2], [4, 5]]
    assert d.attrs["window"] == 50
    flat = np.array([np.hstack(hankels(y, 50)).ravel() for y in mc.reconstruct(d, groups).values])
    flat /= np.linalg.norm(flat, axis=1, keepdims=True)
    assert_allclose(mc.wcorr(d, groups), flat @ flat.T, atol=1e-12)


def test_the_truncated_route_agrees_with_the_dense_one(monkeypatch):
    x = np.where((T[:, None] > 100) & (np.arange(4) == 2), np.nan, 1e-30 * (WAVE + NOISE))
    dense = mc.decompose(x, 50, n_components=4, channels=True)
    monkeypatch.setattr(trajectory, "truncation_pays", lambda *_: True)
    xr.testing.assert_allclose(mc.decompose(x, 50, n_components=4, channels=True), dense, atol=1e-9)


def test_long_channels_never_form_their_matrix():
    x = np.sin(np.arange(20_000)[:, None] / 7 + np.arange(3))
    tracemalloc.start()
    try:
        part = mc.reconstruct(mc.decompose(x, n_components=2, channels=True), [[0, 1]])
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 50e6  # The matrix would take 2,400 MB.
    assert_allclose(part[0], x, atol=1e-9)
    with pytest.raises(mc.TooLargeError, match="n_components"):
        mc.decompose(np.ones((400_000, 2)), channels=True)


@pytest.mark.parametrize("kind", ["basic", "space-time"])
def test_a_field_with_land_survives_netcdf(kind, tmp_path):
    values = np.where(np.arange(4) == 1, np.nan, WAVE).reshape(119, 2, 2)
    coords = {"time": pd.date_range("2000", periods=119, freq="MS"), "lat": [0, 5], "lon": [1, 2]}
    x = xr.DataArray(values, coords, name="sst", attrs={"units": "K"})
    mc.decompose(x.T, 24, kind, 3, channels=["lat", "lon"]).to_netcdf(tmp_path / "d.nc")
    d = xr.load_dataset(tmp_path / "d.nc").transpose()
    part = mc.reconstruct(d, [[0, 1]]).isel(group=0, drop=True)
    xr.testing.assert_allclose(part.drop_vars("components", errors="ignore").transpose(*x.dims), x)
    assert part.attrs["units"] == "K"
    assert_allclose(mc.esprit(d, [0, 1]).period, [1, -1])
    with pytest.raises(mc.InputError, match="cut along"):
        mc.reconstruct(d.sel(lat=[5]))


def test_unlike_units_are_pointed_out_and_the_remedy_works(recwarn):
    units = {"a": "K", "b": "hPa"}
    x = xr.Dataset({k: ("time", NOISE[:, i], {"units": units[k]}) for i, k in enumerate(units)})
    mc.decompose((x / x.std()).drop_attrs(), 10, channels=True)
    assert not recwarn
    with pytest.warns(mc.MCSSAWarning, match=r"different units \(K, hPa\)"):
        d = mc.decompose(x, 10, channels=True)
    assert mc.reconstruct(d, [0]).mcssa.summary().endswith("hPa")


def test_duplicate_and_constant_channels_only_lower_the_rank():
    d = mc.decompose(np.c_[WAVE[:, 0], WAVE[:, 0], np.ones(119)], 24, channels=True)
    assert_allclose(mc.reconstruct(d, [range(3)])[0], d.series, atol=1e-12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"channels": None}, "channels=True"),
        ({"kind": "toeplitz"}, "for one series"),
        ({"x": np.where(NOISE > 2.5, np.nan, NOISE)}, "Channel .* lacks.*fill_gaps"),
        ({"x": np.c_[T, np.where(T < 9, np.nan, T)], "kind": "space-time"}, "only 110 of the 119"),
        ({"x": np.c_[T, np.where(T < 9, np.nan, T)], "window": 110}, "shortest channel"),
        ({"window": 117, "n_components": 13}, "from 1 to 12"),
        ({"x": xr.DataArray(NOISE, dims=("time", "component"))}, "Rename it"),
    ],
)
def test_bad_channels(options, message):
    with pytest.raises(mc.InputError, match=message):
        mc.decompose(**({"x": NOISE, "channels": True} | options))


OSCILLATORS = np.sin(2 * np.pi * np.arange(300)[:, None] / [9, 9.5, 10, 10.5]) + 0.1 * (
    np.random.default_rng(1).standard_normal((300, 4))
)


def criterion(loadings):
    held = (loadings**2).sum(axis=1)
    return np.sum(held**2) - np.sum(held.sum(axis=0) ** 2) / len(held)


@pytest.mark.parametrize(("kind", "window"), [("space-time", 30), ("basic", 270)])
def test_varimax_separates_uncoupled_oscillators(kind, window):
    d = mc.decompose(OSCILLATORS, window, kind, 12, channels=True)
    rotated, name = mc.varimax(d, 8), "U" if kind == "space-time" else "V"
    before, after = ((each[name].values[..., :8] ** 2).sum(axis=1) for each in (d, rotated))
    assert before.max(axis=0).min() < 0.6
    assert after.max(axis=0).min() > 0.98
    for channel, period in enumerate([9, 9.5, 10, 10.5]):
        pair = np.flatnonzero(after.argmax(axis=0) == channel)
        assert float(mc.esprit(rotated, pair).period[0]) == pytest.approx(period, abs=0.02)
    xr.testing.assert_allclose(*(mc.reconstruct(each, [range(8), 9]) for each in (d, rotated)))


def test_varimax_follows_its_definition():
    d = mc.decompose(OSCILLATORS + np.tile(NOISE[:100], (3, 1)), 12, "space-time", 6, channels=True)
    rotated = mc.varimax(d, 5)
    e, sigma = d.U.values[..., :5], d.sigma.values[:5]
    turn = np.einsum("dlj,dlk->jk", e, rotated.U.values[..., :5])
    assert_allclose(turn.T @ turn, np.eye(5), atol=1e-12)
    assert_allclose(rotated.sigma[:5] ** 2, np.diag(turn.T * sigma**2 @ turn))
    assert_allclose(rotated.pc[:, :5], d.pc.values[:, :5] @ turn, atol=1e-10)
    assert (np.diff(rotated.sigma) <= 0).all()
    rng = np.random.default_rng(0)
    nudges = [turn @ linalg.expm(1e-3 * (a - a.T)) for a in rng.standard_normal((50, 5, 5))]
    rivals = [*nudges, *special_ortho_group.rvs(5, 200, rng)]
    assert criterion(e * sigma @ turn) > max(criterion(e * sigma @ other) for other in rivals)


def test_bad_varimax():
    d = mc.decompose(NOISE, 10, channels=True)
    for bad, count, message in [
        (mc.decompose(T), 2, "one series"),
        (d, 11, "from 2 to 10"),
        (mc.varimax(d, 2), 2, "rotated already"),
    ]:
        with pytest.raises(mc.InputError, match=message):
            mc.varimax(bad, count)


@pytest.fixture(scope="module")
def monthly():
    x = 5 + 3 * np.sin(2 * np.pi * T / 30) + np.sin(2 * np.pi * T / 3) + 0.1 * NOISE[:, 0]
    return mc.decompose(pd.Series(x, pd.date_range("2000", periods=119, freq="MS")), 60)


@pytest.mark.parametrize("components", [None, range(5)])
def test_wcorr_finds_the_planted_groups(monthly, components):
    groups = mc.group(monthly, components=components)
    assert list(groups.items())[:3] == [("0", [0]), ("1-2", [1, 2]), ("3-4", [3, 4])]
    assert sorted(np.concatenate(list(groups.values()))) == list(components or range(50))
    assert mc.reconstruct(monthly, groups).sizes["group"] == len(groups)


def test_the_number_of_groups_can_be_given(monthly):
    for count in (1, 2, 7):
        assert len(mc.group(monthly, components=range(7), n_groups=count)) == count
    assert mc.group(monthly, components=[3]) == {"3": [3]}


def test_bands_are_in_the_units_of_the_series(monthly):
    def by(**options):
        return mc.group(monthly, "frequency", components=range(5), **options)

    assert by() == {"0-3": [0, 1, 2], "3-6": [3, 4]}
    assert by(bands=6) == {"0-1": [0, 1, 2], "4-5": [3, 4]}
    named = {"trend": (0, 0.2), "slow": "2-4 years", "fast": "2-4 months"}
    assert by(bands=named) == {"trend": [0], "slow": [1, 2], "fast": [3, 4]}
    assert by(bands="2-4 years", threshold=0.5) == {"2-4 years": [1, 2], "rest": [0, 3, 4]}
    assert by(bands=[(3, 5)], threshold=0.5) == {"3-5": [3, 4], "rest": [0, 1, 2]}


def test_a_band_holds_its_lower_edge_and_the_last_the_nyquist_frequency():
    t = np.arange(120)
    x = np.c_[3 * (-1.0) ** t, np.sin(np.pi * t / 2)]
    d = mc.decompose(x, 24, n_components=3, channels=True)
    assert mc.group(d, "frequency", threshold=0.9) == {"0.25-0.5": [0, 1, 2]}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "wcor"}, "Did you mean 'wcorr'"),
        ({"bands": 3}, "need method='frequency'"),
        ({"n_groups": 51}, "from 1 to 50"),
        ({"components": [60]}, "has 0-59"),
        ({"method": "frequency", "n_groups": 2}, "give `bands`"),
        ({"method": "frequency", "threshold": 80}, "share from 0 to 1"),
        ({"method": "frequency", "bands": [(7, 9)]}, "run from 0 to 6"),
        ({"method": "frequency", "bands": {"rest": (0, 1)}}, "other than 'rest'"),
        ({"method": "frequency", "bands": [0.1, 0.2, 0.3]}, "two frequencies"),
    ],
)
def test_bad_grouping(monthly, options, message):
    with pytest.raises(mc.InputError, match=message):
        mc.group(monthly, **options)
