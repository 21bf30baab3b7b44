"""Steps, decays, drivers, a changing variance, outliers, the logarithm and stray stamps."""

import html
import re
import shlex

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from numpy.testing import assert_allclose, assert_array_equal

import mcssa_framework as mc
from helpers import quick_analysis, red_noise, wave, words
from mcssa_framework._base.random import Streams
from mcssa_framework._cli import main
from mcssa_framework._engine.options import ANALYSE_OPTIONS
from mcssa_framework._inference import transform
from mcssa_framework._series.covariates import drivers_of
from mcssa_framework._tasks.modelled import modelled, read_record
from mcssa_framework._views.report import given_options

N = 120
T, DAYS = np.arange(N), pd.date_range("2011-01-01", periods=N, name="time")
NOISE, CYCLE, STEP = red_noise(N, 0, 2), wave(N, 0.1, 1.5), T >= 69
RAIN = pd.Series(red_noise(N, 0.6, 1) + wave(N, 0.23, 1.5), DAYS, name="rain")
LEVEL = (NOISE + CYCLE + 2 * RAIN + 12 * STEP + 0.02 * T).rename("level")
TABLE = pd.concat([LEVEL, RAIN], axis=1)
OTHER = (red_noise(N, 0, 9) - RAIN - 5 * STEP).rename("other")
# Least squares is the best estimate in white noise.
DESIGN = np.array([STEP, RAIN, T, T**0, wave(N, 0.1), wave(N, 0.1, phase=np.pi / 2)], float)
BEST = np.linalg.lstsq(DESIGN.T, LEVEL)[0][:3]
ERRORS = np.sqrt(np.linalg.inv(DESIGN @ DESIGN.T).diagonal()[:3])


@pytest.fixture(scope="module")
def found():
    return quick_analysis(TABLE, covariates="rain")


def further_terms(x, **options):
    options = {"remove_periods": "none", "detrend": "linear", "noise": "smooth"} | options
    fit = modelled(read_record(x, options)[0], options, Streams(0)).model.fit
    return {term.name: term for term in fit.model.terms if term.name not in ("trend", "noise")}


SINCE = (T - 69).clip(0)
LONG = red_noise(312, 0.3, 4)
CASES = {
    "step": (NOISE + 8 * STEP, {"first": 69}),
    "transient": (NOISE + 60 * np.exp(-T / 6), {"time_scale": 6}),
    "changing-variance": (NOISE * np.where(STEP, 8, 1), {"jumps": (69,)}),
    "outliers": (NOISE + 30 * np.isin(T, [9, 50, 57]), {}),
    "logarithm": (np.exp(T / 25 + NOISE / 10), {"level": np.exp(T.mean() / 25)}),
    "filter": (LONG[12:] - LONG[:-12], {}),
}


@pytest.mark.parametrize("name", CASES)
def test_a_term_is_found_where_it_is_unless_it_is_turned_off(name):
    x, truth = CASES[name]
    terms = further_terms(x)
    assert list(terms) == [name]
    for field, value in truth.items():
        assert getattr(terms[name], field) == pytest.approx(value, rel=0.05)
    assert name not in further_terms(x, without=name)


def test_a_decay_follows_its_step():
    terms = further_terms(NOISE + 100 * STEP + 20 * np.log1p(SINCE / 5))
    assert (terms["step"].first, terms["transient"].onset) == (69, 69)
    assert terms["transient"].form == "logarithmic"


@pytest.mark.parametrize(
    ("x", "expected"),
    [
        (100 + red_noise(N, 0.9, 3), []),
        (NOISE + 10 * (T % 24 < 12), ["line"]),
        (NOISE + 15 * (T % 17 == 3), ["pulses"]),
        (NOISE + wave(N, 0.17, 40) * np.exp(-T / 20), ["burst"]),
    ],
    ids=["red noise", "square wave", "pulses", "ringing"],
)
def test_no_term_takes_the_place_of_noise_or_of_a_cycle(x, expected):
    assert set(expected) <= set(further_terms(x)) <= {*expected, "line"}  # A line may be chance.


def test_a_burst_gives_way_to_a_noise_that_grows():
    rng, n = np.random.default_rng(0), 250
    noise = red_noise(n, 0.7, rng) * np.geomspace(0.1, 1, n)
    wandering = 2 * np.sin(np.cumsum(0.4 * np.pi + rng.normal(0, 0.1, n)))
    assert set(further_terms(noise + wandering)) == {"resonance", "changing-variance"}


def test_a_steps_interval_allows_for_the_time_scale_of_its_decay():
    result = quick_analysis(NOISE + 50 * STEP + 20 * np.log1p(SINCE / 3))
    design = np.array([STEP, T, T**0, np.log1p(SINCE / 3), SINCE / (3 + SINCE)], float)
    error = np.sqrt(np.linalg.inv(design @ design.T)[0, 0])
    half = (result.step_size_upper - result.step_size).item()
    assert half == pytest.approx(1.96 * error, rel=0.2)


def test_sizes_and_their_intervals_are_those_of_least_squares(found):
    assert found.period[found.confirmed].values == pytest.approx([10], rel=0.02)
    assert_array_equal(found.step_time, DAYS[[69]])
    for name, best, error in zip(
        ("step_size", "covariate_effect", "trend_slope"), BEST, ERRORS, strict=True
    ):
        assert found[name].item() == pytest.approx(best, abs=error / 2)
        half = (found[f"{name}_upper"] - found[f"{name}_lower"]).item() / 2
        assert 0.8 < half / (1.96 * error) < 2  # They allow for slow noise too.
    assert_allclose(found.term_component.sel(term="step"), found.step_size.item() * STEP)
    assert re.search(r"A step of 1[12]\.?\d? on 2011-03-11 was found", words(found))


def test_a_saved_result_keeps_its_terms_and_draws_them(found, tmp_path):
    found.to_netcdf(tmp_path / "found.nc")
    opened = xr.load_dataset(tmp_path / "found.nc")
    assert words(opened) == words(found)
    assert_array_equal(opened.step_time, found.step_time)
    lines = {line.get_label(): line.get_ydata() for line in opened.mcssa.plot()[0].lines}
    assert_allclose(lines["+ covariate + step"], found.background)


@pytest.mark.parametrize(
    ("x", "covariates"),
    [
        (TABLE.to_xarray(), ["rain"]),
        (LEVEL.to_xarray().assign_coords(rain=RAIN.to_xarray()), "rain"),
        (LEVEL, RAIN.sample(frac=1, random_state=0).to_frame()),
        (LEVEL.sample(frac=1, random_state=0), RAIN.to_xarray()),
        (LEVEL.to_xarray(), RAIN.reindex(pd.date_range("2010", "2012"), fill_value=0)),
        (list(LEVEL), {"rain": RAIN.values}),
    ],
)
def test_a_covariate_is_aligned_by_its_labels(x, covariates):
    series, _ = read_record(x, {"covariates": covariates})
    assert_array_equal([series.values, series.covariates["rain"]], [LEVEL, RAIN])


def test_a_covariates_gaps_become_the_records():
    gaps = np.isin(T, [0, 30, 31, 80])
    series, _ = read_record(LEVEL.where(T != 80), {"covariates": RAIN.mask(gaps)})
    assert_array_equal(series.values, LEVEL.mask(gaps)[1:])
    assert_array_equal(series.covariates["rain"], RAIN.mask(gaps)[1:])
    assert "missing at 3 of the record's times" in series.notes[0]
    assert not drivers_of(LEVEL.mask(gaps), RAIN.mask(gaps)).note


def test_a_bins_covariate_is_the_mean_over_the_records_own_samples():
    table = TABLE.assign(level=LEVEL.mask(T % 5 == 1))
    series, _ = read_record(table, {"covariates": "rain", "resample": "3 days"})
    assert_allclose(series.covariates["rain"], table.dropna().rain.resample("3D").mean())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": "snow"}, "'snow' is no column"),
        ({"covariates": RAIN[:40]}, "only 40 of the record's 120 times"),
        ({"covariates": RAIN.values[:100]}, "100 values for 120 times"),
        ({"covariates": pd.concat([RAIN, RAIN])}, "times of the covariate 'rain' repeat"),
        ({"covariates": 0 * RAIN + 3}, "is constant"),
        ({"covariates": RAIN.map("{:.0f} mm".format)}, "one number for each time"),
        ({"covariates": {"a": RAIN, "b": 2 * RAIN + 1}}, "'b' repeats"),
        ({"covariates": STEP, "steps": "2011-03-11"}, "repeats"),
        ({"steps": "2012-03-11"}, "outside the record"),
        ({"steps": [69]}, "no time of this record"),
        ({"without": "steps"}, "Did you mean 'step'"),
    ],
)
def test_what_cannot_be_used_is_refused_with_its_cause(options, message):
    with pytest.raises(mc.InputError, match=message):
        quick_analysis(LEVEL, **options)


@pytest.mark.parametrize(
    "times",
    [
        pd.Index(T + np.random.default_rng(0).uniform(-0.3, 0.3, N), name="t"),
        pd.Index(500.0 - T, name="age (kyr BP)"),
        DAYS.tz_localize("Asia/Tokyo"),
    ],
    ids=["uneven", "ages", "zone"],
)
def test_a_given_step_is_at_the_first_value_after_it_on_any_axis(times):
    options = {"covariates": "rain", "steps": [times[69]], "without": "all"}
    result = quick_analysis(TABLE.set_axis(times), **options)
    assert_array_equal(result.step_time, result.time[[69]])
    given = given_options(result.attrs, ANALYSE_OPTIONS)
    assert {"steps", "covariates", "without"} <= set(given)  # For the call in a report.
    assert result.step_size.item() == pytest.approx(BEST[0], abs=ERRORS[0])
    assert result.covariate_effect.item() == pytest.approx(BEST[1], abs=ERRORS[1])


def test_a_drivers_own_period_is_not_confirmed_by_name():
    result = quick_analysis(TABLE, 39, covariates="rain", periods=[10, 1 / 0.23])
    assert result.confirmed.values.tolist() == [True, False]


def test_each_record_of_a_stack_has_its_own_terms():
    stack = TABLE.assign(other=OTHER + 5 * STEP)
    result = quick_analysis(stack, 39, dim="time", covariates="rain", workers=1)
    assert result.confirmed.any("oscillation").values.tolist() == [True, False]
    assert ["A step" in text for text in result.findings.values] == [True, False]
    effects = [float(re.search(r"apart: (\S+)", text)[1]) for text in result.findings.values]
    assert effects == pytest.approx([2, -1], abs=3.3 * ERRORS[1])


def test_a_channels_trend_holds_no_step():
    result = quick_analysis(TABLE.assign(other=OTHER), channels=True, covariates="rain")
    assert_array_equal(result.step_time, DAYS[[69]])
    assert result.trend_slope.values == pytest.approx([0.02, 0], abs=3.3 * ERRORS[2])
    assert np.isnan([result.step_size, result.covariate_effect]).all()


def test_a_common_driver_is_no_coherence():
    options = {"n_surrogates": 19, "rng": 0}
    assert mc.coherence(LEVEL, OTHER, **options).reject
    assert not mc.coherence(LEVEL[10:], OTHER[:-5], covariates=RAIN, **options).reject


def test_episodes_are_sought_beside_the_terms():
    options = {"covariates": RAIN, "steps": "2011-03-11", "n_surrogates": 19, "rng": 0}
    result = mc.episodes(LEVEL, **options)
    assert result.episode_period.values == pytest.approx([10], rel=0.05)
    assert np.corrcoef(result.anomaly, NOISE + CYCLE)[0, 1] > 0.98


def test_sizes_in_logarithms_are_in_the_records_units():
    growth, rest = 5 * np.exp(T / 25), (NOISE + CYCLE) / 10
    result, level = quick_analysis(growth * np.exp(rest)), 5 * np.exp(T.mean() / 25)
    assert result.amplitude.item() == pytest.approx(0.15 * level, abs=0.33 * level * (2 / N) ** 0.5)
    assert result.trend_slope.item() == pytest.approx(level / 25, rel=0.03)
    assert_allclose(result.trend, growth, rtol=0.06)
    ahead = mc.forecast(result, 10)
    assert_allclose(ahead.forecast, 5 * np.exp(ahead.time / 25 + CYCLE[:10] / 10), rtol=0.1)
    anomaly = mc.episodes(growth * np.exp(rest), n_surrogates=19, rng=0).anomaly
    assert_allclose(anomaly / growth, np.expm1(rest), atol=0.06)


def test_a_logarithm_that_spoils_a_rich_fit_gets_no_search_of_its_own(monkeypatch):
    """Twelve cycles either add up, or multiply one another."""
    rng = np.random.default_rng(0)
    frequencies = np.linspace(0.03, 0.45, 12) + rng.uniform(-0.01, 0.01, 12)
    cycles = sum(wave(600, frequency, 0.1, rng.uniform(0, 7)) for frequency in frequencies)
    cycles += rng.normal(0, 0.03, 600)
    monkeypatch.setattr(transform, "_promise", lambda *_: np.inf)
    assert "logarithm" in further_terms(np.exp(cycles))
    monkeypatch.setattr(transform, "model_of", lambda *_: pytest.fail("It was searched."))
    assert "logarithm" not in further_terms(1.2 + cycles)


def test_a_forecast_keeps_the_step_and_follows_the_covariate(found):
    later = pd.date_range(DAYS[-1], periods=11)[1:]
    rain = pd.Series(np.linspace(-5, 5, 10), later)
    ahead = mc.forecast(found, 10, covariates=pd.concat([rain[::-1], RAIN]))
    truth = CYCLE[:10] + 2 * rain + 12 + 0.02 * np.arange(N, N + 10)
    assert_allclose(ahead.forecast, truth, atol=1.2)
    assert ahead.equals(mc.forecast(found, 10, covariates=pd.DataFrame({"rain": rain.values})))
    for wrong in (None, RAIN[:10]):
        with pytest.raises(mc.InputError, match="10 steps ahead, from 2011-05-01"):
            mc.forecast(found, 10, covariates=wrong)


def test_outliers_do_not_move_a_forecasts_fitted_curve():
    result = quick_analysis(NOISE + CYCLE + 500 * np.isin(T, [9, 50]))
    assert_allclose(mc.forecast(result, 1).fitted, CYCLE, atol=0.8)


def test_a_stray_stamp_is_named_and_left_out():
    x = pd.Series(NOISE + CYCLE, DAYS[:-1].append(pd.to_datetime(["2101-04-30"])))
    with pytest.warns(mc.MCSSAWarning, match="far from all others .2101-04-30"):
        result = quick_analysis(x)
    assert result.period[result.confirmed].values == pytest.approx([10], rel=0.02)
    campaigns = pd.Series(NOISE, pd.Index(T + 5000 * (T >= 100), name="t"))
    assert len(read_record(campaigns, {})[0].values) == N


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    TABLE.to_csv("one.csv")
    TABLE.assign(other=OTHER).to_csv("two.csv")
    OTHER.to_csv("other.csv")
    TABLE.assign(rain=RAIN.mask(T < 2)).to_csv("untimed.csv", index=False, na_rep="NA")
    return lambda line: CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)


def test_a_report_holds_the_call_that_repeats_it(run, tmp_path):
    flags = "--covariates rain --steps 2011-03-11 --without outliers,filter -G 19 --compare white"
    first = run(f"analyse one.csv {flags} --seed 0 --report r.html").stdout
    assert "on 2011-03-11 was given" in " ".join(first.split())
    page = (tmp_path / "r.html").read_text("utf-8")
    call = html.unescape(re.search(r"<pre[^>]*>(.*?)</pre>", page)[1])
    assert run(call.removeprefix("mcssa").replace("--report r.html", "")).stdout == first


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("analyse two.csv --channels all --compare white", "effect of rain was set apart."),
        ("coherence two.csv", "No coherence is found between level and other"),
        ("episodes one.csv other.csv", "between level and other"),
        ("analyse untimed.csv", "no times to align the covariates by"),
        ("analyse one.csv --covariates snow", "--covariates must be one of"),
    ],
)
def test_the_commands_take_a_covariate_from_the_file(run, line, said):
    assert said in " ".join(run(f"{line} --covariates rain -G 19 --seed 0").output.split())
