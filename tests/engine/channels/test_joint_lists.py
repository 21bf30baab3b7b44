"""The oscillations of several channels: `extract`, `analyse`, fields, and their views."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from astropy_iers_data import IERS_B_FILE
from numpy.testing import assert_allclose
from scipy import signal

import mcssa_framework as mc
from helpers import mixed_noise, travelling

N = 240
AMPLITUDES, PHASES = np.array([3.0, 2.0, 1.0]), np.array([0.5, -0.5, -2.0])
WAVE = travelling(N, 1 / 7.3, AMPLITUDES, PHASES)
NOISE = 0.3 * mixed_noise(N, 3, 0)
ERROR = 0.12  # 3.3 standard errors of a coefficient, sqrt(2 S / N), with the spectrum S below 0.16.
MONTHS = pd.date_range("2000", periods=N, freq="MS")


def extracted(x, channels=True, **options):
    options = {"n_surrogates": 19, "cross_check": False, "rng": 0} | options
    return mc.extract(x, mc.detect(x, 24, channels=channels, **options))


def coefficient(found):
    return (found.amplitude * np.exp(1j * found.phase)).values


@pytest.fixture(scope="module")
def levels():
    x = xr.DataArray(5 + WAVE + NOISE, {"time": MONTHS, "level": [50, 30, 10]}, name="u")
    return x.assign_attrs(units="m/s")


@pytest.fixture(scope="module")
def found(levels):
    return extracted(levels, "level", cross_check=True)


@pytest.fixture(scope="module")
def field():
    lat, lon = np.array([0.0, 30, 60, 85]), np.arange(0, 360, 45)
    values = travelling(N, 1 / 7.3, 1, -np.deg2rad(np.tile(lon, 4)))
    values = (values + np.random.default_rng(0).standard_normal((N, 32))).reshape(N, 4, 8)
    values[:, 1, 2:4] = values[10:30, 0, 0] = np.nan
    return xr.DataArray(values, {"time": MONTHS, "lat": lat, "lon": lon}, name="sst")


def test_each_channel_gets_its_amplitude_phase_and_component(found, levels):
    assert found.amplitude.dims == ("oscillation", "level")
    assert found.component.dims == ("oscillation", "time", "level")
    assert found.period_lower[0] < 7.3 / 12 < found.period_upper[0]
    assert found.confirmed[0]
    assert_allclose(coefficient(found)[0], AMPLITUDES * np.exp(1j * PHASES), atol=2 * ERROR)
    assert_allclose(found.component[0], WAVE, atol=2 * ERROR)
    assert_allclose(found.signal + found.residual, levels)
    assert_allclose(found.background, (levels - found.signal).mean("time").expand_dims(time=N))
    assert_allclose(
        found.variance_explained[0], found.component[0].var("time") / levels.var("time"), atol=1e-3
    )
    assert ((found.amplitude_upper - found.amplitude_lower) < 2 * ERROR).all()


def test_composites_are_means_over_eighths_of_the_cycle(found, levels):
    octant = (np.rint(found.cycle_phase[0] * 4 / np.pi) % 8).rename("octant")
    means = (levels - levels.mean("time")).groupby(octant).mean()
    assert_allclose(found.composite[0], means, atol=1e-9)
    assert found.variance_explained[0].idxmax() == 30
    assert found.composite[0].sel(level=30).argmax("octant") == 0


def test_words_tables_and_selections(found):
    assert "level=30" in found.mcssa.summary()
    lead = found.lead.isel(oscillation=0).sel(level=10)
    turn = float(2 * np.pi * lead / found.period[0])
    assert turn == pytest.approx(PHASES[2] - PHASES[1], abs=0.14)
    assert found.mcssa.summary().split("level=10")[-1].split()[2].startswith("-")
    table = found.mcssa.table()
    assert table.level.tolist()[:3] == [50, 30, 10]
    assert_allclose(table.amplitude, found.amplitude.values.ravel())
    assert len(found.mcssa.near("7 months").mcssa.table()) == 3
    one = found.sel(level=30)
    assert "by channel" not in one.mcssa.summary().lower()
    assert mc.forecast(one, None, 3).sizes["time"] == 3
    with pytest.raises(mc.InputError, match="Select a channel"):
        mc.forecast(found, None, 3)


def test_the_figures_show_the_numbers(found):
    left, right = found.mcssa.plot()
    assert_allclose(left.lines[0].get_xdata(), found.amplitude[0, ::-1])
    assert_allclose(right.lines[1].get_xdata(), np.rad2deg(PHASES - PHASES[1])[::-1], atol=8)
    (panel,) = found.mcssa.plot(show="composites")
    assert_allclose(panel.collections[0].get_array(), found.composite[0].T)
    assert_allclose(found.mcssa.plot(show="components")[1].lines[1].get_ydata(), found.signal[:, 1])
    with pytest.raises(mc.InputError, match="oscillation"):
        found.mcssa.plot(oscillation=9)
    with pytest.raises(mc.InputError, match="several channels"):
        found.sel(level=30).mcssa.plot(show="pattern")


def test_a_result_repeats_from_a_file_and_refuses_other_data(levels, found, tmp_path):
    mc.detect(levels, 24, channels="level", n_surrogates=19, rng=0).to_netcdf(tmp_path / "r.nc")
    result = xr.load_dataset(tmp_path / "r.nc")
    xr.testing.assert_allclose(mc.extract(levels, result).component, found.component)
    with pytest.raises(mc.InputError, match="not the series"):
        mc.extract(levels[:, :2], result)


def test_two_waves_in_channels_of_their_own_units_gaps_and_ends():
    x = WAVE + NOISE + travelling(N, 0.31, [0, 1, 1], [0, 0, 3])
    x[:80, 0] = x[::9, 1] = np.nan
    units = {"t": ("K", 1), "p": ("Pa", 1e5), "q": ("", 1e-6)}
    dataset = xr.Dataset(
        {
            name: ("time", column * size, {"units": unit})
            for (name, (unit, size)), column in zip(units.items(), x.T, strict=True)
        }
    )
    found = extracted(dataset)
    assert_allclose(found.frequency[:2], [1 / 7.3, 0.31], atol=0.2 / N)
    assert not found.width[:2].any()
    assert_allclose(found.amplitude[:2] / [1, 1e5, 1e-6], [AMPLITUDES, [0, 1, 1]], atol=1.5 * ERROR)
    assert np.isfinite(found.component).all()
    assert_allclose(np.isnan(found.residual), np.isnan(x))
    assert " Pa " in found.mcssa.summary()
    assert found.mcssa.plot(show="composites")[0].has_data()


def test_a_wandering_wave_is_one_row_with_its_lags():
    turn = 0.985 * np.exp(2j * np.pi * 0.12)
    course = signal.lfilter(
        [1], [1, -turn], np.random.default_rng(0).normal(size=1200).view(complex)
    )
    wave = (course[:, None] / course.std() * AMPLITUDES * np.exp(1j * PHASES)).real
    found = extracted(wave + 0.5 * mixed_noise(600, 3, 1))
    assert (abs(found.frequency - 0.12) < 0.03).sum() == 1
    assert found.width[0] > 0
    ratios = coefficient(found)[0] / coefficient(found)[0, 0]
    assert_allclose(ratios, AMPLITUDES / 3 * np.exp(1j * (PHASES - PHASES[0])), atol=0.08)
    assert np.var(found.component[0].values - wave) < 0.15 * wave.var()


@pytest.mark.filterwarnings("ignore::mcssa_framework.NoiseWarning")
def test_slow_variation_and_the_shortest_cycle():
    slow = travelling(N, 0.7 / N, [9, 0], 0)
    found = extracted(NOISE[:, :2] + slow + travelling(N, 0.5, [1, 2], 0))
    assert_allclose(found.amplitude, [[1, 2]], atol=2 * ERROR)
    assert np.std(found.slow_variation + found.background - slow) < 0.05 * slow.std()
    assert "Slow variation" in found.mcssa.summary()


def test_a_noiseless_wave_is_one_row():
    assert_allclose(extracted(WAVE[:, :2]).amplitude, [AMPLITUDES[:2]], rtol=1e-4)


def test_noise_gives_an_empty_list_that_can_be_shown():
    found = extracted(NOISE, n_surrogates=99, alpha=0.01)
    assert found.amplitude.shape == (0, 3)
    assert found.mcssa.summary().startswith("No oscillation")
    assert found.mcssa.table().empty
    assert len(found.mcssa.plot()) == 3
    with pytest.raises(mc.InputError, match="No oscillation was found"):
        found.mcssa.plot(show="composites")


def test_a_field_comes_back_with_its_land_and_stays_lazy(field):
    found = extracted(field, ("lat", "lon"), n_pcs=3)
    assert (found.n_channels, found.n_series, found.pc_scaling) == (30, 3, "weighted by area")
    for name in ("amplitude", "phase", "component", "signal", "background", "composite"):
        assert found[name].isel(lat=1, lon=[2, 3]).isnull().all()
        assert found[name].isel(lat=2).notnull().all()
    error = coefficient(found)[0] - np.exp(-1j * np.deg2rad(field.lon.values))
    assert np.sqrt(np.nanmean(np.abs(error) ** 2)) < 2 * np.sqrt(4 / N)
    assert len(found.mcssa.plot(show="composites")) == 8
    assert_allclose(
        found.mcssa.plot()[0].collections[0].get_array().filled(np.nan), found.amplitude[0]
    )

    lazily = extracted(field.chunk(lat=1, time=100), ("lat", "lon"), n_pcs=3)
    assert lazily.component.chunks
    assert lazily.mcssa.summary() == found.mcssa.summary()
    xr.testing.assert_allclose(lazily.drop_vars("settings"), found.drop_vars("settings"), atol=1e-5)


def test_cells_count_by_their_area(field):
    def detect(x):
        return mc.detect(x, 24, channels=True, n_pcs=2, n_surrogates=19, cross_check=False, rng=0)

    by_hand = (field * np.sqrt(np.cos(np.deg2rad(field.lat)))).rename(lat="row")
    assert_allclose(detect(field).contribution, detect(by_hand).contribution, rtol=1e-6)
    assert not np.allclose(detect(field).contribution, detect(field.rename(lat="row")).contribution)


@pytest.mark.slow
def test_analyse_sets_trend_and_seasons_apart_in_each_channel(levels, tmp_path):
    slopes, seasons = np.array([0.05, 0]), travelling(N, 1 / 12, [4, 1], [0, 2])
    x = levels[:, :2] + np.outer(np.arange(N), slopes) + seasons
    found = mc.analyse(x, channels="level", n_surrogates=19, rng=0)
    assert found.confirmed.values.tolist() == [True]
    assert_allclose(found.amplitude[0], AMPLITUDES[:2], atol=ERROR)
    assert_allclose(found.trend_slope, 12 * slopes, atol=0.03)
    assert_allclose(found.cycle_amplitude.sel(cycle=1), [4, 1], atol=2 * ERROR)
    assert_allclose(found.trend + found.seasons, found.background, atol=1e-9)
    assert "2 channels of 240 values" in found.mcssa.methods()
    assert found.mcssa.table().p_ar1.tolist() == [0.05, 0.05]
    assert "level=30" in found.mcssa.summary()
    found.mcssa.report(tmp_path / "report.html")
    assert "channels=&#39;level&#39;" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Vectors are still significant")
def test_the_pole_moves_in_circles_with_the_chandler_period():
    names = ["year", "month", "day", "x", "y"]
    daily = pd.read_csv(IERS_B_FILE, sep=r"\s+", comment="#", usecols=[0, 1, 2, 5, 6], names=names)
    pole = daily.set_index(pd.to_datetime(daily[names[:3]]))[:"2011"][["x", "y"]]
    found = mc.analyse(pole.resample("MS").mean(), channels=True, n_surrogates=99, rng=0)
    assert found.confirmed.sum() == 1
    assert "The known cycle of 1 year" in found.mcssa.summary()
    assert found.period_lower[0] < 433 / 365.25 < found.period_upper[0]
    assert found.amplitude[0, 0] / found.amplitude[0, 1] == pytest.approx(1, abs=0.05)
    assert abs(np.sin(found.phase[0].diff("channel").item())) > 0.99
