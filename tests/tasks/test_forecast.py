"""Forecasts against exact continuations and plain definitions; intervals against theory."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mcssa_framework as mc
from helpers import red_noise, wave

pytestmark = pytest.mark.filterwarnings("error::mcssa_framework.MCSSAWarning")

T = np.arange(150)
METHODS = ["recurrent", "vector"]
NOISY = 2 * wave(150, 0.09) + 0.3 * red_noise(150, 0)


@given(
    st.integers(8, 60),
    st.floats(0.05, 0.45),
    st.sampled_from(METHODS),
    st.sampled_from(["column", "row"]),
    st.sampled_from([(None, "basic"), (True, "basic"), (True, "space-time")]),
)
def test_a_signal_of_finite_rank_goes_on_exactly(window, frequency, method, direction, how):
    t, (channels, kind) = T[:, None], how
    x = [1, -2] + 0.01 * t + 0.99**t * np.sin(2 * np.pi * frequency * t + [0, 1])
    x = x if channels else x[:, 0]
    d = mc.decompose(x[:100], window, kind, channels=channels)
    f = mc.forecast(d, range(4), 50, method=method, direction=direction)
    assert_allclose(f.forecast, x[100:], atol=1e-6)
    assert_allclose(f.fitted, x[:100], atol=1e-9)
    assert_array_equal(f.time, T[100:])
    assert "lower" not in f


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("direction", ["column", "row"])
def test_channels_that_end_early_are_continued_to_the_same_times(method, direction):
    x = np.sin(T[:, None] / 2 + np.arange(4))
    x[:, 3] = np.nan
    known = x[:100].copy()
    known[85:, 0] = known[:7, 1] = np.nan
    d = mc.decompose(known, 30, channels=True)
    f = mc.forecast(d, [0, 1], 10, method=method, direction=direction)
    assert_allclose(f.forecast, x[100:110], atol=1e-9)


@pytest.mark.parametrize("kind", ["basic", "toeplitz"])
def test_both_methods_follow_their_definitions(kind):
    d, group = mc.decompose(NOISY, 20, kind), [0, 1, 4]
    u = d.U.values[:, group]
    coefficients = u[:-1] @ u[-1] / (1 - u[-1] @ u[-1])
    values = list(mc.reconstruct(d, [group]).values[0])
    columns = list((d.sigma * d.V).T.values[:, group] @ u.T)
    for _ in range(12 + 19):
        values.append(coefficients @ values[-19:])
        columns.append(u @ np.linalg.lstsq(u[:-1], columns[-1][1:])[0])
    flipped = np.array(columns)[:, ::-1]
    averages = [flipped.diagonal(19 - t).mean() for t in range(150, 162)]
    recurrent = mc.forecast(d, group, 12)
    assert_allclose(recurrent.recurrence.sel(lag=np.arange(19, 0, -1)), coefficients)
    assert_allclose(recurrent.forecast, values[150:162])
    assert_allclose(mc.forecast(d, group, 12, method="vector").forecast, averages)


def test_rows_are_the_columns_of_the_transposed_matrix():
    by_rows = mc.forecast(mc.decompose(NOISY, 20), [0, 1], 5, direction="row").forecast
    assert_allclose(by_rows, mc.forecast(mc.decompose(NOISY, 131), [0, 1], 5).forecast)
    assert not np.allclose(by_rows, mc.forecast(mc.decompose(NOISY, 20), [0, 1], 5).forecast)


@pytest.mark.parametrize("method", METHODS)
def test_a_rotation_within_the_group_changes_nothing(method):
    d = mc.decompose(np.c_[NOISY, 2 * wave(150, 0.1)], 30, channels=True)
    plain, rotated = (mc.forecast(e, range(4), 9, method=method) for e in (d, mc.varimax(d, 4)))
    assert_allclose(rotated.forecast, plain.forecast)


@pytest.mark.parametrize(
    "time",
    [
        pd.date_range("1990", periods=60, freq="MS"),
        pd.date_range("1990", periods=60, freq="ME"),
        pd.date_range("1990", periods=60, freq="QS") + pd.Timedelta(days=14, hours=12),
        pd.date_range("2210", periods=60, freq="YS", unit="s"),
        pd.date_range("1990", periods=60, freq="W"),
        pd.date_range("1990", periods=60, freq="10min"),
        pd.timedelta_range(0, periods=60, freq="6h"),
        xr.date_range("1990", periods=60, freq="MS", calendar="noleap"),
        xr.date_range("1990-02", periods=60, freq="D", calendar="360_day"),
        pd.Index(np.arange(1900, 2020, 2), name="year"),
        pd.Index(200 - 0.5 * np.arange(60), name="age (ka)"),
    ],
    ids=lambda time: f"{time[1]}",
)
def test_the_time_axis_goes_on(time, tmp_path):
    known = time[:48].as_unit("ns") if isinstance(time, pd.DatetimeIndex) else time[:48]
    mc.decompose(pd.Series(NOISY[:48], known), 12).to_netcdf(tmp_path / "d.nc")
    f = mc.forecast(xr.load_dataset(tmp_path / "d.nc"), [0, 1], 12)
    assert list(f.indexes["time"]) == list(time[48:])
    f.to_netcdf(tmp_path / "f.nc")
    assert_array_equal(xr.load_dataset(tmp_path / "f.nc", decode_times=False).forecast, f.forecast)


def test_rounded_years_go_on_along_their_grid():
    years = 1950 + (np.arange(60) + 0.5) / 12
    x = pd.Series(NOISY[:48], pd.Index(years[:48].round(2), name="year"))
    assert_allclose(mc.forecast(mc.decompose(x), [0, 1], 12).time, years[48:], atol=1e-3, rtol=0)


def test_growth_is_warned_of_and_overflow_refused():
    d = mc.decompose(1.03**T * wave(150, 0.1), 30)
    assert mc.forecast(d, [0, 1], 5).attrs["largest_modulus"] == pytest.approx(1.03)
    with pytest.warns(mc.MCSSAWarning, match=r"explodes.*modulus 1\.03"):
        mc.forecast(d, [0, 1], 60)
    with pytest.raises(mc.InputError, match="overflows"):
        mc.forecast(mc.decompose(2.0 ** T[:20]), [0], 1100)
    mc.forecast(mc.decompose(T + NOISY, 60), range(4), 150)  # A steady trend is no explosion.


def test_groups_without_a_recurrence_are_refused():
    for d, group in ((mc.decompose(NOISY, 5), range(5)), (mc.decompose(T == 149, 10), [0])):
        for method in METHODS:
            with pytest.raises(mc.InputError, match="no recurrence"):
                mc.forecast(d, group, 3, method=method)
    with pytest.warns(mc.MCSSAWarning, match="Component 2 holds only rounding"):
        mc.forecast(mc.decompose(wave(150, 0.1), 40), range(3), 1)


@pytest.fixture(scope="module")
def long():
    """The signal is known so well that an interval is nearly that of the noise alone."""
    return mc.decompose(5 * wave(600, 0.09) + red_noise(600, 0), 200, n_components=2)


def test_the_width_is_that_of_the_noise(long):
    for confidence in (0.5, 0.9):
        f = mc.forecast(long, [0, 1], 20, confidence=confidence, n_surrogates=199, rng=0)
        size = float((f.series - f.fitted).std())
        half = float((f.upper - f.lower).mean()) / 2
        # The mean of 20 ranges of 199 draws has a standard error of 2%.
        assert half == pytest.approx(size * stats.norm.ppf((1 + confidence) / 2), rel=0.07)
        assert ((f.lower < f.forecast) & (f.forecast < f.upper)).all()


def test_any_noise_model_serves_and_keeps_its_stated_size(long):
    class Skewed:
        def fit_to(self, x, context, rng):
            return SimpleNamespace(
                parameters={"size": 3.0},
                sample=lambda count, rng: 3 * (rng.exponential(size=(count, context.n)) - 1),
            )

    f = mc.forecast(long, [0, 1], 20, confidence=0.8, noise=Skewed(), n_surrogates=199, rng=0)
    margins = [float((f[end] - f.forecast).mean()) for end in ("lower", "upper")]
    # The upper has a standard error of 0.14.
    assert_allclose(margins, 3 * (stats.expon.ppf([0.1, 0.9]) - 1), atol=0.45)
    assert (f.attrs["noise"], float(f.noise_size)) == ("Skewed", 3)


@pytest.mark.slow
@pytest.mark.parametrize("noise", mc.list_plugins().query("kind == 'noise'").name)
def test_every_shipped_noise_model_serves(noise):
    d = mc.decompose(NOISY, 50)
    f = mc.forecast(d, [0, 1], 20, confidence=0.8, noise=noise, n_surrogates=99, rng=0)
    # The size of 150 values of noise has a standard error of 6%.
    assert float((f.upper - f.lower).mean()) == pytest.approx(2 * 1.28 * 0.3, rel=0.2)


def test_the_seed_repeats_the_intervals():
    d = mc.decompose(NOISY[:40], 12, "toeplitz")

    def run(**options):
        return mc.forecast(d, [0, 1], 90, confidence=0.9, **({"n_surrogates": 19} | options))

    first = run()
    seed = int(first.attrs["seed"])
    xr.testing.assert_identical(run(rng=seed), first)
    for other in (run(rng=seed + 1), run(rng=seed, n_surrogates=20), run(rng=seed, noise="white")):
        assert not np.allclose(other.upper, first.upper)


def test_each_channel_has_its_own_noise():
    x = np.c_[NOISY, 2 * wave(150, 0.09, phase=1) + red_noise(150, 0.7, 1), np.zeros(150)]
    x[:10, 0] = x[140:, 1] = np.nan
    f = mc.forecast(mc.decompose(x, 50, channels=True), [0, 1], 9, confidence=0.9, rng=0)
    widths = (f.upper - f.lower).mean("time").values / (2 * 1.645)
    assert_allclose(widths, (f.series - f.fitted).std("past"), rtol=0.2, atol=1e-12)
    assert_allclose(f.noise_phi, [0, 0.7, np.nan], atol=0.25)  # Three standard errors.


def test_the_noise_gets_back_the_memory_that_a_trend_took():
    ours, plain = [], []
    for seed in range(12):
        d = mc.decompose(5 + 0.3 * T + red_noise(150, 0.7, seed), 20, n_components=2)
        f = mc.forecast(d, [0, 1], 1, confidence=0.9, noise="ar1:fit=ml", n_surrogates=19, rng=seed)
        ours.append(float(f.noise_phi))
        plain.append((f.series - f.fitted).to_series().autocorr())
    gain = np.subtract(ours, plain)
    assert gain.mean() > 3 * stats.sem(gain)
    assert abs(np.mean(ours) - 0.7) < abs(np.mean(plain) - 0.7)


def test_intervals_warn_of_a_signal_left_in_the_residual():
    with pytest.warns(mc.MCSSAWarning) as caught:
        mc.forecast(mc.decompose(5 + NOISY, 30), [1, 2], 3, confidence=0.9, n_surrogates=19, rng=0)
    assert "stronger component 0" in str(caught[0].message)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"steps": 0}, "steps must be"),
        ({"method": "vectors"}, "Did you mean 'vector'"),
        ({"direction": "up"}, "direction cannot be"),
        ({"group": [0, 30]}, "has 0-19"),
        ({"confidence": 90}, "give 0.9"),
        ({"confidence": 0.99, "n_surrogates": 99}, "from 199 up"),
        ({"noise": "white"}, "Give `confidence` too"),
        ({"confidence": 0.9, "noise": "pink"}, "pink"),
        ({"decomposition": mc.decompose(1e200 * NOISY), "confidence": 0.9}, "by a constant"),
        ({"decomposition": NOISY}, "this ndarray is none"),
        ({"decomposition": mc.decompose(NOISY[:7]), "confidence": 0.9}, "need 8 values"),
        ({"decomposition": mc.decompose(NOISY, 149), "confidence": 0.9}, "no residual"),
    ],
)
def test_bad_forecasts(options, message):
    usual = {"decomposition": mc.decompose(NOISY, 20), "group": [0, 1], "steps": 3}
    with pytest.raises(mc.InputError, match=message):
        mc.forecast(**(usual | options))


def test_too_long_a_forecast_is_refused():
    with pytest.raises(mc.TooLargeError):
        mc.forecast(mc.decompose(NOISY, 20), [0, 1], 10**13)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mcssa_framework.MCSSAWarning")
@pytest.mark.parametrize(("phi", "method"), [(0, "recurrent"), (0.8, "recurrent"), (0.8, "vector")])
def test_intervals_cover_as_stated(phi, method):
    held = []
    for seed in range(200):
        x = 4 + wave(160, 0.08, 2, seed) + 0.5 * red_noise(160, phi, seed)
        d = mc.decompose(x[:140], 48, n_components=3)
        f = mc.forecast(d, range(3), 20, method=method, confidence=0.9, n_surrogates=99, rng=seed)
        held.append(np.mean((f.lower.values <= x[140:]) & (x[140:] <= f.upper.values)))
    assert abs(np.mean(held) - 0.9) < 3.3 * stats.sem(held)
