"""When an oscillation was present; and the strength of a row of `analyse` through time."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from numpy.testing import assert_allclose, assert_array_equal

import mcssa_framework as mc
from helpers import assert_rate, quick_analysis, red_noise, resonance, wave, words
from mcssa_framework._cli import main

N = 400
T = np.arange(N)
BURST = red_noise(N) + wave(N, 0.125, 4) * (abs(T - 150) < 50)


def episodes(x, n_surrogates=39, **options):
    return mc.episodes(x, n_surrogates=n_surrogates, **{"rng": 0} | options)


@pytest.fixture(scope="module")
def found():
    return episodes(pd.Series(BURST, pd.Index(1600 + T, name="year"), name="flow"), 199)


def test_a_burst_is_one_row_at_its_period_and_time(found):
    (row,) = found.mcssa.table().itertuples()
    assert_allclose([row.period, row.amplitude], [8, 4], rtol=0.15)
    assert_allclose([row.start, row.end], [1700, 1800], atol=16)
    assert row.p_value == found.p_global == found.p_value.min() == 1 / 200
    assert_array_equal(found.significant, found.p_value <= 0.05)
    assert not found.significant.sel(time=slice(1880, None)).any()
    assert found.amplitude.dims == ("frequency", "time")


def test_words_figure_and_files(found, tmp_path):
    assert words(found).startswith("1 episode of oscillation is found in flow (p <= 0.005)")
    assert "Torrence, C." in found.mcssa.methods()
    for pointwise in (False, True):
        legend = found.mcssa.plot(pointwise=pointwise)[1].get_legend()
        assert any("uncorrected" in text.get_text() for text in legend.texts) is pointwise
    found.to_netcdf(tmp_path / "x.nc")
    again = xr.load_dataset(tmp_path / "x.nc")
    assert again.mcssa.summary() == found.mcssa.summary()
    again.mcssa.report(tmp_path / "x.html")
    assert "mc.episodes(x, n_surrogates=199, rng=0)" in (tmp_path / "x.html").read_text()


def test_one_period_gives_way_to_another():
    x = red_noise(N) + np.where(T < 200, wave(N, 0.1, 3), wave(N, 0.15, 3))
    rows = episodes(x).mcssa.table()
    assert_allclose(rows.period, [10, 1 / 0.15], rtol=0.03)
    assert_allclose([rows.end[0], rows.start[1]], 200, atol=20)


def test_the_flanks_of_a_strong_cycle_are_no_episodes():
    for x in (40 * wave(N, 0.125) * (abs(T - 150) < 50), 8 * resonance(N, 0.125, 0.004, 1)):
        assert_allclose(episodes(x + red_noise(N)).mcssa.table().period, 8, rtol=0.2)


def test_a_strong_burst_does_not_turn_the_noise_at_its_period_into_episodes():
    """A stationary fit puts that noise too low, and gave further rows in most such records."""
    burst = 30 * wave(512, 0.12) * (abs(np.arange(512) - 200) < 50)
    tables = [episodes(burst + red_noise(512, seed=k), 19).mcssa.table() for k in range(8)]
    counts = [rows.period.between(7, 10).sum() for rows in tables]
    assert min(counts) == 1
    assert sum(count > 1 for count in counts) <= 2  # At the rate 0.05, more has the chance 0.006.


def test_uneven_ages_with_a_break():
    age = np.sort(np.random.default_rng(0).uniform(0, 600, 500))
    age = pd.Index(age[(age < 350) | (age > 420)], name="age (kyr BP)")
    x = pd.Series(2 * np.sin(2 * np.pi * age / 20) * (age < 250) + red_noise(len(age), 0), age)
    result = episodes(x)
    (row,) = result.mcssa.table().itertuples()
    assert_allclose([row.period, row.start, row.end], [20, 250, 0], rtol=0.1, atol=20)
    assert "Gap" in [text.get_text() for text in result.mcssa.plot()[1].get_legend().texts]


def test_an_outlier_is_no_episode():
    assert not episodes(red_noise(N) + 25 * (T == 200) + 12 * (T == 70)).reject


def test_a_season_that_grows_is_no_episode():
    months = pd.date_range("1980", periods=N, freq="MS")
    season = wave(N, 1 / 12, 4) * (1 + T / N)
    found = [episodes(pd.Series(season + red_noise(N, seed=k), months), 19) for k in range(6)]
    assert sum(bool(each.reject) for each in found) <= 2  # At 0.05, more has the chance 0.002.


def test_every_option_takes_effect(found):
    narrow = episodes(BURST, band="5-12 samples")
    assert 5 <= narrow.period.min() < narrow.period.max() <= 12
    bounds = [
        episodes(BURST, 99, band="7-9 samples", **options).bound.values
        for options in ({}, {"alpha": 0.2}, {"noise": "white"}, {"correction": "none"}, {"rng": 1})
    ]
    assert len({each.tobytes() for each in bounds}) == 5
    assert not episodes(wave(N, 0.125, 2) + red_noise(N), remove_periods=[8]).reject
    xr.testing.assert_identical(episodes(BURST, workers=1), episodes(BURST, workers=2))
    with pytest.raises(mc.InputError, match="no period that can be mapped"):
        episodes(BURST, band="200-300 samples")
    with pytest.raises(mc.InputError, match="n_surrogates"):
        episodes(BURST, correction="bonferroni")


def test_command_line(tmp_path):
    files = ["-o", tmp_path / "x.csv", "--plot", tmp_path / "x.png", "--pointwise"]
    done = CliRunner().invoke(
        main, ["episodes", "--example", "sunspots", "-G", "19", *map(str, files)]
    )
    assert done.exit_code == 0, done.output
    assert pd.read_csv(tmp_path / "x.csv").period.between(9.5, 11.5).any()


def test_a_rows_amplitude_through_time():
    true = np.linspace(1, 3, N)
    result = quick_analysis(red_noise(N, 0.3) + true * wave(N, 0.2) + wave(N, 0.33, 1.2))
    growing, steady = (result.isel(oscillation=k) for k in (0, 1))
    for row, size in ((growing, true), (steady, 1.2)):
        assert (
            (row.local_amplitude_lower < size) & (size < row.local_amplitude_upper)
        ).mean() > 0.85
    assert growing.p_change < 0.001 < 0.05 < steady.p_change
    assert "The amplitude changes through time at 4.999" in words(result)
    assert len(result.mcssa.plot(show="strength")) == 2


@pytest.mark.slow
def test_level_with_a_growing_variance_and_gaps():
    def rejects(seed):
        x = red_noise(N, 0.7, seed) * np.geomspace(1, 5, N)
        return bool(episodes(np.where(abs(T - 100) < 20, np.nan, x), 19, rng=seed).reject)

    assert_rate(sum(map(rejects, range(200))), 200, 0.05)
