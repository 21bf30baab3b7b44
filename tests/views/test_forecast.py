"""Words, tables and plots of channels, forecasts and filled series."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import mcssa_framework as mc
from mcssa_framework._views import filling, forecast, ssa

NOISE = 0.05 * np.random.default_rng(0).standard_normal((120, 3))
X = xr.DataArray(
    [1, np.nan, 3] * np.sin(2 * np.pi * np.arange(120)[:, None] / 12 + np.arange(3)) + NOISE,
    {"time": pd.date_range("2000", periods=120, freq="MS"), "level": [10, 20, 30]},
    name="wind",
    attrs={"units": "m/s"},
)


@pytest.fixture(scope="module")
def d():
    return mc.decompose(X, 24, "space-time", 4, channels="level")


@pytest.fixture(scope="module")
def f(d):
    return mc.forecast(d, [0, 1], 15, confidence=0.8, n_surrogates=19, rng=3)


def test_channels_in_words_and_tables(d):
    lines = mc.varimax(d, 2).mcssa.summary().splitlines()
    assert lines[0].startswith("Space-time SSA of 2 channels of wind, window 24; components 0-1")
    assert lines[3].endswith("level=30 (90%)")
    rows = ssa.table(d)
    assert_allclose(rows.loc[0, ["sigma", "period"]].tolist(), [d.sigma[0], 1], rtol=0.01)
    parts = mc.reconstruct(d, {"year": [0, 1], "rest": [2, 3]})
    assert "level=30, year (0-1): mean" in parts.mcssa.summary()
    back = ssa.table(parts).set_index(["group", "time", "level"])["reconstruction"]
    assert_array_equal(back, parts.dropna("level").values.ravel())
    assert_array_equal(ssa.table(mc.wcorr(d))["wcorr"], mc.wcorr(d).values.ravel())
    assert list(ssa.table(mc.esprit(d, [0, 1]))) == ["root", "frequency", "period", "modulus"]


def test_plots_of_channels(d):
    ax = d.mcssa.plot(what="vectors", components=[1])
    assert [text.get_text() for text in ax.get_legend().texts] == ["level=10", "level=30"]
    assert np.corrcoef(ax.lines[-1].get_ydata(), d.U[2, :, 1])[0, 1] == pytest.approx(1)
    pc = d.mcssa.plot(what="pcs", components=[0]).lines[-1]
    assert np.corrcoef(pc.get_ydata(), d.pc[:, 0])[0, 1] == pytest.approx(1)
    assert len(d.mcssa.plot(what="pairs").lines) == 3
    parts = mc.reconstruct(d, [[0, 1], [2], [3]])
    assert_allclose(parts.mcssa.plot()[1].lines[2].get_ydata(), parts[2, :, 2])
    assert_allclose(parts.mcssa.plot(panels=True)[2].lines[1].get_ydata(), parts[2, :, 2])
    with pytest.raises(mc.InputError, match="Select one"):
        parts.mcssa.plot(plt.gca())


def test_a_plot_says_when_it_leaves_channels_out():
    axes = mc.fill_gaps(np.tile(NOISE, 3), channels=True).mcssa.plot()
    assert (len(axes), axes[0].figure.get_suptitle()) == (8, "The first 8 of 9 channels")


def test_a_forecast_in_words_and_as_a_table(f):
    text = f.mcssa.summary()
    assert all(part in text for part in ("15 steps", "0.8,", "seed 3", "level=30:", "(m/s)"))
    when, *numbers = text.splitlines()[-1].split()
    rows = forecast.table(f)
    assert list(rows) == ["time", "level", "forecast", "lower", "upper"]
    assert (len(rows), when) == (30, "2011-03-01")
    assert_allclose(list(map(float, numbers)), rows.iloc[-1, 2:].tolist(), rtol=1e-3)
    assert "2010-01-01" in f.isel(time=0, level=0).mcssa.summary()


def test_the_plot_of_a_forecast(f):
    assert len(f.mcssa.plot()) == 2
    one = f.sel(level=30)
    ax = one.mcssa.plot(plt.subplots()[1], history=7)
    for line, values in zip(
        ax.lines, (one.series[-7:], one.fitted[-7:], one.forecast), strict=True
    ):
        assert_array_equal(line.get_ydata(), values)
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert (band.min(), band.max(), ax.get_ylabel()) == (
        one.lower.min(),
        one.upper.max(),
        "wind (m/s)",
    )


def test_a_filled_series():
    x = X.sel(level=30).where((X.time.dt.year != 2004) | (X.time.dt.month > 8))
    filled = mc.fill_gaps(x, 24)
    text = " ".join(filled.mcssa.summary().split())
    assert "Filled 8 of the 120 values of wind" in text
    assert f"error of {filled.attrs['cv_error']:.3g} m/s" in text
    observed, added = filled.mcssa.plot().lines
    assert_array_equal(observed.get_ydata(), x)
    assert_array_equal(added.get_ydata()[added.get_markevery()], filled[48:56])
    assert list(filling.table(filled)) == ["time", "wind_ssa_filled", "filled"]
    assert "no gaps" in mc.fill_gaps(X[:, 0]).mcssa.summary()
    with pytest.raises(mc.InputError, match="lost its coordinate"):
        filled.drop_vars("ssa_filled").mcssa.summary()
